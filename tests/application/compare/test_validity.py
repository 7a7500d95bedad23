"""A run says where it left the model's range."""

import pytest

import hydrobess

SLAM = {"plant.servo_rate_per_s": 5, "gate.time_s": [0, 1, 1.2, 40]}
CURVES = {
    "plant.turbine.gate": [0.2, 0.5, 0.7],
    "plant.turbine.flow_m3_s": [17, 43, 60],
    "plant.turbine.efficiency": [0.6, 0.8, 0.85],
}
JUMP = {"frequency.time_s": [0, 1, 1.01, 5], "frequency.frequency_hz": [50, 50, 46, 46]}


@pytest.mark.parametrize(
    ("scenario", "keys", "words"),
    [
        ("paper", SLAM | {"gate.gate": [1, 1, 0, 0]}, "below vapour pressure"),
        (
            "high-head",
            SLAM | {"gate.gate": [1, 1, 0, 0], "plant.surge_tank.top_elevation_m": 515},
            "overflows",
        ),
        (
            "high-head",
            SLAM | {"gate.gate": [0.1, 0.1, 1, 1], "plant.surge_tank.bottom_elevation_m": 495},
            "runs empty",
        ),
        ("paper", JUMP | {"plant.inertia_constant_s": 10}, "loses synchronism"),
        ("paper", CURVES, "leaves its table's range: the gate"),
    ],
)
@pytest.mark.slow
def test_a_warning_reaches_the_summary_the_terminal_and_the_report(
    scenario, keys, words, cli, capsys, tmp_path
):
    flags = [f"--set={key}={value}" for key, value in keys.items()]
    assert (
        cli("run", scenario, "--engine=direct", "--controller=none", *flags, "--out", tmp_path) == 0
    )
    assert words in capsys.readouterr().err
    assert words in " ".join(hydrobess.load_results(tmp_path).summary["runs"]["none"]["warnings"])
    assert words.replace("'", "&#39;") in (tmp_path / "report.html").read_text()


def test_an_ordinary_run_has_none(paper):
    assert [run["warnings"] for run in paper.summary["runs"].values()] == [[]] * 4
