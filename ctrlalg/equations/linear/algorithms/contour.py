"""Krein's formula, by a quadrature with a proved error (Djaferis and Mitter, Theorem 7.2).

    X = -1/(4 pi^2) times the double integral of (yI - B)^-1 Q (xI - A)^-1 / g(y, x).

Each contour is a set of small circles, one around each distinct eigenvalue. On a pair of circles
the integral is the constant Laurent coefficient of the integrand times (y - c)(x - d). If that
function is analytic and at most M on the annuli between 1/w and w times the radius, Cauchy's
estimate bounds the error of the N-point trapezoidal rule by M (((1 + q)/(1 - q))^2 - 1), with
q = w^-N. That is at most 8 M q for q <= 1/4.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import combinations, product

from control.exception import ControlArgument
from flint import acb, acb_mat, acb_poly, arb

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import frobenius, widened
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.linear.algorithms.quotient_ring import QuotientInverse
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.runtime.limits import CONTOUR_ORDER, PRECISION
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.runtime.progress import track

Spectrum = list[tuple[Algebraic, int]]


@dataclass(frozen=True)
class _Discs:
    """Discs of radius 2^exponent around the eigenvalues are disjoint, and |g| >= `least` on them."""

    exponent: int
    least: arb


def check_contour(*matrices: Matrix) -> None:
    if not all(M.field.is_numeric for M in matrices):
        raise ControlArgument("method='contour' needs complex numbers, not parameters or a modulus")
    CONTOUR_ORDER.check(max(size for M in matrices for size in M.shape))


class ContourValue(MatrixValue):
    """The solution for a nonsingular table `g`. Its balls come from the integral alone."""

    def __init__(self, g: Matrix, B: Matrix, A: Matrix, Q: Matrix, hermitian: bool = False) -> None:
        self.g, self.B, self.A, self.Q = g, B, A, Q
        self.shape = Q.shape
        self.known_symmetric = hermitian
        self.complex_data = not all(M.is_real for M in (g, B, A, Q))
        self.spectra = B.charpoly().roots(), A.charpoly().roots()
        self._best: tuple[int, acb_mat] | None = None

    def exact(self) -> Matrix:
        return QuotientInverse(self.g, self.B, self.A, self.B.charpoly(), self.A.charpoly()).solve(self.Q)

    def is_real(self) -> bool:
        return not self.complex_data or super().is_real()

    def is_zero(self) -> bool:
        return self.Q.is_zero

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_best": None}

    def balls(self, bits: int) -> acb_mat:
        best = self._best
        if best is None or best[0] < bits:
            best = self._best = bits, self._integral(bits)
        return acb_mat(best[1])

    def _values(self, ys: list[acb], xs: list[acb], bits: int) -> list[acb]:
        """g at every pair of points, by rows."""
        table = self.g.balls(bits).tolist()
        in_y = [acb_poly([acb_poly(row)(x) for row in table]) for x in xs]
        return [polynomial(y) for y in ys for polynomial in in_y]

    def _discs(self) -> _Discs:
        """Shrink the discs from the size of the eigenvalues until they serve."""
        for bits in rising_precision("contours that avoid the zeros of g"):
            with precision(bits):
                centres = [[root.ball(bits) for root, _ in spectrum] for spectrum in self.spectra]
                top = max(_exponent(z.abs_upper()) for side in centres for z in side)
                for exponent in range(top - 2, top - bits, -bits // 16):
                    radius = arb(2) ** exponent
                    ys = [widened(z, radius) for z in centres[0]]
                    xs = [widened(z, radius) for z in centres[1]]
                    if _any_overlap(ys) or _any_overlap(xs):
                        continue
                    least = min(value.abs_lower() for value in self._values(ys, xs, bits))
                    if least > 0:
                        return _Discs(exponent - 1, least)
        raise AssertionError("rising_precision ends by raising")

    def _integral(self, bits: int) -> acb_mat:
        """Choose circles and nodes for about `bits` correct bits. Any choice gives an enclosure."""
        if self.Q.is_zero:
            return acb_mat(*self.shape)
        discs = self._discs()
        order = max(count for spectrum in self.spectra for _, count in spectrum)
        nodes = 8 * order
        # The annuli span 2^(2 width), so the resolvents grow by 2^(4 width (order - 1)) at most.
        with precision(64):
            size = frobenius(self.Q.balls(64)) / discs.least
            slack = max(_exponent(self._bound(discs, 1) / size), 0)
            width = (bits + slack) // (nodes - 4 * (order - 1)) + 2
        working = bits + slack + 2 * order * width + 2 * max(-discs.exponent, 0) + 64
        PRECISION.check(working)
        return self._quadrature(discs, width, nodes, working)

    def _quadrature(self, discs: _Discs, width: int, nodes: int, bits: int) -> acb_mat:
        """An enclosure of X from `nodes` points on circles that are 2^width times smaller than the discs."""
        with precision(64):
            error = _trapezoid_error(self._bound(discs, width), width, nodes)
        with precision(bits):
            radius = arb(2) ** (discs.exponent - width)
            steps = [radius * acb(arb(2 * k) / nodes).exp_pi_i() for k in range(nodes)]
            ys = _nodes(self.spectra[0], steps, bits)
            xs = _nodes(self.spectra[1], steps, bits)
            left = _resolvents(self.B.balls(bits), ys, steps)
            right = _resolvents(self.A.balls(bits), xs, steps)
            weights = acb_mat(len(ys), len(xs), [1 / value for value in self._values(ys, xs, bits)])
            # Each row holds, for one y, the entries of the sum over all x.
            inner = weights * acb_mat([R.entries() for R in right])
            Q, n = self.Q.balls(bits), self.shape[1]
            total = acb_mat(*self.shape)
            for L, row in track(zip(left, inner.tolist()), len(left), "contour integral"):
                total += L * Q * acb_mat(n, n, row)
            return acb_mat(*self.shape, [widened(z / nodes**2, error) for z in total.entries()])

    def _bound(self, discs: _Discs, width: int) -> arb:
        """The sum of M over all pairs of circles."""
        outer = arb(2) ** discs.exponent
        inner = outer / arb(4) ** width
        bound = frobenius(self.Q.balls(64)) / discs.least
        for M, spectrum in zip((self.B, self.A), self.spectra):
            bound *= _resolvent_bound(M, spectrum, inner, outer)
        return bound.upper()


def _trapezoid_error(bound: arb, width: int, nodes: int) -> arb:
    """8 M q, for M = `bound` and w = 2^width. It needs ``width * nodes >= 2``."""
    return 8 * bound * arb(2) ** (-width * nodes)


def _resolvent_bound(M: Matrix, spectrum: Spectrum, inner: arb, outer: arb) -> arb:
    """The sum over the eigenvalues c of a bound on ``|(z - c) (zI - M)^-1|`` for inner <= |z - c| <= outer.

    The 2-norm of a resolvent is at most ``|zI - M|^(n-1) / |det(zI - M)|``, since the
    determinant is the product of the singular values.
    """
    shifted_norm = 2 * frobenius(M.balls(64)) + outer  # No eigenvalue exceeds the norm.
    total = arb(0)
    for root, count in spectrum:
        term = shifted_norm ** (M.shape[0] - 1) / inner ** (count - 1)
        for other, power in spectrum:
            if other != root:
                term /= _clearance(root, other, outer) ** power
        total += term
    return total


def _clearance(centre: Algebraic, other: Algebraic, radius: arb) -> arb:
    """A lower bound on the distance from a disc to the centre of another, disjoint one of that radius."""
    for bits in rising_precision("the distance of two eigenvalues"):
        with precision(bits):
            distance = (centre.ball(bits) - other.ball(bits)).abs_lower()
            if distance > 2 * radius:
                break
    return distance - radius


def _any_overlap(discs: list[acb]) -> bool:
    return any(a.overlaps(b) for a, b in combinations(discs, 2))


def _nodes(spectrum: Spectrum, steps: list[acb], bits: int) -> list[acb]:
    """The points of all circles. The true eigenvalues are the centres; balls cover not knowing them."""
    return [root.ball(bits) + step for root, _ in spectrum for step in steps]


def _resolvents(M: acb_mat, points: list[acb], steps: list[acb]) -> list[acb_mat]:
    """(zI - M)^-1 (z - c) at each node z, where `steps` are the z - c of one circle."""
    n = M.nrows()
    identity = acb_mat(n, n, [int(i == j) for i, j in product(range(n), repeat=2)])
    return [
        (identity * z - M).solve(identity * steps[k % len(steps)], nonstop=True)
        for k, z in enumerate(track(points, len(points), "resolvents"))
    ]


def _exponent(x: arb) -> int:
    """About the binary logarithm of the upper end of a ball; 0 for zero."""
    mantissa, exponent = x.upper().man_exp()
    return int(exponent) + mantissa.bit_length()
