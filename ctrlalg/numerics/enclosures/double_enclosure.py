"""Rigorous enclosures of matrices in double precision, at the speed of BLAS.

A `DoubleEnclosure` is a midpoint and an entry-wise radius. Each operation returns an enclosure of the
exact result for every choice of members. The bounds assume IEEE 754 doubles, rounding to
nearest, and a matrix product that forms each entry as a sum of products. They hold for any order
of summation, with fused multiply-add, and under underflow. Overflow gives an infinite or NaN
enclosure, from which nothing is ever concluded.

The one theorem is Higham, *Accuracy and Stability of Numerical Algorithms*, section 3.1: a
computed sum of k products is wrong by at most ``gamma_k = k u / (1 - k u)`` times the sum of
their absolute values, with ``u = 2^-53``, plus what underflows.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

import numpy as np
import scipy.linalg
from flint import acb_mat, arb_mat
from numpy.typing import ArrayLike

from ctrlalg.numerics.enclosures.in_arb import to_array
from ctrlalg.numerics.enclosures.interface import Array, ldexp
from ctrlalg.numerics.enclosures.loading import is_binary
from ctrlalg.reading.operands import Adjoint, Block, Floats, HermitianPart, Operand, Product
from ctrlalg.runtime.precision import precision

UNIT = 2.0**-53
# More than 2^32 operations can lose to underflow, and far enough above the subnormal numbers
# that radii do not slow BLAS down.
TINY = 2.0**-980

Reals = TypeVar("Reals", float, Array)


def above(computed: Reals, operations: int = 1) -> Reals:
    """Bound from above a sum of products of non-negative numbers, given its computed value.

    Each term may have passed through `operations` roundings. The factor is at least
    ``1 / (1 - u)^(operations + 2)``, which also pays for the two roundings made here.
    """
    return computed * (1 + 2 * (operations + 2) * UNIT) + TINY


def below(computed: Reals, operations: int = 1) -> Reals:
    """Bound from below what `above` bounds from above. The bound may be negative."""
    return computed * (1 - 2 * (operations + 2) * UNIT) - TINY


def modulus_above(array: Array) -> Array:
    """Bound the moduli from above, without trusting the accuracy of ``hypot``."""
    if array.dtype.kind == "c":
        return above(np.abs(array.real) + np.abs(array.imag))
    return np.abs(array)


def modulus_below(array: Array) -> Array:
    """Bound the moduli from below."""
    return np.maximum(np.abs(array.real), np.abs(array.imag))


def norm_above(moduli: Array) -> float:
    """Bound the 2-norm of every matrix whose entries are at most `moduli` in modulus.

    It is the lesser of the Frobenius norm and ``sqrt(|M|_1 |M|_inf)``.
    """
    largest = float(moduli.max())
    if not math.isfinite(largest):
        return math.inf
    exponent = math.frexp(largest)[1]
    scaled = ldexp(moduli, -exponent)
    squares = float(np.vdot(scaled, scaled))
    sums = float(scaled.sum(axis=0).max() * scaled.sum(axis=1).max())
    root = above(math.sqrt(above(min(squares, sums), moduli.size + 2)))
    with np.errstate(over="ignore"):
        return float(above(ldexp(np.array(root), exponent)))


@dataclass(frozen=True, eq=False)
class DoubleEnclosure:
    """The matrices M with ``|M - mid| <= rad``, entry by entry; `mid` may be complex.

    Examples
    --------
    >>> A = DoubleEnclosure.exact([[-1.0, 0.5], [0.0, -2.0]])
    >>> (-(A + A.H)).is_positive_definite()
    True
    >>> 2.0 < A.norm() < 2.3
    True
    """

    mid: Array
    rad: Array

    @classmethod
    def exact(cls, array: ArrayLike) -> DoubleEnclosure:
        """Enclose the binary values of a two-dimensional array of doubles."""
        mid = np.asarray(array, dtype=complex if np.iscomplexobj(array) else float)
        return cls(mid, np.zeros(mid.shape))

    @classmethod
    def rounded(cls, array: ArrayLike) -> DoubleEnclosure:
        """Enclose every matrix whose real and imaginary parts round to those of `array`."""
        mid = cls.exact(array).mid
        with np.errstate(all="ignore"):
            return cls(mid, above(UNIT * modulus_above(mid)))

    @classmethod
    def of(cls, operand: Operand) -> DoubleEnclosure:
        """Enclose a numeric matrix as it was read, without forming its exact value if it can."""
        if isinstance(operand, Floats):
            return cls.exact(operand.array) if is_binary(operand) else cls.rounded(operand.array)
        if isinstance(operand, Adjoint):
            return cls.of(operand.parts[0]).H
        if isinstance(operand, HermitianPart):
            half = cls.of(operand.parts[0]).scaled(-1)
            return half + half.H
        if isinstance(operand, Product):
            return reduce(cls.__matmul__, map(cls.of, operand.parts))
        if isinstance(operand, Block):
            rows = [[cls.of(part) for part in row] for row in operand.rows]
            return cls(
                np.block([[M.mid for M in row] for row in rows]),
                np.block([[M.rad for M in row] for row in rows]),
            )
        balls = operand.exact.balls(128)
        return cls.of_balls(balls if operand.is_complex else balls.real)

    @classmethod
    def of_balls(cls, balls: arb_mat | acb_mat) -> DoubleEnclosure:
        """Enclose the members of an arb_mat or acb_mat."""
        mid = to_array(balls)
        with precision(64), np.errstate(all="ignore"):
            radii = np.array([float(ball.rad()) for ball in balls.entries()]).reshape(mid.shape)
            return cls(mid, above(radii + 2 * UNIT * modulus_above(mid), 3))

    @classmethod
    def identity(cls, size: int) -> DoubleEnclosure:
        """Return the identity matrix."""
        return cls.exact(np.eye(size))

    @property
    def H(self) -> DoubleEnclosure:
        """The conjugate transpose."""
        return DoubleEnclosure(self.mid.conj().T, self.rad.T)

    def __neg__(self) -> DoubleEnclosure:
        return DoubleEnclosure(-self.mid, self.rad)

    @np.errstate(all="ignore")
    def __add__(self, other: DoubleEnclosure) -> DoubleEnclosure:
        mid = self.mid + other.mid
        return DoubleEnclosure(mid, above(self.rad + other.rad + UNIT * modulus_above(mid), 3))

    def __sub__(self, other: DoubleEnclosure) -> DoubleEnclosure:
        return self + -other

    def __matmul__(self, other: DoubleEnclosure) -> DoubleEnclosure:
        return self._product(other, np.matmul, len(other.mid))

    def __mul__(self, other: DoubleEnclosure) -> DoubleEnclosure:
        """Multiply entry by entry, with NumPy's broadcasting: a scalar is a 1 by 1 matrix."""
        return self._product(other, np.multiply, 1)

    @np.errstate(all="ignore")
    def _product(
        self, other: DoubleEnclosure, multiply: Callable[[Array, Array], Array], terms: int
    ) -> DoubleEnclosure:
        # (a + s)(b + t) - fl(ab) is at most |a| (gamma |b| + |t|) + |s| (|b| + |t|). Each part of
        # a complex entry is a sum of 2 * terms real products, and modulus_above is |Re| + |Im|.
        mid = multiply(self.mid, other.mid)
        real_terms = 2 * terms if mid.dtype.kind == "c" else terms
        gamma = above(real_terms * UNIT, 2 * terms)
        right = modulus_above(other.mid)
        rad = multiply(modulus_above(self.mid), above(gamma * right + other.rad, 2))
        if self.rad.any():
            rad = rad + multiply(self.rad, above(right + other.rad))
        return DoubleEnclosure(mid, above(rad, terms + 1) + TINY)

    @np.errstate(all="ignore")
    def scaled(self, exponents: int | Array) -> DoubleEnclosure:
        """Multiply by ``2^exponents``: an integer, or integers that broadcast to the entries."""
        return DoubleEnclosure(ldexp(self.mid, exponents), above(ldexp(self.rad, exponents)))

    @np.errstate(all="ignore")
    def moduli(self) -> Array:
        """Return upper bounds of the moduli of the entries."""
        return above(modulus_above(self.mid) + self.rad)

    def norm(self) -> float:
        """Return an upper bound of the 2-norm, which is infinite after an overflow."""
        return norm_above(self.moduli())

    @np.errstate(all="ignore")
    def solve(self, right: DoubleEnclosure) -> DoubleEnclosure | None:
        """Enclose ``M^-1 right``, or return None if M is not proved invertible.

        With Y close to the inverse and ``D = I - Y M``, the solution is ``X = Y right + D X``. If
        the row sums d of ``|D|`` are below 1, M is invertible (Neumann series), and no entry of a
        column of X exceeds the largest of that column of ``Y right`` over ``1 - max(d)``.
        """
        try:
            Y = DoubleEnclosure.exact(np.linalg.inv(self.mid))
        except np.linalg.LinAlgError:
            return None
        size = len(self.mid)
        D = DoubleEnclosure.identity(size) - Y @ self
        defect = above(D.moduli().sum(axis=1), size)
        if not defect.max() < 0.99:
            return None
        first = Y @ right
        largest = above(first.moduli().max(axis=0) / below(1 - defect.max()))
        return DoubleEnclosure(first.mid, above(first.rad + np.outer(defect, largest), 2))

    @np.errstate(all="ignore")
    def eigenvalues_exceed(self, shift: float) -> bool:
        """Whether every Hermitian member is proved to have only eigenvalues above `shift`.

        For any C, ``M - shift I = C C' + slack I + D`` is positive definite if ``|D| < slack``.
        C comes from a Cholesky factorization, on whose accuracy nothing rests.
        """
        size = len(self.mid)
        shifted = self - DoubleEnclosure.exact(shift * np.eye(size))
        trace = float(np.abs(shifted.mid.diagonal()).sum())
        slack = 1.25 * norm_above(shifted.rad) + 8 * (size + 2) * (UNIT * trace + TINY)
        shifted = shifted - DoubleEnclosure.exact(slack * np.eye(size))
        try:
            C = DoubleEnclosure.exact(np.linalg.cholesky(shifted.mid))
        except np.linalg.LinAlgError:
            return False
        return (shifted - C @ C.H).norm() < slack

    def least_eigenvalue(self) -> float:
        """Return a positive lower bound of the eigenvalues of every Hermitian member, or 0.0."""
        if not np.isfinite(self.mid).all():
            return 0.0
        estimate = float(scipy.linalg.eigvalsh(self.mid, subset_by_index=(0, 0))[0])
        for fraction in (0.99, 0.5, 0.05):
            if estimate > 0 and self.eigenvalues_exceed(fraction * estimate):
                return fraction * estimate
        return 0.0

    def is_positive_definite(self) -> bool:
        """Whether every Hermitian member is proved positive definite; False means not proved."""
        # A congruence to a unit diagonal keeps the inertia and suits graded matrices.
        halves = -(np.frexp(self.mid.diagonal().real)[1] // 2)
        return self.scaled(halves[:, None] + halves).eigenvalues_exceed(0.0)
