"""Problems whose optimum is known in closed form, and a loop that is formed in Fractions."""

import math
from fractions import Fraction
from typing import NamedTuple

import control
import numpy as np
import pytest
import sympy

from ctrlalg.synthesis.arguments import read_mixed_sensitivity, read_problem

s = control.tf("s")


class Known(NamedTuple):
    """The arguments of `mixsyn` if `is_mixed`, and otherwise of `hinfsyn`."""

    arguments: tuple
    optimum: float
    is_mixed: bool = True

    def problem(self):
        if self.is_mixed:
            g, *weights = self.arguments
            return read_mixed_sensitivity(g, dict(zip(("w1", "w2", "w3"), weights)), "auto")[0]
        return read_problem(*self.arguments, "auto")[0]


def lqg_plant(a):
    """``x' = a x + w1 + u``, ``y = x + w2`` and ``z = (x, u)``."""
    return control.ss(a, [[1, 0, 1]], [[1], [0], [1]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]])


def twice(P):
    """Two copies of a plant of `lqg_plant`, so that every eigenvalue is double."""
    return control.ss(*(np.kron(M, np.eye(2)) for M in (P.A, P.B, P.C, P.D)))


W = (0.5 * s + 2) / (s + 0.25)
# By the maximum principle, a weighted sensitivity is at least the weight at each zero in the closed right
# half plane, since S = 1 there. An unstable pole p multiplies that by |z + p| / |z - p|. T is the dual.
KNOWN = {
    "unstable zero": Known(((1 - s) / (s + 2) ** 2, W), 2.0),
    "unstable zero and pole": Known(((s - 1) / ((s - 3) * (s + 1)), W), 4.0),
    "unstable pole": Known((1 / (s - 1) / (s + 1), None, None, W), 2.0),
    "zero at infinity": Known((1 / (s + 1) ** 2, W), 0.5),
    "zero at the origin": Known((s / (s + 1) ** 2, W), 8.0),
    "zeros at the root of -2": Known(((s**2 + 2) / (s + 1) ** 3, W), math.sqrt(4.5 / 2.0625)),
    "integrators": Known((1 / s**2, None, None, W), 8.0),
    # For a = 0 the coupling fails, at X = Y = gamma. For a = 1 it does so at the root of g^2 - 2 g - 2.
    "coupling": Known((lqg_plant(0), 1, 1), math.sqrt(2), False),
    "unstable coupling": Known((lqg_plant(1), 1, 1), 1 + math.sqrt(3), False),
    "twins": Known((twice(lqg_plant(1)), 2, 2), 1 + math.sqrt(3), False),
    # No control reaches this resonance, whose peak is 1 / (2 d sqrt(1 - d^2)) for the damping d = 0.1.
    "resonance": Known(
        (
            control.ss(
                [[0, 1], [-1, -0.2]], [[0, 0], [1, 0]], [[1, 0], [0, 0], [0, 0]], [[0, 0], [0, 1], [1, 0]]
            ),
            1,
            1,
        ),
        5 / math.sqrt(0.99),
        False,
    ),
    "static": Known((control.ss([], [], [], [[3, 4, 0], [1, 7, 1], [0, 1, 0]]), 1, 1), 5.0, False),
}


@pytest.fixture(params=KNOWN)
def known(request):
    return KNOWN[request.param]


@pytest.fixture
def problems():
    return KNOWN


@pytest.fixture(scope="session")
def exact_loop():
    """Close the loop of binary values in SymPy, by one solve for the signals of the connection."""

    def rational(M):
        return sympy.Matrix(*M.shape, [sympy.Rational(Fraction(x)) for x in M.flat])

    def close(P, K):
        A, B, C, D = (sympy.diag(*(rational(getattr(S, name)) for S in (P, K))) for name in "ABCD")
        w, z = P.ninputs - K.noutputs, P.noutputs - K.ninputs
        wiring = sympy.zeros(D.cols, D.rows)
        wiring[w : P.ninputs, P.noutputs :] = sympy.eye(K.noutputs)
        wiring[P.ninputs :, z : P.noutputs] = sympy.eye(K.ninputs)
        inputs = (sympy.eye(D.cols) - wiring * D).inv()
        from_states, from_w = inputs * wiring * C, inputs[:, :w]
        return A + B * from_states, B * from_w, (C + D * from_states)[:z, :], (D * from_w)[:z, :]

    return close
