"""What a column's name and unit say that it is: a time, a tag, or some quantity."""

import re

from .units import HERTZ, METRES, OTHER_UNITS, PRESSURE, WATTS, unknown_unit_in, words

HEADS = ("head", "pressure")
BLADES = "blade angle"

_TAG_WORDS = re.compile(
    r"(tag|signal|sensor|point|item|var|variable|channel|metric|series|node|pmu|device|meter)"
    r"(name|id|no|nr|key|path)?|id|name|key|path|field|measurement|parameter|station|site|location"
    r"|region|area|unit|uom|dataset|kks|kanal|messstelle|messpunkt|datenpunkt|bezeichnung|einheit"
    r"|capteur|voie|nom|unité|señal|nombre|etiqueta|punto|canal|givare|mittaus|тег|сигнал|датчик"
    r"|параметр|测点|测点名称|点名|位号|タグ|タグ名"
)
_TIME_WORDS = re.compile(
    r"(date|unix|epoch|utc|elapsed)?(time|zeit|temps|tiempo|tempo|tid|aika)(stamp|stempel)?s?"
    r"|t|ts|dtm|date|datenum|datum|stamp|epoch|unix|elapsed|secs?|seconds?|soc"
    r"|uhrzeit|tijd|czas|čas|idő|timp|zaman|waktu|thời|время|час|χρόνος|ώρα|.*时间|.*時間|时刻|時刻|시간"
    r"|زمان|الوقت|זמן|เวลา|समय"
)
_OPENING = r"opening|ouverture|a[pb]ertura|открытие|\w*开度"
_BLADES = (
    r"(?:runner)?blades?(?:pos\w*|angle|pitch)?|laufschaufel\w*|pales|лопаст\w*|\w*[桨轮]叶\w*"
    r"|laufrad(?:schaufel\w*|\w*stellung|winkel|pos\w*|(?:ö|oe)ffnung|servo\w*|hub)?"
    r"|runner ?(?:pos|position|angle|pitch|opening|stroke|servo\w*|vanes?)"
)
# The first group with a match decides, and within it the last word: a tunnel's flow is a flow.
_QUANTITIES = (
    {
        "stress": "stress|strain|spannung",
        "temperature": r"temp|temp[eé]rat\w*",
        "vibration": r"vibr?|vibration|accel\w*|displacement|runout|schwingung",
        "auxiliary's signal": r"(?:oil|olje|öljy|kühl|reglerdruck|baro|lube|масл|\w*油)\w*|hpu"
        r"|\w*(?:öl|oel)(?:druck)?|air(?! valve)|brake|cooling|bearing|ambient|accumulator|aceite"
        r"|huile|olio|óleo|governor press\w*",
        "loss": r"loss(?:es)?|\w*verluste?",
        "rate of change": "rocof|df ?dt",
        "level": r"level|elevation|(?:tail|head) ?water|\w*pegel|niveau|nivå",
    },
    {
        "head": r"heads?(?! gate| ?race)|fallhöhe|напор|\w*水头",
        "pressure": r"press|pressure|pressione?|presión|pressão|\w*druck|\w*try[ck]k|paine"
        r"|давление|\w*压力",
        "frequency": r"df|\w*fr[eé][qk]\w*|frec\w*|taajuus|omega|ω|частота"
        r"|\w*频率|\w*周波数|주파수",
        "flow": r"\w*flow(?:rate)?|discharge|d[eé]bit|\w*fluss|caudal|vazão|portata"
        r"|va\w+f[øö]ring|расход|\w*流量",
        "power": r"power(?! tunnel| house| plant| station| intake| system| grid)|\w*leistung"
        r"|puissance|pot[eê]n[cz]i?a|effekt|мощность|\w*功率|p ?(?:el|elec|gen|active|mech)|^load",
        "speed": r"speed(?! gov| reg)|velocity|drehzahl|vitesse|turtall|\w*转速",
        "machine's signal": r"voltage|(?:stator|field|phase) current|torque|efficiency|energy",
    },
    {"head": "h", "pressure": "p", "frequency": "f", "flow": r"q(?:in|out|t|tank|turb\w*)?"},
    {
        BLADES: _BLADES,
        "guide blade": "(?:guide|wicket|gate|vane|stator) blades?",
        "other gate": "(?:head|intake|spillway|tube) gate",
    },
    {"gate": rf"gate|servo\w*|vanes?|wicket|gvo|wgo|le[id]\w*apparat\w*|{_OPENING}"},
    {"position": "position|pos|stroke|angle"},
)
_PLACE = re.compile(r" (?:at|of|before|behind|after|upstream|downstream|near) .*")
_BY_UNIT = {unit: kind for kind, units in OTHER_UNITS.items() for unit in units}
_BY_UNIT |= dict.fromkeys(WATTS, "power") | dict.fromkeys(HERTZ, "frequency")
_NO_READING = {"qi", "dt", "quality", "flag", "status", "nominal", "setpoint"}


def quantity(name: str, unit: str) -> str:
    """What a name and a unit say that a signal is, such as head or flow; or an empty text."""
    text = " ".join(words(name)) if name.strip() != "P" else ""  # a power as often as a pressure
    likely = "pressure" if unit in PRESSURE else "head" if unit in METRES else ""
    kind = _BY_UNIT.get(unit) or _named(_PLACE.sub("", text), likely) or _named(text, likely)
    servo = _named(re.sub(r"\b[hpfq] \d+\b", "", text))  # H1 is the name of a unit.
    if unit not in _BY_UNIT and (servo == "gate" or (servo == BLADES and unit not in PRESSURE)):
        kind = servo
    is_outlet = kind == "flow" and not re.search("flow|fluss", text)  # such as a pump's discharge
    if unit in PRESSURE and (is_outlet or kind in ("", "frequency", "gate", "position", "power")):
        kind = "pressure"
    if kind == "pressure" and "servo" in text:
        return "auxiliary's signal"
    is_rotor = (kind, unit) == ("speed", "pu")  # It turns with the grid.
    if is_rotor or (kind == "frequency" and _NO_READING.intersection(text.split())):
        return ""
    is_foreign = re.search("/|^[AKN]$", unknown_unit_in(name))  # such as [kg/s], or amperes
    return kind or ("head" if unit == "m" else "signal in another unit" if is_foreign else "")


def quantity_as_stated(name: str, unit: str) -> str:
    """The same for a column whose unit the user has stated, and which is thereby wanted."""
    return quantity(name, unit) or ("head" if unit in METRES else "gate")


def _named(text: str, likely: str = "") -> str:
    for group in _QUANTITIES:
        ends = {
            found.end(): kind
            for kind, pattern in group.items()
            for found in re.finditer(rf"\b(?:{pattern})\b", text)
        }
        if ends:
            return likely if likely in ends.values() else ends[max(ends)]
    return ""


def is_named_time(name: str) -> bool:
    """Whether a column's name says that it is a time."""
    found = words(name)
    is_unit = found in (["s"], ["ms"], ["minutes"], ["hours"])
    return is_unit or any(map(_TIME_WORDS.fullmatch, found))


def is_named_tag(name: str) -> bool:
    """Whether a column's name says that it tells signals apart, as ``TagName`` does."""
    found = words(name)
    return bool(found) and all(map(_TAG_WORDS.fullmatch, found))
