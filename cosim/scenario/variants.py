"""Variants: a controller with settings of its own, under a label."""

from collections.abc import Iterator, Mapping
from typing import Any

from fmus.parameters import ParameterError, suggestion
from mpc_controller.controllers.loading import BUILT_IN

# The base case depends on none of these tables, so all variants can share it.
OWN_TABLES = ("battery", "mpc", "band", "lowpass", "sensors")
_KEYS = ("controller", "options", *OWN_TABLES)
_SHARED = ("mpc.nominal_gate", "lowpass.match_mpc")


def check_variant(label: str, variants: Mapping[str, Any]) -> None:
    """Refuse a label that could be a controller's name, and keys that no variant may have."""
    place, variant = f"variants.{label}", variants[label]
    if not isinstance(label, str) or not label.strip() or ":" in label or label in BUILT_IN:
        raise ParameterError(
            place, "needs another label: a text without a colon, and no built-in controller's name."
        )
    if not isinstance(variant, dict):
        raise ParameterError(place, 'must be a table, with a key such as controller = "mpc".')
    for key, _ in dotted(variant):
        if key in _SHARED or (table := key.partition(".")[0]) not in _KEYS:
            hint = "" if key in _SHARED else f" {suggestion(table, _KEYS)}"
            raise ParameterError(
                f"{place}.{key}",
                "is no key that a variant can change. What all runs share with the base case goes"
                f" outside [variants], or into a second study.{hint}",
            )
    controller = variant.get("controller")
    if not isinstance(controller, str | type) or controller in ("", "none", *variants):
        found = "is missing" if controller is None else f"is {controller!r}"
        raise ParameterError(
            f"{place}.controller",
            f'{found}. Name a controller, such as "mpc": neither a label nor none.',
        )
    for name in _KEYS[1:]:
        if not isinstance(variant.get(name, {}), dict):
            raise ParameterError(f"{place}.{name}", "must be a table of keys.")


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested tables, with its dotted key."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value
