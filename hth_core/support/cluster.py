"""Run tasks on a Dask cluster. Every worker needs this package, at the same version."""

import pickle
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from hth_core.support.errors import InputError, positive
from hth_core.support.tasks import Executor, Item, Progress, Result, as_task, ignore, single_threaded_blas

if TYPE_CHECKING:
    from distributed import Client, Future

_HEARTBEAT_SECONDS = 0.1


@contextmanager
def connect(address: str, *, timeout: float = 10.0) -> Iterator[Executor]:
    """Give an `executor` that runs on a Dask cluster. Use it in a `with`.

    Args:
        address: The scheduler's address, such as "tcp://127.0.0.1:8786".
        timeout: The seconds to wait for the scheduler, and for a worker whenever it has none.

    Example:
        >>> from distributed import LocalCluster
        >>> from hth_app import demo
        >>> from hth_core import connect, score_windows
        >>> cluster = LocalCluster(n_workers=1, processes=False, dashboard_address=None)
        >>> with cluster, connect(cluster.scheduler_address) as executor:
        ...     scores = score_windows(demo(), top=1, window=100.0, beta=50.0, executor=executor)
        >>> len(scores.table)
        3
    """
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it: pip install distributed") from None
    timeout = positive("The timeout", timeout)
    if not isinstance(address, str) or not address.strip():
        # Given no address, Dask would start a cluster of its own.
        raise InputError("Give the scheduler's address, such as tcp://127.0.0.1:8786.")
    try:
        client = Client(address, timeout=timeout, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None
    try:
        yield _Cluster(client, timeout)
    finally:
        client.close()


class _Cluster:
    """The scheduler gives a lost worker's tasks to another, and tasks are pure, so results do not change."""

    def __init__(self, client: "Client", timeout: float) -> None:
        self._client, self._timeout = client, timeout

    def map(
        self, function: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
    ) -> Generator[Result, None, None]:
        import cloudpickle
        from distributed import KilledWorker

        report = progress or ignore
        running: deque[Future] = deque()
        try:
            ahead = 3 * self._threads()
            for done in range(len(items)):
                for item in items[done + len(running) : done + ahead]:
                    running.append(
                        self._client.submit(
                            pickle.loads, cloudpickle.dumps(_Task(function, item)), pure=False
                        )
                    )
                while not _finished(running[0]):
                    report(done / len(items))
                    ahead = 3 * self._threads()
                report((done + 1) / len(items))
                yield running.popleft().result()
        except KilledWorker:
            raise InputError("One task killed several Dask workers in turn. Give them more memory.") from None
        except (ImportError, AttributeError) as error:
            if isinstance(error, AttributeError) and "Can't get attribute" not in str(error):
                raise
            raise InputError(
                f"A Dask worker cannot load this package ({error}). Install the same version of "
                "hth-explorer on every worker, and start the workers again."
            ) from None
        except (OSError, CancelledError):
            if self._client.status == "running":
                raise
            raise InputError("The Dask scheduler was lost. Start it again, and repeat this run.") from None
        finally:
            for future in running:
                future.release()

    def _threads(self) -> int:
        if not (threads := sum(self._client.nthreads().values())):
            try:
                self._client.wait_for_workers(1, self._timeout)
            except TimeoutError:
                raise InputError(
                    "The Dask scheduler has no workers. Start some with `dask worker`."
                ) from None
        return max(threads, 1)


class _Task:
    """Unpickling it runs it. Dask is handed only bytes, so the scheduler needs none of our code.

    A worker that lacks the package then fails this one task, with an error that comes back to the caller.
    """

    def __init__(self, function: Callable[[Item], Result], item: Item) -> None:
        self._function, self._item = function, item

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (self._function, self._item)


def _run(function: Callable[[Item], Result], item: Item) -> Result:
    with single_threaded_blas():
        return as_task(function, item, threading.Event())


def _finished(future: "Future") -> bool:
    try:
        future.exception(_HEARTBEAT_SECONDS)
    except TimeoutError:
        return False
    return True
