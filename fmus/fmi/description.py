"""Writes an FMU's ``modelDescription.xml`` from its variable table."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..version import __version__
from .model import DEFAULT_STEP_S, DEFAULT_STOP_S, Model
from .units import BASE_UNITS, per_second
from .variables import Variable

_ANY_STEP = "canHandleVariableCommunicationStepSize"
_ABILITIES = {
    2: (
        _ANY_STEP,
        "canNotUseMemoryManagementFunctions",
        "canGetAndSetFMUstate",
        "canSerializeFMUstate",
    ),
    3: (_ANY_STEP, "canGetAndSetFMUState", "canSerializeFMUState"),
}
# At the usual 1e-5, CVode's steps excite the pipe's short waves, which are hardly damped.
EXCHANGE_TOLERANCE = 1e-9
_SLOPES = {2: "providesDirectionalDerivative", 3: "providesDirectionalDerivatives"}
_TIME = Variable("time", "s", "Time, which FMI 3.0 wants as a variable.")


def model_description(
    model: Model,
    guid: str,
    tool: str,
    *,
    fmi: int = 2,
    native: bool = False,
    tool_flag: bool = True,
) -> bytes:
    """The model description for FMI 2.0 or 3.0. It holds no date, so builds repeat exactly.

    Without ``tool_flag`` a Python FMU does not declare ``needsExecutionTool``, which PyFMI refuses.
    """
    root = Element(
        "fmiModelDescription",
        {"fmiVersion": f"{fmi}.0", "guid" if fmi == 2 else "instantiationToken": guid},
        modelName=model.name,
        description=model.summary,
        version=__version__,
        generationTool=tool,
        variableNamingConvention="structured",
    )
    able = [name for name in _ABILITIES[fmi] if model.saves_state or "FMUs" not in name]
    abilities = dict.fromkeys([*able, *["needsExecutionTool"] * (tool_flag and not native)], "true")
    guesses = model.first_states() if native else {}
    if guesses:
        own = {name: "true" for name in (*_ABILITIES[fmi][1:], _SLOPES[fmi])}
        if fmi == 3:  # the play follows the completed steps, which FMI 2.0 reports by default
            own["needsCompletedIntegratorStep"] = "true"
        SubElement(root, "ModelExchange", own, modelIdentifier=model.name)
    SubElement(root, "CoSimulation", abilities, modelIdentifier=model.name)
    for interface in root if native and fmi == 2 else ():
        SubElement(SubElement(interface, "SourceFiles"), "File", name=f"{model.name}.c")
    every = [*model.variables, _TIME, *(rate_variables(model) if native else ())]
    listed = [item for item in every if fmi == 3 or item is not _TIME]
    # How one variable refers to another: FMI 2.0 counts positions, from one.
    places = {item.name: str(i + (fmi == 2)) for i, item in enumerate(listed)}
    units = SubElement(root, "UnitDefinitions")
    for unit in sorted({variable.unit for variable in listed} - {""}):
        SubElement(SubElement(units, "Unit", name=unit), "BaseUnit", base_unit(unit))
    if native:
        SubElement(SubElement(root, "LogCategories"), "Category", name="logStatusError")
    times = {"startTime": 0.0, "stopTime": DEFAULT_STOP_S, "stepSize": DEFAULT_STEP_S}
    times |= {"tolerance": EXCHANGE_TOLERANCE} if guesses else {}
    SubElement(root, "DefaultExperiment", {name: repr(time) for name, time in times.items()})
    variables = SubElement(root, "ModelVariables")
    states = {_rate_name(name): places[name] for name in guesses}
    for reference, variable in enumerate(every):
        if variable.name in places:
            shown = replace(variable, start=guesses.get(variable.name, variable.start))
            role = causality(model, reference)
            variables.append(_scalar(shown, reference, role, fmi, states.get(variable.name)))
    root.append(_structure(model, places, list(guesses), fmi))
    return xml_bytes(root)


def build_description(model: Model) -> bytes:
    """How a host compiles a native FMU's sources. FMI 2.0.4 takes this file from FMI 3.0."""
    root = Element("fmiBuildDescription", fmiVersion="3.0")
    # The first holds for every other platform. Windows has its maths in the C library.
    for where in ({}, {"platform": "x86_64-windows"}, {"platform": "aarch64-windows"}):
        configuration = SubElement(root, "BuildConfiguration", where, modelIdentifier=model.name)
        files = SubElement(configuration, "SourceFileSet", language="C99")
        SubElement(files, "SourceFile", name=f"{model.name}.c")
        if not where:
            SubElement(configuration, "Library", name="m", external="true")
    return xml_bytes(root)


def causality(model: Model, reference: int) -> str:
    """The role of the variable with this value reference. The time and the rates come last."""
    if (beyond := reference - len(model.variables)) >= 0:
        return "local" if beyond else "independent"
    if reference < len(model.inputs):
        return "input"
    return "output" if reference < len(model.inputs) + len(model.outputs) else "parameter"


def rate_variables(model: Model) -> list[Variable]:
    """The derivatives of the continuous states, which model exchange adds."""
    units = {item.name: item.unit for item in model.outputs}
    return [
        Variable(_rate_name(name), per_second(units[name]), f"Rate of change of {name}.")
        for name in model.continuous
    ]


def full_description(variable: Variable) -> str:
    """The description, with what the variable follows, and any gap between its bounds."""
    text = variable.description
    if variable.follows:
        text += f" Until set, it equals {variable.follows}."
    if variable.follows and variable.absent is not None:
        text += f" {variable.absent:g} means not set. As exported it is {variable.start:.8g}."
    if variable.bounds != (variable.least, variable.maximum):
        text += f" Any value but {variable.absent:g} must be {variable.allowed()}."
    return text


def base_unit(unit: str) -> dict[str, str]:
    """The attributes of a unit's ``BaseUnit`` element."""
    return {base: str(exponent) for base, exponent in BASE_UNITS[unit].items()}


def xml_bytes(root: Element) -> bytes:
    """An indented XML document."""
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _rate_name(state: str) -> str:
    return f"der({state})"


def _scalar(variable: Variable, reference: int, role: str, fmi: int, state: str | None) -> Element:
    """``state`` is the place of the variable whose derivative it is."""
    continuous = "discrete" if variable.is_boolean else "continuous"
    common = {
        "name": variable.name,
        "valueReference": str(reference),
        "description": full_description(variable),
        "causality": role,
        "variability": "fixed" if role == "parameter" else continuous,
    }
    if role == "output" and variable.start is not None:  # a state's, for hosts that want a guess
        common["initial"] = "approx"
    typed = _typed(variable) | ({"derivative": state} if state else {})
    if fmi == 3:
        return Element("Boolean" if variable.is_boolean else "Float64", common | typed)
    scalar = Element("ScalarVariable", common)
    SubElement(scalar, "Boolean" if variable.is_boolean else "Real", typed)
    return scalar


def _typed(variable: Variable) -> dict[str, str]:
    if variable.is_boolean:
        return {"start": str(variable.start).lower()}
    low, high = variable.bounds
    numbers = {"min": low, "max": high, "start": variable.declared_start}
    given = {name: repr(float(number)) for name, number in numbers.items() if number is not None}
    return {"unit": variable.unit, **given}


def _structure(model: Model, places: Mapping[str, str], states: Sequence[str], fmi: int) -> Element:
    """What depends on what. In co-simulation alone, outputs change only in a step.

    At the start they follow from the parameters. A rate may depend on everything.
    """
    structure, parameters = Element("ModelStructure"), [item.name for item in model.parameters]
    direct = {item.name: item.direct * bool(states) for item in model.outputs}
    inputs, rates = [item.name for item in model.inputs], list(map(_rate_name, states))
    first = {name: [*direct[name], *parameters] for name in direct}
    groups: dict[str, Mapping[str, Iterable[str]]] = {
        "Output": {name: [name] if name in states else [*direct[name], *states] for name in direct},
        "Derivative" if fmi == 2 else "ContinuousStateDerivative": dict.fromkeys(
            rates, (*inputs, *states)
        ),
        "InitialUnknown": first | dict.fromkeys(rates, (*inputs, *parameters)),
    }
    tag, key = ("Unknown", "index") if fmi == 2 else (None, "valueReference")
    for role, unknowns in groups.items():
        group = SubElement(structure, f"{role}s") if fmi == 2 and unknowns else structure
        for name, knowns in unknowns.items():
            listed = " ".join(sorted((places[known] for known in knowns), key=int))
            SubElement(group, tag or role, {key: places[name]}, dependencies=listed)
    return structure
