"""Bernoulli's iteration, and Dennis, Traub and Weber's two stages (McDonald 1987, 5.3)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np
from numpy.linalg import LinAlgError

from ctrlalg.equations.iterations.polynomial import divide, evaluate, monic, root_scale
from ctrlalg.numerics.approximate.arrays import is_singular, norm
from ctrlalg.numerics.enclosures.interface import Array

# Stage two of Traub's method takes over when the ratios move by less than this, or when the
# leading coefficient is so ill-conditioned that further steps would cost it accuracy.
_SETTLED = 0.01
_ILL_CONDITIONED = 1e-5
_LONGEST_FIRST_STAGE = 200


def bernoulli(coefficients: Sequence[Array], dominant: bool) -> Iterator[Array]:
    """Yield the ratios ``W_k W_(k-1)^-1`` of the recurrence ``A0 W_k + ... + Am W_(k-m) = 0``.

    For the minimal solvent the recurrence runs backwards. The ratios do not change when the
    last m terms are multiplied on the right by one matrix, so these are kept orthonormal:
    nothing overflows, the columns do not collapse, and no coefficient is inverted.
    """
    return _defined(_recurrence(coefficients, dominant), len(coefficients) * len(coefficients[0]))


def _recurrence(coefficients: Sequence[Array], dominant: bool) -> Iterator[Array | None]:
    n, degree = len(coefficients[0]), len(coefficients) - 1
    ordered = list(coefficients if dominant else coefficients[::-1])
    scale = np.float64(root_scale(ordered))
    size = norm(ordered[0]) or 1.0
    scaled = [A / size / scale**k for k, A in enumerate(ordered)]
    leading, others = scaled[0], np.hstack(scaled[1:])
    terms = np.eye(degree * n, n)
    while True:
        # The pairs (W, T) with leading W + others terms T = 0, as an orthonormal basis.
        relation = np.hstack([leading, others @ terms])
        pairs = np.linalg.qr(relation.conj().T, mode="complete")[0][:, n:]
        terms = np.vstack([pairs[:n], terms @ pairs[n:]])
        new, old = terms[:n], terms[n : 2 * n]
        top, bottom = (new * scale, old) if dominant else (old / scale, new)
        yield _ratio(top, bottom)
        terms = np.linalg.qr(terms[:-n])[0]


def traub(coefficients: Sequence[Array], dominant: bool, switch: int | None) -> Iterator[Array]:
    """Yield the ratios of stage one, ``switch`` steps long, then the iterates of stage two."""
    if dominant:
        ratios = _two_stages(monic(coefficients, "the leading coefficient"), switch)
    else:
        inverses = _two_stages(monic(coefficients[::-1], "the constant coefficient"), switch)
        ratios = (None if X is None else _ratio(np.eye(len(X)), X) for X in inverses)
    yield from _defined(ratios, len(coefficients) * len(coefficients[0]))


def _two_stages(P: Sequence[Array], switch: int | None) -> Iterator[Array | None]:
    """Stage one multiplies the polynomial G by the variable modulo the monic P, again and again.

    Stage two iterates ``X <- G(X) before(X)^-1`` with the last two of these polynomials.
    """
    zero = np.zeros_like(P[0])
    G = [P[0], *[zero] * (len(P) - 2)]
    X = None
    for step in count(1):
        # Only a scalar may scale these: a matrix would change stage two by a similarity.
        size = max(map(norm, G))
        before = [B / (size or 1) for B in G]
        G = [B - before[0] @ A for B, A in zip([*before[1:], zero], P[1:])]
        last, X = X, _ratio(G[0], before[0])
        yield X
        if X is not None and step >= (switch or _LONGEST_FIRST_STAGE):
            break
        if switch or X is None or last is None:
            continue
        if norm(X - last) <= _SETTLED * norm(X) or is_singular(G[0], _ILL_CONDITIONED):
            break
    while X is not None:
        X = divide(evaluate(before, X).T, evaluate(G, X).T, "the divisor of stage two").T
        yield X


def _ratio(top: Array, bottom: Array) -> Array | None:
    """Return ``top bottom^-1``, or None if `bottom` is nearly singular."""
    return None if is_singular(bottom) else np.linalg.solve(bottom.T, top.T).T


def _defined(ratios: Iterator[Array | None], patience: int) -> Iterator[Array]:
    """Skip the ratios that do not exist, as some early ones may not."""
    skipped = 0
    for X in ratios:
        skipped = skipped + 1 if X is None else 0
        if skipped > patience:
            raise LinAlgError("the terms of the recurrence stay singular, so they have no ratio")
        if X is not None:
            yield X
