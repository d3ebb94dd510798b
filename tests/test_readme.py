"""The README's first example does what the README shows."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", README, re.DOTALL)[1]


def test_the_plant_is_that_of_the_example():
    assert (ROOT / "examples" / "design.py").read_text().endswith(block("python"))


@pytest.mark.parametrize("solver", ["scipy", pytest.param("slycot", marks=pytest.mark.extras)])
def test_the_audit_catches_the_gain_and_run_cures_it(solver, tmp_path):
    if solver == "slycot":
        pytest.importorskip("slycot")
    else:
        (tmp_path / "slycot.py").write_text("raise ImportError")
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    audit, cure = block("console").split("$ .venv/bin/ctrlalg ")[1:]
    for session in (audit, cure):
        arguments, shown = session.split("\n", 1)
        printed = subprocess.check_output(
            [sys.executable, "-u", "-m", "ctrlalg", *arguments.split()],
            cwd=ROOT,
            env=os.environ | {"PYTHONPATH": path},
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed
