"""What a controller logs reaches the series, and what it observes is what the series holds."""

import math

import numpy as np
import pytest

import hydrobess
from cosim.simulators.recorder import Recording
from hydrobess import Controller, Decision, InputError, Log, SimulationError
from hydrobess.compiled import EXCHANGE, MISSING_POWER, CompiledController, kernel
from hydrobess.studies.compare import thinning
from tests.cosim.engines.runs import DIP, needs_fmus

NAMES = ("tick", "power", "low", "high")
each_engine = pytest.mark.parametrize(
    "engine", ["direct", pytest.param("mosaik", marks=needs_fmus)]
)


class Plain(Controller):
    def __init__(self, setup):
        super().__init__(setup)
        self.log = Log(*NAMES)

    def decide(self, observation):
        self.log["tick"] = round((observation.time_s - self.setup.start_time_s) * 20)
        self.log["power"] = observation.plant_power
        self.log["low"], self.log["high"] = observation.converter_range
        return Decision(observation.governor_gate)


@kernel
def note(log, exchange, state, unrealised):
    now = exchange[0]
    log[0], log[1] = now.tick, now.plant_power
    log[2], log[3] = now.converter_range[0], now.converter_range[1]
    return now.governor_gate, MISSING_POWER


class Compiled(CompiledController):
    def __init__(self, setup):
        self.log = Log(*NAMES)
        super().__init__(setup, note, self.log.values)


def ticks_of(rows):
    """The tick in force in each row of a stretch. Decisions take effect at 0, 52, 100 ms, ..."""
    return np.append(np.nan, np.arange(rows - 1) * 4 // 50)


def at_ticks(series):
    """The rows that the ticks measure, and the next ones, which hold what these logged."""
    rows = (25 * np.arange(int(series["log_tick"].max()) + 1) + 1) // 2
    return series.iloc[rows], series.iloc[rows + 1]


@each_engine
@pytest.mark.parametrize("guard", [False, True])
def test_the_series_hold_each_tick_and_the_power_that_it_measured(engine, guard):
    keys = DIP | {"mpc.guard": guard}
    results = hydrobess.run("paper", keys, controllers=[Plain, Compiled], engine=engine)
    assert results.series["none"].filter(like="log_").empty
    for name in ("Plain", "Compiled"):
        series = results.series[name]
        assert list(series)[-4:] == [f"log_{item}" for item in NAMES]
        np.testing.assert_array_equal(series["log_tick"], ticks_of(751))
        assert (series["gate_command"] != series["governor_gate"]).any() == guard
        assert series["tracking_error_mw"].abs().max() < 0.5
        measured, logged = at_ticks(series)
        np.testing.assert_array_equal(logged["log_power"] * 1e-6, measured["plant_power_mw"])
        assert np.ptp(logged["log_power"]) > 1e6
        assert (logged["log_low"] == -math.inf).all() and (logged["log_high"] == math.inf).all()


@each_engine
@pytest.mark.parametrize("reference", ["plant", "droop"])
@pytest.mark.parametrize("hertz", [49.8, 50.2])
@pytest.mark.slow
def test_the_converter_range_is_what_the_droop_service_leaves(engine, reference, hertz):
    keys = {"frequency.time_s": [0.0, 1.0, 2.0], "frequency.frequency_hz": [50.0, hertz, hertz]}
    keys |= {"service.reference": reference, "battery.power_mw": 10, "battery.energy_kwh": 5000}
    results = hydrobess.run("paper", keys, controllers=[Plain, Compiled], engine=engine)
    for name in ("Plain", "Compiled"):
        measured, logged = at_ticks(results.series[name])
        taken = measured["battery_power_mw"].to_numpy()  # the controller itself asks for none
        assert np.abs(taken).max() == pytest.approx(10 * (reference == "droop"))
        np.testing.assert_allclose(logged["log_low"] / 1e6, np.maximum(-10 - taken, -10), atol=1e-9)
        np.testing.assert_allclose(logged["log_high"] / 1e6, np.minimum(10 - taken, 10), atol=1e-9)


def test_the_converter_range_does_not_depend_on_an_order_that_the_service_replaces():
    class Ordering(Plain):
        def decide(self, observation):
            return super().decide(observation)._replace(battery_power=5e6)

    keys = {"frequency.time_s": [0.0, 1.0, 2.0], "frequency.frequency_hz": [50.0, 49.97, 49.97]}
    keys |= {"service.reference": "droop", "battery.power_mw": 10, "battery.energy_kwh": 5000}
    series = hydrobess.run("paper", keys, controllers=[Plain, Ordering], engine="direct").series
    assert series["Plain"]["log_high"].min() < 9e6
    np.testing.assert_array_equal(series["Ordering"]["log_high"], series["Plain"]["log_high"])


@each_engine
def test_the_log_starts_again_after_a_long_gap_and_is_stored(engine, tmp_path):
    rows = [f"{t},{50 + t % 2 / 100}" for t in (0, 1, 2, 500, 501, 502)]
    (tmp_path / "f.csv").write_text("\n".join(["time_s,frequency_hz", *rows]))
    keys = {"frequency.file": tmp_path / "f.csv"}
    results = hydrobess.run("paper", keys, controllers=Plain, engine=engine)
    assert results.summary["restarts_s"] == [500]
    with results.staged_in(tmp_path / "out"):
        pass  # the report takes long
    series = hydrobess.load_results(tmp_path / "out").series["Plain"]
    np.testing.assert_array_equal(series["log_tick"], np.tile(ticks_of(501), 2))


@needs_fmus
def test_a_remote_controller_logs_too(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from hydrobess import Controller, Decision, Log\n"
        "class Mine(Controller):\n"
        "    def __init__(self, setup):\n"
        "        self.log = Log('tick', 'odd')\n"
        "    def decide(self, seen):\n"
        "        self.log['tick'] = round(seen.time_s * 20)\n"
        "        self.log['odd'] = float('inf' if seen.time_s else 'nan')\n"
        "        return Decision(seen.governor_gate)\n"
    )
    name = f"{tmp_path / 'mine.py'}:Mine"
    keys = {"duration_s": 1, "remote.controllers": [name]}
    series = hydrobess.run("paper", keys, controllers=name, engine="mosaik").series[name]
    np.testing.assert_array_equal(series["log_tick"], ticks_of(251))
    np.testing.assert_array_equal(series["log_odd"], [math.nan] * 14 + [math.inf] * 237)


@kernel
def spikes(log, exchange, state, unrealised):
    tick = exchange[0].tick
    log[0] = 7.0 if tick == 4321 else -3.0 if tick == 5678 else math.nan if tick % 9 == 0 else 1.0
    log[1] = math.nan
    return exchange[0].governor_gate, MISSING_POWER


@pytest.mark.parametrize("buckets", [1000, 1])
def test_a_thinned_series_keeps_the_extremes_of_a_log_with_holes(monkeypatch, buckets):
    class Spiky(CompiledController):
        def __init__(self, setup):
            self.log = Log("spikes", "nothing")
            super().__init__(setup, spikes, self.log.values)

    monkeypatch.setattr(thinning, "BUCKETS", buckets)  # one bucket forces a second thinning
    keys = {"grid.duration_s": 430, "output.full_detail_s": 100, "engine": "direct"}
    series = hydrobess.run("paper", keys, controllers=Spiky).series["Spiky"].set_index("time_s")
    assert len(series) < 430 * 250 / 5 and series["log_nothing"].isna().all()
    assert (series["log_spikes"].idxmax(), series["log_spikes"].idxmin()) == (216.056, 283.904)
    assert (series["log_spikes"].max(), series["log_spikes"].min()) == (7, -3)


def test_a_recording_gives_each_logged_signal_a_column():
    recording = Recording()
    recording(0.0, {"log": {"error": 2.0, "trend": 3.0}})
    assert recording.frame().iloc[0].to_dict() == {"log_error": 2.0, "log_trend": 3.0}


def test_a_misused_log_is_named(tmp_path):
    class Twice(Plain):
        def __init__(self, setup):
            self.log = Log("a", "a")

    class Unnamed(Plain):
        def __init__(self, setup):
            self.setup, self.log = setup, Log("tick")

    class Late(Plain):
        def decide(self, observation):
            self.log = Log(*NAMES)
            return super().decide(observation)

    class Changing(Plain):
        def __init__(self, setup):
            self.setup, self.log = setup, Log(*NAMES, f"since_{setup.start_time_s:.0f}")

    (tmp_path / "f.csv").write_text("time_s,frequency_hz\n0,50\n1,50.01\n2,50\n500,50\n501,50.01")
    for kind, error, words in (
        (Twice, InputError, "a Log takes different names"),
        (Unnamed, SimulationError, "'power' is not in its Log"),
        (Late, SimulationError, "Make self.log only once"),
        (Changing, SimulationError, "the same names in every instance"),
    ):
        with pytest.raises(error, match=words):
            keys = {"frequency.file": tmp_path / "f.csv"}
            hydrobess.run("paper", keys, controllers=kind, engine="direct")


def test_a_test_can_call_a_kernel_as_python():
    exchange, log = np.zeros(1, EXCHANGE).view(np.recarray), Log(*NAMES)
    exchange.tick, exchange.governor_gate, exchange.converter_range = 3, 0.4, (-1.0, 2.0)
    assert note(log.values, exchange, None, None)[0] == 0.4
    assert log.values.tolist() == [3, 0, -1, 2]


@kernel
def reading_tick(log, exchange, state, unrealised):
    log[0] = exchange[0].measured_gate
    return exchange[0].governor_gate, MISSING_POWER


def test_the_late_gate_reading_is_the_same_however_a_controller_gets_it():
    class Linked(CompiledController):
        def __init__(self, setup):
            self.log = hydrobess.Log("gate")
            super().__init__(setup, reading_tick, self.log.values)

    class Asked(Linked):
        def decide(self, observation):
            return super().decide(observation)

    class Plain(Linked):
        def decide(self, observation):
            self.log.values = [observation.measured_gate]
            return hydrobess.Decision(observation.governor_gate)

    kinds = [Linked, Asked, Plain]
    study = hydrobess.run("paper", {"sensors.delay_s": 0.3}, controllers=kinds, engine="direct")
    linked, asked, plain = (study.series[kind.__name__].iloc[1:] for kind in kinds)
    assert (linked["log_gate"] - linked["gate"]).abs().max() > 0.005
    assert linked["log_gate"].equals(asked["log_gate"])
    assert linked["log_gate"].equals(plain["log_gate"])
