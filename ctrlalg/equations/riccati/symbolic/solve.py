"""The stabilizing or anti-stabilizing solution of an equation with parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import NamedTuple

import sympy

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.linear.inertia import Inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.algebra.symbolic.zero_tests import open_conditions
from ctrlalg.equations.results.riccati import RiccatiSolution, Sides
from ctrlalg.equations.riccati import diagnosis
from ctrlalg.equations.riccati.cost import cost_sign
from ctrlalg.equations.riccati.extremal import solve_by_elimination
from ctrlalg.equations.riccati.modes import uncontrollable_modes
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, RiccatiPencil, SingularPencil
from ctrlalg.equations.riccati.subproblems import quotient, subsystems
from ctrlalg.equations.riccati.symbolic.formulas import by_elimination, by_pole_placement, pencil_determinant
from ctrlalg.equations.riccati.symbolic.result import SymbolicLoop, SymbolicRiccatiSolution, as_value
from ctrlalg.equations.riccati.symbolic.root_location import locate, variable
from ctrlalg.equations.riccati.symbolic.signs import is_nonzero, sign_of
from ctrlalg.equations.riccati.symbolic.spectral_factor import SpectralFactor
from ctrlalg.equations.riccati.symbolic.unknowns import Unknowns, fresh_prefixes
from ctrlalg.equations.riccati.symbolic.weights import Weights
from ctrlalg.errors import NoStabilizingSolutionError, UndecidedError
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
    numbers: dict[sympy.Expr, sympy.Expr]  # As in `Unknowns`.


def solve_symbolic(
    equation: RiccatiEquation,
    plant: RiccatiMatrices,
    method: str,
    solve_again: Callable[[RiccatiEquation], RiccatiSolution],
) -> SymbolicRiccatiSolution:
    """Solve for a `plant` whose uncontrollable modes are all on the wanted side.

    The result's ``subs`` calls `solve_again`, which must pickle, on the equation with the values put in.
    """
    _check_not_cancelled(equation, plant)
    n, symbols = plant.order, plant.field.symbols
    x, prefixes = variable(plant.field, plant.discrete), fresh_prefixes(symbols)
    X, K = sympy.zeros(n, n), sympy.zeros(*plant.B.shape[::-1])
    solved: dict[RiccatiMatrices, _SubsystemSolution] = {}  # Twin axes are solved once.
    solutions: list[_SubsystemSolution] = []
    for part in subsystems(plant):
        if part.plant not in solved:
            solved[part.plant] = _solve_subsystem(equation, part.plant, method, x, prefixes)
        solution = solved[part.plant]
        solutions.append(solution)
        states = part.states.to_sympy()
        X += states.T * solution.X * states
        K += part.inputs.to_sympy() * solution.K * states

    distinct_conditions = {condition for each in solutions for condition in each.conditions}
    numbers = {unknown: value for each in solutions for unknown, value in each.numbers.items()}
    conditions = open_conditions(sorted(distinct_conditions, key=sympy.default_sort_key), numbers)
    marginal = tuple(root for each in solutions for root in each.marginal)
    interior = n - len(marginal)
    if equation.stabilizing:
        located = Sides(inside=interior, on_boundary=len(marginal), outside=0)
    else:
        located = Sides(inside=0, on_boundary=len(marginal), outside=interior)
    loop = SymbolicLoop(
        K=as_value(K, symbols, conditions, numbers, complex_data=not plant.is_real, known_symmetric=False),
        roots=tuple(root for each in solutions for root in each.roots),
        located=located,
        marginal=marginal,
        cost_sign=_shared_sign({each.cost_sign for each in solutions}),
        sign=_shared_sign({each.sign for each in solutions}),
        counts=_total_inertia([each.counts for each in solutions]),
        polynomial=sympy.Mul(*(each.polynomial for each in solutions)),
        unknowns=tuple(dict.fromkeys(unknown for each in solutions for unknown in each.unknowns)),
        equations=tuple(dict.fromkeys(relation for each in solutions for relation in each.equations)),
        discrete=plant.discrete,
    )
    value = as_value(X, symbols, conditions, numbers, complex_data=not plant.is_real, known_symmetric=True)
    return SymbolicRiccatiSolution(value, loop, equation, solve_again)


def _check_not_cancelled(equation: RiccatiEquation, plant: RiccatiMatrices) -> None:
    """Feedback acts only through B R^-1 B', in which inputs of opposite cost may cancel."""
    if plant.R.rank() == plant.R.shape[0]:
        G = plant.B @ plant.R.solve(plant.B.H)
        if G.rank() < plant.B.rank():
            diagnosis.check_not_cancelled(
                equation, uncontrollable_modes(replace(plant.without_cross_term, B=G))
            )


def _solve_subsystem(
    equation: RiccatiEquation, plant: RiccatiMatrices, method: str, x: sympy.Symbol, prefixes: Iterator[str]
) -> _SubsystemSolution:
    numeric = _without_parameters(plant)
    solve_rest = partial(_solve_subsystem, equation, method=method, x=x, prefixes=prefixes)
    # With an indefinite cost, poles on the boundary leave a choice, or chains that cannot be halved.
    # As for numbers, the modes that cost nothing then stay as they are.
    try:
        if numeric is None:
            solution = _solve_with_parameters(equation, plant, method, x, prefixes)
        else:
            solution = _solve_with_numbers(equation, numeric, x)
    except NoStabilizingSolutionError as error:
        if error.cause == "indefinite cost" and (deflated := _solve_deflated(equation, plant, x, solve_rest)):
            return deflated
        raise
    if solution.marginal and not solution.cost_sign:
        return _solve_deflated(equation, plant, x, solve_rest) or solution
    return solution


def _solve_deflated(
    equation: RiccatiEquation,
    plant: RiccatiMatrices,
    x: sympy.Symbol,
    solve_rest: Callable[[RiccatiMatrices], _SubsystemSolution],
) -> _SubsystemSolution | None:
    """The solution through the quotient by the unweighted modes that need no moving, if there are any."""
    field = _with_symbols(plant.field)
    plant = RiccatiMatrices(plant.discrete, *(M.over(field) for M in plant.matrices))
    weights, n = Weights(plant), plant.order
    factors = [f for f in weights.unweighted.factors if -diagnosis.wanted_side(equation) not in f.sides]
    if not factors:
        return None
    kept = [pair for factor in factors for pair in factor.roots * factor.multiplicity]
    part, offset = quotient(plant, weights.unweighted.subspace(factors))
    X, K = sympy.zeros(n, n), sympy.zeros(*plant.B.shape[::-1])
    rest = _SubsystemSolution(X, K, sympy.S.One, [], [], weights.sign, 1, Inertia(0, 0, 0), [], [], [], {})
    defined = plant.matrices
    if part is not None:
        rest = solve_rest(part.plant)
        X = part.states.H.to_sympy() * rest.X * part.states.to_sympy()
        K = rest.K * part.feedback.to_sympy()
        defined += [part.states, part.feedback]
    if offset is not None:
        K += offset.to_sympy()
        defined.append(offset)
    critical = [weights.observability_minor, weights.controllability_minor, plant.R.det()]
    critical += [] if plant.E is None else [plant.E.det()]
    critical += [c for f in weights.unweighted.factors for c in locate(f.polynomial, plant.discrete)[1]]
    conditions = Unknowns(field).conditions(critical, (c for M in defined for c in M.entries()))
    return rest._replace(
        X=X,
        K=K,
        polynomial=sympy.Mul(rest.polynomial, *(f.polynomial.to_sympy(x) ** f.multiplicity for f in factors)),
        roots=rest.roots + [root for root, _ in kept],
        marginal=rest.marginal + [root for root, side in kept if not side],
        counts=_total_inertia([rest.counts, Inertia(0, len(kept), 0)]),
        conditions=rest.conditions + conditions,
    )


def _with_symbols(field: Field) -> FunctionField:
    """The field, with an unused parameter if it has none."""
    return field if isinstance(field, FunctionField) else FunctionField(field, [sympy.Dummy()])


def _shared_sign(signs: set[int]) -> int:
    return signs.pop() if len(signs) == 1 else 0


def _total_inertia(counts: list[Inertia | str]) -> Inertia | str:
    """The sum, or the first reason why a term of it is not known."""
    for each in counts:
        if isinstance(each, str):
            return each
    return Inertia(*map(sum, zip(*counts)))


def _without_parameters(plant: RiccatiMatrices) -> RiccatiMatrices | None:
    """The same matrices over a number field, or None if an entry has a parameter."""
    field = plant.field
    if not isinstance(field, FunctionField):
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
    if plant.inverse_E is not None:
        A = plant.inverse_E @ A
    if not counts.negative:
        sign = 1
    elif not counts.positive:
        sign = -1
    else:
        sign = 0
    return _SubsystemSolution(
        X=X.to_sympy(),
        K=K.to_sympy(),
        polynomial=A.charpoly().to_sympy(x),
        roots=loop.exact_poles(),
        marginal=[root.to_sympy() for root in loop.marginal],
        cost_sign=cost_sign(plant, X),
        sign=sign,
        counts=counts,
        conditions=[],
        unknowns=[],
        equations=[],
        numbers={},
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
    X = _simplest_hermitian(X, unknowns)
    K = Matrix.from_entries(X.field, *K.shape, map(unknowns.simplest, K.entries(), plant.gain(X).entries()))
    conditions = _conditions(pencil, weights, spectral, X, K)
    factors = [
        sympy.Add(*(spectral.show(c) * x**k for k, c in enumerate(factor.coefficients))) ** count
        for factor, count in spectral.interior + spectral.boundary
    ]
    shown = sympy.Matrix(n, n, [unknowns.to_sympy(entry) for entry in X.entries()])
    # X solves a Lyapunov equation with the closed loop and the cost, which gives it the cost's sign.
    sign = 0 if spectral.marginal and not equation.stabilizing else weights.sign * -spectral.wanted
    return _SubsystemSolution(
        X=shown,
        K=sympy.Matrix(*K.shape, [unknowns.to_sympy(entry) for entry in K.entries()]),
        polynomial=sympy.Mul(*factors),
        roots=spectral.roots(x),
        marginal=spectral.marginal,
        cost_sign=weights.sign,
        sign=sign,
        counts=_inertia(shown, sign, weights, spectral, conditions),
        conditions=conditions,
        unknowns=unknowns.implicit,
        equations=unknowns.equations,
        numbers=unknowns.numbers,
    )


def _simplest_hermitian(X: Matrix, unknowns: Unknowns) -> Matrix:
    """X is Hermitian only by the relations among the unknowns, so each entry comes in two forms."""
    n, field, adjoint = X.shape[0], unknowns.field, X.H
    upper = {(i, j): unknowns.simplest(X[i, j], adjoint[i, j]) for i in range(n) for j in range(i, n)}
    entries = (upper[i, j] if i <= j else field.conjugate(upper[j, i]) for i in range(n) for j in range(n))
    return Matrix.from_entries(field, n, n, entries)


def _conditions(
    pencil: RiccatiPencil, weights: Weights, spectral: SpectralFactor, X: Matrix, K: Matrix
) -> list[sympy.Expr]:
    """By continuity the formulas solve the equation wherever they and the equation are defined."""
    plant, unknowns = pencil.plant, spectral.unknowns
    regular = plant.R.det()
    if plant.discrete and not (weights.sign and regular):
        regular = _regularity(pencil)
    critical = [*spectral.critical, regular]
    if plant.E is not None:
        critical.append(plant.E.det())
    if spectral.marginal:  # With a mode on the boundary that no input moves, no solution is maximal.
        critical.append(weights.controllability_minor)
    if spectral.marginal and not weights.sign:  # Only a definite cost keeps the chains even by itself.
        critical += [weights.observability_minor, *_chain_minors(pencil, spectral)]
    entries = (x for M in (X, K, *plant.matrices) for x in M.entries())
    conditions = unknowns.conditions(critical, entries)
    separating = unknowns.conditions(spectral.separating, [])
    if not set(separating) <= set(conditions) and not _keeps_structure(weights, spectral, conditions):
        conditions += separating
    return conditions


def _chain_minors(pencil: RiccatiPencil, spectral: SpectralFactor) -> Iterator[Element]:
    """While these do not vanish, the Jordan chains on the boundary keep their lengths."""
    for factor, count in spectral.boundary:
        F = pencil.matrix.evaluate(pencil.from_poles(factor))
        for power in accumulate([F] * (2 * count - 1), Matrix.__matmul__):
            yield power.take(power.T.rref()[1], power.rref()[1]).det()


def _keeps_structure(weights: Weights, spectral: SpectralFactor, conditions: list[sympy.Expr]) -> bool:
    """Whether, under the conditions, R is invertible and no further mode is uncontrollable or unweighted."""
    if not weights.plant.R.det():
        return False
    minors = [weights.plant.R.det(), weights.observability_minor, weights.controllability_minor]
    return set(spectral.unknowns.conditions(minors, [])) <= set(conditions)


def _regularity(pencil: RiccatiPencil) -> Element:
    """A value of the pencil's determinant, which has det(R + B'XB) as a factor."""
    return next(filter(None, (pencil_determinant(pencil.plant, z) for z in (1, -1, pencil.shift or 0))))


def _inertia(
    X: sympy.Matrix, sign: int, weights: Weights, spectral: SpectralFactor, conditions: list[sympy.Expr]
) -> Inertia | str:
    """The inertia that X has for all admissible parameters, or why that is not known."""
    n, advice = X.shape[0], "substitute numbers with subs()"
    if sign and weights.plant.R.det():
        # The null space of X consists of the unweighted modes that the loop keeps.
        minors = [weights.observability_minor, weights.plant.R.det()]
        doubts = [str(c) for c in spectral.unknowns.conditions(minors, []) if c not in conditions]
        if doubts:
            return f"the rank of X may drop where {' or '.join(doubts)} vanishes; {advice}"
        try:
            zero = len(weights.unweighted.roots(lambda where: where != -spectral.wanted))
        except UndecidedError as error:
            return str(error)
        return Inertia(n - zero, zero, 0) if sign > 0 else Inertia(0, zero, n - zero)
    if X.is_diagonal() and all(x == 0 or (sign_of(x) and is_nonzero(x)) for x in X.diagonal()):
        signs = [sign_of(x) for x in X.diagonal()]
        return Inertia(signs.count(1), signs.count(0), signs.count(-1))
    return f"the assumptions do not show the signs of the eigenvalues of X; {advice}"
