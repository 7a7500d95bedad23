"""The paper's study with every mosaik connection spelled out: the base case, then the MPC.

Usage: python paper_by_hand.py [SECONDS]
"""

import sys
import tempfile

import mosaik
import pandas as pd

from hydrobess import load_scenario
from hydrobess.simulators import SIM_CONFIG, TICK_S, Recording, export_fmus, measurements_of

duration_s = float(sys.argv[1]) if len(sys.argv) > 1 else 40.0
scenario = load_scenario("paper")


def simulate(controller: str, folder: str) -> pd.DataFrame:
    files, recording = export_fmus(scenario, folder), Recording()
    with mosaik.World(SIM_CONFIG, time_resolution=TICK_S, skip_greetings=True) as world:
        source = world.start("Frequency").Frequency(scenario=scenario)
        plant = world.start("Fmu", fmu=files["plant"]).FMU()
        governor = world.start("Fmu", fmu=files["governor"]).FMU()
        battery = world.start("Fmu", fmu=files["battery"]).FMU()
        splitter = world.start("Splitter").Splitter(controller=controller, scenario=scenario)
        recorder = world.start("Recorder").Recorder(into=recording)

        world.connect(source, plant, "grid_frequency")
        world.connect(source, splitter, "grid_frequency")
        world.connect(governor, splitter, "gate_setpoint")
        world.connect(splitter, plant, "gate_command")
        world.connect(splitter, battery, "power_setpoint", "power_ramp")

        # The edges that close a loop are time-shifted. extra_info holds an entity's first outputs.
        for origin, target, attributes in (
            (plant, governor, ["speed", ("power", "plant_power")]),
            (battery, governor, [("power", "battery_power")]),
            (plant, splitter, measurements_of(scenario.plant)),
            (battery, splitter, ["stored_energy"]),
        ):
            first = origin.extra_info
            world.connect(origin, target, *attributes, time_shifted=True, initial_data=first)

        world.connect(plant, recorder, "head")
        world.connect(battery, recorder, ("power", "battery_power"))
        world.run(until=round(duration_s / TICK_S))
    return recording.frame()


with tempfile.TemporaryDirectory() as folder:
    results = {controller: simulate(controller, folder) for controller in ("none", "mpc")}

for controller, frame in results.items():
    heads = frame.filter(like="head")
    swing = (heads - heads.iloc[0]).abs().max().max()
    battery_mw = frame["battery_power"].abs().max() / 1e6
    print(f"{controller}: head moves {swing:.1f} m, battery peaks at {battery_mw:.1f} MW")
