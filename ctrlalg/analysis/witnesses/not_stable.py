"""Witnesses that not every eigenvalue is inside, as a certificate holds them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from flint import acb, acb_mat, arb, fmpq, fmpq_poly

from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.balls import dyadic, end_points
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.gaussian_rationals import complex_matrix, matrix_text
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_fields import GAUSSIAN
from ctrlalg.algebra.number_text import decimal_exponent, nearest_multiple, rational_text
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles.boundary import boundary_point
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue
from ctrlalg.analysis.poles.location import locate, minimal_factor, place
from ctrlalg.analysis.regions.inequality import Form, Inequality, apply_blocks
from ctrlalg.analysis.witnesses import guesses
from ctrlalg.analysis.witnesses.lyapunov_matrix import Inequalities, negative_direction, shortest
from ctrlalg.analysis.witnesses.perturbation_radius import Perturbed
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import companion
from ctrlalg.runtime.precision import precision, rising_precision

_ONE = Matrix.identity(QQ, 1)


def refute(
    A: Matrix,
    parts: Sequence[Inequality],
    eigenvalues: Sequence[Eigenvalue],
    hints: Sequence[Iterable[Matrix]],
) -> dict[str, Any]:
    """`hints` has, for each part, solutions of its equation that a test has found."""
    outside = [z for z in eigenvalues if z.place == "outside"]
    if not outside:
        boundary: list[Any] = [z for z in eigenvalues if z.place != "inside"]
        return _on_boundary(A, parts, min(boundary, key=lambda z: z._root.degree))
    for index, part in enumerate(parts):
        if part.kind in ("left_of", "right_of", "disk", "k") and any(_is_outside(z, part) for z in outside):
            test = Inequalities(A)
            for P in chain(hints[index], guesses.by_equation(A, part.forms[0])):
                if test.holds(part.blocks, P):
                    return {"kind": "inertia", "part": index} | _indefinite(test, part.forms[0], P)
    for z in outside:
        for index, part in enumerate(parts):
            if _is_outside(z, part) and (witness := _in_disk(A, part, z, eigenvalues)) is not None:
                return {"kind": "disk", "part": index} | witness
    return refute(A, parts, locate(Exact(A), parts, exactly=True), hints)


def _is_outside(z: Eigenvalue, part: Inequality) -> bool:
    if z._root is not None:
        return place(z._root, part.forms)[0] < 0
    return _ball_is_outside(z.enclosure, part, z._bits)


def _ball_is_outside(ball: acb, part: Inequality, bits: int) -> bool:
    with precision(bits):
        return any(form.evaluator(bits)(ball) < 0 for form in part.forms)


def _indefinite(test: Inequalities, form: Form, guess: Matrix) -> dict[str, Any]:
    P = shortest(guess, lambda P: test.holds(form.blocks, P))
    return {"P": matrix_text(P), "vector": _flat(negative_direction(P))}


def _in_disk(
    A: Matrix, part: Inequality, z: Eigenvalue, eigenvalues: Sequence[Eigenvalue]
) -> dict[str, Any] | None:
    """Put z in a disk outside the part. None if z is known too roughly for that."""
    for bits in rising_precision("a disk around an eigenvalue", z._bits):
        ball = z._ball(bits)
        middle = guesses.midpoints(acb_mat([[ball]]))
        if not _ball_is_outside(ball, part, bits):
            continue
        u = negative_direction(apply_blocks(part.blocks, middle.H, _ONE, middle))
        beyond = {power: -(u.H @ C @ u).simplified() for power, C in part.blocks.items()}
        multiplier, radius = Perturbed(middle, beyond).scaled(_ONE)
        if 16 * dyadic(ball.rad().upper()) < radius:
            break
        if z._root is None:
            return None
    for _ in range(64):  # A short center, and a circle that keeps away from every eigenvalue.
        unit = fmpq(10) ** (decimal_exponent(radius) - 2)
        x, y = (nearest_multiple(dyadic(v.mid()), unit) for v in (ball.real, ball.imag))
        center = complex_matrix(1, 1, [(x, y)])
        with precision(bits):
            c = center.balls(bits)[0, 0]
            distances = [dyadic(abs(w._ball(bits) - c).mid()) for w in eigenvalues]
        radii = [nearest_multiple(radius * fmpq(k, 40), unit) for k in range(15, 36)]
        chosen = max(radii, key=lambda r: min(r, *(abs(r - d) for d in distances)))
        if Perturbed(center, beyond).holds(multiplier, chosen):
            break
        radius /= 2
    else:
        raise UndecidedError("could not fit a disk around an eigenvalue outside the region")
    disk = Inequality("disk", (center, Matrix.from_rows(QQ, [[chosen]])))
    form, test = Form(-disk.forms[0].c), Inequalities(A)
    real = A.is_real and center.is_real

    def signs(w: acb) -> int:
        return -1 if abs(w - c).mid() < arb(chosen) else 1

    cheap = chain(guesses.by_equation(A, form), guesses.by_modes_in_doubles(A, signs, real))
    P = test.first(cheap, guesses.by_modes(A, signs, real), lambda P: test.holds(form.blocks, P))
    placed = {"center": _flat(center)[0], "radius": rational_text(chosen), "direction": _flat(u)}
    return placed | {"multiplier": _flat(multiplier)[0]} | _indefinite(test, form, P)


def _on_boundary(A: Matrix, parts: Sequence[Inequality], z: Eigenvalue) -> dict[str, Any]:
    root: Any = z._root
    index = next(i for i, part in enumerate(parts) if place(root, part.forms)[0] == 0)
    point: Any = boundary_point(root, parts[index].forms[-1])
    factor, minimal = minimal_factor(A, z), Poly.from_flint(point.t.polynomial)
    size = max(point.x.degree(), point.y.degree(), 0) + 1
    coordinates = complex_matrix(1, size, [(point.x[k], point.y[k]) for k in reversed(range(size))])
    return {
        "kind": "boundary",
        "part": index,
        "factor": _coefficients(factor),
        "vector": _flat(_annihilated(A, factor)),
        "minimal": _coefficients(minimal),
        "interval": list(map(rational_text, _interval(point.t))),
        "point": _flat(coordinates),
        "direction": _flat(
            _null_direction(parts[index], minimal, Poly(GAUSSIAN, coordinates.entries()[::-1]))
        ),
    }


def _annihilated(A: Matrix, factor: Poly) -> Matrix:
    """A nonzero v with factor(A) v = 0, for an irreducible factor of the characteristic polynomial."""
    n = A.shape[0]
    if 2 * factor.degree <= n:
        return A.evaluate(factor).nullspace().take(columns=[0])
    rest = A.evaluate(A.charpoly() // factor)  # The factor is simple, so this is not zero.
    return rest.take(columns=[next(k for k, x in enumerate(rest.entries()) if x) % n])


def _interval(t: Algebraic) -> tuple[fmpq, fmpq]:
    """Short ends between which the minimal polynomial changes sign."""
    if (value := t.as_rational()) is not None:
        return value, value
    polynomial: fmpq_poly = t.polynomial
    for bits in rising_precision("an interval around a root", 8):
        low, high = end_points(t.ball(bits).real)
        unit = fmpq(10) ** (decimal_exponent(low or high) - bits // 4)
        low, high = (low / unit).floor() * unit, (high / unit).ceil() * unit
        if polynomial(low) * polynomial(high) < 0:
            break
    return low, high


def _null_direction(part: Inequality, minimal: Poly, point: Poly) -> Matrix:
    """Polynomials u in t, one of them 1, with F(point(t)) u = 0 modulo `minimal`."""
    d = minimal.degree
    one = Matrix.identity(QQ, d).take(columns=[d - 1])
    if not part.is_lmi:
        return one
    Z = companion(minimal).T.evaluate(point)
    G = apply_blocks(part.blocks, Z.conjugate(), Matrix.identity(QQ, d), Z)
    identity = Matrix.identity(QQ, G.shape[0])
    for start in range(0, G.shape[0], d):
        system = Matrix.block([[G], [identity.take(slice(start, start + d))]])
        u = system.particular_solution(Matrix.block([[Matrix.zeros(QQ, G.shape[0], 1)], [one]]))
        if u is not None:
            return u
    raise ValueError("the point is not on the boundary")


def _flat(M: Matrix) -> list[str]:
    return [x for row in matrix_text(M) for x in row]


def _coefficients(p: Poly) -> list[str]:
    return _flat(Matrix.from_rows(p.field, [p.coefficients[::-1]]))
