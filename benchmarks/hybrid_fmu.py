"""The native hybrid through FMPy: its speed over real time, and its worst step over 4 ms.

A step counts with the least of its times in several runs, which leaves out what the system adds.
"""

import tempfile
import time
from pathlib import Path

import fmpy
import numpy as np

from cosim.scenario.loading import load_scenario
from cosim.scenario.signals import load_signals
from hydrobess.simulators import export_fmus
from mpc_controller.schedule import PLANT_STEP_S

RATED = {"battery.power_mw": 5.5, "battery.energy_kwh": 500.0}
CASES = (
    ("paper", "band", RATED),
    ("paper", "mpc", {}),
    ("paper", "mpc", {"mpc.head_limit_m": 5.0}),
    ("high-head", "mpc", {}),
    ("kaplan", "band", {"duration_s": 120.0}),
    ("ordinary-day", "band", {"duration_s": 120.0, "mpc.guard": True}),
)
RUNS = 5


def step_times(path: Path, frequencies: list[float]) -> np.ndarray:
    """The seconds that each call of ``fmi2DoStep`` takes, less those of an idle call."""
    description, times = fmpy.read_model_description(path), np.zeros((RUNS, 2, len(frequencies)))
    (given,) = (i.valueReference for i in description.modelVariables if i.name == "grid_frequency")
    with tempfile.TemporaryDirectory() as folder:
        fmu = fmpy.instantiate_fmu(fmpy.extract(path, folder), description, "CoSimulation")
        for run in times:
            fmu.reset()
            fmu.setReal([given], frequencies[:1])
            fmu.enterInitializationMode()
            fmu.exitInitializationMode()
            for step, frequency in enumerate(frequencies):
                fmu.setReal([given], [frequency])
                for spent, length in zip(run, (0.0, PLANT_STEP_S), strict=True):
                    began = time.perf_counter()
                    fmu.dll.fmi2DoStep(fmu.component, step * PLANT_STEP_S, length, True)
                    spent[step] = time.perf_counter() - began
        fmu.freeInstance()
    idle, whole = times.min(axis=0)
    return whole - idle


def main() -> None:
    """Print both ratios for each case."""
    print(f"{'speed':>6} {'worst':>6}  case")
    for name, controller, keys in CASES:
        scenario, signals = load_signals(load_scenario(name, keys))
        clock = np.arange(signals.stretches[0][1]) * PLANT_STEP_S
        with tempfile.TemporaryDirectory() as folder:
            files = export_fmus(
                scenario,
                folder,
                native=True,
                platforms=["here"],
                hybrid=True,
                controller=controller,
            )
            times = step_times(files["hybrid"], np.interp(clock, *signals.frequency).tolist())
        speed, worst = PLANT_STEP_S / times.mean(), times.max() / PLANT_STEP_S
        print(f"{speed:6.0f} {worst:6.1%}  {name}, {controller}, {keys}")


if __name__ == "__main__":
    main()
