"""Simple iteration on two arrangements of a matrix polynomial (McDonald 1987, 5.2)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ctrlalg.equations.iterations.polynomial import divide, evaluate, monic
from ctrlalg.numerics.enclosures.interface import Array


def linear_arrangement(coefficients: Sequence[Array], X: Array) -> Iterator[Array]:
    """Solve for the linear term: ``X <- -A1^-1 (A0 X^2 + A2)`` for a quadratic."""
    yield X
    *higher, linear, constant = coefficients
    others = [*higher, np.zeros_like(linear), constant]
    others = [-divide(linear, A, "the coefficient of X") for A in others]
    while True:
        X = evaluate(others, X)
        yield X


def inverse_arrangement(coefficients: Sequence[Array], X: Array) -> Iterator[Array]:
    """Solve for the highest term: ``X <- -A0^-1 (A1 + A2 X^-1)`` for a quadratic."""
    yield X
    lower = monic(coefficients, "the leading coefficient")[:0:-1]
    while True:
        X = -evaluate(lower, divide(X, np.eye(len(X)), "the last iterate"))
        yield X
