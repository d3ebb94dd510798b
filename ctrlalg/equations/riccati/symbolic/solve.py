"""The stabilizing or anti-stabilizing solution of an equation with parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import sympy

from ctrlalg.algebra.inertia import Inertia
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.equations.results.riccati import RiccatiSolution, Sides
from ctrlalg.equations.riccati import diagnosis
from ctrlalg.equations.riccati.cost import cost_sign
from ctrlalg.equations.riccati.extremal import solve_by_elimination
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, RiccatiPencil, SingularPencil
from ctrlalg.equations.riccati.subproblems import subsystems
from ctrlalg.equations.riccati.symbolic.formulas import by_elimination, by_pole_placement, pencil_determinant
from ctrlalg.equations.riccati.symbolic.result import SymbolicLoop, SymbolicRiccatiSolution, as_value
from ctrlalg.equations.riccati.symbolic.root_location import variable
from ctrlalg.equations.riccati.symbolic.signs import is_nonzero, sign_of
from ctrlalg.equations.riccati.symbolic.spectral_factor import SpectralFactor
from ctrlalg.equations.riccati.symbolic.unknowns import fresh_prefixes
from ctrlalg.equations.riccati.symbolic.weights import Weights
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.riccati_equation import RiccatiEquation


class _SubsystemSolution(NamedTuple):
    """The solution for one subsystem; the fields are those of `SymbolicLoop`."""

    X: sympy.Matrix
    K: sympy.Matrix
    polynomial: sympy.Expr
    roots: list[sympy.Expr]
    marginal: list[sympy.Expr]
    cost_sign: int
    sign: int
    counts: Inertia | str
    conditions: list[sympy.Expr]
    unknowns: list[sympy.Symbol]
    equations: list[sympy.Eq]


def solve_symbolic(
    equation: RiccatiEquation,
    plant: RiccatiMatrices,
    method: str,
    solve_again: Callable[[RiccatiEquation], RiccatiSolution],
) -> SymbolicRiccatiSolution:
    """Solve for a `plant` whose uncontrollable modes are all on the wanted side.

    The result's ``subs`` calls `solve_again`, which must pickle, on the equation with the values put in.
    """
    n, symbols = plant.order, plant.field.symbols
    x, prefixes = variable(plant.field, plant.discrete), fresh_prefixes(symbols)
    X, K = sympy.zeros(n, n), sympy.zeros(*plant.B.shape[::-1])
    blocks, solved = [], {}  # type: ignore[var-annotated]
    for part in subsystems(plant):
        if part.plant not in solved:
            numeric = _without_parameters(part.plant)
            solved[part.plant] = (
                _solve_with_parameters(equation, part.plant, method, x, prefixes)
                if numeric is None
                else _solve_with_numbers(equation, numeric, x)
            )
        blocks.append(solved[part.plant])
        states = part.states.to_sympy()
        X += states.T * blocks[-1].X * states
        K += part.inputs.to_sympy() * blocks[-1].K * states

    def joined(name: str) -> tuple[Any, ...]:
        return tuple(item for block in blocks for item in getattr(block, name))

    def shared(signs: set[int]) -> int:
        return signs.pop() if len(signs) == 1 else 0

    conditions = tuple(sorted(set(joined("conditions")), key=sympy.default_sort_key))
    marginal, counts = joined("marginal"), [block.counts for block in blocks]
    inside = n - len(marginal)
    loop = SymbolicLoop(
        K=as_value(K, symbols, conditions, complex_data=not plant.is_real, known_symmetric=False),
        roots=joined("roots"),
        located=Sides(*(inside, len(marginal), 0)[:: -diagnosis.wanted_side(equation)]),
        marginal=marginal,
        cost_sign=shared({block.cost_sign for block in blocks}),
        sign=shared({block.sign for block in blocks}),
        counts=next((c for c in counts if isinstance(c, str)), None) or Inertia(*map(sum, zip(*counts))),
        polynomial=sympy.Mul(*(block.polynomial for block in blocks)),
        unknowns=tuple(dict.fromkeys(joined("unknowns"))),
        equations=tuple(dict.fromkeys(joined("equations"))),
        discrete=plant.discrete,
    )
    value = as_value(X, symbols, conditions, complex_data=not plant.is_real, known_symmetric=True)
    return SymbolicRiccatiSolution(value, loop, equation, solve_again)


def _without_parameters(plant: RiccatiMatrices) -> RiccatiMatrices | None:
    field: Any = plant.field
    if not field.symbols:
        return plant
    if any(field.as_constant(x) is None for M in plant.matrices for x in M.entries()):
        return None
    return RiccatiMatrices(plant.discrete, *(M.map(field.as_constant, field.base) for M in plant.matrices))


def _solve_with_numbers(
    equation: RiccatiEquation, plant: RiccatiMatrices, x: sympy.Symbol
) -> _SubsystemSolution:
    X, loop = solve_by_elimination(equation, plant)
    K, counts = loop.gain(), loop.inertia(X)
    A = plant.A - plant.B @ K.exact()
    polynomial = (A if plant.inverse_E is None else plant.inverse_E @ A).charpoly().to_sympy(x)
    marginal = [root.to_sympy() for root in loop.marginal]
    sign = 0 if counts.negative and counts.positive else -1 if counts.negative else 1
    return _SubsystemSolution(
        X.to_sympy(),
        K.to_sympy(),
        polynomial,
        loop.exact_poles(),
        marginal,
        cost_sign(plant, X),
        sign,
        counts,
        [],
        [],
        [],
    )


def _solve_with_parameters(
    equation: RiccatiEquation, plant: RiccatiMatrices, method: str, x: sympy.Symbol, prefixes: Iterator[str]
) -> _SubsystemSolution:
    try:
        pencil = RiccatiPencil(plant)
    except SingularPencil:
        raise diagnosis.singular_weight(equation) from None
    weights, n = Weights(plant), plant.order
    spectral = SpectralFactor(equation, pencil, weights, prefixes)
    unknowns = spectral.unknowns
    placed = by_pole_placement(pencil, spectral.polynomial) if method == "exact" else None
    X, K = placed or by_elimination(pencil, spectral)
    # X is Hermitian only by the relations among the unknowns, so each entry comes in two forms.
    adjoint = X.H
    upper = {(i, j): unknowns.simplest(X[i, j], adjoint[i, j]) for i in range(n) for j in range(i, n)}
    field = unknowns.field
    entries = (upper[i, j] if i <= j else field.conjugate(upper[j, i]) for i in range(n) for j in range(n))
    X = Matrix.from_entries(field, n, n, entries)
    K = Matrix.from_entries(field, *K.shape, map(unknowns.simplest, K.entries(), plant.gain(X).entries()))
    # By continuity the formulas solve the equation wherever they and the equation are defined.
    regular = plant.R.det()
    if plant.discrete and not (weights.sign and regular):
        regular = _regularity(pencil)
    critical = [*spectral.critical, regular, *([] if plant.E is None else [plant.E.det()])]
    conditions = unknowns.conditions(critical, (x for M in (X, K, *plant.matrices) for x in M.entries()))
    separating = unknowns.conditions(spectral.separating, [])
    if not set(separating) <= set(conditions) and not _keeps_structure(weights, spectral, conditions):
        conditions += separating
    factors = [
        sympy.Add(*(spectral.show(c) * x**k for k, c in enumerate(factor.coefficients))) ** count
        for factor, count in spectral.interior + spectral.boundary
    ]
    shown = sympy.Matrix(n, n, [unknowns.to_sympy(entry) for entry in X.entries()])
    # X solves a Lyapunov equation with the closed loop and the cost, which gives it the cost's sign.
    sign = 0 if spectral.marginal and not equation.stabilizing else weights.sign * -spectral.wanted
    return _SubsystemSolution(
        shown,
        sympy.Matrix(*K.shape, [unknowns.to_sympy(entry) for entry in K.entries()]),
        sympy.Mul(*factors),
        spectral.roots(x),
        spectral.marginal,
        weights.sign,
        sign,
        _inertia(shown, sign, weights, spectral, conditions),
        conditions,
        unknowns.implicit,
        unknowns.equations,
    )


def _keeps_structure(weights: Weights, spectral: SpectralFactor, conditions: list[sympy.Expr]) -> bool:
    """Whether, under the conditions, R is invertible and no further mode is uncontrollable or unweighted."""
    if not weights.plant.R.det():
        return False
    minors = [weights.plant.R.det(), weights.observability_minor, weights.controllability_minor]
    return set(spectral.unknowns.conditions(minors, [])) <= set(conditions)


def _regularity(pencil: RiccatiPencil) -> Any:
    """A value of the pencil's determinant, which has det(R + B'XB) as a factor."""
    return next(filter(None, (pencil_determinant(pencil.plant, z) for z in (1, -1, pencil.shift or 0))))


def _inertia(
    X: sympy.Matrix, sign: int, weights: Weights, spectral: SpectralFactor, conditions: list[sympy.Expr]
) -> Inertia | str:
    """The inertia that X has for all admissible parameters, or why that is not known."""
    n, advice = X.shape[0], "substitute numbers with subs()"
    if sign and weights.plant.R.det():
        # The kernel of X consists of the unweighted modes that the loop keeps.
        minors = [weights.observability_minor, weights.plant.R.det()]
        doubts = [str(c) for c in spectral.unknowns.conditions(minors, []) if c not in conditions]
        if doubts:
            return f"the rank of X may drop where {' or '.join(doubts)} vanishes; {advice}"
        try:
            zero = len(weights.unweighted.roots(lambda where: where != -spectral.wanted))
        except UndecidedError as error:
            return str(error)
        return Inertia(*(n - zero, zero, 0)[::sign])
    if X.is_diagonal() and all(x == 0 or (sign_of(x) and is_nonzero(x)) for x in X.diagonal()):
        signs = [sign_of(x) for x in X.diagonal()]
        return Inertia(signs.count(1), signs.count(0), signs.count(-1))
    return f"the assumptions do not show the signs of the eigenvalues of X; {advice}"
