"""A whole sizing study, from a scenario to its results."""

import logging
import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.scenario.loading import Overrides, load_scenario
from cosim.scenario.schema import Scenario
from hydrobess.results.folder import SIZING, check_folder
from mpc_controller.controllers.importing import importing_once

from .request import Request
from .workers import open_workers

if TYPE_CHECKING:
    from hydrobess.studies.common.choices import Controllers

    from .results import Sizing


@importing_once()
def size(
    scenario: str | os.PathLike[str] | Scenario = "paper",
    overrides: Overrides = (),
    *,
    controllers: "Controllers" = None,
    head_limits_m: Sequence[float] = (),
    battery_mw: Sequence[float] = (),
    battery_kwh: Sequence[float] = (),
    target_rdi: float | None = None,
    target_life_years: float | None = None,
    target_travel: float | None = None,
    target_capacity_mw: float | None = None,
    target_blade_travel: float | None = None,
    service_tolerance: float = 0.01,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> "Sizing":
    """Compare no battery, other governor gains and a battery under each controller.

    ``controllers`` narrows the study to those, and ``head_limits_m`` alone to ``mpc``.
    With ``out`` the result folder is written, and finished cases are kept in it for a restart.
    """
    values: Any = (head_limits_m, battery_mw, battery_kwh, target_rdi, target_life_years)
    values += (service_tolerance, target_travel, target_capacity_mw, target_blade_travel)
    request = Request(*values)
    scenario = load_scenario(scenario, overrides)
    scenario.refuse_closed_loop("sizing compares all options on one frequency, piece by piece")
    if out is not None:
        check_folder(out, SIZING)
    with tempfile.TemporaryDirectory() as spare, open_workers(workers, scheduler) as pool:
        # These are slow to import, and the workers start meanwhile.
        from .findings import findings
        from .results import Sizing

        cache = Path(out or spare) / "cache"
        sizing = Sizing(*findings(scenario, controllers, request, pool, cache, progress))
    for warning in sizing.warnings:
        logging.getLogger("hydrobess").warning("%s", warning)
    if out is not None:
        sizing.save(out)
    return sizing
