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


def outcome(folder, *command):
    done = subprocess.run([sys.executable, *command], cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


LIKE_PYTHON = {
    "names": "import sys\nprint(sorted(globals()), __file__, __spec__, __package__, sys.argv, sys.path)",
    "nothing loaded": "import sys\nprint({'numpy', 'scipy', 'matplotlib'} & set(sys.modules))",
    "exit handler": "import atexit, pickle\nclass A: pass\natexit.register(lambda: print(pickle.dumps(A())))",
    "traceback": "def f():\n    raise KeyError(1)\ntry:\n    f()\nfinally:\n    f()",
    "own hook": "import sys\nsys.excepthook = lambda *a: print(a[2].tb_lineno, a[2].tb_next)\n1 / 0",
    "syntax": "x = (",
    "message": "raise SystemExit('no')",
    "interrupt": "raise KeyboardInterrupt",
    "own control.py": "import control\nprint(control.GAIN, type(control.__loader__))",
}


@pytest.mark.parametrize("source", LIKE_PYTHON.values(), ids=LIKE_PYTHON)
def test_a_script_sees_what_it_sees_under_python(tmp_path, source):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/control.py").write_text("GAIN = 2")
    (tmp_path / "sub/s.py").write_text(source)
    command = "./sub/s.py", "-x"
    assert outcome(tmp_path, "-m", "ctrlalg", "run", "--scipy", *command) == outcome(tmp_path, *command)


def test_a_folder_runs_its_main(tmp_path):
    (tmp_path / "app").mkdir()
    (tmp_path / "app/__main__.py").write_text("import sys\nprint(__file__, __name__, sys.argv, sys.path)")
    assert outcome(tmp_path, "-m", "ctrlalg", "run", "app") == outcome(tmp_path, "app")


def test_scipy_is_replaced_without_importing_matplotlib_early(tmp_path):
    (tmp_path / "s.py").write_text("""
import sys, ctrlalg, numpy as np
from scipy.linalg import solve_sylvester
print("matplotlib" in sys.modules)
solve_sylvester(np.eye(1), -np.eye(1), np.eye(1))
""")
    status, output, errors = outcome(tmp_path, "-m", "ctrlalg", "run", "--scipy", "s.py")
    assert (status, output, "SingularEquationError" in errors) == (1, "False\n", True)
    status, _, errors = outcome(tmp_path, "-m", "ctrlalg", "run", "--audit", "s.py")
    assert (status, "s.py:5: solve_sylvester: A RESULT WAS RETURNED" in errors) == (0, True)


WORKERS = """
import multiprocessing
from ctrlalg import lqr  # So it is ctrlalg that imports python-control.
import control

def is_ours():
    return hasattr(control.lyap, "__wrapped__")

if __name__ == "__main__":
    for start in ("fork", "spawn"):
        with multiprocessing.get_context(start).Pool(1) as pool:
            print(pool.apply(is_ours))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_forked_workers_keep_the_registration_and_spawned_ones_do_not(tmp_path):
    (tmp_path / "s.py").write_text(WORKERS)
    assert outcome(tmp_path, "-m", "ctrlalg", "run", "s.py")[:2] == (0, "True\nFalse\n")
