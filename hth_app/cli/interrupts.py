"""Ctrl-C ends a command promptly and quietly, whatever it is doing.

Python alone raises KeyboardInterrupt only between its own instructions, loses it inside the compiler's
callbacks, and waits for every worker thread before it exits.
"""

import atexit
import os
import signal
import socket
import sys
import threading
import time
from typing import NoReturn

INTERRUPTED = 130
_GRACE_SECONDS, _TIDYING_SECONDS = 1.0, 0.4
pressed = threading.Event()


def watch() -> None:
    """For the process of the `hth` command. A program that calls `main` keeps its own handling."""
    if threading.current_thread() is not threading.main_thread():
        return
    # A script starts a background job with the signal ignored, and that choice stands.
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return
    signal.signal(signal.SIGINT, _interrupt)
    # The interpreter writes a signal's number here at once, even while the main thread is in compiled code.
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
    threading.Thread(target=_end_after_grace, args=(reader, writer), daemon=True).start()


def _interrupt(*_: object) -> NoReturn:
    _hush()
    raise KeyboardInterrupt


def _hush() -> None:
    pressed.set()
    sys.unraisablehook = lambda _: None
    threading.excepthook = lambda _: None


def _end_after_grace(reader: socket.socket, kept_open: socket.socket) -> None:
    while signal.SIGINT not in reader.recv(64):
        pass
    _hush()
    time.sleep(_GRACE_SECONDS)
    # This removes uploads and unpacked archives, as a normal exit would.
    tidying = threading.Thread(target=atexit._run_exitfuncs, daemon=True)  # noqa: SLF001
    tidying.start()
    tidying.join(_TIDYING_SECONDS)
    os._exit(INTERRUPTED)
