"""Promises that hold across the package."""

import pickle
import pkgutil
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import flint
import numpy as np
import pytest

import ctrlalg as ca

DOCS = Path(__file__).parents[1] / "docs"


def test_every_export_is_documented():
    listed = re.findall(r":: ctrlalg\.(\w+)", (DOCS / "api.md").read_text())
    assert sorted(listed) == ca.__all__
    assert all(getattr(ca, name).__doc__ for name in ca.__all__)


def test_the_stub_lists_every_export():
    stub = Path(ca.__file__).with_suffix(".pyi").read_text()
    assert dict(re.findall(r"from ctrlalg\.(\S+) import (\w+) as", stub)).keys() == ca._EXPORTS.keys()
    assert sorted(re.findall(r" as (\w+)", stub)) == ca.__all__


def test_no_module_hides_an_export():
    assert not {module.name for module in pkgutil.iter_modules(ca.__path__)} & set(ca.__all__)


def test_cached_properties_take_no_lock():
    """That of functools holds one on Python 3.11, which can deadlock with the lock on the precision."""
    for path in Path(ca.__file__).parent.rglob("*.py"):
        if path.name != "caching.py":
            assert not re.search(r"functools(\.| import .*)cached_property", path.read_text()), path


def test_the_manual_states_every_limit():
    stated = re.findall(r"^\| `(\w+)` \| ([\d,]+) \|", (DOCS / "limits.md").read_text(), re.MULTILINE)
    with ca.limits() as limits:
        assert {name: int(value.replace(",", "")) for name, value in stated} == limits


def test_errors_survive_pickling():
    with pytest.raises(np.linalg.LinAlgError) as caught:
        ca.care(1, 0, 1)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (str(copy), copy.cause, copy.modes) == (str(caught.value), "uncontrollable", (1,))


def work(seed):
    rng = np.random.default_rng(seed // 6)
    A, B, I = rng.integers(-3, 4, (3, 3)) + np.diag([0.1, 0.25, 0.7]), rng.integers(1, 4, (3, 2)), np.eye(3)
    return [
        lambda: ca.lyap(A, I).tolist(),
        lambda: ca.dlqr(A, B, I, np.eye(2))[0].tolist(),
        lambda: ca.care_solution(A, B, I).enclosure(200)[0, 0].str(150, radius=False),
        lambda: [np.asarray(X).tolist() for X in ca.care_solvents(A, B, I, symmetric=True)],
        lambda: repr(ca.stability(A, ca.Region.damping("3/5"), method="krein")),
        lambda: ca.lyap_solution(A, I).to_sympy(),
    ][seed % 6]()


def test_threads_give_the_serial_results_and_keep_the_users_precision(monkeypatch):
    interval = sys.getswitchinterval()
    monkeypatch.setattr(flint.ctx, "prec", 23)
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            threaded = list(pool.map(work, range(24)))
    finally:
        sys.setswitchinterval(interval)
    assert flint.ctx.prec == 23
    flint.ctx.prec = 53
    assert threaded == [work(seed) for seed in range(24)]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
def test_an_interrupt_stops_long_work_and_leaves_the_package_usable():
    program = """
import signal, flint, numpy as np, ctrlalg as ca
A, I = np.random.default_rng(0).integers(-9, 10, (10, 10)), np.eye(10)
ca.care_solvents(1, 1, 1)
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.5)
try:
    [np.asarray(X) for X in ca.care_solvents(A, I, I)]
except KeyboardInterrupt:
    print(flint.ctx.prec, len(ca.care_solvents(1, 1, 1)))
"""
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "53 2\n"
