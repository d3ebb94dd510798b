"""Signs of expressions in real parameters, as far as SymPy's assumptions and balls prove them.

A sign here is weak: 1 means never negative. Callers list the expression as a condition, so that it
is strict wherever their result is claimed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import sympy
from sympy.assumptions import AppliedPredicate, global_assumptions
from sympy.core.relational import Relational

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.constants import UnsettledError, with_proved_signs
from ctrlalg.errors import UndecidedError

# For each predicate or relation, the sign of (left - right), and whether it excludes zero.
_MEANINGS = {
    **dict.fromkeys(("positive", "gt", ">"), (1, True)),
    **dict.fromkeys(("negative", "lt", "<"), (-1, True)),
    **dict.fromkeys(("nonnegative", "ge", ">="), (1, False)),
    **dict.fromkeys(("nonpositive", "le", "<="), (-1, False)),
    **dict.fromkeys(("nonzero", "ne", "!="), (0, True)),
}
# The assumption of SymPy that says as much of a real symbol.
_SYMBOL_KINDS = {
    (1, True): "positive",
    (-1, True): "negative",
    (1, False): "nonnegative",
    (-1, False): "nonpositive",
    (0, True): "nonzero",
    (0, False): "real",
}
_LONGEST_TEXT = 400


def _stated() -> Iterator[tuple[sympy.Expr, int, bool]]:
    """The facts of the enclosing ``sympy.assuming`` blocks: an expression, its sign, and if it is nonzero."""
    for fact in sorted((part for f in global_assumptions for part in sympy.And.make_args(f)), key=str):
        if isinstance(fact, Relational) and fact.rel_op in _MEANINGS:
            yield fact.lhs - fact.rhs, *_MEANINGS[fact.rel_op]
        elif isinstance(fact, AppliedPredicate) and str(fact.function.name) in _MEANINGS:
            left, *right = fact.arguments
            yield left - sum(right), *_MEANINGS[str(fact.function.name)]


class _Assumptions:
    """Symbols become real ones that carry what is stated of them; other statements are kept as `facts`."""

    def __init__(self, expr: sympy.Expr) -> None:
        stated = list(_stated())
        self.renamed = {}
        for symbol in expr.free_symbols.union(*(fact.free_symbols for fact, _, _ in stated)):
            known = [(sign, strict) for fact, sign, strict in stated if fact == symbol]
            sign = _direct_sign(symbol) or next((sign for sign, _ in known if sign), 0)
            strict = symbol.is_zero is False or any(strict for _, strict in known)
            self.renamed[symbol] = sympy.Dummy(**{_SYMBOL_KINDS[sign, strict]: True})
        self.expr = expr.xreplace(self.renamed)
        self.facts = [(fact.xreplace(self.renamed), *rest) for fact, *rest in stated if not fact.is_Symbol]

    def sign(self, expr: sympy.Expr) -> int | None:
        found = _plain_sign(expr)
        if found or not self.facts:
            return found
        for fact, sign, _ in self.facts:
            if not sign:
                continue
            # The expression is the fact times, or else plus, something of a known sign.
            ratio = _plain_sign(sympy.cancel(expr / fact))
            if ratio:
                return sign * ratio
            for multiple in (1, -1):
                if _plain_sign(sympy.cancel(expr - multiple * fact)) == multiple * sign:
                    return multiple * sign
        factors = sympy.Mul.make_args(sympy.factor(expr))
        if len(factors) == 1 and not factors[0].is_Pow:
            return None
        return _product(map(self._factor_sign, factors))

    def _factor_sign(self, factor: sympy.Expr) -> int | None:
        if factor.is_Pow and not factor.exp.is_odd:
            return _direct_sign(factor)
        return self.sign(_without_odd_power(factor))

    def nonzero(self, expr: sympy.Expr) -> bool:
        if with_proved_signs(expr).is_zero is False or _terms_are_strict(expr):
            return True
        for fact, sign, strict in self.facts:
            if not strict:
                continue
            # The expression divides a nonzero fact, or is at least as far from zero.
            bases = (factor.as_base_exp()[0] for factor in sympy.Mul.make_args(sympy.factor(fact)))
            if any(sympy.cancel(base / expr).is_number for base in bases):
                return True
            if sign and any(_plain_sign(k * expr - sign * fact) == 1 for k in (1, -1)):
                return True
        return False


def _direct_sign(expr: sympy.Expr) -> int | None:
    expr = with_proved_signs(expr)
    if expr.is_nonnegative:
        return 1
    return -1 if expr.is_nonpositive else None


def _without_odd_power(factor: sympy.Expr) -> sympy.Expr:
    """An odd power has the sign of its base."""
    return factor.base if factor.is_Pow and factor.exp.is_odd else factor


def _product(signs: Iterable[int | None]) -> int | None:
    result = 1
    for sign in signs:
        if sign is None:
            return None
        result *= sign
    return result


def _plain_sign(expr: sympy.Expr) -> int | None:
    """By SymPy's rules, then factor by factor."""
    return _direct_sign(expr) or _product(
        _direct_sign(f) or _irreducible_sign(_without_odd_power(f))
        for f in sympy.Mul.make_args(sympy.factor(expr))
    )


def _groups(expr: sympy.Expr) -> list[sympy.Expr]:
    """The terms of a polynomial, gathered by their factors of known sign."""
    signed = [s for s in expr.free_symbols if _direct_sign(s)]
    groups: dict[sympy.Expr, sympy.Expr] = {}
    for term in sympy.Add.make_args(expr):
        rest, monomial = term.as_independent(*signed, as_Add=False) if signed else (term, sympy.S.One)
        groups[monomial] = groups.get(monomial, 0) + rest
    return [monomial * sympy.factor(rest) for monomial, rest in groups.items()]


def _terms_are_strict(expr: sympy.Expr) -> bool:
    if with_proved_signs(sympy.Add(*_groups(expr))).is_zero is False:
        return True
    polynomial = _univariate(expr)
    return polynomial is not None and _has_no_root(polynomial, closed=True)


def _univariate(expr: sympy.Expr) -> sympy.Poly | None:
    """The expression as a rational polynomial in one symbol, if it is one."""
    if len(expr.free_symbols) != 1:
        return None
    polynomial = expr.as_poly(*expr.free_symbols)
    if polynomial is not None and (polynomial.domain.is_ZZ or polynomial.domain.is_QQ):
        return polynomial
    return None


def _has_no_root(polynomial: sympy.Poly, closed: bool) -> bool:
    """Whether Sturm's count finds no root in the range of the one symbol, its end included if `closed`."""
    sign = _direct_sign(polynomial.gen)
    low = 0 if sign == 1 else None
    high = 0 if sign == -1 else None
    count = polynomial.count_roots(low, high)  # The ends are included.
    if sign and not closed and not polynomial.eval(0):
        count -= 1
    return bool(count == 0)


def _irreducible_sign(expr: sympy.Expr) -> int | None:
    if not expr.is_Add:
        return _direct_sign(expr)
    polynomial = _univariate(expr)
    if polynomial is not None:
        inside = _direct_sign(polynomial.gen) or 1
        return _direct_sign(polynomial.eval(inside)) if _has_no_root(polynomial, closed=False) else None
    groups = _groups(expr)
    if len(groups) > 1:
        signs = set(map(_plain_sign, groups))
        if signs in ({1}, {-1}):
            return signs.pop()
    for symbol in sorted(expr.free_symbols, key=sympy.default_sort_key):
        # A quadratic without a positive discriminant has the sign of its leading coefficient.
        polynomial = expr.as_poly(symbol)
        if polynomial is not None and polynomial.degree() == 2:
            a, b, c = polynomial.all_coeffs()
            leading = _direct_sign(sympy.factor(a))
            if leading and _direct_sign(sympy.Add(*_groups(sympy.expand(4 * a * c - b * b)))) == 1:
                return leading
    return None


def sign_of(expr: sympy.Expr) -> int | None:
    """1 or -1 if `expr` never has the other sign, 0 if it is zero, None if that is not proved."""
    if expr == 0:
        return 0
    assumptions = _Assumptions(expr)
    return assumptions.sign(assumptions.expr)


def is_nonzero(expr: sympy.Expr) -> bool:
    """Whether an irreducible expression is proved never to vanish."""
    assumptions = _Assumptions(expr)
    return assumptions.nonzero(assumptions.expr)


def known_sign(field: Field, x: Element) -> int | None:
    return sign_of(field.to_sympy(x))


def required_sign(field: Field, x: Element, subject: str) -> int:
    """The sign of a real element, on which `subject` depends."""
    sign = known_sign(field, x)
    if sign is None:
        raise unknown_sign(field.to_sympy(x), subject)
    return sign


def unknown_sign(expr: sympy.Expr, subject: str) -> UndecidedError:
    factors = map(_without_odd_power, sympy.Mul.make_args(expr))
    doubtful = sympy.Mul(*(f for f in factors if sign_of(f) is None))
    doubtful = expr if doubtful.is_number else doubtful
    text = str(doubtful)
    if len(text) > _LONGEST_TEXT:
        text = f"{text[:_LONGEST_TEXT]} ..."
    if doubtful.is_number:
        return UnsettledError(
            f"{subject} depends on the sign of {text}, which may be zero; simplify the data"
        )
    if doubtful.is_Symbol:
        way = f"declare it as in Symbol({text!r}, positive=True) or negative=True"
    else:
        way = f"give its symbols signs, or solve inside `with sympy.assuming(sympy.Q.positive({text})):`"
        way += " (or Q.negative)"
    return UndecidedError(f"{subject} depends on the sign of {text}, which is not known; {way}")


def pivots(H: Matrix) -> list[Element]:
    """The pivots of a Hermitian matrix; it is semidefinite exactly when they have one sign.

    If elimination stops at a zero diagonal, a pair 1, -1 stands for what is left.
    """
    found: list[Element] = []
    while not H.is_zero:
        candidates = [i for i in range(H.shape[0]) if H[i, i]]
        if not candidates:
            return [*found, H.field(1), H.field(-1)]
        k = min(candidates, key=lambda i: len(H[i, i]))
        found.append(H[k, k])
        H = H - H.take(columns=[k]) @ H.take([k]) / H[k, k]
    return found
