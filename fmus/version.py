"""The version of hydrobess. It lives here because every FMU carries it."""

__version__ = "0.1.0"
