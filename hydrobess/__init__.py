"""The public API of hydrobess."""
