"""The hydropower plant: waterway, turbine, gate servo and generator."""
