"""Iterative refinement on rigorous residuals: the loop that the linear and Riccati solvers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import count

from flint import arb

from ctrlalg.numerics.approximate.interface import Approximator
from ctrlalg.numerics.enclosures.interface import Breakdown, binary_exponent
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.runtime.limits import PRECISION
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track

# The places of X and K in every list of enclosures or targets. A linear equation has only X.
SOLUTION, GAIN = 0, 1

# The radius that is wanted for each matrix, or None.
Targets = Sequence[arb | None]

# A step that divides the error by the first factor needs no remedy. One that misses the second is poor.
_GOOD_GAIN, _LEAST_GAIN = 4096, 8
_MOST_POOR_STEPS = 2


class Refinement(ABC):
    """Approximations of X, or of X and K, that `improve` corrects with the arithmetic of `approximator`.

    The residuals are kept as enclosures of `bits` bits. A correction changes them by a small
    product that needs few bits, so later steps cost less than the first. Each change replaces the
    whole state at once, so an interrupt leaves it valid.
    """

    approximator: Approximator
    bits = 0

    @abstractmethod
    def estimates(self) -> list[ScaledEnclosure]:
        """Return the present approximations, whose radii mean nothing."""

    @abstractmethod
    def _bits_for(self, targets: Targets) -> int:
        """Guess how long the residuals must be for radii of `targets`."""

    @abstractmethod
    def _restart(self, bits: int) -> None:
        """Compute the residuals of the present approximations anew."""

    @abstractmethod
    def _excess(self, targets: Targets, noise_only: bool = False) -> arb:
        """Guess the largest ratio of a provable radius to its target. At 1 or less, a proof is tried.

        With `noise_only`, guess what it would be if the midpoints of the residuals were zero.
        """

    @abstractmethod
    def _prove(self) -> list[ScaledEnclosure] | None:
        """Return enclosures of the true matrices, or None if the theorem does not apply yet."""

    @abstractmethod
    def _step(self) -> None:
        """Correct the approximations and update the residuals."""

    def _refactor(self) -> bool:
        """Try to replace the approximate inverse with a better one."""
        return False

    def improve(self, targets: Targets, least_bits: int = 0) -> list[ScaledEnclosure]:
        """Correct the approximations until they are proved to lie within about `targets` of the solution.

        A target of None asks for no particular radius. If a step gains too little, this tries longer
        residuals and then a new approximate inverse. It raises `Breakdown` if neither helps.
        """
        planned_bits = max(self.bits, least_bits, self._bits_for(targets))
        bits = planned_bits
        poor_steps = 0
        for _ in track(count(), None, "refinement steps"):
            PRECISION.check(bits)
            with precision(bits):
                if bits > self.bits:
                    self._restart(bits)
                before = self._excess(targets)
                if before <= 1 and (proved := self._prove()):
                    return proved
                self._step()
                after = self._excess(targets)

                went_well = before > 1 and (_GOOD_GAIN * after < before or after <= 1)
                if went_well:
                    continue
                noise = self._excess(targets, noise_only=True)
                if not _LEAST_GAIN * noise < after:
                    # The radii of the residuals hide what is left to correct.
                    bits += max(32, binary_exponent(after) + 16, bits - planned_bits)
                    if bits > 2 * planned_bits + 16 * self.approximator.bits:
                        break
                elif self._refactor():
                    bits = planned_bits = max(bits, self._bits_for(targets))
                elif before <= 1 or not _LEAST_GAIN * after < before:
                    poor_steps += 1
                    if poor_steps > _MOST_POOR_STEPS:
                        break
        raise Breakdown(f"refinement does not converge at {self.approximator.bits} bits")


def correction_bits(condition: arb | int, bits: int = 53) -> int:
    """Return how many bits to keep of a correction that was computed with `bits` bits.

    Two digits of a `DigitEnclosure` hold nearly all that is right in doubles. But cutting off the
    rest leaves a residual that grows with the condition number.
    """
    if bits > 53:
        return bits
    return 44 if condition < 2**28 else 66


def remaining_bits(bits: int, whole: arb, part: arb) -> int:
    """Return how many bits of a small term `part` matter, in a sum of size `whole` that has `bits` bits."""
    if whole.is_zero():
        return bits
    return bits - max(0, binary_exponent(whole) - binary_exponent(part))
