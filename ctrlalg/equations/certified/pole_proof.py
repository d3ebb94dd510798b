"""The poles of a certified closed loop, with proved errors, by the cheapest argument that serves.

One eigen-decomposition proves nearly all loops. Otherwise the loop is split along its graph. In each
part, long Jordan blocks are taken out through exact structure, and other clusters are refined.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import acb, arb

from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.certified.delay_lines import without_delays
from ctrlalg.equations.certified.pole_structure import Graph, Part, distinct_parts, hidden_poles, plant_poles
from ctrlalg.equations.certified.refinement import GAIN
from ctrlalg.equations.certified.riccati import BalancedRiccati, RiccatiRefinement
from ctrlalg.equations.certified.rising_precision import RisingPrecision
from ctrlalg.numerics.eigenvalues.enclosed_spectrum import (
    MOST_BITS,
    EnclosedSpectrum,
    in_balls,
    of_roots,
    rough,
    tidied,
    with_known,
)
from ctrlalg.numerics.eigenvalues.pencil import Pencil, in_doubles, upper_double
from ctrlalg.numerics.eigenvalues.traces import remaining_polynomial
from ctrlalg.numerics.enclosures.double_enclosure import UNIT, above, modulus_above, modulus_below
from ctrlalg.numerics.enclosures.interface import Array, binary_exponent, ldexp, power_of_two
from ctrlalg.numerics.enclosures.loading import load, load_optional
from ctrlalg.numerics.theorems.gershgorin import Estimates
from ctrlalg.numerics.theorems.rouche import by_rouche, polynomial_roots, symmetrized
from ctrlalg.runtime.limits import EXACT_ORDER, PROVED_POLES
from ctrlalg.runtime.precision import precision, rising_precision

# Poles are promised to this many bits, and sought to two more, which leaves room to make them symmetric.
POLE_BITS = 40
_SOUGHT = 2.0 ** -(POLE_BITS + 2)
# From this many poles without half of their digits on, a long Jordan block is suspected.
_LONG_BLOCK = 4
# Traces take a product for each pole that is not known exactly. For a few, nothing is cheaper.
_FEW_POLES, _MOST_TRACES = 8, 100
# From this order on, a second Schur form costs more than the rest of a proof.
_SMALLEST_REUSE = 96
# Refining may cost as much as it does for 100 ill-conditioned poles at 256 bits.
_MOST_WORK = 100**3 * 256**2

# A function that encloses a pencil to a given number of bits. For 0 it gives the enclosure that is at hand.
Source = Callable[[int], Pencil]


class ProvedPoles(NamedTuple):
    """Each true pole is within `error` times ``|p|`` of its value p; in discrete time, ``max(1, |p|)``."""

    values: Array
    error: float


class PoleProof:
    """The poles of one equation. Use it inside `proof_context`."""

    def __init__(self, balanced: BalancedRiccati, enclosures: RisingPrecision[RiccatiRefinement]) -> None:
        self._balanced, self._enclosures, self._equation = balanced, enclosures, balanced.equation
        self._open_loops: dict[int, Pencil] = {}
        self._narrowed = 0

    def poles(self) -> ProvedPoles:
        """Return the poles. Above the limit `proved_poles`, their error may exceed ``2^-POLE_BITS``."""
        found = self._in_schur_basis()
        if found is None:
            whole = EnclosedSpectrum(self.closed_loop(0), self._tolerance)
            if self._suggests_long_block(whole.found) and (shortened := self._without_delays()):
                return shortened
            found = whole.found
            if not whole.is_sharp:
                found = self._in_better_basis() or self._by_parts(whole)
        found = tidied(found, not self._equation.is_complex)
        error = float(above(found.errors / self._sizes(found.values)).max())
        if error <= 2.0**-POLE_BITS or self._balanced.size > PROVED_POLES.value:
            return ProvedPoles(ldexp(found.values, self._balanced.scaling.time), error)
        return ProvedPoles(self._by_polynomial(), 2.0**-POLE_BITS)

    def _sizes(self, values: Array) -> Array:
        """What the errors of the poles are relative to."""
        return np.maximum(modulus_below(values), 1) if self._equation.discrete else modulus_below(values)

    def _tolerance(self, values: Array) -> Array:
        """Return the error that is sought for each of these poles."""
        allowed = self._sizes(values) * _SOUGHT
        if self._equation.discrete:
            return allowed
        # A lightly damped pole keeps some digits of its real part, as far as its rounding lets them show.
        return np.minimum(allowed, np.maximum(np.abs(values.real) / 1024, allowed / 128))

    def closed_loop(self, bits: int) -> Pencil:
        """Enclose the balanced closed loop, to `bits` bits or better."""
        if bits > self._narrowed:
            self._narrowed = bits
            B_norm = self._enclosures.proved.loop.center.B.norm()
            self._enclosures.narrow(GAIN, (power_of_two(-bits) / (B_norm + 1)).lower(), bits)
        loop = self._enclosures.proved.loop
        center, radii = loop.center, loop.radii
        return Pencil(center.F, center.E, center.B.norm() * radii.gain)

    def _open_loop(self, bits: int) -> Pencil:
        if bits not in self._open_loops:
            rows, states, _, time = self._balanced.scaling
            kind, loaded = type(self.closed_loop(0).F), max(bits, 96)
            with precision(loaded + 32):
                A = load(self._equation.A, rows - time, states, kind, loaded)
                E = load_optional(self._equation.E, rows, states, kind, loaded)
            self._open_loops[bits] = Pencil(A, E, arb(0))
        return self._open_loops[bits]

    def _without_delays(self) -> ProvedPoles | None:
        """Return the `poles` from a second, smaller equation, if delay lines make that worth while."""
        size, inputs = self._equation.B.shape
        if size > EXACT_ORDER.value or not (self._equation.discrete and self._equation.stabilizing):
            return None
        at_zero = Graph(self._equation).poles_at_zero(Part(np.arange(size), np.arange(inputs)))
        if size - at_zero <= _FEW_POLES:
            return None  # Traces give these few poles sooner than a second equation does.
        shorter = without_delays(self._equation)
        if shorter is None:
            return None
        balanced = BalancedRiccati(shorter)
        enclosures = RisingPrecision(balanced)
        if not enclosures.prove(4 * self._enclosures.proved.approximator.bits):
            return None
        values, error = PoleProof(balanced, enclosures).poles()
        of_delays = np.zeros(size - balanced.size)
        return ProvedPoles(np.concatenate([values, of_delays]), error)

    def _in_schur_basis(self) -> Estimates | None:
        """Prove the poles from the Schur form that Newton's method has computed. None means that failed."""
        form = self._enclosures.proved.schur_basis() if self._balanced.size >= _SMALLEST_REUSE else None
        if form is None:
            return None
        spectrum = EnclosedSpectrum(self.closed_loop(0), self._tolerance, form=form)
        return spectrum.found if spectrum.is_sharp else None

    def _in_better_basis(self) -> Estimates | None:
        """Prove the poles in the basis that an ill-conditioned equation was solved in, if there is one."""
        basis = self._enclosures.proved.better_basis()
        if basis is None:
            return None
        Z, T = basis
        growth = max(0, binary_exponent(Z.norm() * T.norm()))
        pencil = self.closed_loop(128 + growth).between(Z, T, 128 + 2 * growth)
        spectrum = EnclosedSpectrum(pencil, self._tolerance)
        spectrum.refine(pencil, 128)
        return spectrum.found if spectrum.is_sharp else None

    def _by_parts(self, whole: EnclosedSpectrum) -> Estimates:
        """Prove the poles part by part, where the zeros of the data split the loop.

        States that no input reaches keep the plant's poles. So do those that the cost does not see, if these
        poles are on the wanted side. The other states fall into subsystems, each with a gain of its own.
        """
        graph = Graph(self._equation)
        closed = graph.driven()
        pieces = [self._of_plant(states) for states in graph.open_loop_blocks(~closed)]
        weighed = graph.weighed(closed)
        unweighed = [self._of_plant(states) for states in graph.open_loop_blocks(closed & ~weighed)]
        if all(map(self._is_on_wanted_side, unweighed)):
            # Then the solution on the other states, padded with zeros, is the one with the wanted poles.
            pieces, closed = pieces + unweighed, weighed
        for part, copies in distinct_parts(self._equation, graph.parts(closed)):
            source = _restricted(self.closed_loop, part.states)
            is_whole = len(part.states) == self._balanced.size
            spectrum = whole if is_whole else EnclosedSpectrum(source(0), self._tolerance)
            found = self._by_structure(spectrum, source, graph, part)
            pieces += [found or self._refined(spectrum, source)] * copies
        return _joined(pieces)

    def _is_on_wanted_side(self, found: Estimates) -> bool:
        def depth(z: acb) -> arb:
            return 1 - abs(z) if self._equation.discrete else -z.real

        sign = 1 if self._equation.stabilizing else -1
        pairs = zip(found.values.tolist(), found.errors.tolist())
        return all(sign * depth(acb(z)) > error for z, error in pairs)

    def _of_plant(self, states: Array) -> Estimates:
        """Return the open-loop poles of one diagonal block of the plant."""
        source = _restricted(self._open_loop, states)
        block = source(0)
        if block.size == 1 and block.E is None:
            entry = in_doubles(block.F)
            found = Estimates(entry.mid[0].astype(complex), entry.rad[0])
            if not rough(found, self._tolerance).any():
                return found
        spectrum = EnclosedSpectrum(block, self._tolerance)
        if self._suggests_long_block(spectrum.found) and block.size <= EXACT_ORDER.value:
            return _rounded(self._balls(plant_poles(self._equation, states), 128))
        return self._refined(spectrum, source)

    def _refined(self, spectrum: EnclosedSpectrum, source: Source) -> Estimates:
        for bits in self._precisions(spectrum.found):
            if spectrum.is_sharp:
                break
            spectrum.refine(source(bits), bits)
        return spectrum.found

    def _precisions(self, found: Estimates) -> list[int]:
        """Return the precisions at which refining takes a few times as long as the solve, or little time."""
        size = len(found.values)
        ladder = [128, 256, 512, MOST_BITS]
        if size <= PROVED_POLES.value:
            return ladder
        # Poles that have half of their digits take a step or two. The others take a step for some 20 bits.
        products = size * size * self._very_rough(found)
        solver_bits = self._enclosures.proved.approximator.bits
        return [bits for bits in ladder if bits <= 2 * solver_bits or products * bits**2 <= _MOST_WORK]

    def _very_rough(self, found: Estimates) -> int:
        """How many poles have less than half of their digits."""
        return int(rough(found, lambda values: self._sizes(values) * 2.0**-20).sum())

    def _suggests_long_block(self, found: Estimates) -> bool:
        return self._very_rough(found) >= _LONG_BLOCK

    def _by_structure(
        self, spectrum: EnclosedSpectrum, source: Source, graph: Graph, part: Part
    ) -> Estimates | None:
        """Prove the poles of a part with a long Jordan block, or return None.

        The poles of delays are known exactly, and if those are not enough, so are the modes that no input
        moves or the cost does not see. The others are refined beside them, or found from traces of powers.
        """
        if not self._suggests_long_block(spectrum.found):
            return None
        known: Counter[Algebraic] = Counter()
        if self._equation.discrete and self._equation.stabilizing:
            known[Algebraic.rational(0)] = graph.poles_at_zero(part)
        size = len(part.states)
        if size - known.total() > _FEW_POLES and self._balanced.size <= EXACT_ORDER.value:
            known |= hidden_poles(self._equation, part)
        remaining = size - known.total()
        if max(known.values(), default=0) < 2:
            return None
        if remaining > max(_FEW_POLES, known.total()) and (found := self._beside(known, spectrum, source)):
            return found
        if remaining > _MOST_TRACES:
            return None
        # The roots of a polynomial lose some bits for each degree, and multiple ones many more.
        first = 64 * (2 + remaining // 12)
        for bits in (first, 2 * first, 4 * first):
            balls = self._balls(known, bits)
            polynomial = remaining_polynomial(source(bits), balls, bits)
            roots = polynomial_roots(polynomial, bits, in_balls(self._tolerance))
            if roots is not None:
                pieces = [_rounded(balls)]
                if roots:
                    pieces.append(of_roots(roots, self._tolerance))
                return _joined(pieces)
        return None

    def _beside(
        self, known: Counter[Algebraic], spectrum: EnclosedSpectrum, source: Source
    ) -> Estimates | None:
        """Refine the many poles that lie clear of a few known ones, which costs far less than traces."""
        exact = _rounded(self._balls(known, 128))
        for bits in (128, 256, 512):
            spectrum.refine(source(bits), bits)
            found = with_known(spectrum.found, exact, self._tolerance)
            if found or spectrum.rough.sum() > known.total() + _FEW_POLES:
                break
        return found

    def _balls(self, poles: Counter[Algebraic], bits: int) -> list[acb]:
        """Enclose exact poles, in the time scale of the balanced loop."""
        with precision(bits):
            scale = power_of_two(-self._balanced.scaling.time)
            balls = []
            for pole, count in poles.items():
                balls += [pole.ball(bits) * scale] * count
            return balls

    def _by_polynomial(self) -> Array:
        """Prove the poles by Rouché's theorem on the whole loop, whatever that costs."""

        def tolerance(z: acb) -> arb:
            # One tolerance for the proof and four for the symmetry stay within the promise.
            size = abs(z).max(1) if self._equation.discrete else abs(z.real)
            return size * power_of_two(-POLE_BITS - 3)

        for bits in rising_precision("the closed-loop poles", 192):
            pencil = self.closed_loop(bits)
            with precision(bits + 128):
                roots = by_rouche(*pencil.balls(), bits, tolerance)
            if roots is not None and not self._equation.is_complex:
                roots = symmetrized(roots, tolerance)
            if roots is not None:
                break
        return np.array([complex(z * power_of_two(self._balanced.scaling.time)) for z in roots or ()])


def _restricted(source: Source, states: Array) -> Source:
    return lambda bits: source(bits).block(states)


def _rounded(balls: list[acb]) -> Estimates:
    values = np.array([complex(z) for z in balls], dtype=complex)
    radii = np.array([upper_double(z.rad()) for z in balls])
    return Estimates(values, above(radii + UNIT * modulus_above(values), 2))


def _joined(pieces: list[Estimates]) -> Estimates:
    return Estimates(
        values=np.concatenate([piece.values for piece in pieces]),
        errors=np.concatenate([piece.errors for piece in pieces]),
    )
