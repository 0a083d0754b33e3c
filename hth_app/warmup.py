"""Compile or load the kernels before they are needed, and know when compiling is under way."""

import threading
from collections.abc import Callable
from functools import cache

from numba.core import event

from hth_app import demos
from hth_core import fit


class _Compilations(event.Listener):
    running = 0

    def on_start(self, _: event.Event) -> None:
        self.running += 1

    def on_end(self, _: event.Event) -> None:
        self.running -= 1


_compilations = _Compilations()
event.register("numba:compile", _compilations)


def compiling() -> bool:
    return _compilations.running > 0


@cache
def start() -> threading.Thread:
    """Run a small fit in the background, once."""
    sample = demos.demo().select(stop=20.0)
    thread = threading.Thread(target=lambda: fit(sample, [demos.TRIPLET], beta=demos.BETA).edges, daemon=True)
    thread.start()
    return thread


def wait(meanwhile: Callable[[], None]) -> None:
    thread = start()
    while thread.is_alive():
        meanwhile()
        thread.join(0.05)
