"""Proofs that columns are linearly dependent, which balls alone can only suggest.

The cheap proof is a rank over the field of the data. The general one is Liouville's inequality:
a nonzero algebraic number of degree D and logarithmic height h has a modulus of at least
exp(-D h), and for an integer polynomial P, ``h(P(x)) <= log(length P) + sum(degree_j * h(x_j))``
(Waldschmidt, "Diophantine Approximation on Linear Algebraic Groups", chapter 3).
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from math import comb, perm, prod

from flint import acb, acb_mat, arb, fmpq, fmpz

from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_fields import NumberField
from ctrlalg.equations.solvents.subspaces.arithmetic import Minors, PolynomialArithmetic
from ctrlalg.equations.solvents.subspaces.jordan_chains import CharacteristicFactor, Root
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
    return not (A if A.nrows() == A.ncols() else A * A.conjugate().transpose()).det().contains(0)


def circuit(vectors: Vectors) -> list[int]:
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


def bordered(pivots: tuple[int, ...], rows: int) -> list[tuple[int, ...]]:
    """The rows of the minors that all vanish iff one more column adds nothing to the rank.

    The pivots come first: Arb's determinant is tight only if its last pivot is the one that vanishes.
    """
    return [(*pivots, row) for row in range(rows) if row not in pivots]


def rank_bound(levels: Iterable[tuple[Root, int]]) -> int:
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


def chains_are_dependent(columns: Sequence[tuple[Root, int]], pivots: tuple[int, ...]) -> bool:
    """Decide it for the tops of these Jordan vectors, all but the last being independent on `pivots`."""
    field, order = columns[0][0].factor.f.field, columns[0][0].factor.problem.order
    height, scale = 0, fmpz(1)
    for root, index in columns:
        entries = root.factor.chain_ends[index].take(slice(order)).entries()
        if isinstance(field, NumberField):
            entries = [c for x in entries for c in x.residue.coeffs()]
            height += _height(field.theta, field.degree - 1)
        denominator, length = _integral(entries)
        height, scale = height + length + _height(root.value, root.factor.f.degree - 1), scale * denominator
    # Up to its sign a minor does not change when roots that give the same vectors change places.
    taken: dict[Root, list[int]] = defaultdict(list)
    for root, index in columns:
        taken[root].append(index)
    groups: dict[tuple[CharacteristicFactor, tuple[int, ...]], set[Algebraic]] = defaultdict(set)
    for root, indices in taken.items():
        groups[root.factor, tuple(indices)].add(root.value)
    degree = 2 * field.degree * prod(_conjugate_sets(roots, key[0].f.degree) for key, roots in groups.items())

    def minors(bits: int) -> list[acb]:
        vectors = [root.end_balls(index, bits) for root, index in columns]
        return [
            acb_mat([[v[i] for i in rows] for v in vectors]).det() * scale for rows in bordered(pivots, order)
        ]

    return _all_vanish(minors, degree * height, height)


def _conjugate_sets(roots: set[Algebraic], degree: int) -> int:
    """A bound on the images of some roots of an irreducible polynomial; mirrored pairs stay pairs."""
    if degree > 1 and roots in ({-root for root in roots}, {root.inverse() for root in roots}):
        return comb(degree // 2, len(roots) // 2)
    return comb(degree, len(roots))


def charts_are_dependent(arithmetic: PolynomialArithmetic, A: ObjectArray, pivots: tuple[int, ...]) -> bool:
    """Decide it for all parameters at once, all but the last column being independent on `pivots`."""
    minors, columns = Minors(arithmetic, A), tuple(range(A.shape[1]))
    found = (arithmetic.coefficients(minors(rows, columns)) for rows in bordered(pivots, len(A)))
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

    return _all_vanish(value, conjugates * height, height)


def _all_vanish(values: Callable[[int], list[acb]], gap: int, height: int) -> bool:
    """Whether numbers are all zero, given that a nonzero one has a modulus of at least 2^-gap."""
    for bits in rising_precision(QUESTION, 256):
        if bits > 1024 and bits < gap + 2 * height + 64 <= PRECISION.value:
            bits = gap + 2 * height + 64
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
    return -(-sum(map(abs, number.coefficients)).bit_length() * power // number.degree)
