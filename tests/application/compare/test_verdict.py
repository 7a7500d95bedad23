"""Other people's plants: instability, implausible walls, and the order of the answer."""

import numpy as np
import pytest

import hydrobess
from hydrobess.report.formats import years
from hydrobess.report.plant import heading
from hydrobess.report.run_words import answer

HUNTING = {
    "grid": {"duration_s": 200.0, "events": []},
    "plant.initial_gate": 0.9,
    "governor.droop": 0.1,
    "governor.droop_on": "power",
}
ALPINE = {
    "plant.rated_power_mw": 1200.0,
    "plant.rated_head_m": 1800.0,
    "plant.rated_flow_m3_s": 75.0,
    "plant.diameter_m": 3.2,
    "duration_s": 1.0,
}


def run(keys, controllers="mpc", **more):
    results = hydrobess.run("paper", keys, controllers=controllers, engine="direct", **more)
    return results, answer(results.scenario, results.summary)


def test_an_unstable_governor_is_the_whole_answer_and_the_named_gains_mend_it(tmp_path):
    results, paragraphs = run(HUNTING, out=tmp_path)
    summary = results.summary
    assert summary["stable"] is False and summary["life"] is None
    assert summary["stability"]["hunting"]["period_s"] == pytest.approx(
        summary["stability"]["least_damped"]["period_s"], rel=0.1
    )
    assert all(item["life_years"] is item["rdi"] is None for item in summary["runs"].values())
    assert len(paragraphs) == 1 and paragraphs[0].startswith("The governor is unstable")
    assert "<code>--set governor.proportional_gain=" in (tmp_path / "report.html").read_text(
        "utf-8"
    )
    flags = [word for word in paragraphs[0].split("`")[1].split() if word != "--set"]
    mended = hydrobess.load_scenario(results.scenario, flags)
    summary = hydrobess.run(mended, controllers="none").summary
    assert summary["stable"] and summary["runs"]["none"]["limit_usage"] < 0.1


def test_the_named_gains_can_be_set_on_a_file_with_hygovs_keys(tmp_path):
    file = tmp_path / "hygov.toml"
    file.write_text("[governor]\ntemporary_droop = 0.5\nreset_time_s = 4\n")
    governor = hydrobess.load_scenario(file, ["governor.proportional_gain=1.5"]).governor
    assert (governor.proportional_gain, governor.integral_gain_per_s) == (1.5, 0.5)
    governor = hydrobess.load_scenario(file, ["governor.reset_time_s=8"]).governor
    assert (governor.proportional_gain, governor.integral_gain_per_s) == (2, 0.25)


def test_a_swing_that_a_regulating_neighbour_forces_is_no_hunting():
    time_s = np.arange(300.0)
    keys = {
        "frequency.time_s": time_s.tolist(),
        "frequency.frequency_hz": (50 + 0.15 * np.sin(time_s / 3)).tolist(),
        "plant.neighbours.droop": 0.02,
        "governor": {"droop": 0.04, "droop_on": "power", "dead_band_hz": 0.2},
    }
    results = run(keys, "none")[0]
    assert np.ptp(results.series["none"].query("time_s > 200")["gate"]) > 0.012
    assert results.summary["stable"]


def test_a_diameter_that_was_scaled_is_named():
    keys = {"plant.rated_flow_m3_s": 20, "plant.rated_power_mw": 55, "duration_s": 1.0}
    assert "default diameter for its flow, 2.42 m" in " ".join(run(keys, "none")[1])
    assert "default diameter" not in " ".join(run(keys | {"plant.diameter_m": 2.5}, "none")[1])


def test_a_replay_leads_with_its_errors(tmp_path):
    file = tmp_path / "record.csv"
    file.write_text("time_s,gate,power_mw\n" + "".join(f"{t},0.6,130\n" for t in range(20)))
    keys = {"grid": None, "gate.file": file, "gate.column": "gate", "measured.power": "power_mw"}
    assert run(keys, "none")[1][0].startswith("Power from 0 s on: the model is off by")


def test_a_wall_that_would_burst_is_refused_and_a_doubtful_one_is_named():
    with pytest.raises(hydrobess.InputError, match=r"wall_thickness_mm is 10.*2\d\d\d MPa"):
        run(ALPINE | {"plant.wall_thickness_mm": 10.0})
    results, paragraphs = run(ALPINE, "none")
    static = 9810 * results.scenario.models.plant.gross_head * 3.2 / (2 * 0.05) / 1e6
    assert results.summary["plant"]["static_stress_mpa"] == pytest.approx(static)
    text = " ".join(paragraphs)
    assert "high-strength steel" in text and "default thickness" in text and "Pelton" in text
    thick = {"plant.wall_thickness_mm": 130.0, "plant.turbine.kind": "pelton"}
    thick["plant.length_m"] = 2200.0
    assert run(ALPINE | thick, "none")[0].summary["cautions"] == []


def test_the_figures_at_a_glance(paper):
    plant = paper.summary["plant"]
    assert plant["reflection_time_s"] == pytest.approx(2.0)
    assert plant["water_starting_time_s"] == pytest.approx(1100 * 4.344 / (9.81 * 315), rel=0.02)
    assert (round(plant["specific_speed"]), plant["suggested_turbine"]) == (46, "francis")
    assert plant["static_stress_mpa"] <= plant["peak_stress_mpa"] < 180
    assert paper.summary["stable"] is True and paper.summary["cautions"] == []


def test_a_missed_service_comes_first_and_claims_no_life():
    lead = run({"battery.power_mw": 2, "battery.energy_kwh": 100})[1][0]
    assert lead.startswith("With mpc, the grid's service is off by")
    assert "life goes" not in lead


def test_a_gain_that_does_not_matter_says_so_beside_the_gain():
    results, (lead, matter, *_) = run({"life.records_per_year": 5})
    assert results.summary["life"]["penstock_limited"] is False
    assert lead.startswith("With mpc, the battery cuts")
    assert matter.startswith("Regulation does not limit this penstock's life")
    assert "over 500 years" in matter and "life goes" not in matter


def test_no_life_above_500_years_is_spelled_out():
    lives = (0.31, 127, 501, 3e14, None)
    assert ", ".join(map(years, lives)) == (
        "0.31 years, 130 years, over 500 years, over 500 years, no end"
    )


@pytest.mark.parametrize(
    ("keys", "title", "described"),
    [
        ({"plant.initial_gate": 0.8}, "paper", True),
        ({"frequency.file": "data/may.csv"}, "may.csv on a 230 MW plant at 315 m", True),
        ({"plant.length_m": 500}, "230 MW plant at 315 m", False),
        (
            {"plant.length_m": 500, "name": "Upper falls", "description": "Ours"},
            "Upper falls",
            True,
        ),
    ],
)
def test_a_report_is_titled_by_the_users_plant_or_record(keys, title, described):
    found = heading(hydrobess.load_scenario("paper", keys))
    assert (found[0], bool(found[1])) == (title, described)
