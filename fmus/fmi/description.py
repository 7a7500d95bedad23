"""Writes an FMU's ``modelDescription.xml`` from its variable table."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..version import __version__
from .model import DEFAULT_STEP_S, DEFAULT_STOP_S, Model
from .units import BASE_UNITS
from .variables import Variable


def model_description(model: Model, guid: str, tool: str) -> bytes:
    """The FMI 2.0 model description. It holds no date, so builds repeat exactly."""
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=model.name,
        guid=guid,
        description=model.summary,
        version=__version__,
        generationTool=tool,
        variableNamingConvention="structured",
    )
    SubElement(
        root,
        "CoSimulation",
        modelIdentifier=model.name,
        needsExecutionTool="true",
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    units = SubElement(root, "UnitDefinitions")
    for unit in sorted({variable.unit for variable in model.variables} - {""}):
        SubElement(SubElement(units, "Unit", name=unit), "BaseUnit", base_unit(unit))
    times = {"startTime": 0.0, "stopTime": DEFAULT_STOP_S, "stepSize": DEFAULT_STEP_S}
    SubElement(root, "DefaultExperiment", {name: repr(time) for name, time in times.items()})
    variables = SubElement(root, "ModelVariables")
    for reference, variable in enumerate(model.variables):
        variables.append(_scalar(variable, reference, causality(model, reference)))
    root.append(_structure(model))
    return xml_bytes(root)


def causality(model: Model, reference: int) -> str:
    """Whether the variable with this value reference is an input, an output or a parameter."""
    if reference < len(model.inputs):
        return "input"
    return "output" if reference < len(model.inputs) + len(model.outputs) else "parameter"


def full_description(variable: Variable) -> str:
    """The description, with what the variable follows."""
    follows = f" Until set, it equals {variable.follows}." if variable.follows else ""
    return variable.description + follows


def base_unit(unit: str) -> dict[str, str]:
    """The attributes of a unit's ``BaseUnit`` element."""
    return {base: str(exponent) for base, exponent in BASE_UNITS[unit].items()}


def xml_bytes(root: Element) -> bytes:
    """An indented XML document."""
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _scalar(variable: Variable, reference: int, role: str) -> Element:
    scalar = Element(
        "ScalarVariable",
        name=variable.name,
        valueReference=str(reference),
        description=full_description(variable),
        causality=role,
        variability="fixed" if role == "parameter" else "continuous",
    )
    if variable.is_boolean:
        SubElement(scalar, "Boolean", start=str(variable.start).lower())
        return scalar
    low = variable.above if variable.minimum is None else variable.minimum
    high = variable.maximum
    if variable.absent is not None:
        low = None if low is None else min(low, variable.absent)
        high = None if high is None else max(high, variable.absent)
    real = SubElement(scalar, "Real", unit=variable.unit)
    for name, number in (("min", low), ("max", high), ("start", variable.start)):
        if number is not None:
            real.set(name, repr(float(number)))
    return scalar


def _structure(model: Model) -> Element:
    """Outputs change only in a step, and at the start they follow from the parameters alone."""
    structure = Element("ModelStructure")
    first_output = len(model.inputs) + 1
    first_parameter = first_output + len(model.outputs)
    parameters = range(first_parameter, first_parameter + len(model.parameters))
    for group, known in (("Outputs", range(0)), ("InitialUnknowns", parameters)):
        unknowns = SubElement(structure, group)
        for index in range(first_output, first_parameter):
            SubElement(
                unknowns, "Unknown", index=str(index), dependencies=" ".join(map(str, known))
            )
    return structure
