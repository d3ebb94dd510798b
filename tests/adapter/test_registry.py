import io
import subprocess
import sys
from fractions import Fraction

import control as ct
import numpy as np
import pytest
import sympy as sp
from control.exception import ControlArgument

import ctrlalg as ca
from ctrlalg.adapter.python_control import ORIGINALS

CONSENSUS = [[-0.4, 0.1, 0.3], [0.1, -0.8, 0.7], [0.3, 0.7, -1.0]]
ONE = Fraction(1)


def functions():
    modules = {path: module for path, module in sys.modules.items() if path.split(".")[0] == "control"}
    return {(path, key): v for path, m in modules.items() for key, v in vars(m).items() if callable(v)}


def test_register_is_idempotent_and_unregister_restores_everything():
    before = functions()
    ca.register()
    try:
        once = functions()
        ca.register()
        assert functions() == once
        for module, name in [
            ("", "lyap"),
            (".statefbk", "care"),
            (".stochsys", "dare"),
            (".modelsimp", "gram"),
        ]:
            assert once["control" + module, name] is not before["control" + module, name]
    finally:
        ca.unregister()
    assert functions() == before


def test_contexts_nest():
    with ca.register(default="exact"):
        with ca.register():
            assert isinstance(ct.lyap(-1.0, 2.0), np.ndarray)
        assert ct.lyap(-sp.Symbol("a"), 2) == sp.Matrix([1 / sp.Symbol("a")])
        assert ct.lyap(-sp.eye(1), 2) == sp.Matrix([1])
        kept = ct.lyap
    with pytest.raises(ControlArgument, match="Unknown method"):
        kept(-1, 2, method="exact")


def test_calls_without_a_method_stay_python_controls():
    A = np.random.default_rng(0).standard_normal((5, 5))
    want = ct.lqr(A, np.eye(5), np.eye(5), np.eye(5))[0]
    with ca.register():
        assert np.array_equal(ct.lqr(A, np.eye(5), np.eye(5), np.eye(5))[0], want)
        with pytest.raises(TypeError, match="floats"):
            ct.lyap(-1, 1, floats="binary")


def test_lqr_is_not_cast_to_float_and_the_method_may_be_positional():
    with ca.register():
        assert ct.lqr(0, 1, Fraction(1, 3), 1, method="exact")[0] == sp.Matrix([sp.sqrt(3) / 3])
        assert ct.lyap(-3 * ONE, 1, None, None, "exact") == sp.Matrix([sp.Rational(1, 6)])
        with pytest.raises(ca.SingularEquationError):
            ct.lyap(CONSENSUS, np.eye(3), method="certified")
        assert ct.lyap(CONSENSUS, np.eye(3), method="certified", floats="binary").min() > 1e14


def test_a_name_copied_before_registration_reaches_our_care():
    lqr = ct.lqr
    with ca.register(default="certified"):
        for keywords in ({}, {"method": "exact"}):
            with pytest.raises(ca.NoStabilizingSolutionError):
                lqr(1, 0, 1, 1, **keywords)


def test_gram_and_norm_need_no_slycot(monkeypatch):
    monkeypatch.setattr(ct.statefbk, "sb03md", None)
    plant = ct.ss(-2, 4, 1, 0)
    with ca.register(default="certified"):
        assert ct.gram(plant, "c")[0, 0] == 4
        assert ct.hsvd(plant)[0] == 1
        assert ct.norm(plant, 2) == ct.norm(plant, 2, method="exact") == 2


def test_cross_covariance_needs_an_explicit_method():
    with ca.register(default="certified"):
        with pytest.raises(ct.ControlNotImplemented):
            ct.lqe(0, 1, 1, 4, 1, 1)
        assert ct.lqe(0, 1, 1, 4, 1, 1, method="certified")[0][0, 0] == 2


def test_importing_patches_nothing_and_matlab_may_come_late():
    program = """
import sys, control
before = control.lyap
import ctrlalg as ca
ca.lqr([[0.0, 1.5], [0, 0]], [[0], [1]], [[1, 0], [0, 1]], 1)
assert control.lyap is before and "sympy" not in sys.modules
with ca.register():
    assert "control.matlab" not in sys.modules
    import control.matlab
    assert control.matlab.lyap(-3, 3, method="exact")[0, 0] == 0.5
assert control.matlab.lyap is before
"""
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_audit_keeps_results_and_counts_digits():
    A = np.array([[-1e-9, 1], [-1, -1e-9]]) @ np.array([[1, 1 / 3], [1 / 3, 1]])
    want, stream, before = ct.lyap(A, np.eye(2)), io.StringIO(), ct.lyap
    with ca.audit(stream) as report:
        got, line = ct.lyap(A, np.eye(2)), sys._getframe().f_lineno
        ct.lqe(ct.ss(0.5, 1, 1, 0, dt=1), 1, 1)
    assert np.array_equal(got, want)
    assert ct.lyap is before
    first, second = report.calls
    truth = ca.lyap(A, np.eye(2), method="exact")
    assert first.digits == pytest.approx(-np.log10(np.linalg.norm(got - truth) / np.linalg.norm(truth)))
    assert f"{__file__}:{line}: lyap" in stream.getvalue()
    assert (second.function, second.stabilizes, second.gain_digits > 13) == ("lqe", True, True)


def test_audit_flags_bad_gains_false_solutions_and_errors(monkeypatch):
    monkeypatch.setattr("scipy.linalg.solve_continuous_are", lambda *_: np.array([[0.5]]))
    monkeypatch.setattr("scipy.linalg.solve_continuous_lyapunov", lambda *_: np.eye(3))
    with ca.audit(quiet=True) as report:
        ct.lqr(1, 1, 1, 1, method="scipy")
        ct.lyap(CONSENSUS, np.eye(3), method="scipy")
        with pytest.raises(ct.ControlDimension):
            ct.lyap([[1, 2]], 1)
    gain, singular, failed = map(str, report.calls)
    assert "DOES NOT STABILIZE" in gain
    assert "A RESULT WAS RETURNED" in singular
    assert "raised ControlDimension" in failed


@pytest.mark.parametrize(
    ("factor", "digits"), [([[0, 1], [0, 0]], 16), ([[0, 0], [0, 1]], 16), (np.eye(2), 0)]
)
def test_audit_accepts_any_factor_of_a_singular_gramian(monkeypatch, factor, digits):
    with ca.audit(quiet=True) as report, monkeypatch.context() as patch:
        patch.setitem(ORIGINALS, "gram", lambda *_: np.array(factor))
        ct.gram(ct.ss(-2 * np.eye(2), [[0], [2]], [[1, 1]], 0), "cf")
    assert report.calls[0].digits == digits


@pytest.mark.parametrize(("X", "digits"), [(1e-15, 15), (2.0, 0)])
def test_audit_counts_decimal_places_where_the_solution_is_zero(monkeypatch, X, digits):
    monkeypatch.setattr("scipy.linalg.solve_continuous_are", lambda *_: np.array([[X]]))
    with ca.audit(quiet=True) as report:
        ct.lqr(-1, 1, 0, 1, method="scipy")
    call = report.calls[0]
    assert (call.digits, call.gain_digits) == pytest.approx((digits, digits))
    assert "is 0" in call.remark


@pytest.mark.extras
def test_handlers_of_slycots_errors_still_catch():
    exceptions = pytest.importorskip("slycot.exceptions")
    with ca.register(default="certified"):
        for fail in (lambda: ct.lqr(1, 0, 1, 1), lambda: ct.lyap(0, 1)):
            with pytest.raises(exceptions.SlycotArithmeticError) as caught:
                fail()
            assert caught.value.info > 0
