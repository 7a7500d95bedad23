"""The turbine governor."""
