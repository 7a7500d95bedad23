"""The first stage: from a path to cells, in every form of file and spelling of a cell."""
