"""A Kaplan unit against WECC's H6E equations integrated by SciPy, and against a real unit."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hydrobess
from cosim.engines.direct import run_direct
from fmus.parameters import ParameterError
from fmus.plant.dynamics import plant_outputs
from fmus.plant.model import PlantModel
from fmus.plant.parameters import PlantParameters
from tests.cosim.engines.runs import DIP, assert_same, make_case, rows_of

BLADES = "plant.turbine.blades"
STEP = {"frequency.time_s": [0, 1, 1.1, 90], "frequency.frequency_hz": [50, 50, 49.8, 49.8]}
SERVOS = {
    "plain": {"time_s": 20.0},
    "rate limit": {"time_s": 1.0, "rate_per_s": 0.01},
    "dead band and play": {"time_s": 4.0, "dead_band": 0.005, "backlash": 0.005},
}
# The bulb unit at Idaho Falls, from Idaho National Laboratory's Hydropower_Unit_Models.
GATES = np.array([0, 30, 40, 50, 60, 70, 80, 90, 95, 100]) / 100
CAM = np.array([0, 9.5, 16, 22.5, 30, 53.5, 77.1, 87.6, 93, 100]) / 100
POWERS_MW = np.array([-0.4, 1.63, 2.35, 2.98, 3.61, 4.95, 5.98, 6.68, 6.75, 6.8])
FLOWS = np.array([0, 0.2457, 0.3328, 0.4225, 0.5160, 0.6349, 0.7634, 0.8777, 0.9367, 1])


def beyond(value, band):
    return value - min(max(value, -band), band)


def h6e(scenario, frequency, time_s):
    """A rigid column, the governor and the rotor in per unit. Gives blades, flow and power."""
    plant, keys, governor = scenario.plant, scenario.plant.blades, scenario.governor
    area, rated_flow = math.pi * plant.diameter_m**2 / 4, plant.rated_flow_m3_s
    inductance = plant.length_m / (9.81 * area) + plant.turbine.inductance_s2_m2
    starting_s = inductance * rated_flow / plant.rated_head_m
    velocity_head = (rated_flow / area) ** 2 / (2 * 9.81 * plant.rated_head_m)
    loss = plant.friction_factor * plant.length_m / plant.diameter_m * velocity_head
    idle, inertia, pull_out = plant.turbine.no_load_flow, 2 * plant.inertia_constant_s, 1.8
    damping = 2 * 0.2 * math.sqrt(pull_out * 100 * math.pi * inertia)
    kp, ki, droop = governor.proportional_gain, governor.integral_gain_per_s, governor.droop

    def cam(gate):
        return np.interp(gate, keys.cam_gate, keys.cam_blade)

    def opening(gate, blade):
        return gate * (keys.flat_flow + (1 - keys.flat_flow) * blade)

    def turbine(gate, blade, flow, speed):
        head = (flow / opening(gate, blade)) ** 2
        off_cam = keys.off_cam_loss * (cam(gate) - blade) ** 2
        return head, head * ((flow / speed - idle) / (1 - idle) - off_cam / speed)

    def rates(t, x):
        integral, gate, servo, blade, flow, speed, angle = x
        demand = 1 - speed + droop * plant.initial_gate
        command = (integral + kp * demand) / (1 + kp * droop)
        head, torque = turbine(gate, blade, flow, speed)
        slip = speed - np.interp(t, *frequency) / 50
        moving = beyond(cam(command) - servo, keys.dead_band) / keys.time_s
        return [
            ki * (demand - droop * command),
            min(max((command - gate) / 0.2, -0.1), 0.1),
            min(max(moving, -keys.rate_per_s), keys.rate_per_s),
            beyond(servo - blade, keys.backlash / 2) / 0.005,  # a stiff spring beyond the play
            (1 + loss - loss * flow**2 - head) / starting_s,
            (torque - pull_out * math.sin(angle) - damping * slip) / inertia,
            100 * math.pi * slip,
        ]

    speed = frequency[1][0] / 50
    gate = plant.initial_gate + (1 - speed) / droop
    flow = math.sqrt((1 + loss) / (loss + opening(gate, cam(gate)) ** -2))
    angle = math.asin(turbine(gate, cam(gate), flow, speed)[1] / pull_out)
    first = [gate, gate, cam(gate), cam(gate), flow, speed, angle]
    options = {"t_eval": time_s, "rtol": 1e-7, "atol": 1e-8, "max_step": 0.5}
    _, _, servo, _, flow, speed, angle = solve_ivp(
        rates, time_s[[0, -1]], first, "LSODA", **options
    ).y
    torque = pull_out * np.sin(angle) + damping * (
        speed - np.interp(time_s - 0.002, *frequency) / 50
    )
    power = 1e6 * plant.rated_power_mw * speed * torque
    return {"blade": servo, "turbine_flow": flow * rated_flow, "plant_power": power}


def assert_follows_h6e(keys):
    case = make_case("none", keys, "kaplan")
    own = {name: values[::25] for name, values in rows_of(run_direct, case).signals.items()}
    time_s = 0.1 * np.arange(len(own["blade"]))
    # The engine holds a step's first frequency: half a step late on average, a whole one in a row.
    times, hertz = case.signals.frequency
    expected = h6e(case.models.tables, (times + 0.002, hertz), time_s)
    gaps = {k: np.abs(own[k] - values).max() / np.ptp(values) for k, values in expected.items()}
    travel, wanted = (np.abs(np.diff(item["blade"])).sum() for item in (own, expected))
    print("\nKaplan against SciPy:", {key: f"{gap:.2%}" for key, gap in gaps.items()}, end="")
    assert max(gaps.values()) < 0.01 and travel == pytest.approx(wanted, rel=0.01)


@pytest.mark.parametrize("servo", SERVOS)
def test_a_step_of_the_frequency(servo):
    assert_follows_h6e(STEP | {BLADES: SERVOS[servo]})


@pytest.mark.slow
@pytest.mark.long
def test_an_hour_of_frequency():
    assert_follows_h6e({"duration_s": 3600.0, BLADES: SERVOS["dead band and play"]})


def idaho_falls(**blades):
    """Its head and flow are assumed, and cancel."""
    head, flow = 5.5, 170.0
    efficiency = 1e6 * POWERS_MW[1:] / (9810 * head * flow * FLOWS[1:])
    turbine = {"kind": "kaplan", "no_load_flow": 0.4 / 8.3, "centrifugal_head": 0.0}
    turbine |= {"gate": GATES[1:], "flow_m3_s": flow * FLOWS[1:], "efficiency": efficiency}
    turbine["blades"] = {"cam_gate": GATES, "cam_blade": CAM, "flat_flow": 0.8, **blades}
    ratings = {"rated_power_mw": 8.3, "rated_head_m": head, "rated_flow_m3_s": flow}
    keys = {"rated_speed_rpm": 94.7, "inertia_constant_s": 0.83, "friction_factor": 0.0}
    return PlantModel(PlantParameters(**ratings, **keys, turbine=turbine))


def test_idaho_falls_gives_its_table_of_power():
    model = idaho_falls()
    gaps = np.array([model.steady_power(gate) / 1e6 for gate in GATES]) - POWERS_MW
    print(f"\nIdaho Falls, gaps over its rating: {np.round(100 * gaps / 8.3, 2)} %", end="")
    assert np.abs(gaps).max() < 0.02 * 8.3


@pytest.mark.parametrize(("gate", "share"), [(0.45, 0.065), (0.65, 0.26)])
def test_a_share_of_the_flow_waits_for_the_blades(gate, share):
    """The shares are 0.2·y·B′ over the slope of y·(0.8 + 0.2·B), by hand."""
    model = idaho_falls()
    before, after = model.steady_state(gate), model.steady_state(gate + 1e-3)
    waiting = after.copy()
    waiting[model.states["blade"]] = before[model.states["blade"]]
    heads = [plant_outputs(model.constants, x, 50.0).turbine_head for x in (after, waiting)]
    lacking = (math.sqrt(heads[1] / heads[0]) - 1) * after[-1]
    assert lacking / (after[-1] - before[-1]) == pytest.approx(share, abs=0.005)


def test_fixed_steep_blades_are_a_francis_turbine():
    fixed = {"plant.turbine.kind": "kaplan", BLADES: {"cam_gate": [0.5], "cam_blade": [1.0]}}
    francis = rows_of(run_direct, make_case("mpc"))
    propeller = rows_of(run_direct, make_case("mpc", DIP | fixed))
    assert set(propeller.signals.pop("blade")) == {1.0} and np.ptp(francis.heads) > 5
    assert_same(propeller._replace(snapshots=0), francis._replace(snapshots=0), 1e-7)


def test_blades_that_rest_off_cam_lose_what_the_result_counts():
    """The gate opens to 0.6, and the blades stay 0.1 below the cam's new value."""
    keys = {"gate.time_s": [0, 1, 3600], "gate.gate": [0.5, 0.6, 0.6], "plant.friction_factor": 0.0}
    keys |= {BLADES: {"time_s": 1.0, "dead_band": 0.09, "backlash": 0.02}, "duration_s": 1800.0}
    keys |= {"frequency.time_s": [0], "frequency.frequency_hz": [50]}
    results = hydrobess.run("kaplan", keys, controllers=[])
    run, last = results.summary["runs"]["none"], results.series["none"].iloc[-1]
    flow = 0.6 * (0.8 + 0.2 * (0.3835 - 0.1))
    assert last["plant_power_mw"] == pytest.approx(35 * ((flow - 0.08) / 0.92 - 0.1**2), rel=1e-6)
    assert run["off_cam_loss_kwh"] == pytest.approx(35e3 * 0.1**2 / 2, rel=0.02)
    assert run["blade_travel"] == pytest.approx(0.2835 - 0.09) and run["blade_reversals"] == 0


@pytest.mark.parametrize("seed", range(8))
def test_any_kaplan_rests_in_its_steady_state(seed):
    random = np.random.default_rng(seed)
    cam = {key: np.sort(random.random(4)).tolist() for key in ("cam_gate", "cam_blade")}
    keys = {BLADES: cam | {"flat_flow": random.uniform(0.3, 1), "time_s": 0.05}}
    keys |= {"plant.initial_gate": random.uniform(0.3, 1), "plant.neighbours.count": 1}
    keys |= {"frequency.time_s": [0, 5], "frequency.frequency_hz": [50, 50]}
    signals = rows_of(run_direct, make_case("none", keys, "kaplan")).signals
    assert signals["blade"][0] == pytest.approx(np.interp(signals["gate"][0], *cam.values()))
    assert np.ptp(signals["blade"]) < 1e-9 and np.ptp(signals["plant_power"]) < 1.0


@pytest.mark.parametrize(
    ("turbine", "message"),
    [
        ({"blades": {}}, 'needs kind = "kaplan"'),
        ({"kind": "kaplan", "blades": {"cam_gate": [0, 1]}}, "one value for each point"),
        ({"kind": "kaplan", "blades": {"cam_gate": [], "cam_blade": []}}, "for each point"),
        ({"kind": "kaplan", "blades": {"cam_gate": [1, 0], "cam_blade": [0, 1]}}, "must rise"),
        ({"kind": "kaplan", "blades": {"cam_gate": [0, 1], "cam_blade": [1, 0]}}, "not fall"),
        ({"kind": "kaplan", "blades": {"cam_gate": [0, 1], "cam_blade": [0, 25]}}, "at most 1"),
        ({"kind": "kaplan", "blades": {"flat_flow": 0.1}, "gate": [1]}, "at least 0.2 with curves"),
    ],
)
def test_impossible_blades_are_refused(turbine, message):
    with pytest.raises(ParameterError, match=message):
        PlantParameters.from_table({"turbine": turbine})
