"""Where each quantity sits in the plant's state vector.

Single quantities come first; those of a part that the plant lacks stay zero. The waterway follows
in the direction of flow, heads and flows in turn: reservoir head, flow, head, flow, ..., head,
and last the turbine's flow.
"""

GATE = 0  # the servo's position, 0 to 1
SPEED = 1  # rad/s
ANGLE = 2  # power angle, electrical rad
TANK_FLOW = 3  # m³/s into the surge tank
TANK_LEVEL = 4  # m above the tailwater
BREAKER_OPEN = 5  # 1 while the breaker is held open, else 0; the caller sets it
GATE_PLAY = 6  # the guide vanes' opening less the servo's position
TAILRACE_FLOW = 7  # m³/s below the tailrace tank
TAILRACE_LEVEL = 8  # m above the tailwater, in that tank
NEIGHBOUR_GATE = 9  # opening of the other units, 0 to 1
NEIGHBOUR_SETTING = 10  # their governors' integrator, or the opening that they hold
NEIGHBOUR_FLOW = 11  # m³/s through all of them
RESERVOIR = 12  # m above the tailwater
FIRST_FLOW = 13  # m³/s

# The single quantities that can be measured, by the names of the FMU's outputs.
MEASURED = {
    "gate": GATE,
    "speed": SPEED,
    "power_angle": ANGLE,
    "tank_level": TANK_LEVEL,
    "tank_flow": TANK_FLOW,
    "gate_play": GATE_PLAY,
    "tailrace_level": TAILRACE_LEVEL,
    "tailrace_flow": TAILRACE_FLOW,
    "neighbour_gate": NEIGHBOUR_GATE,
    "neighbour_setting": NEIGHBOUR_SETTING,
    "neighbour_flow": NEIGHBOUR_FLOW,
}
