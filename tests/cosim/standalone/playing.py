"""Plays a case's signals to an FMU of the hybrid, and holds the result against the engine's."""

from typing import NamedTuple

import fmpy
import numpy as np
import pytest

from cosim.engines.direct import run_direct
from cosim.scenario.loading import load_scenario
from fmus.fmi.build import build_fmu, missing_binary
from fmus.native.build import Native, build_native_fmus
from fmus.native.compilers import buildable_platforms
from hydrobess.studies.export.hybrid import hybrid_models
from tests.cosim.engines.runs import DIP, make_case, rows_of
from tests.cosim.engines.test_agreement import damage

STEP = 0.004
RATED = {"battery.power_mw": 5.5, "battery.energy_kwh": 500.0}
# It starts off the nominal frequency, and so away from the exported state.
EVENT = DIP | RATED
DROOP = {"service.reference": "droop", "battery.response_time_s": 0.05}

needs_compiler = pytest.mark.skipif(not buildable_platforms(), reason="there is no C compiler")
needs_binary = pytest.mark.skipif(bool(missing_binary()), reason=str(missing_binary()))


class Gaps(NamedTuple):
    """Each over the engine's figure: the heads' swing, the worst damage, the battery's peak."""

    heads: float
    damage: float
    battery: float


def hybrid_fmu(folder, controller, keys, scenario="paper", native=True, fmi=2):
    model = hybrid_models(load_scenario(scenario, keys), controller, native)[1][1]
    built = (
        build_native_fmus([model], Native.chosen(fmi, "here"))[0] if native else build_fmu(model)
    )
    (folder / "Hybrid.fmu").write_bytes(built)
    return folder / "Hybrid.fmu"


def played(fmu, case, step=STEP, **options):
    time = np.arange(round(case.steps * STEP / step) + 1) * step
    signals = {
        "grid_frequency": case.signals.frequency,
        "speed_changer": case.signals.speed_changer,
    }
    columns = {
        name: np.interp(time, *series) for name, series in (signals | case.signals.held).items()
    }
    inputs = np.rec.fromarrays([time, *columns.values()], names=["time", *columns])
    return fmpy.simulate_fmu(fmu, input=inputs, stop_time=time[-1], output_interval=step, **options)


def heads_of(result):
    return np.array([result[name] for name in result.dtype.names if name.startswith("head[")]).T


def gaps(fmu, controller, keys, scenario="paper"):
    case = make_case(controller, keys, scenario)
    rows, result = rows_of(run_direct, case), played(fmu, case)
    heads, peak = heads_of(result), np.abs(rows.signals["battery_power"]).max()
    assert peak > 1e4, "the controller has nothing to do in this case"
    assert result["solver_fallbacks"][-1] == 0
    return Gaps(
        float((np.abs(heads - rows.heads).max(axis=0) / np.ptp(rows.heads, axis=0)).max()),
        float(abs(damage(case, rows._replace(heads=heads)).max() / damage(case, rows).max() - 1)),
        float(abs(np.abs(result["battery_power"]).max() / peak - 1)),
    )
