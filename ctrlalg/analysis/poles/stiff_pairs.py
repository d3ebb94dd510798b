"""Balls around the eigenvalues of a pair (A, E) whose invertible E is too ill-conditioned for doubles."""

from __future__ import annotations

import numpy as np
from flint import acb, acb_mat, arb, arb_mat

from ctrlalg.algebra.linear.images import images
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import frobenius, widened
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.eigenvalues.enclosed_spectrum import MOST_BITS, EnclosedSpectrum
from ctrlalg.numerics.eigenvalues.pencil import Pencil
from ctrlalg.numerics.enclosures.double_enclosure import modulus_below
from ctrlalg.numerics.enclosures.in_arb import to_array, to_flint
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, binary_exponent, power_of_two, powers_of_two
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track

# Room for the condition of E, on top of the bits that are wanted of E^-1 A.
_GUARD_BITS = 128


def sharp_disks(A: Matrix, E: Matrix) -> list[acb] | None:
    """Balls that match the eigenvalues one to one, most of them to 12 digits; None if that fails."""
    disks = None
    for bits in track((256, 512, MOST_BITS), 3, "eigenvalues of a stiff pair"):
        with precision(bits + _GUARD_BITS), np.errstate(all="ignore"):
            left, right = _balls(E, bits), _balls(A, bits)
            if type(left) is not type(right):
                left, right = acb_mat(left), acb_mat(right)
            quotient = left.solve(right, nonstop=True, algorithm="precond")
            if not frobenius(quotient).is_finite():
                continue
            scale = power_of_two(binary_exponent(frobenius(quotient)))
            pencil = _balanced(quotient / scale, bits)
            spectrum = EnclosedSpectrum(pencil, _tolerance)
            spectrum.refine(pencil, bits)
            values, errors = spectrum.found
            if not np.isfinite(errors).all():
                continue
            disks = [widened(acb(z), arb(r)) * scale for z, r in zip(values.tolist(), errors.tolist())]
            # More bits do little for a long Jordan block, and nothing for an eigenvalue at 0.
            if (errors < modulus_below(values) / 2**10).all() or not is_proved_invertible(A):
                break
    return disks


def is_proved_invertible(M: Matrix) -> bool:
    """A quick test that nearly always tells. A rank modulo a prime is at most the true one."""
    try:
        return bool(images(M)[0].rank() == M.shape[0])
    except ZeroDivisionError:
        return False


def _tolerance(values: Array) -> Array:
    """Lightly damped modes keep some digits of their real parts."""
    sizes = modulus_below(values)
    return np.clip(np.abs(values.real) / 1024, sizes * 2.0**-50, sizes * 2.0**-42)


def _balls(M: Matrix, bits: int) -> acb_mat | arb_mat:
    balls = M.balls(bits + _GUARD_BITS)
    return balls.real if M.is_real else balls


def _balanced(M: acb_mat | arb_mat, bits: int) -> Pencil:
    """Enclose a similar matrix with rows and columns of like norms, in digits."""
    size = M.nrows()
    scales = powers_of_two(balancing_exponents(to_array(M)))
    rest = to_flint(np.diag(1 / scales)) * M * to_flint(np.diag(scales))
    F = DigitEnclosure([], 0, (size, size), arb(0))
    for _ in range(bits // 52 + 1):
        leading = to_array(rest)
        F += DigitEnclosure.around(leading, bits + 16)
        rest -= to_flint(leading)
    return Pencil(F, None, frobenius(rest))
