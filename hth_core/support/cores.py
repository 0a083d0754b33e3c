"""How many cores this process may use. A container sees all of its host's, whatever its CPU quota."""

import math
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePosixPath

from threadpoolctl import ThreadpoolController


@cache
def cpu_quota(root: Path = Path("/")) -> int | None:
    """The tightest quota on this process's control group or one above it, in cores, rounded up."""
    return min((math.ceil(cores) for cores in _quotas(root)), default=None)


def usable_cores() -> int:
    return min(_visible_cores(), cpu_quota() or _visible_cores())


def hold_blas_to_quota() -> None:
    """BLAS starts a thread for each visible core, and they would spend the quota waiting for each other."""
    if (cores := usable_cores()) < _visible_cores():
        for library in ThreadpoolController().select(user_api="blas").lib_controllers:
            library.set_num_threads(min(library.num_threads, cores))
        # SciPy loads a BLAS of its own later.
        for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(name, os.environ.get("OMP_NUM_THREADS", str(cores)))


def _visible_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _quotas(root: Path) -> Iterator[float]:
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 2 names no controllers. Inside a container, the mount's top may be the group itself.
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = PurePosixPath(group.lstrip("/"))
        for mount in {controllers, "cpu"} if controllers else {""}:
            for level in (own, *own.parents):
                folder = root / "sys/fs/cgroup" / mount / level
                words = " ".join(_text(folder / name) for name in files).split()
                # No limit is written as "max" or -1.
                if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
                    yield int(words[0]) / int(words[1])


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
