"""The work of one worker: several designs on one leg of the record, beside one base case.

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
from .course import CourseKeeper
from .pieces import Piece
from .pilots import Pilots


class Job(NamedTuple):
    """One design: its models, a built-in controller's name or a pickled class, and its options."""

    models: Models
    controller: str | bytes
    options: dict[str, Any]
    reuses_base: bool = False


class Reference(NamedTuple):
    """The plant alone, which a design is measured against."""

    models: Models
    nominal_heads: np.ndarray
    initial_power: float


class Task(NamedTuple):
    """Jobs under their cache keys, and the pieces to run them on."""

    code: str
    reference: Reference
    pieces: dict[Piece, Signals]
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
    """Each job's packed results, or the reason why it failed."""
    if task.code != source_hash():
        reason = "A worker has another version of hydrobess. Install the same one everywhere."
        return dict.fromkeys(task.jobs, reason)
    results: dict[str, list[Result]] = {key: [] for key in task.jobs}
    failures: dict[str, str] = {}
    with _thread_pools().limit(limits=1, user_api="blas"):
        for piece in task.pieces:
            for key, result in _run(task, piece, failures).items():
                results[key].append(result)
    return {key: failures.get(key) or packed(key, found) for key, found in results.items()}


@functools.cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own)

    return ThreadpoolController()


def _run(task: Task, piece: Piece, failures: dict[str, str]) -> dict[str, Result]:
    """The results on one piece. A job that fails is added to ``failures``."""
    (start, first, last), (models, heads, _) = piece, task.reference

    def case_of(job: Job) -> Case:
        name = job.controller
        controller = name if isinstance(name, str) else pickle.loads(name)
        signals = task.pieces[piece]
        return Case(job.models, signals, controller, start, last - start, heads, job.options)

    running: dict[str, tuple[Case, Iterator[Chunk]]] = {}
    keepers = {
        key: _Keeper(job, task.reference, piece, task.pieces[piece])
        for key, job in task.jobs.items()
    }
    base_case = case_of(Job(models, BASE, {}))
    # At a long step, the work of Python on each chunk counts. So a chunk is a period if it can be.
    long = models.step_s > PLANT_STEP_S and (first - start) % PERIOD_STEPS == 0
    steps, reusing = (
        PERIOD_STEPS if long else CHUNK_ROWS,
        [j.reuses_base for j in task.jobs.values()],
    )
    shared, own = sheet_for(base_case, steps), sheet_for(base_case, steps, any(reusing))
    for base in run_direct(base_case, shared=own):
        for key in [key for key in task.jobs if key not in failures]:
            try:
                if key not in running:
                    case = case_of(task.jobs[key])
                    reused = own if task.jobs[key].reuses_base else None
                    running[key] = case, run_direct(case, shared=shared, base=reused)
                case, chunks = running[key]
                keepers[key].add(case, base if case.controller == BASE else next(chunks), base)
            except Exception as error:
                failures[key] = described(error)
        if len(failures) == len(task.jobs):
            break
    return {key: keeper.result() for key, keeper in keepers.items() if key not in failures}


class _Keeper:
    """Collects one job's result on a piece. The plant alone also gets pilots, and is watched."""

    def __init__(self, job: Job, reference: Reference, piece: Piece, signals: Signals) -> None:
        (models, heads, power), alone = reference, job.controller == BASE
        self._tally = Tally(job.models, piece.first, piece.last, power)
        self._course = CourseKeeper(models.plant, heads, piece.first, piece.last)
        self._pilots = Pilots(models, heads[-1]) if alone else None
        self._detector = detector_for(models, signals) if alone and signals.gate is None else None

    def add(self, case: Case, chunk: Chunk, base: Chunk) -> None:
        scanned = tallied(self._tally, case, chunk, base)
        guide = self._pilots.feed(chunk.heads, bool(scanned)) if self._pilots else np.zeros(0)
        if scanned:
            self._course.add(scanned, guide)
        if self._detector:
            self._detector.add(case.first_step, chunk, case.models.step_s)

    def result(self) -> Result:
        result = Result(self._tally.part(), self._course.course)
        if self._pilots:
            result = result._replace(pilots=self._pilots.counted())
        if hunting := self._detector and self._detector.result():
            result = result._replace(hunting=np.array(hunting))
        return result


def described(error: BaseException) -> str:
    """An error on one line."""
    known = isinstance(error, InputError | SimulationError)
    return " ".join((str(error) if known else f"{type(error).__name__}: {error}").split())
