"""The `hth` command. Slow imports wait until `main` is ready for Ctrl-C."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from hth_app.cli import interrupts

_COMMANDS = ("serve", "info", "analyses", "simulate", "study", "run")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # A script that abbreviated a flag would break when a later release adds another.
        super().__init__(**options, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        from hth_core import InputError

        raise InputError(f"{message}. See `{self.prog} --help`.")


def parser() -> argparse.ArgumentParser:
    from hth_app.present.text import NATS
    from hth_core import __version__

    top = _Parser(
        prog="hth",
        description="HTH Explorer. With no command, it opens the dashboard.",
        epilog=f"A gain is the log-likelihood that a hyperedge adds. {NATS}",
    )
    top.add_argument("--version", action="version", version=f"hth-explorer {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in _COMMANDS:
        import_module(f"{__name__}.{name}").register(commands)
    return top


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        if arguments is None:
            interrupts.watch()
        return _run(list(sys.argv[1:] if arguments is None else arguments))
    except BaseException as error:
        # A library may turn the interrupt into an error of its own, as a half-imported one does.
        if isinstance(error, KeyboardInterrupt) or interrupts.pressed.is_set():
            return interrupts.INTERRUPTED
        raise


def _run(words: list[str]) -> int:
    from hth_app.cli.output import accept_any_text
    from hth_core import InputError

    accept_any_text()
    if not words or (words[0].startswith("--") and words[0] not in ("--help", "--version")):
        words.insert(0, "serve")
    try:
        given = parser().parse_args(words)
        status = given.run(given) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        print(f"hth: {error}", file=sys.stderr)
        return 2
    except MemoryError:
        print("hth: Out of memory. Choose fewer units (--top-units) or a shorter span.", file=sys.stderr)
        return 2
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
