"""The error for a singular equation: which eigenvalues meet, and how many solutions there are."""

from __future__ import annotations

from collections.abc import Callable
from math import inf
from typing import TYPE_CHECKING, TypeAlias

from ctrlalg.algebra.domains.fields import Field
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.numbers.balls import root_as_complex
from ctrlalg.algebra.numbers.number_text import format_number
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.comparisons import comparing_values
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.equations.linear.singular.consistency import is_consistent
from ctrlalg.errors import LimitExceededError, SingularEquationError, UndecidedError
from ctrlalg.reading.linear_equation import LinearEquation

if TYPE_CHECKING:
    import sympy

# Algebraic for numeric data, an expression with parameters, a plain number for infinity or a residue.
Eigenvalue: TypeAlias = "Algebraic | sympy.Expr | complex"


def singular_error(
    cause: str,
    pair: tuple[Eigenvalue, ...],
    decide: Callable[[], bool],
    ways_out: tuple[str, str],
    field: Field,
) -> SingularEquationError:
    """The error for data over `field`.

    `decide` says whether there is a solution; `ways_out` are the advice for no and for yes.
    """
    consistent: bool | None
    try:
        with comparing_values(bool(field.symbols)):
            consistent = decide()
    except (LimitExceededError, UndecidedError) as error:
        consistent = None
        verdict = f"whether it has none or many was not decided, as {error}"
    else:
        if_none, if_many = ways_out
        verdict = f"it has many solutions; {if_many}" if consistent else f"it has no solution; {if_none}"
    message = f"the equation is singular: {cause}, and {verdict}"
    eigenvalues = [root_as_complex(x) + 0 if isinstance(x, Algebraic) else x for x in pair]
    return SingularEquationError(message, eigenvalues=eigenvalues, consistent=consistent)


def some_root(polynomial: Poly) -> Algebraic | sympy.Expr | None:
    """A root of the least degree; with parameters, None if that degree is above 2."""
    if polynomial.field.is_numeric:
        roots = [root for root, _ in polynomial.roots()]
        return min(reversed(roots), key=lambda root: root.degree)
    import sympy

    x = sympy.Dummy()
    factors = sympy.factor_list(sympy.numer(sympy.together(polynomial.to_sympy(x))))[1]
    least = min((f for f, _ in factors if f.has(x)), key=lambda f: sympy.degree(f, x))
    return next(iter(sympy.roots(least, x)), None) if sympy.degree(least, x) <= 2 else None


def shown(value: Eigenvalue) -> str:
    """An eigenvalue in a message. One beyond the range of doubles is shown from its ball."""
    if not isinstance(value, Algebraic):
        return str(value)
    number = root_as_complex(value) + 0
    if value and not 0 < max(abs(number.real), abs(number.imag)) < inf:
        return str(value.ball(64).str(6, radius=False))
    return format_number(number)


def diagnose(equation: LinearEquation, form: PencilForm) -> SingularEquationError:
    """The error for a Lyapunov, Stein or Sylvester equation whose `form` is singular."""
    cause, pair = _cause(equation, form)
    if not all(symbol.is_number for symbol in form.field.symbols):
        cause = f"for all values of the parameters, {cause}"
    solvents = "dlyap_solvents" if equation.discrete else "lyap_solvents"
    ways_out = "move or remove that mode", f"ctrlalg.{solvents} gives them all"
    if not form.is_regular:
        ways_out = "remove the states that neither A nor E involves", ways_out[1]
    return singular_error(cause, pair, lambda: is_consistent(form), ways_out, form.field)


def _cause(equation: LinearEquation, form: PencilForm) -> tuple[str, tuple[Eigenvalue, ...]]:
    """Why the equation is singular, and the two eigenvalues at fault if they can be written down."""
    if not form.is_regular:
        return "det(sE - A) is zero for every s", ()
    if equation.discrete and form.left.degree < form.shape[0] and not form.left[0]:
        return "A and E are both singular, which pairs the eigenvalues 0 and infinity", (0j, complex(inf))
    if form.shared.degree == 0:
        return "E is singular, which pairs the eigenvalue infinity with itself", (complex(inf),) * 2
    A, B = equation.names.get("A", "A"), equation.names.get("B", "Q")
    owner = A if equation.E is None else "the pencil (A, E)"
    relation = "have the product 1" if equation.discrete else "sum to 0"
    root = some_root(form.shared)
    if root is None:
        import sympy

        factor = form.shared.to_sympy(sympy.Symbol("s"))
        return f"the roots of {factor} are eigenvalues of {owner}, and pair up to {relation}", ()
    first = root
    second = _reciprocal(root) if equation.discrete else -root
    # Lyapunov and Stein equations have a conjugate transpose on the right, so they conjugate.
    if (equation.discrete or equation.B is None) and not form.is_real:
        second = _conjugate(second)
        relation += " when the second is conjugated"
    if equation.B is None:
        subject = f"the eigenvalues {shown(first)} and {shown(second)} of {owner}"
    else:
        subject = f"the eigenvalue {shown(first)} of {A} and the eigenvalue {shown(second)} of {B}"
    return f"{subject} {relation}", (first, second)


def _reciprocal(root: Algebraic | sympy.Expr) -> Algebraic | sympy.Expr:
    return root.inverse() if isinstance(root, Algebraic) else 1 / root


def _conjugate(root: Algebraic | sympy.Expr) -> Algebraic | sympy.Expr:
    if isinstance(root, Algebraic):
        return root.conjugate()
    # Parameters are real, whatever SymPy assumes of them.
    return root.conjugate().subs({s.conjugate(): s for s in root.free_symbols})
