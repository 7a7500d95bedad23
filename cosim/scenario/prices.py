"""The scenario's tables of reserve prices, one for each product."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from cosim.inputs.record import ReadOptions
from fmus.parameters import ParameterError, declarations, parameter, suggestion

from .qualification import CONTINENTAL, RULES

HIGHEST_EUR_PER_MW_H = 1e5
# These would change prices as if they were a sensor's readings.
_FOR_SIGNALS = ("spikes", "gaps", "clean", "full_opening")


@dataclass(frozen=True)
class Price(ReadOptions):
    """What a product earns. PRODUCT is a name of `qualify.rules`."""

    eur_per_mw_h: float | None = parameter(
        None, "EUR/(MW h)", "One price for every hour.", minimum=0.0, maximum=HIGHEST_EUR_PER_MW_H
    )
    file: str | None = parameter(None, "", "In its place: the operator's file of prices.")
    block_h: float | None = parameter(
        None,
        "h",
        "Hours that one price in the file pays for; 1 for a price per MW and hour.",
        above=0.0,
        maximum=8784.0,
    )
    max_mw: float | None = parameter(
        None, "MW", "The most that the market takes from this unit.", minimum=0.0, maximum=1e5
    )

    def check(self) -> None:
        if self.file is not None and self.eur_per_mw_h is not None:
            raise ParameterError("file", "conflicts with eur_per_mw_h. Remove one of the two.")
        for name in (*(item.name for item in declarations(ReadOptions)), "block_h"):
            if getattr(self, name) is not None and name in _FOR_SIGNALS:
                raise ParameterError(name, "does not apply to prices. Remove it.")
            if getattr(self, name) is not None and self.file is None:
                raise ParameterError(name, "says how to read a file. Name the file, or remove it.")


def prices_of(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Price]:
    """The checked tables, in the order of the products."""
    for product in tables:
        if product not in RULES:
            problem = f"is no product. {suggestion(product, RULES)}"
            raise ParameterError(f"{prefix}prices.{product}", problem)
        if not isinstance(tables[product], Mapping):
            problem = f"must be a table. Write [costs.prices.{product}] with eur_per_mw_h or file."
            raise ParameterError(f"{prefix}prices.{product}", problem)
    if CONTINENTAL in tables and len(tables) > 1:
        raise ParameterError(
            f"{prefix}prices",
            "mixes continental FCR with a Nordic product, and a plant sells in one grid. Remove"
            " one of them. costs.reserve_eur_per_mw_h counts for the product of qualify.rules.",
        )
    known = (product for product in RULES if product in tables)
    return {k: Price.from_table(tables[k], f"{prefix}prices.{k}") for k in known}
