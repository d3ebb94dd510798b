"""How far a stable system is from failing, with every figure rounded to its safe side."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from flint import acb, arb, fmpq

from ctrlalg.algebra.balls import dyadic, nearest_double
from ctrlalg.algebra.number_text import rational_text, round_down
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue
from ctrlalg.analysis.poles.in_doubles import enclose
from ctrlalg.analysis.poles.system import System
from ctrlalg.analysis.regions.inequality import Inequality, rational_inequality
from ctrlalg.reading.operands import Operand
from ctrlalg.runtime.precision import precision, rising_precision

ROUNDING_WARNING = (
    "The proved perturbation radius is below the rounding of the data: the verdict holds for these exact "
    "numbers, but is not proved for others that round to the same floats."
)


@dataclass(frozen=True)
class Margins:
    """Proved bounds for a system whose eigenvalues are all inside the region.

    Attributes
    ----------
    decay_rate : float or None
        Every eigenvalue has Re z <= -decay_rate. None in discrete time, or unless all have Re z < 0.
    spectral_radius : float
        Every eigenvalue has ``|z| <= spectral_radius``.
    damping : float or None
        Every damping ratio is at least this. In discrete time it is that of log z. None unless all modes
        decay.
    perturbation_radius : float or None
        The verdict holds for every real or complex A + D with ``|D| <= perturbation_radius`` in the
        2-norm. A is the matrix, the closed loop, the companion matrix or E^-1 A. None for a singular E,
        and for several hundred states.
    data_rounding : float
        The 2-norm by which rounding the data to its floating-point format can move A, roughly.
    """

    decay_rate: float | None
    spectral_radius: float
    damping: float | None
    perturbation_radius: float | None
    data_rounding: float
    _exact: tuple[fmpq | None, ...] = field(repr=False, compare=False)

    @property
    def below_rounding(self) -> bool:
        """Whether the proved perturbation radius is less than the rounding of the data."""
        return self.perturbation_radius is not None and self.perturbation_radius < self.data_rounding

    def _rows(self) -> list[tuple[str, str]]:
        names = ("decay rate", "spectral radius", "damping ratio", "perturbation radius")
        return [
            (name, f"at {'least' if sign > 0 else 'most'} {rational_text(_shown(x, sign), True)}")
            for name, sign, x in zip(names, (1, -1, 1, 1), self._exact)
            if x is not None
        ]

    def __repr__(self) -> str:
        lines = [f"{name}: {text}" for name, text in self._rows()]
        return "\n".join(lines + [ROUNDING_WARNING] * self.below_rounding)


@dataclass(frozen=True)
class Bounds:
    """The margins of the eigenvalues, as exact numbers."""

    discrete: bool
    decay_rate: fmpq | None
    spectral_radius: fmpq
    damping: fmpq | None

    @staticmethod
    def of(eigenvalues: Sequence[Eigenvalue], discrete: bool) -> Bounds:
        rates, moduli, dampings = [], [fmpq(0)], [fmpq(1)]
        for z in eigenvalues:
            modulus, rate, frequency = _measures(z, discrete)
            moduli.append(modulus)
            if rate is not None:
                rates.append(rate)
                with precision(128):
                    zeta = arb(rate) / abs(acb(rate, frequency)) if frequency and rate > 0 else arb(1)
                    dampings.append(dyadic(zeta.lower()))
        decays = bool(eigenvalues) and all(rate > 0 for rate in rates)
        decay = min(rates) if decays and not discrete else None
        return Bounds(discrete, decay, max(moduli), min(dampings) if decays else None)

    def margins(self, radius: fmpq | None, subject: System) -> Margins:
        decay, damping, radius_below = (
            None if x is None else _float_below(x) for x in (self.decay_rate, self.damping, radius)
        )
        exact = self.decay_rate, self.spectral_radius, self.damping, radius
        modulus = 0.0 - _float_below(-self.spectral_radius)
        return Margins(decay, modulus, damping, radius_below, _rounding(subject), exact)

    def parts(self, slack: fmpq) -> list[Inequality]:
        """A region with short numbers that holds the eigenvalues, with a relative `slack`."""
        if self.discrete or self.decay_rate is None:
            gap = 1 - self.spectral_radius
            if 0 < gap < fmpq(1, 2):
                return [rational_inequality("disk", 0, 1 - round_down(gap * (1 - slack), 3))]
            return [
                rational_inequality("disk", 0, -round_down(-self.spectral_radius * (1 + slack) or -slack, 3))
            ]
        alpha, zeta = (round_down(x * (1 - slack), 3) for x in (self.decay_rate, self.damping or fmpq(0)))
        return [rational_inequality("left_of", -alpha), rational_inequality("damping", zeta)]


def _measures(z: Eigenvalue, discrete: bool) -> tuple[fmpq, fmpq | None, fmpq]:
    """|z| from above, and of the continuous-time pole the decay rate from below and the frequency from above.

    The rate is None for a discrete pole at 0.
    """
    root = z._root
    neutral = root is None or not (root.modulus_sign() if discrete else root.real_sign())
    for bits in rising_precision("a margin", z._bits + 64):
        ball = z._ball(bits)
        with precision(bits):
            modulus = ball.abs_upper()
            if discrete and modulus.is_zero():
                return fmpq(0), None, fmpq(0)
            rate = -(modulus if root is None else abs(ball)).log() if discrete else -ball.real
            frequency = abs(ball.arg() if discrete else ball.imag).upper()
            if neutral or rate.rel_accuracy_bits() > 60:
                return (
                    dyadic(modulus),
                    dyadic(rate.lower()),
                    dyadic(frequency) if frequency.is_finite() else fmpq(4),
                )
    raise AssertionError("rising_precision ends by raising")


def _shown(x: fmpq, sign: int) -> fmpq:
    """A short bound from below, or from above if `sign` is -1. One just under 1 keeps its distance from 1."""
    if sign < 0 and 0 < 1 - x < fmpq(1, 10**4):
        return 1 - round_down(1 - x, 3)
    return sign * round_down(sign * x, 6)


def _float_below(x: fmpq) -> float:
    if abs(x) > fmpq(*sys.float_info.max.as_integer_ratio()):
        return sys.float_info.max if x > 0 else -math.inf
    value = nearest_double(x)
    return value if fmpq(*value.as_integer_ratio()) <= x else math.nextafter(value, -math.inf)


def _rounding(subject: System) -> float:
    """Half a unit in the last place of every entry of the plant. Gains are deployed as they are."""

    def size(M: Operand) -> arb:
        if M.shape[0] and (enclosed := enclose(M)) is not None and np.abs(enclosed.mid).max() > 1e-100:
            return arb(float(np.linalg.norm(enclosed.mid)))
        return sum((abs(z).upper() ** 2 for z in M.exact.balls(64).entries()), arb(0)).sqrt()

    data = subject.data
    epsilon = max(sys.float_info.epsilon, *(M.epsilon for name, M in data.items() if name not in "KL"))
    with precision(64):
        if "K" not in data:
            return float(size(subject.matrix) * epsilon / 2)
        total = size(data["A"]) + size(data["B"]) * size(data["K"])
        return float(
            (total + size(data["L"]) * size(data["C"])) * epsilon if "L" in data else total * epsilon / 2
        )
