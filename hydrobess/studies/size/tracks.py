"""Lays out the designs that a request asks for, as one track for each setting to search."""

import itertools

from .designs import HEAD_LIMIT, POWER, SMALLEST_LIMIT_M, Design, rounded
from .fitting import Search, Track, single
from .levers import Lever, lever_of, peak_swing


def tracks_of(search: Search, label: str) -> list[Track]:
    """One controller's tracks: for each pair of ratings, and each variant of its other keys.

    Head limits that the user lists are the only setting that is searched. Under ``mpc.guard``,
    a controller with another lever gets a track for each of them.
    """
    sweep, request = search.sweep, search.request
    lever, battery = lever_of(sweep.controllers[label]), sweep.scenario.battery
    own = not request.has_target or request.lists_ratings
    powers = request.battery_mw or (battery.power_mw if own else None,)
    energies = request.battery_kwh or (battery.energy_kwh if own else None,)
    variants = ((),) if request.head_limits_m else lever.variants
    if request.head_limits_m and sweep.scenario.mpc.guard and lever.key != HEAD_LIMIT:
        limits = sorted(set(request.head_limits_m), reverse=True)
        variants = tuple(((HEAD_LIMIT, limit), ("mpc.guard", True)) for limit in limits)
    elif sweep.scenario.mpc.guard and lever.key == POWER and request.has_target:
        # With the penstock first, the head limit would set the battery.
        variants = tuple((("mpc.priority", "service"), *variant) for variant in variants)
    tracks = []
    for power, energy, variant in itertools.product(powers, energies, variants):
        design = Design(label, sweep.scenario.mpc.head_limit_m, power, energy)
        keys = variant + search.reserve.service
        if energy and not request.head_limits_m:
            keys += lever.rated
        tracks.append(_track(search, lever, design.having(dict(keys))))
    return tracks


def swept_designs(search: Search, track: Track, narrowed: bool) -> list[Design]:
    """The track's designs at its usual values. A named filter runs as the scenario has it."""
    lever = lever_of(search.sweep.controllers[track.start.controller])
    if narrowed and lever.key not in (HEAD_LIMIT, POWER):
        settings = tuple(item for item in track.start.settings if item not in lever.rated)
        return [track.start._replace(settings=settings)]
    values = search.request.head_limits_m if track.key == HEAD_LIMIT else ()
    usual = lever.rungs(search.sweep.base(search.scopes.whole).figures)
    values = values or tuple(value for value in track.rungs if value in usual) or track.rungs
    return [track.at(search, value) for value in values]


def _track(search: Search, lever: Lever, start: Design) -> Track:
    request, base = search.request, search.sweep.base(search.scopes.whole).figures
    idle = peak_swing(base) if lever.key == HEAD_LIMIT and not search.reserve.service else None
    refined, rungs = not request.lists_ratings, lever.rungs(base)
    if lever.key == POWER and start.power_mw:
        return Track(start, POWER, (start.power_mw,), refined=False)
    if request.head_limits_m and lever.key == HEAD_LIMIT:
        rungs = sorted(set(request.head_limits_m), reverse=True)
    elif request.head_limits_m and lever.key != POWER:
        return single(start)
    elif rungs:
        further = (rounded(factor * rungs[-1]) for factor in lever.beyond)
        rungs += [v for v in further if lever.key != HEAD_LIMIT or v >= SMALLEST_LIMIT_M]
    return Track(start, lever.key, tuple(rungs), idle, refined)
