"""The Cholesky factor of a Gramian, correctly rounded and at a bounded cost.

The pivots of a real plant's Gramian W fall so fast that rounding them all can take thousands of bits.
Where the factor of W is not cheap, the result is that of ``W + 2^-160 diag(W)``. docs/proofs.md
states the contract.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np
from flint import arb

from ctrlalg.algebra.linear.patterns import Pattern, paths
from ctrlalg.algebra.numbers.balls import round_balls, size_bound
from ctrlalg.algebra.numbers.floors import FACTOR, NEGLIGIBLE_BITS, exponents_of
from ctrlalg.equations.certified.equilibrated_gramian import EquilibratedGramian
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.equations.results.values import ExactValue, MatrixValue
from ctrlalg.numerics.approximate.blocked_cholesky import cholesky
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.enclosures.fixed_point import DROPPED, as_enclosure, to_fixed
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, binary_exponent, power_of_two
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure, deciding_radius, round_enclosure
from ctrlalg.numerics.theorems.cholesky import factor_error, factor_in_balls
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.runtime.heap import expect_matrices
from ctrlalg.runtime.limits import PRECISION
from ctrlalg.runtime.precision import precision

# Up to these orders, ball arithmetic on W itself is cheap with these numbers of bits.
_MOST_BITS_IN_BALLS = {16: 4096, 40: 448}
_FIRST_BITS = 112
_SHIFT_BITS = NEGLIGIBLE_BITS
_DOUBLE_BITS = 60  # Enough for all that doubles can show.
# So many bits of an entry nearly always decide its rounding.
_DECIDING_BITS = 58
# Entries this far below the rest of their column are common, and a second attempt costs more than the bits.
_SMALL_ENTRY_BITS = 28
# About so many digits are alive at once, each a matrix of doubles.
_LIVE_DIGITS = 160


def gramian_factor(equation: LinearEquation, W: MatrixValue) -> Array:
    """The upper triangular R with R'R = W, for the Gramian W of a stable equation with C = F F'."""
    with proof_context():
        try:
            R = _factor(EquilibratedGramian(equation, W))
        except Breakdown:
            R = _factor(EquilibratedGramian(equation, ExactValue(W.exact())))
    if equation.is_complex:  # Each entry a + i b is a real block [[a, -b], [b, a]].
        return R[::2, ::2] + 1j * R[1::2, ::2]
    return R


def _factor(gramian: EquilibratedGramian) -> Array:
    R = np.zeros((gramian.size, gramian.size))
    if len(gramian.states):
        factor = _factor_in_balls(gramian)
        if factor is None:
            factor = _factor_on_blas(gramian)
        R[np.ix_(gramian.states, gramian.states)] = factor
    return R


def _factor_in_balls(gramian: EquilibratedGramian) -> Array | None:
    """Return the rounded factor of W, or None if that is not cheap in ball arithmetic."""
    affordable = [bits for order, bits in _MOST_BITS_IN_BALLS.items() if len(gramian.states) <= order]
    ceiling = max(affordable, default=0)
    bits = _FIRST_BITS
    while bits <= ceiling:
        with precision(bits + 96):
            W = gramian.balls(bits)
            R, proved = factor_in_balls(W, gramian.pivots)
            if proved < len(gramian.pivots) and gramian.find_dependent_states():
                R, proved = factor_in_balls(W, gramian.pivots)
            if proved == len(gramian.pivots) and (rounded := round_balls(R, FACTOR)) is not None:
                return rounded
        # Each pivot loses about as many bits as the others.
        bits = max(2 * bits, bits * len(gramian.pivots) // max(proved, len(gramian.pivots) // 8, 1))
    return None


def _factor_on_blas(gramian: EquilibratedGramian) -> Array:
    """Return the rounded factor of W if doubles prove it definite, and else that of the shifted W."""
    expect_matrices(len(gramian.states), _LIVE_DIGITS)
    zeros = np.tri(len(gramian.states), k=-1, dtype=bool) | ~paths(gramian.support)
    least, bits = _plan(gramian, zeros)
    gramian.refine(bits)
    zeros[0] |= _under_floor_in_first_row(gramian)
    while True:
        PRECISION.check(bits)
        S, error = gramian.in_fixed_point(bits)
        factor = _enclose_factor(S, error, least, bits, gramian.exponents, zeros)
        more_bits = bits // 4
        if factor is not None:
            if (rounded := round_enclosure(factor, FACTOR)) is not None:
                return rounded
            if (radius := deciding_radius(factor, FACTOR)) is not None:
                more_bits = max(32, binary_exponent(factor.radius / radius) + 4)
        bits += more_bits


def _under_floor_in_first_row(gramian: EquilibratedGramian) -> Pattern:
    """Return entries of the factor's first row that are proved to be under the floor.

    A position and its velocity are uncorrelated, so most mechanical plants have such a zero, and the
    bound for the whole factor would need far more bits for it. With the diagonal scaled to at least 1,
    ``|R_1j| <= |W_1j|``, and some entry of column j is at least ``n^(-1/2)``.
    """
    floor = 2.0 ** -(NEGLIGIBLE_BITS + 3) / math.sqrt(len(gramian.states))
    for bits in (_DOUBLE_BITS, 3 - math.frexp(floor)[1]):
        row, error = gramian.in_fixed_point(bits, rows=1)
        sizes = np.abs(as_enclosure(row).expansion(0).high[0])
        if not (gramian.support[0] & (sizes <= float(error))).any():
            break
    return np.asarray(sizes + float(error) < floor)


def _plan(gramian: EquilibratedGramian, zeros: Pattern) -> tuple[float, int]:
    """Return a lower bound of the eigenvalues of the scaled W, or 0, and a guess of the bits it needs."""
    S, error = gramian.in_fixed_point(_DOUBLE_BITS)
    doubles = as_enclosure(S).expansion(0).high
    rounding = DoubleEnclosure.rounded(doubles).rad
    least = DoubleEnclosure(doubles, 2 * (rounding + float(error))).least_eigenvalue()
    # The order enters the bound twice, and the number of entries to be decided twice more.
    spare = 4 * len(doubles).bit_length()
    if not least:
        return 0.0, _SHIFT_BITS + _DECIDING_BITS + _SMALL_ENTRY_BITS + spare
    smallest = 0.0
    with suppress(np.linalg.LinAlgError):
        smallest = np.abs(np.linalg.cholesky(doubles).T[1:][~zeros[1:]]).min(initial=1)
    if smallest > 2.0**-56:
        depth = _DECIDING_BITS + spare - np.log2(smallest)
    else:  # Some entry is probably zero, and must be followed down to the floor.
        depth = NEGLIGIBLE_BITS + spare / 2
    return least, int(depth - np.log2(least))


def _enclose_factor(
    S: Array, error: arb, least: float, bits: int, exponents: Array, zeros: Pattern
) -> ScaledEnclosure | None:
    """Enclose the factor, with columns times ``2^exponents``, of any matrix with entries within `error` of S.

    That matrix is semidefinite, with no diagonal entry below 1 and no eigenvalue below `least`. If that
    is zero, the matrix is shifted. Return None if `bits` are too few.
    """
    M = as_enclosure(S)
    bound, size = arb(least), len(zeros)
    if not least:
        M += as_enclosure(S * np.eye(size)).scaled(-_SHIFT_BITS)
        bound, error = power_of_two(-_SHIFT_BITS), 2 * error
    try:
        C = as_enclosure(cholesky(to_fixed(M, 0, bits), bits))
    except Breakdown:
        return None
    product = C.H.times(C, bits, hermitian=True)
    share = factor_error((M - product).norm() + size * error, bound, size)
    doubles = C.expansion(0).high
    if share is None or not (doubles.diagonal() > 2.0**-700).all():
        return None
    # With each entry measured by twice the sum of the theorem, one radius serves all of them.
    sums = np.cumsum(np.abs(doubles)[::-1], axis=0)[::-1]
    units = np.where(zeros, 0, exponents_of(sums) + 1).astype(np.int64)
    length = 4 - int(size_bound(share))
    mid = as_enclosure(to_fixed(C, np.where(zeros, DROPPED, -units), length))
    radius = (share + power_of_two(-length)).upper()
    return ScaledEnclosure(mid, radius, units + exponents, hermitian=False, zeros=lambda: zeros)
