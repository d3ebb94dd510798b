"""The isolated solvents and the families of an equation with parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count, pairwise, product

import numpy as np
import sympy
from flint import fmpq, fmpq_mpoly

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.inertia import Inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import RationalFunction
from ctrlalg.algebra.symbolic.zero_tests import open_conditions
from ctrlalg.equations.parametric.spectrum import Choice, SymbolicSpectrum
from ctrlalg.equations.results.family import ChartFormula, FamilyValue, random_rationals
from ctrlalg.equations.results.riccati import ClosedLoop, RiccatiSolution, Sides
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.equations.riccati.symbolic.result import SymbolicValue
from ctrlalg.equations.riccati.symbolic.root_location import cayley, routh_column
from ctrlalg.equations.solvents.problems.graph import solved
from ctrlalg.equations.solvents.subspaces.jordan_strata import (
    JordanStratum,
    conjugate_partition,
    jordan_strata,
)
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.caching import cached_property

REAL = "whether a solvent is real"
_SIDE = "the side of a closed-loop pole"


@dataclass(eq=False)
class Context:
    """What all members of one set share. `plant` is given for ``care`` and ``dare``."""

    spectrum: SymbolicSpectrum
    symbols: tuple[sympy.Expr, ...]
    plant: RiccatiMatrices | None
    readings: dict[str, str]
    conditions: tuple[sympy.Expr, ...] = ()

    def shown(self, X: Matrix) -> sympy.Matrix:
        """A matrix from `settled`, in SymPy."""
        tower = self.spectrum.tower
        show = tower.simplest if tower.is_simple else self.spectrum.show
        return sympy.Matrix(*X.shape, [show(x) for x in X.entries()])

    def settled(self, X: Matrix) -> Matrix:
        """A matrix in the symbols of the eigenvalues, in the form in which it is shown."""
        spectrum, tower = self.spectrum, self.spectrum.tower
        return X.map(lambda x: tower.rationalized(spectrum.evaluated(x))) if tower.is_simple else X

    def further_conditions(self, polynomials: Iterable[fmpq_mpoly]) -> list[sympy.Expr]:
        """The factors of these polynomials that the conditions do not keep from vanishing."""
        spectrum = self.spectrum
        factors = {str(f): f for p in polynomials for f, _ in p.factor()[1]}
        values = map(spectrum.at_eigenvalues, factors.values())
        return list(
            open_conditions(spectrum.tower.show(x) for x in values if not spectrum.tower.is_required(x))
        )

    def with_denominators(self, X: Matrix) -> Context:
        further = self.further_conditions(x.denominator for x in X.entries())
        return replace(self, conditions=(*self.conditions, *further))

    def solution(self, X: Matrix, choice: Choice, owner: object = None) -> Solution:
        value = SolventFormula(self, X, owner)
        if self.plant is None:
            return Solution(value, self.readings)
        return RiccatiSolvent(value, FormulaLoop(value, self.plant, choice), self.readings)


class SolventFormula(SymbolicValue):
    """A matrix `X` from `Context.settled`. `owner` is the family that it is a sample of."""

    def __init__(self, context: Context, X: Matrix, owner: object = None) -> None:
        self.context, self.X, self.owner = context, X, owner
        self.shape, self.symbols = X.shape, context.symbols
        self.complex_data = context.spectrum.problem.complex_data

    @cached_property
    def matrix(self) -> sympy.Matrix:
        return self.context.shown(self.X).as_immutable()

    @cached_property
    def _in_tower(self) -> Matrix:
        return self.X.map(self.context.spectrum.evaluated)

    def conditions(self) -> tuple[sympy.Expr, ...]:
        return self.context.conditions

    def is_real(self) -> bool:
        return self.context.spectrum.is_real(self._in_tower.entries(), REAL)

    def is_zero(self) -> bool:
        return self.context.spectrum.tower.are_zero(self._in_tower.entries())

    def is_rational(self) -> bool:
        return all(x.is_Rational for x in self.matrix)

    def is_symmetric(self) -> bool:
        X, tower = self._in_tower, self.context.spectrum.tower
        if X.shape[0] != X.shape[1]:
            return False
        mirror = X.T
        if self.complex_data:
            mirror = mirror.map(lambda x: tower.conjugate(x, "whether a solvent is Hermitian"))
        return tower.are_zero((X - mirror).entries())


@dataclass(frozen=True, eq=False)
class FormulaLoop(ClosedLoop):
    """The loop that a solvent of ``care`` or ``dare`` closes."""

    value: SolventFormula
    plant: RiccatiMatrices
    choice: Choice

    @property
    def spectrum(self) -> SymbolicSpectrum:
        return self.value.context.spectrum

    def gain(self) -> MatrixValue:
        context, plant, lift = self.value.context, self.plant, self.spectrum.tower.lift_matrix
        BX = lift(plant.B.H) @ self.value.X
        if plant.discrete:
            K = (lift(plant.R) + BX @ lift(plant.B)).solve(BX @ lift(plant.A) + lift(plant.S.H))
        else:
            BXE = BX if plant.E is None else BX @ lift(plant.E)
            K = lift(plant.R).solve(BXE + lift(plant.S.H))
        K = context.settled(K)
        return SolventFormula(context.with_denominators(K), K)

    def poles(self) -> list[sympy.Expr]:
        return [self.spectrum.tower.show(z) for z in self.spectrum.taken(self.choice)]

    def exact_poles(self) -> list[sympy.Expr]:
        return self.poles()

    def half_plane_polynomial(self) -> Poly:
        """Its roots are left of the imaginary axis where the poles are stable."""
        p = self.spectrum.polynomial(self.spectrum.taken(self.choice))
        return cayley(p) if self.plant.discrete else p

    def sides(self) -> Sides:
        """By Routh's array, if the assumptions show its signs."""
        tower, p = self.spectrum.tower, self.half_plane_polynomial()
        copies = 1
        if not self.spectrum.is_real(p.coefficients, _SIDE):
            p, copies = p * Poly(p.field, (tower.conjugate(c, _SIDE) for c in p.coefficients)), 2
        column = [tower.rationalized(x) for x in routh_column(p) or ()]
        complete = len(column) == copies * self.plant.order + 1
        if not (complete and all(x and tower.is_required(x) for x in column)):
            raise UndecidedError(f"the assumptions do not show {_SIDE}; substitute numbers")
        signs = [tower.sign(x, _SIDE) for x in column]
        outside = sum(a != b for a, b in pairwise(signs)) // copies
        return Sides(self.plant.order - outside, 0, outside)

    def has_coefficient_against(self, side: int) -> bool:
        """Whether a coefficient shows that not all poles are on this side: -1 is the stable one."""
        tower, p = self.spectrum.tower, self.half_plane_polynomial()
        for k, c in enumerate(reversed(p.coefficients)):
            try:
                c = tower.rationalized(c * (-side) ** k)
                if not self.spectrum.is_real([c], _SIDE) or tower.sign(c, _SIDE) <= 0:
                    return True
            except UndecidedError:
                continue
        return False

    def inertia(self, X: MatrixValue) -> Inertia | None:
        if not X.is_symmetric() or not (X.complex_data or X.is_real()):
            return None
        raise UndecidedError("the inertia of a solvent with parameters is not computed; substitute numbers")


class RiccatiSolvent(RiccatiSolution):
    """Most solvents are plainly not the stabilizing one, although their poles cannot be counted."""

    _loop: FormulaLoop

    def _may_be_on(self, side: int) -> bool:
        if self._value.complex_data:
            return True
        return self.is_symmetric and not self._loop.has_coefficient_against(side)

    @property
    def is_stabilizing(self) -> bool:
        return self._may_be_on(-1) and super().is_stabilizing

    @property
    def is_antistabilizing(self) -> bool:
        return self._may_be_on(1) and super().is_antistabilizing


class FamilyFormula(FamilyValue):
    """The solvents of a choice of the widest strata, and their limits."""

    def __init__(self, context: Context, choice: Choice, real: bool) -> None:
        self.context, self.choice, self.real = context, choice, real
        self.shape, self.symbols = context.spectrum.problem.shape, context.symbols
        self.dimension = sum(stratum.dimension for stratum in choice)

    @cached_property
    def _choices(self) -> list[Choice]:
        return list(product(*map(_with_limits, self.choice)))

    def _graphs(self) -> Iterator[tuple[Matrix, Matrix]]:
        spectrum = self.context.spectrum
        for choice in self._choices:
            for centres in product(*(stratum.centres() for stratum in choice)):
                top, bottom = spectrum.ends(choice, centres)
                if spectrum.is_graph(top):
                    yield top, bottom

    def charts(self) -> Iterator[ChartFormula]:
        spectrum = self.context.spectrum
        names = dict(zip(spectrum.coordinates, self.parameters()))

        def show(x: RationalFunction) -> sympy.Expr:
            if spectrum.tower.is_simple:
                return spectrum.tower.show(spectrum.evaluated(x)).xreplace(names)
            return spectrum.show(x).xreplace(names)

        for top, bottom in self._graphs():
            X = spectrum.solvent(top, bottom)
            own = [x.xreplace(names) for x in self.context.further_conditions([top.det().numerator])]
            yield sympy.Matrix(*X.shape, list(map(show, X.entries()))), (*own, *self.context.conditions)

    def sample(self, rng: np.random.Generator) -> Solution:
        spectrum = self.context.spectrum
        field = spectrum.tower.field
        ends = next(self._graphs())
        names = [field.ring.names()[1 + field.symbols.index(t)] for t in spectrum.coordinates]
        for spread in count(12):
            point = dict(zip(names, random_rationals(rng, len(names), spread)))
            top, bottom = (_at(M, point) for M in ends)
            if spectrum.is_graph(top):
                break
        X = self.context.settled(spectrum.solvent(top, bottom))
        return self.context.with_denominators(X).solution(X, self.choice, self)

    def owns(self, solution: Solution) -> bool:
        return getattr(value_of(solution), "owner", None) is self

    def contains(self, X: Matrix) -> bool:
        spectrum = self.context.spectrum
        V = spectrum.problem.subspace(X)
        if V is None or (self.real and not X.is_real):
            return False
        action = solved(V, spectrum.problem.M @ V)
        return tuple(_stratum(action, z.factor, z.sizes) for z in spectrum.eigenvalues) in self._choices


def _at(M: Matrix, point: dict[str, fmpq]) -> Matrix:
    return M.map(lambda x: x.field.fraction(x.numerator.subs(point), x.denominator))


def _stratum(action: Matrix, factor: Poly, sizes: tuple[int, ...]) -> JordanStratum:
    """The Jordan blocks that a matrix has at each root of the factor."""
    value = action.evaluate(factor)
    ranks = [(value**k).rank() for k in range(sizes[0] + 1)]
    steps = [(a - b) // factor.degree for a, b in pairwise(ranks)]
    return JordanStratum(sizes, tuple(conjugate_partition(steps, len(sizes))))


def _with_limits(widest: JordanStratum) -> list[JordanStratum]:
    def leads_there(stratum: JordanStratum) -> bool:
        return stratum == widest or any(map(leads_there, stratum.wider()))

    return [stratum for stratum in jordan_strata(widest.sizes) if leads_there(stratum)]
