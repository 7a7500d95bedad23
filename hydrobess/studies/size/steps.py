"""The order of a study's steps, and the work that each is expected to take."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

from fmus.errors import SimulationError
from hydrobess.studies.common.cases import BASE
from mpc_controller.schedule import LONG_STEPS_S, PLANT_STEP_S

from . import scopes
from .candidates import Candidate
from .designs import DEFAULT_RUNGS, Request
from .fitting import Search, Track
from .levers import effort_of, lever_of
from .retuning import LONGEST_WHOLE_S, retuned_for_targets, retuned_freely
from .sampling import sample_size
from .search import Choice, bend, cheapest, fitted, tried_as_given
from .sweep import Outcome, Trial
from .tracks import swept_designs, tracks_of


class Found(NamedTuple):
    """The swept designs, the batteries that met the targets, the choice, and the other gains."""

    swept: list[Outcome]
    candidates: list[Candidate]
    choice: Choice
    retuned: Outcome | None


def take_steps(
    search: Search, narrowed: bool, gates: list[float] | None, penstock_limited: bool
) -> Found:
    """Sweep, search and retune. ``gates`` are the openings in use; None without a governor."""
    sweep, request = search.sweep, search.request
    base = sweep.base(search.scopes.whole)
    tracks = [track for label in sweep.controllers for track in tracks_of(search, label)]
    gates = None if narrowed else gates
    sweep.progress.begin("designs")
    swept = []
    if narrowed or request.lists_ratings or not request.has_target:
        swept = _swept(search, tracks, narrowed)
    if not request.has_target:
        measure = "rdi" if penstock_limited or narrowed else "travel_ratio"
        retuned = retuned_freely(search, gates, measure) if gates else None
        return Found(swept, [], bend(search, swept, measure), retuned)
    if search.excess(base) <= 1 and not search.reserve.service:
        return Found(swept, [], Choice("not-needed", base), None)
    candidates = fitted(search, tracks)
    swept = swept or tried_as_given(search)
    retuned = retuned_for_targets(search, gates) if gates else None
    return Found(swept, candidates, cheapest(search, candidates), retuned)


def _swept(search: Search, tracks: list[Track], narrowed: bool) -> list[Outcome]:
    sweep, scope = search.sweep, search.scopes.search
    if search.request.head_limits_m and not search.scopes.thorough.sampled:
        scope = search.scopes.whole
    designs = [design for track in tracks for design in swept_designs(search, track, narrowed)]
    designs = list(dict.fromkeys(designs))
    swept = sweep.finished(designs, scope)
    if designs and not swept:
        reason = sweep.failures[Trial(designs[0], scope)]
        raise SimulationError(f"Every design failed. {designs[0]}: {reason}")
    return swept


def expected_work(
    duration_s: float,
    controllers: Mapping[str, str | type],
    request: Request,
    narrowed: bool,
    guard: bool = False,
) -> dict[str, float]:
    """By step, for the progress bar. The numbers of runs are those of a usual search."""
    effort = functools.partial(effort_of, guard=guard)
    step = PLANT_STEP_S if duration_s <= scopes.EXACT_SEARCH_S else LONG_STEPS_S[0]
    last = PLANT_STEP_S if duration_s <= scopes.EXACT_ANSWER_S else step
    seen = min(duration_s, 4 / 3 * sample_size(duration_s) * scopes.PERIOD_S)
    swept = narrowed or not request.has_target
    runs = (len(request.head_limits_m) or DEFAULT_RUNGS) * swept + 4 * request.has_target
    runs *= (len(request.battery_mw) or 1) * (len(request.battery_kwh) or 1)
    efforts = [effort(item, step) * len(lever_of(item).variants) for item in controllers.values()]
    # On a long record this one mostly wins, and its whole run is most of the work.
    likely, retunes = controllers.get("mpc-wear", next(iter(controllers.values()))), not narrowed
    thorough = request.has_target and scopes.WHOLE_SEARCH_S < duration_s <= scopes.THOROUGH_S
    whole_s = duration_s * (1 + 2 * thorough)
    return {
        "the plant alone": duration_s * effort(BASE, last),
        "designs": seen * runs * sum(efforts),
        "retuning": seen * 25 * effort(BASE, step) * retunes,
        "the retuned governor on the whole record": (
            whole_s
            * effort(BASE, last)
            * (retunes and request.has_target and duration_s <= LONGEST_WHOLE_S)
        ),
        "other conditions": seen * 12 * effort(likely, step) * request.has_target,
        "the whole record": whole_s * effort(likely, last, last != PLANT_STEP_S),
        "the last checks": (
            seen * effort(likely, PLANT_STEP_S) * (last != PLANT_STEP_S)
            + duration_s * thorough * (len(controllers) - 1) * effort(likely, last)
        ),
    }
