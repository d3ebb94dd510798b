"""The arithmetic on digits, against Arb at a much higher precision."""

import numpy as np
import pytest
from flint import acb_mat, arb
from hypothesis import given, settings
from hypothesis import strategies as st

from ctrlalg.algebra.numbers import balls
from ctrlalg.numerics.approximate.digit_precision import DigitPrecision
from ctrlalg.numerics.approximate.interface import adjoint, hermitian_part
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.runtime.precision import precision

SIZE = 7
CASES = given(st.integers(0, 10**6), st.sampled_from([128, 256, 512]), st.booleans(), st.floats(0, 0.8))
QUICK = settings(max_examples=15, deadline=None, derandomize=True)


def exact(M):
    return acb_mat(*M.matrix.shape, M.matrix.entries())


def is_close(got, want, bits):
    return balls.frobenius(got - want) < balls.frobenius(want) * arb(2) ** -bits


def lowered(digits, array):
    return digits.lower(DigitEnclosure.near(np.asarray(array), 2000))


def conditioned(digits, seed, is_complex, log_condition):
    """A dense matrix whose singular values spread over about that many bits."""
    rng = np.random.default_rng(seed)
    U, V = rng.standard_normal((2, SIZE, SIZE)) + (
        1j * rng.standard_normal((SIZE, SIZE)) if is_complex else 0
    )
    middle = np.diag(np.exp2(-np.linspace(0, log_condition, SIZE)))
    return lowered(digits, U) @ lowered(digits, middle) @ lowered(digits, V)


@QUICK
@CASES
def test_an_inverse_has_all_its_bits(seed, bits, is_complex, share):
    digits = DigitPrecision(bits)
    with precision(4 * bits):
        M = digits.scaled(conditioned(digits, seed, is_complex, share * bits), 5000)
        assert is_close(exact(digits.inverse(M)), exact(M).inv(), bits - 16)


@QUICK
@CASES
def test_a_square_root_gives_the_matrix_back(seed, bits, is_complex, share):
    digits = DigitPrecision(bits)
    with precision(4 * bits):
        M = conditioned(digits, seed, is_complex, share * (bits - 40) / 2)
        P = digits.scaled(hermitian_part(M @ adjoint(M)), -5001)
        C = exact(digits.cholesky(P))
        assert is_close(C * balls.adjoint(C), exact(P), bits - 16)


@QUICK
@CASES
def test_the_operators(seed, bits, is_complex, share):
    digits = DigitPrecision(bits)
    with precision(4 * bits):
        M, N = (conditioned(digits, seed + k, is_complex, 60) for k in range(2))
        factor = share - 1.1
        want = exact(M).transpose() * exact(N) * arb(factor) + exact(N).conjugate() * 2
        assert is_close(exact(M.T @ N * factor - N.conj() * -2.0), want, bits - 16)
        assert digits.real_trace(M) == exact(M).trace().real
        assert exact(M + digits.scaled(N, -(10**9))) == exact(M)


def test_what_has_no_inverse_or_root_breaks_down():
    digits = DigitPrecision(128)
    with precision(128):
        for singular in (np.ones((3, 3)), np.zeros((3, 3)), np.eye(3, k=1)):
            with pytest.raises(Breakdown):
                digits.inverse(lowered(digits, singular))
        for indefinite in (np.diag([1, -(2.0**-80)]), np.zeros((2, 2))):
            with pytest.raises(Breakdown):
                digits.cholesky(lowered(digits, indefinite))
