"""The eigenvalues that remain when some are known exactly.

The trace of ``F^j`` is the sum of the j-th powers of all eigenvalues. Without those of the known ones,
the first r traces give the polynomial of the r others, by Newton's identities. Traces are well
conditioned however long the Jordan blocks of the known eigenvalues are.
"""

from __future__ import annotations

from flint import acb, acb_mat, acb_poly, arb

from ctrlalg.algebra.numbers.balls import widened
from ctrlalg.numerics.eigenvalues.pencil import Pencil
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure, as_balls
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Enclosure
from ctrlalg.runtime.precision import precision


def remaining_polynomial(pencil: Pencil, known: list[acb], bits: int) -> acb_poly:
    """Enclose the characteristic polynomial over that of the `known` eigenvalues, given as balls."""
    degree = pencil.size - len(known)
    with precision(bits):
        F = _standard_form(pencil)
        sums, power = [], F
        for exponent in range(1, degree + 1):
            if exponent > 1:
                power = power.times(F, bits)
            sums.append(_trace(power) - sum(z**exponent for z in known))
        coefficients = [acb(1)]
        for k in range(1, degree + 1):
            coefficients.append(-sum(c * s for c, s in zip(reversed(coefficients), sums)) / k)
        return acb_poly(coefficients[::-1])


def _standard_form(pencil: Pencil) -> Enclosure:
    """Enclose ``E^-1 F`` for every member."""
    if pencil.E is None and isinstance(pencil.F, DigitEnclosure):
        # The Frobenius norm is at most sqrt(n) times the 2-norm.
        return pencil.F.widened(pencil.radius * arb(pencil.size).sqrt())
    F, E = pencil.balls()
    if E is None:
        return ArbEnclosure(F)
    if type(E) is not type(F):
        F, E = acb_mat(F), acb_mat(E)
    return ArbEnclosure(E.solve(F, nonstop=True))


def _trace(M: Enclosure) -> acb:
    if not isinstance(M, DigitEnclosure):
        return acb(as_balls(M, arb(0)).trace())
    size = M.shape[0]
    diagonal = DigitEnclosure([digit.diagonal()[None] for digit in M.digits], M.exponent, (1, size), M.error)
    # By Cauchy and Schwarz, a trace is at most sqrt(n) times the Frobenius norm.
    return widened(acb(sum(diagonal.entries())), M.radius() * arb(size).sqrt())
