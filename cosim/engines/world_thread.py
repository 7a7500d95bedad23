"""Runs a mosaik world silently, in a thread and an event loop of its own.

So it works where an event loop is already running, as in Jupyter, and Ctrl-C never strikes
inside mosaik or an FMU: it reaches the waiting thread, which stops the world in good order.
"""

import asyncio
import contextlib
import contextvars
import ctypes
import threading
from collections.abc import Callable

from mosaik import World

POLL_S = 0.1
# How long a stopped world may take to finish its step, and then to unwind by force.
GRACE_S, FORCE_S = 1.0, 10.0
# Without lazy stepping mosaik is a third faster, but a source then runs to its end at once and
# its values wait in memory. That is affordable up to this many ticks.
EAGER_TICKS = 60_000


def run_world(
    build: Callable[[World], object], until: int, tick_s: float, meanwhile: Callable[[], object]
) -> None:
    """Build a world, run it and shut it down. ``meanwhile`` is called often, in this thread."""
    worker = _Worker(build, until, tick_s)
    worker.start()
    try:
        while not worker.done.wait(POLL_S):
            meanwhile()
    finally:
        worker.stop()
    if worker.error is not None:
        raise worker.error
    meanwhile()


class _Worker(threading.Thread):
    def __init__(self, build: Callable[[World], object], until: int, tick_s: float) -> None:
        super().__init__(name="hydrobess-mosaik", daemon=True)
        self.build, self.until, self.tick_s = build, until, tick_s
        self.loop = asyncio.new_event_loop()
        # The first error is raised in the caller; those that follow from it are only noise.
        self.loop.set_exception_handler(lambda loop, context: None)
        self.error: BaseException | None = None
        self.unwinding = False
        self.done = threading.Event()
        self.context = contextvars.copy_context()  # it holds the study's imported controllers

    def run(self) -> None:
        try:
            self.context.run(self._simulate)
        except BaseException as error:
            self.error = error
        finally:
            self.done.set()

    def stop(self) -> None:
        with contextlib.suppress(RuntimeError):  # the loop has closed
            self.loop.call_soon_threadsafe(lambda: self.unwinding or self._cancel_tasks())
        if not self.done.wait(GRACE_S) and not self.unwinding:
            # A controller is stuck, or Numba is compiling.
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self.ident or 0), ctypes.py_object(KeyboardInterrupt)
            )
        self.done.wait(FORCE_S)

    def _simulate(self) -> None:
        asyncio.set_event_loop(self.loop)
        with World(
            time_resolution=self.tick_s,
            cache=False,
            skip_greetings=True,
            configure_logging=False,
            asyncio_loop=self.loop,
        ) as world:
            try:
                self.build(world)
                world.run(self.until, print_progress=False, lazy_stepping=self.until > EAGER_TICKS)
            finally:
                self.unwinding = True
                if tasks := self._cancel_tasks():
                    self.loop.run_until_complete(asyncio.wait(tasks, timeout=GRACE_S))

    def _cancel_tasks(self) -> set[asyncio.Task[object]]:
        tasks = asyncio.all_tasks(self.loop)
        for task in tasks:
            task.cancel()
        return tasks
