"""Whether a given gain stabilizes a plant: proved either way."""

from __future__ import annotations

import numpy as np
from flint import acb, arb

from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.equations.certified.exact_fallback import ExactFallback
from ctrlalg.equations.certified.refinement import SOLUTION
from ctrlalg.equations.certified.rising_precision import DOUBLE_BITS, approximator_for, proof_context
from ctrlalg.errors import SingularEquationError
from ctrlalg.numerics.approximate.balancing import optional_logs, scale_pencil
from ctrlalg.numerics.approximate.operators import EnclosedPencil, Operator
from ctrlalg.numerics.approximate.rebasing import factor
from ctrlalg.numerics.eigenvalues.enclosed_spectrum import MOST_BITS, EnclosedSpectrum
from ctrlalg.numerics.eigenvalues.pencil import Pencil
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, Enclosure
from ctrlalg.numerics.enclosures.loading import load, load_optional, log_moduli
from ctrlalg.numerics.theorems.gershgorin import Estimates
from ctrlalg.numerics.theorems.lyapunov import find_lyapunov_function
from ctrlalg.numerics.theorems.rouche import by_rouche
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.operands import Exact, Floats, Product
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import MULTIPRECISION_ORDER
from ctrlalg.runtime.precision import precision

# A characteristic polynomial in ball arithmetic costs n^4.
_LARGEST_POLYNOMIAL = 64


class _GainLoop:
    """The pencil (A - B K, E), balanced. Each test says whether it is stable, or None if it cannot tell."""

    def __init__(self, equation: RiccatiEquation, K: Array) -> None:
        self.equation, self.size = equation, equation.A.shape[0]
        self.feedback = Product(equation.B, Floats(K, "binary"))
        logs = np.maximum(log_moduli(equation.A), log_moduli(self.feedback))
        self.scaling = scale_pencil(logs, optional_logs(equation.E))

    def load(self, kind: type[Enclosure], bits: int) -> EnclosedPencil:
        equation = self.equation
        rows, columns, size = self.scaling
        time = 0 if equation.discrete else size
        A = load(equation.A, rows - time, columns, kind, bits)
        BK = load(self.feedback, rows - time, columns, kind, bits)
        return EnclosedPencil(A - BK, load_optional(equation.E, rows, columns, kind, bits))

    def by_lyapunov_function(self, bits: int) -> bool | None:
        approximator = approximator_for(self.size, bits)
        with precision(2 * bits + 64):
            pencil = self.load(approximator.enclosure_kind, 2 * bits + 64)
            is_complex = self.equation.is_complex or self.feedback.is_complex
            operator = Operator(pencil, None, self.equation.discrete, is_complex)
            try:
                lyapunov = find_lyapunov_function(factor(approximator, operator))
            except Breakdown:
                return None
        return None if lyapunov is None else lyapunov.stable

    def by_poles(self, bits: int) -> bool | None:
        kind = approximator_for(self.size, DOUBLE_BITS).enclosure_kind
        with precision(bits):
            pencil = Pencil(*self.load(kind, bits), arb(0))
            if bits <= MOST_BITS:
                spectrum = EnclosedSpectrum(pencil, self._tolerance)
                if self._verdict(spectrum.found) is None:
                    spectrum.refine(pencil, bits)
                if (verdict := self._verdict(spectrum.found)) is not None:
                    return verdict
            if self.size > _LARGEST_POLYNOMIAL:
                return None
            # No disc meets the boundary, so each group of them lies on one side.
            balls = Pencil(*self.load(ArbEnclosure, bits), arb(0)).balls()
            roots = by_rouche(*balls, bits, lambda z: self._depth(z).abs_lower() / 2)
            return None if roots is None else all(self._depth(z) > 0 for z in roots)

    def _depth(self, z: acb) -> arb:
        """How far z lies inside the stable region."""
        return 1 - abs(z) if self.equation.discrete else -z.real

    def _tolerance(self, values: Array) -> Array:
        """An error that leaves the side of each pole certain."""
        return np.abs(1 - np.abs(values) if self.equation.discrete else values.real) / 2

    def _verdict(self, found: Estimates) -> bool | None:
        pairs = zip(found.values.tolist(), found.errors.tolist())
        depths = [self._depth(acb(z)) + arb(0, e) for z, e in pairs]
        if any(depth < 0 for depth in depths):
            return False
        return True if all(depth > 0 for depth in depths) else None

    def exactly(self) -> bool:
        """Lyapunov's theorem: the loop is stable if and only if ``L(P) + I = 0`` has a solution P > 0."""
        equation = self.equation
        closed = Exact(equation.A.exact - self.feedback.exact)
        unit = Floats.identity(self.size)
        try:
            P = ExactFallback(LinearEquation(equation.discrete, closed, unit, E=equation.E)).value(SOLUTION)
        except SingularEquationError:
            return False
        return inertia(P.exact()).positive == self.size


def gain_stabilizes(equation: RiccatiEquation, K: Array) -> bool:
    """Decide whether the pencil (A - B K, E) is stable, with K read in binary."""
    K = np.array(K, dtype=complex if np.iscomplexobj(K) else float, ndmin=2)
    if not np.isfinite(K).all():
        return False
    with proof_context():
        loop = _GainLoop(equation, K)
        if (verdict := loop.by_lyapunov_function(DOUBLE_BITS)) is not None:
            return verdict
        MULTIPRECISION_ORDER.check(loop.size, "doubles do not prove the loop stable")
        for method, bits in (
            (loop.by_poles, 256),
            (loop.by_lyapunov_function, 256),
            (loop.by_poles, 512),
            (loop.by_poles, 2048),
        ):
            if (verdict := method(bits)) is not None:
                return verdict
    return loop.exactly()
