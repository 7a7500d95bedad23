"""Model exchange of the native plant, in FMPy and CasADi, against co-simulation."""

import casadi
import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.fmi2 import FMU2Model
from fmpy.fmi3 import FMU3Model

from fmus.plant.model import PlantModel
from mpc_controller.estimation.linear_model import linearise
from tests.fmus.fmi.conftest import DEFAULTS, DETAILS

pytestmark = pytest.mark.parametrize("kind", ["native2", "native3"])
CLOSURE = {"initial_gate": 0.9, "gate_command": 0.0}


def both(path, stop_time=20.0, held_s=0.02, **options):
    """The largest gap of each output between the two interfaces, over its swing; and the runs.

    FMPy holds the inputs from one output to the next.
    """
    own, other = (
        fmpy.simulate_fmu(path, fmi_type=name, stop_time=stop_time, output_interval=step, **options)
        for name, step in (("CoSimulation", 0.004), ("ModelExchange", held_s))
    )
    other = other[np.unique(other["time"].round(9), return_index=True)[1]]
    return {
        name: np.abs(np.interp(other["time"], own["time"], own[name]) - other[name]).max()
        / np.ptp(own[name])
        for name in own.dtype.names[1:]
        if np.ptp(own[name]) > 1e-9
    }, other


def course(**columns):
    return np.rec.fromarrays(list(columns.values()), [(name, float) for name in columns])


@pytest.mark.parametrize("tables", [DEFAULTS, DETAILS], ids=["default", "surge tank"])
def test_cvode_gives_the_co_simulations_closure(built, kind, tables):
    gaps, run = both(built(kind, tables)["plant"], start_values=CLOSURE)
    print(f"\nModel exchange, {kind}: {max(gaps.values()):.2g}", end="")
    assert np.ptp(run["inlet_head"]) > 30 and max(gaps.values()) < 0.005


def test_the_breaker_opens_and_closes_again_in_phase(exported):
    breaker = course(time=[0, 1, 1, 1.2, 1.2, 4], breaker_open=[0, 0, 1, 1, 0, 0])
    gaps, run = both(exported["plant"], 4.0, input=breaker)
    opened = run[(run["time"] > 1.01) & (run["time"] < 1.19)]
    assert not opened["power"].any() and not opened["power_angle"].any()
    assert gaps["speed"] < 0.005 and gaps["inlet_head"] < 0.005


@pytest.mark.parametrize("times", [[0, 1, 1, 3, 3, 6], [0, 1, 2, 3, 4, 6]], ids=["steps", "ramps"])
@pytest.mark.slow
@pytest.mark.long
def test_the_vanes_wait_within_their_play(built, kind, times):
    tables = (DEFAULTS[0].from_table({"backlash": 0.02, "elements": 4}), *DEFAULTS[1:])
    gate = course(time=times, gate_command=[0.6, 0.6, 0.65, 0.65, 0.58, 0.58])
    gaps, run = both(built(kind, tables)["plant"], 6.0, 0.004, input=gate)
    assert (run["gate_play"].min(), run["gate_play"].max()) == pytest.approx((-0.01, 0.01))
    assert gaps["inlet_head"] < 0.01 and gaps["power"] < 0.005


@pytest.mark.slow
@pytest.mark.long
def test_a_kaplans_blades_follow_their_cam(built, kind):
    blades = {"time_s": 1.0, "dead_band": 0.005, "backlash": 0.004}
    plant = DEFAULTS[0].from_table({"turbine": {"kind": "kaplan", "blades": blades}, "elements": 4})
    gate = course(time=[0, 1, 2, 3, 4, 6], gate_command=[0.6, 0.6, 0.65, 0.65, 0.58, 0.58])
    gaps, run = both(built(kind, (plant, *DEFAULTS[1:]))["plant"], 6.0, 0.004, input=gate)
    assert np.ptp(run["blade"]) > 0.05 and np.ptp(run["blade_play"]) == pytest.approx(0.004)
    assert gaps["blade"] < 0.005 and gaps["power"] < 0.01


@pytest.fixture
def exchanging(detailed, kind, tmp_path):
    """An instance in its first steady state, and its model description."""
    description = fmpy.read_model_description(detailed["plant"])
    fmu = (FMU2Model if kind == "native2" else FMU3Model)(
        guid=description.guid,
        modelIdentifier="Plant",
        unzipDirectory=fmpy.extract(detailed["plant"], tmp_path),
    )
    fmu.instantiate()
    fmu.enterInitializationMode()
    fmu.exitInitializationMode()
    yield fmu, description
    fmu.freeInstance()


def slopes(fmu, unknowns, knowns):
    references = [[item.valueReference for item in group] for group in (unknowns, knowns)]
    seeds = np.eye(len(knowns)).tolist()
    return np.array([fmu.getDirectionalDerivative(*references, seed) for seed in seeds]).T


def test_the_directional_derivatives_are_the_linear_models(exchanging):
    (fmu, description), model = exchanging, PlantModel(DETAILS[0])
    rates = [item.variable for item in description.derivatives]
    states = [item.derivative for item in rates]
    order = [model.states[item.name] for item in states]
    expected = linearise(model, 0.75).rates[np.ix_(order, order)]
    assert slopes(fmu, rates, states) == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_the_outputs_depend_on_no_more_than_is_declared(exchanging):
    fmu, description = exchanging
    inputs = [item for item in description.modelVariables if item.causality == "input"]
    knowns = [*inputs, *(item.variable.derivative for item in description.derivatives)]
    found = slopes(fmu, [item.variable for item in description.outputs], knowns)
    for output, row in zip(description.outputs, found, strict=True):
        felt = {known.name for known, slope in zip(knowns, row, strict=True) if slope}
        assert felt and felt <= {item.name for item in output.dependencies}
        assert "gate_command" not in {item.name for item in output.dependencies}


def test_a_derivative_by_a_parameter_is_refused(exchanging, capfd):
    fmu, description = exchanging
    length = next(item for item in description.modelVariables if item.name == "servo_time")
    with pytest.raises(FMICallException):
        slopes(fmu, [description.derivatives[0].variable], [length])
    assert "by inputs and states only" in capfd.readouterr().err


def test_casadi_integrates_it_and_differentiates_the_result(detailed, tmp_path):
    plant = casadi.DaeBuilder("plant", str(fmpy.extract(detailed["plant"], tmp_path)))
    times, options = np.linspace(0.1, 5, 50), {"reltol": 1e-9, "abstol": 1e-9}
    integrate = casadi.integrator("run", "cvodes", plant.create(), 0, times, options)
    command, start = casadi.MX.sym("command"), plant.start(plant.x())
    inputs = casadi.vertcat(command, *plant.start(plant.u())[1:])
    course = integrate(x0=start, u=inputs, p=plant.start(plant.p()))["xf"]
    head = course[plant.x().index("head[6]"), :]
    heads = casadi.Function("heads", [command], [head, casadi.jacobian(head[9], command)])

    def simulated(gate):
        values = {"gate_command": gate}
        return fmpy.simulate_fmu(
            detailed["plant"], stop_time=5, output_interval=0.1, start_values=values
        )["head[6]"][1:]

    expected = simulated(0.4)
    assert np.abs(heads(0.4)[0].full().ravel() - expected).max() < 0.005 * np.ptp(expected)
    slope = (simulated(0.7401)[9] - simulated(0.7399)[9]) / 2e-4
    assert float(heads(0.74)[1]) == pytest.approx(slope, rel=0.005)


def test_only_the_plant_offers_it(exported):
    offers = [fmpy.read_model_description(exported[i]).modelExchange for i in ("plant", "battery")]
    assert offers[0] is not None and offers[1] is None
