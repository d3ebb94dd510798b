"""Every call form gives the same with the kernel as without, and the usual ones need no Python solver."""

import control
import numpy as np
import pytest
import scipy.linalg

import ctrlalg as ca
from ctrlalg.equations.certified.rising_precision import RisingPrecision

A, B, C = np.array([[-0.3, 0.7], [-0.1, -0.2]]), np.array([[0.1], [1.1]]), np.array([[1.0, 0.3]])
Q, N, UNIT = np.array([[2, 0.1], [0.1, 1]]), np.array([[0.1], [0.2]]), np.eye(2)
ALMOST = Q + np.array([[0, 2.0**-50], [0, 0]])
PLANT, SAMPLED = control.ss(A, B, C, 0), control.ss(A, B, C, 0.5, dt=0.1)


def registered(call):
    with ca.register(default="certified", scipy=True):
        return call()


SERVED = {
    "lyap": lambda: ca.lyap(A, Q),
    "lyap, unstable": lambda: ca.lyap(A + 0.6 * UNIT[::-1], Q),
    "lyap, in binary": lambda: ca.lyap(A, Q, floats="binary"),
    "lyap, almost symmetric": lambda: ca.lyap(A, ALMOST),
    "lyap, with strides": lambda: ca.lyap(np.kron(A, np.ones((2, 2)))[::-2, ::-2], Q.T),
    "lyap, single precision": lambda: ca.lyap(A.astype("f4"), Q.astype("f4")),
    "lyap, numbers": lambda: ca.lyap(-3, 0.1),
    "dlyap, lists": lambda: ca.dlyap(A.tolist(), [[1, 0], [0, 0.1]]),
    "dlyap, tuples": lambda: ca.dlyap(A, tuple(map(tuple, ALMOST))),
    "dlyap, large integers": lambda: ca.dlyap(A, [[10**14, 1], [1, 10**14]]),
    "care": lambda: ca.care(A, B, Q),
    "care, cross weight": lambda: ca.care(A, B, Q, S=N),
    "dare": lambda: ca.dare(A, B, np.eye(2, dtype=int), 0.3, N),
    "lqr": lambda: ca.lqr(A, B, Q, 0.3, N),
    "lqr, flat B": lambda: ca.lqr(A, B.ravel(), Q, 1),
    "lqr, sampled": lambda: ca.lqr(SAMPLED, Q, 1),
    "lqr, integral action": lambda: ca.lqr(PLANT, np.eye(3), 1, integral_action=C),
    "dlqr": lambda: ca.dlqr(A, B, Q, 1, floats="decimal"),
    "lqe": lambda: ca.lqe(PLANT, 0.3, 0.7),
    "lqe, tuples": lambda: ca.lqe(A, UNIT, C, Q, ((0.7,),), N),
    "dlqe": lambda: ca.dlqe(A, UNIT, C, Q, 0.7, N),
    **{f"gram {kind}": lambda kind=kind: ca.gram(PLANT, kind) for kind in ("c", "o", "cf", "of")},
    "gram, sampled": lambda: ca.gram(SAMPLED, "of"),
    "norm": lambda: ca.norm(PLANT),
    "norm, sampled": lambda: ca.norm(SAMPLED, 2),
    "registered norm": lambda: registered(lambda: control.norm(PLANT)),
    "continuous are": lambda: ca.solve_continuous_are(A, B, Q, 1),
    "discrete are": lambda: ca.solve_discrete_are(A, B, Q, 1, s=N),
    "continuous lyapunov": lambda: ca.solve_continuous_lyapunov(A, Q),
    "discrete lyapunov": lambda: ca.solve_discrete_lyapunov(A, Q),
    "a stack": lambda: ca.solve_continuous_lyapunov(np.array([A, 2 * A]), Q),
    "registered": lambda: registered(lambda: control.lqr(PLANT, Q, 1)),
    "registered scipy": lambda: registered(lambda: scipy.linalg.solve_discrete_are(A, B, Q, 1)),
}
LEFT = {
    "descriptor": lambda: ca.lyap(A, Q, E=Q),
    "sylvester": lambda: ca.lyap(A, -Q, A),
    "complex": lambda: ca.lyap(A * (1 + 0.1j), Q),
    "anti-stabilizing": lambda: ca.care(A, B, Q, stabilizing=False),
    "long integers": lambda: ca.lyap([[-3]], [[2**53 + 1]]),
    "long integers in an array": lambda: ca.lyap([[-3]], np.array([[2**53 + 1]])),
    "long decimals": lambda: ca.lyap(A / 3, Q, floats="decimal"),
    "blocks of two readings": lambda: ca.lqr(PLANT, np.eye(3), 1, integral_action=C / 3),
    "scipy, almost symmetric": lambda: ca.solve_continuous_lyapunov(A, ALMOST),
}


@pytest.mark.parametrize("name", [*SERVED, *LEFT])
def test_the_results_are_those_of_the_python_path(python_path, monkeypatch, name):
    call = (SERVED | LEFT)[name]
    with python_path():
        expected = call()
    if name in SERVED:
        monkeypatch.delattr(RisingPrecision, "__init__")
    found = call()
    assert type(found) is type(expected)
    for ours, theirs in zip(found, expected) if type(found) is tuple else [(found, expected)]:
        ours, theirs = np.asarray(ours), np.asarray(theirs)
        assert (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        if ours.ndim == 1:  # The poles.
            np.testing.assert_allclose(ours, theirs, rtol=1e-12)
        else:
            assert ours.tobytes() == theirs.tobytes()


def limited():
    with ca.limits(order=1):
        ca.lyap(A, Q)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ca.lyap(A, A),
        lambda: ca.lyap(A, [[10**14, 1], [0, 10**14]]),
        lambda: ca.lqr(A, B, np.array([[10**14, 1], [0, 10**14]]), 1),
        lambda: ca.dlyap(np.zeros((64, 64)), 3 * 10**12 * np.eye(64, dtype=int) + np.eye(64, k=1, dtype=int)),
        lambda: ca.lyap(A, np.eye(3)),
        lambda: ca.lyap([[1, 2], [3]], Q),
        lambda: ca.lyap(A * np.inf, Q),
        lambda: ca.lyap(A, Q, floats="exact"),
        lambda: ca.lyap(A, np.ma.masked_greater(Q, 1)),
        lambda: ca.care(A, B, None, 1),
        lambda: ca.lqr(A, B, Q),
        lambda: ca.lqr(A, B, Q, 1, N, N),
        lambda: ca.lqr(A, B, Q, 1, unknown=1),
        lambda: ca.dlqr(PLANT, Q, 1),
        lambda: ca.gram(PLANT, "x"),
        lambda: ca.gram(control.ss(-A, B, C, 0), "c"),
        limited,
    ],
)
def test_the_errors_are_those_of_the_python_path(python_path, call):
    with python_path(), pytest.raises((ValueError, TypeError, ca.CtrlAlgError)) as expected:
        call()
    with pytest.raises(expected.type) as found:
        call()
    assert str(found.value) == str(expected.value)
