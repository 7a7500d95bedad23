"""Physical constants, in SI units."""

GRAVITY = 9.81
WATER_DENSITY = 1000.0
WATER_BULK_MODULUS = 2.19e9
STEEL_MODULUS = 210e9
# Gauge pressure head at which water of 15 °C boils at sea level.
VAPOUR_HEAD = -10.1
JOULES_PER_KWH = 3.6e6
