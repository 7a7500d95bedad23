"""The mosaik simulators. ``hydrobess.simulators`` lists the public ones."""
