"""Looking for a point whose poles are not all inside. Doubles point the way, and an exact count confirms."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product

import numpy as np
from flint import fmpq, fmpq_mat

from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.analysis.parameters.boxes.box import Point, point_in, simplest_near
from ctrlalg.analysis.parameters.boxes.cell_model import CellModel, Clearance
from ctrlalg.analysis.parameters.boxes.family import MatrixFamily
from ctrlalg.analysis.poles.location import count
from ctrlalg.analysis.regions.inequality import Inequality, forms_of
from ctrlalg.numerics.theorems.bernstein import Cell
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.precision import precision

# Doubles may misplace a pole by this much of the matrix's size. It only chooses the points to test exactly.
_NOISE = 1e-10
_SAMPLES = 32
_MOST_CORNER_AXES = 8
_DESCENT_STEPS = 32
_SPACING = 1e-4  # Of the differences in doubles, as a fraction of the cell.
_NEWTON_STEPS = 8
_BITS = 768
_DIFFERENCE = fmpq(1, 2**160)


class CounterexampleSearch:
    def __init__(self, family: MatrixFamily, inequalities: Sequence[Inequality]) -> None:
        self.family, self.inequalities = family, inequalities
        self.clearance = Clearance(inequalities)

    def fails_at(self, point: Point) -> bool:
        """The exact test."""
        return count(Exact(self.family.at(point)), self.inequalities).inside < self.family.order

    def _confirmed(self, point: Point, cell: Cell, bits: Iterable[int] = (4, 8, 16, 24, 36)) -> Point | None:
        """The simplest counterexample among roundings of a point."""
        roundings = [simplest_near(point, cell, fmpq(1, 2**k)) for k in bits]
        return next(filter(self.fails_at, dict.fromkeys([*roundings, point])), None)

    def at_center(self, cell: Cell) -> Point | None:
        """A counterexample that doubles may have missed, since the poles are too sensitive for them."""
        return self._confirmed(point_in(cell, [0.5] * len(cell)), cell, bits=[2])

    def by_sampling(self, cell: Cell, model: CellModel) -> tuple[float, Point | None]:
        """The least clearance at the center, the corners and some other points; and a counterexample."""
        axes = len(cell)
        random = np.random.default_rng(0)
        if axes <= _MOST_CORNER_AXES:
            corners = np.array(list(product((0, 1), repeat=axes)))
        else:
            corners = random.integers(0, 2, (2**_MOST_CORNER_AXES, axes))
        places = np.concatenate([np.full((1, axes), 0.5), corners, random.random((_SAMPLES, axes))])
        matrices = model.at(places)
        least = self.clearance.of(matrices).min(axis=1)
        worst = least.argmin()
        if least[worst] > _NOISE * np.abs(matrices[worst]).max():
            return least[worst], None
        return least[worst], self._confirmed(point_in(cell, places[worst]), cell)

    @np.errstate(all="ignore")
    def by_descent(self, cell: Cell) -> tuple[Point | None, Point | None]:
        """A counterexample; or else a point at which doubles cannot tell, if the descent ends in one.

        It minimizes the product of the poles' clearances, by Newton's steps and a shrinking cloud of points.
        Like Hurwitz's determinants, that vanishes where any pole reaches the boundary, so a slow pole that
        stays just inside does not hide a fast one on its way out.
        """
        try:
            model = CellModel.of(self.family.on(cell))
        except OverflowError:
            return None, None
        random = np.random.default_rng(0)
        best, reach, history = np.full(len(cell), 0.5), 0.5, []
        for _ in range(_DESCENT_STEPS):
            cloud = best + reach * random.uniform(-1, 1, (_SAMPLES, len(cell)))
            places = np.concatenate([[best], cloud, *self._newton_steps(model, best)]).clip(0, 1)
            clearances = self.clearance.of(model.at(places))
            logarithms = np.log(clearances.clip(0)).sum(axis=1)
            lowest = logarithms.argmin()
            best, least = places[lowest], clearances[lowest].min()
            history.append(logarithms[lowest])
            if least <= 0 or (len(history) > 4 and history[-4] - history[-1] < 0.01):
                break
            reach *= 0.5
        if least > _NOISE * np.abs(model.center).max():
            return None, None
        point = point_in(cell, best)
        return self._confirmed(point, cell), point

    def _newton_steps(self, model: CellModel, place: np.ndarray) -> Iterator[np.ndarray]:
        """Towards the least product; and the least square root, as a complex pair counts twice in it."""
        axes = len(place)
        moves = _SPACING * np.eye(axes)
        signs = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
        stencil = np.array([place + a * moves + b * moves[:, None] for a, b in signs])
        logarithms = np.log(self.clearance.of(model.at(stencil.reshape(-1, axes)))).sum(axis=1)
        if not np.isfinite(logarithms).all():
            yield stencil.reshape(-1, axes)
            return
        for power in (1, 0.5):
            values = np.exp(power * (logarithms - logarithms.max())).reshape(4, axes, axes)
            gradient = (values[0] - values[3]).diagonal() / (4 * _SPACING)
            hessian = (values[0] - values[1] - values[2] + values[3]) / (4 * _SPACING**2)
            curvatures, directions = np.linalg.eigh(hessian)
            step = directions @ (gradient @ directions / (np.abs(curvatures) + 1e-6))
            yield place - np.outer([2, 1, 0.5, 0.1], step)

    def by_newton(self, point: Point, box: Cell) -> Point | None:
        """An island too shallow for doubles: Newton's method on the tightest condition, in many digits."""
        forms = forms_of(part for part in self.inequalities if not part.is_spiral)
        shape = self.family.denominator.shape
        if not forms:
            return None

        def condition(*moves: tuple[int, int]) -> fmpq:
            moved = list(point)
            for axis, sign in moves:
                moved[axis] += sign * _DIFFERENCE * (box[axis][1] - box[axis][0])
            roots = self.family.at(tuple(moved)).charpoly().roots()
            with precision(_BITS):
                values = [form.evaluator(_BITS)(z.ball(_BITS)) for form in forms for z, _ in roots]
                return min(dyadic(value.mid()) for value in values)

        for _ in range(_NEWTON_STEPS):
            free = [
                axis for axis, (low, high) in enumerate(box) if low < point[axis] < high and shape[axis] > 1
            ]
            here = condition()
            if here <= 0 or not free:
                break
            up, down = ([condition((axis, sign)) for axis in free] for sign in (1, -1))
            hessian = fmpq_mat(len(free), len(free))
            for i in range(len(free)):
                # The small excess makes a step along a flat valley zero.
                hessian[i, i] = (up[i] + down[i] - 2 * here) * (1 + fmpq(1, 2**100)) + _DIFFERENCE**4
            for i, j in combinations(range(len(free)), 2):
                hessian[i, j] = hessian[j, i] = condition((free[i], 1), (free[j], 1)) - up[i] - up[j] + here
            if not hessian.det():
                break
            step = hessian.solve(fmpq_mat([[(b - a) / 2] for a, b in zip(up, down)]))
            moved = list(point)
            for axis, length in zip(free, step.entries()):
                low, high = box[axis]
                moved[axis] = min(max(low, point[axis] + length * _DIFFERENCE * (high - low)), high)
            point = simplest_near(tuple(moved), box, _DIFFERENCE)
        return self._confirmed(point, box, (8, 16, 32, 64, 96, 128))
