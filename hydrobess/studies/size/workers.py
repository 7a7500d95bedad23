"""Where tasks run: processes on this machine, or an existing Dask cluster."""

import contextlib
import importlib
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, Protocol

import loky

from fmus.errors import InputError, SimulationError

CONNECT_S, FIRST_WORKER_S = 10, 60
# A task of many designs needs more memory than one of the base case, which loky takes for a leak.
_WORKER_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


class Workers(Protocol):
    """Something that runs functions elsewhere."""

    def slots(self) -> int:
        """How many tasks should be under way at once."""

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        """Start a task. Call it only while fewer than ``slots()`` are under way."""

    def close(self) -> None:
        """Stop whatever is still under way."""


def open_workers(count: int | None, scheduler: str | None) -> contextlib.closing[Any]:
    """Workers for a ``with`` block: the cluster's, or by default one for each local core."""
    if count is not None and (scheduler or not 1 <= count <= 1024):
        raise InputError("--workers takes 1 to 1024 local processes, and no --scheduler beside it.")
    if scheduler:
        return contextlib.closing(ClusterWorkers(scheduler))
    return contextlib.closing(LocalWorkers(count or loky.cpu_count()))


class InlineWorkers:
    """This process itself, for a few short runs."""

    def slots(self) -> int:
        return 1

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        future = Future[Any]()
        future.set_result(function(task))
        return future

    def close(self) -> None:
        pass


class LocalWorkers:
    """Each process has an executor of its own, so one that dies takes only its own task along."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._latest: dict[Any, Future[Any]] = {}
        # Two start at once, and load the code while the record is being read.
        self._started = [_new_executor() for _ in range(min(count, 2))]
        for executor in self._started:
            executor.submit(_load_code)

    def slots(self) -> int:
        return self._count

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        executor = next((item for item, future in self._latest.items() if future.done()), None)
        if executor is not None and self._latest.pop(executor).exception() is not None:
            executor.shutdown(kill_workers=True)
            executor = None
        if executor is None:
            executor = self._started.pop() if self._started else _new_executor()
        future = self._latest[executor] = executor.submit(function, task)
        return future

    def close(self) -> None:
        for executor in (*self._latest, *self._started):
            executor.shutdown(kill_workers=True)


def _new_executor() -> Any:
    return loky.ProcessPoolExecutor(
        1, initializer=_follow, initargs=(os.getpid(),), env=_WORKER_ENVIRONMENT
    )


def _load_code() -> None:
    importlib.import_module("hydrobess.studies.size.tasks")


def _follow(parent: int) -> None:
    """In a worker: leave Ctrl-C to the study, and end when the study's process is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.name == "nt" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class ClusterWorkers:
    """Dask repeats the tasks of a worker that it loses."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError('--scheduler needs Dask. Run: pip install "distributed"') from None
        try:
            self._client = distributed.Client(address, timeout=CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. Check the address, such as"
                " tcp://127.0.0.1:8786, or leave --scheduler out to use this machine."
            ) from None
        self._executor = self._client.get_executor(pure=False)

    def slots(self) -> int:
        for waited in range(FIRST_WORKER_S):
            with _reported("The Dask scheduler is lost"):
                threads = sum(self._client.nthreads().values())
            if threads:
                return 2 * threads
            if waited == 2:
                logging.getLogger("hydrobess").warning("The cluster has no worker. Waiting.")
            time.sleep(1.0)
        raise SimulationError(
            f"The cluster has had no worker for {FIRST_WORKER_S} s. Start one and run this again:"
            " finished cases are kept."
        )

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        # In a closure, so that Dask does not take the task's tuples apart.
        return self._executor.submit(lambda: function(task))

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._executor.shutdown(wait=False)
        self._client.close()


@contextlib.contextmanager
def _reported(what: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise SimulationError(
            f"{what} ({type(error).__name__}). Run this again: finished cases are kept."
        ) from error
