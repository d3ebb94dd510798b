"""A short P > 0 that proves all eigenvalues inside a region."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
from flint import acb_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.inertia import ball_inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.poles import float_proofs
from ctrlalg.analysis.regions.inequality import Blocks, Inequality, apply_blocks
from ctrlalg.analysis.witnesses import guesses
from ctrlalg.analysis.witnesses.shortening import roundings, roundings_in_doubles
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.reading.operands import Floats
from ctrlalg.runtime.precision import precision, rising_precision

Test = Callable[[Matrix], bool]

# Up to this order, elimination in balls is cheap enough to try on a guess that doubles cannot confirm.
_SMALL_ORDER = 30
# The blocks whose sum is P itself.
IDENTITY: Blocks = {(0, 0): Matrix.identity(QQ, 1)}


class DefinitenessTest:
    """The test that the sum of ``C[i, j] (x) A'^i P A^j`` is positive definite. False means not proved."""

    def __init__(self, A: Matrix) -> None:
        self.A, self.enclosed = A, float_proofs.enclose(A)
        self.in_balls = A.shape[0] <= _SMALL_ORDER
        self._latest: tuple[Matrix, DoubleEnclosure | None] = A, self.enclosed

    def enclose(self, P: Matrix) -> DoubleEnclosure | None:
        """One P meets several conditions in a row, and enclosing it costs more than testing it."""
        latest = self._latest
        if latest[0] is not P:
            latest = self._latest = P, float_proofs.enclose(P)
        return latest[1]

    def holds(self, blocks: Blocks, P: Matrix) -> bool:
        S = self.enclosure(blocks, P)
        if S is not None and S.is_positive_definite():
            return True
        return self.in_balls and is_definite(apply_blocks(blocks, self.A.H, P, self.A), P)

    def enclosure(self, blocks: Blocks, P: Matrix) -> DoubleEnclosure | None:
        if self.enclosed is None or (enclosed := self.enclose(P)) is None:
            return None
        return float_proofs.apply_enclosed(blocks, self.enclosed, enclosed)

    def first(self, cheap: Iterable[Matrix], costly: Iterable[Matrix], test: Test) -> Matrix:
        """The first guess that passes. Once the cheap ones have failed, balls are used at any order."""
        found = next(filter(test, cheap), None)
        if found is None:
            self.in_balls = True
            found = next(filter(test, costly), None)
        if found is None:
            raise UndecidedError("no witness was found at a moderate precision")
        return found


def working_bits(P: Matrix) -> int:
    """A precision that is ample for whatever the digits of P can prove."""
    numbers = P.entries() if P.field is QQ else [c for x in P.entries() for c in x.residue.coeffs()]
    return 256 + 4 * max((x.height_bits() for x in numbers), default=0)


def is_definite(S: Matrix, P: Matrix) -> bool:
    """Whether S, which was made from P, is proved positive definite."""
    bits = working_bits(P)
    found = ball_inertia(S.balls(bits), bits)
    return found is not None and found.positive == S.shape[0]


class LyapunovTest:
    """The test that P > 0, and that it satisfies the Lyapunov inequality of each of some inequalities."""

    def __init__(self, A: Matrix, inequalities: Sequence[Inequality]) -> None:
        self.definite = DefinitenessTest(A)
        self.conditions = [*(inequality.blocks for inequality in inequalities), IDENTITY]

    def __call__(self, P: Matrix) -> bool:
        return all(self.definite.holds(blocks, P) for blocks in self.conditions)

    def promising_roundings(self, P: Matrix) -> Iterator[Matrix]:
        """Roundings of a large P whose doubles pass. Only those are worth the cost of an exact matrix."""
        A = self.definite.enclosed
        if A is None or self.definite.in_balls or (enclosed := self.definite.enclose(P)) is None:
            return
        for rounding in roundings_in_doubles(enclosed.mid, (2, 4, 6, 9, 12, 15)):
            near = DoubleEnclosure.exact(rounding.in_doubles())
            forms = (float_proofs.apply_enclosed(blocks, A, near) for blocks in self.conditions)
            if all(form is not None and form.is_positive_definite() for form in forms):
                yield rounding.exact()


def shortest(M: Matrix, test: Test) -> Matrix:
    """The shortest rounding of a Hermitian matrix or a column that still passes a test which M passes."""
    if M.shape[1] == 1:
        candidates: Iterator[Matrix] = (row.T for row in roundings(M.T, hermitian=False))
    else:
        candidates = roundings(M, hermitian=True)
    promising = test.promising_roundings(M) if isinstance(test, LyapunovTest) else ()
    return next(filter(test, chain(promising, islice(candidates, 24))), M)


def find_lyapunov_matrix(
    A: Matrix, inequalities: Sequence[Inequality], hints: Iterable[Matrix] = (), most_bits: int | None = None
) -> tuple[Matrix, Test]:
    """One proved P for inequalities that every eigenvalue is known to satisfy; and the test that it passed.

    `hints` are tried first. Past `most_bits` the search gives up, with UndecidedError.
    """
    test = LyapunovTest(A, inequalities)
    real = A.is_real and all(C.is_real for blocks in test.conditions for C in blocks.values())
    solved = (P for inequality in inequalities for P in guesses.by_equation(A, inequality.forms[0]))
    cheap = chain(hints, solved, guesses.by_modes_in_doubles(A, lambda _: 1, real))
    costly = guesses.by_modes(A, lambda _: 1, real, most_bits)
    return test.definite.first(cheap, costly, test), test


def negative_direction(H: Matrix) -> Matrix:
    """A short v with v'Hv < 0, for a Hermitian matrix that is known to have a negative eigenvalue."""
    n = H.shape[0]

    def negative(v: Matrix) -> bool:
        value = (v.H @ H @ v).simplified()
        return value.field.sign(value[0, 0]) < 0

    for i in range(n):
        if H.field.sign(H[i, i]) < 0:
            return Matrix.identity(QQ, n).take(columns=[i])
    enclosed = float_proofs.enclose(H)
    if enclosed is not None:
        _, vectors = np.linalg.eigh(enclosed.mid)
        v = Floats(np.array(vectors[:, :1])).exact
        if negative(v):
            return shortest(v, negative)
    for bits in rising_precision("a direction in which P is negative", 128):
        with precision(bits):
            values, V = H.balls(bits).mid().eig(right=True, algorithm="approx")
            k = min(range(n), key=lambda i: values[i].real.mid())
        v = guesses.midpoints(acb_mat(n, 1, [V[i, k] for i in range(n)]))
        if negative(v):
            break
    return shortest(v, negative)
