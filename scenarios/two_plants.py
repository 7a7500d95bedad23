"""Two different plants answer one frequency signal.

Usage: python two_plants.py [SECONDS]
"""

import sys

import mosaik

from hydrobess import load_scenario
from hydrobess.simulators import SIM_CONFIG, TICK_S, Recording, add_hybrid

duration_s = float(sys.argv[1]) if len(sys.argv) > 1 else 40.0
plants = {
    "paper": load_scenario("paper"),
    "short": load_scenario("paper", {"plant.length_m": 500, "governor.droop": 0.04}),
}
recording = Recording()

with mosaik.World(SIM_CONFIG, time_resolution=TICK_S, skip_greetings=True) as world:
    event = load_scenario("paper", {"grid.events.1.time_s": 0.5})
    source = world.start("Frequency").Frequency(scenario=event)
    recorder = world.start("Recorder").Recorder(into=recording)
    for name, scenario in plants.items():
        hybrid = add_hybrid(world, source, scenario, "mpc", name=name)
        world.connect(hybrid.plant, recorder, ("inlet_head", f"{name}_head"))
        world.connect(hybrid.battery, recorder, ("power", f"{name}_battery"))
    world.run(until=round(duration_s / TICK_S))

frame = recording.frame()
for name in plants:
    lowest, battery_mw = frame[f"{name}_head"].min(), frame[f"{name}_battery"].abs().max() / 1e6
    print(f"{name}: inlet head falls to {lowest:.1f} m, battery peaks at {battery_mw:.1f} MW")
