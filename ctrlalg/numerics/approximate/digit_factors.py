"""Inverses and square roots at some hundreds of bits: LAPACK proposes, and products of digits correct.

The matrices are the midpoints of `DigitEnclosure` objects.
"""

from __future__ import annotations

import math
from contextlib import suppress

import numpy as np

from ctrlalg.numerics.approximate.double_precision import DoublePrecision
from ctrlalg.numerics.enclosures.digit_arithmetic import WIDTH
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown

DOUBLES = DoublePrecision(DigitEnclosure)
# What one factorization in doubles is sure to take off the logarithm of a condition number.
_GAIN = 32
# Once a defect is below 2^-this, Newton's method removes it sooner than more factorizations.
_NEWTON = 10


def _leading(M: DigitEnclosure) -> Array:
    """Return M over ``2^M.exponent`` in doubles, which neither overflows nor underflows."""
    return M.scaled(-M.exponent).floats()


def log_norm(M: DigitEnclosure) -> float:
    """Return the binary logarithm of the Frobenius norm, roughly."""
    return DOUBLES.log_norm(_leading(M)) + M.exponent


def inverse(M: DigitEnclosure, bits: int) -> DigitEnclosure:
    """Rump's method: however poor an inverse Y in doubles is, M Y is better conditioned than M."""
    Y, unit = _rough_inverse(M), DigitEnclosure.identity(M.shape[0])
    for _ in range(bits // _GAIN + 2):
        condition = math.ceil(log_norm(M) + log_norm(Y))
        image = M.times(Y, bits + condition).mid()
        defect = unit - image
        if log_norm(defect) < -_NEWTON:
            break
        length = condition + 3 * WIDTH
        Y = Y.times(_rough_inverse(image), length).shortened(length)
    else:
        raise Breakdown(f"a matrix is singular at {bits} bits")
    # With D = I - M Y, the inverse is Y (I + D) (I + D^2) (I + D^4) ...
    while (size := log_norm(defect)) > -bits:
        needed = bits + math.ceil(size)
        Y = Y + Y.times(defect, needed).mid()
        if 2 * size <= -bits:
            break
        defect = defect.times(defect, needed + math.ceil(size)).mid()
    return Y


def _rough_inverse(M: DigitEnclosure) -> DigitEnclosure:
    """Return a short inverse of a matrix near M whose condition number is within reach of doubles."""
    if not M.digits:
        raise Breakdown("a matrix is zero")
    array = _leading(M)
    size, condition = DOUBLES.log_norm(array), math.inf
    with suppress(Breakdown):
        Y = DOUBLES.inverse(array)
        condition = size + DOUBLES.log_norm(Y)
    if condition > 56:
        noise = np.random.default_rng(0).uniform(-1, 1, array.shape)
        Y = DOUBLES.inverse(array + noise * 2.0 ** (size - 52))
    digits = 2 if condition < 28 else 3
    return DigitEnclosure.near(Y, digits * WIDTH).scaled(-M.exponent)


def square_root(P: DigitEnclosure, bits: int) -> DigitEnclosure:
    """Return C with ``C C'`` near P. If congruences Z bring ``Z P Z'`` to the identity, it is ``P Z'``."""
    image = C = P
    unit, length = DigitEnclosure.identity(P.shape[0]), 2 * bits
    for _ in range(bits // _GAIN + 8):
        defect = unit - image
        size = log_norm(defect)
        if size < -bits / 2:
            return C if size < -bits else C + C.times(defect, bits // 2).scaled(-1).mid()
        if size < -_NEWTON:
            length = bits
            Z = unit + defect.scaled(-1).shortened(WIDTH - math.ceil(size))
        else:
            Z = _rough_inverse_root(image)
        C = C.times(Z.H, length).mid()
        image = Z.times(image, length).times(Z.H, length).mid()
        image = (image + image.H).scaled(-1)
    raise Breakdown(f"a matrix is not positive definite at {bits} bits")


def _rough_inverse_root(P: DigitEnclosure) -> DigitEnclosure:
    """Return a short Z for which ``Z P Z'`` is near I, or at least better conditioned than P."""
    half = P.exponent // 2
    array = P.scaled(-2 * half).floats()
    shift = 2.0 ** (DOUBLES.log_norm(array) - 48)  # It covers the rounding to doubles.
    factor = DOUBLES.cholesky(array + shift * np.eye(len(array)))
    return DigitEnclosure.near(DOUBLES.inverse(factor), 2 * WIDTH).scaled(-half)
