"""Scenarios: their keys, how they are loaded, and the signals that drive them."""
