"""Controllers for one level: proposed in floating point, rounded, and then proved."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np
from control.exception import ControlArgument
from flint import arb

from ctrlalg.numerics.enclosures.interface import Breakdown
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track
from ctrlalg.synthesis.arithmetic import LONG_BITS, doubles, exact, exact_system, identity, long, rational
from ctrlalg.synthesis.bilinear import Image
from ctrlalg.synthesis.central import Controller, central_controller
from ctrlalg.synthesis.games import Game, Games, Values
from ctrlalg.synthesis.plants import Plant, Problem, static
from ctrlalg.synthesis.regularization import Exponents, Remedy, Scales, decay_rate, regularized, strongest
from ctrlalg.synthesis.rounding import ProvedController, prove_loop, roundings
from ctrlalg.systems.connections import feedback
from ctrlalg.systems.realization import Realization

# Below this singular value of I + D22 D, the controller's gain counts as infinite.
_ILL_POSED = 2.0**-30


class Design(NamedTuple):
    """A proved loop, and the `remedies` that its plant was given."""

    proof: ProvedController
    remedies: tuple[Remedy, ...]


class _Family:
    """The regularizations of a plant, at one level."""

    def __init__(self, plant: Plant, scales: Scales, level: float, precisely: bool) -> None:
        self.plant, self.scales, self.level, self.precisely = plant, scales, level, precisely
        self._games: dict[tuple[Remedy, int | None, int | None], Game] = {}
        self._steps = track(count(), None, "regularizations")

    def values(self, exponents: Exponents) -> Values | None:
        next(self._steps)
        games = Games(
            self._game(exponents, Remedy.CONTROL_WEIGHT), self._game(exponents, Remedy.SENSOR_NOISE)
        )
        with precision(self._bits(exponents)):
            return games.values(self.level, self.precisely, exponents.get(Remedy.DECAY_RATE, 0))

    def controller(self, exponents: Exponents) -> Controller:
        """The central controller, moved back by the decay rate. Raises `Breakdown` if there is none."""
        values = self.values(exponents)
        if values is None:
            raise Breakdown("the level is too low")
        with precision(self._bits(exponents)):
            plant = regularized(self.plant, self.scales, exponents)
            controller = central_controller(plant, self.level, values)
            shift = identity(plant.order) * arb(decay_rate(self.scales, exponents))
            return controller._replace(A=controller.A - shift)

    def _game(self, exponents: Exponents, side: Remedy) -> Game:
        """The game that the remedy `side` belongs to. The weight on the other side does not change it."""
        key = side, exponents.get(side), exponents.get(Remedy.DECAY_RATE)
        if key not in self._games:
            plant = regularized(self.plant, self.scales, exponents)
            self._games[key] = Game(plant if side is Remedy.CONTROL_WEIGHT else plant.dual)
        return self._games[key]

    def _bits(self, exponents: Exponents) -> int:
        # A decay rate barely parts multiple eigenvalues from their mirror images, which costs most.
        extra = 2 * max(exponents.values(), default=0) + 4 * exponents.get(Remedy.DECAY_RATE, 0)
        return LONG_BITS + 2 * extra if self.precisely else LONG_BITS // 2 + extra


class Designer:
    """Designs for a feasible problem, and keeps the `best` loop that it has proved.

    `plant` is in continuous time. Norms are bounded to a relative `tolerance`.
    """

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self.problem, self.tolerance = problem, tolerance
        self._image = Image.of(problem.plant) if problem.system.discrete else None
        self.plant: Plant = problem.plant if self._image is None else self._image.plant
        self.scales = Scales.of(self.plant)
        # The exact image of a sampled plant has very long entries, which a proposal does not need.
        self._short_plant = (
            self.plant if self._image is None else Plant(*(exact(long(M)) for M in self.plant))
        )
        self.best: Design | None = None

    def has_met(self, target: float) -> bool:
        return self.best is not None and self.best.proof.gamma <= target

    def attempt(self, level: float, target: float, remedies: tuple[Remedy, ...], precisely: bool) -> bool:
        """Design at a `level` a little below the `target`, and say whether a loop is proved to meet that."""
        for controller in self._proposals(level, remedies, precisely):
            for rounded in self._roundings(controller, 1 - level / target):
                proof = prove_loop(self.problem.system, rounded, self.tolerance)
                if proof is not None and not self.has_met(proof.gamma):
                    self.best = Design(proof, remedies)
                if self.has_met(target):
                    return True
        return False

    def _proposals(self, level: float, remedies: tuple[Remedy, ...], precisely: bool) -> list[Controller]:
        """Central controllers for this level, the slowest first."""
        family = _Family(self._short_plant, self.scales, level, precisely)
        edge = strongest(remedies, lambda exponents: family.values(exponents) is not None)
        if edge is None:
            return []
        # At the edge of what is affordable a pole may go to infinity, so weaker remedies can be slower.
        controllers = []
        for weakening in (0, 1) if remedies else (0,):
            exponents = {remedy: exponent + weakening for remedy, exponent in edge.items()}
            with suppress(Breakdown):
                controllers.append(family.controller(exponents))
        return sorted(controllers, key=_fastest_pole)

    def _roundings(self, controller: Controller, room: float) -> Iterator[Realization]:
        """Yield float64 forms of the controller for the plant as given, with its timebase and D22."""
        if self._image is None:
            realization = exact_system(*controller)
        else:
            try:
                realization = self._image.sampled_controller(*controller)
            except (Breakdown, ControlArgument):
                return
        for variant in _with_feedthrough(realization, self.problem, room):
            yield from roundings(replace(variant, dt=self.problem.system.dt))


def _fastest_pole(controller: Controller) -> float:
    return float(np.abs(np.linalg.eigvals(doubles(controller.A))).max(initial=0))


def _with_feedthrough(controller: Realization, problem: Problem, room: float) -> Iterator[Realization]:
    """Yield the controller that first subtracts ``D22 u`` from its input.

    If that needs an infinite gain, as for S alone with a biproper plant, yield some that fall short of it by
    a part of the relative `room`.
    """
    if problem.D22.is_zero:
        yield controller
        return
    A, B, C, D = controller.exact()
    around = doubles((problem.D22 @ D).shifted(1))
    factors = [1.0]
    if np.abs(np.linalg.eigvals(around)).min() < _ILL_POSED:
        factors = [1 - room * 2.0**-k for k in (0, 4, 10, 20)]
    for factor in factors:
        detuned = Realization.of_matrices(A, B, C, D * rational(factor))
        try:
            yield feedback(detuned, static(problem.D22))
        except ControlArgument:
            continue
