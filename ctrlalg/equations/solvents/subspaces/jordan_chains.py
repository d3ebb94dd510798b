"""The eigenvalues of a graph problem, with their Jordan blocks and chains.

Each vector of a chain is stored as a polynomial in its eigenvalue. For [[0, 1], [2, 0]] the eigenvector
is (1, s), at both roots s of s^2 - 2. One polynomial serves all roots of an irreducible factor, and has
its coefficients in the field of the data. So no field that holds all eigenvalues is ever built.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import accumulate, count, pairwise
from operator import mul

from flint import acb, acb_mat, arb

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import root_as_complex
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces.jordan_strata import conjugate_partition
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision, rising_precision


class CharacteristicFactor:
    """An irreducible factor f of the characteristic polynomial of the problem's matrix M."""

    def __init__(self, problem: GraphProblem, f: Poly, multiplicity: int) -> None:
        self.problem, self.f, self.multiplicity = problem, f, multiplicity

    @cached_property
    def _f_of_M(self) -> Matrix:
        """f(M)."""
        return self.problem.M.evaluate(self.f)

    @cached_property
    def _null_spaces(self) -> list[Matrix]:
        """The null spaces of the powers of f(M), from the zeroth until they stop growing."""
        null_spaces, power = [self._f_of_M.take(columns=[])], self._f_of_M
        while null_spaces[-1].shape[1] < self.multiplicity * self.f.degree:
            null_spaces.append(power.nullspace())
            power = power @ self._f_of_M
        return null_spaces

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        """The sizes of the Jordan blocks of each root, descending."""
        if self.multiplicity == 1:
            return (1,)
        ranks = [null_space.shape[1] // self.f.degree for null_space in self._null_spaces]
        steps = [b - a for a, b in pairwise(ranks)]
        return tuple(conjugate_partition(steps, steps[0]))

    @cached_property
    def levels(self) -> list[int]:
        """For each vector of the Jordan basis, the power of (M - root) that annihilates it."""
        return [level for size in self.sizes for level in range(1, size + 1)]

    def _generators(self) -> list[Matrix]:
        """For each Jordan block, a vector from which M generates that block at all roots of f."""
        M = self.problem.M
        if self.multiplicity == 1:
            cofactor = self.problem.characteristic // self.f
            identity = Matrix.identity(M.field, M.shape[0])
            trials = (_horner(M, cofactor, identity.take(columns=[j]))[-1] for j in count())
            return [next(vector for vector in trials if not vector.is_zero)]
        degree = self.f.degree

        def spans(V: Matrix) -> Matrix:
            """For each column in turn, a basis of its multiples by the polynomials of degree below f's."""
            order = [k * V.shape[1] + j for j in range(V.shape[1]) for k in range(degree)]
            return Matrix.block([_horner(M, self.f, V)[:-1]]).take(columns=order)

        # Modulo the next smaller null space, each null space is a vector space over the field of a root.
        generators, lowered = [], self._null_spaces[0]
        for size in range(self.sizes[0], 0, -1):
            null_space = self._null_spaces[size]
            known = Matrix.block([[self._null_spaces[size - 1], spans(lowered)]])
            pivots = Matrix.block([[known, spans(null_space)]]).rref()[1]
            new = [(j - known.shape[1]) // degree for j in pivots if j >= known.shape[1]][::degree]
            generators += [null_space.take(columns=[j]) for j in new]
            lowered = self._f_of_M @ Matrix.block([[lowered, null_space.take(columns=new)]])
        return generators

    @cached_property
    def chains(self) -> list[Matrix]:
        """The Jordan basis, block by block from the eigenvector up; column k multiplies root^k."""
        M, degree = self.problem.M, self.f.degree
        x, powers = Poly(M.field, [0, 1]), [Poly(M.field, [1])]
        for _ in range(2 * degree - 1 if self.multiplicity > 1 else degree):
            powers.append(powers[-1] * x % self.f)

        def reduction(exponents: list[int]) -> Matrix:
            return Matrix.from_rows(M.field, [[powers[e][k] for k in range(degree)] for e in exponents])

        basis = []
        for vector, size in zip(self._generators(), self.sizes):
            # (f(M) / (M - root))^size projects on the root's generalized eigenspace, up to a unit.
            for _ in range(size):
                width = vector.shape[1]
                vector = Matrix.block([_horner(M, self.f, vector)[-2::-1]])
                if width > 1:
                    vector = vector @ reduction([a + b for a in range(degree) for b in range(width)])
            chain = [_normalized(vector)]
            for _ in range(size - 1):
                chain.append(M @ chain[-1] - chain[-1] @ reduction(list(range(1, degree + 1))))
            basis += chain[::-1]
        return basis

    @cached_property
    def chain_ends(self) -> list[Matrix]:
        """The top and bottom of each vector of `chains`."""
        return [self.problem.ends @ vector for vector in self.chains]


def _horner(M: Matrix, polynomial: Poly, V: Matrix) -> list[Matrix]:
    """The partial sums of Horner's rule for ``polynomial(M) @ V``, which is the last."""
    sums = [V * polynomial.coefficients[-1]]
    for coefficient in polynomial.coefficients[-2::-1]:
        sums.append(M @ sums[-1] + V * coefficient)
    return sums


def _normalized(vector: Matrix) -> Matrix:
    return vector / next(x for x in vector.entries() if x)


@dataclass(frozen=True, eq=False)
class ExactEigenvalue:
    """An eigenvalue. `side` is -1, 0 or 1 for stable, on the boundary and unstable."""

    index: int
    value: Algebraic
    factor: CharacteristicFactor
    side: int
    rounded: complex  # Infinite beyond the range of float64.

    @property
    def multiplicity(self) -> int:
        return self.factor.multiplicity

    @property
    def is_derogatory(self) -> bool:
        return len(self.factor.sizes) > 1

    def is_rigid(self, rank: int) -> bool:
        """Whether just one invariant subspace of this dimension belongs to the eigenvalue."""
        return rank in (0, self.multiplicity) or not self.is_derogatory

    def end_balls(self, index: int, bits: int) -> list[acb]:
        """The top and bottom of one Jordan vector, to about `bits` bits of its largest entry."""
        coefficients = self.factor.chain_ends[index]
        for guard in count(1):
            working = bits + 16 * 4**guard
            with precision(working):
                value = self.value.ball(working)
                powers = accumulate([value] * (coefficients.shape[1] - 1), mul, initial=acb(1))
                vector = (coefficients.balls(working) * acb_mat([[x] for x in powers])).entries()
                allowed = max(x.abs_lower() for x in vector) * arb(2) ** -bits
                if all(x.rad() <= allowed for x in vector):
                    break
        with precision(bits):
            return [+x for x in vector]  # The plus sign rounds outwards to `bits`.

    def multiplicity_in(self, polynomial: Poly) -> int:
        """The multiplicity of this number as a root of a nonzero polynomial over a larger field."""
        f = self.factor.f.over(polynomial.field)
        for found in count():
            common = f.gcd(polynomial)
            # f is squarefree, so the number is a root of exactly one of its two factors.
            for bits in rising_precision("which factor has an eigenvalue"):
                with precision(bits):
                    inside, outside = (p.balls(bits)(self.value.ball(bits)) for p in (common, f // common))
                if not inside.contains(0):
                    return found
                if not outside.contains(0):
                    break
            polynomial //= common
        raise AssertionError("count() never ends")


def eigenvalues(problem: GraphProblem) -> list[ExactEigenvalue]:
    """The distinct eigenvalues in a fixed order, the stable ones first."""
    characteristic, found = problem.characteristic, []
    for f, multiplicity in characteristic.factor() if characteristic.degree else []:
        factor = CharacteristicFactor(problem, f, multiplicity)
        for value, _ in f.roots():
            side = value.modulus_sign() if problem.discrete else value.real_sign()
            found.append((side, root_as_complex(value), value, factor))
    found.sort(key=lambda item: (item[0], item[1].real, item[1].imag, item[2].coefficients, item[2].index))
    return [
        ExactEigenvalue(index, value, factor, side, near)
        for index, (side, near, value, factor) in enumerate(found)
    ]
