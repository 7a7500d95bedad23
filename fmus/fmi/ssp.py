"""Writes an SSP 1.0 archive: FMUs, the wires between them, and the system's own connectors."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from .build import zip_archive
from .description import base_unit, xml_bytes
from .model import DEFAULT_STEP_S, DEFAULT_STOP_S, Model
from .variables import Variable

NAMESPACES = {
    "xmlns:ssd": "http://ssp-standard.org/SSP1/SystemStructureDescription",
    "xmlns:ssc": "http://ssp-standard.org/SSP1/SystemStructureCommon",
    "xmlns:osp": "http://opensimulationplatform.com/SSP/OSPAnnotations",
}
# A model's name and its output, and another's and its input. The name "" stands for the system.
Connection = tuple[str, str, str, str]
# One owner's connectors by kind and name, each with the variable that gives its unit.
_Connectors = dict[tuple[str, str], Variable]
_ROOT, _ENTITY = "ssd:SystemStructureDescription", "system-connections"


def build_ssp(
    name: str,
    description: str,
    models: Sequence[Model],
    fmus: Mapping[str, bytes],
    wires: Sequence[Connection],
) -> bytes:
    """The archive. ``fmus`` holds the built FMUs by their models' names."""
    root = Element(_ROOT, NAMESPACES, version="1.0", name=name)
    system = SubElement(root, "ssd:System", name=name, description=description)
    connectors = _connectors(models, wires)
    _add_connectors(system, connectors[""])
    elements = SubElement(system, "ssd:Elements")
    for model in models:
        component = SubElement(
            elements,
            "ssd:Component",
            name=model.name,
            type="application/x-fmu-sharedlibrary",
            source=f"resources/{model.name}.fmu",
            implementation="CoSimulation",
        )
        _add_connectors(component, connectors[model.name])
    connections = SubElement(system, "ssd:Connections")
    connections.extend(_connection(wire) for wire in wires if all(wire))
    definitions = SubElement(root, "ssd:Units")
    for unit in sorted({item.unit for own in connectors.values() for item in own.values()}):
        SubElement(SubElement(definitions, "ssc:Unit", name=unit), "ssc:BaseUnit", base_unit(unit))
    root.append(_experiment())
    files = {f"resources/{model.name}.fmu": fmus[model.name] for model in models}
    outer = [wire for wire in wires if not all(wire)]
    files["SystemStructure.ssd"] = _with_entity(xml_bytes(root), list(map(_connection, outer)))
    connections.extend(map(_connection, outer))
    root.set("name", f"{name}Plain")  # SSP tells the variants apart by their names
    return zip_archive({**files, "Plain.ssd": xml_bytes(root)})


def _experiment() -> Element:
    """SSP has no step size. Without this annotation of one, libcosim crashes unless it is told."""
    experiment = Element("ssd:DefaultExperiment", startTime="0.0", stopTime=repr(DEFAULT_STOP_S))
    notes = SubElement(experiment, "ssd:Annotations")
    note = SubElement(notes, "ssc:Annotation", type="com.opensimulationplatform")
    algorithm = SubElement(note, "osp:Algorithm")
    SubElement(algorithm, "osp:FixedStepAlgorithm", baseStepSize=repr(DEFAULT_STEP_S))
    return experiment


def _connection(wire: Connection) -> Element:
    keys = ("startElement", "startConnector", "endElement", "endConnector")
    return Element("ssd:Connection", {key: end for key, end in zip(keys, wire, strict=True) if end})


def _connectors(models: Sequence[Model], wires: Sequence[Connection]) -> dict[str, _Connectors]:
    """Those of each model, and of the system.

    A model has all its outputs, but only the wired inputs: FMPy feeds an open connector with
    another one's signal.
    """
    variables = {(model.name, item.name): item for model in models for item in model.variables}
    found: dict[str, _Connectors] = {"": {}, **{model.name: {} for model in models}}
    for source, output, target, name in wires:
        if target:
            found[target]["input", name] = variables[target, name]
        else:
            found[""]["output", name] = variables[source, output]
        if not source:
            found[""]["input", output] = variables[target, name]
    for model in models:
        found[model.name] |= {("output", item.name): item for item in model.outputs}
    return found


def _add_connectors(owner: Element, connectors: _Connectors) -> None:
    if connectors:
        listed = SubElement(owner, "ssd:Connectors")
        for (kind, name), variable in connectors.items():
            connector = SubElement(listed, "ssd:Connector", name=name, kind=kind)
            SubElement(connector, "ssc:Real", unit=variable.unit)


def _with_entity(document: bytes, connections: Sequence[Element]) -> bytes:
    """The document with the system's own connections added as an internal XML entity.

    An XML parser puts them in their place. libcosim refuses a connection that does not join two
    components, but it expands no entities, and so runs the system without these.
    """
    if not connections:
        return document
    for item in connections:  # libxml2 may read an entity without the namespaces around it
        item.set("xmlns:ssd", NAMESPACES["xmlns:ssd"])
    lines = "".join(f"  {tostring(item, 'unicode')}\n" for item in connections)
    head, body = document.decode().split("\n", 1)
    body = body.replace("<ssd:Connections />", "<ssd:Connections></ssd:Connections>")
    body = body.replace("<ssd:Connections>", f"<ssd:Connections>\n      &{_ENTITY};")
    return f"{head}\n<!DOCTYPE {_ROOT} [<!ENTITY {_ENTITY} '\n{lines}'>]>\n{body}".encode()
