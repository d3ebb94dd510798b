"""Behind the names of SciPy and python-control, a script is never worse off."""

import subprocess
import sys
from fractions import Fraction

import control as ct
import numpy as np
import pytest
import scipy.linalg as sl
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca

pytestmark = pytest.mark.filterwarnings("error")

A, B, I2 = np.array([[0.5, 0.1], [0.0, 0.3]]), np.array([[0.0], [1.0]]), np.eye(2)
CORNER = np.diag([1.0, 0.0])
POLE = np.float32(0.999999)
VARIANCE = float(1 / (1 - Fraction(float(POLE)) ** 2))


def registered():
    return ca.register(default="certified", scipy=True)


@pytest.mark.parametrize(
    "variance",
    [
        lambda: ct.dlyap(np.array([[POLE]]), 1),
        lambda: ct.dlyap([[POLE]], 1, method="exact"),
        lambda: ct.dlyap(np.complex64(POLE), 1),
        lambda: ct.dare(POLE, 0, 1, 1)[0],
        lambda: ct.dlqe(POLE, 1, 0, 1, 1)[1],
        lambda: ct.gram(scipy.signal.dlti(POLE, 1, 1, 0), "c"),
        lambda: sl.solve_discrete_lyapunov(np.full((1, 1, 1), POLE), [[1]]),
        lambda: sl.solve_discrete_are(POLE, 0, 1, 1),
    ],
)
def test_float32_data_mean_their_stored_values(variance):
    with registered():
        assert variance().item() == VARIANCE


def test_a_direct_call_or_a_named_reading_still_takes_the_decimal():
    typed = float(1 / (1 - Fraction("0.999999") ** 2))
    with registered():
        assert ca.dlyap(POLE, 1).item() == ca.solve_discrete_lyapunov(POLE, 1).item() == typed
        assert ct.dlyap(POLE, 1, floats="decimal").item() == typed


def test_the_audit_judges_float32_data_by_their_stored_values():
    with ca.audit(quiet=True) as report:
        sl.solve_continuous_are(np.diag([-POLE]), np.zeros((1, 1)), np.eye(1), np.eye(1))
    assert report.calls[0].digits > 14


TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])
STEPS = {
    "stein, q": lambda h: sl.solve_discrete_lyapunov(A, I2 + 1j * h * CORNER),
    "stein, a": lambda h: sl.solve_discrete_lyapunov(A + 1j * h * CORNER, I2),
    "lyapunov, hermitian q": lambda h: sl.solve_continuous_lyapunov(A, I2 + 1j * h * TURN),
    "sylvester": lambda h: sl.solve_sylvester(A + 1j * h * CORNER, A.T, I2),
    "tiny real part": lambda h: 1j * sl.solve_sylvester(A, A.T, 1j * I2 + h * CORNER),
    "riccati": lambda h: sl.solve_discrete_are(A + 1j * h * CORNER, B, I2, np.eye(1)),
    "control, Q": lambda h: ct.dlyap(A, I2 + 1j * h * CORNER, **host_method()),
    "control, A": lambda h: ct.lyap(A + 1j * h * CORNER, I2, **host_method()),
    "control, gain": lambda h: ct.dare(A + 1j * h * CORNER, B, I2, 1, **host_method())[2],
}


def host_method():
    """Slycot takes no complex data."""
    return {} if hasattr(ct.lyap, "__wrapped__") else {"method": "scipy"}


@pytest.mark.parametrize("step", [1e-20, 1e-60, 1e-200])
@pytest.mark.parametrize("name", STEPS)
def test_a_complex_step_gives_the_derivative(name, step):
    wanted = STEPS[name](1e-6).imag / 1e-6
    assert np.abs(wanted).max() > 1e-3
    with registered():
        found = STEPS[name](step).imag / step
    assert found == pytest.approx(wanted, abs=1e-7)


def test_an_unsymmetric_real_part_is_still_refused():
    with registered(), pytest.raises(ct.ControlArgument, match="symmetric"):
        ct.lyap(A, TURN + 1j * I2)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_a_singular_equation_gives_its_solution_of_least_norm(seed):
    rng = np.random.default_rng(seed)
    a, b, X = rng.integers(-3, 4, (3, 3, 3)).astype(float)
    a, b = np.triu(a), np.tril(b)
    b[1, 1] = -a[0, 0]
    q = a @ X + X @ b
    operator = np.kron(a, np.eye(3)) + np.kron(np.eye(3), b.T)
    wanted = np.linalg.lstsq(operator, q.ravel(), rcond=1e-12)[0].reshape(3, 3)
    with registered(), pytest.warns(ca.SingularEquationWarning, match="of a .* of b .* many") as caught:
        assert sl.solve_sylvester(a, b, q) == pytest.approx(wanted, abs=1e-9)
    assert [warning.filename for warning in caught] == [__file__]


def test_only_the_singular_equations_of_a_stack_warn():
    a = np.array([-I2, -CORNER], dtype=np.float32)
    if sl.solve_continuous_lyapunov.__doc__.count("batch") == 0:
        pytest.skip("this SciPy takes no stacks")
    with registered(), pytest.warns(ca.SingularEquationWarning) as caught:
        X = sl.solve_continuous_lyapunov(a, CORNER.astype(np.float32))
    assert (len(caught), X.dtype) == (1, np.float32)
    assert np.array_equal(X, [-CORNER / 2] * 2)


@pytest.mark.parametrize("n", [7, 30])
def test_an_equation_that_is_solvable_up_to_rounding_keeps_scipys_result(n):
    laplacian = np.diag([1] + [2] * (n - 2) + [1]) - np.eye(n, k=1) - np.eye(n, k=-1)
    centering = np.eye(n) - 1 / n
    with registered(), pytest.warns(ca.SingularEquationWarning, match="SciPy's, and is not proved"):
        X = sl.solve_continuous_lyapunov(laplacian, centering)
    assert laplacian @ X + X @ laplacian == pytest.approx(centering, abs=1e-11)


def test_a_singular_equation_past_a_limit_keeps_scipys_result_if_that_solves_it():
    with registered(), ca.limits(multiprecision_order=1):
        with pytest.warns(ca.SingularEquationWarning, match="multiprecision_order.*not proved"):
            assert np.array_equal(sl.solve_sylvester(CORNER, CORNER, CORNER), CORNER / 2)
        with pytest.raises(ca.LimitExceededError):
            sl.solve_sylvester(CORNER, CORNER, I2)


def test_python_control_solves_a_singular_equation_unless_a_method_is_named(monkeypatch):
    monkeypatch.setattr(ct.mateqn, "slycot_check", lambda: False)
    with registered():
        with pytest.warns(ca.SingularEquationWarning):
            assert np.array_equal(ct.lyap(-CORNER, CORNER), CORNER / 2)
        with pytest.raises(ca.SingularEquationError):
            ct.lyap(-CORNER, CORNER, method="certified")


@pytest.mark.parametrize(
    "call",
    [
        lambda: sl.solve_continuous_lyapunov(-CORNER, I2),  # SciPy's result is no solution.
        lambda: sl.solve_continuous_lyapunov(-CORNER, np.diag([1, 1e-8])),
        lambda: sl.solve_discrete_lyapunov(CORNER, I2 - CORNER),  # SciPy raises, and scripts catch that.
        lambda: ca.solve_continuous_lyapunov(-CORNER, CORNER),
    ],
)
def test_other_singular_equations_still_raise_in_scipys_words(call):
    with registered(), pytest.raises(np.linalg.LinAlgError, match=r"eigenvalues \d and \d of a "):
        call()


def test_norms_of_a_transfer_matrix_need_no_slycot():
    program = """
import sys
sys.modules["slycot"] = None
import control, ctrlalg as ca
G = control.tf([[[1], [1, 0.3]]], [[[1, 1], [1, 0.4, 0.03]]])  # The second entry nearly cancels.
wanted = ca.norm(G), ca.norm(G, "inf"), ca.linfnorm(G), ca.hsvd(G).tolist()
with ca.register("certified"):
    assert wanted == (control.norm(G), control.norm(G, "inf"), control.linfnorm(G), control.hsvd(G).tolist())
    try:
        with ca.limits(multiprecision_order=1, hankel_order=1):
            control.hsvd(control.ss(G[0, 1]))
    except ca.LimitExceededError:
        sys.exit(0)
sys.exit("the limit was not met")
"""
    subprocess.run([sys.executable, "-c", program], check=True)
