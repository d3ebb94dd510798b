"""How far a stable system is from failing, with every figure rounded to its safe side."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from flint import acb, arb, arb_mat, fmpq

from ctrlalg.algebra.numbers.balls import double_below, dyadic, frobenius
from ctrlalg.algebra.numbers.number_text import rational_text, round_down
from ctrlalg.analysis.poles.descriptor import FinitePart
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue, RootBall, ball_of
from ctrlalg.analysis.poles.float_proofs import enclose
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.inequality import Inequality, rational_inequality
from ctrlalg.reading.operands import Operand
from ctrlalg.runtime.precision import precision, rising_precision

_ABOVE_PI = fmpq(4)
_DEPLOYED = ("K", "L", "Ac", "Bc", "Cc", "Dc")
ROUNDING_WARNING = (
    "The proved perturbation radius is below the rounding of the data: the verdict holds for these exact "
    "numbers, but is not proved for others that round to the same floats."
)


@dataclass(frozen=True)
class PoleMargins:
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
        For E^-1 A it grows with the condition of E.
    """

    decay_rate: float | None
    spectral_radius: float
    damping: float | None
    perturbation_radius: float | None
    data_rounding: float
    _exact: dict[str, fmpq | None] = field(repr=False, compare=False)

    @property
    def below_rounding(self) -> bool:
        """Whether the proved perturbation radius is less than the rounding of the data."""
        return self.perturbation_radius is not None and self.perturbation_radius < self.data_rounding

    def __repr__(self) -> str:
        lines = [f"{name}: {text}" for name, text in margin_texts(self).items()]
        if self.below_rounding:
            lines.append(ROUNDING_WARNING)
        return "\n".join(lines)


def margin_texts(margins: PoleMargins) -> dict[str, str]:
    """Each margin that is known, by name, as a short bound such as ``"at least 0.5"``."""
    texts = {}
    for name, x in margins._exact.items():
        if x is None:
            continue
        if name == "spectral radius":
            texts[name] = f"at most {rational_text(_short_above(x), decimal=True)}"
        else:
            texts[name] = f"at least {rational_text(round_down(x, 6), decimal=True)}"
    return texts


@dataclass(frozen=True)
class PoleBounds:
    """The margins of the eigenvalues, as exact numbers."""

    discrete: bool
    decay_rate: fmpq | None
    spectral_radius: fmpq
    damping: fmpq | None

    @staticmethod
    def of(eigenvalues: Sequence[Eigenvalue], discrete: bool) -> PoleBounds:
        poles = [_bound_pole(ball_of(z), discrete) for z in eigenvalues]
        spectral_radius = max((pole.modulus for pole in poles), default=fmpq(0))
        rates = [pole.rate for pole in poles if pole.rate is not None]
        if not poles or not all(rate > 0 for rate in rates):
            return PoleBounds(discrete, None, spectral_radius, None)
        damping = min(_damping_below(pole) for pole in poles)
        return PoleBounds(discrete, None if discrete else min(rates), spectral_radius, damping)

    def margins(self, radius: fmpq | None, system: PoleProblem) -> PoleMargins:
        """These bounds and a perturbation radius as floats, each rounded to its safe side."""

        def below(x: fmpq | None) -> float | None:
            return None if x is None else double_below(x)

        return PoleMargins(
            decay_rate=below(self.decay_rate),
            spectral_radius=0.0 - double_below(-self.spectral_radius),  # Not the negative zero.
            damping=below(self.damping),
            perturbation_radius=below(radius),
            data_rounding=_data_rounding(system, self.spectral_radius, radius is not None),
            _exact={
                "decay rate": self.decay_rate,
                "spectral radius": self.spectral_radius,
                "damping ratio": self.damping,
                "perturbation radius": radius,
            },
        )

    def inequalities(self, slack: fmpq, asked: Sequence[Inequality] = ()) -> list[Inequality]:
        """A region with short numbers that holds the eigenvalues, with a relative `slack`.

        It has a spiral, or in continuous time a disk, only if one was `asked`.
        """
        disk = rational_inequality("disk", 0, self._disk_radius(slack))
        zeta = round_down((self.damping or fmpq(0)) * (1 - slack), 3)
        if self.discrete and zeta and any(part.is_spiral for part in asked):
            return [disk, rational_inequality("discrete_damping", zeta)]
        if self.discrete or self.decay_rate is None:
            return [disk]
        alpha = round_down(self.decay_rate * (1 - slack), 3)
        parts = [rational_inequality("left_of", -alpha), rational_inequality("damping", zeta)]
        has_disk = any(part.kind == "disk" and part.data[0].is_zero for part in asked)
        return [*parts, disk] if has_disk else parts

    def _disk_radius(self, slack: fmpq) -> fmpq:
        gap = 1 - self.spectral_radius
        if 0 < gap < fmpq(1, 2):  # Near the unit circle, it is the gap that needs the digits.
            return 1 - round_down(gap * (1 - slack), 3)
        radius = self.spectral_radius * (1 + slack) if self.spectral_radius else slack
        return -round_down(-radius, 3)


class _Pole(NamedTuple):
    """|z| from above. Of the continuous-time pole, the decay rate from below and the frequency from above.

    For a discrete z that pole is log z, and at z = 0 the rate is None.
    """

    modulus: fmpq
    rate: fmpq | None
    frequency: fmpq


def _bound_pole(known: RootBall, discrete: bool) -> _Pole:
    root = known.root
    # A rate gains relative accuracy only if the root is known exactly, and the rate is not zero.
    refinable = root is not None and (root.modulus_sign() if discrete else root.real_sign())
    for bits in rising_precision("a margin", known.bits + 64):
        ball = known.refined(bits)
        with precision(bits):
            modulus = ball.abs_upper()
            if not discrete:
                rate, frequency = -ball.real, abs(ball.imag).upper()
            elif modulus.is_zero():
                return _Pole(fmpq(0), None, fmpq(0))
            else:
                # A ball that cannot be refined may hold 0, where the logarithm is not finite.
                size = modulus if root is None else abs(ball)
                rate, frequency = -size.log(), abs(ball.arg()).upper()
            if not refinable or rate.rel_accuracy_bits() > 60:
                highest = dyadic(frequency) if frequency.is_finite() else _ABOVE_PI
                return _Pole(dyadic(modulus), dyadic(rate.lower()), highest)
    raise AssertionError("rising_precision ends by raising")


def _damping_below(pole: _Pole) -> fmpq:
    """``rate / |rate + i frequency|`` grows with a positive rate, and falls with the frequency."""
    if pole.rate is None or not pole.frequency:
        return fmpq(1)
    with precision(128):
        zeta = arb(pole.rate) / abs(acb(pole.rate, pole.frequency))
        return dyadic(zeta.lower())


def _short_above(x: fmpq) -> fmpq:
    """A short bound from above. One just under 1 keeps its distance from 1."""
    if 0 < 1 - x < fmpq(1, 10**4):
        return 1 - round_down(1 - x, 3)
    return -round_down(-x, 6)


def _data_rounding(system: PoleProblem, spectral_radius: fmpq, has_radius: bool) -> float:
    """Half a unit in the last place of every entry of the plant. Gains are deployed as they are."""
    data = system.data
    plant = [M for name, M in data.items() if name not in _DEPLOYED]
    epsilon = max(sys.float_info.epsilon, *(M.epsilon for M in plant))
    with precision(64):
        if isinstance(system.similar, FinitePart) and not has_radius:
            # The matrix has no basis of its own, so its eigenvalues stand for its size.
            total = arb(spectral_radius)
        elif system.kind == "descriptor":
            total = _size_of_quotient(system)
        elif system.kind == "feedback":
            A, B, C, Bc, Cc, Dc = (_size(data[name]) for name in ("A", "B", "C", "Bc", "Cc", "Dc"))
            total = (A + B * Cc + Bc * C + 2 * B * Dc * C).max(_size(system.matrix))
        elif "K" in data:
            total = _size(data["A"]) + _size(data["B"]) * _size(data["K"])
            if "L" in data:  # Each of A, BK and LC stands twice in the closed loop.
                total = 2 * (total + _size(data["L"]) * _size(data["C"]))
        else:
            total = _size(system.matrix)
        return float(total * epsilon / 2)


def _size(M: Operand) -> arb:
    if not all(M.shape):
        return arb(0)
    if (enclosed := enclose(M)) is not None and np.abs(enclosed.mid).max() > 1e-100:
        return arb(float(np.linalg.norm(enclosed.mid)))
    return frobenius(M.exact.balls(64))


def _size_of_quotient(system: PoleProblem) -> arb:
    """Skeel's bound: relative errors d in A and E move X = E^-1 A by about d |E^-1| (|A| + |E| |X|).

    It holds entry by entry, so the units of the equations do not change it.
    """
    operands = system.data["A"], system.data["E"], system.matrix
    if not isinstance(system.similar, FinitePart):  # Doubles prove E invertible.
        enclosures = [M.mid for M in map(enclose, operands) if M is not None]
        with suppress(ValueError, np.linalg.LinAlgError), np.errstate(all="ignore"):
            A, E, X = enclosures
            size = float(np.linalg.norm(np.abs(np.linalg.inv(E)) @ (np.abs(A) + np.abs(E) @ np.abs(X))))
            if 1e-100 < size < np.inf:
                return arb(size)
    exact = [M.exact for M in operands]
    moduli = [[[abs(x) for x in row] for row in M.balls(64).tolist()] for M in (*exact, exact[1].inverse())]
    size_A, size_E, size_X, size_inverse = map(arb_mat, moduli)
    return frobenius(size_inverse * (size_A + size_E * size_X))
