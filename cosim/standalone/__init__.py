"""The controller and the whole hybrid as FMUs, which step without an engine."""
