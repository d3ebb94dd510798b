"""From an iterate to a proved enclosure of a simple solvent.

The iterate Y is refined by Newton's method until its residual is tiny. A crude bound of the inverse
derivative (`theorems.weyl`) is then enough for Kantorovich's theorem (`theorems.contraction`).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from flint import acb, acb_mat, arb, arb_mat, fmpq, fmpz
from numpy.linalg import LinAlgError

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.patterns import Pattern
from ctrlalg.algebra.numbers.balls import adjoint, dyadic, frobenius, widened
from ctrlalg.equations.iterations.ball_forms import BallForm
from ctrlalg.equations.iterations.quadratic_forms import QuadraticForm
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.approximate.sylvester import SylvesterSolver
from ctrlalg.numerics.enclosures.in_arb import to_array, to_flint
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.numerics.theorems.contraction import Contraction, find_contraction
from ctrlalg.numerics.theorems.weyl import inverse_bound, kronecker
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track

# Enough, with the usual loss to beta, to round every entry at once.
_BITS = 256
_GUARD_BITS = 64
# So few unknowns can take full Newton steps in Arb, which reaches what doubles cannot resolve.
_FEW_UNKNOWNS = 36

# The real and the imaginary part of an exact number, each as a mantissa and an exponent.
_Parts = tuple[tuple[fmpz, fmpz], tuple[fmpz, fmpz]]


def _newton_steps(
    form: BallForm, Y: arb_mat | acb_mat, bits: int, in_doubles: bool
) -> arb_mat | acb_mat | None:
    """Y after Newton steps until they are below 2^-bits of it, or None if they do not shrink so."""
    solver: SylvesterSolver | None = None
    last = size = frobenius(Y)
    for step in track(range(bits // 2), None, "refining"):
        residual = form.residual(Y).mid()
        scale = frobenius(residual)
        if scale == 0:
            return Y
        if not scale.is_finite():
            return None
        if in_doubles:
            if solver is None or last > size * 1e-12:
                solver = SylvesterSolver(*map(to_array, form.derivative(Y)))
            H = to_flint(solver.solve(to_array(residual / scale))) * scale
        else:
            K = kronecker(*form.derivative(Y)).mid()
            column = K.solve(type(K)(K.nrows(), 1, residual.entries()), nonstop=True)
            H = type(K)(Y.nrows(), Y.ncols(), column.entries())
        change = frobenius(H)
        # A long step would lead to some other solvent than the one that the iteration found.
        allowed = last / 4 if in_doubles and step else size / 4
        if not change <= allowed:
            return None
        Y, last = (Y - H).mid(), change
        if change <= size * arb(2) ** -bits:
            return Y
    return None


def _refine(form: BallForm, Y: arb_mat | acb_mat, bits: int) -> arb_mat | acb_mat | None:
    """Y to `bits` bits, by steps solved in doubles or else in Arb; None if both fail."""
    try:
        with np.errstate(all="ignore"):
            refined = _newton_steps(form, Y, bits, in_doubles=True)
    except (LinAlgError, ValueError):
        refined = None
    if refined is None and Y.nrows() * Y.ncols() <= _FEW_UNKNOWNS:
        return _newton_steps(form, Y, bits, in_doubles=False)
    return refined


def prove(form: QuadraticForm, start: Array) -> Proof | None:
    """A proof that a simple solvent lies near `start`, or None if none was found."""
    if not form.is_real:
        start = start.astype(complex)
    elif np.iscomplexobj(start) and np.abs(start.imag).max() <= 1e-8 * np.abs(start).max():
        return prove(form, start.real) or _prove(form, start, _BITS)
    proof = _prove(form, start, _BITS)
    if proof is None and start.size <= 4:
        return _prove(form, start, 4 * _BITS)
    return proof


def _prove(form: QuadraticForm, start: Array, bits: int) -> Proof | None:
    with precision(bits + _GUARD_BITS):
        balls = BallForm(form, bits + _GUARD_BITS)
        Y = _refine(balls, to_flint(start), bits * 3 // 4)
        if Y is None:
            return None
        Y = _without_noise(form, Y, bits * 3 // 4)
        beta = inverse_bound(*balls.derivative(Y))
        if beta is None:
            return None
        ball = find_contraction(frobenius(balls.residual(Y)), beta, balls.curvature())
        return None if ball is None else Proof(form, Y, ball)


def _without_noise(form: QuadraticForm, Y: arb_mat | acb_mat, bits: int) -> arb_mat | acb_mat:
    """Y with exact zeros where it is zero to `bits` bits, and the structure of `form` keeps it so."""
    noise = frobenius(Y) * arb(2) ** -bits
    large = np.array([abs(y) > noise for y in Y.entries()]).reshape(form.C0.shape)
    cleaned = type(Y)(Y)
    for i, j in np.argwhere(~form.invariant_pattern(large)).tolist():
        cleaned[i, j] = 0
    return cleaned


class Proof:
    """A ball around `center` that holds exactly one solvent Y of `form`."""

    def __init__(self, form: QuadraticForm, center: arb_mat | acb_mat, ball: Contraction) -> None:
        self.form, self.is_real = form, isinstance(center, arb_mat)
        self._center, self._ball = center, ball
        self._best = _BITS, center, ball.radius

    def __reduce__(self) -> tuple[Callable[..., Proof], tuple[QuadraticForm, list[_Parts], bool, fmpq, fmpq]]:
        parts = [(z.real.man_exp(), z.imag.man_exp()) for z in acb_mat(self._center).entries()]
        return _restore, (self.form, parts, self.is_real, dyadic(self._ball.beta), dyadic(self._ball.radius))

    @cached_property
    def _zeros(self) -> Pattern:
        """Entries of Y that are exactly zero: the contraction never leaves an invariant pattern."""
        nonzero = np.array([not y.is_zero() for y in self._center.entries()]).reshape(self.form.C0.shape)
        return ~self.form.invariant_pattern(nonzero)

    def enclosure(self, bits: int, gain: bool) -> acb_mat:
        """Balls around X, or with `gain` around the auxiliary rows of Y."""
        working = max(bits, _BITS) + _GUARD_BITS
        with precision(working):
            known, Y, radius = self._best
            if known < bits:
                Y, radius = self._nearer(BallForm(self.form, working), Y, bits)
                self._best = bits, Y, radius
            rows = [[widened(acb(z), radius, self.is_real) for z in row] for row in Y.tolist()]
            for i, j in np.argwhere(self._zeros).tolist():
                rows[i][j] = acb(0)
            X = acb_mat(rows[self.form.rows :] if gain else rows[: self.form.rows])
            if gain or self.form.N is None:
                return X
            return X * self.form.N.balls(working).inv(nonstop=True)

    def holds(self, Y: arb_mat | acb_mat) -> bool:
        """True if a solvent that is known to lie in the balls Y is proved to be this one.

        Call it inside a `precision` block.
        """
        return self._ball.is_unique_within(frobenius(Y - self._center))

    def _nearer(self, balls: BallForm, Y: arb_mat | acb_mat, bits: int) -> tuple[arb_mat | acb_mat, arb]:
        """A better Y and a bound on its error."""
        refined = _refine(balls, Y, bits)
        if refined is not None:
            error = self._ball.error(frobenius(refined - self._center), frobenius(balls.residual(refined)))
            if error is not None:
                return refined, error
        raise UndecidedError(f"the solvent is too ill-conditioned to be refined to {bits} bits")


def is_hermitian(proof: Proof, equation: RiccatiEquation) -> bool:
    """True if the solvent X of ``care`` or ``dare`` is proved Hermitian. False decides nothing.

    X' solves the equation too, so it is X if it lies, with its gain, where X is the only solvent.
    """
    with precision(_BITS):
        A, B, R = (M.exact.balls(_BITS) for M in (equation.A, equation.B, equation.R))
        X = adjoint(proof.enclosure(_BITS, gain=False))
        top = X if equation.E is None else X * equation.E.exact.balls(_BITS)
        if equation.discrete:
            row = adjoint(B) * X
            weight, right = R + row * B, row * A
        else:
            weight, right = R, adjoint(B) * top
        if equation.S is not None:
            right += equation.S.exact.H.balls(_BITS)
        return proof.holds(acb_mat(top.tolist() + weight.solve(right, nonstop=True).tolist()))


def _restore(form: QuadraticForm, parts: list[_Parts], real: bool, beta: fmpq, radius: fmpq) -> Proof:
    with precision(4 * _BITS + _GUARD_BITS):
        center = acb_mat(*form.C0.shape, [acb(arb(x), arb(y)) for x, y in parts])
        ball = Contraction(arb(radius).upper(), arb(beta).upper(), BallForm(form, _BITS).curvature())
        return Proof(form, center.real if real else center, ball)


class IteratedValue(MatrixValue):
    """The solvent of a proof, or its gain. It is known to any precision, but not as a formula."""

    def __init__(self, proof: Proof, gain: bool = False) -> None:
        self._proof, self._gain = proof, gain
        rows, columns = proof.form.C0.shape
        height = rows - proof.form.rows if gain else proof.form.rows
        self.shape = height, columns

    def balls(self, bits: int) -> acb_mat:
        return self._proof.enclosure(bits, self._gain)

    def exact(self) -> Matrix:
        raise UndecidedError("an iteration gives enclosures only; the solvent functions give exact forms")

    def is_real(self) -> bool:
        """Whether it is known to be real. Otherwise it is rounded and enclosed as a complex matrix."""
        return self._proof.is_real

    def is_zero(self) -> bool:
        entries = self.balls(_BITS).entries()
        if not all(z.contains(0) for z in entries):
            return False
        return all(z.is_zero() for z in entries) or self.exact().is_zero
