"""What a set-point record asks of the unit: a power that it can give, standstill, or pumping."""

import numpy as np

from cosim.inputs.record import Record
from fmus.parameters import ParameterError
from mpc_controller.schedule import PLANT_STEP_S

from .operation import LONGEST_DIP_S, spans_below
from .schema import Scenario

# A set-point within this share of the rating from zero, or from the plant's limit, lies there.
SLACK = 0.01
# Assumed: a pump takes this much of the turbine's rating. One that is started more than so often
# runs for minutes as a rule.
PUMP_SHARES, FEW_STARTS, SHORT_PUMPING_S = (0.2, 1.5), 3, 300.0
# Assumed: no unit takes longer from standstill to its load, in s.
LONGEST_START_S = 600.0
_OFFSET_HINT = 'If it is a change from the operating point, set setpoint.kind = "offset".'
_AREA_HINT = (
    "If it is a whole area's signal, give this plant's part as setpoint.share, and a column of"
    " downward regulation as setpoint.down_column."
)


def power_curve(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Openings over the governor's range, and the steady power in W at each."""
    governor, plant = scenario.governor, scenario.models.plant
    gates = np.linspace(governor.gate_min, governor.gate_max, 201)
    gates = np.union1d(gates, [scenario.plant.initial_gate])
    return gates, np.maximum.accumulate([plant.steady_power(float(item)) for item in gates])


def scheduled_power(
    scenario: Scenario, record: Record, powers: np.ndarray
) -> tuple[np.ndarray, np.ndarray, str]:
    """Times, the whole power in W between which it runs straight, and a warning if any.

    ``powers`` are those that the turbine can give. Only a whole power can stop the unit.
    """
    base = scenario.models.plant.steady_power(scenario.plant.initial_gate)
    rated, total = 1e6 * scenario.plant.rated_power_mw, scenario.setpoint.kind == "total"
    time_s, power, slack = record.time_s, record.values + base * (not total), SLACK * rated
    low, high = power.min(), power.max()
    pumps = total and _is_pumping(time_s, power / rated)
    is_offset = total and not pumps and _is_plainly_an_offset(power, base, slack)
    least = 0.0 if total else min(powers[0], 0.0)
    if (low < least - slack and not pumps) or high > powers[-1] + slack:
        pump = f" A pump would take {PUMP_SHARES[0]:g} to {PUMP_SHARES[1]:g} times the rating,"
        raise ParameterError(
            "setpoint",
            f"asks for {low / 1e6:.4g} to {high / 1e6:.4g} MW, but the plant gives 0 to"
            f" {powers[-1] / 1e6:.4g} MW."
            + f"{pump} for minutes on end." * bool(total and low < -slack and not pumps)
            + " Check setpoint.unit and setpoint.kind."
            + f" {_OFFSET_HINT}" * is_offset
            + f" {_AREA_HINT}" * bool(scenario.setpoint.file and not scenario.setpoint.scale_mw),
        )
    warning = is_offset * (
        f"Read as the whole power, it runs the plant at {low / 1e6:.3g} to {high / 1e6:.3g} MW"
        f" instead of about {base / 1e6:.0f} MW. {_OFFSET_HINT}"
    )
    if total and high > slack:
        power = np.where(np.abs(power) < slack, 0.0, power)
    ramps_s = np.diff(time_s)[(power[1:] > 0) != (power[:-1] > 0)]
    if total and scenario.setpoint.between != "hold" and (ramps_s > LONGEST_START_S).any():
        warning = warning or (
            f"A start or stop takes up to {ramps_s.max() / 60:.0f} min, as the set-point runs"
            " straight between its rows, and that time counts as running. If each row holds until"
            ' the next, set setpoint.between = "hold".'
        )
    if scenario.setpoint.between == "hold":
        before = np.maximum(time_s[1:] - PLANT_STEP_S / 2, (time_s[1:] + time_s[:-1]) / 2)
        time_s = np.append(np.column_stack([time_s[:-1], before]), time_s[-1])
        power = np.repeat(power, 2)[:-1]
    elif len(time_s) < 100_000:  # A straight ramp of the power is a curved one of the gate.
        rows, fine = np.arange(len(time_s)), np.arange(16 * len(time_s) - 15) / 16
        time_s, power = np.interp(fine, rows, time_s), np.interp(fine, rows, power)
    return time_s, power, warning


def _is_pumping(time_s: np.ndarray, shares: np.ndarray) -> bool:
    """Whether a schedule, per unit of the rating, goes below zero as a pump would."""
    if not PUMP_SHARES[0] <= -shares.min() <= PUMP_SHARES[1]:
        return False
    lengths = np.diff(spans_below(time_s, shares, -SLACK))
    return bool(
        np.median(lengths) > (SHORT_PUMPING_S if len(lengths) > FEW_STARTS else LONGEST_DIP_S)
    )


def _is_plainly_an_offset(power: np.ndarray, base: float, slack: float) -> bool:
    """Whether a total swings about zero, or never leaves a range in which no unit is run."""
    swings = power.min() < -max(0.1 * power.max(), 0.1 * slack)
    return bool(swings or np.abs(power).max() < min(10 * slack, base / 4))
