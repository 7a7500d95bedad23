"""The battery and its converter."""
