"""SciPy's and SymPy's systems, against python-control's; and what counts as a real parameter."""

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from scipy import signal
from sympy import I, Interval, Matrix, Rational
from sympy.physics import control as sc

import ctrlalg as ca
from ctrlalg.systems.libraries import read_model

s, z, k = sympy.symbols("s z k")
A, B, C, D = [[0, 1], [-0.5, -1]], [[0], [1]], [[1, 0]], [[0]]


def tf(top, bottom):
    return sc.TransferFunction(top, bottom, s)


def poles(system):
    found = ca.stability(system).eigenvalues
    return np.sort_complex(np.round([complex(x) for x in found for _ in range(x.multiplicity)], 9))


@pytest.mark.parametrize("dt", [0, 0.1, True])
def test_scipy_gives_what_python_control_gives(dt):
    keywords = {"dt": dt} if dt else {}
    theirs, ours = signal.StateSpace(A, B, C, D, **keywords), control.ss(A, B, C, D, dt)
    for design in (lambda x: ca.lqr(x, np.eye(2), 1), lambda x: ca.lqe(x, 1, 1), lambda x: [ca.gram(x, "o")]):
        assert all(map(np.array_equal, design(theirs), design(ours)))
    assert np.array_equal(ca.certify(theirs, Q=np.eye(2)).K, ca.certify(ours, Q=np.eye(2)).K)
    assert len(ca.certify([theirs, theirs])) == 2
    forms = [
        theirs,
        signal.TransferFunction([1], [1, 1, 0.5], **keywords),
        signal.ZerosPolesGain([], [-0.5 + 0.5j, -0.5 - 0.5j], 1, **keywords),
    ]
    for form in forms:
        assert ca.stability(form).region == ca.stability(ours).region
        assert ca.stable_range(form, k) == ca.stable_range(ours, k)


def test_poles_that_are_given_are_not_rounded():
    system = signal.ZerosPolesGain([], [1, 0.1, 0.7, 1 / 3], 1, dt=1)
    assert ca.stability(system).on_boundary == 1
    with pytest.raises(ControlArgument, match="continuous-time"):
        ca.dlqr(signal.StateSpace(A, B, C, D), np.eye(2), 1)


def test_sympy_state_space():
    plant = sc.StateSpace(Matrix([[0, 1], [0, 0]]), Matrix(B), Matrix(C), Matrix(D))
    assert ca.lqr(plant, sympy.eye(2), 1)[0] == Matrix([[1, sympy.sqrt(3)]])
    assert ca.lqe(plant, 1, 1)[0] == Matrix([sympy.sqrt(2), 1])
    assert ca.certify(plant, Q=np.eye(2), QN=1, RN=1).stable
    lag = sc.StateSpace(Matrix([[-k]]), Matrix([[2]]), Matrix([[1]]), Matrix([[0]]))
    assert ca.gram(lag, "c") == Matrix([[2 / k]])
    assert ca.stable_range(lag, k) == Interval.open(0, sympy.oo)
    for unstable in (plant, lag.subs(k, -sympy.Symbol("a", positive=True))):
        with pytest.raises(ValueError, match="unstable"):
            ca.gram(unstable, "c")


def test_feedback_has_the_closed_loop_poles_only():
    assert ca.stable_range(sc.Feedback(tf(k, s - 1)), k) == Interval.open(1, sympy.oo)
    assert ca.stable_range(tf(1, s - 1), k) == Interval.open(1, sympy.oo)
    assert ca.stable_range(sc.Feedback(tf(k, s + 1), tf(1, 1), 1), k) == Interval.open(-sympy.oo, 1)
    pi_control = sc.Series(tf(2 + k / s, 1), tf(1, s + 1))
    assert ca.stability_conditions(sc.Feedback(pi_control)) == [k > 0]


def test_a_mode_that_cancels_is_kept():
    assert ca.stability(sc.Series(tf(s - 1, s + 1), tf(1, s - 1))).outside == 1
    assert ca.stability(sc.Feedback(tf(1, s - 1), tf(s - 1, s + 1))).outside == 1
    assert ca.stability(sc.Parallel(tf(1, s), tf(-1, s))).on_boundary == 2
    plant = sc.TransferFunctionMatrix([[tf(1, s - 1), tf(1, s - 1)], [tf(1, s - 1), tf(1, s - 1)]])
    gain = sc.TransferFunctionMatrix([[tf(k, 1), tf(0, 1)], [tf(0, 1), tf(k, 1)]])
    assert ca.stable_range(sc.MIMOFeedback(plant, gain), k) == Interval.open(Rational(1, 2), sympy.oo)
    zero = sc.TransferFunctionMatrix([[tf(s - 1, s + 1), tf(0, 1)], [tf(0, 1), tf(s - 1, s + 1)]])
    assert ca.stability(sc.MIMOSeries(plant, zero)).outside == 1
    assert ca.stability(plant).outside == 2


def test_connections_in_state_space():
    rng = np.random.default_rng(0)
    data = [[rng.integers(1, 5, shape) for shape in ((2, 2), (2, 1), (1, 2), (1, 1))] for _ in range(3)]
    a, b, c = (sc.StateSpace(*map(Matrix, item)) for item in data)
    x, y, w = (control.ss(*item) for item in data)
    pairs = [
        (sc.Series(a, b, c), control.series(x, y, w)),
        (sc.Parallel(a, b, c), x + y + w),
        (sc.Feedback(a, b), control.feedback(x, y)),
        (
            sc.Feedback(sc.Series(a, tf(s + 3, s + 2)), c, 1),
            control.feedback(x * control.tf([1, 3], [1, 2]), w, 1),
        ),
        (sc.Feedback(a, tf(2, 1)), control.feedback(x, 2)),
    ]
    for connection, wanted in pairs:
        model = read_model(connection)
        found = control.ss(*(np.array(getattr(model, M).exact.to_sympy(), float) for M in "ABCD"))
        assert found(0.3j) == pytest.approx(wanted(0.3j))
        assert poles(connection) == pytest.approx(np.sort_complex(np.round(wanted.poles(), 9)))


def test_norms_take_every_kind_of_system():
    wanted = control.tf([1], [1, 1, 0.5])
    for system in (sc.StateSpace(*map(Matrix, (A, B, C, D))), sc.Feedback(tf(1, s**2 + s), tf(0.5, 1))):
        assert ca.norm(system) == ca.norm(wanted)
        assert ca.hsvd(system) == pytest.approx(ca.hsvd(wanted), rel=1e-14)
    assert ca.norm(tf(1, s + sympy.sqrt(2))) == pytest.approx(8**-0.25)
    assert ca.norm(tf(1, s + sympy.sqrt(2)), "inf") == pytest.approx(2**-0.5, rel=1e-5)


def test_a_delay_is_refused():
    with pytest.raises(ControlArgument, match="rational function of s"):
        ca.stability(sc.Feedback(tf(sympy.exp(-s), s + 1)))


def test_an_atom_that_is_not_real_is_split():
    t = sympy.Symbol("t", real=True)
    X = ca.lyap(Matrix([[-2 + sympy.exp(I * t)]]), 1)[0, 0]
    assert sympy.simplify(X - 1 / (4 - 2 * sympy.cos(t))) == 0
    assert ca.stability_conditions(s + sympy.exp(I * k)) == [sympy.cos(k) > 0]


@pytest.mark.parametrize(
    "atom",
    [
        sympy.sqrt(k),
        sympy.log(k),
        sympy.asin(k),
        k**k,
        (-1) ** k,
        sympy.exp(sympy.sqrt(k)),
        sympy.Symbol("w", complex=True),
        sympy.Symbol("w", imaginary=True),
    ],
)
def test_an_atom_that_may_not_be_real_is_refused(atom):
    with pytest.raises(ControlArgument, match="parameters are real"):
        ca.lyap(Matrix([[atom.subs(k, sympy.Symbol("k", real=True))]]), 1)


@pytest.mark.parametrize("atom", [sympy.sqrt(k), sympy.log(k), sympy.sqrt(1 - k**2)])
def test_an_atom_of_undeclared_symbols_is_taken_as_real_with_a_warning(atom):
    with pytest.warns(UserWarning, match="holds only where"):
        assert ca.lyap(Matrix([[-atom]]), 2) == Matrix([[1 / atom]])
    with pytest.raises(ControlArgument, match="parameters are real"):
        ca.lyap(Matrix([[sympy.sqrt(I * atom)]]), 2)


@pytest.mark.parametrize(
    "atom",
    [
        sympy.exp(-1 / k),
        sympy.tan(k),
        sympy.sqrt(1 + k**2),
        2**k,
        sympy.Function("f")(k),
        abs(k),
        sympy.sqrt(sympy.Symbol("m", positive=True)),
        sympy.IndexedBase("a")[0],
    ],
)
def test_real_atoms_are_parameters(atom):
    assert ca.lyap(Matrix([[-atom]]), 2) == Matrix([[1 / atom]])


def test_the_variable_may_be_declared_complex():
    w = sympy.Symbol("s", complex=True)
    assert ca.stability(w + 1).stable
    assert ca.stability(sc.TransferFunction(1, w + 1, w)).stable
