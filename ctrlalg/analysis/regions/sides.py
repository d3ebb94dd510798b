"""On which side of a region's boundary an algebraic number lies."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb

from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.analysis.regions.boundary import boundary_point
from ctrlalg.analysis.regions.inequality import Curve
from ctrlalg.analysis.regions.spiral import Spiral
from ctrlalg.runtime.precision import precision, rising_precision

# A ball that still meets the boundary at this precision is tested for lying on it.
_BOUNDARY_TEST_BITS = 256


def side_of(root: Algebraic, forms: Sequence[Curve]) -> int:
    """1 if all forms are positive at the root (inside), -1 if one is negative (outside), otherwise 0."""
    return side_and_precision(root, forms)[0]


def side_and_precision(root: Algebraic, forms: Sequence[Curve]) -> tuple[int, int]:
    """`side_of`, and a precision at which the ball around the root shows it."""
    side, undecided = 1, list(forms)
    for bits in rising_precision("the side of an eigenvalue"):
        ball = root.ball(bits)
        with precision(bits):
            values = [form.evaluator(bits)(ball) for form in undecided]
            if any(value < 0 for value in values):
                return -1, bits
            near_zero = [(form, value) for form, value in zip(undecided, values) if not value > 0]
        undecided = [form for form, value in near_zero if not _is_proved_zero(form, root, value, bits)]
        if len(undecided) < len(near_zero):
            side = 0
        if not undecided:
            break
    return side, bits


def _is_proved_zero(form: Curve, root: Algebraic, value: arb, bits: int) -> bool:
    """`value` encloses the form at the root. The exact test is costly, so it waits for a high precision."""
    if isinstance(form, Spiral):
        return form.passes_through(root)
    return value.is_zero() or (bits >= _BOUNDARY_TEST_BITS and boundary_point(root, form) is not None)
