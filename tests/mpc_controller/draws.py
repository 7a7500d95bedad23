"""Draws plants, events, limits and batteries, and judges a controller against the plant alone."""

import math
from typing import NamedTuple

import numpy as np

from cosim.engines.direct import run_direct
from cosim.fatigue.damage import assess_heads
from cosim.fatigue.movements import HYSTERESIS
from cosim.scenario.loading import load_scenario
from mpc_controller.controllers.mpc.charge import LARGEST_BIAS
from mpc_controller.schedule import PLANT_STEP_S
from tests.cosim.engines.runs import make_case, rows_of

CONTROLLERS = ("mpc", "mpc-wear", "band")
EVENT_S, ORDINARY_S = 20.0, 400.0
NEEDLESS = 1e-3  # of the stroke; a smaller trim counts as none


def spread(random, low, high):
    return float(math.exp(random.uniform(math.log(low), math.log(high))))


def draw_plant(random, kaplans=True):
    head, flow = spread(random, 10, 1500), spread(random, 5, 200)
    velocity = random.uniform(1.5, 3) * (head / 10) ** 0.15
    diameter = math.sqrt(4 * flow / (math.pi * velocity))
    # A water starting time of 0.4 to 2.5 s, in a pipe that is at least as long as it is high.
    length = float(np.clip(spread(random, 0.4, 2.5) * 9.81 * head / velocity, 1.1 * head, 4000))
    plant = {
        "rated_head_m": head,
        "rated_flow_m3_s": flow,
        "rated_power_mw": 0.9 * 9.81e-3 * head * flow,
        "length_m": length,
        "diameter_m": diameter,
        "wall_thickness_mm": float(np.clip(head * diameter / 30, 8, 400)),
        "wave_speed_m_s": random.uniform(900, 1300),
        "friction_factor": random.uniform(0.008, 0.02),
        "elements": int(np.clip(length / 25, 2, random.integers(6, 16))),
        "initial_gate": random.uniform(0.25, 0.9),
        "servo_time_s": random.uniform(0.1, 0.5),
        "turbine.inductance_s2_m2": random.uniform(0.02, 0.2) * head / flow,
    }
    tunnel, period = min(length * random.uniform(1.5, 4), 12 * head), spread(random, 25, 80)
    surface = 1.3 * diameter * math.sqrt(9.81 * (period / (2 * math.pi)) ** 2 / tunnel)
    conduit = {"length_m": tunnel, "diameter_m": 1.3 * diameter}
    tank = {
        "diameter_m": min(surface, 60),
        "throttle_s2_m5": random.choice([0, 0.1]) * head / flow**2,
    }
    part = random.choice(["none", "tank", "cushion", "tailrace"], p=[0.5, 0.3, 0.1, 0.1])
    if part == "tank":
        tank |= {"bottom_elevation_m": max(0.6 * head, head - 60), "top_elevation_m": 1.6 * head}
    if part == "cushion":
        stiffness = 1 + 1.4 * (0.7 * head + 10) / (0.2 * head)
        tank |= {"bottom_elevation_m": 0.2 * head, "top_elevation_m": 0.5 * head}
        tank |= {"air_cushion_level_m": 0.3 * head, "diameter_m": min(surface * stiffness**0.5, 60)}
    if part in ("tank", "cushion"):
        plant |= {"tunnel": conduit | {"elements": 3}, "surge_tank": tank}
    if part == "tailrace":
        tank |= {"bottom_elevation_m": -min(0.5 * head, 30), "top_elevation_m": 0.6 * head}
        plant |= {"tailrace": conduit, "tailrace_tank": tank}
    if random.random() < 0.5 and head > 300 and part != "tailrace":
        plant["turbine.kind"] = "pelton"
    if random.random() < 0.2:
        plant["neighbours"] = {"size": random.uniform(0.3, 1)}
        plant["neighbours"] |= {"droop": 0.06} if random.random() < 0.5 else {}
    plant["pipe_damping"] = random.choice([0.0, 0.005, 0.005])
    plant["backlash"] = random.choice([0.0, 0.0, 0.0, 0.002])
    if kaplans and head < 70 and (other := random.spawn(1)[0]).random() < 0.6:
        plant |= {"turbine.kind": "kaplan", "turbine.blades": draw_blades(other)}
    return {f"plant.{key}": value for key, value in plant.items()}


def draw_blades(random):
    inner = np.sort(random.uniform(0.2, 0.8, 2))
    return {
        "cam_gate": [random.uniform(0, 0.3), *(0.3 + 0.6 * inner).tolist(), 1.0],
        "cam_blade": [0.0, *(inner + random.uniform(-0.15, 0.15)).tolist(), 1.0],
        "flat_flow": random.uniform(0.5, 0.9),
        "time_s": spread(random, 1, 100),
        "rate_per_s": 1 / random.uniform(20, 60),
        "dead_band": float(random.choice([0.0, 0.0, 0.002, 0.01])),
        "backlash": float(random.choice([0.0, 0.001, 0.005])),
        "off_cam_loss": spread(random, 0.3, 1.5),
    }


def draw_event(random):
    """One to four moves of the frequency, sudden or slow, after which it stays."""
    count = random.integers(1, 5)
    starts = np.append(1.0, np.sort(random.uniform(2, EVENT_S - 2, count - 1)))
    ends = starts + np.diff(starts, append=EVENT_S) * random.uniform(0.03, 0.95, count)
    levels = 50 + np.append(0, random.uniform(-1, 1, count)) * spread(random, 0.05, 0.8)
    return {
        "frequency.time_s": [0.0, *np.column_stack([starts, ends]).ravel().tolist()],
        "frequency.frequency_hz": [50.0, *np.repeat(levels, 2)[1:-1].tolist()],
    }


def draw_governor(random):
    governor = {"droop": spread(random, 0.02, 0.08)}
    if random.random() < 0.3:
        governor |= {"derivative_gain_s": random.uniform(0, 2), "speed_filter_s": random.random()}
        governor |= {"opening_rate_per_s": spread(random, 0.03, 0.1)}
    if random.random() < 0.15:  # with gains so low that it does not hunt
        governor |= {"droop_on": "power", "proportional_gain": 2.0, "integral_gain_per_s": 1.5}
    return {f"governor.{key}": value for key, value in governor.items()}


def draw_battery(random, regulating_mw):
    power = regulating_mw * spread(random, 0.01, 1)
    battery = {
        "power_mw": power,
        "energy_kwh": power * spread(random, 1, 600) / 3.6,
        "initial_charge": float(random.choice([0, 1, 0.5, random.random()])),
        "efficiency": float(random.choice([1, 0.92])),
        "response_time_s": float(random.choice([0, 0.1])),
    }
    return {f"battery.{key}": value for key, value in battery.items()}


def draw_surroundings(random, keys):
    """What else a controller meets: a noisy gate sensor, backlash, neighbours, the service."""
    more = {}
    if random.random() < 0.25:
        more["sensors.gate_noise"] = spread(random, 0.0005, 0.01)
    if random.random() < 0.15:
        more["plant.backlash"] = spread(random, 0.0005, 0.005)
    if random.random() < 0.15 and "plant.tunnel" not in keys and "plant.tailrace" not in keys:
        size = random.uniform(1, 3)  # on a pipe that is wide enough for all
        more["plant.neighbours"] = {"size": size, "droop": spread(random, 0.02, 0.08)}
        more["plant.diameter_m"] = min(keys["plant.diameter_m"] * math.sqrt(1 + size), 20)
        more["plant.wall_thickness_mm"] = min(keys["plant.wall_thickness_mm"] * 2, 400)
    if random.random() < 0.2:
        more["service.reference"] = "droop"
    return more


def draw_ordinary_grid(random):
    grid = load_scenario("ordinary-day").grid.to_table()
    grid |= {"duration_s": ORDINARY_S, "seed": int(random.integers(1000)), "events": []}
    return {f"grid.{key}": value for key, value in grid.items()}


def draw_wrong_model(random, keys):
    model = {
        "servo_time_s": keys["plant.servo_time_s"] * spread(random, 1 / 3, 3),
        "friction_factor": keys["plant.friction_factor"] * spread(random, 1 / 3, 3),
        "turbine.no_load_flow": random.uniform(0.02, 0.18),
        "turbine.inductance_s2_m2": keys["plant.turbine.inductance_s2_m2"] * spread(random, 0.5, 2),
    }
    if blades := keys.get("plant.turbine.blades"):
        model["turbine.blades.time_s"] = blades["time_s"] * spread(random.spawn(1)[0], 1 / 3, 3)
    if keys.get("plant.turbine.kind") != "pelton":
        model["turbine.centrifugal_head"] = random.uniform(0, 0.4)
    else:  # With more, a Pelton could not reach its runaway speed.
        model["turbine.no_load_flow"] = min(model["turbine.no_load_flow"], 0.15)
    return {f"mpc.model.{key}": value for key, value in model.items()}


def draw_case(random, kaplans=True):
    """The keys of a plant and an event, and the plant's slowest time."""
    keys = draw_plant(random, kaplans) | draw_governor(random) | draw_event(random)
    window = max(15.0, make_case("none", keys).models.plant.slow_period)
    keys["frequency.time_s"].append(EVENT_S + 30 + 2 * window)
    keys["frequency.frequency_hz"].append(keys["frequency.frequency_hz"][-1])
    return keys, window


class Run:
    """One controller's run, with what it is judged by. Every controller stands before the guard."""

    def __init__(self, controller, keys):
        case = make_case(controller, keys | {"mpc.guard": True})
        rows, elements = rows_of(run_direct, case), case.models.plant.elements
        walls, curves = zip(*((item.stress_per_head, item.curve) for item in elements), strict=True)
        self.tables, self.signals = case.models.tables, rows.signals
        self.fallbacks = rows.solver_fallbacks
        self.damage = assess_heads(rows.heads, walls, curves).damage.max()
        self.heads = np.abs(rows.heads - rows.heads[0]).max(axis=1)
        self.travel = np.abs(np.diff(rows.signals["gate"])).sum()
        self.blade_travel = np.abs(np.diff(rows.signals["blade"])).sum()
        self.swing_mw = np.ptp(rows.signals["plant_power"]) / 1e6

    def tracking_error(self, alone):
        wanted, own = alone.signals["plant_power"], self.signals
        gap = np.abs(own["plant_power"] + own["battery_power"] - wanted).max()
        return gap / np.abs(wanted - wanted[0]).max()


def draw_binding_limit(random, kaplans=True):
    """The keys of an event with a limit that the plant alone passes, and that plant's run."""
    keys, _ = draw_case(random, kaplans)
    alone = Run("none", keys)
    limit = max(alone.heads.max() * random.uniform(0.6, 0.95), 0.01)
    return keys | {"mpc.head_limit_m": limit}, alone


def wrong_model_trial(controller, seed, kaplans=True):
    """The share of the limit and the tracking error, with a wrong model and an ample battery."""
    random = np.random.default_rng(seed)
    keys, alone = draw_binding_limit(random, kaplans)
    keys |= draw_wrong_model(random, keys)
    if controller != "mpc":  # It needs ratings: twice the whole swing, for an hour.
        keys |= {"battery.power_mw": 2 * alone.swing_mw, "battery.energy_kwh": 2e3 * alone.swing_mw}
    own = Run(controller, keys)
    return own.heads.max() / keys["mpc.head_limit_m"], own.tracking_error(alone)


def event_trial(controller, seed):
    """The damage over mpc's and the tracking error, with mpc's peak as the rating for an hour.

    None where mpc has nothing to do.
    """
    keys, alone = draw_binding_limit(np.random.default_rng(seed))
    mpc = Run("mpc", keys)
    power_mw = np.abs(mpc.signals["battery_power"]).max() / 1e6
    if power_mw < 1e-4:
        return None
    keys |= {"battery.power_mw": power_mw, "battery.energy_kwh": 1e3 * power_mw}
    own = Run(controller, keys)
    return own.damage / mpc.damage, own.tracking_error(alone)


class Trial(NamedTuple):
    keys: dict
    damage: float  # the worst element's, over that of the plant alone
    peak: float  # likewise
    travel: float  # likewise, of gate or blades, on an ordinary grid; zero in an event
    needless: float  # the largest trim that outlasts its need
    fallbacks: int

    @property
    def harmless(self):
        return max(self.damage, self.peak, self.travel) <= 1.02 and self.fallbacks == 0


def draw_trial(seed, plain=False):
    """The keys of a whole draw, the run of the plant alone, and the plant's slowest time.

    A plain draw is always the event of ``draw_case``, without surroundings or blades.
    """
    random, other = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    keys, window = draw_case(random, kaplans=not plain)
    keys |= {} if plain else draw_surroundings(other, keys)
    room = 1.0
    if not plain and other.random() < 0.25:
        keys = {key: value for key, value in keys.items() if not key.startswith("frequency.")}
        keys, room = keys | draw_ordinary_grid(other), spread(other, 1, 30)
    elif not plain and other.random() < 0.2:  # one quick step, which may stay far from the limit
        step = other.choice([-1, 1]) * spread(other, 0.02, 0.3)
        keys["frequency.time_s"] = [0, 1, 1 + spread(other, 0.05, 2), keys["frequency.time_s"][-1]]
        keys["frequency.frequency_hz"], room = [50, 50, 50 + step, 50 + step], spread(other, 1, 10)
    alone = Run("none", keys)
    keys["mpc.head_limit_m"] = max(alone.heads.max() * random.uniform(0.3, 1.3) * room, 0.01)
    keys |= draw_battery(random, alone.swing_mw)
    return keys | {"mpc.priority": str(random.choice(["penstock", "service"]))}, alone, window


def trial(controller, seed, plain=False):
    """One draw of everything."""
    keys, alone, window = draw_trial(seed, plain)
    own, ordinary = Run(controller, keys), "grid.seed" in keys
    room = 0.8 * min(keys["mpc.head_limit_m"], alone.heads.max())
    # Blades that hardly move alone may make one movement of the least length that is counted.
    travel = max(own.travel / alone.travel, own.blade_travel / max(alone.blade_travel, HYSTERESIS))
    return Trial(
        keys,
        own.damage / alone.damage,
        own.heads.max() / alone.heads.max(),
        travel if ordinary else 0.0,
        0.0 if ordinary else needless_trim(controller, own, room, window),
        own.fallbacks,
    )


def needless_trim(controller, run, room, window):
    """The largest trim that has not halved in a window through which the heads had room.

    It counts beyond what the manual allows: for mpc the bias that restores the charge, and for the
    band rule 0.38 of the rating, the power that restores the charge in 600 s, and the governor's
    move in the last 3 s.
    """
    allowed = LARGEST_BIAS
    if controller != "mpc":
        resting = 0.38e6 * run.tables.battery.power_mw
        restoring = np.minimum(np.abs(run.signals["stored_energy"]) / 600, resting)
        allowed = (resting + restoring) / (1e6 * run.tables.plant.rated_power_mw)
        governor, rows = run.signals["governor_gate"], round(3 / PLANT_STEP_S)
        allowed[rows:] += np.abs(governor[rows:] - governor[:-rows])
    trim = np.abs(run.signals["gate_command"] - run.signals["governor_gate"]) - allowed
    rows, needless = round(window / PLANT_STEP_S), 0.0
    for first in range(round(EVENT_S / PLANT_STEP_S), len(trim) - rows, 250):
        if run.heads[first : first + rows].max() < room and trim[first + rows] > trim[first] / 2:
            needless = max(needless, trim[first + rows])
    return needless
