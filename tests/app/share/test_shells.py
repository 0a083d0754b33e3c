"""A copied command reaches the program with the same arguments in every shell."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pytest

from hth_app.share import shells

SIGNS = list("ab1 ,;=-./:+@#&|<>^()[]{}*?~\"'`$%!\\é神“’")
ECHO = "import json, sys; print(json.dumps(sys.argv[1:]))"


def arguments():
    rng = np.random.default_rng(0)
    drawn = ["".join(rng.choice(SIGNS, rng.integers(1, 7))) for _ in range(300)]
    return ["n03,n06", "007,1e3", "--start=-1.5", "my data/a.csv", "C:\\my data\\", "%PATH%", "$HOME", *drawn]


@pytest.mark.parametrize(
    ("program", "shell"), [("bash", shells.POSIX), ("zsh", shells.POSIX), ("pwsh", "PowerShell")]
)
def test_a_real_shell_passes_the_arguments_on(program, shell, tmp_path):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed.")
    (tmp_path / "echo.py").write_text(ECHO)
    line = shells.joined([sys.executable, "echo.py", *arguments()], shell)
    ran = subprocess.run([program, "-c", line], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert json.loads(ran.stdout) == arguments()


@pytest.mark.parametrize(
    ("argument", "written"),
    [
        ("n03,n06", '"n03,n06"'),
        ("a & b.csv", '"a & b.csv"'),
        ('"a,1",b', '"""a,1"",b"'),
        ("%PATH%", '^%"PATH"^%'),
        ("my data\\", '"my data\\\\"'),
    ],
)
def test_command_prompt_gets_double_quotes(argument, written):
    assert shells.joined([argument], "Command Prompt") == written
