"""Whether a given gain stabilizes a plant: proved either way."""

from __future__ import annotations

import numpy as np
from flint import acb, arb

from ctrlalg.algebra.inertia import inertia
from ctrlalg.equations.certified.exact_fallback import ExactFallback
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, numerics_for, proof_context
from ctrlalg.errors import SingularEquationError
from ctrlalg.numerics.approximate.balancing import optional_logs, scale_pencil
from ctrlalg.numerics.approximate.operators import Operator, Pencil, Solver
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure
from ctrlalg.numerics.enclosures.loading import load, log_moduli
from ctrlalg.numerics.theorems.gershgorin import by_gershgorin
from ctrlalg.numerics.theorems.lyapunov import find_lyapunov_function
from ctrlalg.numerics.theorems.rouche import by_rouche
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Exact, Floats, Product
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import MULTIPRECISION_ORDER
from ctrlalg.runtime.precision import precision

# A characteristic polynomial in ball arithmetic costs n^4.
_LARGEST_POLYNOMIAL = 64


class _Loop:
    """The pencil (A - B K, E), balanced."""

    def __init__(self, equation: RiccatiEquation, K: Array) -> None:
        self.equation, self.size = equation, equation.A.shape[0]
        self.feedback = Product(equation.B, Floats(K, "binary"))
        logs = np.maximum(log_moduli(equation.A), log_moduli(self.feedback))
        self.scaling = scale_pencil(logs, optional_logs(equation.E))

    def load(self, wide: type[Enclosure], bits: int) -> Pencil:
        equation, (rows, columns, size) = self.equation, self.scaling
        A, BK = (
            load(M, rows - (0 if equation.discrete else size), columns, wide, bits)
            for M in (equation.A, self.feedback)
        )
        return Pencil(A - BK, load(equation.E, rows, columns, wide, bits))

    def by_witness(self, bits: int) -> bool | None:
        numerics = numerics_for(self.size, bits)
        with precision(2 * bits + 64):
            pencil = self.load(numerics.wide, 2 * bits + 64)
            is_complex = self.equation.is_complex or self.feedback.is_complex
            try:
                witness = find_lyapunov_function(
                    Solver.factor(numerics, Operator(pencil, None, self.equation.discrete, is_complex))
                )
            except Breakdown:
                return None
        return None if witness is None else witness.stable

    def by_poles(self, bits: int) -> bool | None:
        def depth(z: acb) -> arb:
            return 1 - abs(z) if self.equation.discrete else -z.real

        with precision(bits):
            F, E = (M.matrix if isinstance(M, ArbEnclosure) else None for M in self.load(ArbEnclosure, bits))
            for values, errors in by_gershgorin(F, E, bits) if bits <= 512 else ():
                depths = [depth(acb(z)) + arb(0, e) for z, e in zip(values.tolist(), errors.tolist())]
                if all(d > 0 for d in depths) or any(d < 0 for d in depths):
                    return all(d > 0 for d in depths)
            if self.size > _LARGEST_POLYNOMIAL:
                return None
            # No disc meets the boundary, so each group of them lies on one side.
            roots = by_rouche(F, E, bits, lambda z: depth(z).abs_lower() / 2)
            return None if roots is None else all(depth(z) > 0 for z in roots)

    def exactly(self) -> bool:
        """Lyapunov's theorem: the loop is stable if and only if ``L(P) + I = 0`` has a solution P > 0."""
        equation = self.equation
        closed, unit = Exact(equation.A.exact - self.feedback.exact), Floats.identity(self.size)
        try:
            P = ExactFallback(LinearEquation(equation.discrete, closed, unit, E=equation.E)).value(0)
        except SingularEquationError:
            return False
        return inertia(P.exact()).positive == self.size


def gain_stabilizes(equation: RiccatiEquation, K: Array) -> bool:
    """Decide whether the pencil (A - B K, E) is stable, with K read in binary."""
    K = np.array(K, dtype=complex if np.iscomplexobj(K) else float, ndmin=2)
    if not np.isfinite(K).all():
        return False
    with proof_context():
        loop = _Loop(equation, K)
        if (verdict := loop.by_witness(DOUBLE_BITS)) is not None:
            return verdict
        MULTIPRECISION_ORDER.check(loop.size, "doubles do not prove the loop stable")
        for method, bits in (
            (loop.by_poles, 256),
            (loop.by_witness, 256),
            (loop.by_poles, 512),
            (loop.by_poles, 2048),
        ):
            if (verdict := method(bits)) is not None:
                return verdict
    return loop.exactly()
