"""The exact set of values of one parameter for which all poles are in a region.

A pole can enter or leave only where h(z) = 0, and there the product of h over all pairs of poles, a
polynomial in the parameter, vanishes. Between its real roots one exact test settles a whole interval.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import sympy
from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.denominators import without_denominators
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.analysis.parameters.characteristic_polynomial import denominators, pair_product, parameter_field
from ctrlalg.analysis.parameters.constants.poles import locate_roots
from ctrlalg.analysis.parameters.critical_values import Point, ascending, real_roots, substituted
from ctrlalg.analysis.parameters.loop_gain import closed_loop_polynomial
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import as_row, companion
from ctrlalg.runtime.limits import RANGE_DEGREE
from ctrlalg.runtime.precision import rising_precision
from ctrlalg.runtime.progress import track
from ctrlalg.systems.loop import Loop


def range_of_parameter(loop: Loop, parameter: sympy.Symbol | str, region: Region) -> sympy.Set:
    """The values of the loop's one parameter for which all poles are inside."""
    system = PoleProblem.of(loop)
    parameter = _the_symbol(parameter, set(system.parameters))
    return _stable_values(system, parameter, inequalities_of(region))


def range_of_gain(loop: Loop, gain: sympy.Symbol, region: Region) -> sympy.Set:
    """The factors of the open loop, in all its inputs at once, for which all poles are inside."""
    p = as_row(closed_loop_polynomial(loop, gain))
    system = PoleProblem.of(replace(loop, kind="polynomial", data={"p": p}))
    _the_symbol(gain, {*system.parameters, gain})
    return _stable_values(system, gain, inequalities_of(region))


def _stable_values(
    system: PoleProblem, parameter: sympy.Symbol, inequalities: tuple[Inequality, ...]
) -> sympy.Set:
    f = system.polynomial
    if not f:
        return sympy.S.EmptySet
    field = parameter_field(f, inequalities, system.symbols)
    # The parameter comes first, and then the constants.
    field = FunctionField(field.base, list(dict.fromkeys([parameter, *field.symbols])))
    f = without_denominators(f.over(field))
    degree_drops = real_roots(f.coefficients[-1].numerator, field)
    excluded = {root for d in denominators(system, field) for root in real_roots(d, field)}
    if system.can_be_opened:  # Where these vanish, a loop is ill-posed.
        excluded |= real_roots(field(system.return_difference.det()).numerator, field)
    elif system.is_closed:
        excluded |= degree_drops
    critical = degree_drops | excluded
    for inequality in inequalities:
        crossings, all_fail = _crossings(f, field, inequality)
        critical |= crossings
        if all_fail:
            excluded |= crossings - degree_drops
    points = ascending(critical)
    samples = [_between(a, b) for a, b in zip([None, *points], [*points, None])]
    between = [
        _is_stable_at(f, field, Algebraic.rational(x), inequalities)
        for x in track(samples, len(samples), "testing intervals")
    ]
    cells = [between[0]]
    for point, left, right in zip(points, between, between[1:]):
        # Where the degree does not drop, the stable set is open.
        possible = point not in excluded and (point in degree_drops or (left and right))
        cells += [possible and _is_stable_at(f, field, point, inequalities), right]
    return _assumed(_as_set(points, cells), parameter)


def _the_symbol(parameter: sympy.Symbol | str, symbols: set[sympy.Expr]) -> sympy.Symbol:
    matches = [x for x in symbols if x == parameter or (isinstance(parameter, str) and str(x) == parameter)]
    if others := sorted(map(str, symbols - set(matches[:1]))):
        namesake = " (a symbol with other assumptions)" if str(parameter) in others else ""
        raise ControlArgument(
            f"the data must be rational in {parameter} alone, but depend on {', '.join(others)}{namesake}; "
            "substitute numbers, or call stability_conditions"
        )
    if not matches:
        raise ControlArgument(f"the data do not depend on {parameter}; for a loop gain, pass a system")
    return matches[0]


def _crossings(f: Poly, field: FunctionField, inequality: Inequality) -> tuple[set[Point], bool]:
    """Values that include all where a root of f may cross the boundary; and whether all of them fail.

    They all fail if h(u, v) is nonzero for every two points inside. That holds for one positive square, by
    Cauchy and Schwarz, and for an LMI region, where F(u, v) has the Hermitian inequality F((u + v)/2).
    """
    form = inequality.forms[-1]
    degree = max(int(c.numerator.degrees()[1]) for c in f.coefficients)
    RANGE_DEGREE.check(2 * f.degree * (form.c.shape[0] - 1) * degree * field.degree)
    if f.degree < 1:
        return set(), False
    all_fail = inequality.is_lmi or form.signature.positive <= 1
    (product,) = pair_product(f, [form.c])
    if product.is_zero():
        if all_fail:
            return set(), False  # No value is stable, which the one sample then shows.
        # Some pairs have h = 0 throughout. Away from the roots of the lowest coefficient no other pair has.
        product = next(c for c in pair_product(f, [form.c, Matrix.identity(QQ, 1)]) if not c.is_zero())
    return real_roots(product, field), all_fail


def _between(low: Point | None, high: Point | None) -> fmpq:
    """A short rational strictly between two numbers; None is infinite."""
    for bits in rising_precision("a number between two others"):
        a = None if low is None else end_points(low.ball(bits).real)[1]
        b = None if high is None else end_points(high.ball(bits).real)[0]
        if a is None:
            return fmpq(0) if b is None else fmpq(b.ceil() - 1)
        if b is None:
            return fmpq(a.floor() + 1)
        if a < b:
            step = fmpq(2) ** ((b - a).p.bit_length() - (b - a).q.bit_length() - 2)
            return ((a / step).floor() + 1) * step
    raise AssertionError("rising_precision ends by raising")


def _is_stable_at(f: Poly, field: FunctionField, value: Point, inequalities: tuple[Inequality, ...]) -> bool:
    p = substituted(f, field, value)
    if not p:
        return False
    if p.field.symbols:
        return all(z.place == "inside" for z in locate_roots(p, inequalities))
    return count(Exact(companion(p).simplified()), inequalities).inside == p.degree


def _as_set(points: list[Point], cells: list[bool]) -> sympy.Set:
    """Cell 2i + 1 is point i, and the even cells are the open intervals around the points."""
    pieces = []
    for stable, group in groupby(range(len(cells)), cells.__getitem__):
        run = list(group)
        if stable:
            first, last = run[0], run[-1]
            low = points[(first - 1) // 2].to_sympy() if first else -sympy.oo
            high = points[last // 2].to_sympy() if last < len(cells) - 1 else sympy.oo
            pieces.append(sympy.Interval(low, high, left_open=first % 2 == 0, right_open=last % 2 == 0))
    return sympy.Union(*pieces)


def _assumed(values: sympy.Set, parameter: sympy.Symbol) -> sympy.Set:
    """The values that the parameter's sign assumptions allow."""
    if parameter.is_nonnegative:
        values &= sympy.Interval(0, sympy.oo)
    if parameter.is_nonpositive:
        values &= sympy.Interval(-sympy.oo, 0)
    return values - sympy.FiniteSet(0) if parameter.is_nonzero else values
