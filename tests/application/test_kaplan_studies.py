"""What the studies say of a Kaplan unit, and of a plant without a penstock."""

import re

import numpy as np
import pytest

import hydrobess
from hydrobess import InputError
from hydrobess.metrics.plausibility import plant_cautions
from hydrobess.report.blades import lag_caution
from hydrobess.report.run_words import answer
from hydrobess.report.sizing_caveats import caveats
from hydrobess.report.sizing_decision import decision
from hydrobess.studies.common.blade_lag import lag_rows
from hydrobess.studies.qualify.output import qualify_page
from tests.application.size.conftest import inline  # noqa: F401

LAG = "plant.turbine.blades.time_s"
SHORT = {"grid.duration_s": 300.0}
SMALL = {
    "plant": {"rated_power_mw": 1.0, "rated_head_m": 6.0, "rated_flow_m3_s": 20.0},
    "plant.rated_speed_rpm": 187.5,
    "plant.turbine.kind": "kaplan",
    "governor": {"droop": 0.05, "proportional_gain": 1.5, "integral_gain_per_s": 1.0},
    "engine": "direct",
}


def penstock_words(page):
    """In all that a reader sees before the table of assumed keys."""
    text = page[page.index("<body") : page.index("<h2>Assumed parameters")]
    return set(
        re.findall(r"penstock|wall|element|damage|fatigue|hoop|RDI", re.sub("<.*?>", "", text))
    )


def test_a_run_counts_the_blades_and_reports_no_penstock(tmp_path):
    results = hydrobess.run("kaplan", SHORT | {"output.full_detail_s": 300.0}, out=tmp_path)
    runs = results.summary["runs"]
    for name, series in results.series.items():
        assert runs[name]["blade_travel"] == pytest.approx(np.abs(np.diff(series["blade"])).sum())
    ratio = runs["band"]["blade_travel"] / runs["none"]["blade_travel"]
    assert runs["band"]["blade_travel_ratio"] == pytest.approx(ratio) and ratio < 0.6
    assert runs["band"]["blade_reversals"] < runs["none"]["blade_reversals"]
    assert runs["none"]["life_years"] is None and not results.summary["life"]["penstock_limited"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert not penstock_words(page) and "Movements of the blades" in page
    assert hydrobess.load_results(tmp_path).scenario.plant == results.scenario.plant


def test_an_assumed_lag_is_tried_over_its_range_and_a_given_one_is_not():
    summary = hydrobess.run("kaplan", SHORT).summary
    (caution,), rows = summary["cautions"], {row["time_s"]: row for row in summary["blade_lag"]}
    assert list(rows) == [1, 10, 100] and LAG in caution
    given = hydrobess.run("kaplan", SHORT | {LAG: 100.0}).summary
    assert not given["cautions"] and "blade_lag" not in given
    assert rows[100]["blade_travel_ratio"] == given["runs"]["band"]["blade_travel_ratio"]
    assert rows[1]["blade_travel"] > rows[10]["blade_travel"] > 2 * rows[100]["blade_travel"]


def test_the_bundled_unit_passes_its_offer_unless_its_blades_are_slow():
    screening = hydrobess.qualify("kaplan")
    quick, assumed, slow = (row["capacity_mw"] for row in screening.summary()["blade_lag"])
    assert screening.passes() and quick > assumed == screening.capacity_mw() > 4 > 1.5 * slow
    assert not penstock_words(qualify_page(screening))


def test_ratings_alone_describe_a_run_of_river_plant():
    results = hydrobess.run("paper", SMALL | {LAG: 5.0}, controllers=["mpc"])
    plant, cautions = results.summary["plant"], " ".join(results.summary["cautions"])
    assert plant["run_of_river"] and plant["water_starting_time_s"] == pytest.approx(2, rel=0.05)
    assert "plant.length_m" in cautions and not re.search("wall|element|penstock", cautions)
    assert "it guards a penstock" in answer(results.scenario, results.summary)[0]


@pytest.mark.parametrize("keys", [{"plant.run_of_river": False}, {"plant.length_m": 160.0}])
def test_a_kaplan_with_a_penstock_has_a_life_but_no_runaway_speed(keys):
    results = hydrobess.run("kaplan", {"duration_s": 20.0, LAG: 5.0} | keys, controllers=[])
    text = " ".join(answer(results.scenario, results.summary))
    assert results.summary["life"]["total_years"] and "plant.wall_thickness_mm" in text
    assert "runaway is not modelled" in text and "The blades travel" in text


def test_the_same_plant_runs_as_a_francis():
    keys = {"duration_s": 5.0, "plant.turbine.kind": "francis"}
    results = hydrobess.run("kaplan", keys, controllers=[])
    assert "blade" not in results.series["none"] and results.summary["life"]["total_years"]
    assert "suggests a Kaplan turbine. Check plant.turbine.kind" in results.summary["cautions"][-1]


def test_an_unstable_lag_has_no_ratio():
    gains = {"proportional_gain": 100.0, "integral_gain_per_s": 100.0, "droop": 0.01}
    summary = hydrobess.run("kaplan", {"duration_s": 5.0, "governor": gains}).summary
    assert summary["blade_lag"] == [{"time_s": lag, "stable": False} for lag in (1, 10, 100)]
    assert "With 1, 10 and 100 s the governor is unstable" in summary["cautions"][-1]


def test_a_users_fmu_is_not_replaced_to_try_other_lags():
    scenario = hydrobess.load_scenario("kaplan", {"fmus.governor.file": __file__})
    (caution,) = lag_caution(lag_rows(scenario, pytest.fail))
    assert "10 s is assumed" in caution and "No other was tried" in caution


def test_a_cam_that_keeps_the_unit_from_its_rating_gets_a_caution():
    keys = {"plant.turbine.blades": {"cam_gate": [1.0], "cam_blade": [0.5]}}
    plant = hydrobess.load_scenario("kaplan", keys).models.plant
    assert "only 90 % of the rated flow" in plant_cautions(plant)[0]


def test_the_controller_may_take_a_kaplan_for_a_francis():
    models = hydrobess.load_scenario("kaplan", {"mpc.model.turbine.kind": "francis"}).models
    assert "blade" in models.plant.states and "blade" not in models.believed.states


def test_a_long_pipe_keeps_its_elements_in_a_run_of_river_plant():
    assert hydrobess.load_scenario("paper", {"plant.run_of_river": True}).plant.elements == 20


@pytest.mark.usefixtures("inline")
@pytest.mark.parametrize(
    ("name", "target", "message"),
    [
        ("paper", {"target_blade_travel": 0.5}, "needs a Kaplan"),
        ("kaplan", {"target_life_years": 50}, "run-of-river plant has none"),
        ("kaplan", {"overrides": {"costs.penstock_eur": 1e7}}, "penstock_eur is for a penstock"),
    ],
)
def test_a_target_for_a_part_that_the_plant_lacks_is_refused(name, target, message):
    with pytest.raises(InputError, match=message):
        hydrobess.size(name, **target, workers=1)


@pytest.mark.slow
def test_slow_blades_fail_a_nordic_test_and_a_battery_passes_it():
    keys = {"qualify": {"rules": "nordic-fcr-n", "offered_mw": 2.3}, "plant.initial_gate": 0.6}
    keys |= {"governor": {"droop": 0.04, "proportional_gain": 2.0, "integral_gain_per_s": 0.5}}
    keys |= {"service.reference": "droop", "controllers": ["lowpass"]}
    quick, slow = (hydrobess.qualify("kaplan", keys | {LAG: lag}) for lag in (1.0, 60.0))
    assert quick.passes("none") and not slow.passes("none") and slow.passes("lowpass")
    assert slow.verdicts["none"].limited_by == ["performance_ratio"]


@pytest.mark.slow
@pytest.mark.usefixtures("inline")
def test_a_dead_band_beats_the_battery_at_its_price_in_energy_and_reserve(tmp_path):
    keys = {"grid.duration_s": 600.0, "robustness.gates": [], "costs.reserve_eur_per_mw_h": 10.0}
    summary = hydrobess.size("kaplan", keys, target_blade_travel=0.4, out=tmp_path).summary
    verdict, money = summary["verdict"], summary["verdict"]["economics"]
    assert verdict["option"] == "retune" and summary["recommendation"]["status"] == "confirmed"
    assert decision(summary).startswith("Widen the blades' dead band")
    assert "assumed lag" in next(caveats(summary))
    assert not penstock_words((tmp_path / "report.html").read_text("utf-8"))

    scenarios = hydrobess.load_scenario("kaplan", keys), tmp_path / "recommended.toml"
    today, retuned = (hydrobess.run(s, controllers=[]).summary["runs"]["none"] for s in scenarios)
    before, after = (hydrobess.qualify(s).capacity_mw() for s in scenarios)
    assert 0.37 < retuned["blade_travel"] / today["blade_travel"] <= 0.4 and after < before
    lost_mwh = (retuned["off_cam_loss_kwh"] - today["off_cam_loss_kwh"]) / 1e3 * 6 * 8766
    assert money["off_cam_mwh_per_year"] == pytest.approx(lost_mwh, rel=1e-3)
    price = 50 * lost_mwh + 10 * 8766 * (before - after)
    assert money["net_gain_eur_per_year"] == pytest.approx(-price, rel=1e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("inline")
def test_the_battery_wins_where_the_lost_energy_is_dear():
    keys = {"grid.duration_s": 300.0, "robustness.gates": [], LAG: 10.0}
    keys |= {
        "costs.losses_eur_per_mwh": 2e4,
        "battery.efficiency": 1.0,
        "robustness.efficiency": 1.0,
    }
    verdict = hydrobess.size("kaplan", keys, target_blade_travel=0.4).summary["verdict"]
    assert verdict["option"] == "battery" and verdict["purposes"] == ["blades"]
    assert verdict["battery"]["break_even_eur_per_blade_stroke"] > 0


@pytest.mark.slow
@pytest.mark.usefixtures("inline")
@pytest.mark.long
def test_a_battery_beside_a_dead_band_is_credited_only_with_what_it_adds(tmp_path):
    keys = SHORT | {"robustness.gates": [], LAG: 10.0}
    targets = {"target_blade_travel": 0.1, "target_travel": 0.5}
    summary = hydrobess.size("kaplan", keys, **targets, out=tmp_path).summary
    verdict = summary["verdict"]
    assert verdict["option"] == "battery" and verdict["keys"]["plant.turbine.blades.dead_band"]
    assert re.search("dead band.*, which gives up .* of the reserve", decision(summary))
    runs = hydrobess.run(tmp_path / "recommended.toml").summary["runs"]
    spared = (runs["none"]["blade_travel"] - runs["band"]["blade_travel"]) * 12 * 8766
    assert verdict["battery"]["spared_blade_strokes_per_year"] == pytest.approx(spared, rel=1e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("inline")
def test_the_cam_is_also_weighed_under_a_gate_schedule(tmp_path):
    gate = {"time_s": [0, 50, 100, 150, 300], "gate": [0.6, 0.65, 0.6, 0.66, 0.6]}
    keys = SHORT | {"gate": gate, LAG: 10.0}
    summary = hydrobess.size("kaplan", keys, target_blade_travel=0.5, out=tmp_path).summary
    assert summary["verdict"]["option"] == "retune"
    assert 0.45 < summary["without_battery"]["blade_travel_ratio"] <= 0.5
