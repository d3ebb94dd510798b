"""The positive roots of an integer polynomial, at a cost that hardly depends on its other roots.

**Theorem** (Descartes). The coefficients of ``(1 + y)^n p((b + a y) / (1 + y))`` change sign as often as p
has roots between a and b, or more often by an even number. Only their signs matter, so short balls
usually serve.
"""

from __future__ import annotations

from itertools import pairwise

from flint import arb, arb_poly, fmpq, fmpz, fmpz_poly

from ctrlalg.runtime.limits import PRECISION
from ctrlalg.runtime.precision import precision


class PositiveRoot:
    """The only root of a squarefree polynomial between two numbers that are no roots."""

    def __init__(self, p: fmpz_poly, low: fmpq, high: fmpq) -> None:
        self._p, self._low, self._high = p, low, high

    def ball(self, bits: int) -> arb:
        """Enclose it to `bits` bits, by bisection."""
        with precision(2 * bits + 4 * self._p.degree()):
            rounded = arb_poly(self._p)
            below = _sign(self._p, rounded, self._low)
            while (self._high - self._low) * 2**bits > self._low:
                middle, sign = _split(self._p, rounded, self._low, self._high)
                if sign == below:
                    self._low = middle
                else:
                    self._high = middle
            return arb(self._low).union(arb(self._high))


def isolate_positive(p: fmpz_poly) -> list[PositiveRoot]:
    """Return the positive roots in rising order. p is squarefree, and not zero at 0."""
    coefficients = p.coeffs()
    if min(coefficients) >= 0 or max(coefficients) <= 0:
        return []
    pending = [(1 / _root_bound(coefficients[::-1]), _root_bound(coefficients), 64 + 2 * p.degree())]
    roots = []
    while pending:
        low, high, bits = pending.pop()
        with precision(bits):
            rounded = arb_poly(p)
            changes = _sign_changes(rounded, low, high)
            if changes == 1:
                roots.append(PositiveRoot(p, low, high))
            elif changes != 0:
                if changes is None:
                    bits *= 2
                    PRECISION.check(bits, "isolating the roots of a polynomial")
                middle, _ = _split(p, rounded, low, high)
                pending += [(middle, high, bits), (low, middle, bits)]
    return roots


def _root_bound(coefficients: list[fmpz]) -> fmpq:
    """Return a power of two above the moduli of all roots, by Fujiwara's bound."""
    top, *others = (c.bit_length() for c in reversed(coefficients))
    return fmpq(2) ** (2 + max((size - top + 1) // k for k, size in enumerate(others, 1) if size))


def _sign_changes(p: arb_poly, low: fmpq, high: fmpq) -> int | None:
    """Count those of the theorem. Where a sign is open, return None, unless the others change twice."""
    on_unit_interval = p(arb_poly([low, high - low]))
    coefficients = arb_poly(on_unit_interval.coeffs()[::-1])(arb_poly([1, 1])).coeffs()
    signs = [c > 0 for c in coefficients if c > 0 or c < 0]
    changes = sum(a != b for a, b in pairwise(signs))
    return changes if changes > 1 or len(signs) == len(coefficients) else None


def _split(p: fmpz_poly, rounded: arb_poly, low: fmpq, high: fmpq) -> tuple[fmpq, int]:
    """Return a point between the two that is no root, and the sign there. Wide ranges split by octaves."""
    octaves = (high / low).floor().bit_length() - 1
    middle = low * 2 ** (octaves // 2) if octaves > 1 else (low + high) / 2
    while not (sign := _sign(p, rounded, middle)):
        middle += (high - middle) / 8
    return middle, sign


def _sign(p: fmpz_poly, rounded: arb_poly, x: fmpq) -> int:
    value = rounded(arb(x))
    if not (value > 0 or value < 0):
        value = p(x)
    return int(value > 0) - int(value < 0)
