"""Screening of the reserves that a plant can offer."""

from fmus.moved import forward

_TESTS = ("bench", "capacity", "continental", "hunting", "nordic", "products", "sines")

forward(__name__, {name: f"hydrobess.studies.reserves.{name}" for name in _TESTS})
