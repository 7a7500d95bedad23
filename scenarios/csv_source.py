"""A third-party simulator, mosaik-csv, supplies the frequency. Needs: pip install mosaik-csv

Usage: python csv_source.py [SECONDS]
"""

import sys
import tempfile
from pathlib import Path

import mosaik
import numpy as np
import pandas as pd

from hydrobess.simulators import SIM_CONFIG, TICK_S, Recording, add_hybrid

duration_s = float(sys.argv[1]) if len(sys.argv) > 1 else 20.0
start = pd.Timestamp("2026-01-01")
recording = Recording()

# mosaik-csv holds each value until the next row, and coarse steps in the frequency would shake
# the generator. So this made-up dip of 0.2 Hz is written every 20 ms. For a coarser file,
# give add_hybrid its period as sample_s.
milliseconds = np.arange(0, duration_s * 1000 + 40, 20)
hertz = np.interp(milliseconds, [500, 2500], [50.0, 49.8])
table = pd.DataFrame({"hertz": hertz}, index=start + pd.to_timedelta(milliseconds, unit="ms"))

simulators: mosaik.SimConfig = {**SIM_CONFIG, "CSV": {"python": "mosaik_csv:CSV"}}
with (
    tempfile.TemporaryDirectory() as folder,
    mosaik.World(simulators, time_resolution=TICK_S, skip_greetings=True) as world,
):
    file = Path(folder, "frequency.csv")
    table.to_csv(file, index_label="time")
    source = world.start("CSV", sim_start=str(start), datafile=file).Data()
    hybrid = add_hybrid(world, source, "paper", "lowpass", attribute="hertz", initial_frequency=50)
    recorder = world.start("Recorder").Recorder(into=recording)
    world.connect(source, recorder, "hertz")
    world.connect(hybrid.plant, recorder, "gate", "speed")
    world.run(until=round(duration_s / TICK_S))

frame = recording.frame()
print(f"at {frame['hertz'].iloc[-1]:.2f} Hz the gate has opened to {frame['gate'].iloc[-1]:.3f}")
