"""The whole life, against separate runs of its manoeuvres and against closed forms."""

import dataclasses

import numpy as np
import pytest
import rainflow

import hydrobess
from cosim.scenario.schema import Scenario
from hydrobess.metrics.places import life_places
from hydrobess.report.life import life_basis, life_gain, what_limits
from hydrobess.studies.life.study import whole_life
from hydrobess.studies.life.year import Year

YEAR_S = 365.25 * 86400


def life_of(keys, regulation=0.0, less=1.0, scenario="paper"):
    scenario = hydrobess.load_scenario(scenario, keys)
    damage = np.full(len(life_places(scenario.models.plant)), regulation)
    runs = {"none": damage, "mpc": less * damage}
    life = dataclasses.replace(scenario.life, records_per_year=scenario.life.records_per_year or 1)
    return whole_life(scenario.models, Year(life, 8766, "assumed", 8766, 0), runs)


def test_a_start_and_stop_does_what_one_more_of_them_adds_to_a_run():
    """Counted by the rainflow package on a plain run, with a damped pipe."""
    life, cycles = life_of({}), 3
    low = life["gate_laws"]["start"]["gate"][0]
    times = [t + 600 * n for n in range(cycles) for t in (0, 30, 150, 180, 520, 580)]
    gate = {"time_s": times, "gate": [low, 0.9, 0.9, 0, 0, low] * cycles}
    table = {"gate": gate, "duration_s": 600 * cycles, "output": {"full_detail_s": 7200}}
    results = hydrobess.run(Scenario.from_table(table), controllers="none", engine="direct")
    heads = results.series["none"]["inlet_head_m"].to_numpy()[::5]

    def damage(heads):
        ratios = [(size * 0.4905 / 23, count) for size, count in rainflow.count_cycles(heads)]
        return sum(count * ratio ** (3 if ratio > 1 else 5) for ratio, count in ratios) / 2e7

    one_more = damage(heads) - damage(heads[: 2 * len(heads) // 3])
    assert (life["element"], life["place"]) == (20, "the turbine's inlet")
    assert life["start_and_stop"]["damage"] == pytest.approx(one_more, rel=0.05)


def test_a_rejection_overspeeds_and_peaks_as_the_closed_forms_say():
    """Michaud's rise bounds the head, and a torque that falls evenly gives the speed's rise."""
    rejection = life_of({})["rejection"]
    rise = 2 * 1100 * (0.9 * 4.344) / (9.81 * 9)
    assert 0.5 * rise < rejection["peak_head_m"] - 315 < 1.1 * rise
    assert rejection["peak_pressure_bar"] == pytest.approx(rejection["peak_head_m"] * 0.0981)
    assert rejection["overspeed"] == pytest.approx(np.sqrt(1 + 0.9 * 9 / 8) - 1, rel=0.25)
    slower = life_of({"life.rejection": {"time_s": [0, 18], "gate": [0.9, 0]}})["rejection"]
    assert slower["overspeed"] > rejection["overspeed"]
    assert slower["damage"] < rejection["damage"] / 5


def test_a_closing_law_so_slow_that_the_unit_nearly_runs_away_puts_the_life_in_doubt():
    slow = life_of({"life.rejection": {"time_s": [0, 40], "gate": [0.9, 0]}})
    assert "may be too long" in what_limits(slow, YEAR_S)
    assert "may be too long" not in what_limits(life_of({}), YEAR_S)


def test_the_causes_add_up_and_a_battery_buys_only_its_share():
    keys = {"life.starts_per_year": 700, "life.rejections_per_year": 3, "life.years_served": 40}
    life = life_of(keys, regulation=0.01, less=0.5)
    causes = life["damage_per_year"]
    assert causes == pytest.approx(
        {
            "regulation": 0.01,
            "starts": 700 * life["start_and_stop"]["damage"],
            "rejections": 3 * life["rejection"]["damage"],
        }
    )
    total = sum(causes.values())
    assert life["total_years"] == pytest.approx(1 / total)
    assert life["battery_share"] == pytest.approx(0.01 / total)
    assert life["remaining_years"] == pytest.approx(1 / total - 40)
    assert life["runs"]["mpc"]["remaining_years"] == pytest.approx(
        (1 - 40 * total) / (total - 0.005)
    )
    assert "remaining life" in life_gain(life, "mpc")
    assert "used up" in life_gain(life_of({"life.years_served": 150}, 0.01), "mpc")


@pytest.mark.parametrize(
    ("regulation", "trips", "limited"), [(0.01, 1, True), (1e-4, 0, False), (2.2e-3, 1e4, False)]
)
def test_regulation_limits_only_a_short_life_of_which_it_takes_a_share(regulation, trips, limited):
    assert life_of({"life.rejections_per_year": trips}, regulation)["penstock_limited"] is limited


def test_without_any_damage_the_life_has_no_end():
    life = life_of({"life.starts_per_year": 0, "life.rejections_per_year": 0})
    assert (life["total_years"], life["battery_share"], life["penstock_limited"]) == (
        None,
        0,
        False,
    )


def test_a_law_that_tears_the_water_column_is_named():
    life = life_of({"life.rejection": {"time_s": [0, 1], "gate": [0.9, 0]}})
    assert "A load rejection: The pressure falls below vapour" in life_basis(life, YEAR_S)


@pytest.mark.parametrize("law", [[0, 0.9], [0.9], [0.9, 1.5]])
def test_a_law_that_is_no_stop_is_refused(law):
    with pytest.raises(hydrobess.InputError, match=r"life\.stop\.gate"):
        life_of({"life.stop": {"time_s": [0, 10], "gate": law}})


def test_the_default_laws_keep_to_the_governors_limits():
    limits = {"gate_max": 0.6, "closing_rate_per_s": 0.05, "opening_rate_per_s": 0.01}
    laws = life_of({"governor": limits})["gate_laws"]
    assert laws["rejection"] == {"time_s": [0, 12], "gate": [0.6, 0]}
    assert (laws["start"]["time_s"][1], laws["start"]["gate"][1]) == (60, 0.6)


def test_a_used_up_life_is_said_first_also_where_starts_used_it():
    life = life_of({"life.rejections_per_year": 1e4, "life.years_served": 60})
    assert not life["penstock_limited"] and "used it up" in what_limits(life, YEAR_S)


def test_a_short_turbine_table_blames_no_gate_law_and_hides_no_torn_column():
    curves = {"gate": [0.3, 0.6, 1], "flow_m3_s": [26, 52, 85], "efficiency": [0.7, 0.85, 0.87]}
    life = life_of({"plant.turbine": curves})
    assert "runs from 0 to 0.9" in life_basis(life, YEAR_S)
    assert "Check the gate laws" not in life_basis(life, YEAR_S)
    assert "in doubt" not in what_limits(life, YEAR_S)
    life = life_of({"plant.turbine": curves, "life.rejection": {"time_s": [0, 1], "gate": [1, 0]}})
    assert "vapour" in life_basis(life, YEAR_S) and "in doubt" in what_limits(life, YEAR_S)
