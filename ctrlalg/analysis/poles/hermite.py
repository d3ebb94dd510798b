"""Hermite's form: the Bezoutian whose inertia counts the roots on each side of the imaginary axis."""

from __future__ import annotations

from ctrlalg.algebra.domains.polynomials import Poly, substitute
from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.pencils import pencil_polynomial
from ctrlalg.algebra.symbolic.extensions import common_field, conjugation_closure
from ctrlalg.analysis.poles.location import Counts
from ctrlalg.reading.polynomials import companion


def mapped(f: Poly, p: Poly, q: Poly) -> Poly:
    """A polynomial whose roots are p(z)/q(z) at the roots z of f. Each pole lowers its degree by one."""
    field = conjugation_closure(common_field([f.field, p.field, q.field]))
    f, p, q = f.over(field), p.over(field), q.over(field)
    if max(p.degree, q.degree) == 1:  # Invert w = p(z)/q(z).
        return substitute(f, f.degree, Poly(field, [-p[0], q[0]]), Poly(field, [p[1], -q[1]]))
    C = companion(f)
    return pencil_polynomial(C.evaluate(p), C.evaluate(q)).over(field)


def mirror(f: Poly) -> Poly:
    """The polynomial whose roots are those of f, reflected in the imaginary axis."""
    return f.conjugate().reflected()


def hermite_form(f: Poly, order: int | None = None) -> Matrix:
    """The coefficients of x^i y^j in ``(conj f(x) f(y) - f(-x) conj f(-y)) / (x + y)``, highest first.

    It is positive definite exactly if f has `order` roots and all are in the left half plane.
    """
    n = f.degree if order is None else order
    conjugate, reflected, mirrored = f.conjugate(), f.reflected(), mirror(f)
    rows = []
    previous = [f.field.zero] * n
    for i in range(n, 0, -1):  # Comparing coefficients gives H[i-1, j] + H[i, j-1] = numerator[i, j].
        shifted = [0, *previous]
        previous = [conjugate[i] * f[j] - reflected[i] * mirrored[j] - shifted[j] for j in range(n)]
        rows.append(previous[::-1])
    return Matrix.from_rows(f.field, rows)


def half_plane_counts(f: Poly) -> Counts:
    """How many roots of a nonzero polynomial are left of, on and right of the imaginary axis.

    Hermite's theorem counts all but the roots of g, the common factor of f and its mirror image. Those
    lie on the axis or in mirrored pairs, and g has as many on the right as g + g' (Cohn's argument:
    g'/g is imaginary on the axis, so no root of g + t g' crosses it as t grows from 0).
    """
    if f.degree < 1:
        return Counts(0, 0, 0)
    g = f.gcd(mirror(f))
    left, _, right = inertia(hermite_form(f // g)) if g.degree < f.degree else (0, 0, 0)
    pairs = half_plane_counts(g + g.derivative()).outside
    return Counts(left + pairs, g.degree - 2 * pairs, right + pairs)
