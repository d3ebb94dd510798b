"""Proofs that columns are linearly dependent, which balls alone can only suggest.

The cheap proof is `rank_bound`: the columns lie in a space of too small a dimension. The general one
shows that their minors are zero. A minor is an algebraic number, and one that is not zero cannot be
arbitrarily small, so a small enough ball around zero is a proof.

How small is told by Liouville's inequality: a nonzero algebraic number of degree D and height h has
a modulus of at least 2^(-D h). The height is roughly the bits needed to write the number. For an
integer polynomial P, ``h(P(x)) <= log2(length P) + sum(degree_j * h(x_j))``, where the length is the
sum of the moduli of the coefficients (Waldschmidt, "Diophantine Approximation on Linear Algebraic
Groups", chapter 3).
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from math import comb, perm, prod

from flint import acb, acb_mat, arb, fmpq, fmpz

from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import adjoint
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.solvents.subspaces.arithmetic import Minors, PolynomialArithmetic
from ctrlalg.equations.solvents.subspaces.jordan_chains import CharacteristicFactor, ExactEigenvalue
from ctrlalg.equations.solvents.subspaces.jordan_strata import ObjectArray
from ctrlalg.runtime.limits import PRECISION
from ctrlalg.runtime.precision import precision, rising_precision

Vectors = Sequence[Sequence[acb]]
QUESTION = "whether a choice of eigenvalues gives a solvent"


def independent(vectors: Vectors) -> bool:
    """True if the vectors are proved independent. Call it inside a `precision` block."""
    if not vectors:
        return True
    A = acb_mat(vectors)
    square = A if A.nrows() == A.ncols() else A * adjoint(A)
    return not square.det().contains(0)


def suspects(vectors: Vectors) -> list[int]:
    """The indices of a minimal set of vectors that is not proved independent."""
    kept = list(range(len(vectors)))
    for index in reversed(range(len(vectors))):
        if not independent([vectors[j] for j in kept if j != index]):
            kept.remove(index)
    return kept


def pivot_rows(vectors: Vectors) -> tuple[int, ...] | None:
    """Coordinates on which the vectors are proved to form an invertible matrix, if such are found."""
    rows: list[int] = []
    for row in range(len(vectors[0]) if vectors else 0):
        if len(rows) < len(vectors) and independent([[v[i] for v in vectors] for i in (*rows, row)]):
            rows.append(row)
    return tuple(rows) if len(rows) == len(vectors) else None


def _bordered(pivots: tuple[int, ...], rows: int) -> list[tuple[int, ...]]:
    """The rows of the minors that all vanish iff one more column adds nothing to the rank.

    The pivots come first: Arb's determinant is tight only if its last pivot is the one that vanishes.
    """
    return [(*pivots, row) for row in range(rows) if row not in pivots]


def rank_bound(levels: Iterable[tuple[ExactEigenvalue, int]]) -> int:
    """A bound on the rank of the tops of vectors that (M - root)^level annihilates."""
    highest: dict[CharacteristicFactor, int] = defaultdict(int)
    for root, level in levels:
        highest[root.factor] = max(highest[root.factor], level)
    spans = [
        ends.take(slice(factor.problem.order))
        for factor, bound in highest.items()
        for ends, level in zip(factor.chain_ends, factor.levels)
        if level <= bound
    ]
    return Matrix.block([spans]).rank()


def chains_are_dependent(columns: Sequence[tuple[ExactEigenvalue, int]], pivots: tuple[int, ...]) -> bool:
    """Whether the tops of these Jordan vectors are dependent.

    All but the last must be independent on the rows `pivots`.
    """
    order = columns[0][0].factor.problem.order
    scale, height = _minor_height(columns)

    def minors(bits: int) -> list[acb]:
        vectors = [root.end_balls(index, bits) for root, index in columns]
        blocks = ([[vector[i] for i in rows] for vector in vectors] for rows in _bordered(pivots, order))
        return [acb_mat(block).det() * scale for block in blocks]

    return _all_vanish(minors, _minor_degree(columns), height)


def _minor_height(columns: Sequence[tuple[ExactEigenvalue, int]]) -> tuple[fmpz, int]:
    """A factor that clears the denominators of each minor of the tops, and a bound on its height then."""
    scale, height = fmpz(1), 0
    for root, index in columns:
        factor, field = root.factor, root.factor.f.field
        entries = factor.chain_ends[index].take(slice(factor.problem.order)).entries()
        if isinstance(field, NumberField):
            entries = [c for x in entries for c in x.residue.coeffs()]
            height += _height(field.theta, field.degree - 1)
        denominator, length = _integral(entries)
        scale *= denominator
        height += length + _height(root.value, factor.f.degree - 1)
    return scale, height


def _minor_degree(columns: Sequence[tuple[ExactEigenvalue, int]]) -> int:
    """A bound on the degree of each minor of the tops, which is the number of its conjugates."""
    taken: dict[ExactEigenvalue, list[int]] = defaultdict(list)
    for root, index in columns:
        taken[root].append(index)
    # Only the sign of a minor changes when roots that give the same vectors change places.
    alike: dict[tuple[CharacteristicFactor, tuple[int, ...]], set[Algebraic]] = defaultdict(set)
    for root, indices in taken.items():
        alike[root.factor, tuple(indices)].add(root.value)
    sets = prod(_conjugate_sets(roots, factor.f.degree) for (factor, _), roots in alike.items())
    return 2 * columns[0][0].factor.f.field.degree * sets


def _conjugate_sets(roots: set[Algebraic], degree: int) -> int:
    """A bound on the images of some roots of an irreducible polynomial; mirrored pairs stay pairs."""
    if degree > 1 and roots in ({-root for root in roots}, {root.inverse() for root in roots}):
        return comb(degree // 2, len(roots) // 2)
    return comb(degree, len(roots))


def charts_are_dependent(arithmetic: PolynomialArithmetic, A: ObjectArray, pivots: tuple[int, ...]) -> bool:
    """Whether the columns are dependent for all parameters.

    All but the last must be independent on the rows `pivots`, for some parameters.
    """
    minors, columns = Minors(arithmetic, A), tuple(range(A.shape[1]))
    found = (arithmetic.coefficients(minors(rows, columns)) for rows in _bordered(pivots, len(A)))
    return all(vanishes(terms, arithmetic.numbers) for minor in found for terms in minor.values())


def vanishes(terms: Mapping[tuple[int, ...], fmpq], numbers: Sequence[Algebraic]) -> bool:
    """Whether the rational polynomial with these `terms` is zero at `numbers`."""
    degrees = [max(powers) for powers in zip(*terms)]
    denominator, height = _integral(terms.values())
    height += sum(map(_height, numbers, degrees))
    used = Counter(number.coefficients for number, degree in zip(numbers, degrees) if degree)
    conjugates = prod(perm(len(coefficients) - 1, count) for coefficients, count in used.items())

    def value(bits: int) -> list[acb]:
        powers = [
            [number.ball(bits) ** k for k in range(degree + 1)] for number, degree in zip(numbers, degrees)
        ]
        products = (prod((p[k] for p, k in zip(powers, key)), start=acb(c)) for key, c in terms.items())
        return [sum(products, acb(0)) * denominator]

    return _all_vanish(value, conjugates, height)


def _all_vanish(values: Callable[[int], list[acb]], degree: int, height: int) -> bool:
    """Whether algebraic numbers are all zero, given bounds on their degrees and heights in bits."""
    gap = degree * height  # By Liouville's inequality, a nonzero one has a modulus of at least 2^-gap.
    enough = gap + 2 * height + 64
    for bits in rising_precision(QUESTION, 256):
        # Once the cheap precisions have shown no nonzero value, go straight to one that decides.
        if 1024 < bits < enough <= PRECISION.value:
            bits = enough
        with precision(bits):
            balls = values(bits)
            if any(not ball.contains(0) for ball in balls):
                return False
            if all(ball.abs_upper() < arb(2) ** -gap for ball in balls):
                return True
    raise AssertionError("rising_precision ends by raising")


def _integral(coefficients: Iterable[fmpq]) -> tuple[fmpz, int]:
    """The common denominator, and the bits of the sum of the moduli once it is cleared."""
    values = list(coefficients)
    denominator = reduce(fmpz.lcm, (c.q for c in values), fmpz(1))
    return denominator, int((sum(map(abs, values), fmpq(0)) * denominator).p.bit_length())


def _height(number: Algebraic, power: int) -> int:
    """A bound in bits on the height of a power: the Mahler measure is at most the length (Landau)."""
    length_bits = sum(map(abs, number.coefficients)).bit_length()
    return (length_bits * power + number.degree - 1) // number.degree
