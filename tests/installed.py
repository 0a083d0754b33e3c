"""Build the wheel, install it outside the checkout, and open a page: `python -m tests.installed`."""

import os
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

from tests.browser import harness

PACKAGES = ("hth_app", "hth_core", "data_loaders")
# Nothing may be found through the checkout.
OUTSIDE = {"PYTHONPATH": ""}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=os.environ | OUTSIDE, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def built(folder):
    """The wheel is made from the source distribution, so this checks both."""
    run(sys.executable, "-m", "build", "--installer", "uv", "--outdir", folder, harness.ROOT, cwd=folder)
    (wheel,) = folder.glob("*.whl")
    sources = [path for name in PACKAGES for path in (harness.ROOT / name).rglob("*.*")]
    wanted = {
        path.relative_to(harness.ROOT).as_posix() for path in sources if "__pycache__" not in path.parts
    }
    with zipfile.ZipFile(wheel) as archive:
        missing = wanted.difference(archive.namelist())
    assert not missing, f"The wheel lacks {sorted(missing)}."
    return wheel


def installed(wheel, folder):
    """A new environment that holds only the wheel and what it declares. Gives its `hth`."""
    venv.create(folder / "venv")
    scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
    python = scripts / ("python.exe" if os.name == "nt" else "python")
    install = (sys.executable, "-m", "uv", "pip", "install", "--python", python)
    run(*install, "--constraint", harness.ROOT / "requirements.txt", wheel, cwd=folder)
    home = run(python, "-c", "import hth_app; print(hth_app.__file__)", cwd=folder)
    assert Path(home).resolve().is_relative_to(folder), home
    return scripts / "hth"


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        wheel = built(folder)
        hth = installed(wheel, folder)
        assert run(hth, "--version", cwd=folder) == f"hth-explorer {wheel.name.split('-')[1]}"
        # The first lesson needs none of the kernels that the server would spend half a minute compiling.
        env = OUTSIDE | {"NUMBA_DISABLE_JIT": "1"}
        with harness.server(command=[hth], cwd=folder, env=env) as server, harness.chromium() as browser:
            page = harness.visit(browser, f"{server.url}/learn")
            assert not harness.problems(page), harness.problems(page)
            assert page.locator(".hth-plot .main-svg").count(), "Learn drew no chart."
        print(f"{wheel.name} installs, and opens Learn.")


if __name__ == "__main__":
    main()
