"""A name in any script is drawn with a font that has it, or else as its codes."""

import io
import json
import logging

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from matplotlib import font_manager
from matplotlib.figure import Figure

import hydrobess
from hydrobess.report import fonts
from hydrobess.report.plots import drawing
from hydrobess.report.qualify_figures import plot

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def _one_font_with_one_sign(tmp_path, monkeypatch):
    builder, (empty, pen) = FontBuilder(1000), (TTGlyphPen(None) for _ in range(2))
    pen.moveTo((0, 0)), pen.lineTo((400, 700)), pen.lineTo((800, 0)), pen.closePath()
    builder.setupGlyphOrder([".notdef", "water"])
    builder.setupCharacterMap({ord("水"): "water"})
    builder.setupGlyf({".notdef": empty.glyph(), "water": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (900, 0), "water": (900, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Water", "styleName": "Regular"})
    builder.setupOS2(usWeightClass=500)
    builder.setupPost()
    builder.save(tmp_path / "water.ttf")
    (tmp_path / "broken.ttf").write_text("no font")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [*map(str, tmp_path.iterdir())])
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    yield
    fonts._family.cache_clear()
    fonts._say_that_a_font_is_missing.cache_clear()


def test_the_title_of_a_screening(caplog):
    keys = {"name": "Ölfusá 水电 白鹤滩电站", "controllers": [], "qualify.hold_s": 30}
    figure = plot(hydrobess.qualify("paper", keys))
    figure.savefig(io.BytesIO())
    assert figure.get_suptitle().startswith("Ölfusá 水…\\u6ee9\\u7535\\u7ad9: ")
    assert figure.texts[0].get_fontfamily()[-1].startswith("Water")
    (said,) = [item.message for item in caplog.records if item.levelno >= logging.WARNING]
    assert said.startswith("No installed font")


def test_two_labels_stay_apart_and_the_browser_gets_them_whole():
    pictures = []
    for label in ("方案甲", "方案乙"):
        with drawing(pictures, "", "", "", "x", "y", zoomable=True) as axes:
            axes.plot([0, 1], label=label)
            axes.set_yticks([0, 1], ["水", "电 " * 8 + label])
    assert pictures[0].png != pictures[1].png
    assert json.loads(pictures[0].lines)["lines"][0]["label"] == "方案甲"


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text(max_size=8))
def test_no_text_makes_matplotlib_warn(name):
    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, name, parse_math=False)
    fonts.legible(figure).savefig(io.BytesIO())
