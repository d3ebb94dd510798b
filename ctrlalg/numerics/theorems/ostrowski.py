"""Eigenvalues of a semidefinite matrix, each to a small relative error, with no need of gaps.

**Theorem** (Ostrowski). If H is Hermitian, the i-th largest eigenvalue of ``V' H V`` is that of H
times a number between the least and the largest eigenvalue of ``V' V``.

It is used twice. First, ``K = V' H V`` has the eigenvalues of H up to a factor ``1 +- |V' V - I|``.
Second, let D be the part of K that is kept, and ``t > 0``. With ``S = (D + t I)^(1/2)``, the matrix
``K + t I = S (I + F) S`` has the eigenvalues of ``D + t I`` up to a factor ``1 +- |F|``. D holds the
diagonal of K, and the whole block of the diagonal entries that are far below t. That block is
semidefinite, so its eigenvalues lie between 0 and its trace.

Call these functions inside a `precision` block.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from flint import arb

from ctrlalg.numerics.enclosures.double_enclosure import above, modulus_above, norm_above
from ctrlalg.numerics.enclosures.interface import Array, Enclosure, binary_exponent, power_of_two


class Congruence(NamedTuple):
    """Exact matrices within `K_error` of ``V' H V`` and `N_error` of ``V' V``, in the Frobenius norm.

    The errors are kept apart, because an enclosure would multiply them by the order at each rotation.
    """

    K: Enclosure
    N: Enclosure
    K_error: arb
    N_error: arb

    @classmethod
    def of(cls, H: Enclosure) -> Congruence:
        return cls(H.mid(), type(H).identity(H.shape[0]), H.radius(), arb(0))

    def rotated(self, T: Enclosure, bits: int) -> Congruence:
        """Replace V by ``V T``. An error grows by at most the square of the 2-norm of T."""
        growth = 1 + (T.H.times(T, 16) - type(T).identity(T.shape[0])).norm()
        K, N = _congruent(self.K, T, bits), _congruent(self.N, T, 96)
        return Congruence(
            K.mid(), N.mid(), self.K_error * growth + K.radius(), self.N_error * growth + N.radius()
        )


def _congruent(M: Enclosure, T: Enclosure, bits: int) -> Enclosure:
    """Enclose the Hermitian part of ``T' M T``, which is no further from any Hermitian matrix.

    The least asymmetry would spoil the next rotation between two close eigenvalues.
    """
    product = T.H.times(M.times(T, bits), bits)
    return (product + product.H).scaled(-1)


def is_far_below(diagonal: Array, shift: float) -> Array:
    """Choose the entries whose block is bounded by its trace. Any choice is sound."""
    return diagonal <= shift / (4 * len(diagonal))


def eigenvalue_balls(congruence: Congruence, shift_exponent: int, defect: float) -> list[arb] | None:
    """Enclose the eigenvalues of H, from the largest down, with ``t = 2^shift_exponent``.

    Return None unless ``|F|`` and ``|V' V - I|`` are proved below `defect`, which is below 1.
    """
    K, N, K_error, N_error = congruence
    size, shift = K.shape[0], power_of_two(shift_exponent)
    stretch = (N - type(N).identity(size)).norm() + N_error
    scale = max(binary_exponent(K.norm()), shift_exponent)
    if not stretch < defect or scale - shift_exponent > 600:
        return None
    # In units of 2^scale. The allowance of `above` covers the relative error of the expansion.
    high = K.expansion(scale).high
    unit_shift = math.ldexp(1.0, shift_exponent - scale)
    small = is_far_below(high.diagonal().real, unit_shift)
    roots = np.sqrt(np.where(small, 0.0, high.diagonal().real) + unit_shift)
    scaled = above((modulus_above(high) + 2.0**-799) / roots[:, None] / roots, 12)
    scaled[np.ix_(small, small)] = 0.0
    np.fill_diagonal(scaled, 0.0)
    coupling = norm_above(scaled) + K_error / shift
    if not coupling < defect:
        return None
    diagonal = [K.entry(i, i).real for i in range(size)]
    kept = [d for d, is_small in zip(diagonal, small) if not is_small]
    others = [d for d, is_small in zip(diagonal, small) if is_small]
    trace = (sum(others) + len(others) * K_error).upper()
    lowest = sorted(kept + [arb(0)] * len(others), reverse=True)
    highest = sorted(kept + [trace] * len(others), reverse=True)
    by_coupling, by_stretch = arb(1, coupling.upper()), arb(1, stretch.upper())
    return [
        ((low.union(high) + shift) * by_coupling - shift) / by_stretch for low, high in zip(lowest, highest)
    ]
