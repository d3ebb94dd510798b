"""One loop with a dead time, ``L = exp(-sT) N / M``, and whether it is stable when it is closed.

Its poles are the infinitely many roots of ``M + N exp(-sT)``. With a delay of k samples they are the roots
of ``z^k M + N``.

**Theorem** (Cooke, van den Driessche; Walton, Marshall). A delay only turns L, so ``|L| = 1`` at the same
crossovers for every delay. As the lag at a crossover grows, a pair of poles crosses the boundary there each
time that L passes -1. They become unstable if ``|L|`` falls at that crossover, and stable if it rises.

So the unstable poles are counted for a rational loop in which an all-pass filter stands for the delay.
Then the crossings are added that turn the lag of the filter into that of the delay.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import count as integers_from
from typing import NamedTuple

from flint import acb, arb, fmpq, fmpz_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly, cayley
from ctrlalg.algebra.roots.positive import PositiveRoot
from ctrlalg.analysis.margins.crossings import AxisLoop, at, coprime, on_axis, positive_roots
from ctrlalg.analysis.poles.location import Counts, count
from ctrlalg.analysis.regions.region import inequalities_of, read_region
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.polynomials import companion
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import DELAY_SAMPLES
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.systems.models import Ratio

_MINUS_S = fmpz_poly([0, -1])


class Verdict(NamedTuple):
    """Whether the closed loop is stable, and if not, the `reason` in words.

    `mirrored` is a factor of the characteristic function, if it has one whose roots are symmetric about the
    boundary. It proves "not stable" where a pole on the boundary would make counting impossible.
    """

    stable: bool
    reason: str = ""
    mirrored: Poly | None = None


@dataclass(frozen=True, eq=False)
class DelayedLoop:
    """A proper, rational `ratio` in s or z, and a positive `delay` in units of time.

    The denominator of the ratio holds every mode, hidden or not. `dt` is None in continuous time.
    """

    ratio: Ratio
    delay: fmpq
    dt: fmpq | None

    @property
    def samples(self) -> int:
        """The delay of a sampled loop, in samples."""
        assert self.dt is not None
        return int((self.delay / self.dt).floor())

    @cached_property
    def fraction(self) -> tuple[fmpz_poly, fmpz_poly]:
        """N and M without hidden modes. A sampled loop is written in s, with ``z = (1 + s) / (1 - s)``."""
        top, bottom = self.ratio
        if self.dt is not None:
            top, bottom = cayley(top, bottom.degree), cayley(bottom, bottom.degree)
        return coprime(top.to_flint(), bottom.to_flint())

    @cached_property
    def on_axis(self) -> AxisLoop:
        """The loop without its delay."""
        return on_axis(*self.fraction)

    def lag_of_delay(self, t: arb) -> arb:
        """Return the lag of the delay at a point of the axis, in radians."""
        return self.delay * t if self.dt is None else 2 * self.samples * t.atan()

    def direction(self, t: arb, lag: arb) -> acb:
        """Return a positive multiple of ``N / M`` at a point of the axis, turned back by a lag."""
        x = t * t
        return acb(at(self.on_axis.real, x), t * at(self.on_axis.imag, x)) * acb(0, -lag).exp()

    @cached_property
    def verdict(self) -> Verdict:
        """Stable means exponentially stable: in continuous time, the poles stay away from the axis."""
        if self.dt is None:
            N, M = self.on_axis.at_infinity
            if abs(N) >= abs(M):  # The real parts of a chain of poles tend to log |N / M| / T.
                return Verdict(False, "|L| is 1 or more at high frequency, so any delay destabilizes it")
            if self.ratio.numerator[0] + self.ratio.denominator[0] == 0:
                return Verdict(False, "the closed loop has a pole at 0")
        mirrored = self._mirrored_factor()
        if mirrored.degree() > 0:
            reason = "the closed loop has a pole on the boundary or outside"
            return Verdict(False, reason, Poly(QQ, (mirrored // mirrored.content()).coeffs()))
        hidden = self.ratio.numerator.gcd(self.ratio.denominator)
        unstable = _count_roots(hidden, discrete=self.dt is not None).outside + self._visible_unstable_poles()
        if unstable:
            return Verdict(False, f"the closed loop has {unstable} unstable pole{'s' * (unstable > 1)}")
        return Verdict(True)

    def _mirrored_factor(self) -> fmpz_poly:
        """Return a factor that holds every pole on the boundary, other than s = 0.

        In continuous time such a pole is hidden. Otherwise it would be at a crossover w, which is algebraic,
        and ``exp(-iwT) = -M / N`` would be algebraic too, against Lindemann's theorem.
        """
        top, bottom = (p.to_flint() for p in self.ratio)
        if self.dt is None:
            hidden = top.gcd(bottom).numer()
            return hidden.gcd(hidden(_MINUS_S))
        DELAY_SAMPLES.check(self.samples)
        characteristic = (bottom.left_shift(self.samples) + top).numer()
        return characteristic.gcd(fmpz_poly(characteristic.coeffs()[::-1]))

    def _visible_unstable_poles(self) -> int:
        """Count by the theorem above. No pole is on the boundary."""
        # At the Nyquist frequency the filter must have the sign of the delay.
        order = 2 if self.dt is not None and self.samples % 2 == 0 else 1
        time_constant, unstable = self._count_with_filter(order)
        for root, falls in _crossovers_with_a_slope(self.on_axis.excess):
            pairs = self._passes_of_minus_one(root, order, time_constant)
            unstable += 2 * pairs if falls else -2 * pairs
        if self.dt is not None and self.on_axis.excess.leading_coefficient() > 0:
            # |L| > 1 up to the Nyquist frequency, where each sample is half a turn around -1.
            unstable += self.samples - order
        return unstable

    def _count_with_filter(self, order: int) -> tuple[int, int]:
        """Return an a, and the number of unstable poles with ``((1 - as) / (1 + as))^order`` for the delay.

        Only finitely many a turn a crossover to -1 exactly. The first other one is taken.
        """
        N, M = self.fraction
        for a in integers_from(1):
            characteristic = M * fmpz_poly([1, a]) ** order + N * fmpz_poly([1, -a]) ** order
            counts = _count_roots(Poly(QQ, characteristic.coeffs()), discrete=False)
            if not counts.on_boundary:
                break
        return a, counts.outside

    def _passes_of_minus_one(self, crossover: PositiveRoot, order: int, time_constant: int) -> int:
        """Count how often L passes -1 clockwise, as its lag goes from that of the filter to the delay's."""
        for bits in rising_precision("on which side of -1 the delayed loop passes", 64):
            x = crossover.ball(bits)
            with precision(2 * bits):
                t = x.sqrt()
                lag_of_filter = 2 * order * (time_constant * t).atan()
                lag_to_minus_one = arb.pi() + self.direction(t, lag_of_filter).arg()
                turns = (self.lag_of_delay(t) - lag_of_filter - lag_to_minus_one) / (2 * arb.pi())
                passes = turns.ceil().unique_fmpz()
            if passes is not None:
                return int(passes)
        raise AssertionError("rising_precision ends by raising")


def _crossovers_with_a_slope(excess: fmpz_poly) -> list[tuple[PositiveRoot, bool]]:
    """Return each point at which ``|L|`` passes through 1, and whether it falls there.

    Where it only touches 1, at a root of even multiplicity, poles touch the boundary and go back.
    """
    changes_sign = fmpz_poly([1])
    for factor, multiplicity in excess.factor_squarefree()[1]:
        if multiplicity % 2:
            changes_sign *= factor
    is_above_one = next(c for c in excess.coeffs() if c) > 0  # Just beyond x = 0.
    crossovers = []
    for root in positive_roots(changes_sign):
        crossovers.append((root, is_above_one))
        is_above_one = not is_above_one
    return crossovers


def _count_roots(p: Poly, discrete: bool) -> Counts:
    if p.degree < 1:
        return Counts(0, 0, 0)
    return count(Exact(companion(p)), inequalities_of(read_region(None, discrete)))
