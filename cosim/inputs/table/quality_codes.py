"""Quality and status columns: which values they speak of, and which of their codes are bad."""

import re
from collections import Counter

from ..record import Notes
from ..units import plain, words
from .columns import listed

_QUALITY = re.compile(
    r"qi|qc|qf|qds|qstatus|qflag|opc|qual|qlty|.*qualit.*|güte|calidad|qualidade|kvalit.*|laatu"
    r"|kwaliteit|jakość|kalite|качество|достоверность|.*质量.*|品質|품질"
)
_ONE_IS_GOOD = re.compile(r"(is)?(valid|good|ok)|validity|validité|valide|gültig|válido")
_ZERO_IS_GOOD = re.compile(r"qi|(is)?(bad|invalid)|questionable|suspect|ungültig")
# These may be about the meter, or about the plant.
_STATUS = re.compile(
    r".*status.*|stat|sts|state|flags?|err|error|fehler|zustand|statut|état|estado|stato|tila"
    r"|статус|状态"
)
_FILLER = re.compile(
    r"data|value|code|word|bits?|is|meter|sensor|signal|measurement|ua|da|id|pmu|comm|tag|point"
)

_GOOD = re.compile(
    r"(good|достоверн|хорош|正常|良好|有效).*|g|i\.o\.|no[ _]?error"
    r"|(ok|okay|valid[eao]?|normale?|gut|gültig|bon|bonne|buen[oa]|buon[oa]|bom|boa|válid[oa]"
    r"|hyvä|goed|dobr[ay]|god|bra|iyi|норма|好|actual|measured|healthy)(\b.*|_.*)"
)
_BAD = re.compile(
    r"(bad|invalid|inválid|uncertain|questionable|suspect|doubtful|not[ _]|no[ _]?data|error"
    r"|schlecht|ungültig|unsicher|gestört|störung|fehler|mauvais|douteu|incertain|cattiv|dålig"
    r"|dårlig|osäker|usikker|ugyldig|ogiltig|unhealthy|huono|slecht|kötü|плох|недостоверн|ошибк|坏|异常|異常|无效|不良).*"
    r"|.*(fail|fault|time[ _]?out|timed out|offline|out of serv|comm[ _]).*"
    r"|stale|nok|n\.i\.o\.|err|mal[oa]|ruim|zł[ay]|b|u|\?"
)
_DOUBT = re.compile(r"stale|fail|(?<!de)fault|overrid|clamp|substitut|manual|frozen|no[ _]?data")
_OPC_GOOD = range(192, 256)  # OPC DA: the two highest bits of the byte are set
_OPC_OVERRIDDEN = range(216, 220)  # good, but set by hand
_OPC_FAULTS = (*range(4, 32, 4), *range(64, 96, 4))
_OPC_UA_DOUBTFUL = 1 << 30  # OPC UA: either of the two highest bits of 32
_MOST_BAD_STATUS = 0.25  # A status that is set for longer is taken as a state of the plant.


def is_named(name: str) -> bool:
    """Whether a column's name says that it holds a quality or a status."""
    return _has(name, _QUALITY, _ONE_IS_GOOD, _ZERO_IS_GOOD, _STATUS)


def subject(name: str) -> set[str]:
    """The words of such a name that say whose quality it is: ``p1_quality`` has p and 1."""
    return {word for word in words(name) if not is_named(word) and not _FILLER.fullmatch(word)}


def speaks_of(
    names: tuple[str, ...], position: int, marks: list[int], values: list[int]
) -> list[int]:
    """The value columns that a quality column is about. ``marks`` holds all quality columns."""
    own = subject(names[position])
    if named := [at for at in values if own and _starts_words(own, words(names[at]))]:
        return [min(named, key=lambda at: len(names[at]))] if len(marks) > 1 else named
    if own and not _has(names[position], _QUALITY) and not all(map(str.isdigit, own)):
        return []  # such as breaker_status
    if any(min(marks) < at < max(marks) for at in values):  # Each stands beside its value.
        if min(marks) < min(values):
            return [at for at in values if at > position][:1]
        return [at for at in values if at < position][-1:]
    return values


def is_quality(rows: Counter[str]) -> bool:
    """Whether a column's texts, given with their numbers of rows, are verdicts under any name.

    Remarks such as "line fault" are none: they mark the very rows that matter.
    """
    verdicts = {text: _by_word(text) for text in rows}
    known = sum(rows[text] for text, verdict in verdicts.items() if verdict is not None)
    is_plain = any(verdicts.values()) or "bad" in map(plain, rows)
    return is_opc(list(rows)) or (is_plain and 2 * known > rows.total() - rows[""])


def is_opc(codes: list[str]) -> bool:
    """Whether numbers are OPC's quality bytes: 192 among a few others that go in fours."""
    numbers = {_number(code) for code in codes if code}
    return 192 in numbers and numbers <= {0, *_OPC_FAULTS, 192, 216}


def bad_codes(name: str, rows: Counter[str], stated: str | None, notes: Notes) -> list[str]:
    """The texts of a quality column that mark bad values. Any guess gets a warning."""
    if stated:
        good = {"", *map(plain, stated.split(","))}
        return [] if "any" in good else [text for text in rows if plain(text) not in good]
    has_opc = any(_number(text) in _OPC_GOOD for text in rows)
    verdicts = {text: _verdict(name, text, has_opc) for text in rows}
    if "0" in rows and any(abs(_number(text) or 0) >= _OPC_UA_DOUBTFUL for text in rows):
        verdicts["0"] = True
    if unknown := [text for text, verdict in verdicts.items() if verdict is None]:
        usual = rows.most_common(1)[0][0]
        others = [text for text in unknown if text not in (usual, "")]
        is_rare = sum(rows[text] for text in others) <= _MOST_BAD_STATUS * rows.total()
        # Beside a usual code of no known meaning, or none at all, the rare ones mark faults.
        is_unset = bool(re.fullmatch("(0x)?0*", usual))
        drops = usual in unknown and not has_opc and is_rare and (_has(name, _QUALITY) or is_unset)
        if drops:
            verdicts |= dict.fromkeys(others, False)
        if "" in unknown and any(verdicts.values()):
            notes.warn(f"Column {name} is empty in {rows['']} rows, which are used as good.")
        is_suspect = _has(name, _QUALITY) and _number(usual) in _OPC_FAULTS
        if others or (usual in unknown and usual and (has_opc or is_suspect)):
            drops &= bool(others)
            doubted = others if drops else [text for text in unknown if text]
            notes.warn(
                f"Column {name} has codes that may not be good. The rows marked {listed(doubted)} "
                f"are {'dropped' if drops else 'used'}. Name the good codes with --good-quality."
            )
    return [text for text, verdict in verdicts.items() if verdict is False]


def _starts_words(starts: set[str], others: list[str]) -> bool:
    """Whether each is one of the other words, or the start of one, as freq is of frequency."""
    return all(any(w == s or (len(s) > 2 and w.startswith(s)) for w in others) for s in starts)


def _verdict(name: str, text: str, has_opc: bool) -> bool | None:
    """Whether a code means good, or None where no convention says."""
    number = _number(text)
    if number is None:
        return _by_word(text)
    if not -_OPC_UA_DOUBTFUL < number < _OPC_UA_DOUBTFUL:
        return False
    if has_opc:
        return None if number % 256 in _OPC_OVERRIDDEN else number % 256 in _OPC_GOOD
    if _has(name, _ZERO_IS_GOOD):
        return number == 0
    return bool(number) if _has(name, _ONE_IS_GOOD) and number in (0, 1) else None


def _by_word(text: str) -> bool | None:
    if _GOOD.fullmatch(text := plain(text)):
        return None if _DOUBT.search(text) else True  # as in Good_LocalOverride
    return False if _BAD.fullmatch(text) else None


def _number(text: str) -> int | None:
    text = plain(text)
    if re.fullmatch(r"-?\d{1,20}|0x[\da-f]{1,16}", text):
        return int(text, 16 if "x" in text else 10)
    if text in ("true", "yes", "y", "wahr", "ja", "oui", "vrai", "sí"):
        return 1
    return 0 if text in ("false", "no", "n", "falsch", "nein", "non", "faux") else None


def _has(name: str, *patterns: re.Pattern[str]) -> bool:
    return any(pattern.fullmatch(word) for word in words(name) for pattern in patterns)
