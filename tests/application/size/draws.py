"""Draws plants and targets, and holds a study's recommendation against `run` and `qualify`."""

import tempfile
from pathlib import Path

import numpy as np

import hydrobess
from tests.mpc_controller.draws import draw_governor, draw_plant, spread

RULES = ("continental", "nordic-fcr-n", "nordic-fcr-d-up", "nordic-fcr-d-down")
KINDS = (
    ("target_travel",),
    ("target_rdi",),
    ("target_capacity_mw",),
    ("target_travel", "target_capacity_mw"),
    ("target_rdi", "target_capacity_mw"),
    ("target_rdi", "target_travel"),
)


def draw(seed, duration_s=300.0):
    """A stable plant on an ordinary grid, its targets, and looser ones."""
    random = np.random.default_rng(seed)
    while True:
        keys = draw_plant(random) | draw_governor(random)
        keys.setdefault("governor.proportional_gain", spread(random, 1, 5))
        keys.setdefault("governor.integral_gain_per_s", spread(random, 0.5, 4))
        keys["plant.initial_gate"] = random.uniform(0.4, 0.7)
        keys |= {"grid.duration_s": duration_s, "grid.seed": seed, "controllers": []}
        keys |= {"costs.reserve_eur_per_mw_h": 15.0} if random.random() < 0.6 else {}
        keys["qualify.rules"] = str(random.choice(RULES, p=[0.79, 0.07, 0.07, 0.07]))
        scenario = hydrobess.load_scenario("ordinary-day", keys)
        today = hydrobess.qualify(scenario).verdicts["none"]
        if not today.instability and hydrobess.run(scenario).summary["stable"]:
            break
    values = {
        "target_travel": random.uniform(0.25, 0.85),
        "target_rdi": spread(random, 0.05, 0.8),
        "target_capacity_mw": min(today.theoretical_mw * random.uniform(0.6, 1.15), 65.0),
    }
    targets = {key: float(values[key]) for key in KINDS[seed % len(KINDS)]}
    if scenario.plant.blades:  # A run-of-river plant has no damage to aim at.
        blades = {"target_blade_travel": float(random.spawn(1)[0].uniform(0.2, 0.8))}
        kept = {
            k: v for k, v in targets.items() if k != "target_rdi" or scenario.plant.has_penstock
        }
        targets = kept | blades
    factor = random.uniform(1.03, 1.15)
    looser = {k: v / factor if "capacity" in k else v * factor for k, v in targets.items()}
    return scenario, targets, looser


def yearly_cost(summary):
    """Of the verdict's option, with the income and energy that it gives up; None without one."""
    verdict = summary["verdict"]
    if verdict["option"] == "battery":
        return verdict["battery"]["yearly_cost_eur"]
    if verdict["option"] == "retune":
        lost, energy = verdict["retuning"], summary["without_battery"]["losses_eur_per_year"]
        gives_up = (
            "target_capacity_mw" not in summary["request"] and (lost["lost_share"] or 0) > 0.005
        )
        return energy + (lost["lost_income_eur_per_year"] or 0.0) * gives_up
    return 0.0 if verdict["option"] else None


def missed_targets(scenario, targets, file):
    """What a recommended.toml misses at its loads, by `run` and `qualify` alone."""
    recommended, missed = hydrobess.load_scenario(file), []
    name = (*recommended.controllers, "none")[0]
    for gate in (recommended.plant.initial_gate, *recommended.qualify.loads):
        load = {"plant.initial_gate": gate, "qualify.loads": []}
        today = hydrobess.run(scenario, load, controllers=[]).summary["runs"]["none"]
        run = hydrobess.run(file, load).summary["runs"][name]
        found = {
            "target_rdi": max(run["damage"]) / max(today["damage"]),
            "target_travel": run["gate_travel"] / today["gate_travel"],
        }
        if run.get("blade_travel", 0.0) > 1e-9:
            found["target_blade_travel"] = run["blade_travel"] / today["blade_travel"]
        missed += [(gate, k, v) for k, v in found.items() if v > targets.get(k, np.inf)]
        if "target_capacity_mw" in targets:
            capacity = hydrobess.qualify(file, load).capacity_mw(name)
            missed += [(gate, "capacity", capacity)] * (capacity < targets["target_capacity_mw"])
    return missed


def trial(seed, duration_s=300.0):
    """The verdict, its misses, and the yearly cost for the targets and for looser ones."""
    scenario, targets, looser = draw(seed, duration_s)
    with tempfile.TemporaryDirectory() as folder:
        summary = hydrobess.size(scenario, **targets, out=folder, workers=1).summary
        option, file = summary["verdict"]["option"], Path(folder, "recommended.toml")
        assert file.exists() == bool(option)
        missed = missed_targets(scenario, targets, file) if option else []
        easier = hydrobess.size(scenario, **looser, out=folder, workers=1).summary
    return option, missed, yearly_cost(summary), yearly_cost(easier)


def costs_more(cost, looser):
    """Whether looser targets cost over 5 % more, or get no option where the tighter did."""
    return cost is not None and (looser is None or looser > 1.05 * cost)
