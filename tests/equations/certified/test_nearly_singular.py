"""Equations in which eigenvalues cancel up to rounding are solved on digits, to the bits that Arb gives."""

import numpy as np
import pytest

import ctrlalg as ca
from ctrlalg.equations.certified import rising_precision

SIZE = 8


def hidden(D, seed=0):
    """A dense matrix that is similar to D, up to rounding."""
    V = np.random.default_rng(seed).standard_normal(D.shape)
    return V @ D @ np.linalg.inv(V)


def with_leading(block):
    D = np.diag(-np.linspace(2, 3, SIZE)).astype(np.result_type(float, np.array(block)))
    D[: len(block), : len(block)] = block
    return hidden(D)


UNIT = np.eye(SIZE)
CASES = {
    "two opposite": (ca.lyap, with_leading(np.diag([1.1, -1.1])), UNIT),
    "one at zero": (ca.lyap, with_leading([[0]]), UNIT),
    "an undamped pair": (ca.lyap, with_leading([[0, 1.3], [-1.3, 0]]), UNIT),
    "a double integrator": (ca.lyap, with_leading([[0, 1], [0, 0]]), UNIT),
    "a reflection": (ca.lyap, hidden(np.diag([1.1, -1.1] * (SIZE // 2))), UNIT),
    "complex": (ca.lyap, with_leading(np.diag([1 + 2j, -1 + 2j])), UNIT),
    "reciprocal": (ca.dlyap, with_leading(np.diag([0.8, 1.25])), UNIT),
    "with E": (ca.lyap, 3 * with_leading(np.diag([1.1, -1.1])), UNIT, None, 3 * UNIT),
    "Sylvester": (ca.lyap, with_leading([[1.1]]), hidden(np.diag([-1.1, 5, 6]), 1), np.ones((SIZE, 3))),
}


@pytest.mark.parametrize("case", CASES)
def test_digits_give_what_arb_gives(monkeypatch, case):
    solve, *data = CASES[case]
    expected = solve(*data)
    assert np.abs(expected).max() > 1e12

    def no_arb(bits):
        pytest.fail("the solver on digits has given up")

    monkeypatch.setattr(rising_precision, "_SMALLEST_IN_DIGITS", 1)
    monkeypatch.setattr(rising_precision.Multiprecision, "__init__", lambda self, bits: no_arb(bits))
    assert (solve(*data) == expected).all()


def test_an_exact_jordan_block_is_left_to_arb(monkeypatch):
    A = np.diag([1, 1, 1, -1 - 2.0**-52]) + np.eye(4, k=1)
    expected = ca.lyap(A, np.eye(4), method="exact")
    monkeypatch.setattr(rising_precision, "_SMALLEST_IN_DIGITS", 1)
    assert (ca.lyap(A, np.eye(4)) == expected).all()
