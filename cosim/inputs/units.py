"""Units as column names and options spell them, and their factors to SI."""

import itertools
import math
import re
import unicodedata

from fmus.constants import GRAVITY, WATER_DENSITY

HERTZ = {"Hz": 1.0, "mHz": 1e-3, "rad/s": 1 / math.tau}
WATTS = {"W": 1.0, "kW": 1e3, "MW": 1e6, "GW": 1e9}
OPENING = {"pu": 1.0, "%": 0.01}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_PASCALS = {"Pa": 1.0, "hPa": 1e2, "mbar": 1e2, "kPa": 1e3, "bar": 1e5, "MPa": 1e6, "psi": 6894.757}
_PASCALS["kgf/cm2"] = 98066.5
PRESSURE = {unit: pascals / (WATER_DENSITY * GRAVITY) for unit, pascals in _PASCALS.items()}
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "inch": 0.0254, **PRESSURE}

STROKE = ("deg", "mm", "cm", "m", "inch")  # of a gate, which then needs its full opening
OTHER_UNITS = {
    "flow": ("m3/s", "m3/h", "l/s", "cfs", "gpm"),
    "speed": ("rpm", "m/s", "mm/s", "ft/s"),
    "temperature": ("°C", "°F"),
    "rate of change": ("Hz/s",),
    "machine's signal": ("V", "kV", "kA", "mA", "MWh", "kWh", "Mvar", "kvar", "MVA", "kN", "kNm"),
}
_OTHERS = ("deg", *itertools.chain(*OTHER_UNITS.values()))
_SYNONYMS = {
    "Hz": "hertz гц",
    "rad/s": "rad_s rad/sec radps rad_s_1 rad·s-1",
    "mHz": "millihertz",
    "%": "percent pct",
    "pu": "p.u. p.u perunit fraction",
    "s": "sec secs second seconds sek sekunden с сек 秒",
    "ms": "msec millis millisecond milliseconds millisekunden мс 毫秒",
    "us": "μs microseconds",
    "min": "minute minutes minuten мин 分钟",
    "h": "hr hrs hour hours stunden",
    "d": "days",
    "m": "metre metres meter meters mwc mws mce mca m.c.a. mh2o masl м 米",
    "MW": "мвт",
    "deg": "° degree degrees grad",
    "°C": "degc",
    "cfs": "ft3/s cusecs",
    "ft": "feet fth2o ftwc",
    "inch": "inches inh2o inwc",
    "mm": "mmh2o mmwc mmws mmce",
    "Pa": "n/m2",
    "kgf/cm2": "kg/cm2 kp/cm2 кгс/см2",
    "bar": "barg bara bars бар",
    "psi": "psig psia",
    "kPa": "kn/m2 kpag kpaa кпа",
    "MPa": "n/mm2 mpag мпа",
    "m3/s": "m3s m3_s m^3/s cms",
    "m3/h": "m3h m3_h",
    "l/s": "l_s",
    "m/s": "m_s",
    "Hz/s": "hz_s",
}
_SPELLINGS = {
    spelling: unit
    for unit in (*HERTZ, *WATTS, *OPENING, *SECONDS, *METRES, *_OTHERS)
    for spelling in (unit.lower(), *_SYNONYMS.get(unit, "").split())
}
_BRACKETS = re.compile(r"[(\[]\s*(?:(?:in|en) )?([^()\[\]]*[^()\[\]\d\s][^()\[\]]*)[)\]]", re.I)
_FACTOR = re.compile(r"(?:[x×*] ?1\d+|10\^-?\d|1e-?\d|0[.,]0*1|1/10+) ?(\D+)", re.I)


def plain(text: str) -> str:
    """Text without differences in case, width and surrounding space."""
    return unicodedata.normalize("NFKC", text).strip().lower()


def words(name: str) -> list[str]:
    """The words of a column name: ``GridFreq_2`` has grid, freq and 2."""
    return re.findall(r"[^\W\d_]+|\d+", plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)))


def known_unit(spelling: str) -> str:
    """The usual symbol of a unit, or an empty text for what is no known unit."""
    return _SPELLINGS.get(plain(spelling).strip("()[] "), "")


def unit_in(name: str) -> str:
    """The unit of values that a column name gives. In ``head_min`` and ``f_us`` there is none."""
    for text in _BRACKETS.findall(name):  # 0.1 bar is a unit, but no known one.
        if (scaled := _FACTOR.fullmatch(text)) and known_unit(scaled[1]) not in ("", *SECONDS):
            return str(text)
    return next((unit for unit in _units_in(name) if unit not in SECONDS), "")


def time_unit_in(name: str) -> str:
    """The unit that the name of a time column gives."""
    return next(iter(_units_in(name)), "")


def _units_in(name: str) -> list[str]:
    """Known units in a name, likeliest first: in brackets, at its end, or inside it."""
    spellings = _BRACKETS.findall(name)[::-1]
    parts = re.findall(r"%|[^\s_%()\[\],:-]+", plain(name))
    if len(parts) > 1:
        spellings += ["_".join(parts[-count:]) for count in (3, 2, 1)]
        spellings += [parts[-1].rpartition("/")[2]]
        spellings += [part for part in parts[-2::-1] if len(part) > 1]
    elif parts and (len(parts[0]) > 1 or parts[0] in "s%m"):  # Alone, h is a head.
        spellings += [parts[0], parts[0].rpartition("/")[2], *words(name)[-1:]]
    return list(filter(None, map(known_unit, spellings)))


def unknown_unit_in(name: str) -> str:
    """What a name has in brackets at its end, where that is no known unit."""
    found = _BRACKETS.search(name)
    return found[1] if found and found.end() == len(name) and not unit_in(name) else ""
