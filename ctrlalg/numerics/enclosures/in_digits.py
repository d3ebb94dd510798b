"""Enclosures whose products run on BLAS.

The midpoint is a fixed-point number: a list of digits, each a matrix of small integers, whose
products are exact. Nothing underflows, since the exponent is kept apart as a Python integer.
This is the error-free splitting of Ozaki, Ogita, Oishi and Rump, with one exponent a matrix.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import acb, arb

from ctrlalg.numerics.enclosures.digit_arithmetic import (
    BASE,
    WIDTH,
    accumulate,
    is_nonzero,
    mirror,
    multiply,
    split,
    split_sum,
    sum_of_squares,
    to_integers,
)
from ctrlalg.numerics.enclosures.interface import (
    SUM_ERROR,
    Array,
    Breakdown,
    Expansion,
    binary_exponent,
    largest_part,
    ldexp,
    power_of_two,
)
from ctrlalg.runtime.caching import cached_property

# From this order on, skipping most of a triangle is worth the extra calls.
_SMALLEST_TRIANGLE = 128


def _digit_count(bits: int) -> int:
    return -(-bits // WIDTH)


class DigitEnclosure:
    """The matrices within `error`, in the Frobenius norm, of ``sum(d_k 2^(exponent - 22 k))``.

    The real and imaginary parts of the digits ``d_k`` are integers of at most 2^21.
    """

    def __init__(self, digits: Sequence[Array], exponent: int, shape: tuple[int, int], error: arb) -> None:
        first, last = 0, len(digits)
        while first < last and not is_nonzero(digits[first]):
            first += 1
        while last - 1 > first and not is_nonzero(digits[last - 1]):
            last -= 1
        self.digits = list(digits[first:last])
        self.exponent = exponent - WIDTH * first
        self.shape = shape
        self.error = error

    @classmethod
    def around(cls, array: Array, bits: int) -> DigitEnclosure:
        """Enclose an array of doubles, to `bits` bits of its largest entry."""
        largest = largest_part(array)
        if not math.isfinite(largest):
            raise Breakdown("an approximation overflowed")
        exponent = math.frexp(largest)[1] - (WIDTH - 1)
        rest = ldexp(array, -exponent)
        # Scaling down is exact unless it underflows, which costs under 2^-1074 a part.
        lost = exponent > 0 and not np.array_equal(ldexp(rest, exponent), array)
        error = power_of_two(exponent - 1074) * (2 * array.size) if lost else arb(0)
        digits = []
        for _ in range(max(1, _digit_count(bits))):
            digits.append(np.rint(rest))
            rest -= digits[-1]
            rest *= BASE
            if not (rest[-1].any() or rest.any()):
                break
        else:
            # What is cut off is at most half a unit of the last digit, in each real and imaginary part.
            error += power_of_two(exponent - WIDTH * (len(digits) - 1)) * arb(array.size / 2).sqrt()
        return cls(digits, exponent, (len(array), array.shape[1]), error)

    @classmethod
    def near(cls, array: Array, bits: int) -> DigitEnclosure:
        return cls.around(array, bits).mid()

    @classmethod
    def identity(cls, size: int) -> DigitEnclosure:
        return cls([np.eye(size)], 0, (size, size), arb(0))

    @classmethod
    def from_sums(cls, sums: list[Array], exponent: int, error: arb) -> DigitEnclosure:
        """Carry between integer matrices below 2^52, which are overwritten, to make digits."""
        carry = split(sums[-1])
        for total in reversed(sums[:-1]):
            total += carry
            carry = split(total)
        return cls._with_carry(sums, carry, exponent, error)

    @classmethod
    def _with_carry(cls, digits: list[Array], carry: Array, exponent: int, error: arb) -> DigitEnclosure:
        """Turn the carry out of the first digit into more leading digits."""
        while is_nonzero(carry):
            digits.insert(0, carry)
            exponent += WIDTH
            carry = split(carry)
        return cls(digits, exponent, (len(carry), carry.shape[1]), error)

    def _with(self, digits: list[Array], exponent: int, error: arb) -> DigitEnclosure:
        """Return a ball whose digits have the norms of ours, so that these are not computed again."""
        result = object.__new__(DigitEnclosure)
        result.digits, result.exponent, result.error = digits, exponent, error
        result.shape = self.shape
        result._term_norms = self._term_norms
        return result

    @cached_property
    def _term_norms(self) -> list[arb]:
        """Upper bounds of the Frobenius norms of the terms, in units of ``2^exponent``."""
        return [
            (arb(sum_of_squares(digit)) * SUM_ERROR).sqrt() * power_of_two(-WIDTH * k)
            for k, digit in enumerate(self.digits)
        ]

    @cached_property
    def _tail_norms(self) -> list[arb]:
        """Upper bounds of the Frobenius norm of the midpoint without its first 0, 1, ... terms."""
        tails, unit = [arb(0)], power_of_two(self.exponent)
        for size in reversed(self._term_norms):
            tails.append(tails[-1] + size * unit)
        return tails[::-1]

    @property
    def H(self) -> DigitEnclosure:
        result = self._with([digit.conj().T for digit in self.digits], self.exponent, self.error)
        result.shape = self.shape[::-1]
        return result

    def __neg__(self) -> DigitEnclosure:
        return self._with([-digit for digit in self.digits], self.exponent, self.error)

    def scaled(self, exponent: int) -> DigitEnclosure:
        return self._with(self.digits, self.exponent + exponent, self.error * power_of_two(exponent))

    def widened(self, error: arb) -> DigitEnclosure:
        return self._with(self.digits, self.exponent, self.error + error)

    def mid(self) -> DigitEnclosure:
        return self._with(self.digits, self.exponent, arb(0))

    def shortened(self, bits: int) -> DigitEnclosure:
        aligned = self._aligned
        return DigitEnclosure(aligned.digits[: _digit_count(bits)], aligned.exponent, self.shape, arb(0))

    def radius(self) -> arb:
        return self.error.upper()

    def norm(self) -> arb:
        return (self._tail_norms[0] + self.error).upper()

    def __add__(self, other: DigitEnclosure) -> DigitEnclosure:
        return self._plus(other, 1.0)

    def __sub__(self, other: DigitEnclosure) -> DigitEnclosure:
        return self._plus(other, -1.0)

    def _plus(self, other: DigitEnclosure, sign: float) -> DigitEnclosure:
        if not other.digits:
            return self.widened(other.error)
        if not self.digits:
            return (other if sign > 0 else -other).widened(self.error)
        # Digit k of `other`, times 2^shift (so at most 2^42), lands on place offset + k of ours.
        offset, shift = divmod(other.exponent - self.exponent, WIDTH)
        offset = -offset
        kind = np.result_type(self.digits[0], other.digits[0])
        ours = {place: digit.astype(kind, copy=False) for place, digit in enumerate(self.digits)}
        # Our digits outside the reach of `other` and of its carry stay as they are.
        place, carry = offset + len(other.digits), np.zeros(self.shape, kind)
        zeros = np.zeros(self.shape, kind)
        while place > offset or is_nonzero(carry):
            place -= 1
            term = other.digits[place - offset] if place >= offset else zeros
            ours[place] = split_sum(ours.get(place, zeros), sign * 2.0**shift, term, carry)
        first, last = min(ours), max(ours)
        digits = [ours.get(k, zeros) for k in range(first, last + 1)]
        return DigitEnclosure(digits, self.exponent - WIDTH * first, self.shape, self.error + other.error)

    def times(self, other: DigitEnclosure, bits: int, hermitian: bool = False) -> DigitEnclosure:
        strips = 4 if hermitian and self.shape[0] >= _SMALLEST_TRIANGLE else 1
        if bits > 2 * WIDTH and min(*self.shape, other.shape[1]) >= _SMALLEST_TRIANGLE:
            return self._aligned._times(other._aligned, bits, strips)
        return self._times(other, bits, strips)

    @property
    def _aligned(self) -> DigitEnclosure:
        """The same ball with a leading digit that is not mostly empty, which saves products."""
        if not self.digits:
            return self
        shift = WIDTH - 2 - math.frexp(largest_part(self.digits[0]))[1]
        if shift < 6:
            return self
        return DigitEnclosure.from_sums(
            [digit * 2.0**shift for digit in self.digits], self.exponent - shift, self.error
        )

    def _times(self, other: DigitEnclosure, bits: int, strips: int) -> DigitEnclosure:
        """Multiply the leading digits exactly, the next ones with rounding, and bound the others."""
        shape = (self.shape[0], other.shape[1])
        error = self._tail_norms[0] * other.error + self.error * (other._tail_norms[0] + other.error)
        if not (self.digits and other.digits) or bits <= 0:
            return DigitEnclosure([], 0, shape, error + self._tail_norms[0] * other._tail_norms[0])
        negligible = (self._tail_norms[0] * other._tail_norms[0] * power_of_two(-max(bits, 4))).upper()
        kind = np.result_type(self.digits[0], other.digits[0])
        # A rounded product is wrong by at most gamma times the norms of its factors: gamma_k for k
        # terms an entry (sqrt(2) gamma_2k if complex), 8 u for each factor, and u for each addition.
        terms = self.shape[1] * (3 if kind == np.complex128 else 1)
        gamma = arb(1.001 * (terms + 16 + len(self.digits))) * power_of_two(-53)
        # Digits i and j meet at place i + j. Rounding to the last place is negligible.
        exponent = self.exponent + other.exponent
        spread = arb(shape[0] * shape[1]).sqrt()  # The norm of a matrix of ones.
        last = max(0, -((binary_exponent(negligible / spread) - exponent) // WIDTH))
        exact: dict[int, list[tuple[Array, Array]]] = {}
        rounded = None
        for i in self._nonzero_places:
            # Once rounding is harmless for all that is left of our digits, they are taken as one.
            final = not self._tail_norms[i] * other._tail_norms[0] * gamma > negligible
            size = self._tail_norms[i] if final else self._term_norms[i] * power_of_two(self.exponent)
            for j in other._nonzero_places:
                rest = size * other._tail_norms[j]
                if not final and i + j <= last and rest * gamma > negligible:
                    exact.setdefault(i + j, []).append((self.digits[i], other.digits[j]))
                    continue
                # The digits of `other` from j on are multiplied in doubles, or left out if negligible.
                if rest > negligible:
                    left = self._tail(i) if final else self.digits[i]
                    part = multiply(left, other._tail(j), strips)
                    part *= 2.0 ** (WIDTH * (last - i - j))
                    rounded = part if rounded is None else np.add(rounded, part, out=part)
                    rest *= gamma
                error += rest
                break
            if final:
                break
        if rounded is None:
            last = max(exact, default=0)
        else:
            # What is cut off is at most half a unit of the last digit, in each real and imaginary part.
            error += power_of_two(exponent - WIDTH * last) * spread
            np.rint(rounded, out=rounded)
        digits, carry = accumulate(exact, rounded, last, np.zeros(shape, kind), strips)
        if strips > 1:
            # The true product is Hermitian, so mirroring at most doubles the square of the error.
            for digit in (*digits, carry):
                mirror(digit, strips)
            error *= 1.5
        return DigitEnclosure._with_carry(digits, carry, exponent, error)

    @cached_property
    def _nonzero_places(self) -> list[int]:
        return [k for k, size in enumerate(self._term_norms) if not size.is_zero()]

    def _tail(self, first: int) -> Array:
        """Add up in doubles the digits from the nonzero one at `first` on, in the unit of that one.

        The error is at most 8 u times the sum of the norms of the terms.
        """
        *leading, total = self.digits[first : first + 5]
        for digit in reversed(leading):
            total = total * (1 / BASE)
            total += digit
        return total

    def floats(self) -> Array:
        return ldexp(self._tail(0), self.exponent) if self.digits else np.zeros(self.shape)

    def expansion(self, scale: int) -> Expansion:
        high = low = np.zeros(self.shape, self.digits[0].dtype if self.digits else float)
        for k in reversed(range(len(self.digits))):
            exponent = self.exponent - scale - WIDTH * k
            if exponent < -850:
                continue  # An Expansion may miss 2^-800.
            # Dekker's sum is exact: a digit is zero or outweighs all the digits after it.
            term = self.digits[k] * 2.0**exponent
            total = term + high
            low = low + (high - (total - term))
            high = total
        total = high + low
        return Expansion(total, low - (total - high))

    def entry(self, row: int, column: int) -> arb | acb:
        return self._numbers([digit[row, column : column + 1] for digit in self.digits], 1)[0]

    def entries_at(self, rows: Array, columns: Array) -> list[arb] | list[acb]:
        return self._numbers([digit[rows, columns] for digit in self.digits], len(rows))

    def entries(self) -> list[arb] | list[acb]:
        return self._numbers([digit.ravel() for digit in self.digits], self.shape[0] * self.shape[1])

    def _numbers(self, digits: list[Array], count: int) -> list[arb] | list[acb]:
        """Join flat digits of `count` entries into exact numbers."""
        exponent = self.exponent - WIDTH * (len(digits) - 1)
        stack = np.array(digits or [np.zeros(count)])

        def join(parts: Array) -> list[arb]:
            return [arb((integer, exponent)) for integer in to_integers(parts)]

        if stack.dtype.kind == "c":
            return list(map(acb, join(stack.real), join(stack.imag)))
        return join(stack.real)
