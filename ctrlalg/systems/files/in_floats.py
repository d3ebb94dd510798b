"""The parts of one operating point as python-control systems and float64 arrays. No proof uses them."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import control
import numpy as np
from control.exception import ControlArgument, ControlDimension

from ctrlalg.reading.matrices import read_matrix
from ctrlalg.systems.files.delays import DeadTime
from ctrlalg.systems.files.points import Model, Part
from ctrlalg.systems.plants import state_model_of
from ctrlalg.systems.rounding import nearest_doubles
from ctrlalg.systems.state_feedback import WEIGHTS
from ctrlalg.systems.timebase import Dt


@dataclass(frozen=True)
class PointModel:
    """A `model`, and its controller if that is in a `separate` file."""

    model: Model
    separate: Model | None
    floats: str

    @property
    def plant(self) -> object:
        matrices = {**self.model.spare, **self.model.matrices}
        if "E" in matrices:
            return self._array(matrices["A"]), self._array(matrices["E"])
        if "den" in matrices or "B" in matrices:
            # B and C need not fit if no loop depends on them.
            with suppress(ControlArgument, ControlDimension):
                return self._system(matrices, self.model.dt, self.model.labels)
        return self._array(matrices["A"] if "A" in matrices else matrices["den"])

    @property
    def controller(self) -> object:
        source = self.separate or self.model
        matrices = source.controller or (self.separate and self.separate.matrices)
        if not matrices:
            return None
        return self._array(matrices["D"]) if set(matrices) == {"D"} else self._system(matrices, source.dt, {})

    @property
    def K(self) -> np.ndarray | None:
        return self._gain("K")

    @property
    def L(self) -> np.ndarray | None:
        return self._gain("L")

    @property
    def weights(self) -> dict[str, np.ndarray] | None:
        return {name: self._array(M) for name, M in self.model.matrices.items() if name in WEIGHTS} or None

    @property
    def delay(self) -> float | None:
        if self.model.delay is None:
            return None
        source = self.separate or self.model
        own = source.controller_delay if source.controller or not self.separate else source.delay
        return float(sum(part.in_units_of(self.model.dt) for part in (self.model.delay, own or DeadTime())))

    def _gain(self, name: str) -> np.ndarray | None:
        if name not in self.model.matrices:
            return None
        gain = self._array(self.model.matrices[name])
        states = len(self._array(self.model.matrices["A"]))
        return gain.T if name == "L" and gain.shape == (1, states) else gain

    def _array(self, M: object) -> np.ndarray:
        return np.array(nearest_doubles(read_matrix(M, "a matrix", self.floats)))

    def _system(self, matrices: Mapping[str, Part], dt: Dt, labels: Mapping[str, tuple[str, ...]]) -> object:
        if "A" not in matrices:
            halves = [matrices.get("num", np.ones(1)), matrices["den"]]
            rows = [half if isinstance(half, list) else [[half]] for half in halves]
            tops, bottoms = ([[self._real(p).ravel() for p in row] for row in half] for half in rows)
            return control.tf(tops, bottoms, dt or 0)
        model = state_model_of(matrices, self.floats)
        A, B = self._real(model.A), self._real(model.B)
        C, D = np.eye(len(A)), np.zeros(B.shape)
        if "C" in matrices:
            C, D = self._real(model.C), self._real(model.D)
        sizes = {"states": len(A), "inputs": B.shape[1], "outputs": len(C)}
        # python-control needs names that differ, and keeps the dot for itself.
        names = {
            kind: list(labels[kind])
            for kind, size in sizes.items()
            if len(set(labels.get(kind, ()))) == size == len(labels[kind])
            and "." not in "".join(labels[kind])
        }
        return control.ss(A, B, C, D, dt or 0, **names)

    def _real(self, M: object) -> np.ndarray:
        array = self._array(M)
        if np.iscomplexobj(array):
            raise ControlArgument("python-control's systems are real")
        return array
