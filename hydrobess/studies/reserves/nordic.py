"""The Nordic steps and fast ramps, and a product's verdict. Powers count per theoretical MW."""

from collections.abc import Callable, Iterable

import numpy as np

from cosim.scenario.signals import Series
from hydrobess.results.verdict import Requirement, Trace, Verdict, bounded, reducible

from .products import (
    ENDURANCE_S,
    FIRST_STEP_S,
    HOLD_S,
    RAMPS,
    SINGLE_FAILURE_MW,
    Product,
    ramp_signal,
    sine_signal,
    step_signal,
)
from .sines import judge_sines

# Plays the named test's signal to a unit that rests at its first value, and logs the answer.
Unit = Callable[[str, Series], Trace]

STEADY_LOW, STEADY_HIGH = 0.95, 1.2
AVERAGE_S = 60.0  # the rules leave it open
ACTIVATION_S, ACTIVATION_POWER, ACTIVATION_ENERGY_S = 7.5, 0.86, 3.2
NADIR_S, DEACTIVATION_S, DEACTIVATION_LEVEL, DEACTIVATION_ENERGY_S = 4.4, 40.0, 0.5, 2.5


def judge_nordic(
    product: Product,
    unit: Unit,
    theoretical_mw: float,
    *,
    lag_s: float,
    sag: float,
    normal_mw: float | None = None,
) -> Verdict:
    """Run and judge all of a product's tests.

    ``sag`` is how far FCR-D may fall back after 7.5 s. ``normal_mw`` is the theoretical
    response of FCR-N, where that is active during the ramps of FCR-D.
    """
    traces: dict[str, Trace] = {}

    def play(name: str, signal: Series) -> Trace:
        trace = traces[name] = unit(name, signal)
        sign = product.direction or 1
        return trace._replace(power_mw=trace.power_mw * (sign / theoretical_mw))

    dynamic: list[Requirement] = []
    if product.direction == 0:
        steps, long = (
            play("steps", step_signal(HOLD_S)),
            play("endurance", step_signal(ENDURANCE_S)),
        )
        lasting = [_steady(product, _step_responses(steps, HOLD_S, [HOLD_S]))]
        endured = _step_responses(long, ENDURANCE_S, _endurance_ends())
    else:
        ramps = play("ramps", ramp_signal(product.direction, HOLD_S, 6 if normal_mw is None else 8))
        long = play("endurance", ramp_signal(product.direction, ENDURANCE_S, 4))
        lasting = [_steady(product, _ramp_responses(ramps, HOLD_S, [HOLD_S]))]
        endured = _ramp_responses(long, ENDURANCE_S, _endurance_ends())
        if normal_mw is not None:
            lasting.append(_combined(ramps, normal_mw / theoretical_mw))
        dynamic = [*_activation(product, ramps, sag), _deactivation(ramps)]
    endurance = reducible(
        "endurance", "12. Endurance", min(endured), STEADY_LOW, product.least_factor
    )
    sines = traces["sines"] = unit("sines", sine_signal(product))
    reduced_to = min((item.factor for item in dynamic), default=1.0)
    of_sines, response = judge_sines(product, sines, theoretical_mw, lag_s, reduced_to)
    requirements = (*lasting, *dynamic, *of_sines, endurance)
    return Verdict(theoretical_mw, requirements, traces, response, SINGLE_FAILURE_MW)


def _level(trace: Trace, end_s: float) -> float:
    """The steady power of a hold that ends at this time."""
    return float(trace.between(end_s - AVERAGE_S, end_s).power_mw.mean())


def _endurance_ends() -> np.ndarray:
    """The ends of the minutes that the endurance test adds to a hold."""
    return np.arange(HOLD_S + AVERAGE_S, ENDURANCE_S + 1, AVERAGE_S)


def _step_responses(trace: Trace, hold_s: float, times_s: Iterable[float]) -> list[float]:
    """The steady responses in both directions, at these times after each step."""
    rest = (_level(trace, FIRST_STEP_S) + _level(trace, FIRST_STEP_S + 2 * hold_s + HOLD_S)) / 2
    return [
        sign * (_level(trace, start_s + time_s) - rest)
        for time_s in times_s
        for sign, start_s in ((1, FIRST_STEP_S), (-1, FIRST_STEP_S + hold_s))
    ]


def _ramp_responses(trace: Trace, hold_s: float, times_s: Iterable[float]) -> list[float]:
    """The steady responses at these times after the third ramp's start."""
    start_s = RAMPS[3][0]
    rest = _level(trace, start_s + hold_s + HOLD_S)
    return [_level(trace, start_s + time_s) - rest for time_s in times_s]


def _steady(product: Product, responses: list[float]) -> Requirement:
    """Requirement 1. A reduced capacity lowers the upper bound too."""
    title, most = "1. Steady response", max(responses)
    found = reducible("steady", title, min(responses), STEADY_LOW, product.least_factor)
    if found.factor and most > STEADY_HIGH * found.factor:
        return bounded("steady", title, most, low=STEADY_LOW, high=STEADY_HIGH * found.factor)
    return found._replace(high=STEADY_HIGH)


def _combined(ramps: Trace, normal: float) -> Requirement:
    """FCR-N and FCR-D together: the steady response after the last two ramps."""
    rest = _level(ramps, RAMPS[7][0])
    ratios = [
        (_level(ramps, start_s + HOLD_S) - rest) / (normal + (49.9 - frequency) / 0.4)
        for start_s, _, frequency in (RAMPS[7], RAMPS[8])
    ]
    title = "1. Steady response with FCR-N"
    both = (bounded("combined", title, r, low=STEADY_LOW, high=STEADY_HIGH) for r in ratios)
    return min(both, key=lambda item: item.slack)


def _change(trace: Trace, since_s: float, start_s: float, end_s: float) -> Series:
    """The power from start to end, less its value at an earlier time."""
    part = trace.between(start_s, end_s + 1e-3)
    return Series(part.time_s, part.power_mw - trace.power_at(since_s))


def _running_integral(time_s: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.r_[0.0, np.cumsum(np.diff(time_s) * (values[1:] + values[:-1]) / 2)]


def _activation(product: Product, ramps: Trace, sag: float) -> list[Requirement]:
    """Requirements 2 and 3 on the fifth ramp, and that the power then holds until the sixth."""
    start_s, least = RAMPS[5][0], product.least_factor
    rise = _change(ramps, start_s, start_s, start_s + ACTIVATION_S)
    after = _change(ramps, start_s + ACTIVATION_S, start_s + ACTIVATION_S, RAMPS[6][0])
    power, energy = rise.values[-1], _running_integral(*rise)[-1]
    return [
        reducible("power", "2. Power after 7.5 s", power, ACTIVATION_POWER, least),
        reducible("energy", "3. Energy in 7.5 s (s)", energy, ACTIVATION_ENERGY_S, least),
        bounded("hold", "Fall after 7.5 s", max(0.0, -after.values.min()), high=sag),
    ]


def _deactivation(ramps: Trace) -> Requirement:
    """Requirement 4: the energy that is still pushed in while the frequency recovers."""
    start_s = RAMPS[1][0]
    time_s, power = _change(ramps, start_s, start_s + NADIR_S, start_s + NADIR_S + DEACTIVATION_S)
    excess = _running_integral(time_s, power - min(abs(power[0]), DEACTIVATION_LEVEL))
    return bounded("deactivation", "4. Deactivation (s)", excess.max(), high=DEACTIVATION_ENERGY_S)
