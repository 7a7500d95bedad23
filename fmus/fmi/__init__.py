"""Packages the equations as FMI 2.0 co-simulation FMUs."""
