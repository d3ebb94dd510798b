"""From a problem with parameters to the set of its solvents."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from html import escape
from itertools import product
from typing import NoReturn

import sympy
from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ, Element
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.algebra.linear.pencils import pencil_polynomial
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.algebra.symbolic.function_fields import FunctionField, function_field
from ctrlalg.equations.parametric.results import REAL, Context, FamilyFormula
from ctrlalg.equations.parametric.spectrum import Choice, SymbolicSpectrum
from ctrlalg.equations.results import display
from ctrlalg.equations.results.family import Family, family_value_of
from ctrlalg.equations.results.riccati import RiccatiSolution
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.solvent_set import SolventSet
from ctrlalg.equations.results.sources import Solutions, SolventSource
from ctrlalg.equations.riccati.all_solutions.solvents import ControlProblem
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, SingularPencil
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.problems.polynomial import PolynomialProblem
from ctrlalg.equations.solvents.problems.riccati import NonsymmetricRiccatiProblem
from ctrlalg.equations.solvents.subspaces.jordan_strata import jordan_strata
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.polynomials import as_fraction
from ctrlalg.runtime.long_integers import all_digits
from ctrlalg.runtime.progress import track

_LONGEST_PRINTED = 400


def control_formulas(
    plant: RiccatiMatrices, readings: Mapping[str, str], real: bool, symmetric: bool
) -> SolventSet:
    try:
        problem = ControlProblem(plant)
    except SingularPencil:
        weight = "R + B'XB" if plant.discrete else "R"
        raise ControlArgument(f"{weight} must be nonsingular; give every input a weight") from None
    # While these do not vanish, no eigenvalue goes to infinity, and R (or R + B'XB) stays invertible.
    nonzero = [pencil_polynomial(*plant.extended_pencil()).coefficients[-1]]
    nonzero += [] if plant.E is None else [plant.E.det()]
    source = FormulaSolvents(problem, plant.matrices, nonzero, readings, real, symmetric, plant)
    return FormulaSet(source)


def riccati_formulas(matrices: Sequence[Matrix], readings: Mapping[str, str], real: bool) -> SolventSet:
    return FormulaSet(FormulaSolvents(NonsymmetricRiccatiProblem.of(*matrices), matrices, [], readings, real))


def polynomial_formulas(
    coefficients: Sequence[Matrix], left: bool, readings: Mapping[str, str], real: bool
) -> SolventSet:
    coefficients = unify(*coefficients)
    x = sympy.Dummy()
    field = function_field(common_field([coefficients[0].field, FunctionField(QQ, [x])]))
    P = coefficients[0].over(field)
    for A in coefficients[1:]:
        P = P * field.generators[-1] + A
    if P.shape[0] != P.shape[1] or not (determinant := P.det()):
        raise ControlArgument(
            "with parameters the coefficients must be square, and det P(z) must not be zero for every z; "
            "substitute numbers"
        )
    top, bottom = as_fraction(determinant, field, x)
    leading = (top // bottom).coefficients[-1]  # While it does not vanish, no eigenvalue goes to infinity.
    problem = PolynomialProblem(coefficients, left)
    return FormulaSet(FormulaSolvents(problem, coefficients, [leading], readings, real))


class FormulaSolvents(SolventSource):
    """The conditions include that the `data` are defined, and that none of `nonzero` vanishes."""

    is_symbolic = True

    def __init__(
        self,
        problem: GraphProblem,
        data: Sequence[Matrix],
        nonzero: Sequence[Element],
        readings: Mapping[str, str],
        real: bool,
        symmetric: bool = False,
        plant: RiccatiMatrices | None = None,
    ) -> None:
        if problem.complex_data and (real or symmetric):
            raise ControlArgument("with parameters, real=True and symmetric=True need real data")
        self.shape, self.discrete = problem.shape, problem.discrete
        self.real, self.symmetric = real, symmetric
        field = function_field(common_field(M.field for M in (*data, problem.M)))
        self.spectrum = SymbolicSpectrum(problem, field)
        self.context = Context(self.spectrum, field.symbols, plant, dict(readings))
        tower = self.spectrum.tower
        tower.require_defined(tower.lift(x) for M in (*data, problem.M, problem.ends) for x in M.entries())
        for x in nonzero:
            tower.require(tower.lift(x))
        self._isolated: list[Solution] = []
        self._families: list[Family] = []
        choices = list(self._choices())
        for choice in track(choices, len(choices), "solvents"):
            self._add(choice)
        self.context.conditions = tower.conditions()
        self._isolated.sort(key=_is_stabilizing, reverse=True)
        self._families.sort(key=lambda family: -family.dimension)

    def _choices(self) -> Iterator[Choice]:
        """For each eigenvalue a stratum that is no limit of others, with the right rank in all."""
        options = []
        for z in self.spectrum.eigenvalues:
            strata = [stratum for stratum in jordan_strata(z.sizes) if not any(stratum.wider())]
            takes_all = self.discrete and not z.value  # Otherwise R + B'XB is singular.
            options.append(strata[:1] if takes_all else strata)
        order = self.spectrum.problem.order
        return (choice for choice in product(*options) if sum(part.rank for part in choice) == order)

    def _add(self, choice: Choice) -> None:
        spectrum = self.spectrum
        if self.symmetric and not self._is_mirrored(choice):
            return
        top, bottom = spectrum.ends(choice, [next(stratum.centres()) for stratum in choice])
        if not spectrum.is_graph(top):
            return
        if self.real and not spectrum.is_real(spectrum.polynomial(spectrum.taken(choice)).coefficients, REAL):
            return
        if any(stratum.dimension for stratum in choice):
            self._add_family(choice, top)
            return
        X = self.context.settled(spectrum.solvent(top, bottom))
        for denominator in {str(x.denominator): x.denominator for x in X.entries()}.values():
            for factor, _ in denominator.factor()[1]:
                spectrum.tower.require(spectrum.at_eigenvalues(factor))
        self._isolated.append(self.context.solution(X, choice))

    def _is_mirrored(self, choice: Choice) -> bool:
        """Whether the choice leaves just the mirror images of what it takes, as a symmetric solvent does."""
        spectrum = self.spectrum
        taken = spectrum.polynomial(spectrum.taken(choice))
        square = taken * (taken.reversed() if self.discrete else taken.reflected())
        whole = spectrum.polynomial(z.value for z in spectrum.eigenvalues for _ in range(sum(z.sizes)))
        return spectrum.tower.are_zero((square - whole * square[whole.degree]).coefficients)

    def _add_family(self, choice: Choice, top: Matrix) -> None:
        spectrum = self.spectrum
        moving = [z.value for z, stratum in zip(spectrum.eigenvalues, choice) if stratum.dimension]
        if self.symmetric or (self.real and not spectrum.is_real(moving, REAL)):
            kind = "symmetric" if self.symmetric else "real"
            raise UndecidedError(
                f"the {kind} members of this family are not computed with parameters; substitute numbers, "
                f"or leave out {kind}=True"
            )
        # The charts must stay bases, and some member must stay a graph.
        for minor in spectrum.basis_minors:
            spectrum.tower.require(minor)
        determinant = spectrum.at_eigenvalues(top.det().numerator).numerator
        coefficients = [c for _, c in spectrum.by_powers(determinant, spectrum.coordinates)]
        spectrum.tower.require(min(coefficients, key=len))
        self._families.append(Family(FamilyFormula(self.context, choice, self.real)))

    def isolated(self) -> Sequence[Solution]:
        return Solutions(self._isolated)

    def families(self) -> Sequence[Family]:
        return self._families

    def conditions(self) -> tuple[sympy.Expr, ...]:
        return self.context.conditions

    def owns(self, solution: Solution) -> bool:
        in_family = any(family_value_of(family).owns(solution) for family in self._families)
        return in_family or any(solution is X for X in self._isolated)

    def contains(self, X: Matrix) -> bool:
        if self.spectrum.problem.subspace(X) is None:
            return False
        return (X.is_real or not self.real) and (X.T == X or not self.symmetric)

    def extremal(self, largest: bool) -> Solution | None:
        if self.discrete is None:
            return super().extremal(largest)
        raise ControlArgument(
            "the order of the solvents depends on the parameters; substitute numbers, or use care_solution "
            "or dare_solution"
        )


def _is_stabilizing(X: Solution) -> bool:
    with suppress(UndecidedError):
        return isinstance(X, RiccatiSolution) and X.is_stabilizing
    return False


class FormulaSet(SolventSet):
    """A `SolventSet` that prints its formulas and its conditions."""

    def plot(self, ax: object = None) -> NoReturn:
        raise ControlArgument("these solvents have parameters; substitute numbers to plot their poles")

    @all_digits()
    def __repr__(self) -> str:
        isolated, families = self.isolated, self.families
        lines = [f"SolventSet with parameters; isolated solvents: {len(isolated)}, families: {len(families)}"]
        for k, X in enumerate(isolated):
            lines.append(f"{k}  {_short(str(X.to_sympy().tolist()))}")
        lines += [f"family {k}  dimension {family.dimension}" for k, family in enumerate(families)]
        return "\n".join([*lines, *map(_short, display.provided(self.conditions))])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


def _short(text: str) -> str:
    return text if len(text) <= _LONGEST_PRINTED else f"{text[:_LONGEST_PRINTED]} ..."
