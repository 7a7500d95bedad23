"""Bytes to text, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import logging
import re
from pathlib import Path

from .. import limits
from ..record import FilePath, Refusal
from .sources import blame

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gbk", "cp949", "cp950"]
_HEADER_WORDS = re.compile(
    "时间|时刻|频率|压力|時間|時刻|周波数|圧力|壓力|頻率|시간|주파수|[Вв]ремя|[Чч]астота"
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: FilePath) -> str:
    """The text of a small file, without a byte-order mark and with plain line ends."""
    with blame(path):
        if not Path(path).exists():
            raise Refusal("there is no such file. Check the path.")
        with Path(path).open("rb") as file:
            data = file.read(limits.MAX_TEXT_BYTES + 1)
        limits.check_size(len(data), limits.MAX_TEXT_BYTES, "Check the path.")
        text, encoding = decode(data)
    if not encoding.startswith("utf"):
        warning = "%s is not UTF-8 and is read as %s, which may garble names. Save it as UTF-8."
        logging.getLogger("hydrobess").warning(warning, path, encoding)
    return text


def decode(data: bytes) -> tuple[str, str]:
    """The text and the encoding of a file's first bytes, which may end inside a character."""
    encoding = _encoding(data)
    text = codecs.getincrementaldecoder(encoding)("replace").decode(data)
    if not text.strip():
        raise Refusal("the file is empty. Save or export it again.")
    if len(_CONTROL.findall(text)) > 0.01 * len(text):
        raise Refusal("the file is binary, not text. Check the path, or export it as text.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[::2].count(0), data[1::2].count(0)
    if max(even, odd) > 0.4 * len(data) and min(even, odd) < 0.05 * len(data):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    for page in _CODE_PAGES:  # A header is too short for statistics, but has telling words.
        if _HEADER_WORDS.search(data[:4000].decode(page, "replace")):
            return page
    # Statistics cannot tell code pages apart by a few lone accents, and those are mostly Western.
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    from charset_normalizer import from_bytes

    words = b"\n".join(line for line in data.splitlines() if not line.isascii())
    best = from_bytes(words[:20_000], cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
