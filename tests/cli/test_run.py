import subprocess
import sys

import pytest

from ctrlalg.cli.main import main

SCRIPT = """\
import sys
from fractions import Fraction
from control import lqr
import neighbour
print(__name__, sys.argv[1:], lqr(0, 1, Fraction(1, 3), 1)[2].dtype == complex)
{ending}
"""


def run(tmp_path, ending, *options):
    (tmp_path / "neighbour.py").touch()
    (tmp_path / "design.py").write_text(SCRIPT.format(ending=ending))
    command = [
        sys.executable,
        "-m",
        "ctrlalg",
        "run",
        *options,
        tmp_path / "design.py",
        "--audit",
        "--",
        "a b",
    ]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_script_gets_our_solver_its_arguments_and_its_status(tmp_path):
    done = run(tmp_path, "sys.exit(7)")
    assert (done.returncode, done.stdout, done.stderr) == (7, "__main__ ['--audit', '--', 'a b'] True\n", "")


def test_the_audit_leaves_results_alone_and_outlasts_a_crash(tmp_path):
    done = run(tmp_path, "1 / 0", "--audit")
    assert (done.returncode, done.stdout.split()[-1]) == (1, "False")
    assert "ZeroDivisionError" in done.stderr
    assert "runpy" not in done.stderr
    assert "design.py:5: lqr: the solution has 1" in done.stderr


@pytest.mark.parametrize("arguments", [[], ["run"], ["run", "absent.py"]])
def test_bad_command_lines(arguments, capsys):
    with pytest.raises(SystemExit) as caught:
        main(arguments)
    assert caught.value.code == 2
    assert "error:" in capsys.readouterr().err
