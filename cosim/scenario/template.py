"""The commented scenario that ``hydrobess init`` writes, from the keys' declarations."""

import textwrap
from collections.abc import Iterator
from typing import Any

from fmus.parameters import REQUIRED, Declaration

from .reference import READING_KEYS, as_toml, keys_of
from .schema import FORMAT_VERSION, Scenario

INTRODUCTION = """\
## A hydrobess scenario. As it stands it is the paper's plant on a synthetic grid event.
## Run it with: hydrobess run THIS_FILE
##
## Remove the "# " before a key to set it; keys on adjacent lines go together. A key shows its
## default, or an example where it has none. A default is from the paper, from a standard, or
## assumed: replace the assumed ones by your plant's values. Paths count from this file.
"""

# The keys that the file sets.
ACTIVE: dict[str, Any] = {
    "format_version": FORMAT_VERSION,
    "grid.events": [{"time_s": 10.0, "loss_mw": 200.0}],
}
# Keys that go together.
TOGETHER = (
    ("gate", "measured"),
    ("setpoint.time_s", "setpoint.power_mw"),
    ("costs.overhaul_eur", "costs.overhaul_years"),
    ("plant.tunnel", "plant.surge_tank"),
    ("plant.turbine.kind", "plant.turbine.blades"),
    ("plant.tailrace", "plant.tailrace_tank"),
    ("governor.temporary_droop", "governor.reset_time_s"),
    ("plant.turbine.gate", "plant.turbine.flow_m3_s", "plant.turbine.efficiency"),
)
# Left to the manual: they exclude keys that the file shows.
LEFT_OUT = (
    "frequency.time_s",
    "frequency.frequency_hz",
    "frequency.full_opening",
    "setpoint.scale_mw",
    "setpoint.share",
    "setpoint.down_column",
    "costs.stroke_eur",
    "plant.turbine.full_opening",
    "plant.turbine.unit_speed",
    "plant.turbine.unit_discharge",
    "plant.turbine.unit_torque",
    *(f"setpoint.{name}" for name in READING_KEYS if name not in ("column", "unit")),
)
# Invented values that show the form of keys without a default. An optional table stands on one
# line, so that no key of its own can end up in the table above.
EXAMPLES: dict[str, Any] = {
    "name": "my-plant",
    "duration_s": 30.0,
    "gate": {"file": "record.csv", "column": "servo_percent"},
    "reservoir": {"time_s": [0.0, 3600.0], "level_m": [319.0, 318.5]},
    "measured": {"inlet_pressure": "inlet_bar", "sensor_elevation_m": -5.0},
    "controller_options": {"MyController": {"gain": 2.0}},
    "variants": {"slow": {"controller": "lowpass", "lowpass": {"cutoff_hz": 0.1}}},
    "frequency.file": "frequency.csv",
    "frequency.column": "f",
    "frequency.unit": "Hz",
    "frequency.period_s": 1.0,
    "frequency.timezone": "Europe/Zurich",
    "frequency.date_order": "day-first",
    "frequency.start": "2026-06-01 12:00:00",
    "frequency.end": "2026-06-01 13:00:00",
    "frequency.time_column": "time",
    "frequency.time_unit": "s",
    "frequency.decimal_mark": "comma",
    "frequency.sheet": "Sheet1",
    "frequency.spikes": "keep",
    "frequency.tag": "GRID_HZ",
    "frequency.good_quality": "0,192",
    "frequency.gaps": "hold",
    "frequency.clean": True,
    "setpoint.file": "orders.csv",
    "setpoint.column": "order",
    "setpoint.unit": "MW",
    "setpoint.time_s": [0.0, 20.0, 30.0],
    "setpoint.power_mw": [130.0, 130.0, 160.0],
    "plant.gross_head_m": 320.0,
    "plant.intake_elevation_m": 280.0,
    "plant.sections": [{"length_m": 500.0, "wall_thickness_mm": 30.0}, {"length_m": 600.0}],
    "plant.tunnel": {"length_m": 3000.0, "diameter_m": 7.0},
    "plant.surge_tank": {"diameter_m": 9.0, "bottom_elevation_m": 280.0, "top_elevation_m": 370.0},
    "plant.tailrace": {"length_m": 200.0, "diameter_m": 7.0},
    "plant.tailrace_tank": {"diameter_m": 12.0, "bottom_elevation_m": -15, "top_elevation_m": 20},
    "plant.neighbours": {"count": 1, "droop": 0.04},
    "plant.breaker": "auto",
    "plant.run_of_river": False,
    "plant.sn_curve.detail_category": 71,
    "plant.turbine.runner_diameter_m": 3.5,
    "plant.turbine.gate": [0.2, 0.5, 0.8, 1.0],
    "plant.turbine.flow_m3_s": [18.0, 44.0, 70.0, 85.3],
    "plant.turbine.efficiency": [0.6, 0.83, 0.89, 0.87],
    "plant.turbine.kind": "kaplan",
    "plant.turbine.blades": {"cam_gate": [0.3, 0.9], "cam_blade": [0.0, 1.0], "time_s": 5.0},
    "plant.turbine.file": "turbine.csv",
    "governor.opening_rate_per_s": 0.05,
    "governor.closing_rate_per_s": 0.08,
    "governor.temporary_droop": 0.4,
    "governor.reset_time_s": 5.0,
    "battery.power_mw": 10.0,
    "battery.energy_kwh": 500.0,
    "mpc.head_limit_m": 15.0,
    "mpc.nominal_gate": 0.6,
    "mpc.horizon_s": 2.0,
    "mpc.observer": True,
    "mpc.model": {"wave_speed_m_s": 1000.0},
    "life.records_per_year": 20.0,
    "life.start": {"time_s": [0.0, 60.0], "gate": [0.1, 0.9]},
    "life.stop": {"time_s": [0.0, 60.0], "gate": [0.9, 0.0]},
    "life.rejection": {"time_s": [0.0, 7.0, 14.0], "gate": [0.9, 0.2, 0.0]},
    "fmus.plant": {"file": "MyPlant.fmu"},
    "fmus.governor": {"file": "MyGovernor.fmu"},
    "fmus.battery": {"file": "MyBattery.fmu"},
    "remote.address": "127.0.0.1:5679",
    "service.dead_band_hz": 0.01,
    "service.restore_time_s": 300.0,
    "qualify.offered_mw": 40.0,
    "costs.reserve_eur_per_mw_h": 10.0,
    "costs.overhaul_eur": 1e6,
    "costs.overhaul_years": 15.0,
    "costs.penstock_eur": 2e7,
    "costs.hours_per_year": 5000.0,
    "costs.converter_life_years": 12.0,
    "costs.prices": {"continental": {"eur_per_mw_h": 10.0, "max_mw": 20.0}},
    "offers": [{"name": "A", "price_eur": 9e5, "power_mw": 2.0, "energy_kwh": 1e3}],
    "qualify.loads": [0.3, 0.8],
    "qualify.droops": [0.04, 0.08],
}


def scenario_template() -> str:
    """The text of a scenario that runs as it stands and shows the other keys as comments."""
    return "\n".join([INTRODUCTION, *_table(Scenario, "")])


def _table(kind: type, name: str) -> Iterator[str]:
    keys = {f"{name}.{key.name}".lstrip("."): key for key in keys_of(kind, name)}
    tables = {path: key for path, key in keys.items() if _has_header(path, key)}
    for path in keys:
        if path in tables or path in LEFT_OUT or any(path in group[1:] for group in TOGETHER):
            continue
        group = next((group for group in TOGETHER if path == group[0]), (path,))
        for member in group:
            yield from _explanation(member, keys[member], named=len(group) > 1)
        yield from (_assignment(member, keys[member]) for member in group)
        yield ""
    for path, key in tables.items():
        yield from (f"[{path}]  ## {key.description}", "")
        yield from _table(key.kind, path)


def _has_header(path: str, key: Declaration) -> bool:
    return key.is_table and path not in EXAMPLES and path not in ACTIVE


def _explanation(path: str, key: Declaration, named: bool, indent: str = "") -> Iterator[str]:
    facts = [key.allowed() or key.unit, key.origin]
    if key.default is REQUIRED:
        facts.append("required")
    elif indent and key.default not in (None, (), {}):
        facts.append(f"default {as_toml(key.default)}")
    elif path in EXAMPLES and not key.is_table:
        facts[1] = "example"
    text = f"{key.name}: " * named + key.description
    if any(facts):
        text += f" ({'; '.join(filter(None, facts))})"
    start = f"## {indent}"
    yield from textwrap.wrap(text, 100, initial_indent=start, subsequent_indent=start + "  ")
    if key.is_table and not indent:
        for member in keys_of(key.kind, path):
            if member.name not in READING_KEYS:
                yield from _explanation("", member, named=True, indent="  ")


def _assignment(path: str, key: Declaration) -> str:
    if path in ACTIVE:
        return f"{key.name} = {as_toml(ACTIVE[path])}"
    return f"# {key.name} = {as_toml(EXAMPLES.get(path, key.default))}"
