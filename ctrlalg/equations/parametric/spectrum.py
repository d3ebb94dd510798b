"""The eigenvalues and Jordan chains of a problem with parameters, and the solvent of a choice among them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from itertools import combinations
from math import prod
from typing import NamedTuple

import sympy
from flint import fmpq_mpoly

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.domains.resultants import bezout
from ctrlalg.algebra.linear.denominators import cleared
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import FunctionField, RationalFunction, Terms, function_field
from ctrlalg.equations.parametric.radicals import roots_of
from ctrlalg.equations.parametric.tower import Tower
from ctrlalg.equations.riccati.symbolic.root_location import rational_factors
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.problems.riccati import NonsymmetricRiccatiProblem
from ctrlalg.equations.solvents.subspaces.jordan_chains import CharacteristicFactor
from ctrlalg.equations.solvents.subspaces.jordan_strata import Centre, JordanStratum, offsets
from ctrlalg.errors import UndecidedError

# For each eigenvalue, what a subspace takes from it.
Choice = tuple[JordanStratum, ...]


class SymbolicEigenvalue(NamedTuple):
    """A root of `factor`. `ends` are those of its Jordan basis, as polynomials in `symbol`."""

    factor: Poly
    sizes: tuple[int, ...]
    symbol: sympy.Symbol
    value: RationalFunction
    ends: Matrix


class SymbolicSpectrum:
    """Formulas are first made with a symbol for each eigenvalue, which keeps them short.

    Attributes
    ----------
    coordinates : the symbols for the free parameters of a family.
    basis_minors : where none of them vanishes, the chains of all eigenvalues are independent.
    """

    def __init__(self, problem: GraphProblem, data: FunctionField) -> None:
        self.problem = problem
        size = problem.M.shape[0]
        symbols = [sympy.Dummy() for _ in range(size)]
        self.coordinates = [sympy.Dummy() for _ in range(size**2 // 4)]
        self.tower = tower = Tower(data, 2 * size, [*symbols, *self.coordinates])
        self.eigenvalues: list[SymbolicEigenvalue] = []
        self.basis_minors: list[RationalFunction] = []
        parts = problem.characteristic.over(data).squarefree()
        factors = [(f, count) for part, count in parts for f, _ in rational_factors(part)]
        roots: dict[Poly, list[RationalFunction]] = {}
        for f, _ in factors:  # These come first, since they may be past a limit.
            roots[f] = self._mirrored_roots(f, roots) or roots_of(self._lifted(f), tower)
        self._require_distinct([f for f, _ in factors])
        unused = iter(symbols)
        for f, count in factors:
            basis = _best_basis(problem.M.over(data), f, count)
            self.basis_minors.append(tower.lift(basis.minor))
            if count > 1:  # The Jordan blocks must stay what they are.
                tower.require(self.basis_minors[-1])
            chains = [tower.lift_matrix(problem.ends @ chain) for chain in basis.chains]
            for value, symbol in zip(roots[f], unused):
                powers = Matrix.from_rows(tower.field, [[tower.symbol(symbol) ** k] for k in range(f.degree)])
                ends = Matrix.block([[chain @ powers for chain in chains]])
                self.eigenvalues.append(
                    SymbolicEigenvalue(f, basis.sizes, symbol, tower.reduced(value), ends)
                )
        tower.require_defined(z.value for z in self.eigenvalues)

    def _lifted(self, f: Poly) -> Poly:
        return Poly(self.tower.field, map(self.tower.lift, f.coefficients))

    def _mirrored_roots(self, f: Poly, known: dict[Poly, list[RationalFunction]]) -> list[RationalFunction]:
        """The roots of f, if they are the negatives or the inverses of known ones."""
        if (negated := f.reflected().monic()) in known:
            return [-root for root in known[negated]]
        if f[0] and (inverted := f.reversed().monic()) in known:
            g = self._lifted(inverted)
            inverse = Poly(g.field, g.coefficients[1:]) * (-1 / g[0])  # It is 1/x modulo g.
            return [inverse(root) for root in known[inverted]]
        return []

    def _require_distinct(self, factors: Sequence[Poly]) -> None:
        pairs = [*combinations(factors, 2), *((f, f.derivative()) for f in factors if f.degree > 1)]
        for f, g in pairs:
            self.tower.require(self.tower.lift(bezout(f, g)[0]))

    def ends(self, choice: Choice, centres: Sequence[Centre]) -> tuple[Matrix, Matrix]:
        """The top and the bottom of a basis, in one chart for each stratum."""
        field = self.tower.field
        free = (self.tower.symbol(t).numerator for t in self.coordinates)
        blocks = []
        for z, stratum, centre in zip(self.eigenvalues, choice, centres):
            if stratum.rank:
                images = [field.ring.constant(0), *(next(free) for _ in range(stratum.dimension))]
                chart = stratum.chart(centre).tolist()
                rows = [[field.fraction(p.compose(*images, ctx=field.ring)) for p in row] for row in chart]
                blocks.append(z.ends @ Matrix.from_rows(field, rows))
        ends, order = Matrix.block([blocks]), self.problem.order
        return ends.take(slice(order)), ends.take(slice(order, None))

    def is_graph(self, top: Matrix) -> bool:
        return not self.tower.are_zero([self.at_eigenvalues(top.det().numerator)])

    def solvent(self, top: Matrix, bottom: Matrix) -> Matrix:
        """The solvent of a graph, still in the symbols of the eigenvalues."""
        transposed = top.T.solve(bottom.T)
        return transposed if self.problem.transposed else transposed.T

    def at_eigenvalues(self, p: fmpq_mpoly) -> RationalFunction:
        """A polynomial with the eigenvalues in place of their symbols, reduced."""
        symbols = [z.symbol for z in self.eigenvalues]
        total = self.tower.field.zero
        for powers, coefficient in self.by_powers(p, symbols):
            term = prod((z.value**k for z, k in zip(self.eigenvalues, powers) if k), start=coefficient)
            total += self.tower.reduced(term)
        return total

    def evaluated(self, x: RationalFunction) -> RationalFunction:
        return self.at_eigenvalues(x.numerator) / self.at_eigenvalues(x.denominator)

    def by_powers(
        self, p: fmpq_mpoly, symbols: Sequence[sympy.Symbol]
    ) -> Iterator[tuple[tuple[int, ...], RationalFunction]]:
        """The exponents of these symbols in p, each with its coefficient."""
        field = self.tower.field
        places = [1 + field.symbols.index(symbol) for symbol in symbols]
        groups: dict[tuple[int, ...], Terms] = {}
        for powers, c in p.terms():
            rest = tuple(0 if k in places else power for k, power in enumerate(powers))
            groups.setdefault(tuple(int(powers[k]) for k in places), {})[rest] = c
        return ((powers, field.fraction(field.ring.from_dict(terms))) for powers, terms in groups.items())

    def show(self, x: RationalFunction) -> sympy.Expr:
        """A formula in the symbols of the eigenvalues, with their expressions put in."""
        return self.tower.show(x).xreplace({z.symbol: self.tower.show(z.value) for z in self.eigenvalues})

    def taken(self, choice: Choice) -> list[RationalFunction]:
        """The eigenvalues of a choice, with multiplicity."""
        return [z.value for z, stratum in zip(self.eigenvalues, choice) for _ in range(stratum.rank)]

    def polynomial(self, roots: Iterable[RationalFunction]) -> Poly:
        field = self.tower.field
        p = prod((Poly(field, [-root, 1]) for root in roots), start=Poly(field, [1]))
        return Poly(field, map(self.tower.reduced, p.coefficients))

    def is_real(self, elements: Iterable[RationalFunction], subject: str) -> bool:
        """One element that is not real settles it, even if others are undecided."""
        doubt = None
        for x in elements:
            try:
                if not self.tower.are_zero([self.tower.conjugate(x, subject) - x]):
                    return False
            except UndecidedError as error:
                doubt = error
        if doubt is not None:
            raise doubt
        return True


class _JordanBasis(NamedTuple):
    """The Jordan basis at each root of a factor. Column k of each of `chains` multiplies root^k.

    At distinct roots the vectors are independent if `minor`, one of these columns, is not zero.
    """

    sizes: tuple[int, ...]
    chains: list[Matrix]
    minor: RationalFunction


def _best_basis(M: Matrix, f: Poly, multiplicity: int) -> _JordanBasis:
    """The chains depend on the order of the states. Of two orders, take the one with the simpler minor."""
    states = list(range(M.shape[0]))
    bases = [_basis(M, f, multiplicity, order) for order in (states, states[::-1])]
    found = [basis for basis in bases if basis is not None]
    if not found:
        raise UndecidedError("the eigenvalues split only over the numbers in the data; substitute numbers")
    return min(found, key=lambda basis: (basis.minor.numerator.total_degree(), len(basis.minor)))


def _basis(M: Matrix, f: Poly, multiplicity: int, order: list[int]) -> _JordanBasis | None:
    """`order` is its own inverse."""
    field = function_field(M.field)
    factor = CharacteristicFactor(NonsymmetricRiccatiProblem(M.take(order, order), 0), f, multiplicity)
    chains: list[Matrix] = []
    for start, size in zip(offsets(factor.sizes), factor.sizes):
        block = [chain.over(field).take(order) for chain in factor.chains[start : start + size]]
        whole, denominator = cleared(Matrix.block([block]))
        shared = reduce(fmpq_mpoly.gcd, (x.numerator for x in whole.entries()))
        chains += [chain * (denominator / field.fraction(shared)) for chain in block]
    coefficients = Matrix.block([chains])
    rows = coefficients.T.rref()[1]
    if not len(rows) == coefficients.shape[1] == multiplicity * f.degree:
        return None
    return _JordanBasis(factor.sizes, chains, coefficients.take(rows).det())
