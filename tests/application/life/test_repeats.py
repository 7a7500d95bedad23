"""Lives, against stored series that are laid end to end and counted by the rainflow package."""

import numpy as np
import pytest
import rainflow

import hydrobess
from hydrobess.report.formats import percent
from hydrobess.report.run_words import answer
from hydrobess.studies.size import workers

YEAR_S = 365.25 * 86400
SHORT = {"duration_s": 25, "robustness.gates": [], "retuning.allowed": False}
# Its elements have far less inertia than those below, so the joint's head is not their mean.
THIN_ABOVE = {
    "plant.sections": [
        {"length_m": 700, "diameter_m": 6, "wall_thickness_mm": 20},
        {"length_m": 400, "diameter_m": 3.5},
    ],
    "plant.pipe_damping": 0.02,
    "governor.proportional_gain": 2,
    "governor.integral_gain_per_s": 1,
}


def one_more(series, weigh):
    """What a third repeat of the series adds to two."""
    twice, thrice = (
        sum(count * weigh(size) for size, count in rainflow.count_cycles(np.tile(series, times)))
        for times in (2, 3)
    )
    return thrice - twice


def steel(diameter_m=5, wall_mm=50):
    """The damage of a cycle of head on the default S-N curve."""

    def weigh(size):
        ratio = size * 9.81 * diameter_m / (2 * wall_mm) / 23
        return ratio ** (3 if ratio > 1 else 5) / 2e7

    return weigh


def close_to(value, rel=1e-6):
    return pytest.approx(value, rel=rel, abs=0)


def alone(keys, scenario="paper"):
    return hydrobess.run(scenario, keys, controllers=[], engine="direct")


@pytest.mark.parametrize("name", ["none", "mpc"])
def test_a_life_counts_one_more_repeat_at_the_turbines_inlet(paper, name):
    damage = one_more(paper.series[name]["inlet_head_m"], steel())
    run, life = paper.summary["runs"][name], paper.summary["life"]["runs"][name]
    assert run["damage_per_repeat"] == close_to(damage)
    assert run["life_years"] == close_to(40 / YEAR_S / damage)
    assert life["damage_per_year"]["regulation"] == close_to(damage * YEAR_S / 40)
    assert run["life_place"] == life["place"] == "the turbine's inlet"
    assert life["element"] == 20


def test_the_damage_stays_that_of_the_middle_in_a_record_that_runs_once(paper):
    cycles = rainflow.count_cycles(paper.series["none"]["head_20_m"])
    damage = paper.summary["runs"]["none"]["damage"]
    assert len(damage) == 20
    assert damage[-1] == close_to(sum(count * steel()(size) for size, count in cycles))


def test_the_report_names_the_place(paper, tmp_path):
    assert "years at the turbine&#39;s inlet." in paper.save(tmp_path).read_text("utf-8")


def test_a_thin_upper_section_is_worst_at_its_lower_end():
    """On a fine mesh, the section's own last two middles point to the head at its end."""
    fine = alone(THIN_ABOVE | {"plant.elements": 55})
    assert fine.summary["element_positions_m"][34] == pytest.approx(690)
    heads = 1.5 * fine.series["none"]["head_35_m"] - 0.5 * fine.series["none"]["head_34_m"]
    run, life = fine.summary["runs"]["none"], fine.summary["life"]
    assert run["damage_per_repeat"] == close_to(one_more(heads, steel(6, 20)), 0.01)
    assert run["life_place"] == life["place"] == "the lower end of section 1"
    assert life["element"] == 35


@pytest.mark.parametrize("scenario", ["paper", "high-head", "two-units"])
def test_a_life_hardly_depends_on_the_number_of_elements(scenario):
    coarse, fine = (alone({"plant.elements": n}, scenario).summary["runs"]["none"] for n in (8, 32))
    assert max(fine["damage"]) > 1.1 * max(coarse["damage"])
    assert coarse["life_years"] == close_to(fine["life_years"], 0.02)


def test_each_stretch_between_gaps_closes_on_itself(tmp_path):
    times = np.arange(0, 20.01, 0.5)
    falling, rising = (50 + change * (times > 5) for change in (-0.1, 0.05))
    table = np.column_stack([[*times, *times + 1000], [*falling, *rising]])
    np.savetxt(tmp_path / "f.csv", table, delimiter=",", header="time_s,frequency_hz", comments="")
    results = alone({"frequency.file": str(tmp_path / "f.csv")})
    series, (restart,) = results.series["none"], results.summary["restarts_s"]
    parts = (part for _, part in series["inlet_head_m"].groupby(series["time_s"] >= restart))
    damage = sum(one_more(part, steel()) for part in parts)
    assert results.summary["runs"]["none"]["damage_per_repeat"] == close_to(damage)
    assert one_more(series["inlet_head_m"], steel()) > 1.1 * damage


@pytest.fixture
def sized(monkeypatch):
    """A sizing of one battery, whose cells last only as its cycles allow, and a run of it."""
    monkeypatch.setattr(workers, "LocalWorkers", lambda _: workers.InlineWorkers())
    keys = SHORT | {"battery.power_mw": 10, "battery.energy_kwh": 2500, "mpc.head_limit_m": 22}
    keys |= {"battery.full_cycles": 1, "costs.shortest_cell_life_years": 0.1}
    sizing = hydrobess.size("paper", keys, controllers="mpc", head_limits_m=[22])
    return sizing.summary, hydrobess.run("paper", keys, controllers="mpc", engine="direct")


def test_sizing_has_the_lives_of_a_run(sized):
    summary, results = sized
    design, runs = summary["recommendation"]["design"], results.summary["runs"]
    before, after = (
        25 / YEAR_S / one_more(results.series[name]["inlet_head_m"], steel()) for name in runs
    )
    assert [summary["base"]["life_years"], design["life_years"]] == close_to([before, after])
    assert design["life_extension"] == close_to(after / before)
    given = summary["assumptions"][0]
    assert [given["base_life_years"], given["life_years"]] == close_to([before, after])
    assert given["rdi"] == close_to(runs["mpc"]["rdi"])
    whole = results.summary["life"]["runs"]["mpc"]["total_years"]
    assert summary["life"]["runs"]["battery"]["total_years"] == close_to(whole)
    money = summary["verdict"]["battery"]
    spared = money["break_even_eur_per_year"] / money["break_even_penstock_eur"]
    assert spared == close_to(1 / before - 1 / after)


def test_the_cells_life_counts_the_way_back_to_the_first_charge(sized):
    summary, results = sized
    depths = results.series["mpc"]["stored_energy_kwh"] / 2500
    used = one_more(depths, lambda depth: depth**1.5)
    assert summary["designs"][0]["cell_life_years"] == close_to(25 / YEAR_S / used)
    once = sum(count * depth**1.5 for depth, count in rainflow.count_cycles(depths))
    assert results.summary["runs"]["mpc"]["battery_ageing"] == close_to(once)
    assert used > 1.5 * once


def test_the_answer_says_what_remains_where_the_middles_lie_under_a_cut_off():
    keys = {"plant.sn_curve.cutoff_mpa": 12.5, "plant.elements": 10, "duration_s": 40}
    results = hydrobess.run("paper", keys, controllers="mpc", engine="direct")
    base, run = results.summary["runs"].values()
    left = base["life_years"] / run["life_years"]
    assert run["rdi"] == 0 and left > 0.1
    assert f"decides the life, {percent(left)} of" in answer(results.scenario, results.summary)[0]
