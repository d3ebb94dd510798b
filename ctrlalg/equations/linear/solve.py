"""Exact solutions of Lyapunov, Stein and Sylvester equations: the choice of algorithm."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial

from control.exception import ControlArgument
from flint import fmpz, nmod_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.modular.primes import primes
from ctrlalg.algebra.symbolic.comparisons import with_identities
from ctrlalg.equations.linear.algorithms.contour import ContourValue, check_contour
from ctrlalg.equations.linear.algorithms.integer import inverse_denominator, solve_integer, solve_low_rank
from ctrlalg.equations.linear.algorithms.kronecker import solve_kronecker
from ctrlalg.equations.linear.algorithms.lifting import solve_lifting
from ctrlalg.equations.linear.algorithms.modular import scaled_determinant, solve_modular
from ctrlalg.equations.linear.algorithms.quotient_ring import solve_rational
from ctrlalg.equations.linear.blocks import DecoupledEquations
from ctrlalg.equations.linear.conditions import uniqueness
from ctrlalg.equations.linear.integer_form import ScaledValue
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular.diagnosis import diagnose
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.values import ExactValue, MatrixValue
from ctrlalg.reading.checks import check_exact_size, check_method
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.runtime.limits import CONTOUR_ORDER
from ctrlalg.runtime.tasks import check_executor

FOR_RATIONALS = ("integer", "low-rank", "lifting", "modular")
METHODS = ("exact", "elimination", "rational", *FOR_RATIONALS, "kronecker", "contour")

# Denominators up to this length are reduced at once: it is free, and such solutions print exactly.
_SHORT_BITS = 2000


def solve_exact(
    equation: LinearEquation, method: str = "exact", executor: Executor | None = None
) -> Solution:
    """The unique solution, or `SingularEquationError`."""
    return with_identities(partial(_solve_exact, equation, method, executor), equation.is_symbolic)


def _solve_exact(equation: LinearEquation, method: str, executor: Executor | None) -> Solution:
    form = read_form(equation, method, executor)
    if form.is_singular:
        raise diagnose(equation, form)
    return Solution(solve_form(form, method, executor), equation.readings)


def read_form(equation: LinearEquation, method: str, executor: Executor | None) -> PencilForm:
    """Check the options and the size, then build the exact form."""
    check_method(method, METHODS)
    check_executor(executor)
    check_exact_size(*equation.operands)
    if method == "contour":
        CONTOUR_ORDER.check(max(equation.C.shape))
    return PencilForm.of(equation)


def solve_form(form: PencilForm, method: str, executor: Executor | None) -> MatrixValue:
    """Solve a nonsingular equation."""
    if method in FOR_RATIONALS and form.field is not QQ:
        raise ControlArgument(f"method={method!r} needs real rational data; use method='exact'")
    if method == "contour":
        return _contour(form)
    if method == "exact" and min(form.shape) > 4 and (blocks := DecoupledEquations(form)).count > 1:
        X = blocks.solve(lambda block: _as_matrix(_solve(block, method, executor)))
    else:
        value = _solve(form, method, executor)
        if isinstance(value, ScaledValue) and value.denominator.bit_length() > _SHORT_BITS:
            return value
        X = _as_matrix(value)
    conditions = uniqueness(form)
    return ExactValue(X, complex_data=not form.is_real, known_symmetric=form.hermitian, conditions=conditions)


def _as_matrix(value: Matrix | ScaledValue) -> Matrix:
    return value if isinstance(value, Matrix) else value.exact()


def _solve(form: PencilForm, method: str, executor: Executor | None) -> Matrix | ScaledValue:
    if method == "exact":
        method = _fastest(form, executor is not None)
    elif method == "elimination":
        method = "integer" if form.field is QQ else "rational"
    if method == "lifting":
        value = solve_lifting(form, lambda: _denominator(form))
        if value is not None:
            return value
        method = "integer" if form.P is None else "modular"
    if method == "kronecker":
        return solve_kronecker(form.terms, form.C, form.hermitian and form.is_real)
    if method == "rational":
        return solve_rational(form)
    if method == "modular":
        return solve_modular(form, executor)
    if method == "integer":
        return solve_integer(form.without_weights())
    return solve_low_rank(form.without_weights())


def _denominator(form: PencilForm) -> fmpz:
    """A multiple of the denominator of the operator's inverse.

    The determinant is one. It is the cheaper for Stein equations, but far too long if roots repeat.
    """
    if form.P is not None:
        return scaled_determinant(form)
    if form.stein and _has_simple_roots(form.left) and _has_simple_roots(form.right):
        return scaled_determinant(form)
    return inverse_denominator(form)


def _has_simple_roots(f: Poly) -> bool:
    return f.gcd(f.derivative()).degree == 0


def _fastest(form: PencilForm, parallel: bool) -> str:
    """The thresholds are crossings measured on dense matrices of small integers and of doubles."""
    unknowns = form.shape[0] * form.shape[1]
    if form.field is not QQ:
        return "rational"
    if unknowns <= 25:  # Setting up anything else takes longer than this solve.
        return "kronecker"
    if parallel:
        return "modular"
    if form.P is not None:  # Dividing by E would make the data n times as long.
        return "modular" if unknowns <= 20**2 else "lifting"
    # Each unit of rank costs a fifth to a half of a full solve. Rank modulo a prime is a guess.
    rank = nmod_mat(form.C.raw.numer_denom()[0], next(primes())).rank()
    largest_low_rank = 2 if unknowns <= 50**2 else 1
    if rank <= largest_low_rank:
        return "low-rank"
    # Lifting takes O(n^5) bit operations and elimination O(n^6), but in longer steps.
    return "integer" if unknowns <= 32**2 else "lifting"


def _contour(form: PencilForm) -> ContourValue:
    check_contour(form.C)
    form = form.without_weights()
    return ContourValue(form.table, form.B, form.one_sided()[0], form.C, form.hermitian)
