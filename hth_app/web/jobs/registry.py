"""Every visitor's jobs. A job is reached only through its visitor's secret name."""

import threading
import time

from hth_app.definitions.definition import Work
from hth_app.web.jobs.job import Job
from hth_core import InputError

MOST_EACH, MOST_IN_ALL = 3, 8  # running at once
_KEPT_EACH, _KEPT_IN_ALL, _KEPT_SECONDS = 8, 32, 3600.0  # ended, and held for their outcomes


class Jobs:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._owners: dict[Job, str] = {}  # oldest first

    def of(self, visitor: str) -> list[Job]:
        """Asking counts as a sign that the visitor is still there."""
        with self._lock:
            self._forget_old()
            own = self._own(visitor)
        for job in own:
            job.watched = time.monotonic()
        return own

    def start(self, visitor: str, job: Job, work: Work) -> Job:
        """It replaces an ended job for the same work. One that is still running is returned in its place."""
        with self._lock:
            running = [other for other in self._own(visitor) if other.state == "running"]
            if same := [other for other in running if other.key == job.key]:
                return same[0]
            if len(running) >= MOST_EACH:
                raise InputError(
                    f"You already have {MOST_EACH} analyses running. Wait for one, or cancel one."
                )
            if sum(not other.ended.is_set() for other in self._owners) >= MOST_IN_ALL:
                raise InputError(
                    "The server is running as many long analyses as it can. Try again in a while."
                )
            for other in self._own(visitor):
                if other.key == job.key and other.ended.is_set():
                    del self._owners[other]
            self._owners[job] = visitor
            job.start(work)
        return job

    def cancel_all(self) -> None:
        with self._lock:
            for job in self._owners:
                job.cancel()

    def _own(self, visitor: str) -> list[Job]:
        return [job for job, owner in self._owners.items() if owner == visitor]

    def _forget_old(self) -> None:
        kept: list[str] = []
        # What a visitor asked for and has not seen yet is the last to go.
        ended = [job for job in reversed(self._owners) if job.ended.is_set()]
        for job in sorted(ended, key=lambda job: job.seen or job.started_by is not None):
            owner, is_old = self._owners[job], time.monotonic() - job.watched > _KEPT_SECONDS
            if is_old or kept.count(owner) >= _KEPT_EACH or len(kept) >= _KEPT_IN_ALL:
                del self._owners[job]
            else:
                kept.append(owner)


JOBS = Jobs()
