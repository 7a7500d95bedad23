"""The two errors that hydrobess reports to its users without a traceback."""


class InputError(ValueError):
    """A file, key or value cannot be used. The message names the cause and the fix."""


class SimulationError(RuntimeError):
    """A run could not be finished although its input looked usable."""
