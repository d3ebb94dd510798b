"""The least positive semidefinite solution of a Lyapunov or Stein equation.

It lives on the subspace V that Q reaches through A. The reason: a semidefinite solution Y is the sum of
a semidefinite matrix with its range in V (a Schur complement), and of one whose range meets V only in
zero. The second solves the equation without Q, so the first is a solution too, and is no larger.

On V, a semidefinite Q and a semidefinite solution leave all eigenvalues of A strictly on one side of
the boundary (Lyapunov's theorem). So there the solution is unique, or none is semidefinite.
"""

from __future__ import annotations

from control.exception import ControlArgument

from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.algebra.linear.krylov import unobservable_subspace
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular.consistency import is_consistent
from ctrlalg.equations.linear.solve import solve_form
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.sources import ListedSolvents
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Exact

_WAY_OUT = "use the formula of families[0].to_sympy()"


def least_semidefinite(equation: LinearEquation, real: bool, solutions: ListedSolvents) -> Solution | None:
    """The least semidefinite one of the `solutions` of `equation`, which are the real ones if `real`."""
    if equation.B is not None:
        raise ControlArgument("least_semidefinite is for Lyapunov and Stein equations, so C cannot be given")
    if any(M.is_symbolic for M in equation.operands):
        raise ControlArgument(
            "whether a solution is semidefinite depends on the parameters; substitute numbers"
        )
    if not solutions.families():  # A single solution equals its adjoint, which is a solution too.
        return next((X for X in solutions.isolated() if not inertia(value_of(X).exact()).negative), None)
    X = _on_reached_subspace(equation.discrete, *_without_E(equation))
    if X is None:
        return None
    if real and not X.is_real:
        raise UndecidedError(f"the least semidefinite solution is complex; for the real ones, {_WAY_OUT}")
    complex_data = not all(M.exact.is_real for M in equation.operands)
    return Solution(ExactValue(X, complex_data=complex_data, known_symmetric=True), equation.readings)


def _without_E(equation: LinearEquation) -> list[Matrix]:
    """A and Q of an equation with the same solutions and no E."""
    A, Q = equation.A.exact, equation.C.exact
    if equation.E is None:
        return unify(A, Q)
    E, n = equation.E.exact, A.shape[0]
    if E.rank() < n:
        if A.rank() < n:
            raise UndecidedError(f"the least semidefinite solution needs an invertible A or E; {_WAY_OUT}")
        A, E, Q = E, A, -Q if equation.discrete else Q
    inverse = E.inverse()
    return unify(inverse @ A, inverse @ Q @ inverse.H)


def _on_reached_subspace(discrete: bool, A: Matrix, Q: Matrix) -> Matrix | None:
    if Q.is_zero:
        return Q
    echelon, pivots = unobservable_subspace(*unify(A.H, Q)).H.nullspace().T.rref()
    V = echelon.T  # Its rows `pivots` are the identity.
    reduced_Q = Q.take(pivots, pivots)
    form = PencilForm.of(LinearEquation(discrete, Exact((A @ V).take(pivots)), Exact(reduced_Q)))
    if not form.is_singular:
        X = solve_form(form, "exact", None).exact()
        return None if inertia(X).negative else V @ X @ V.H
    signs = inertia(reduced_Q)
    if signs.positive and signs.negative and is_consistent(form):
        raise UndecidedError(
            "the least semidefinite solution is not computed where an indefinite Q drives modes that make "
            f"the equation singular; {_WAY_OUT}"
        )
    return None
