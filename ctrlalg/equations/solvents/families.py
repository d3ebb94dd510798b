"""Families: the choices with a moving piece that hold solvents, merged along their closures."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np
from flint import acb, acb_mat, fmpq

from ctrlalg.algebra.matrices import Matrix
from ctrlalg.equations.results.family import Chart, Family, FamilyValue, random_rationals
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.solvents.engine import Engine
from ctrlalg.equations.solvents.isolated import SolventValue
from ctrlalg.equations.solvents.membership import Key, choice_of, key_of, locate
from ctrlalg.equations.solvents.subspaces.arithmetic import Balls, Exact, field_of
from ctrlalg.equations.solvents.subspaces.charts import Cell
from ctrlalg.equations.solvents.subspaces.choices import Choice
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track

if TYPE_CHECKING:
    import sympy

_SHOWN_DEGREE = 8


class Member(SolventValue):
    """The solvent at rational `values` of the parameters of the dense chart of a choice."""

    is_isolated = False

    def __init__(self, engine: Engine, key: Key, values: Sequence[fmpq]) -> None:
        self.key, self.values = key, tuple(values)
        self.cell = Cell.dense(engine.problem, choice_of(engine, key))
        super().__init__(engine, engine.ranks(self.cell.choice))
        self.known_symmetric = engine.symmetric

    def __reduce__(self) -> tuple[Any, ...]:
        return Member, (self.engine, self.key, self.values)

    def balls(self, bits: int) -> acb_mat:
        with precision(bits):
            top, bottom = self.cell.ends(Balls(bits), list(map(acb, self.values)))
            X = acb_mat(top.T.tolist()).solve(acb_mat(bottom.T.tolist()), nonstop=True)
        return X if self.engine.problem.transposed else X.transpose()

    @cached_property
    def _exact(self) -> Matrix:
        arithmetic = Exact(field_of(self.cell.numbers(True)))
        ends = self.cell.ends(arithmetic, list(map(arithmetic.rational, self.values)), True)
        top, bottom = map(arithmetic.to_matrix, ends)
        X = top.T.solve(bottom.T).simplified()
        return X if self.engine.problem.transposed else X.T

    def exact(self) -> Matrix:
        return self._exact

    def is_real(self) -> bool:
        return self.engine.real or self.cell.is_plainly_real() or super().is_real()

    def shows_exactly(self) -> bool:
        return _is_small(self.cell)


def _is_small(cell: Cell) -> bool:
    """Whether the exact form is cheap: a small order, and a small field."""
    if cell.problem.order > 4 or cell.rigid_degree > _SHOWN_DEGREE:
        return False
    return field_of(cell.numbers(True), _SHOWN_DEGREE) is not None


class StrataFamily(FamilyValue):
    """The solvents of the choice `keys[0]`, and of the other `keys`, which are limits of them."""

    def __init__(self, engine: Engine, keys: Sequence[Key], wrap: Callable[[SolventValue], Solution]) -> None:
        self.engine, self.keys, self.wrap = engine, tuple(keys), wrap
        self.cell = Cell.dense(engine.problem, choice_of(engine, keys[0]))
        self.shape, self.dimension = engine.problem.shape, self.cell.dimension
        self.free_poles = sum(self.cell.orders)
        self.real = engine.real or (engine.symmetric and engine.problem.complex_data)

    def __reduce__(self) -> tuple[Any, ...]:
        return StrataFamily, (self.engine, self.keys, self.wrap)

    def charts(self) -> Iterator[Chart]:
        from ctrlalg.equations.solvents.family_formulas import chart

        parameters: tuple[sympy.Symbol, ...] = self.parameters()
        for key in self.keys:
            for cell in Cell.dense(self.engine.problem, choice_of(self.engine, key)).cover():
                if (found := chart(cell, parameters)) is not None:
                    yield found

    def sample(self, rng: np.random.Generator) -> Solution:
        for attempt in count():
            member = Member(
                self.engine, self.keys[0], random_rationals(rng, self.dimension, 12 + 4 * attempt)
            )
            # Finite balls prove that the top is invertible, which it is for almost all values.
            if all(z.is_finite() for z in member.balls(128 << min(attempt // 2, 12)).entries()):
                break
        return self.wrap(member)

    def contains(self, X: Matrix) -> bool:
        return locate(self.engine, X) in self.keys

    def owns(self, solution: Solution) -> bool:
        value = value_of(solution)
        if not (isinstance(value, Member) and value.key in self.keys and value.solves(self.engine)):
            return False
        return (value.engine.real, value.engine.symmetric) == (self.engine.real, self.engine.symmetric)

    def poles(self) -> np.ndarray | None:
        engine = self.engine
        return engine.poles(engine.ranks(self.cell.choice)) if engine.problem.has_own_poles else None

    def shows_exactly(self) -> bool:
        return self.dimension <= 9 and _is_small(self.cell)


def moving_choices(engine: Engine) -> list[Choice]:
    """The choices that are not rigid and hold solvents."""
    return [
        choice
        for choice in track(iter(engine.general), engine.general.size, "families")
        if (engine.problem.kernel or any(piece.stratum for piece in choice))
        and engine.graphs.holds_graph(choice)
    ]


def families(engine: Engine, wrap: Callable[[SolventValue], Solution]) -> list[Family]:
    """One family for each choice that deforms into no other, with the choices that deform into it."""
    found = sorted(moving_choices(engine), key=lambda choice: -sum(piece.dimension for piece in choice))
    leaders: dict[Choice, list[Choice]] = {}
    members: dict[Choice, list[Choice]] = {}
    for choice in found:
        steps = (
            (*choice[:j], wider, *choice[j + 1 :])
            for j, piece in enumerate(choice)
            for wider in piece.wider()
        )
        leaders[choice] = list(dict.fromkeys(top for step in steps for top in leaders.get(step, ()))) or [
            choice
        ]
        for leader in leaders[choice]:
            members.setdefault(leader, []).append(choice)
    return [Family(StrataFamily(engine, list(map(key_of, group)), wrap)) for group in members.values()]
