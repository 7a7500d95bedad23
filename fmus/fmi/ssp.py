"""Writes an SSP 1.0 archive of the base case: the governor wired to the plant."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement

from .build import zip_archive
from .description import base_unit, xml_bytes
from .model import DEFAULT_STOP_S, Model
from .variables import Variable

NAMESPACES = {
    "xmlns:ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "xmlns:ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
}
# A model's name and its output, and another's and its input.
Connection = tuple[str, str, str, str]


def build_ssp(
    plant: Model, governor: Model, fmus: Mapping[str, bytes], wires: Sequence[Connection]
) -> bytes:
    """The archive. ``fmus`` holds the built FMUs by their models' names."""
    models = (plant, governor)
    root = Element("ssd:SystemStructureDescription", NAMESPACES, version="1.0", name="BaseCase")
    system = SubElement(
        root, "ssd:System", name="BaseCase", description="Governor and plant, without a battery."
    )
    elements = SubElement(system, "ssd:Elements")
    units = set()
    for model in models:
        component = SubElement(
            elements,
            "ssd:Component",
            name=model.name,
            type="application/x-fmu-sharedlibrary",
            source=f"resources/{model.name}.fmu",
            implementation="CoSimulation",
        )
        connectors = SubElement(component, "ssd:Connectors")
        for kind, variable in _connectors(model, wires):
            connector = SubElement(connectors, "ssd:Connector", name=variable.name, kind=kind)
            SubElement(connector, "ssc:Real", unit=variable.unit)
            units.add(variable.unit)
    connections = SubElement(system, "ssd:Connections")
    for connection in wires:
        ends = ("startElement", "startConnector", "endElement", "endConnector")
        SubElement(connections, "ssd:Connection", dict(zip(ends, connection, strict=True)))
    definitions = SubElement(root, "ssd:Units")
    for unit in sorted(units):
        SubElement(SubElement(definitions, "ssc:Unit", name=unit), "ssc:BaseUnit", base_unit(unit))
    SubElement(root, "ssd:DefaultExperiment", startTime="0.0", stopTime=repr(DEFAULT_STOP_S))
    files = {f"resources/{model.name}.fmu": fmus[model.name] for model in models}
    return zip_archive({**files, "SystemStructure.ssd": xml_bytes(root)})


def _connectors(model: Model, wires: Sequence[Connection]) -> list[tuple[str, Variable]]:
    """All outputs, but only the wired inputs.

    FMPy feeds an open connector with another one's signal, and libcosim refuses an archive
    whose system has connectors of its own.
    """
    wired = {name for _, _, owner, name in wires if owner == model.name}
    inputs = [item for item in model.inputs if item.name in wired]
    return [*(("input", item) for item in inputs), *(("output", item) for item in model.outputs)]
