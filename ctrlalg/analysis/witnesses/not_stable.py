"""Witnesses that not every eigenvalue is inside.

In each, `violated` is the position in the region of an inequality that some eigenvalue does not satisfy.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpq, fmpq_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.gaussian_rationals import complex_matrix
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic, end_points
from ctrlalg.algebra.numbers.number_text import decimal_exponent, nearest_multiple
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue, ball_of, exact_root
from ctrlalg.analysis.poles.location import locate, minimal_factor
from ctrlalg.analysis.regions.boundary import boundary_point
from ctrlalg.analysis.regions.inequality import Form, Inequality, apply_blocks, rational_inequality
from ctrlalg.analysis.regions.sides import side_of
from ctrlalg.analysis.regions.spiral import Spiral
from ctrlalg.analysis.witnesses import guesses
from ctrlalg.analysis.witnesses.lyapunov_matrix import (
    DefinitenessTest,
    negative_direction,
    shortest,
    working_bits,
)
from ctrlalg.analysis.witnesses.perturbation_radius import PerturbedForm
from ctrlalg.analysis.witnesses.spiral_disks import TOO_NEAR, side_of_disk
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import companion
from ctrlalg.runtime.precision import precision, rising_precision

_ONE = Matrix.identity(QQ, 1)
# The kinds of inequality whose form has signature (1, 1).
_INERTIA_KINDS = ("left_of", "right_of", "disk", "k")


class InertiaWitness(NamedTuple):
    """P satisfies the Lyapunov inequality, and is negative along `vector` (the inertia theorem)."""

    violated: int
    P: Matrix
    vector: Matrix


class Disk(NamedTuple):
    """A disk on all of which the inequality's F(z) is negative along `direction`.

    `multiplier` proves that, as the 1 by 1 P of a `PerturbedForm` at the center. A disk outside a spiral
    needs neither.
    """

    center: Matrix
    radius: fmpq
    direction: Matrix | None = None
    multiplier: Matrix | None = None


class DiskWitness(NamedTuple):
    """A disk outside the region. P and `vector` prove that not all eigenvalues are outside the disk."""

    violated: int
    disk: Disk
    P: Matrix
    vector: Matrix


class BoundaryWitness(NamedTuple):
    """An eigenvalue point(t), where t is the real root of `minimal` in `interval`.

    It is a root of `factor`, with factor(A) vector = 0. There F(z) is singular along `direction`.
    """

    violated: int
    factor: Poly
    vector: Matrix
    minimal: Poly
    interval: tuple[fmpq, fmpq]
    point: Matrix  # The coefficients, highest first.
    direction: Matrix


NotStableWitness = InertiaWitness | DiskWitness | BoundaryWitness


def prove_not_stable(
    A: Matrix,
    inequalities: Sequence[Inequality],
    eigenvalues: Sequence[Eigenvalue],
    hints: Sequence[Iterable[Matrix]],
) -> NotStableWitness:
    """The simplest witness that is found. `hints` has, for each inequality, matrices P to try first."""
    outside = [z for z in eigenvalues if z.place == "outside"]
    if not outside:
        boundary = [z for z in eigenvalues if z.place != "inside"]
        return _on_boundary(A, inequalities, min(boundary, key=lambda z: exact_root(z).degree))
    for index, inequality in enumerate(inequalities):
        if inequality.kind in _INERTIA_KINDS and any(_is_outside(z, inequality) for z in outside):
            test, form = DefinitenessTest(A), inequality.forms[0]
            for P in chain(hints[index], guesses.by_equation(A, form)):
                if test.holds(inequality.blocks, P):
                    return InertiaWitness(index, *_indefinite(test, form, P))
    for z in outside:
        for index, inequality in enumerate(inequalities):
            if _is_outside(z, inequality) and (disk := _disk_around(z, inequality, eigenvalues)) is not None:
                return DiskWitness(index, disk, *_prove_eigenvalue_in(A, disk))
    # The enclosures were too wide for a disk. Exact eigenvalues can be refined as far as it takes.
    return prove_not_stable(A, inequalities, locate(Exact(A), inequalities, exactly=True), hints)


def _is_outside(z: Eigenvalue, inequality: Inequality) -> bool:
    ball = ball_of(z)
    if ball.root is not None:
        return side_of(ball.root, inequality.curves) < 0
    return _ball_is_outside(ball.enclosure, inequality, ball.bits)


def _ball_is_outside(ball: acb, inequality: Inequality, bits: int) -> bool:
    with precision(bits):
        return any(form.evaluator(bits)(ball) < 0 for form in inequality.curves)


def _indefinite(test: DefinitenessTest, form: Form, guess: Matrix) -> tuple[Matrix, Matrix]:
    """A short P that passes the test as `guess` does, and a vector along which it is negative."""
    P = shortest(guess, lambda P: test.holds(form.blocks, P))
    return P, negative_direction(P)


def _disk_around(z: Eigenvalue, inequality: Inequality, eigenvalues: Sequence[Eigenvalue]) -> Disk | None:
    """A disk around z that is proved outside the inequality. None if z is known too roughly for that."""
    if inequality.is_spiral:
        return _disk_outside_spiral(z, Spiral(*inequality.data), eigenvalues)
    known = ball_of(z)
    for bits in rising_precision("a disk around an eigenvalue", known.bits):
        ball = known.refined(bits)
        if not _ball_is_outside(ball, inequality, bits):
            continue
        middle = guesses.midpoints(acb_mat([[ball]]))
        u = negative_direction(apply_blocks(inequality.blocks, middle.H, _ONE, middle))
        # -u' F(z) u is positive at the middle, and wherever it is positive, z is outside.
        violation = {power: -(u.H @ C @ u).simplified() for power, C in inequality.blocks.items()}
        multiplier, room = PerturbedForm(middle, violation).scaled(_ONE)
        if 16 * dyadic(ball.rad().upper()) < room:
            break
        if known.root is None:
            return None
    for _ in range(64):
        center, radius = _short_circle(ball, room, eigenvalues, bits)
        if PerturbedForm(center, violation).holds(multiplier, radius):
            return Disk(center, radius, u, multiplier)
        room /= 2
    raise UndecidedError("could not fit a disk around an eigenvalue outside the region")


def _disk_outside_spiral(z: Eigenvalue, spiral: Spiral, eigenvalues: Sequence[Eigenvalue]) -> Disk | None:
    bits = ball_of(z).bits + 256
    ball = ball_of(z).refined(bits)
    room = dyadic(ball.abs_lower())
    for _ in range(256):
        if room <= 16 * dyadic(ball.rad().upper()):
            break
        center, radius = _short_circle(ball, room, eigenvalues, bits)
        if side_of_disk(spiral, center.balls(bits)[0, 0], arb(radius).upper()) < 0:
            return Disk(center, radius)
        room /= 4
    if ball_of(z).root is None:
        return None
    raise UndecidedError(TOO_NEAR)


def _short_circle(ball: acb, room: fmpq, eigenvalues: Sequence[Eigenvalue], bits: int) -> tuple[Matrix, fmpq]:
    """A short center near the ball, and a radius below `room` that keeps away from every eigenvalue."""
    unit = fmpq(10) ** (decimal_exponent(room) - 2)
    x, y = (nearest_multiple(dyadic(v.mid()), unit) for v in (ball.real, ball.imag))
    center = complex_matrix(1, 1, [(x, y)])
    with precision(bits):
        middle = center.balls(bits)[0, 0]
        distances = [dyadic(abs(ball_of(z).refined(bits) - middle).mid()) for z in eigenvalues]

    def clearance(radius: fmpq) -> fmpq:
        return min(radius, *(abs(radius - distance) for distance in distances))

    radii = [nearest_multiple(room * fmpq(k, 40), unit) for k in range(15, 36)]
    return center, max(radii, key=clearance)


def _prove_eigenvalue_in(A: Matrix, disk: Disk) -> tuple[Matrix, Matrix]:
    """An indefinite P for the Lyapunov inequality of the disk's exterior, and its negative direction."""
    interior = Inequality("disk", (disk.center, Matrix.from_rows(QQ, [[disk.radius]])))
    exterior = Form(-interior.forms[0].c)
    real = A.is_real and disk.center.is_real
    middle = disk.center.balls(working_bits(disk.center))[0, 0]

    def signs(z: acb) -> int:
        return -1 if abs(z - middle).mid() < arb(disk.radius) else 1

    test = DefinitenessTest(A)
    cheap = chain(guesses.by_equation(A, exterior), guesses.by_modes_in_doubles(A, signs, real))
    costly = guesses.by_modes(A, signs, real)
    P = test.first(cheap, costly, lambda P: test.holds(exterior.blocks, P))
    return _indefinite(test, exterior, P)


def _on_boundary(A: Matrix, inequalities: Sequence[Inequality], z: Eigenvalue) -> BoundaryWitness:
    root = exact_root(z)
    index = next(i for i, inequality in enumerate(inequalities) if side_of(root, inequality.curves) == 0)
    violated = inequalities[index]
    if violated.is_spiral:  # The root is 1, which is on the unit circle too.
        violated = rational_inequality("disk", 0, 1)
    found = boundary_point(root, violated.forms[-1])
    if found is None:
        raise ValueError("the eigenvalue is not on the boundary")
    factor = minimal_factor(A, z)
    minimal = Poly.from_flint(found.t.polynomial)
    size = max(found.x.degree(), found.y.degree(), 0) + 1
    coefficients = complex_matrix(1, size, [(found.x[k], found.y[k]) for k in range(size)])
    direction = _null_direction(violated, minimal, Poly(GAUSSIAN, coefficients.entries()))
    point = coefficients.take(columns=list(reversed(range(size))))
    vector = _annihilated(A, factor)
    return BoundaryWitness(index, factor, vector, minimal, _interval(found.t), point, direction)


def _annihilated(A: Matrix, factor: Poly) -> Matrix:
    """A nonzero v with factor(A) v = 0, for an irreducible factor of the characteristic polynomial."""
    n = A.shape[0]
    if 2 * factor.degree <= n:
        return A.evaluate(factor).nullspace().take(columns=[0])
    rest = A.evaluate(A.charpoly() // factor)  # The factor is simple, so this is not zero.
    first_nonzero = next(k for k, x in enumerate(rest.entries()) if x)
    return rest.take(columns=[first_nonzero % n])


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


def _null_direction(inequality: Inequality, minimal: Poly, point: Poly) -> Matrix:
    """Polynomials u in t, one of them 1, with F(point(t)) u = 0 modulo `minimal`."""
    d = minimal.degree
    one = Matrix.identity(QQ, d).take(columns=[d - 1])
    if not inequality.is_lmi:
        return one
    # Multiplying by t modulo `minimal` is a matrix, so this is linear in the coefficients of u.
    Z = companion(minimal).T.evaluate(point)
    G = apply_blocks(inequality.blocks, Z.conjugate(), Matrix.identity(QQ, d), Z)
    identity = Matrix.identity(QQ, G.shape[0])
    for start in range(0, G.shape[0], d):
        equations = Matrix.block([[G], [identity.take(slice(start, start + d))]])
        u = equations.particular_solution(Matrix.block([[Matrix.zeros(QQ, G.shape[0], 1)], [one]]))
        if u is not None:
            return u
    raise ValueError("the point is not on the boundary")
