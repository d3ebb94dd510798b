"""Refine a guess of a Riccati solution X and its gain K by Newton's method, and prove their error bounds.

The residuals are enclosures, from which `theorems.kantorovich` proves the bounds. The Jacobian is the
Lyapunov operator of the closed loop, and one factorization of it serves for many steps.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb

from ctrlalg.algebra.linear.patterns import Pattern
from ctrlalg.equations.certified.refinement import Refinement, Targets, correction_bits, remaining_bits
from ctrlalg.equations.certified.zeros import RiccatiGraph, RiccatiZeros
from ctrlalg.numerics.approximate import doubling
from ctrlalg.numerics.approximate.balancing import scale_riccati
from ctrlalg.numerics.approximate.double_precision import schur_form
from ctrlalg.numerics.approximate.interface import Approximator
from ctrlalg.numerics.approximate.operators import EnclosedPencil, Operator, Solver
from ctrlalg.numerics.approximate.rebasing import RebasedSolver, factor
from ctrlalg.numerics.approximate.schur import Schur
from ctrlalg.numerics.enclosures.interface import Breakdown, Enclosure, binary_exponent, power_of_two
from ctrlalg.numerics.enclosures.loading import load, load_optional
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.numerics.theorems.kantorovich import Centered, Linearization, ProvedLoop, enclose
from ctrlalg.numerics.theorems.lyapunov import find_lyapunov_function, invert
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision

# Near a stabilizing solution Newton's method converges quadratically. If this many new Jacobians
# do not get there, the start was poor or the solution is marginal.
_REFACTORINGS = 8


class RiccatiData(NamedTuple):
    """Enclosures of the matrices of a balanced equation. None stands for S = 0 and for E = I."""

    A: Enclosure
    B: Enclosure
    Q: Enclosure
    R: Enclosure
    S: Enclosure | None
    E: Enclosure | None


class BalancedRiccati:
    """A Riccati equation whose states, inputs and time are scaled by powers of two, which is exact.

    Attributes
    ----------
    exponents : the balanced X times ``2^exponents``, entry by entry, is that of `equation`.
    gain_exponents : the same for K.
    """

    def __init__(self, equation: RiccatiEquation) -> None:
        self.equation, self.size = equation, equation.A.shape[0]
        self.scaling = scale_riccati(equation)
        rows, states, inputs, time = self.scaling
        self.exponents = rows[:, None] + rows - time
        self.gain_exponents = inputs[:, None] - states

    @cached_property
    def graph(self) -> RiccatiGraph:
        return RiccatiGraph(self.equation)

    def load(self, kind: type[Enclosure], bits: int) -> RiccatiData:
        equation = self.equation
        rows, states, inputs, time = self.scaling
        return RiccatiData(
            load(equation.A, rows - time, states, kind, bits),
            load(equation.B, rows - time, inputs, kind, bits),
            load(equation.Q, states, states, kind, bits),
            load(equation.R, inputs, inputs, kind, bits),
            load_optional(equation.S, states, inputs, kind, bits),
            load_optional(equation.E, rows, states, kind, bits),
        )

    def refinements(self, approximator: Approximator) -> Iterator[RiccatiRefinement]:
        """Yield a refinement for each first guess whose closed loop is proved stable (or anti-stable)."""
        equation, bits = self.equation, 2 * approximator.bits + 64
        with precision(bits):
            data = self.load(approximator.enclosure_kind, bits)
        with precision(approximator.bits):
            plant = doubling.ApproximateData(
                A=approximator.lower(data.A),
                B=approximator.lower(data.B),
                Q=approximator.lower(data.Q),
                R=approximator.lower(data.R),
                S=None if data.S is None else approximator.lower(data.S),
            )
            E = None if data.E is None else approximator.lower(data.E)
        starts = doubling.guesses(approximator, plant, E, equation.discrete, equation.stabilizing)
        while True:
            with precision(approximator.bits):
                start = next(starts, None)
            if start is None:
                return
            try:
                with precision(bits):
                    X, K = (approximator.lift(M, correction_bits(1)) for M in start)
                    refinement = RiccatiRefinement(self, approximator, data, bits, X, K)
            except Breakdown:
                continue
            yield refinement


class _Zeros:
    """The entries of X and K that are exactly zero, found when first asked for.

    Without a proved `loop` they are only a guess.
    """

    def __init__(
        self, balanced: BalancedRiccati, K: Enclosure, K_radius: arb, loop: ProvedLoop | None
    ) -> None:
        self._balanced, self._K, self._K_radius, self._loop = balanced, K, K_radius, loop

    def of_solution(self) -> Pattern:
        return self._both.solution

    def of_gain(self) -> Pattern:
        return self._both.gain

    @cached_property
    def _both(self) -> RiccatiZeros:
        return self._balanced.graph.zeros(self._ignored_states())

    def _ignored_states(self) -> Pattern:
        """Return states that the cost does not see, and whose modes need no feedback."""
        graph, K = self._balanced.graph, self._K
        if not graph.unseen.any():
            return graph.unseen
        scale = binary_exponent(K.norm())
        noise = 2.0**-30 + 2 * float(self._K_radius * power_of_two(-scale))
        largest_gains = np.abs(K.scaled(-scale).floats()).max(axis=0)
        ignored = graph.closed_part(graph.unseen & (largest_gains <= noise))
        if self._loop is None or not ignored.any():
            return ignored
        # Without feedback from these states, their modes are poles of the loop. So they are on its side
        # if the loop's Lyapunov function still holds once their columns of K are set to zero.
        selection = type(K).near(np.diag(ignored.astype(float)), 1)
        removed = K.times(selection, max(64, scale - binary_exponent(self._K_radius)))
        if self._loop.tolerates(removed.norm() + self._K_radius):
            return ignored
        return np.zeros_like(ignored)


class RiccatiRefinement(Refinement):
    """Newton's method on X and K together, with the letters F, N, W and H of `theorems.kantorovich`.

    F is the closed loop ``A - B K``, N the residual of the equation for X, and W that of the equation for K.
    H is R in continuous time, and ``R + B'X B`` in discrete time.

    The Jacobian is factored once, and again only if the gain has moved too far. The constructor raises
    `Breakdown` unless the closed loop of the first K is proved to be on the wanted side.

    Attributes
    ----------
    loop : what the last proof showed about the closed loop.
    """

    loop: ProvedLoop

    def __init__(
        self,
        balanced: BalancedRiccati,
        approximator: Approximator,
        data: RiccatiData,
        bits: int,
        X: Enclosure,
        K: Enclosure,
    ) -> None:
        self.balanced, self.approximator = balanced, approximator
        self._data, self._loaded_bits = data, bits
        self._X_norm, self._K_norm = X.norm(), K.norm()
        self._refactorings = 0
        short = approximator.bits + 8
        H = data.R
        if balanced.equation.discrete:
            H = H + data.B.H.times(X.times(data.B, short), short)
            if data.E is not None and not balanced.equation.stabilizing:
                # A singular E gives poles at infinity, which a Lyapunov function would count as
                # outside the unit circle. So prove that E is invertible, or raise `Breakdown`.
                invert(approximator, data.E)
        F = data.A - data.B.times(K, short)
        # The residuals N and W are placeholders until `_restart` knows how many bits they need.
        self._center = Centered(
            balanced.equation.discrete, data.B, data.E, X=X, K=K, F=F, N=data.Q, W=None, H=H
        )
        self._linearize()

    @property
    def _X(self) -> Enclosure:
        return _present(self._center.X)

    @property
    def _K(self) -> Enclosure:
        return _present(self._center.K)

    @property
    def _W(self) -> Enclosure:
        return _present(self._center.W)

    def better_basis(self) -> tuple[Enclosure, Enclosure] | None:
        """Return Z and T that bring ``Z (F, E) T`` nearer to normal, if the solver needed such."""
        if not isinstance(self._solver, RebasedSolver):
            return None
        into, back = self._solver.sides  # They are those of the adjoint loop.
        return back.H, into.H

    def schur_basis(self) -> Schur | None:
        """Return a Schur form whose vectors are nearly those of the closed loop, if the solver has one."""
        if not isinstance(self._solver, Solver) or self._center.E is not None:
            return None
        form = schur_form(self._solver.left.form)  # It is that of the adjoint loop, or its Cayley transform.
        return None if form is None else form.adjoint()

    def _linearize(self) -> None:
        """Factor the Jacobian at the present K, and bound its inverse and that of H."""
        equation, center = self.balanced.equation, self._center
        pencil = EnclosedPencil(center.F.H, None if center.E is None else center.E.H)
        solver = factor(self.approximator, Operator(pencil, None, equation.discrete, equation.is_complex))
        lyapunov = find_lyapunov_function(solver)
        if lyapunov is None or lyapunov.stable != equation.stabilizing:
            raise Breakdown("the closed loop is not proved to be on the right side")
        inverse, inverse_norm = invert(self.approximator, center.H)
        self._near = Linearization(center.F, lyapunov, center.H, inverse_norm)
        self._solver, self._H_inverse = solver, inverse
        self._inverse_norm = lyapunov.P_norm / lyapunov.margin
        self._correction_bits = correction_bits(
            self._inverse_norm * solver.operator.norm(), self.approximator.bits
        )

    def _refactor(self, always: bool = False) -> bool:
        """Factor the Jacobian anew if F has drifted too far, or `always`. Return whether that was done."""
        drift = (self._center.F - self._near.F).norm()
        # The old Jacobian serves as long as its Lyapunov function would hold for a far larger drift.
        still_serves = not always and self._near.lyapunov.inverse_bound(256 * drift) is not None
        if still_serves or self._refactorings == _REFACTORINGS:
            return False
        self._refactorings += 1
        self._linearize()
        self._X_norm, self._K_norm = self._X.norm(), self._K.norm()
        return True

    def estimates(self) -> list[ScaledEnclosure]:
        return self._unbalanced(self._X, arb(0), self._K, arb(0), None)

    def _unbalanced(
        self, X: Enclosure, X_radius: arb, K: Enclosure, K_radius: arb, loop: ProvedLoop | None
    ) -> list[ScaledEnclosure]:
        zeros = _Zeros(self.balanced, K, K_radius, loop)
        return [
            ScaledEnclosure(X, X_radius, self.balanced.exponents, hermitian=True, zeros=zeros.of_solution),
            ScaledEnclosure(K, K_radius, self.balanced.gain_exponents, hermitian=False, zeros=zeros.of_gain),
        ]

    def _ratio(self, targets: Targets, N_norm: arb, W_norm: arb) -> arb:
        """Return the largest ratio to its target of a radius that the theorem would give.

        The letters are those of `kantorovich`. This only plans the work, and proves nothing.
        """
        h, k = self._near.inverse_norm, self._inverse_norm
        radius = 2 * k * (N_norm + 4 * h * W_norm * W_norm)
        coupling = self._data.B.norm() * self._M_norm()
        gain = h * (W_norm + coupling * radius)
        # The theorem itself needs the quadratic term and the change of the closed loop to be small.
        ratios = [16 * k * h * coupling * coupling * radius, 16 * k * coupling * gain]
        ratios += [size / target for size, target in zip((radius, gain), targets) if target is not None]
        return max(ratio.upper() for ratio in ratios)

    def _M_norm(self) -> arb:
        """Return the norm of the theorem's M, which is F in discrete time and else E."""
        if self._center.discrete:
            return self._near.F.norm()
        return self._near.lyapunov.operator.left.E_norm()

    def _bits_for(self, targets: Targets) -> int:
        # Here each letter stands for a norm, and the terms are those that cancel in the residuals.
        A, B, Q, R, S, _ = (arb(0) if M is None else M.norm() for M in self._data)
        X, K, M = self._X_norm, self._K_norm, self._M_norm()
        L, F = self._near.lyapunov.operator.norm(), A + B * K
        N_terms = (L + 2 * M * F) * X + Q + (2 * S + R * K) * K
        W_terms = B * X * (F if self._center.discrete else M) + S + R * K
        # The ratio is about linear in residuals as small as this.
        small = arb((1, -2 * self.approximator.bits - 64))
        slope = self._ratio(targets, N_terms * small, W_terms * small) / small
        return max(64, binary_exponent(slope) + 4)

    def _restart(self, bits: int) -> None:
        if bits + 16 > self._loaded_bits:
            data = self.balanced.load(self.approximator.enclosure_kind, bits + 32)
            self._data, self._loaded_bits = data, bits + 32
        center = Centered.at_origin(self._center.discrete, *self._data)
        center = center.move_gain(self._K.mid(), bits, square_bits=bits)
        center = center.move_solution(self._X.mid(), bits)
        self._center, self.bits = center, bits

    def _excess(self, targets: Targets, noise_only: bool = False) -> arb:
        N, W = self._center.N, self._W
        if noise_only:
            return self._ratio(targets, N.radius(), W.radius())
        return self._ratio(targets, N.norm(), W.norm())

    def _prove(self) -> list[ScaledEnclosure] | None:
        center = self._center
        radii = enclose(center, self._W.norm(), self._near)
        if radii is None and self._refactor(always=True):
            radii = enclose(center, self._W.norm(), self._near)
        if radii is None:
            return None
        self.loop = ProvedLoop(center, radii, self._near.lyapunov)
        X_radius = radii.solution + self._X.radius()
        K_radius = radii.gain + self._K.radius()
        return self._unbalanced(self._X.mid(), X_radius.upper(), self._K.mid(), K_radius.upper(), self.loop)

    def _step(self) -> None:
        """Correct X by ``-L^-1(N)``, and then K by ``H^-1 W``."""
        length = self._correction_bits
        X_change = self._solver.correction(self._center.N, length)
        X_bits = remaining_bits(self.bits, self._X_norm, X_change.norm())
        center = self._center.move_solution(X_change, X_bits)

        K_change = self._H_inverse.times(_present(center.W), length).shortened(length)
        K_bits = remaining_bits(self.bits, self._K_norm, K_change.norm())
        self._center = center.move_gain(K_change, K_bits, square_bits=2 * K_bits - self.bits)


def _present(M: Enclosure | None) -> Enclosure:
    """A `Centered` leaves out X, K and W only while it is being built."""
    if M is None:
        raise RuntimeError("the residuals have not been computed")
    return M
