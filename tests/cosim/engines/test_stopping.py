"""How a run ends: on a controller's failure, on Ctrl-C, and inside another event loop."""

import asyncio
import math
import signal
import sys
import tempfile
import threading

import pytest

from cosim.engines.direct import run_direct
from cosim.engines.mosaik_engine import run_mosaik
from hydrobess import Controller, Decision, InputError, SimulationError
from tests.cosim.engines.runs import DIP, assert_same, make_case, needs_fmus, rows_of

pytestmark = needs_fmus

FAULTS = {
    "raised ZeroDivisionError": lambda: 1 / 0,
    "raised SystemExit: 3": lambda: sys.exit(3),
    "raised StopIteration": lambda: next(iter(())),
    "returned the gate nan": lambda: Decision(math.nan),
    "returned the gate 1.2": lambda: Decision(1.2),
    "returned the battery power nan": lambda: Decision(0.6, math.nan),
    "returned None": lambda: None,
}


def acting_at(time_s, action):
    class Faulty(Controller):
        def decide(self, observation):
            late = observation.time_s > time_s - 0.01
            return action() if late else Decision(observation.governor_gate)

    return Faulty


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    yield
    for thread in threading.enumerate():
        if thread.name == "hydrobess-mosaik":
            thread.join(5)
            assert not thread.is_alive()
    assert list(tmp_path.iterdir()) == []
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("engine", [run_mosaik, run_direct])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_controller_is_named_with_the_time(engine, fault):
    with pytest.raises(SimulationError, match=f"^Controller Faulty at t = 0.15 s {fault}"):
        list(engine(make_case(acting_at(0.15, FAULTS[fault]))))


@pytest.mark.parametrize("engine", [run_mosaik, run_direct])
def test_a_wrong_option_is_bad_input(engine):
    case = make_case("rate-limiter", DIP | {"controller_options.rate-limiter.rate": 1})
    with pytest.raises(InputError, match=r"rate-limiter cannot be set up.*'rate'"):
        list(engine(case))


def test_a_run_works_inside_a_running_event_loop():
    case = make_case("lowpass", DIP | {"duration_s": 0.5})

    async def cell():
        loop, rows = asyncio.get_running_loop(), rows_of(run_mosaik, case)
        assert asyncio.get_event_loop() is loop and await asyncio.sleep(0, "alive") == "alive"
        return rows

    assert_same(asyncio.run(cell()), rows_of(run_direct, case))


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stuck", [False, True])
def test_ctrl_c_stops_the_world(stuck):
    ticks = []

    def interrupt():
        if not ticks:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        ticks.append(1)
        while stuck:
            threading.Event().wait(0.01)
        return Decision(0.6)

    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(run_mosaik(make_case(acting_at(0.1, interrupt), {})))
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert 0 < len(ticks) < 400  # of 800
