"""Matrix polynomials in floating point, as lists of coefficients with the highest first."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.linalg import LinAlgError

from ctrlalg.numerics.approximate.arrays import norm
from ctrlalg.numerics.enclosures.interface import Array


def divide(M: Array, R: Array, name: str) -> Array:
    """Return ``M^-1 R``; the error for a singular M calls it ``name``."""
    try:
        quotient = np.linalg.solve(M, R)
    except LinAlgError:
        raise LinAlgError(f"{name} is singular") from None
    return np.asarray(quotient)


def evaluate(coefficients: Sequence[Array], X: Array) -> Array:
    """Return ``A0 X^m + ... + Am``."""
    value = coefficients[0]
    for A in coefficients[1:]:
        value = value @ X + A
    return value


def relative_residual(coefficients: Sequence[Array], X: Array) -> float:
    """The residual beside the size of the terms that cancel in it."""
    size = norm(evaluate([np.abs(A) for A in coefficients], np.abs(X)))
    return norm(evaluate(coefficients, X)) / size if size else 0.0


def monic(coefficients: Sequence[Array], name: str) -> list[Array]:
    """Divide on the left by the leading coefficient, which errors call ``name``."""
    return [divide(coefficients[0], A, name) for A in coefficients]


def root_scale(coefficients: Sequence[Array]) -> float:
    """The positive root of ``|A0| x^m = |A1| x^(m-1) + ... + |Am|``.

    For a quadratic this is Davis's estimate of the size of a solvent (McDonald 1987, 5.4).
    """
    sizes = [norm(A) for A in coefficients]
    with np.errstate(divide="ignore", invalid="ignore"):
        exponents = (np.log(sizes[1:]) - np.log(sizes[0])) / np.arange(1, len(sizes))
    largest = exponents.max()
    if not np.isfinite(largest):
        return 1.0
    scaled = np.exp((exponents - largest) * np.arange(1, len(sizes)))
    return float(np.exp(largest) * np.abs(np.roots([1, *-scaled])).max())
