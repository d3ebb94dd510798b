"""H-infinity synthesis, between two proved bounds.

1. `bilinear.py` takes a sampled plant to continuous time.
2. `relaxation.py` gives regular games with the optimum of the plant, and bisection finds that optimum.
3. `lower_bound.py` proves a level just below it.
4. `design.py` proposes a controller for a level just above it, and `rounding.py` proves its loop.

Only steps 3 and 4 prove anything. Where they fail, the guesses are made again with longer numbers.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from ctrlalg.algebra.numbers.balls import double_below
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.errors import NoStabilizingSolutionError, UndecidedError
from ctrlalg.numerics.enclosures.interface import Array, Breakdown
from ctrlalg.runtime.limits import PRECISE_SYNTHESIS_ORDER
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track
from ctrlalg.synthesis.arithmetic import LONG_BITS, doubles, rational
from ctrlalg.synthesis.design import Design, Designer
from ctrlalg.synthesis.games import Game
from ctrlalg.synthesis.lower_bound import LowerBound
from ctrlalg.synthesis.plants import Problem, check_feasible
from ctrlalg.synthesis.regularization import Remedy, regularized
from ctrlalg.synthesis.relaxation import relax, singular_causes

FINEST_TOLERANCE = 1e-12
# An optimum this far below the plant's typical gain is searched no further.
_NEGLIGIBLE = 2.0**-40
# A loop whose slowest pole is this near the axis, relative to the fastest, counts as marginal.
_MARGINAL = 2.0**-44
_HIGHEST_LEVEL = 1e150
_RECOVERIES = 3


class Bracket(NamedTuple):
    """Guesses: the optimum seems to lie between these. `above` is infinite if no level seems feasible."""

    below: float
    above: float


class Synthesis(NamedTuple):
    """A proved `design`, and ``lower <= optimum``.

    Attributes
    ----------
    is_within_target : whether the loop meets the level or the tolerance that was asked for.
    causes : in words, what makes the problem singular.
    rcond : python-control's four reciprocal condition estimates.
    """

    design: Design
    lower: float
    is_within_target: bool
    causes: list[str]
    rcond: list[float]


def synthesize(problem: Problem, gamma: float | None, tolerance: float) -> Synthesis:
    """Design for the level `gamma`; without one, for the optimum to a relative `tolerance`."""
    check_feasible(problem)
    with proof_context(), precision(LONG_BITS):
        try:
            search = _Search(problem, tolerance)
            is_within_target = search.approach_optimum() if gamma is None else search.meet(gamma)
            return search.result(is_within_target)
        except NoStabilizingSolutionError:
            raise  # It is a LinAlgError too.
        except (Breakdown, np.linalg.LinAlgError) as error:
            raise UndecidedError(f"no controller was found, since {error}; rescale the plant") from error


class _Search:
    """Raises the lower bound and lowers the upper one."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.tolerance = tolerance
        self.designer = Designer(problem, min(1e-6, tolerance / 32))
        self.bound = LowerBound(self.designer.plant)
        self.negligible = _NEGLIGIBLE * self.designer.scales.gain
        self.precisions = [False, True] if self.bound.games.allow_long_numbers else [False]

    def approach_optimum(self) -> bool:
        """Prove a loop, and say whether it is within the tolerance of the lower bound."""
        optimum = self._locate(self.tolerance / 16).above
        is_sharp = self._is_sharp(optimum)
        if is_sharp and self._design(optimum, self._target()):
            return True
        if is_sharp and True in self.precisions:
            # No proof notices a guess that doubles put too low.
            self.precisions = [True]
            proved = self.bound.proved
            optimum = max(optimum, self._locate(self.tolerance / 16).above)
            if (
                self.bound.proved > proved
                and self._is_sharp(optimum)
                and self._design(optimum, self._target())
            ):
                return True
        missed = optimum
        for step, target in enumerate(track(self._fallback_targets(optimum), None, "levels")):
            # Long numbers are slow, and seldom help twice.
            if self._design(optimum, target, persist=not (step or is_sharp)):
                break
            missed = target
        # Those steps were long, so win some of the last one back.
        for _ in range(_RECOVERIES if missed > optimum else 0):
            if self.designer.best is None:
                break
            target = math.sqrt(missed * self.designer.best.proof.gamma)
            if not self._design(optimum, target, persist=False):
                missed = target
        return self.designer.has_met(self._target())

    def meet(self, gamma: float) -> bool:
        """Prove a loop whose norm is at most `gamma`, or raise."""
        width = self.tolerance / 16
        optimum = self._locate(width).above
        while self.bound.proved <= gamma <= optimum * (1 + width) and width > FINEST_TOLERANCE:
            width /= 1024
            optimum = self._locate(width).above
        if self.bound.proved > gamma:
            raise NoStabilizingSolutionError(
                f"no controller attains gamma = {gamma!r}: every stable loop is proved to have a norm of at "
                f"least {self.bound.proved!r}. Raise gamma, or leave it out to get the optimum",
                cause="gamma too small",
            )
        if optimum < gamma:
            self.designer.tolerance = min(self.designer.tolerance, (1 - optimum / gamma) / 32)
        if not self._design(min(optimum, gamma * (1 - width)), gamma):
            raise UndecidedError(
                f"no float64 controller was found that attains gamma = {gamma!r}, and none is ruled out: the "
                f"optimum is at least {self.bound.proved!r}. Raise gamma, or leave it out"
            )
        return True

    def result(self, is_within_target: bool) -> Synthesis:
        design = self.designer.best
        if design is None:
            raise UndecidedError(
                "the plant can be stabilized, but no controller was found that still does so in float64; "
                "rescale the plant, or remove modes that are barely controllable or observable"
            )
        plant = self.designer.plant
        level = max(design.proof.gamma * (1 + self.tolerance), self.negligible)
        rcond = [_reciprocal_condition(doubles(D)) for D in (plant.D12, plant.D21.T)]
        rcond += [_separation(game, level) for game in self.bound.games.both]
        discrete = self.designer.problem.system.discrete
        causes = singular_causes(self.bound.control, self.bound.estimation, discrete)
        return Synthesis(design, self.bound.proved, is_within_target, causes, rcond)

    def _is_sharp(self, optimum: float) -> bool:
        """Whether the lower bound is so near this guess that the tolerance leaves room for a design."""
        return self.negligible < optimum < self.bound.proved * (1 + self.tolerance / 2)

    def _target(self) -> float:
        """The greatest double that is within the tolerance of the lower bound."""
        return double_below(rational(self.bound.proved) * (1 + rational(self.tolerance)))

    def _locate(self, width: float) -> Bracket:
        """Bracket the optimum to a relative `width`, and prove a level just below it if that can be done."""
        for precisely in self.precisions:
            bracket = self._bisect(width, precisely)
            if bracket.above == math.inf:
                continue
            # The proofs need some room, which the bisection may not have left.
            if not self.bound.raise_to(bracket.below * (1 - width / 2), precisely):
                continue
            # A proof may also show that the guess was too low.
            if self.bound.proved <= bracket.above:
                return bracket
        if bracket.above == math.inf:
            return Bracket(self.bound.proved, max(self.bound.proved, self.designer.scales.gain))
        for loss in (16 * width, 256 * width, 0.5, 0.99):
            if self.bound.raise_to(bracket.below * (1 - loss)):
                break
        return Bracket(bracket.below, max(bracket.above, self.bound.proved))

    def _bisect(self, width: float, precisely: bool) -> Bracket:
        steps = track(count(), None, "levels of gamma")

        def is_feasible(level: float) -> bool:
            next(steps)
            return self.bound.games.values(level, precisely) is not None

        below = self.bound.proved
        if below and is_feasible(below * (1 + width)):
            return Bracket(below, below * (1 + width))
        # Powers of two, so that rounding in the plant does not change the levels that are tried.
        above = 2.0 ** math.frexp(max(2 * below, self.designer.scales.gain))[1]
        factor = 4.0
        while not is_feasible(above):
            below, above, factor = above, above * factor, factor * factor
            if above > _HIGHEST_LEVEL:
                return Bracket(self.bound.proved, math.inf)
        while below == self.bound.proved and above / factor > below:
            if above <= self.negligible:
                return Bracket(below, above)
            if not is_feasible(above / factor):
                below = above / factor
                break
            above, factor = above / factor, min(factor * factor, 2.0**12)
        while above > below * (1 + width):
            middle = math.sqrt(below) * math.sqrt(above)
            if is_feasible(middle):
                above = middle
            else:
                below = middle
        return Bracket(below, above)

    def _design(self, optimum: float, target: float, persist: bool = True) -> bool:
        """Try to prove a loop that meets a `target` above the `optimum`. `persist` allows more work."""
        if self.designer.has_met(target):
            return True
        # A little room pays for the rounding, and for the bound of the norm.
        level = target - min(target - optimum, self.tolerance * target) / 8
        needed = self._remedies(level)
        if self.designer.attempt(level, target, needed, precisely=False):
            return True
        precisely = persist and self.designer.plant.order <= PRECISE_SYNTHESIS_ORDER.value
        if precisely and self.designer.attempt(level, target, needed, precisely):
            return True
        # The problem may be all but singular, or rounding may need more room.
        return self.designer.attempt((optimum + target) / 2, target, tuple(Remedy), precisely)

    def _remedies(self, level: float) -> tuple[Remedy, ...]:
        """What makes the plant regular."""
        remedies = []
        if self.bound.control.has_free_controls:
            remedies.append(Remedy.CONTROL_WEIGHT)
        if self.bound.estimation.has_free_controls:
            remedies.append(Remedy.SENSOR_NOISE)
        relaxations = [self.bound.control, self.bound.estimation]
        if remedies:
            # The added weights may uncover zeros, where P12 or P21 lacked full rank at every frequency.
            weighted = regularized(self.designer.plant, self.designer.scales, dict.fromkeys(remedies, 0))
            relaxations += [relax(weighted), relax(weighted.dual)]
        is_marginal = min(_separation(game, level) for game in self.bound.games.both) < _MARGINAL
        if is_marginal or any(relaxation.zeros for relaxation in relaxations):
            remedies.append(Remedy.DECAY_RATE)
        return tuple(remedies)

    def _fallback_targets(self, optimum: float) -> Iterator[float]:
        """Ever more modest targets. No relative gap can be met if the optimum is 0."""
        small = self.tolerance * min(1.0, self.designer.scales.gain)
        excess = self.tolerance * optimum if optimum > self.negligible else small
        for step in count():
            if optimum + excess > _HIGHEST_LEVEL:
                return
            yield optimum + excess
            excess *= 8.0 if step < 6 else 2.0 ** (2 ** (step - 3))


def _reciprocal_condition(D: Array) -> float:
    """Of a matrix that should be injective; 0 if it is not."""
    values = np.linalg.svd(D, compute_uv=False)
    return float(values[-1] / values[0]) if len(values) == D.shape[1] and values[0] else 0.0


def _separation(game: Game, level: float) -> float:
    """The least distance of the Hamiltonian's eigenvalues from the axis, over their largest modulus."""
    try:
        values = game.eigenvalues(level)
    except (Breakdown, np.linalg.LinAlgError):
        return 0.0
    if not len(values):
        return 1.0
    return float(np.abs(values.real).min() / (np.abs(values).max() or 1))
