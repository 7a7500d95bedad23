"""Delimited text, streamed through Polars in blocks so that memory does not grow with the file."""

import re
from collections.abc import Iterator
from io import TextIOWrapper
from typing import IO

import polars as pl

from .. import limits
from ..record import Notes, Refusal
from .layout import COMMENT, find_layout, find_separator, is_comment, split
from .numbers import is_number
from .sources import Source
from .text import decode

_HEAD_BYTES = 1 << 18
_BLOCK_CHARACTERS = 1 << 23
_HEAD_LINES = 2000


class DelimitedText:
    """A text file whose layout has been found from its first lines."""

    def __init__(self, source: Source, notes: Notes) -> None:
        self._source, self._notes = source, notes
        with source.open() as stream:
            head = stream.read(_HEAD_BYTES)
        text, self.encoding = decode(head)
        if re.match(r"\s*<[?!a-zA-Z]", text):
            raise Refusal("the file is XML or a web page, not a table. Export it as CSV.")
        lines = text.split("\n")
        if len(head) == _HEAD_BYTES:
            lines.pop()
        if not lines:
            raise Refusal("the file has no line ends, so it is not a table. Export it as CSV.")
        self.separator = find_separator(lines)
        rows = [split(line, self.separator) for line in lines[:_HEAD_LINES]]
        self.layout = find_layout(rows, self.separator, lines)
        row = rows[self.layout.first_row]
        self._ends_in_number = len(row) > 2 and is_number(row[-1])
        body = "\n".join(lines[self.layout.first_row :]).rstrip("\n") + "\n"
        self.sample = self._parse(body.encode(), list(range(len(self.layout.names))))
        self.estimated_rows = len(self.sample) * source.size // len(head)

    def batches(self, positions: list[int]) -> Iterator[pl.DataFrame]:
        """The cells of some columns as text, block by block."""
        size, block = 0, ""
        with self._source.open() as stream, TextIOWrapper(stream, self.encoding, "replace") as text:
            for following in self._blocks(text):
                size += len(following)
                limits.check_record(size)
                yield self._parse(following.encode(), positions)
                block = block[-4000:] + following[-4000:]
        if not block.endswith("\n"):
            self._check_last_line(block.split("\n")[-30:], positions)

    def _blocks(self, text: IO[str]) -> Iterator[str]:
        for _ in range(self.layout.first_row):
            text.readline()
        while block := text.read(_BLOCK_CHARACTERS):
            rest = text.readline(limits.MAX_LINE_BYTES)
            if len(rest) == limits.MAX_LINE_BYTES:
                raise Refusal(
                    f"a line is longer than the limit of {limits.MAX_LINE_BYTES / 1e6:g} MB. "
                    "Check that the file is a table throughout."
                )
            yield block + rest

    def _parse(self, block: bytes, positions: list[int]) -> pl.DataFrame:
        separator = self.separator or "\x1f"
        if separator == " ":
            block, separator = re.sub(rb"(?m)^[ \t]+", b"", block), "\t"
            block = re.sub(rb"[ \t]+", b"\t", block)
        if b"#" in block or (b"/" in block and re.search(b"//", block)):  # the fastest searches
            block = re.sub(rf'(?m)^ *"?({COMMENT}).*\n?'.encode(), b"", block)
        if b'"' in block:
            block = _tame_quotes(block, separator.encode())
        # One spare column shows rows with too many cells, whose values may have slipped.
        # Where blanks separate, so may those of a row with too few.
        spare, last = str(len(self.layout.names)), str(self.layout.width - 1)
        shows_holes = self.separator == " " and self._ends_in_number
        header = separator.join(map(str, range(int(spare) + 1))).encode() + b"\n"
        try:
            cells = pl.read_csv(
                header + block,
                separator=separator,
                columns=list({*map(str, positions), spare, *[last] * shows_holes}),
                infer_schema=False,
                truncate_ragged_lines=True,
            )
        except pl.exceptions.PolarsError:
            raise Refusal("the file's quotation marks do not pair up. Export it again.") from None
        slipped = cells[spare].str.contains(r"^\s*-?\d").fill_null(False)
        if shows_holes:
            slipped |= cells[last].is_null() & cells[str(positions[0])].is_not_null()
        if slipped.any():
            cells = cells.select(pl.when(slipped).then(pl.lit("?")).otherwise(pl.all()).name.keep())
        return cells.select(map(str, positions))

    def _check_last_line(self, lines: list[str], positions: list[int]) -> None:
        """Refuse a last line that has no line end and is visibly cut short."""
        *earlier, last = (split(line, self.separator) for line in lines)
        earlier = [row for row in earlier[1:] if len(row) == len(self.layout.names)]
        if not earlier or is_comment(lines[-1]) or not any(last):
            return
        shapes = {_shape(row[0]) for row in earlier}
        if not any(shape.startswith(_shape(last[0])) for shape in shapes):
            return  # a footer
        if len(last) > 1 and not re.match(r"[-+\d.]|$", last[1]) and is_number(earlier[-1][1]):
            return
        cut = len(last) <= max(positions)
        if not cut and len(last) - 1 in positions and len(earlier) >= 10:
            endings = [row[len(last) - 1] for row in earlier]
            decimals = {_decimals(cell) for cell in endings}
            if _decimals(last[-1]) < min(decimals) and re.fullmatch(r"[-\d.,]*", last[-1]):
                cut = len(decimals) == 1 or not last[-1][-1:].isdigit() or _leaps(endings, last[-1])
                self._notes.warn(f"The last line, {lines[-1]}, may have lost digits.")
        if cut:
            raise Refusal(
                f"the file is truncated: it ends inside the line {lines[-1][:80]!r}. "
                "Fetch it again, or complete or delete that line."
            )


def _tame_quotes(block: bytes, separator: bytes) -> bytes:
    """Remove spaces around quoted cells, and lone quotes that would swallow the next rows."""
    if separator + b' "' in block:
        block = block.replace(separator + b' "', separator + b'"')
    block = block.replace(b'" \n', b'"\n')
    lines = block.split(b"\n")
    odd = [index for index, line in enumerate(lines) if line.count(b'"') % 2]
    while odd:
        index = odd.pop()
        if odd and odd[-1] == index - 1 and not lines[index][:1].isdigit():
            odd.pop()  # a line break inside a quoted text
        else:
            lines[index] = lines[index].replace(b'"', b"")
    return b"\n".join(lines)


def _leaps(earlier: list[str], last: str) -> bool:
    """Whether the last number is much further from the one before than any other is."""
    cells = pl.Series([*earlier, last]).str.replace(",", ".", literal=True)
    steps = cells.cast(pl.Float64, strict=False).diff().abs().fill_null(0).to_numpy()
    return bool(steps[-1] > 2 * steps[:-1].max())


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)


def _decimals(cell: str) -> int:
    """The length of a number's decimal mark and the digits after it."""
    fraction = re.search(r"[.,]\d*$", cell)
    return len(fraction[0]) if fraction else 0
