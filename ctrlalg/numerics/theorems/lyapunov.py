"""A Lyapunov function that proves a pencil stable and bounds the inverse of its operator.

**Theorem** (Lyapunov, Stein). Let L be the operator of the pencil (A, E), and let ``P >= 0`` and
``a > 0`` satisfy ``-s L(P) >= a I``, where s is 1 or -1. Then

1. all eigenvalues are stable (s = 1), or all are anti-stable (s = -1);
2. L is invertible, and ``|L^-1(R)| <= |R| |P| / a`` in the 2-norm for every Hermitian R.

For 1, put a left eigenvector on both sides of the inequality. For 2, ``-s L^-1`` is then an
integral or a series of congruences, so it keeps the order of Hermitian matrices; apply it to
``-|R| (-s L(P)) / a <= R <= |R| (-s L(P)) / a``. Nothing needs A to be diagonalizable.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import arb

from ctrlalg.numerics.approximate.interface import Approximation, Approximator, adjoint
from ctrlalg.numerics.approximate.operators import ApproximateInverse, Operator, Solver
from ctrlalg.numerics.enclosures.interface import Breakdown, Enclosure, binary_exponent
from ctrlalg.runtime.precision import precision

# The first proposal of P, and those corrected from it while the defect falls.
_MOST_PROPOSALS = 5


@dataclass(frozen=True)
class LyapunovFunction:
    """The numbers of the theorem, for every member of `operator`: ``|P| <= P_norm`` and ``a = margin``."""

    operator: Operator
    stable: bool
    P_norm: arb
    margin: arb

    def inverse_bound(self, distance: arb | int = 0) -> arb | None:
        """Return ``|P| / a`` for every A within `distance` of ours, or None if a is not proved.

        A change D of A changes L(P) by ``D P E' + E P D'``, or by ``D P A' + A P D' + D P D'``.
        """
        pencil = self.operator.left
        factor = 2 * pencil.A.norm() + distance if self.operator.discrete else 2 * pencil.E_norm()
        margin = self.margin - distance * self.P_norm * factor
        return (self.P_norm / margin).upper() if margin > 0 else None


def find_lyapunov_function(solver: ApproximateInverse) -> LyapunovFunction | None:
    """Solve ``-s L(P) = I`` roughly, and return what the theorem proves with that P, or None."""
    approximator, operator = solver.approximator, solver.operator
    size = operator.left.A.shape[0]
    with precision(approximator.bits):
        guess = solver.approximate(-approximator.identity(size))
        stable = bool(approximator.real_trace(guess) > 0)
        try:
            factor = approximator.cholesky(guess if stable else -guess)
        except Breakdown:
            return None
        scale = round(approximator.log_norm(guess))
    bits = max(0, binary_exponent(operator.norm()) + scale) + 8
    with precision(bits + 32):
        C = approximator.lift(factor, bits + 2)
        unit = approximator.enclosure_kind.identity(size)
        last_size = arb("inf")
        for _ in range(_MOST_PROPOSALS):
            P = C.times(C.H, bits, hermitian=True)  # It holds C C', which is semidefinite whatever C is.
            image = operator.apply(P, bits)
            defect = image + unit if stable else image - unit
            # If |-s L(P) - I| <= d, then -s L(P) >= (1 - d) I.
            margin = (1 - defect.norm()).lower()
            if margin > 0.125:
                return LyapunovFunction(operator, stable, P.norm(), margin)
            if not 2 * defect.norm() < last_size:
                break
            last_size = defect.norm()
            try:
                C = (C + _factor_correction(solver, factor, defect)).mid()
            except Breakdown:
                break
    return None


def _factor_correction(solver: ApproximateInverse, factor: Approximation, defect: Enclosure) -> Enclosure:
    """Return a Newton step for C, which is near `factor`, towards ``L(C C') = L(P) - defect``.

    Rounding P alone leaves a defect of ``2^-bits |L| |P|``, though the solver may do well with a stiff
    or graded L. If P is to change by D, then C changes by ``D C'^-1 / 2``.
    """
    approximator = solver.approximator
    with precision(approximator.bits):
        change = solver.approximate(approximator.lower(defect))
        step = change @ adjoint(approximator.inverse(factor)) * -0.5
        return approximator.lift(step, approximator.bits)


def sylvester_bound(solver: Solver) -> arb | None:
    """Bound ``L^-1`` in the 2-norm if both pencils are stable, or both anti-stable.

    ``L(X) = R`` is the corner of the Hermitian equation of the block diagonal pencil, with
    ``[0 X; X' 0]`` and ``[0 R; R' 0]``. As in the theorem, ``|R| diag(P1 / a1, P2 / a2)`` then
    dominates ``[0 X; X' 0]``, which gives ``|X|^2 <= |R|^2 |P1| |P2| / (a1 a2)``.
    """
    try:
        left = find_lyapunov_function(solver.diagonal_block(solver.left))
        right = left and find_lyapunov_function(solver.diagonal_block(solver.right))
    except Breakdown:
        return None
    if left is None or right is None or left.stable != right.stable:
        return None
    return (left.P_norm * right.P_norm / (left.margin * right.margin)).sqrt().upper()


def invert(approximator: Approximator, M: Enclosure) -> tuple[Enclosure, arb]:
    """Return an approximate inverse Y, and an upper bound of ``|M^-1|`` for every member.

    If ``|I - Y M| = d < 1``, then ``|M^-1| <= |Y| / (1 - d)``, by the Neumann series.
    """
    exponent = binary_exponent(M.norm())
    with precision(approximator.bits):
        inverse = approximator.inverse(approximator.lower(M.scaled(-exponent)))
        Y = approximator.lift(inverse, approximator.bits).scaled(-exponent)
    bits = binary_exponent(Y.norm() * M.norm()) + 8
    with precision(max(bits, 0) + 32):
        defect = (approximator.enclosure_kind.identity(M.shape[0]) - Y.times(M, bits)).norm()
        if not defect < 0.5:
            raise Breakdown("a matrix is not proved invertible")
        return Y, (Y.norm() / (1 - defect)).upper()
