"""Holds the verdict's yearly cost against a dense grid of options, on six plants.

Usage: python -m benchmarks.verdict_grid [PLANT ...]

The grid shares the checks with the search, and nothing else. It has every governor on a ladder of
droops and gains, and under each the band rule and the filter with every setting and rating on
theirs. An option is skipped only if it costs more than the best so far even with cells that never
wear, or if a larger converter has missed the targets with the same settings.
"""

import itertools
import logging
import math
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import hydrobess
from cosim.scenario.signals import load_signals
from hydrobess.studies.common.progress import StudyProgress
from hydrobess.studies.size import pricing, workers
from hydrobess.studies.size.cache import Cache
from hydrobess.studies.size.conditions import operating_points
from hydrobess.studies.size.evaluation import Evaluation
from hydrobess.studies.size.governors import TEST_STEP_S, Governors
from hydrobess.studies.size.options import DROOP, ENERGY, INTEGRAL, POWER, PROPORTIONAL, Option
from hydrobess.studies.size.record import Record
from hydrobess.studies.size.request import Request
from hydrobess.studies.size.reserve_tests import Tests
from hydrobess.studies.size.runner import Runner
from hydrobess.studies.size.scopes import choose_scopes


def _plant(sizes: tuple[float, ...], governor: tuple[float, ...], **more: Any) -> dict[str, Any]:
    names = ("rated_power_mw", "rated_head_m", "rated_flow_m3_s", "length_m", "diameter_m")
    keys = dict(zip(names, sizes, strict=True)) | {"elements": 4} | more
    gains = dict(zip((DROOP, PROPORTIONAL, INTEGRAL), governor, strict=True))
    return {f"plant.{key}": value for key, value in keys.items()} | gains


SLOW = _plant((40, 60, 75, 500, 5.2), (0.04, 3, 1), wave_speed_m_s=800, wall_thickness_mm=20)
SLOW["robustness.gates"] = []
# All are invented. Each has a target for the capacity, in MW.
PLANTS = {
    "francis": ({"plant.elements": 4}, 30.0),
    "low-head": (
        _plant((35, 14, 280, 60, 10), (0.04, 1.5, 2.5), rated_speed_rpm=90, elements=1),
        3.6,
    ),
    "pelton": (
        _plant((60, 600, 11.5, 1000, 2), (0.05, 2, 1), turbine={"kind": "pelton"}, backlash=0.001),
        4.5,
    ),
    "power-droop": (
        _plant((80, 150, 60, 400, 4.5), (0.05, 2, 1.2)) | {"governor.droop_on": "power"},
        6.0,
    ),
    "slow": (SLOW | {"qualify.rules": "nordic-fcr-d-down"}, 6.0),
    "slow-up": (SLOW | {"qualify.rules": "nordic-fcr-d-up", "plant.initial_gate": 0.6}, 8.0),
}
# A price makes lost capacity dear, so that wear targets are not met by slower gains alone.
COMMON = {"grid.duration_s": 1500.0, "controllers": [], "costs.reserve_eur_per_mw_h": 50.0}
COMMON |= {"costs.calendar_life_years": 15.0, "costs.upkeep_eur_per_kw": 0.0}
BANDS = ((0.1, 0.9), (0.25, 0.9), (0.38, 0.9), (0.55, 0.9), (0.7, 0.9), (0.85, 0.9), (0.6, 0.7))
CUTOFFS_HZ = (5.0, *np.geomspace(0.6, 0.01, 14).round(4).tolist())
HOURS, POWER_STEP = (0.25, 0.5, 1.0), 1.05


def governors(evaluation: Evaluation) -> list[Option]:
    """For each droop and proportional gain, the least integral gain that passes alone.

    Where none does, every third of them, with a battery that covers the turbine's lag.
    """
    tests, own = evaluation.tests, evaluation.tests.scenario.governor
    droops = own.droop * np.geomspace(0.6, 1.7, 12) if tests.target_mw else [own.droop]
    rules, passing, others = Governors(tests), [], []
    for droop, gain in itertools.product(droops, (0.3, 0.8, 2.0, 4.0, 7.0, 11.0, 16.0)):
        keys = {DROOP: round(float(droop), 4), PROPORTIONAL: gain}
        ladder = np.geomspace(0.005, 0.5, 60) / droop
        options = [Option().having(keys | {INTEGRAL: round(float(v), 3)}) for v in ladder]
        if tests.target_mw and not rules.droops[0] <= droop <= rules.droops[1]:
            continue
        coarse = (i for i in range(0, 60, 4) if tests.passes(options[i], tests.loads, TEST_STEP_S))
        if (first := next(coarse, None)) is None:
            others += filter(rules.is_damped, options[8:36:9])
            continue
        fine = (
            o for o in options[max(first - 3, 0) :] if tests.passes(o, tests.loads, TEST_STEP_S)
        )
        passing += filter(rules.is_damped, [next(fine)])
    if not tests.target_mw:
        return [Option(), *passing * bool(tests.owed_mw(tests.selling))]
    return passing or [other.having({"service.reference": "droop"}) for other in others]


def kinds(evaluation: Evaluation) -> Iterator[Option]:
    """Each controller with each setting."""
    for rest, most in BANDS if evaluation.request.limits_wear else ():
        yield Option("band").having({"band.rest_share": rest, "band.most_share": most})
    if not evaluation.request.target_travel:
        for cutoff in CUTOFFS_HZ if evaluation.request.limits_wear else CUTOFFS_HZ[:1]:
            yield Option("lowpass").having(
                {"lowpass.cutoff_hz": cutoff, "lowpass.restore_charge": True}
            )


def best_of_grid(evaluation: Evaluation, ceiling_eur: float) -> tuple[float, Option | None, int]:
    """The least yearly cost below a ceiling, its option, and how many options were tried."""
    tests, best, tried = evaluation.tests, None, 0
    costs, ladder = tests.scenario.costs, governors(evaluation)
    for governor in (item for item in ladder if not item.get("service.reference")):
        run = evaluation.run(governor)
        if max(evaluation.wear(run).values()) <= 1 and evaluation.finding(governor, True).confirmed:
            return 0.0, governor, len(ladder)
    powers = tests.scenario.plant.rated_power_mw / POWER_STEP ** np.arange(190)
    for governor, kind, hours in itertools.product(ladder, kinds(evaluation), HOURS):
        for power in powers.tolist():
            least = pricing.prices(costs, pricing.Use(), power, 1e3 * hours * power)
            if least["yearly_cost_eur"] >= ceiling_eur:
                continue
            option = kind.having(governor.keys).having({POWER: power, ENERGY: 1e3 * hours * power})
            tried += 1
            if governor.get("service.reference") and not tests.passes(
                option, tests.loads, TEST_STEP_S
            ):
                break
            if (run := evaluation.run(option)) is None or max(evaluation.wear(run).values()) > 1:
                break
            prices = evaluation.prices(run)
            lasts = prices["cell_life_years"] >= pricing.shortest_life_years(costs)
            if not lasts or (kind.controller == "lowpass" and not evaluation.serves(run)):
                break
            if prices["yearly_cost_eur"] >= ceiling_eur or not evaluation.serves(run):
                continue
            if any(check.missed for check in evaluation.checks(option, True)):
                continue
            best, ceiling_eur = option, evaluation.finding(option, True).yearly_eur
    return ceiling_eur if best else math.inf, best, tried


def compare(name: str, targets: dict[str, float]) -> str:
    """A line with the verdict's yearly cost, and the grid's best up to a tenth above it."""
    scenario = hydrobess.load_scenario("ordinary-day", COMMON | PLANTS[name][0])
    verdict = hydrobess.size(scenario, **targets).summary["verdict"]
    cost = {"battery": verdict["battery"], None: {"yearly_cost_eur": 1e6}}.get(verdict["option"])
    line = f"{name}, {targets}: {verdict['option']}"
    if cost is None:
        return (
            f"{line}, which costs nothing"
            if not verdict["retuning"]
            else (f"{line}, giving up {max(verdict['retuning']['lost_capacity_mw'], 0):.2g} MW")
        )
    scenario, signals = load_signals(scenario)
    request, controllers = Request(**targets), {"band": "band", "lowpass": "lowpass"}
    loads = operating_points(scenario, signals, request.target_capacity_mw)[0]
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(workers.InlineWorkers(), Cache(Path(folder)), StudyProgress({}, False))
        record = Record(scenario, signals, controllers, runner)
        tests = Tests(scenario, controllers, loads, request.target_capacity_mw)
        evaluation = Evaluation(request, tests, record, choose_scopes(record))
        best, option, tried = best_of_grid(evaluation, 1.1 * cost["yearly_cost_eur"])
    line += f" at {cost['yearly_cost_eur']:.0f} euro a year. Of {tried} options of the grid, "
    if option is None:
        return f"{line}none holds below 1.1 times that."
    ratio = cost["yearly_cost_eur"] / best if best else math.inf
    return f"{line}the best costs {best:.0f}: ratio {ratio:.3f}, {option}"


def main(names: list[str]) -> None:
    """Print a line for each plant and target."""
    logging.getLogger("hydrobess").setLevel(logging.ERROR)
    workers.LocalWorkers = lambda _: workers.InlineWorkers()  # the records are short
    for name in names or PLANTS:
        reserve, travel = {"target_capacity_mw": PLANTS[name][1]}, {"target_travel": 0.4}
        for targets in (reserve, travel, {"target_rdi": 0.1}, reserve | travel):
            print(compare(name, targets), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
