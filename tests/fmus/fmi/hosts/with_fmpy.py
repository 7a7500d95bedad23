"""Prints the turbine's head after a gate step, from FMPy. Arguments: FMU GATE STEP STEPS."""

import importlib.util
import sys

import fmpy

for package in ("fmus", "hydrobess", "pythonfmu", "numba", "scipy"):
    assert importlib.util.find_spec(package) is None, f"{package} must not be installed"

fmu, gate, step, steps = sys.argv[1], *map(float, sys.argv[2:])
result = fmpy.simulate_fmu(
    fmu, stop_time=step * steps, output_interval=step, start_values={"gate_command": gate}
)
print(*result["turbine_head"][1:].tolist())
