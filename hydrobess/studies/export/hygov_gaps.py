"""Says what a HYGOV record leaves out of one plant, and how large that is."""

from collections.abc import Iterator

from cosim.scenario.schema import Scenario
from fmus.governor.parameters import GovernorParameters
from fmus.plant.blades import area_on_cam
from fmus.plant.drive_model import DriveModel
from fmus.plant.turbine import DEFLECTOR_SPAN

from .hygov import (
    NUDGE,
    Hygov,
    gate_rates,
    neighbours_move,
    operating_gate,
    operating_point,
    unit_power,
)


def left_out(scenario: Scenario, plant: DriveModel, record: Hygov) -> list[str]:
    """One note for each part of this plant that the record lacks."""
    notes = [
        *_waterway(plant),
        *_turbine(plant, record),
        *_controls(plant, scenario.governor, record),
    ]
    if scenario.reservoir.given:
        notes.append(f"The reservoir's changes: its level stays at {plant.gross_head:.4g} m.")
    if scenario.gate.given:
        notes.append("The gate schedule: the record holds the governor, which that bypasses.")
    if scenario.controllers:
        rating = scenario.battery.power_mw
        size = f" of {rating:g} MW" if rating else ""
        notes.append(f"The battery{size} and its controller: this is the plant alone.")
    return notes


def _waterway(plant: DriveModel) -> Iterator[str]:
    keys, tunnel = plant.parameters, plant.parameters.tunnel
    travel_time = plant.penstock_travel_time
    if tunnel and not keys.surge_tank:
        travel_time += tunnel.length_m / tunnel.wave_speed_m_s
    yield (
        f"Water hammer: its water is rigid, while pressure waves here have a period of"
        f" {4 * travel_time:.2g} s. It is wrong for swings that fast, and gives no peak pressure."
    )
    tanks = {"surge tank": keys.surge_tank, "tailrace tank": keys.tailrace_tank}
    if names := [name for name, tank in tanks.items() if tank]:
        yield (
            f"The {' and the '.join(names)}, with the tunnel beyond: Tw ends at the tank, whose"
            f" level swings with a period of {plant.slow_period:.0f} s. Every change of load"
            " starts that swing, and the power follows it."
        )
    share = 1 - operating_point(plant).turbine_head / plant.gross_head
    if round(share, 4):
        yield (
            f"Friction, which takes {100 * share:.2g} % of the head here: it enters only through"
            " the steady power."
        )
    if units := keys.neighbours:
        how = "move with this one" if neighbours_move(plant) else "keep their flow"
        yield (
            f"The other units on the penstock ({units.count}), which share its pressure: Tw takes"
            f" them to {how}. HYGOV may then understate a dip: check with Turbine.fmu."
        )


def _turbine(plant: DriveModel, record: Hygov) -> Iterator[str]:
    keys, rated = plant.parameters, plant.parameters.rated_power_mw
    straight, real = record.At * (record.GMAX - record.qNL), unit_power(plant, record.GMAX)
    yield (
        f"The bend of power over gate{', with the measured curves' * bool(keys.turbine.gate)}: at"
        f" GMAX it gives {straight * rated:.4g} MW, and the turbine {real * rated:.4g} MW."
    )
    if keys.blades and len(set(keys.blades.cam_blade)) > 1:
        yield (
            f"The Kaplan's blades, which lag {keys.blades.lag_s:g} s behind their cam: At has them"
            f" on cam at once. Here the gate alone gives {100 * _gates_share(plant):.0f} % of that"
            " gain. Where the cam rises, the rest comes late and HYGOV understates a dip: use"
            " Turbine.fmu for an island."
        )
    if keys.turbine.kind == "pelton":
        onset = (keys.turbine.deflector_speed - DEFLECTOR_SPAN) * keys.nominal_frequency_hz
        yield (
            f"The Pelton's deflectors, which cut into the jets above {onset:.3g} Hz, and the law"
            " of its buckets: HYGOV's power follows the head as a Francis turbine's does."
        )
    if keys.backlash:
        yield (
            f"Backlash, {100 * keys.backlash:g} % of the stroke: it delays the gate's answer, so"
            " HYGOV understates a small dip. It can also make an island hunt."
        )


def _gates_share(plant: DriveModel) -> float:
    """The flow area's slope with the blades held, over its slope on cam."""
    gate, blades = operating_gate(plant), plant.hydraulics.blades
    less, area, more = (area_on_cam(blades, gate + side * NUDGE) for side in (-1, 0, 1))
    return area / gate * 2 * NUDGE / (more - less)


def _controls(plant: DriveModel, governor: GovernorParameters, record: Hygov) -> Iterator[str]:
    if governor.dead_band_hz:
        yield f"The dead band of {1e3 * governor.dead_band_hz:g} mHz to each side."
    if governor.derivative_gain_s:
        yield f"The derivative gain of {governor.derivative_gain_s:g} s."
    if governor.droop_on == "power":
        yield (
            f"Power feedback, with its lag of {governor.power_filter_s:g} s: R is the droop on the"
            " gate that gives the same steady power."
        )
    opening, closing = gate_rates(plant, governor)
    if opening != closing:
        yield f"The closing rate of {closing:g} per s: VELM is the opening rate, {opening:g} per s."
    lags = (
        ("Tf", record.Tf, "speed filter", governor.speed_filter_s),
        ("Tg", record.Tg, "servo lag", plant.parameters.servo_time_s),
    )
    for name, written, part, real in lags:
        if written != real:
            yield f"The short {part}: {name} is {written:g} s, not {real:g} s, for usual steps."
