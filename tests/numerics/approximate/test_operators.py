"""The parts of the operator on which proofs rest: its image, its norm and its Cayley transform."""

import numpy as np
import pytest
from flint import arb_mat, fmpq

from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.numerics.approximate.double_precision import DoublePrecision
from ctrlalg.numerics.approximate.operators import EnclosedPencil, Operator, Shift, Solver, StandardForm
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.runtime.precision import precision


def ball(M):
    return ArbEnclosure.around(M.floats(), 53)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_image_holds_the_exact_one(maker, seed, discrete):
    make = maker(seed)
    A, E, B, F, X = (make.integers(3, 3) for _ in range(5))
    image = A @ X @ B.H - E @ X @ F.H if discrete else A @ X @ F.H + E @ X @ B.H
    with precision(64):
        operator = Operator(
            EnclosedPencil(ball(A), ball(E)), EnclosedPencil(ball(B), ball(F)), discrete, make.is_complex
        )
        image.check_balls(operator.apply(ball(X), 64).matrix)


@pytest.mark.parametrize(("discrete", "F", "norm"), [(False, 7, 2 * 7 + 3 * 5), (True, -7, 2 * 5 + 3 * 7)])
def test_the_norm_is_attained_by_scalars(discrete, F, norm):
    with precision(64):
        A, E, B, F = (ArbEnclosure(arb_mat([[x]])) for x in (2, 3, 5, F))
        bound = Operator(EnclosedPencil(A, E), EnclosedPencil(B, F), discrete, False).norm()
        assert norm <= dyadic(bound.upper()) < norm + fmpq(1, 1000)


@pytest.mark.parametrize("shift", [Shift(1, 0), Shift(-1, 3)])
def test_the_cayley_transform_is_enclosed(gaussian, shift):
    A, E = gaussian.of(np.array([[1, 2], [3, 5]])), gaussian.of(np.array([[2, 1], [0, 1]]))
    scaled = A * (shift.sign * 2**shift.exponent)
    with precision(64):
        M1, M2 = StandardForm(
            DoublePrecision(ArbEnclosure), EnclosedPencil(ball(A), ball(E)), shift
        ).enclosed_pencil()
    (scaled - E).check_balls(M1.matrix)
    (scaled + E).check_balls(M2.matrix)


def test_a_correction_is_exactly_hermitian():
    A, residual = np.random.default_rng(0).standard_normal((2, 5, 5))
    with precision(64):
        operator = Operator(EnclosedPencil(ArbEnclosure.around(A, 53), None), None, False, False)
        solver = Solver.factor(DoublePrecision(ArbEnclosure), operator)
        X = solver.correction(ArbEnclosure.around(residual + residual.T, 53), 53).matrix
    assert X.transpose() == X
