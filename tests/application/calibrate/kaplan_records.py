"""Records of a Kaplan unit, from SciPy's integration of WECC's H6E with a rigid water column."""

import numpy as np
import pandas as pd
from scipy.integrate import odeint

# A bulb unit at Idaho Falls (Idaho National Laboratory), moved off the round openings.
CAM = (
    [0, 0.313, 0.413, 0.513, 0.613, 0.713, 0.813, 0.913, 1],
    [0, 0.095, 0.16, 0.225, 0.3, 0.535, 0.771, 0.876, 1],
)
FLAT_FLOW, OFF_CAM_LOSS, NO_LOAD = 0.7, 0.6, 0.1
# The bundled `kaplan`: 35 MW, 12 m, 325 m³/s, and a passage of 60 m by 11 m.
STARTING_S = 60 * 325 / (9.81 * 12 * np.pi * 5.5**2)
LEVELS = [0.5, 0.66, 0.83, 0.66, 0.42, 0.58, 0.76, 0.5]
NOISE = {"gate": 0.0005, "blade": 0.002, "flow_m3s": 1.0, "power_mw": 0.1}


def kaplan_record(
    lag_s, *, dead_band=0.0, rate=1.0, servo_s=0.0, levels=LEVELS, hold_s=60.0, period_s=0.5, seed=0
):
    """The gate goes to each level in 8 s. With ``servo_s``, it lags the command of the cam."""
    times = np.ravel([(i * hold_s, (i + 1) * hold_s - 8) for i in range(len(levels))])

    def command(t):
        return np.interp(t, times, orders)

    def parts(t, state):
        gate = state[0] if servo_s else command(t)
        return gate, (state[2] / (gate * (FLAT_FLOW + (1 - FLAT_FLOW) * state[1]))) ** 2

    def rates(state, t):
        error = np.interp(command(t), *CAM) - state[1]
        speed = np.sign(error) * min(max(abs(error) - dead_band, 0) / lag_s, rate)
        closing = (command(t) - state[0]) / servo_s if servo_s else 0.0
        return closing, speed, (1 - parts(t, state)[1]) / STARTING_S

    orders, time_s = np.repeat(levels, 2), np.arange(0, times[-1], period_s)
    blade = np.interp(levels[0], *CAM)
    start = levels[0], blade, levels[0] * (FLAT_FLOW + (1 - FLAT_FLOW) * blade)
    states = odeint(rates, start, time_s, rtol=1e-6, atol=1e-8, hmax=2.0, mxstep=5000).T
    (gate, head), (_, blade, flow) = parts(time_s, states), states
    lost = OFF_CAM_LOSS * (np.interp(gate, *CAM) - blade) ** 2
    power = head * ((flow - NO_LOAD) / (1 - NO_LOAD) - lost)
    random, clean = np.random.default_rng(seed), (gate, blade, 325 * flow, 35 * power)
    noisy = {
        name: values + random.normal(0, noise, len(time_s))
        for (name, noise), values in zip(NOISE.items(), clean, strict=True)
    }
    return pd.DataFrame({"time_s": time_s} | noisy)


def keys_of(record, path, **measured):
    """The keys with which `kaplan` replays this record."""
    record.to_csv(path, index=False, float_format="%.6f")
    plant = {"plant.servo_time_s": 0.01, "plant.gross_head_m": 12.0}
    return plant | {"gate.file": str(path), "measured": measured, "grid": None}
