"""Laws that several parts share: governors, servos, and curves that are given as points."""

from .kernel import Vector, clip, kernel, rare_kernel


@kernel
def beyond_dead_band(error: float, dead_band: float) -> float:
    """The error, less the dead band's half-width."""
    return error - clip(error, -dead_band, dead_band)


@kernel
def gate_with_droop(bias: float, gain: float, demand: float, droop: float) -> float:
    """The opening y that solves y = bias + gain·(demand − droop·y)."""
    return (bias + gain * demand) / (1.0 + gain * droop)


@kernel
def servo_speed(command: float, gate: float, lag: float, fastest: float) -> float:
    """dy/dt = (command − y) / lag, within the stroke and the rate limit."""
    return clip((clip(command, 0.0, 1.0) - gate) * (1.0 / lag), -fastest, fastest)


@kernel
def play_after(play: float, move: float, half_width: float) -> float:
    """What is driven, less its servo, after a move of that. It stays put within the play."""
    return clip(play - move, -half_width, half_width)


@rare_kernel
def polyline(points: Vector, at: float) -> float:
    """Linear between the points, and constant beyond them. They hold x and y in turn."""
    value = points[1]
    for point in range(1, len(points) // 2):
        low, high = points[2 * point - 2], points[2 * point]
        if at >= high:
            value = points[2 * point + 1]
        elif at > low:
            value += (points[2 * point + 1] - value) * (at - low) / (high - low)
    return value
