"""Where each quantity sits in the plant's state vector.

Five single quantities come first. The waterway follows in the direction of flow, heads and
flows in turn: reservoir head, flow, head, flow, ..., head, and last the turbine's flow.
"""

# Compiled code reads these as constants.
GATE = 0  # opening, 0 to 1
SPEED = 1  # rad/s
ANGLE = 2  # power angle, electrical rad
TANK_FLOW = 3  # m³/s into the surge tank
TANK_LEVEL = 4  # m above the tailwater
RESERVOIR = 5  # m above the tailwater
FIRST_FLOW = 6  # m³/s
