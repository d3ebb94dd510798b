"""The Riccati equation around an approximation, and the theorem that encloses its solution.

Take any Hermitian X~ and any K~. With ``F = A - B K~``, the difference ``Y = X - X~`` solves ::

    L(Y) + N - (W + B'Y M)' H(Y)^-1 (W + B'Y M) = 0,    and    K - K~ = H(Y)^-1 (W + B'Y M),

    continuous:  L(Y) = F'Y E + E'Y F,   M = E,   H(Y) = H = R,
    discrete:    L(Y) = F'Y F - E'Y E,   M = F,   H(Y) = H + B'Y B,   H = R + B'X~ B,

    N = L(X~) + Q - S K~ - K~'S' + K~'R K~,    W = B'X~ M + S' - R K~.

This is a Riccati equation again, with the data F, B, N, H and W'. N and W need no inverse.

**Theorem** (of Newton-Kantorovich type). Let a Lyapunov function give ``|L^-1| <= k``, and suppose that on
the ball ``|Y| <= r`` of Hermitian matrices ``|H(Y)^-1| <= h`` and ``|W + B'Y M| <= w``. If ::

    k (|N| + h w^2) <= r,

then the equation, as ``Y = L^-1(...)``, maps the ball into itself, and Brouwer's theorem gives a
solution in it, with ``|K - K~| <= h w``. Its closed loop is within ``|B| h w`` of F. If the Lyapunov function
holds that far, the closed loop is stable (or anti-stable), and only one solution has that property.

For quadratic equations without symmetry or stability, see `contraction`.
"""

from __future__ import annotations

from typing import NamedTuple

from flint import arb

from ctrlalg.numerics.enclosures.interface import Enclosure
from ctrlalg.numerics.theorems.lyapunov import LyapunovFunction


class Centered(NamedTuple):
    """Balls around X~ and K~, and around the matrices F, N, W and H that belong to them.

    None stands for the identity as E, and for zero as X, K or W.
    """

    discrete: bool
    B: Enclosure
    E: Enclosure | None
    X: Enclosure | None
    K: Enclosure | None
    F: Enclosure
    N: Enclosure
    W: Enclosure | None
    H: Enclosure

    @classmethod
    def at_origin(
        cls,
        discrete: bool,
        A: Enclosure,
        B: Enclosure,
        Q: Enclosure,
        R: Enclosure,
        S: Enclosure | None,
        E: Enclosure | None,
    ) -> Centered:
        """Return the center X~ = 0, K~ = 0, where F = A, N = Q, W = S' and H = R."""
        return cls(discrete, B, E, X=None, K=None, F=A, N=Q, W=None if S is None else S.H, H=R)

    def move_gain(self, change: Enclosure, bits: int, square_bits: int) -> Centered:
        """Add `change` to K~. The change of N is of second order, so it takes `square_bits`."""
        HD = self.H.times(change, bits)
        W = -HD if self.W is None else self.W - HD
        # N changes by D'H D - D'W - W'D, which is minus the Hermitian part of D'(W + W_new).
        both = W if self.W is None else self.W + W
        half = change.H.times(both, square_bits).scaled(-1)
        return self._replace(
            K=change if self.K is None else self.K + change,
            F=self.F - self.B.times(change, bits),
            N=self.N - (half + half.H),
            W=W,
        )

    def move_solution(self, change: Enclosure, bits: int) -> Centered:
        """Add the Hermitian `change` to X~."""
        DE = change if self.E is None else change.times(self.E, bits)
        H = self.H
        if self.discrete:
            DM = change.times(self.F, bits)
            image = self.F.H.times(DM, bits, hermitian=True)
            image -= DE if self.E is None else self.E.H.times(DE, bits, hermitian=True)
            H = H + self.B.H.times(change.times(self.B, bits), bits)
        else:
            DM = DE
            half = self.F.H.times(DE, bits)
            image = half + half.H
        cross = self.B.H.times(DM, bits)
        X = change if self.X is None else self.X + change
        W = cross if self.W is None else self.W + cross
        return self._replace(X=X, N=self.N + image, W=W, H=H)

    def M_norm(self) -> arb:
        """Return an upper bound of the norm of M."""
        if self.discrete:
            return self.F.norm()
        return arb(1) if self.E is None else self.E.norm()


class Linearization(NamedTuple):
    """A Lyapunov function for a closed loop F0 near F, and ``|H0^-1| <= inverse_norm`` for an H0 near H."""

    F: Enclosure
    lyapunov: LyapunovFunction
    H: Enclosure
    inverse_norm: arb


class Radii(NamedTuple):
    """Bounds of ``|X - X~|``, of ``|K - K~|``, and of the distance of the closed loop from F0."""

    solution: arb
    gain: arb
    drift: arb


class ProvedLoop(NamedTuple):
    """The true closed loop lies within ``|B| radii.gain`` of ``center.F``."""

    center: Centered
    radii: Radii
    lyapunov: LyapunovFunction

    def tolerates(self, gain_error: arb) -> bool:
        """Whether every gain within `gain_error` of the true one leaves the poles on the same side."""
        return self.lyapunov.inverse_bound(self.radii.drift + self.center.B.norm() * gain_error) is not None


def enclose(center: Centered, W_norm: arb, near: Linearization) -> Radii | None:
    """Apply the theorem; return None if one of its conditions is not proved."""
    b = center.B.norm()
    drift = (center.F - near.F).norm()
    k = near.lyapunov.inverse_bound(drift)
    if k is None:
        return None
    # Any radius may be tried. This one leaves room for h w^2 to grow over the ball.
    r = (2 * k * (center.N.norm() + 4 * near.inverse_norm * W_norm**2)).upper()
    h = near.inverse_norm
    if center.discrete:
        # H(Y) is within this distance of H0, so the Neumann series bounds its inverse.
        rest = 1 - h * ((center.H - near.H).norm() + b * b * r)
        if not rest > 0:
            return None
        h = h / rest
    w = W_norm + b * r * center.M_norm()
    gain = (h * w).upper()
    drift = (drift + b * gain).upper()
    if k * (center.N.norm() + h * w * w) <= r and near.lyapunov.inverse_bound(drift) is not None:
        return Radii(r, gain, drift)
    return None
