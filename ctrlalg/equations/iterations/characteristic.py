"""Iteration on the characteristic polynomial of a solvent (McDonald 1987, 5.5)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ctrlalg.equations.iterations.polynomial import monic
from ctrlalg.numerics.enclosures.interface import Array


def characteristic(coefficients: Sequence[Array], polynomial: Array) -> Iterator[Array]:
    """Yield the iterates that start from a guess of the solvent's characteristic polynomial.

    A solvent is a root of both polynomials (Cayley-Hamilton), hence of every remainder in
    Euclid's algorithm on them. The linear remainder gives the next iterate.
    """
    identity = np.eye(len(coefficients[0]))
    while True:
        first, second = list(coefficients), [a * identity for a in polynomial]
        if len(first) < len(second):
            first, second = second, first
        second = monic(second, "the leading coefficient")
        while len(second) > 2:
            rest = _remainder(first, second)
            first, second = second, monic(rest, "a leading coefficient in the elimination")
        yield -second[1]
        polynomial = np.poly(-second[1])


def _remainder(dividend: Sequence[Array], divisor: Sequence[Array]) -> list[Array]:
    """Subtract left multiples of the monic ``divisor``, which keeps the common solvents."""
    rest = list(dividend)
    while len(rest) >= len(divisor):
        leading = rest.pop(0)
        for k, A in enumerate(divisor[1:]):
            rest[k] = rest[k] - leading @ A
    return rest
