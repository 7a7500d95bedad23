"""Hands the cases that are not in the cache to the workers, and stores what comes back."""

from collections import defaultdict, deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, NamedTuple

from cosim.scenario.signals import Signals
from fmus.code_cache import source_hash
from hydrobess.studies.common.progress import StudyProgress
from mpc_controller.schedule import LONG_STEPS_S, PLANT_STEP_S

from .cache import Cache
from .pieces import Piece
from .tasks import Job, Reference, Task, described, run_task
from .workers import Workers

# Options that share one base case in a task. More would save little and cost memory.
LARGEST_GROUP = 9


@dataclass(eq=False)
class Plan:
    """One option's cases, with the key of each piece."""

    job: Job
    reference: Reference
    signals: Signals
    keys: dict[Piece, str]
    failure: str | None = None


class _Batch(NamedTuple):
    piece: Piece
    plans: list[Plan]
    retry: bool = False

    @property
    def work(self) -> float:
        """In simulated seconds at the longest plant step."""
        steps = (self.piece.last - self.piece.start) * len(self.plans)
        return steps * PLANT_STEP_S * LONG_STEPS_S[0] / self.plans[0].job.models.step_s


def signals_of(signals: Signals, piece: Piece) -> Signals:
    """The samples that drive a piece. Its first row looks back by one step."""
    return signals.between(piece.start * PLANT_STEP_S - 0.05, piece.last * PLANT_STEP_S)


class Runner:
    """Simulates plans. ``simulated`` and ``reused`` hold the keys of this study's cases."""

    def __init__(self, workers: Workers, cache: Cache, progress: StudyProgress) -> None:
        self.workers, self.cache, self.progress = workers, cache, progress
        self.simulated: set[str] = set()
        self.reused: set[str] = set()

    def run(self, plans: list[Plan]) -> None:
        """Put every case into the cache, unless its plan fails."""
        waiting = self._batches(plans)
        running: dict[Future[Any], _Batch] = {}
        while waiting or running:
            slots = self.workers.slots()
            while waiting and len(running) < slots:
                batch = waiting.popleft()
                if alive := [plan for plan in batch.plans if not plan.failure]:
                    batch = batch._replace(plans=alive)
                    running[self.workers.submit(run_task, self._task(batch))] = batch
            done = 0.0
            for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
                batch = running.pop(future)
                again = self._collect(batch, future)
                waiting.extendleft(again)
                done += 0.0 if again else batch.work
            self.progress.advance(done, sum(item.work for item in (*waiting, *running.values())))

    def _batches(self, plans: list[Plan]) -> deque[_Batch]:
        missing = defaultdict(list)
        for plan in plans:
            for piece, key in plan.keys.items():
                if key in self.simulated or key in self.reused:
                    continue
                if self.cache.load(key) is None:
                    missing[piece, id(plan.reference)].append(plan)
                else:
                    self.reused.add(key)
                    self.progress.skip(_Batch(piece, [plan]).work)
        # A short record has few pieces, so its options are spread over the workers instead.
        cases = sum(map(len, missing.values()))
        size = min(max(cases // (4 * self.workers.slots()), 1), LARGEST_GROUP)
        return deque(
            _Batch(piece, group[start : start + size])
            for (piece, _), group in missing.items()
            for start in range(0, len(group), size)
        )

    def _task(self, batch: _Batch) -> Task:
        piece, first = batch.piece, batch.plans[0]
        jobs = {plan.keys[piece]: plan.job for plan in batch.plans}
        return Task(source_hash(), first.reference, piece, signals_of(first.signals, piece), jobs)

    def _collect(self, batch: _Batch, future: Future[Any]) -> list[_Batch]:
        """Store a task's cases. If its process was lost, each option gets one more try, alone."""
        try:
            results = future.result()
        except Exception as error:
            if not batch.retry:
                return [_Batch(batch.piece, [plan], retry=True) for plan in batch.plans]
            reason = f"Its worker failed twice. {described(error)}"
            results = {plan.keys[batch.piece]: reason for plan in batch.plans}
        for plan in batch.plans:
            key = plan.keys[batch.piece]
            if isinstance(results[key], str):
                plan.failure = plan.failure or results[key]
            else:
                self.cache.store(key, results[key])
                self.simulated.add(key)
        return []
