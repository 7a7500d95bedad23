"""The time grid that both engines and the controllers share."""

from fmus.kernel import kernel

PLANT_STEP_S = 0.004
CONTROL_PERIOD_S = 0.05
# Two controller ticks span a whole number of plant steps. Runs start on such a boundary.
STEPS_PER_TICK_PAIR = 25


@kernel
def effective_step(tick: int) -> int:
    """The plant step at which a tick's decision takes effect: 0, 13, 25, 38, ..."""
    return (STEPS_PER_TICK_PAIR * tick + 1) // 2


@kernel
def steps_of_tick(tick: int) -> int:
    """For how many plant steps a tick's decision holds: 13 and 12 in turn."""
    return effective_step(tick + 1) - effective_step(tick)
