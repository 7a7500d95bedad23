"""Fatigue: rainflow counting, and damage from the counted cycles."""
