import argparse
import os
import sys
from pathlib import Path

from hth_app.analysis.sources import DATA_DIR_VARIABLE
from hth_app.cli import options
from hth_core import InputError


def register(commands: options.Commands) -> None:
    parser = options.command(commands, "serve", "Open the dashboard.", run, json=False)
    parser.add_argument(
        "--data-dir",
        metavar="D",
        help=f"The folder the page may read; by default ${DATA_DIR_VARIABLE} or ./data.",
    )
    parser.add_argument("--host", metavar="H", default="127.0.0.1", help="By default, this machine only.")
    parser.add_argument("--port", metavar="P", type=int, help="By default the first free one from 8501.")
    parser.add_argument(
        "--allowed-host",
        metavar="NAME",
        action="append",
        default=[],
        help="A further name to answer to; repeats.",
    )
    parser.add_argument("--no-browser", action="store_true", help="Do not open a browser.")


def run(given: argparse.Namespace) -> None:
    from hth_app.web.server import serve

    if named := given.data_dir or os.environ.get(DATA_DIR_VARIABLE):
        if not (folder := Path(named).expanduser()).is_dir():
            raise InputError(f"The data folder {named!r} is not a folder. Check --data-dir.")
        os.environ[DATA_DIR_VARIABLE] = str(folder.resolve())
    # Without a display, a text browser would take over the terminal.
    display = sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    serve(
        given.host, given.port, given.allowed_host, display and sys.stderr.isatty() and not given.no_browser
    )
