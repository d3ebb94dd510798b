"""Rising precision: doubles first, then digits on BLAS, then Arb, until a refinement delivers its proof."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, Protocol, Self, TypeVar

import numpy as np
from flint import arb

from ctrlalg.equations.certified.refinement import Refinement, Targets
from ctrlalg.numerics.approximate.digit_precision import DigitPrecision
from ctrlalg.numerics.approximate.double_precision import DoublePrecision
from ctrlalg.numerics.approximate.interface import Approximator
from ctrlalg.numerics.approximate.multiprecision import Multiprecision
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Breakdown, binary_exponent
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure, deciding_radius
from ctrlalg.reading.operands import Equation
from ctrlalg.runtime.blas_threads import serial_scipy
from ctrlalg.runtime.heap import expect_matrices
from ctrlalg.runtime.limits import MULTIPRECISION_ORDER, PRECISION
from ctrlalg.runtime.precision import precision

DOUBLE_BITS = 53
# Up to this order Arb's products are quicker than the many NumPy calls of a product of digits.
_LARGEST_IN_ARB = 16
# Beyond doubles, the solver on digits is quicker than Arb from this order on, and up to these bits.
_SMALLEST_IN_DIGITS = 32
_MOST_BITS_IN_DIGITS = 512
_FIRST_BITS = 128
# A step gains about the precision of the solver; past this many steps a finer solver is quicker.
_MOST_STEPS = 40


Refined = TypeVar("Refined", bound=Refinement, covariant=True)


class BalancedEquation(Protocol[Refined]):
    """An equation that is scaled for floating point, and can be refined with solvers of any precision."""

    @property
    def equation(self) -> Equation: ...

    @property
    def size(self) -> int: ...

    def refinements(self, approximator: Approximator) -> Iterator[Refined]:
        """Yield a refinement for each promising start. May raise `Breakdown`."""


@contextmanager
def proof_context() -> Iterator[None]:
    """Hold FLINT's lock and a precision for bounds; the code checks for overflow by itself."""
    with precision(96), serial_scipy(), np.errstate(all="ignore"):
        yield


def approximator_for(size: int, bits: int) -> Approximator:
    """Choose the floating-point arithmetic of `bits` bits, and the kind of enclosure that goes with it."""
    if bits > DOUBLE_BITS:
        MULTIPRECISION_ORDER.check(size)
        on_digits = size >= _SMALLEST_IN_DIGITS and bits <= _MOST_BITS_IN_DIGITS
        return DigitPrecision(bits) if on_digits else Multiprecision(bits)
    return DoublePrecision(ArbEnclosure if size <= _LARGEST_IN_ARB else DigitEnclosure)


def _next_approximator(size: int, last: Approximator | None, ceiling: int) -> Approximator:
    """Return the arithmetic to try after `last`, or raise `Breakdown` if it has more than `ceiling` bits."""
    bits = DOUBLE_BITS if last is None else max(2 * last.bits, _FIRST_BITS)
    if isinstance(last, DigitPrecision) and bits > min(ceiling, _MOST_BITS_IN_DIGITS):
        # Arb starts low again: it also serves Jordan blocks anywhere, and has an exponent for each entry.
        return Multiprecision(_FIRST_BITS)
    if bits > ceiling:
        raise Breakdown(f"no proof with solvers of up to {ceiling} bits")
    if isinstance(last, Multiprecision):
        return Multiprecision(bits)  # Digits have failed already, or do not suit this size.
    return approximator_for(size, bits)


def _for_rounding(estimates: list[ScaledEnclosure]) -> Targets:
    return [deciding_radius(M) for M in estimates]


class RisingPrecision(Generic[Refined]):
    """Proved enclosures of the solution of one equation, which get smaller on demand.

    It refines one first guess with one arithmetic. When that breaks down it takes the next guess, and when
    there is none, an arithmetic with more bits.

    Use it inside `proof_context`. A pickled copy keeps only the equation, and proves it again.
    """

    def __init__(self, balanced: BalancedEquation[Refined]) -> None:
        expect_matrices(balanced.size)
        self.balanced = balanced
        self._refinement: Refined | None = None
        self._proved: Refined | None = None
        self._approximator: Approximator | None = None
        self._candidates: Iterator[Refined] = iter(())
        self._latest: list[ScaledEnclosure] | None = None

    def __reduce__(self) -> tuple[type[Self], tuple[BalancedEquation[Refined]]]:
        return type(self), (self.balanced,)

    def prove(self, ceiling: int, aim: Callable[[list[ScaledEnclosure]], Targets] = _for_rounding) -> bool:
        """Try solvers of up to `ceiling` bits, going on from the last call.

        `aim` picks the radii, given estimates of the matrices; by default those that decide the rounding.
        """
        try:
            self._improve(aim, ceiling)
        except Breakdown:
            return False
        return True

    def latest(self) -> list[ScaledEnclosure]:
        """Return the last enclosures. This and `narrow` are for equations that have been proved once."""
        return self._latest or self._improve(_for_rounding, PRECISION.value)

    @property
    def proved(self) -> Refined:
        """The refinement that gave the last enclosures."""
        self.latest()
        if self._proved is None:
            raise RuntimeError("there are enclosures without a proof")
        return self._proved

    def narrow(self, index: int, radius: arb, bits: int = 0) -> ScaledEnclosure:
        """Return an enclosure of matrix number `index` with about this radius, from data of `bits` bits."""
        present = self.latest()[index]
        if present.radius <= radius and not bits:
            return present
        missing_bits = 0
        if not present.radius.is_zero():
            missing_bits = binary_exponent(present.radius) - binary_exponent(radius)
        takes_too_many_steps = missing_bits > _MOST_STEPS * self.proved.approximator.bits
        if self.balanced.size <= _LARGEST_IN_ARB and takes_too_many_steps:
            self._switch_solver(approximator_for(self.balanced.size, missing_bits // 8))

        def aim(estimates: list[ScaledEnclosure]) -> Targets:
            return [radius if k == index else None for k in range(len(estimates))]

        return self._improve(aim, PRECISION.value, bits)[index]

    def _switch_solver(self, approximator: Approximator) -> None:
        candidates = self.balanced.refinements(approximator)
        self._refinement, self._approximator, self._candidates = None, approximator, candidates

    def _improve(
        self, aim: Callable[[list[ScaledEnclosure]], Targets], ceiling: int, least_bits: int = 0
    ) -> list[ScaledEnclosure]:
        """Refine to the radii that `aim` picks. On a breakdown try the next start, then more bits."""
        while True:
            try:
                self._refinement = self._refinement or next(self._candidates, None)
                if self._refinement is not None:
                    found = self._refinement.improve(aim(self._refinement.estimates()), least_bits)
                    self._proved, self._latest = self._refinement, found
                    return found
            except Breakdown:
                self._refinement = None
                continue
            self._switch_solver(_next_approximator(self.balanced.size, self._approximator, ceiling))
