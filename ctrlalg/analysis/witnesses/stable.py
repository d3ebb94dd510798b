"""Witnesses that every eigenvalue is inside, as a certificate holds them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from flint import arb, fmpq

from ctrlalg.algebra.balls import dyadic
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.gaussian_rationals import complex_matrix, matrix_text
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_text import rational_text, round_down
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.witnesses.lyapunov_matrix import definite_guess, shortest
from ctrlalg.analysis.witnesses.perturbation_radius import Perturbed, Robust, robust_guess
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision, rising_precision

# The orders of the largest quadratic form for a perturbation radius: in a result, and in a certificate,
# where the verifier has to factor it in Python within its size limits.
_LARGEST_FORM = 800
_LARGEST_CERTIFIED_FORM = 500


class Cover(NamedTuple):
    """Parts whose intersection lies in one part of the region, and still holds the eigenvalues."""

    parts: tuple[Inequality, ...]
    slope: fmpq | None = None


class Confirmation:
    """For a matrix that is known to be stable. `hints` has, for each part, what a test has found."""

    def __init__(
        self,
        A: Matrix,
        parts: Sequence[Inequality],
        hints: Sequence[Sequence[Matrix]] = (),
        most_bits: int | None = None,
    ) -> None:
        self.A, self.most_bits = A, most_bits
        self.covers = [_cover(A, part) for part in parts]
        self.pieces = [
            (piece, hints[i] if hints else ()) for i, cover in enumerate(self.covers) for piece in cover.parts
        ]

    def _guess(self, piece: Inequality, hints: Sequence[Matrix]) -> Any:
        return definite_guess(self.A, [piece], hints, self.most_bits)

    def _order(self, real: bool) -> int:
        """The order of the largest form for a radius; if `real`, when written in real numbers."""
        orders = []
        for piece, _ in self.pieces:
            blocks = list(piece.blocks.values())
            doubled = real and not all(M.is_real for M in (self.A, *blocks))
            orders.append((1 + max(j for _, j in piece.blocks)) * blocks[0].shape[0] * (1 + doubled))
        return self.A.shape[0] * max(orders)

    @cached_property
    def _robust(self) -> list[tuple[Perturbed, Robust]]:
        found = []
        for piece, hints in self.pieces if self._order(False) <= _LARGEST_FORM else ():
            form = Perturbed(self.A, piece.blocks)
            if (robust := robust_guess(form, piece, self._guess(piece, hints)[0])) is None:
                return []
            found.append((form, robust))
        return found

    @property
    def radius(self) -> fmpq | None:
        """A proved radius of perturbations, if the matrix is not too large for one."""
        return min((robust.radius for _, robust in self._robust), default=None)

    def fields(self, with_radius: bool) -> dict[str, Any]:
        """The witness of a claim, and its radius."""
        radius = self.radius if with_radius and self._order(True) <= _LARGEST_CERTIFIED_FORM else None
        if radius is None:
            guesses = [self._guess(*piece) for piece in self.pieces]
        else:
            guesses = [(robust.P, partial(form.holds, radius=radius)) for form, robust in self._robust]
        texts = (matrix_text(shortest(*guess)) for guess in guesses)
        matrices = [
            next(texts) if slope is None else {"slope": rational_text(slope), "P": [next(texts), next(texts)]}
            for _, slope in self.covers
        ]
        claimed = {} if radius is None else {"perturbation_radius": rational_text(radius)}
        return claimed | {"witness": {"kind": "lyapunov", "P": matrices}}


def _cover(A: Matrix, part: Inequality) -> Cover:
    """A damping sector is covered by two half planes with a rational slope.

    Each has a Lyapunov equation and its own P. One P for both would be found from eigenvectors, and would
    survive only far smaller perturbations.
    """
    if not part.kind.startswith("damping"):
        return Cover((part,))
    w = part.zeta_squared
    for bits in rising_precision("a rational sector around the eigenvalues", 16):
        with precision(bits + 64):
            least: arb = part.field.ball(w / (1 - w), bits + 64).real.sqrt().upper()
        slope = -round_down(-dyadic(least), bits // 4)
        rows = (complex_matrix(1, 2, [(fmpq(1), t), (fmpq(0), fmpq(0))]) for t in (slope, -slope))
        halves = tuple(Inequality("k", (row, Matrix.identity(QQ, 1))) for row in rows)
        if count(Exact(A), halves).inside == A.shape[0]:
            break
    return Cover(halves, slope)
