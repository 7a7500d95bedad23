"""The scenario: everything that a study depends on."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from cosim.grid.model import GridParameters
from fmus.battery.parameters import BatteryParameters
from fmus.governor.parameters import GovernorParameters
from fmus.parameters import ParameterError, Parameters, declarations, parameter
from fmus.plant.parameters import PlantParameters
from mpc_controller.controllers.loading import controller_name
from mpc_controller.parameters import (
    BandParameters,
    LowpassParameters,
    MpcParameters,
    SensorParameters,
)
from mpc_controller.service import ServiceParameters
from mpc_controller.setup import TABLES, Models, Tables, overlaid

from .investment import Costs, Offer, Retuning, Robustness
from .life import LifeParameters
from .qualification import Qualification
from .reservoir import ReservoirSource
from .tables import (
    LONGEST_RUN_S,
    FrequencySource,
    GateSource,
    Measurements,
    Output,
    OwnFmus,
    Remote,
    SetpointSource,
    Source,
)
from .variants import OWN_TABLES, check_variant

FORMAT_VERSION = 1
ENGINES = ("mosaik", "direct")


@dataclass(frozen=True)
class Scenario(Parameters):
    """A plant, its inputs and the controllers to compare. ``load_scenario`` reads one."""

    format_version: int = parameter(
        FORMAT_VERSION, "", "Version of this file's format.", minimum=1, maximum=FORMAT_VERSION
    )
    name: str = parameter("study", "", "Name in the reports; by default the file's own.")
    description: str = parameter("", "", "Text under the name.")
    engine: str = parameter("mosaik", "", "mosaik with FMUs, or the fast loop.", choices=ENGINES)
    controllers: tuple[str, ...] = parameter(
        ("lowpass", "mpc"), "", "Controllers to compare with the base case."
    )
    duration_s: float | None = parameter(
        None,
        "s",
        "Simulated time; by default as long as the input.",
        minimum=0.1,
        maximum=LONGEST_RUN_S,
    )
    frequency: FrequencySource = parameter(FrequencySource, "", "Recorded grid frequency.")
    grid: GridParameters | None = parameter(None, "", "Synthetic grid frequency.")
    setpoint: SetpointSource = parameter(SetpointSource, "", "Power set-point schedule.")
    gate: GateSource = parameter(GateSource, "", "Gate schedule, in place of the governor.")
    measured: Measurements | None = parameter(None, "", "Measurements to compare with.")
    plant: PlantParameters = parameter(PlantParameters, "", "The plant.")
    governor: GovernorParameters = parameter(GovernorParameters, "", "The governor.")
    battery: BatteryParameters = parameter(BatteryParameters, "", "The battery.")
    service: ServiceParameters = parameter(ServiceParameters, "", "What the hybrid owes the grid.")
    mpc: MpcParameters = parameter(MpcParameters, "", "The head limit and the MPC.")
    lowpass: LowpassParameters = parameter(LowpassParameters, "", "The low-pass filter.")
    sensors: SensorParameters = parameter(SensorParameters, "", "The controller's sensors.")
    life: LifeParameters = parameter(LifeParameters, "", "Starts, stops and load rejections.")
    controller_options: dict[str, Any] = parameter(
        dict, "", "One table of keyword arguments for each controller, under its name or class."
    )
    fmus: OwnFmus = parameter(OwnFmus, "", "The user's own FMUs.")
    remote: Remote = parameter(Remote, "", "Controllers in another process.")
    output: Output = parameter(Output, "", "What a run stores.")
    qualify: Qualification = parameter(Qualification, "", "The reserve tests.")
    costs: Costs = parameter(Costs, "", "Prices, for sizing.")
    robustness: Robustness = parameter(Robustness, "", "Where a sized design must also hold.")
    native_fmus: bool = parameter(False, "", "On mosaik, run compiled FMUs, not PythonFMU's.")
    band: BandParameters = parameter(BandParameters, "", "The band rule.")
    variants: dict[str, Any] = parameter(
        dict, "", "Under each label, a controller with its own options, battery and settings."
    )
    retuning: Retuning = parameter(Retuning, "", "What a search may make of the governor.")
    offers: tuple[Offer, ...] = parameter((), "", "Suppliers' batteries, for sizing to judge.")
    reservoir: ReservoirSource = parameter(ReservoirSource, "", "Reservoir level over time.")

    def check(self) -> None:
        if self.grid is not None and self.frequency.given:
            raise ParameterError("grid", "conflicts with [frequency]. Remove one of the two.")
        if self.gate.given and self.setpoint.given:
            raise ParameterError("gate", "bypasses the governor, so remove it or [setpoint].")
        if self.gate.given and self.service.follows_droop:
            raise ParameterError("gate", "bypasses the droop, so remove it or service.reference.")
        if self.reservoir.given and self.robustness.gross_heads_m:
            raise ParameterError("reservoir", "sets the level, so remove robustness.gross_heads_m.")
        if self.measured is not None and self.gate.file is None:
            raise ParameterError("measured", "reads the gate schedule's file. Set gate.file.")
        for name, options in self.controller_options.items():
            if not isinstance(options, dict):
                raise ParameterError(f"controller_options.{name}", "must be a table of options.")
        for key in ("opening_rate_per_s", "closing_rate_per_s"):
            if (getattr(self.governor, key) or 0.0) > self.plant.servo_rate_per_s:
                raise ParameterError(
                    f"governor.{key}",
                    f"is above plant.servo_rate_per_s, {self.plant.servo_rate_per_s:g}, so the"
                    " gate could not follow. Raise that too.",
                )
        if self.plant.neighbours and self.plant.neighbours.same_gate and not self.gate.given:
            raise ParameterError(
                "plant.neighbours.same_gate", "needs a [gate] schedule. Give them a droop instead."
            )
        if self.gate.given and self.plant.breaker is None:  # a schedule may stop the unit
            object.__setattr__(self, "plant", replace(self.plant, breaker="auto"))
        self.costs.prices_for(self.qualify.rules)
        names = [offer.name.strip() for offer in self.offers]
        for number, name in enumerate(names, start=1):
            if name in names[: number - 1]:
                raise ParameterError(f"offers.{number}.name", "is used twice. Choose another.")
        for label in self.variants:
            check_variant(label, self.variants)
            self.resolve(label)

    @property
    def has_schedules(self) -> bool:
        """Whether any signal besides the frequency is given."""
        return any(getattr(self, name).given for name in SOURCES if name != "frequency")

    def refuse_closed_loop(self, reason: str) -> None:
        """Raise an InputError if the grid feels the hybrid, for a study that cannot work so."""
        if self.grid is not None and self.grid.closed_loop:
            raise ParameterError("grid.closed_loop", f"is true, but {reason}. Set it to false.")

    @property
    def loaded_from(self) -> Path | None:
        """The file behind the scenario. It is no key, so equality and ``replace`` ignore it."""
        return vars(self).get("_file")

    def from_file(self, file: Path | None) -> Self:
        """Note ``loaded_from``, and return the scenario."""
        object.__setattr__(self, "_file", file)
        return self

    @functools.cached_property
    def models(self) -> Models:
        """The plant, governor and battery that the scenario describes, resolved once."""
        return Models(Tables(**{name: getattr(self, name) for name in TABLES}))

    def options_for(self, controller: str) -> dict[str, Any]:
        """A controller's options: those under its whole name, or else under its class's."""
        options = self.controller_options
        return dict(options.get(controller, options.get(controller.rpartition(":")[2], {})))

    def resolve(self, name: str | type) -> tuple["Scenario", str | type]:
        """The scenario as the run of this name sees it, and its controller.

        Only a variant's label changes either.
        """
        if not isinstance(name, str) or name not in self.variants:
            return self, name
        variant = self.variants[name]
        controller = controller_name(variant["controller"])
        options = self.options_for(controller) | self.controller_options.get(name, {})
        keys: dict[str, Any] = {"variants": {}}
        if name in self.remote.controllers:
            keys["remote"] = replace(self.remote, controllers=(controller,))
        _ = self.models  # a fault of the scenario's own is not the variant's
        try:
            options = overlaid(options, variant.get("options", {}), "options")
            for table in (table for table in OWN_TABLES if table in variant):
                keys[table] = overlaid(getattr(self, table).to_table(), variant[table], table)
                for key, value in variant[table].items():
                    # A stored scenario has no None, so it would repeat another study.
                    if value is None and key in getattr(self, table).to_table():
                        fix = f"Remove it from [{table}], and set it in the variants that need it."
                        raise ParameterError(f"{table}.{key}", f"cannot be unset. {fix}")
            own = replace(self, controller_options={controller: options}, **keys)
            _ = own.models
        except ParameterError as error:
            raise ParameterError(f"variants.{name}.{error.key}", error.problem) from None
        return own, variant["controller"]


# The tables that give a signal, each with its class.
SOURCES: dict[str, type[Source]] = {
    item.name: item.kind
    for item in declarations(Scenario)
    if item.is_table and issubclass(item.kind, Source)
}
