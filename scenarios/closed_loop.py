"""The hybrid plant in a small low-inertia grid, whose frequency answers the plant's power.

Usage: python closed_loop.py [SECONDS]
"""

import sys

import mosaik

from hydrobess import load_scenario
from hydrobess.simulators import SIM_CONFIG, TICK_S, Recording, add_hybrid

duration_s = float(sys.argv[1]) if len(sys.argv) > 1 else 40.0
grid_keys = {"duration_s": duration_s, "size_mw": 5000, "events": [{"time_s": 1, "loss_mw": 200}]}
recording = Recording()

with mosaik.World(SIM_CONFIG, time_resolution=TICK_S, skip_greetings=True) as world:
    # Two equal grids, so that one can show what happens without the plant's help.
    grid, alone = world.start("Grid").Grid.create(2, **grid_keys)
    hybrid = add_hybrid(world, grid, load_scenario("paper"), "mpc")
    for unit in (hybrid.plant, hybrid.battery):
        world.connect(unit, grid, "power", time_shifted=True, initial_data=unit.extra_info)

    recorder = world.start("Recorder").Recorder(into=recording)
    world.connect(grid, recorder, ("grid_frequency", "with_plant"))
    world.connect(alone, recorder, ("grid_frequency", "without_plant"))
    world.connect(hybrid.plant, recorder, ("power", "plant_power"))
    world.connect(hybrid.battery, recorder, ("power", "battery_power"))
    world.run(until=round(duration_s / TICK_S))

frame = recording.frame()
for name in ("without_plant", "with_plant"):
    print(
        f"{name}: lowest frequency {frame[name].min():.3f} Hz, last {frame[name].iloc[-1]:.3f} Hz"
    )
