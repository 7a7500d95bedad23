"""Hill charts by blade angle, made from closed formulas whose cam and blade laws are known."""

from dataclasses import dataclass

import numpy as np
import pytest
import tomli_w

from cosim.scenario.loading import load_scenario
from fmus.errors import InputError

HEAD, SPEED, POWER, DIAMETER = 12.0, 83.3, 35e6, 6.5
PLANT = f"""
[plant]
rated_power_mw = {POWER / 1e6}
rated_head_m = {HEAD}
rated_flow_m3_s = 325.0
rated_speed_rpm = {SPEED}
[plant.turbine]
file = "chart.csv"
kind = "kaplan"
runner_diameter_m = {DIAMETER}
[plant.turbine.blades]
"""
CAM = "cam_gate = [0.1, 0.35, 0.9, 1.0]\ncam_blade = [0.0, 0.0, 1.0, 1.0]\n"
CURVES, UNITS = ("beta", "gate", "flow", "eta"), ("beta", "gate", "n11", "q11", "eta")
BLADES = np.linspace(0, 1, 5)
FILE = "plant.turbine.file"


@dataclass(frozen=True)
class Runner:
    """Its cam is a straight line, and its best efficiency a parabola over the flow."""

    flat_flow: float = 0.55
    loss: float = 1.0
    first_gate: float = 0.35
    last_gate: float = 0.9

    def gate(self, blade):
        return self.first_gate + (self.last_gate - self.first_gate) * blade

    def flow(self, gate, blade):
        area = gate * (self.flat_flow + (1 - self.flat_flow) * blade)
        return 330 * area * (1.15 - 0.15 * area)

    def best(self, flow):
        return 0.93 - 0.25 * (flow / 330 - 0.65) ** 2

    def efficiency(self, gate, blade):
        gap = (gate - self.gate(blade)) / (self.last_gate - self.first_gate)
        flow = self.flow(gate, blade)
        return self.best(flow) - self.loss * gap**2 * POWER / (9810 * HEAD * flow)

    def chart(self, blades=BLADES, steps=(-0.1, -0.06, -0.02, 0.03, 0.07, 0.1), speeds=(1.0,)):
        blade, step, speed = (grid.ravel() for grid in np.meshgrid(blades, steps, speeds))
        gate = self.gate(blade) + step
        q11 = self.flow(gate, blade) * (0.5 + 0.5 * speed) / DIAMETER**2 / HEAD**0.5
        n11 = speed * SPEED * DIAMETER / HEAD**0.5
        eta = self.efficiency(gate, blade) - 0.3 * (speed - 1) ** 2
        return {
            "beta": 25 * blade - 10,
            "gate": gate,
            "flow": self.flow(gate, blade),
            "n11": n11,
            "q11": q11,
            "eta": eta,
            "t11": 9810 * q11 * eta / (n11 * np.pi / 30),
        }


RUNNER = Runner()
CHART = RUNNER.chart()


@pytest.fixture
def saved(write):
    """Writes the named columns of a chart, and returns the path."""

    def saved(chart=CHART, names=CURVES):
        rows = (",".join(f"{v:.7g}" for v in row) for row in np.array([chart[n] for n in names]).T)
        return write("chart.csv", "\n".join([",".join(names), *rows]))

    return saved


@pytest.fixture
def load(saved, write):
    """Loads a scenario that names a chart, and returns its turbine."""

    def load(chart=CHART, names=CURVES, blades="", plant=PLANT):
        saved(chart, names)
        return load_scenario(write("plant.toml", plant + blades)).plant.turbine

    return load


def assert_is(runner, turbine, blades=BLADES, gate=0.003, efficiency=0.001):
    found = turbine.blades
    assert found.cam_blade == pytest.approx(blades, abs=1e-5)
    assert found.cam_gate == pytest.approx(runner.gate(blades), abs=gate)
    assert found.flat_flow == pytest.approx(runner.flat_flow, abs=0.005)
    assert found.off_cam_loss == pytest.approx(runner.loss, rel=0.06)
    on_cam = np.isin(turbine.gate, found.cam_gate)
    flow = np.array(turbine.flow_m3_s)[on_cam]
    assert flow == pytest.approx(runner.flow(np.array(found.cam_gate), blades), rel=0.002)
    assert np.array(turbine.efficiency)[on_cam] == pytest.approx(runner.best(flow), abs=efficiency)


def test_the_cam_and_both_laws_come_back_with_one_note(load, warnings):
    assert_is(RUNNER, load())
    (note,) = warnings
    assert "blade 0 at -10 and blade 1 at 15" in note and "analytic law" in note


def test_the_cam_follows_the_envelope_and_not_the_peaks(load):
    runner, gates = Runner(loss=0.3), np.linspace(0.5, 1, 501)
    assert gates[runner.efficiency(gates, 1.0).argmax()] < runner.last_gate - 0.04
    assert_is(runner, load(runner.chart()))


def test_the_fit_stops_at_the_least_flat_flow_that_the_turbine_resolves(load):
    assert load(Runner(flat_flow=0.15, loss=0.1).chart()).blades.flat_flow == 0.2


@pytest.mark.parametrize("seed", range(12))
def test_any_runner_comes_back_from_shuffled_rows(load, seed):
    random = np.random.default_rng(seed)
    runner = Runner(*random.uniform((0.4, 0.5, 0.3, 0.75), (0.9, 2.0, 0.45, 0.9)))
    blades = np.linspace(0, 1, random.integers(4, 9))
    speeds = np.linspace(0.8, 1.2, 5) + random.uniform(-0.05, 0.05) if seed % 2 else (1.0,)
    chart = runner.chart(blades, np.linspace(-0.09, 0.09, random.integers(5, 10)), speeds)
    order = random.permutation(len(chart["gate"]))
    assert_is(runner, load({name: chart[name][order] for name in UNITS}, UNITS), blades)


@pytest.mark.parametrize("last", ["eta", "t11"])
@pytest.mark.parametrize("speeds", [(0.998,), (0.85, 1.0), (0.95, 1.05), (0.8, 0.95, 1.1, 1.25)])
def test_unit_values_are_taken_at_the_rated_unit_speed(load, speeds, last):
    assert_is(RUNNER, load(RUNNER.chart(speeds=speeds), (*UNITS[:-1], last)), efficiency=0.002)


def test_beyond_the_cam_the_outer_curves_hold_and_bound_the_tables_range(saved):
    model = load_scenario("kaplan", {FILE: saved()}).models.plant
    turbine = model.parameters.turbine
    assert model.coverage.gate == pytest.approx((0.25, 1.0))
    ends = [RUNNER.efficiency(0.25, 0.0), RUNNER.efficiency(1.0, 1.0)]
    assert [turbine.efficiency[0], turbine.efficiency[-1]] == pytest.approx(ends, abs=1e-5)
    powers = [model.steady_power(gate) for gate in np.linspace(0.01, 1, 34)]
    assert powers[0] < 0 and (np.diff(powers) > 0).all()


@pytest.mark.parametrize("speeds", [(1.0,), (0.8, 0.95, 1.1)])
def test_without_gates_the_scenarios_cam_places_the_points(load, warnings, speeds):
    turbine = load(RUNNER.chart(speeds=speeds), ("beta", "n11", "q11", "eta"), CAM)
    assert turbine.gate == pytest.approx(RUNNER.gate(BLADES))
    assert turbine.flow_m3_s == pytest.approx(RUNNER.flow(RUNNER.gate(BLADES), BLADES), rel=0.003)
    assert (turbine.blades.flat_flow, turbine.blades.off_cam_loss) == (0.8, 1.0)
    assert "the scenario's cam" in warnings[0]


@pytest.mark.parametrize(
    "name",
    ["Blade angle (deg)", "runner blade angle [°]", "phi", "β (°) [°]", "φ", "Laufschaufelwinkel"],
)
def test_names_of_the_blade_angle(load, name):
    assert_is(RUNNER, load(CHART | {name: CHART["beta"]}, (name, *CURVES[1:])))


@pytest.mark.parametrize(("name", "whole"), [("blade", 1), ("Blade position (%)", 100)])
def test_shares_of_the_stroke_stay_as_they_are(load, name, whole):
    blades = np.linspace(0.2, 0.8, 4)
    chart = RUNNER.chart(blades) | {name: np.tile(blades, 6) * whole}
    assert_is(RUNNER, load(chart, (name, *CURVES[1:])), blades)


def test_one_blade_angle_is_a_propeller_turbine_and_keeps_its_speeds(load):
    chart = RUNNER.chart([1.0], speeds=(0.9, 1.0, 1.1))
    turbine = load(chart, UNITS)
    assert turbine.blades.fixed and turbine.unit_speed == pytest.approx(chart["n11"])


def test_the_users_own_laws_win(load, warnings):
    blades = load(blades="flat_flow = 0.7\ntime_s = 3.0").blades
    assert (blades.flat_flow, blades.time_s) == (0.7, 3.0)
    assert "flat_flow = 0.55, but your 0.7 holds" in warnings[0]


def test_a_chart_as_an_override_replaces_the_former_runner(saved, warnings):
    first = load_scenario("kaplan", {FILE: saved()})
    assert_is(RUNNER, first.plant.turbine)
    assert "own cam is replaced" in warnings[0]
    other = Runner(0.7, 2.0, 0.4, 0.8)
    keys = {"plant.turbine.blades.off_cam_loss": 2.01, FILE: saved(other.chart())}
    second = load_scenario(first, keys).plant.turbine
    assert_is(other, second)
    assert second.blades.off_cam_loss == 2.01
    with pytest.raises(InputError, match="gives a cam, and so does"):
        load_scenario("kaplan", keys | {"plant.turbine.blades.cam_gate.1": 0.3})


def test_the_resolved_scenario_needs_no_chart(saved, write):
    scenario = load_scenario("kaplan", {FILE: (path := saved())})
    path.unlink()
    again = load_scenario(write("scenario.toml", tomli_w.dumps(scenario.to_table())))
    assert again.plant == scenario.plant


@pytest.mark.parametrize("owner", ["mpc.model", "variants.own.mpc.model"])
def test_the_controllers_model_may_have_a_chart_of_its_own(saved, owner):
    keys = {"variants.own.controller": "mpc", f"{owner}.turbine.file": saved()}
    scenario, _ = load_scenario("kaplan", keys).resolve("own")
    assert_is(RUNNER, scenario.models.believed.parameters.turbine)
    assert scenario.plant == load_scenario("kaplan").plant


def changed(name, at, by):
    return CHART | {name: CHART[name] + by * (CHART["beta"] == at)}


TWICE = {
    name: np.append(values, values[0] - (name == "eta") / 50) for name, values in CHART.items()
}
WIDE = Runner(0.8, 1.0, 0.45, 0.75).chart(np.linspace(0, 1, 4), np.linspace(-0.25, 0.25, 4))
REFUSALS = {
    'needs plant.turbine.kind = "kaplan"': {"plant": PLANT.partition("kind")[0]},
    "need plant.turbine.runner_diameter_m": {"names": UNITS, "plant": PLANT.partition("runner")[0]},
    r"lacks efficiency\.": {"names": CURVES[:3]},
    "lacks efficiency or unit_torque": {"names": UNITS[:4]},
    "lacks unit_speed": {"names": ("beta", "gate", "q11", "eta")},
    "both flow_m3_s and unit values": {"names": (*UNITS, "flow")},
    "Add a column gate, or set cam_gate and cam_blade": {"names": ("beta", "flow", "eta")},
    "fixed blades cannot tell": {"chart": RUNNER.chart([1.0]), "names": ("beta", "flow", "eta")},
    "gives a cam, and so does": {"blades": CAM},
    "cam_blade goes from 0 to 0.8": {
        "names": ("beta", "flow", "eta"),
        "blades": "cam_gate = [0.3, 0.9]\ncam_blade = [0.0, 0.8]",
    },
    "only two blade angles": {"chart": RUNNER.chart([0.0, 1.0])},
    "too few points at blade -10": {"chart": RUNNER.chart(steps=(-0.05, 0.05))},
    "If all rows are on cam": {
        "chart": RUNNER.chart(steps=(0.0,), speeds=(0.8, 0.9, 1.1, 1.2)),
        "names": ("beta", "n11", "q11", "eta"),
        "blades": CAM,
    },
    "covers 1.1 to 1.2 times": {"chart": RUNNER.chart(speeds=(1.1, 1.2)), "names": UNITS},
    "one point twice": {"chart": TWICE},
    "must raise the flow": {"chart": CHART | {"gate": 1.2 - CHART["gate"]}},
    "peak between 0 and 1": {"chart": CHART | {"eta": 100 * CHART["eta"]}},
    "count from flat to steep": {"chart": CHART | {"beta": -CHART["beta"]}},
    "ends before it touches": {"chart": RUNNER.chart(steps=(-0.1, -0.07, -0.04))},
    "cam that does not rise": {"chart": changed("gate", 2.5, -0.2)},
    "no smooth envelope": {
        "chart": WIDE | {"eta": WIDE["eta"] - 0.1 * (WIDE["beta"].round() == 7)},
    },
    "off_cam_loss is 1.* Check the units": {"chart": Runner(loss=12).chart()},
    "beyond their stroke": {
        "chart": CHART | {"blade (%)": CHART["beta"]},
        "names": ("blade (%)", *CURVES[1:]),
    },
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_chart_is_refused_with_its_cause(load, message):
    with pytest.raises(InputError, match=rf"^plant\.turbine\.file .*{message}"):
        load(**REFUSALS[message])
