"""Independent tasks behind one executor interface, with progress and cancellation.

A progress callback always runs on the caller's thread. To cancel, raise from it: queued tasks are
dropped and running ones stop at their next `checkpoint`.
"""

import inspect
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, ParamSpec, Protocol, TypeVar

from threadpoolctl import OpenBLASController, ThreadpoolController

from hth_core.support.cores import hold_blas_to_quota, usable_cores
from hth_core.support.errors import InputError, described, whole

Item = TypeVar("Item")
Result = TypeVar("Result")
Arguments = ParamSpec("Arguments")
Progress = Callable[[float], None]

_HEARTBEAT_SECONDS = 0.1


class _ThisThread(threading.local):
    cancelled: threading.Event | None = None  # while it runs a task
    executor: "Executor | None" = None  # for the tasks that its task starts
    heartbeat: "_Heartbeat | None" = None  # while it runs an analysis for a caller


_thread = _ThisThread()


class Executor(Protocol):
    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
    ) -> Generator[Result, None, None]:
        """Yield results in the order of `items`. Closing the generator abandons the rest."""


class Threads:
    """Run tasks on a pool of threads, by default one a core. `as_task` says where nested tasks run."""

    def __init__(self, workers: int | None = None) -> None:
        self.workers = usable_cores() if workers is None else whole("workers", workers)

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
    ) -> Generator[Result, None, None]:
        with single_threaded_blas():
            if self.workers > 1 and _thread.executor:
                yield from _thread.executor.map(function, items, progress)
            elif self.workers == 1 or _thread.cancelled is not None:
                yield from in_place(function, items, progress)
            else:
                yield from self._pooled(function, items, progress or ignore)

    def _pooled(
        self, function: Callable[[Item], Result], items: Sequence[Item], progress: Progress
    ) -> Iterator[Result]:
        cancelled = threading.Event()
        pool = _pool(self.workers, os.getpid())
        # A short queue for each caller lets callers share the pool fairly.
        running: deque[Future[Result]] = deque()
        try:
            for done in range(len(items)):
                for item in items[done + len(running) : done + 3 * self.workers]:
                    running.append(pool.submit(as_task, function, item, cancelled))
                while not wait([running[0]], _HEARTBEAT_SECONDS).done:
                    progress(done / len(items))
                    checkpoint()
                progress((done + 1) / len(items))
                yield running.popleft().result()
        finally:
            cancelled.set()
            for future in running:
                future.cancel()


def as_executor(executor: Any) -> Executor:
    """A caller's `executor` argument, checked. By default it is a thread for each core."""
    if executor is None:
        return Threads()
    try:
        # The pools of the standard library and of Dask have a `map` too, which takes other arguments.
        parameters = list(inspect.signature(executor.map).parameters.values())
    except (AttributeError, TypeError, ValueError):
        parameters = []
    if isinstance(executor, type) or not any(each.name == "progress" for each in parameters):
        raise InputError(
            f"executor must come from hth_core.connect, not be {described(executor)}. "
            "Leave it out to use this machine's cores."
        )
    return executor


def as_progress(progress: Any) -> Progress:
    """A caller's `progress` argument, checked. By default it does nothing."""
    if progress is None or progress is False:
        return ignore
    try:
        inspect.signature(progress).bind(0.0)
    except ValueError:  # some built-in functions do not tell their signature
        pass
    except TypeError:
        raise InputError(
            f"progress must be a function of the fraction done, such as print, not {described(progress)}."
        ) from None
    return progress


def in_place(
    function: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
) -> Generator[Result, None, None]:
    """`Executor.map` on the caller's own thread."""
    for done, item in enumerate(items, start=1):
        checkpoint()
        result = function(item)
        if progress:
            progress(done / len(items))
        yield result


def as_task(
    function: Callable[[Item], Result],
    item: Item,
    cancelled: threading.Event,
    executor: Executor | None = None,
) -> Result:
    """Run one task on a worker's thread. Nested work goes to `executor`, or else stays in place."""
    _thread.cancelled, _thread.executor = cancelled, executor
    try:
        return function(item)
    finally:
        _thread.cancelled = _thread.executor = None


def checkpoint() -> None:
    """Stop here if nobody is waiting for this task any more, or let the caller's `progress` say so."""
    if (cancelled := _thread.cancelled) and cancelled.is_set():
        raise CancelledError
    if heartbeat := _thread.heartbeat:
        heartbeat.repeat_if_due()


def cancellable(analysis: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Check an analysis's `progress` keyword, and call it ten times a second even within a long step.

    The step only has to reach a `checkpoint`, as every pass of the solver does.
    """

    @wraps(analysis)
    def run(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        keywords["progress"] = progress = as_progress(keywords.get("progress"))
        if progress is ignore or _thread.heartbeat:
            return analysis(*arguments, **keywords)
        keywords["progress"] = _thread.heartbeat = _Heartbeat(progress)
        try:
            return analysis(*arguments, **keywords)
        finally:
            _thread.heartbeat = None

    return run


class _Heartbeat:
    """A progress callback that can repeat its last report."""

    def __init__(self, progress: Progress) -> None:
        self._progress, self._fraction = progress, 0.0
        self._due = time.monotonic() + _HEARTBEAT_SECONDS

    def __call__(self, fraction: float) -> None:
        self._fraction, self._due = fraction, float("inf")  # the callback may reach a checkpoint itself
        self._progress(fraction)
        self._due = time.monotonic() + _HEARTBEAT_SECONDS

    def repeat_if_due(self) -> None:
        if time.monotonic() > self._due:
            self(self._fraction)


def ignore(fraction: float) -> None:
    """The progress callback of a caller that gave none."""


def part(progress: Progress | None, start: float, stop: float) -> Progress:
    """Report one stage of a job as the stretch from `start` to `stop` of the whole."""
    report = progress or ignore
    return lambda fraction: report(start + (stop - start) * fraction)


@cache
def _pool(workers: int, process: int) -> ThreadPoolExecutor:
    # Keyed by process because a forked child inherits the pool without its threads.
    return ThreadPoolExecutor(workers, thread_name_prefix=f"hth-{process}")


class _BlasLimit:
    """BLAS keeps one thread while any caller is inside, since the pool already fills the cores."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = self._modules = 0
        self._controller: ThreadpoolController | None = None
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._inside == 0:
                # An import may have loaded another BLAS, as SciPy's does.
                if self._controller is None or self._modules != len(sys.modules):
                    self._controller, self._modules = ThreadpoolController(), len(sys.modules)
                with self._as_controller():
                    self._limit = self._controller.limit(limits=1, user_api="blas")
            self._inside += 1
        try:
            yield
        finally:
            with self._lock:
                self._inside -= 1
                if self._inside == 0:
                    with self._as_controller():
                        self._limit.restore_original_limits()

    @contextmanager
    def _as_controller(self) -> Iterator[None]:
        """threadpoolctl 3.8 silently ignores all but one thread, and here any may be first in or last out."""
        clear = getattr(OpenBLASController, "clear_controlling_thread", lambda force: None)
        clear(force=True)
        yield
        clear(force=True)


single_threaded_blas = _BlasLimit()
hold_blas_to_quota()
