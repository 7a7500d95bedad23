"""The work of one worker: several options on one piece of the record, beside one base case.

A task carries all that it needs, so a worker reads none of the study's files.
"""

import functools
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from threadpoolctl import ThreadpoolController

from cosim.engines.chunk import CHUNK_ROWS, Chunk
from cosim.engines.direct import run_direct, sheet_for
from cosim.scenario.case import Case
from cosim.scenario.signals import Signals
from cosim.stability.hunting import detector_for
from fmus.code_cache import source_hash
from fmus.errors import InputError, SimulationError
from fmus.origin import is_installed
from hydrobess.metrics.tally import PERIOD_STEPS, Tally
from hydrobess.studies.common.cases import BASE, tallied
from mpc_controller.controllers.importing import afresh, importing_once, users_files
from mpc_controller.schedule import PLANT_STEP_S
from mpc_controller.setup import Models

from .cache import Result, packed
from .pieces import Piece


class Job(NamedTuple):
    """One option: its models, a built-in controller's name or a pickled class, and its options."""

    models: Models
    controller: str | bytes
    options: dict[str, Any]
    reuses_base: bool = False


class Reference(NamedTuple):
    """The plant alone, which an option is measured against."""

    models: Models
    nominal_heads: np.ndarray
    initial_power: float


class Task(NamedTuple):
    """Jobs under their cache keys, and the piece to run them on."""

    code: str
    reference: Reference
    piece: Piece
    signals: Signals
    jobs: dict[str, Job]


def pickled_class(controller: type, study: str) -> bytes:
    """A class with its code and its helpers', unless that is installed and so on every worker.

    What a worker must import itself, it imports once for each ``study``.
    """
    module = sys.modules.get(controller.__module__)
    if module is not None and is_installed(module):
        return cloudpickle.dumps(controller)
    own = [module] if module else []
    try:
        content = _by_value(controller, [*own, *(sys.modules[name] for name in users_files())])
    except Exception:  # a helper holds something that cannot travel, so the worker imports it
        content = _by_value(controller, own)
    folder = Path.cwd()
    if module and (file := vars(module).get("__file__")):
        depth = module.__name__.count(".") + hasattr(module, "__path__")
        folder = Path(file).resolve().parents[depth]
    return pickle.dumps(_Parcel(content, str(folder), study))


def _by_value(controller: type, modules: list[ModuleType]) -> bytes:
    names = sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()
    added = {module.__name__: module for module in modules if module.__name__ in names}
    for module in added.values():
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(controller)
    finally:
        for module in added.values():
            cloudpickle.unregister_pickle_by_value(module)


class _Parcel(NamedTuple):
    """Unpickles as the class, which can then import the modules in its folder."""

    content: bytes
    folder: str
    study: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, tuple(self)


def _unpickled(content: bytes, folder: str, study: str) -> type:
    with importing_once(_imported_for(study)), afresh(Path(folder)):
        return pickle.loads(content)


@functools.lru_cache(4)
def _imported_for(study: str) -> dict[str, dict[str, ModuleType]]:
    return {}


def run_task(task: Task) -> dict[str, bytes | str]:
    """Each job's packed result, or the reason why it failed."""
    if task.code != source_hash():
        reason = "A worker has another version of hydrobess. Install the same one everywhere."
        return dict.fromkeys(task.jobs, reason)
    with _thread_pools().limit(limits=1, user_api="blas"):
        return _run(task)


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)

    return ThreadpoolController()


def _run(task: Task) -> dict[str, bytes | str]:
    (start, first, last), (models, heads, power) = task.piece, task.reference

    def case_of(job: Job) -> Case:
        name = job.controller
        controller = name if isinstance(name, str) else pickle.loads(name)
        return Case(job.models, task.signals, controller, start, last - start, heads, job.options)

    running: dict[str, tuple[Case, Iterator[Chunk]]] = {}
    results: dict[str, bytes | str] = {}
    tallies = {key: Tally(job.models, first, last, power) for key, job in task.jobs.items()}
    base_case, jobs = case_of(Job(models, BASE, {})), task.jobs.values()
    watched = task.signals.gate is None and any(job.controller == BASE for job in jobs)
    detector = detector_for(models, task.signals) if watched else None
    # At a long step, the work of Python on each chunk counts. So a chunk is a whole period.
    steps = PERIOD_STEPS if models.step_s > PLANT_STEP_S else CHUNK_ROWS
    shared = sheet_for(base_case, steps)
    own = sheet_for(base_case, steps, any(job.reuses_base for job in jobs))
    for base in run_direct(base_case, shared=own):
        if detector:
            detector.add(start, base, models.step_s)
        for key in [key for key in task.jobs if key not in results]:
            try:
                if key not in running:
                    case = case_of(task.jobs[key])
                    reused = own if task.jobs[key].reuses_base else None
                    running[key] = case, run_direct(case, shared=shared, base=reused)
                case, chunks = running[key]
                tallied(tallies[key], case, base if case.controller == BASE else next(chunks), base)
            except Exception as error:
                results[key] = described(error)
        if len(results) == len(task.jobs):
            return results
    hunting = np.array((detector and detector.result()) or ())
    finished = (key for key in task.jobs if key not in results)
    return results | {key: packed(key, Result(tallies[key].part(), hunting)) for key in finished}


def described(error: BaseException) -> str:
    """An error on one line."""
    known = isinstance(error, InputError | SimulationError)
    return " ".join((str(error) if known else f"{type(error).__name__}: {error}").split())
