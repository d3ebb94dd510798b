"""The error for a singular equation: which eigenvalues meet, and how many solutions there are."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import Any

from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.number_text import format_number
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular.consistency import is_consistent
from ctrlalg.errors import DoubleRangeError, LimitExceededError, SingularEquationError
from ctrlalg.reading.linear_equation import LinearEquation


def singular_error(
    cause: str, pair: tuple[Any, ...], decide: Callable[[], bool], ways_out: tuple[str, str]
) -> SingularEquationError:
    """`decide` says whether there is a solution; `ways_out` are the advice for no and for yes."""
    consistent: Any
    try:
        consistent = decide()
        verdict = f"it has {'many solutions' if consistent else 'no solution'}; {ways_out[consistent]}"
    except LimitExceededError as error:
        consistent, verdict = None, f"whether it has none or many was not decided, as {error}"
    message = f"the equation is singular: {cause}, and {verdict}"
    return SingularEquationError(message, eigenvalues=tuple(map(_approximate, pair)), consistent=consistent)


def some_root(polynomial: Poly) -> Any:
    """A root as an `Algebraic`, or with parameters as a SymPy expression; None if none is at hand."""
    if polynomial.field.is_numeric:
        roots = [root for root, _ in polynomial.roots()]
        return next(root for root in roots[::-1] if root.degree == min(r.degree for r in roots))
    import sympy

    x = sympy.Dummy()
    factors = sympy.factor_list(sympy.numer(sympy.together(polynomial.to_sympy(x))))[1]
    least = min((f for f, _ in factors if f.has(x)), key=lambda f: sympy.degree(f, x))
    return next(iter(sympy.roots(least, x)), None) if sympy.degree(least, x) <= 2 else None


def _approximate(root: Any) -> Any:
    """An `Algebraic` as a complex number; an expression as it is."""
    if not isinstance(root, Algebraic):
        return root
    try:
        return complex(root) + 0
    except DoubleRangeError:
        return complex(root.ball(64))


def shown(value: Any) -> str:
    """An eigenvalue in a message. One beyond the range of doubles is shown from its ball."""
    if not isinstance(value, Algebraic):
        return str(value)
    number = _approximate(value)
    if value and not 0 < max(abs(number.real), abs(number.imag)) < inf:
        return str(value.ball(64).str(6, radius=False))
    return format_number(number)


def diagnose(equation: LinearEquation, form: PencilForm) -> SingularEquationError:
    """The error for a Lyapunov, Stein or Sylvester equation whose `form` is singular."""
    cause, pair = _cause(equation, form)
    if form.field.symbols:
        cause = f"for all values of the parameters, {cause}"
    solvents = "dlyap_solvents" if equation.discrete else "lyap_solvents"
    ways_out = "move or remove that mode", f"ctrlalg.{solvents} gives them all"
    if not form.is_regular:
        ways_out = "remove the states that neither A nor E involves", ways_out[1]
    return singular_error(cause, pair, lambda: is_consistent(form), ways_out)


def _cause(equation: LinearEquation, form: PencilForm) -> tuple[str, tuple[Any, ...]]:
    if not form.is_regular:
        return "det(sE - A) is zero for every s", ()
    if equation.discrete and form.left.degree < form.shape[0] and not form.left[0]:
        return "A and E are both singular, which pairs the eigenvalues 0 and infinity", (0j, complex(inf))
    if form.shared.degree == 0:
        return "E is singular, which pairs the eigenvalue infinity with itself", (complex(inf),) * 2
    owner = "A" if equation.E is None else "the pencil (A, E)"
    relation = "have the product 1" if equation.discrete else "sum to 0"
    root = some_root(form.shared)
    if root is None:
        import sympy

        factor = form.shared.to_sympy(sympy.Symbol("s"))
        return f"the roots of {factor} are eigenvalues of {owner}, and pair up to {relation}", ()
    first, numeric = root, isinstance(root, Algebraic)
    second = (root.inverse() if numeric else 1 / root) if equation.discrete else -root
    # Lyapunov and Stein equations have a conjugate transpose on the right, so they conjugate.
    if (equation.discrete or equation.B is None) and not form.is_real:
        second = second.conjugate() if numeric else _conjugate(second)
        relation += " when the second is conjugated"
    if equation.B is None:
        subject = f"the eigenvalues {shown(first)} and {shown(second)} of {owner}"
    else:
        subject = f"the eigenvalue {shown(first)} of A and the eigenvalue {shown(second)} of Q"
    return f"{subject} {relation}", (first, second)


def _conjugate(expression: Any) -> Any:
    """Parameters are real, whatever SymPy assumes of them."""
    return expression.conjugate().subs({s.conjugate(): s for s in expression.free_symbols})
