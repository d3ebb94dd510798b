"""Where the poles lie when the data hold constants.

Balls place the poles that are off the boundary. That a pole is on it takes an identity in the constants.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import combinations

from flint import acb_poly

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.denominators import without_denominators
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.constants import UnsettledError, constant_precisions
from ctrlalg.algebra.symbolic.function_fields import function_field
from ctrlalg.algebra.symbolic.zero_tests import require_nonzero, retried_by_value
from ctrlalg.analysis.parameters.characteristic_polynomial import (
    irreducible_factors,
    parameter_field,
    partner_polynomial,
)
from ctrlalg.analysis.poles.eigenvalue import PLACES, Eigenvalue, RootBall, ball_of
from ctrlalg.analysis.poles.location import locate
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.inequality import Form, Inequality, forms_of
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.theorems.smith import RootCluster, root_groups
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import companion
from ctrlalg.runtime.limits import EXACT_ORDER, SYMBOLIC_ORDER
from ctrlalg.runtime.precision import precision

# Roots that these bits do not place are tested for lying on the boundary.
_FIRST_BITS = 256


def needs_balls(system: PoleProblem, inequalities: Sequence[Inequality]) -> bool:
    """Whether a system without parameters, or its region, holds a constant."""
    in_region = any(inequality.field.symbols for inequality in inequalities)
    return in_region or any(M.is_symbolic for M in system.data.values())


def locate_poles(system: PoleProblem, inequalities: Sequence[Inequality]) -> list[Eigenvalue]:
    """All poles, enclosed and placed, from right to left."""
    for M in system.data.values():
        if M.is_symbolic:
            field = function_field(M.exact.field)
            for x in set(M.exact.entries()):
                require_nonzero(field.fraction(x.denominator))  # A loop that was closed is well posed.
    if "E" in system.data:
        proved_rank(system.data["E"].exact)  # It tells whether the pair has impulsive modes.
    found = _by_balls_alone(system, forms_of(inequalities))
    if found is None:
        found = locate_roots(system.polynomial, inequalities)
    return sorted(found, key=lambda z: (-complex(z).real, -complex(z).imag))


def _by_balls_alone(system: PoleProblem, forms: Sequence[Form]) -> list[Eigenvalue] | None:
    """The poles of a matrix without its characteristic polynomial as a formula, which may be long."""
    if system.kind != "matrix":
        return None
    n = system.matrix.shape[0]
    EXACT_ORDER.check(n)
    bits = 128 + 8 * n
    with precision(bits):
        groups = root_groups(system.matrix.exact.balls(bits).charpoly(), bits)
    if groups is None or (len(groups) < n <= SYMBOLIC_ORDER.value):  # The formula tells multiplicities.
        return None
    return _placed(groups, forms, [], bits, 1)


@retried_by_value
def locate_roots(f: Poly, inequalities: Sequence[Inequality]) -> list[Eigenvalue]:
    """The roots of a nonzero polynomial whose coefficients are numbers."""
    field = parameter_field(f, inequalities)
    require_nonzero(field(f[f.degree]))  # The degree is what it seems.
    f = without_denominators(f.over(field))
    forms = forms_of(inequalities)
    found: list[Eigenvalue] = []
    for factor, multiplicity in _coprime_factors(f):
        C = companion(factor).simplified()
        if C.field.is_numeric and all(form.c.field.is_numeric for form in forms):
            roots = locate(Exact(C), inequalities)
            found += [Eigenvalue(z.multiplicity * multiplicity, z.place, ball_of(z)) for z in roots]
        else:
            for part, closed in _split_by_partners(factor, forms):
                found += _locate_part(part, forms, closed, multiplicity)
    return found


def _coprime_factors(f: Poly) -> list[tuple[Poly, int]]:
    """Squarefree factors with their multiplicities. By value, they show what repeats by an identity."""
    parts = f.squarefree() if function_field(f.field).compares_values else [(f, 1)]
    return [(factor, times * power) for part, times in parts for factor, power in irreducible_factors(part)]


def _split_by_partners(f: Poly, forms: Sequence[Form]) -> list[tuple[Poly, list[Form]]]:
    """Factors of f, each with the forms h for which every root v has a root u with ``h(conj u, v) = 0``.

    A root on the boundary is its own such partner.
    """
    groups = root_groups(f.balls(_FIRST_BITS), _FIRST_BITS)
    closed = []
    for form in forms:
        if groups is not None and _placed(groups, [form], [], _FIRST_BITS, 1) is not None:
            continue
        paired = f.gcd(partner_polynomial(f, form.c))
        if paired.degree == f.degree:
            closed.append(form)
        elif paired.degree:
            return _split_by_partners(paired, forms) + _split_by_partners(f // paired, forms)
    return [(f, closed)]


def _locate_part(f: Poly, forms: Sequence[Form], closed: Sequence[Form], times: int) -> list[Eigenvalue]:
    for bits in constant_precisions(lambda: "on which side of the boundary a pole lies"):
        groups = root_groups(f.balls(bits), bits)
        if groups is not None and (found := _placed(groups, forms, closed, bits, times)) is not None:
            return found
    raise AssertionError("constant_precisions ends by raising")


def _placed(
    groups: Sequence[RootCluster], forms: Sequence[Form], closed: Sequence[Form], bits: int, times: int
) -> list[Eigenvalue] | None:
    """The place of each group, if this precision shows them all."""
    found = []
    with precision(bits):
        for group in groups:
            values = [form.evaluator(bits)(group.ball) for form in forms]
            open_forms = [form for form, value in zip(forms, values) if not value > 0]
            if any(value < 0 for value in values):
                side = -1
            elif all(form in closed and _is_own_partner(group, groups, form, bits) for form in open_forms):
                side = 0 if open_forms else 1
            else:
                return None
            found.append(Eigenvalue(group.size * times, PLACES[side], RootBall.of(group.ball)))
    return found


def _is_own_partner(group: RootCluster, groups: Sequence[RootCluster], form: Form, bits: int) -> bool:
    """Whether the group is one root v, and no other root u has ``h(conj u, v) = 0``."""
    in_u = acb_poly([acb_poly(row)(group.ball) for row in form.c.balls(bits).tolist()])
    others = [other.ball.conjugate() for other in groups if other is not group]
    return group.size == 1 and not any(in_u(u).contains(0) for u in others)


def proved_rank(M: Matrix) -> int:
    """The rank of a matrix of numbers. That of its formulas bounds it, and a minor attains the bound."""
    _, columns = M.rref()
    if columns and M.field.symbols:
        _, rows = M.T.rref()
        require_nonzero(M.take(rows, columns).det())
    return len(columns)


@retried_by_value
def are_semisimple(system: PoleProblem, eigenvalues: Sequence[Eigenvalue]) -> bool:
    """Whether these eigenvalues, which are all those on the boundary, are semisimple."""
    balls = [z.enclosure for z in eigenvalues]
    if any(a.overlaps(b) for a, b in combinations(balls, 2)):
        raise UndecidedError("could not decide whether two poles on the boundary are equal")
    repeated = [z for z in eigenvalues if z.multiplicity > 1]
    if not repeated:
        return True
    A, f = system.matrix.exact, system.polynomial
    field = parameter_field(f, [])
    factors = _coprime_factors(f.over(field))
    owners = Counter(_factor_with_root(z, factors) for z in repeated)
    for (factor, multiplicity), on_boundary in owners.items():
        if A.shape[0] - proved_rank(A.evaluate(factor)) == factor.degree * multiplicity:
            continue
        # Some root of the factor lacks an eigenvector. Over the rationals its formula is irreducible, and
        # then all its roots do, if the rank is that of the formulas.
        if (field.degree == 1 and not field.compares_values) or on_boundary == factor.degree:
            return False
        raise UndecidedError("could not decide whether a repeated pole on the boundary is semisimple")
    return True


def _factor_with_root(z: Eigenvalue, factors: Sequence[tuple[Poly, int]]) -> tuple[Poly, int]:
    bits = ball_of(z).bits
    with precision(bits):
        candidates = [(f, times) for f, times in factors if f.balls(bits)(z.enclosure).contains(0)]
    # An identity may have given a factor of the formula a repeated root.
    if [times for _, times in candidates] != [z.multiplicity]:
        raise UnsettledError("could not tell a repeated pole on the boundary from its neighbour")
    return candidates[0]
