"""The readers of each kind of signal, which take a file through all stages to a record."""
