"""What the refinement and the proofs need from a matrix that is more precise than doubles.

An enclosure is a *set* of matrices, and each operation returns a set that holds the exact
result for every choice of members. Scalars are Arb balls, so a comparison of two of them is
true only when it is proved. All of it runs inside ``with precision(...)``.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from flint import acb, arb
from numpy.typing import NDArray

Array = NDArray[Any]

# A computed sum of N <= 2^32 squares is within a factor 1 + gamma_N < 1 + 2^-20 of the true one.
SUM_ERROR = 1 + 2.0**-20


class Breakdown(Exception):
    """This precision does not deliver a proof. It says nothing about the equation."""


class Expansion(NamedTuple):
    """A matrix as the sum ``high + low`` of two arrays of doubles.

    Each real or imaginary part is wrong by at most ``2^-90 |high| + 2^-800``.
    """

    high: Array
    low: Array


class Enclosure(Protocol):
    """A ball of real or complex matrices."""

    @classmethod
    def near(cls, array: Array, bits: int) -> Self:
        """Return one exact matrix close to `array`: Hermitian if it is, to about `bits` bits."""

    @classmethod
    def around(cls, array: Array, bits: int) -> Self:
        """Return a ball that holds `array`, to about `bits` bits."""

    @classmethod
    def identity(cls, size: int) -> Self: ...

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def H(self) -> Self: ...

    def __add__(self, other: Self) -> Self: ...

    def __sub__(self, other: Self) -> Self: ...

    def __neg__(self) -> Self: ...

    def times(self, other: Self, bits: int, hermitian: bool = False) -> Self:
        """Return the product, widened by about ``2^-bits`` of the product of the norms.

        With `hermitian`, only the products that are Hermitian need to be enclosed.
        """

    def scaled(self, exponent: int) -> Self:
        """Return the matrix times ``2^exponent``."""

    def norm(self) -> arb:
        """Return an upper bound of the Frobenius norm, hence of the 2-norm, of each member."""

    def radius(self) -> arb:
        """Return an upper bound of the Frobenius distance of each member from the midpoint."""

    def mid(self) -> Self:
        """Return the midpoint, an exact matrix."""

    def shortened(self, bits: int) -> Self:
        """Return an exact matrix that has about `bits` bits or more of the midpoint."""

    def floats(self) -> Array:
        """Return the midpoint, roughly, in doubles. The caller does not modify it."""

    def expansion(self, scale: int) -> Expansion:
        """Return the midpoint over ``2^scale``, which is at least its norm, in two doubles an entry."""

    def entry(self, row: int, column: int) -> arb | acb:
        """Return one entry of the midpoint as an exact arb or acb."""

    def entries_at(self, rows: Array, columns: Array) -> list[arb] | list[acb]:
        """Return the entries of the midpoint in these places, as exact numbers."""

    def entries(self) -> list[arb] | list[acb]:
        """Return all entries of the midpoint, row by row."""


@lru_cache(maxsize=2048)
def power_of_two(exponent: int) -> arb:
    """Return ``2^exponent``, exactly."""
    return arb((1, int(exponent)))


def binary_exponent(bound: arb) -> int:
    """Return an integer e with ``|bound| <= 2^e``, within 1 of the least; 0 for zero."""
    if not bound.is_finite():
        raise Breakdown("a bound is not finite")
    mantissa, exponent = bound.abs_upper().man_exp()
    return int(exponent + mantissa.bit_length())


def powers_of_two(exponents: int | Array) -> Array:
    """Return ``2^exponents`` in doubles."""
    return np.ldexp(1.0, np.asarray(exponents, dtype=np.int32))


def ldexp(array: Array, exponent: int | Array) -> Array:
    """Return ``array * 2^exponent`` for real or complex entries and 32-bit exponents.

    Use this for ``np.ldexp``, which takes no int64 with NumPy 1 on Windows.
    """
    if isinstance(exponent, int) and abs(exponent) < 1000:
        return array * math.ldexp(1.0, exponent)
    exponent = np.asarray(exponent, dtype=np.int32)
    if array.dtype.kind != "c":
        return np.ldexp(array, exponent)
    result = np.ldexp(array.real, exponent).astype(complex)
    result.imag = np.ldexp(array.imag, exponent)
    return result


def largest_part(array: Array) -> float:
    """Return the largest absolute value of a real or imaginary part."""
    if array.dtype.kind == "c":
        return float(np.maximum(largest_part(array.real), largest_part(array.imag)))
    return float(max(array.max(), -array.min()))
