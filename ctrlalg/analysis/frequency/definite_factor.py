"""A factor of a definite matrix of any condition number, from Cholesky factors in doubles.

Each inverse Cholesky factor takes some 40 bits from the condition number (Ogita and Oishi).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import arb

from ctrlalg.numerics.enclosures.interface import Breakdown, Enclosure, binary_exponent
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track


class DefiniteFactor(NamedTuple):
    """A factor of P: ``F F'`` lies between ``(1 - defect) P`` and ``(1 + defect) P``.

    ``F = P X``, where X is the product of the `steps` and ``|X' P X - I| <= defect < 2^-60``.
    """

    F: Enclosure
    steps: list[Enclosure]
    defect: arb


def factor_bits(condition_bits: int, order: int) -> int:
    """Return how many bits of P `factor` needs. Each step loses about as many as the order has."""
    steps = condition_bits // 40 + 4
    lost_bits = max(steps * (order.bit_length() - 1), condition_bits // 5)
    return condition_bits + lost_bits + 80


def factor(P: Enclosure, bits: int) -> DefiniteFactor:
    """Factor the symmetric members of P, or raise `Breakdown`."""
    unit = type(P).identity(P.shape[0])
    F = K = P  # With X the product of the steps so far, F is P X and K is X' P X.
    steps: list[Enclosure] = []
    for _ in track(range(bits // 16), None, "factoring a Gramian"):
        with precision(bits + 32):
            defect = (K - unit).norm()
            if defect < 2.0**-60:
                return DefiniteFactor(F, steps, defect)
            if defect < 2.0**-20:
                T = (unit - (K - unit).shortened(66).scaled(-1)).mid()  # Newton's step
            else:
                T = _inverse_factor(K)
            steps.append(T)
            F = F.times(T, _useful_bits(F, bits))
            length = _useful_bits(K, bits)
            K = T.H.times(K.times(T, length), length, hermitian=True)
    raise Breakdown("a Gramian was not factored")


def _useful_bits(M: Enclosure, most: int) -> int:
    """Return how many bits of a product with M are worth computing, given the radius that M has already."""
    radius = M.radius()
    return most if radius.is_zero() else min(most, binary_exponent(M.norm() / radius) + 4)


def _inverse_factor(K: Enclosure) -> Enclosure:
    """Propose T for which ``T' K T`` is the identity wherever doubles resolve K."""
    half = binary_exponent(K.norm()) // 2
    array = K.scaled(-2 * half).floats()
    shift = 2.0**-48 * np.linalg.norm(array) * np.eye(len(array))
    try:
        factor = scipy.linalg.cholesky(array + shift)
    except np.linalg.LinAlgError as error:
        raise Breakdown("a Gramian is not definite in doubles") from error
    return type(K).near(scipy.linalg.lapack.dtrtri(factor)[0], 44).scaled(-half)
