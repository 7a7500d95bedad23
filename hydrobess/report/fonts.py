"""Finds fonts for the users' names in a figure, whatever their script."""

import contextlib
import dataclasses
import functools
import logging

from matplotlib import font_manager
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def legible(figure: Figure) -> Figure:
    """Give each text the installed fonts that it needs. A sign that none has becomes its code."""
    coded = set()
    for text in figure.findobj(Text):
        own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
        signs = dict.fromkeys(text.get_text().replace("\n", ""))
        families = {sign: _family(sign) for sign in signs if not own.get_char_index(ord(sign))}
        if found := dict.fromkeys(filter(None, families.values())):
            text.set_fontfamily([*text.get_fontfamily(), *found])
        if missing := "".join(sign for sign, family in families.items() if not family):
            _say_that_a_font_is_missing()
            text.set_text(_coded(text.get_text(), missing))
            coded.add(text)
    for axis in figure.findobj(Axis):  # it writes its labels anew as it is drawn
        if coded.intersection(labels := [tick.label1 for tick in axis.get_major_ticks()]):
            axis.set_ticklabels([label.get_text() for label in labels])
    return figure


def _coded(words: str, missing: str) -> str:
    """Codes are wide, so only the last three stay: labels tend to differ at their ends."""
    places = [place for place, sign in enumerate(words) if sign in missing]
    if len(places) > 3:
        words = f"{words[: places[0]]}…{words[places[-3] :]}"
    return "".join(ascii(sign)[1:-1] if sign in missing else sign for sign in words)


@functools.cache
def _family(sign: str) -> str | None:
    """That of the plainest font with this sign. Matplotlib's own list lacks newer fonts."""
    fonts = []
    for path in sorted(font_manager.findSystemFonts()) if sign.isprintable() else ():
        with contextlib.suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
            if (font := FT2Font(path)).get_char_index(ord(sign)):
                fonts.append(font_manager.ttfFontProperty(font))
    if not fonts:
        return None
    best = min(fonts, key=lambda item: (item.style != "normal", abs(int(item.weight) - 400)))
    # It is listed as a regular font, since Matplotlib warns of any other weight.
    entry = dataclasses.replace(best, name=f"{best.name} for hydrobess", weight=400)
    if entry not in font_manager.fontManager.ttflist:
        font_manager.fontManager.ttflist.append(entry)
    return entry.name


@functools.cache
def _say_that_a_font_is_missing() -> None:
    logging.getLogger("hydrobess").warning(
        "No installed font has all signs of a name, so the figures show their codes. Install one"
        " for that script, such as Noto Sans, or choose another name."
    )
