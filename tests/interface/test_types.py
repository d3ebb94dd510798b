"""What a type checker makes of a user's script."""

import runpy
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

import ctrlalg as ca
from ctrlalg.adapter.python_control import OUR_METHODS, THEIR_METHODS
from ctrlalg.equations.iterations.arguments import METHODS as ITERATIONS
from ctrlalg.equations.linear.solve import METHODS as EXACT_LINEAR_METHODS
from ctrlalg.reading import types

SCRIPT = Path(__file__).with_name("user_script.py")
EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("*.py"))


@pytest.mark.extras
def test_mypy_knows_the_results_and_rejects_slips(request, tmp_path):
    pytest.importorskip("mypy")
    cache = request.config.cache.mkdir("mypy") if hasattr(request.config, "cache") else tmp_path
    options = [
        "--config-file=",  # A user has none of this project's settings.
        "--follow-imports=silent",  # As for an installed package.
        "--ignore-missing-imports",
        "--check-untyped-defs",
        "--warn-unused-ignores",
        f"--cache-dir={cache}",
    ]
    checked = subprocess.run(
        [sys.executable, "-m", "mypy", *options, SCRIPT, *EXAMPLES],
        cwd=Path(ca.__file__).parents[1],
        capture_output=True,
        text=True,
    )
    assert checked.returncode == 0, checked.stdout + checked.stderr


def test_the_calls_that_mypy_accepts_run():
    runpy.run_path(str(SCRIPT))["valid_calls"]()


def test_the_types_list_the_methods_that_the_solvers_know():
    assert set(get_args(types.DropInMethod)) == {*OUR_METHODS, *THEIR_METHODS}
    assert set(get_args(types.ExactLinearMethod)) == set(EXACT_LINEAR_METHODS)
    assert set(get_args(types.IterationMethod)) == set(ITERATIONS)
