"""Newton's method for Riccati equations, on rigorous residuals, with a Jacobian that is kept."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from flint import arb

from ctrlalg.equations.certified.refinement import Refinement, Targets, correction_bits, remaining_bits
from ctrlalg.numerics.approximate import doubling
from ctrlalg.numerics.approximate.balancing import scale_riccati
from ctrlalg.numerics.approximate.interface import Numerics
from ctrlalg.numerics.approximate.operators import Operator, Pencil, Solver
from ctrlalg.numerics.enclosures.interface import Breakdown, Enclosure, binary_exponent
from ctrlalg.numerics.enclosures.loading import load
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.numerics.theorems.kantorovich import Centered, Linearization, ProvedLoop, enclose
from ctrlalg.numerics.theorems.lyapunov import find_lyapunov_function, invert
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.precision import precision

# Near a stabilizing solution Newton's method converges quadratically. If this many new Jacobians
# do not get there, the start was poor or the solution is marginal.
_REFACTORINGS = 8


class RiccatiData(NamedTuple):
    A: Enclosure
    B: Enclosure
    Q: Enclosure
    R: Enclosure
    S: Enclosure | None
    E: Enclosure | None


class RiccatiProblem:
    """A Riccati equation, balanced."""

    def __init__(self, equation: RiccatiEquation) -> None:
        self.equation, self.size = equation, equation.A.shape[0]
        self.scaling = rows, states, inputs, time = scale_riccati(equation)
        self.exponents = rows[:, None] + rows - time
        self.gain_exponents = inputs[:, None] - states

    def load(self, wide: type[Enclosure], bits: int) -> RiccatiData:
        equation, (rows, states, inputs, time) = self.equation, self.scaling
        return RiccatiData(
            load(equation.A, rows - time, states, wide, bits),
            load(equation.B, rows - time, inputs, wide, bits),
            load(equation.Q, states, states, wide, bits),
            load(equation.R, inputs, inputs, wide, bits),
            load(equation.S, states, inputs, wide, bits),
            load(equation.E, rows, states, wide, bits),
        )

    def refinements(self, numerics: Numerics) -> Iterator[RiccatiRefinement]:
        """Yield a refinement for each approximate solution whose closed loop is on the right side."""
        equation, bits = self.equation, 2 * numerics.bits + 64
        with precision(bits):
            data = self.load(numerics.wide, bits)
        with precision(numerics.bits):
            *plant, E = (M and numerics.lower(M) for M in data)
        starts = doubling.guesses(
            numerics, doubling.Plant(*plant), E, equation.discrete, equation.stabilizing
        )
        while True:
            with precision(numerics.bits):
                start = next(starts, None)
            if start is None:
                return
            try:
                with precision(bits):
                    X, K = (numerics.lift(M, correction_bits(1)) for M in start)
                    refinement = RiccatiRefinement(self, numerics, data, bits, X, K)
            except Breakdown:
                continue
            yield refinement


class RiccatiRefinement(Refinement):
    """Refines X and K together. `loop` is what the last proof showed about the closed loop."""

    loop: ProvedLoop

    def __init__(
        self,
        problem: RiccatiProblem,
        numerics: Numerics,
        data: RiccatiData,
        bits: int,
        X: Enclosure,
        K: Enclosure,
    ) -> None:
        self.problem, self.numerics = problem, numerics
        self._data, self._loaded_bits = data, bits
        self._X_norm, self._K_norm, self._refactorings = X.norm(), K.norm(), 0
        short, H = numerics.bits + 8, data.R
        if problem.equation.discrete:
            H = H + data.B.H.times(X.times(data.B, short), short)
            if data.E is not None and not problem.equation.stabilizing:
                invert(numerics, data.E)  # Only here would a witness let poles at infinity pass.
        F = data.A - data.B.times(K, short)
        # The residuals N and W are placeholders until `_restart` knows how many bits they need.
        self._center: Any = Centered(problem.equation.discrete, data.B, data.E, X, K, F, data.Q, None, H)
        self._linearize()

    def _linearize(self) -> None:
        equation, center = self.problem.equation, self._center
        pencil = Pencil(center.F.H, center.E and center.E.H)
        solver = Solver.factor(self.numerics, Operator(pencil, None, equation.discrete, equation.is_complex))
        witness = find_lyapunov_function(solver)
        if witness is None or witness.stable != equation.stabilizing:
            raise Breakdown("the closed loop is not proved to be on the right side")
        inverse, inverse_norm = invert(self.numerics, center.H)
        self._near = Linearization(center.F, witness, center.H, inverse_norm)
        self._solver, self._H_inverse = solver, inverse
        self._inverse_norm = witness.P_norm / witness.margin
        self._length = correction_bits(self._inverse_norm * solver.operator.norm())

    def _refactor(self, always: bool = False) -> bool:
        drift = (self._center.F - self._near.F).norm()
        fresh = not always and self._near.witness.inverse_bound(256 * drift) is not None
        if fresh or self._refactorings == _REFACTORINGS:
            return False
        self._refactorings += 1
        self._linearize()
        self._X_norm, self._K_norm = self._center.X.norm(), self._center.K.norm()
        return True

    def estimates(self) -> list[ScaledEnclosure]:
        return self._enclosed(self._center.X, arb(0), self._center.K, arb(0))

    def _enclosed(self, X: Enclosure, X_radius: arb, K: Enclosure, K_radius: arb) -> list[ScaledEnclosure]:
        return [
            ScaledEnclosure(X, X_radius, self.problem.exponents, True),
            ScaledEnclosure(K, K_radius, self.problem.gain_exponents, False),
        ]

    def _ratio(self, targets: Targets, N_norm: arb, W_norm: arb) -> arb:
        """Return the largest ratio to its target of a radius that the theorem would give."""
        h, k = self._near.inverse_norm, self._inverse_norm
        radius = 2 * k * (N_norm + 4 * h * W_norm * W_norm)
        coupling = self._data.B.norm() * self._M_norm()
        gain = h * (W_norm + coupling * radius)
        # The theorem itself needs the quadratic term and the change of the closed loop to be small.
        ratios = [16 * k * h * coupling * coupling * radius, 16 * k * coupling * gain]
        ratios += [size / target for size, target in zip((radius, gain), targets) if target is not None]
        return max(ratio.upper() for ratio in ratios)

    def _M_norm(self) -> arb:
        return self._near.F.norm() if self._center.discrete else self._near.witness.operator.left.E_norm()

    def _bits_for(self, targets: Targets) -> int:
        A, B, Q, R, S, _ = (arb(0) if M is None else M.norm() for M in self._data)
        X, K, M = self._X_norm, self._K_norm, self._M_norm()
        N_terms = (self._near.witness.operator.norm() + 2 * M * (A + B * K)) * X + Q + (2 * S + R * K) * K
        W_terms = B * X * (A + B * K if self._center.discrete else M) + S + R * K
        # The ratio is about linear in residuals as small as this.
        small = arb((1, -2 * self.numerics.bits - 64))
        return max(64, binary_exponent(self._ratio(targets, N_terms * small, W_terms * small) / small) + 4)

    def _restart(self, bits: int) -> None:
        if bits + 16 > self._loaded_bits:
            self._data, self._loaded_bits = self.problem.load(self.numerics.wide, bits + 32), bits + 32
        A, B, Q, R, S, E = self._data
        center = Centered(self._center.discrete, B, E, None, None, A, Q, S and S.H, R)
        center = center.move_gain(self._center.K.mid(), bits, bits).move_solution(self._center.X.mid(), bits)
        self._center, self.bits = center, bits

    def _excess(self, targets: Targets, noise_only: bool = False) -> arb:
        N, W = self._center.N, self._center.W
        return self._ratio(targets, *((N.radius(), W.radius()) if noise_only else (N.norm(), W.norm())))

    def _prove(self) -> list[ScaledEnclosure] | None:
        center = self._center
        radii = enclose(center, center.W.norm(), self._near)
        if radii is None and self._refactor(always=True):
            radii = enclose(center, center.W.norm(), self._near)
        if radii is None:
            return None
        self.loop = ProvedLoop(center, radii, self._near.witness)
        X_radius, K_radius = radii.solution + center.X.radius(), radii.gain + center.K.radius()
        return self._enclosed(center.X.mid(), X_radius.upper(), center.K.mid(), K_radius.upper())

    def _step(self) -> None:
        center, length = self._center, self._length
        change = self._solver.correction(center.N, length)
        center = center.move_solution(change, remaining_bits(self.bits, self._X_norm, change.norm()))
        step = self._H_inverse.times(center.W, length).shortened(length)
        bits = remaining_bits(self.bits, self._K_norm, step.norm())
        self._center = center.move_gain(step, bits, 2 * bits - self.bits)
