"""The relations between constants that sampled plants bring, such as exp(-2) = exp(-1)^2.

Related constants are written in one generator, so that the relation becomes an identity.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import sympy

from ctrlalg.algebra.function_fields import FunctionField
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.analysis.poles.system import System
from ctrlalg.reading.expressions import to_field
from ctrlalg.reading.operands import Exact, Operand

# Past this power of a generator, the degrees cost more than the relation is likely to give.
_HIGHEST_POWER = 60
_ANGLES = (sympy.cos, sympy.sin, sympy.tan)


def has_constants(system: System) -> bool:
    return any(x.is_number for M in system.data.values() if M.is_symbolic for x in M.exact.field.symbols)


def with_related_constants(system: System) -> System:
    """The same system, in as few constants as the known relations allow."""
    if not has_constants(system):
        return system
    symbolic = [M for M in system.data.values() if M.is_symbolic]
    symbols = list(dict.fromkeys(x for M in symbolic for x in M.exact.field.symbols))
    formulas, generators = _in_generators(x for x in symbols if x.is_number)
    if not formulas:
        return system

    def rewritten(M: Operand) -> Operand:
        if not M.is_symbolic:
            return M
        entries = [M.exact.field.to_sympy(x).xreplace(formulas) for x in M.exact.entries()]
        field, elements = to_field(entries)
        if isinstance(field, FunctionField):  # The generators enter last, since SymPy multiplies them out.
            field = FunctionField(field.base, [generators.get(x, x) for x in field.symbols])
            elements = [field.fraction(x.numerator, x.denominator) for x in elements]
        result = Exact(Matrix.from_entries(field, *M.shape, elements).simplified(), M.reading)
        result.epsilon = M.epsilon
        return result

    return replace(system, data={name: rewritten(M) for name, M in system.data.items()})


def _in_generators(
    constants: Iterable[sympy.Expr],
) -> tuple[dict[sympy.Expr, sympy.Expr], dict[sympy.Expr, sympy.Expr]]:
    """Formulas in new symbols for the constants that are related, and the value of each new symbol."""
    # Each constant is base^(r unit), or a function of the angle r unit, with a rational r.
    families: dict[tuple[sympy.Expr | None, sympy.Expr], dict[sympy.Expr, sympy.Rational]] = defaultdict(dict)
    for x in constants:
        base, argument = (None, x.args[0]) if isinstance(x, _ANGLES) else x.as_base_exp()
        multiple, unit = argument.as_coeff_Mul(rational=True)
        families[base, unit][x] = multiple
    formulas: dict[sympy.Expr, sympy.Expr] = {}
    generators = {}
    for (base, unit), multiples in families.items():
        step = abs(reduce(sympy.gcd, multiples.values()))
        if all(r < 0 for r in multiples.values()):
            step = -step
        powers = {x: int(r / step) for x, r in multiples.items()}
        if len(powers) < 2 or max(map(abs, powers.values())) > _HIGHEST_POWER:
            continue
        t = sympy.Dummy(real=True)
        if base is not None:
            generator = base ** (step * unit)
            related = {x: t**power for x, power in powers.items()}
        else:
            generator = sympy.tan(step * unit / 2)
            related = {x: _by_half_angle(x.func, power, t) for x, power in powers.items()}
        if generator.is_finite and not generator.is_algebraic:
            generators[t] = generator
            formulas |= related
    return formulas, generators


def _by_half_angle(function: type, multiple: int, t: sympy.Expr) -> sympy.Expr:
    """The function at a multiple of the angle a, in t = tan(a/2): exp(ia) is (1 + it)^2 / (1 + t^2)."""
    turn = 1 + sympy.I * t if multiple > 0 else 1 - sympy.I * t
    real, imaginary = sympy.expand(turn ** (2 * abs(multiple))).as_real_imag()
    if function is sympy.tan:
        return imaginary / real
    return (real if function is sympy.cos else imaginary) / (1 + t**2) ** abs(multiple)
