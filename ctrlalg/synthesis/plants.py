"""The generalized plant in exact form, and the modes that no controller can stabilize."""

from __future__ import annotations

from typing import NamedTuple

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.riccati.diagnosis import check_reachable
from ctrlalg.equations.riccati.modes import Modes
from ctrlalg.errors import NoStabilizingSolutionError
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import SYNTHESIS_ORDER
from ctrlalg.systems.realization import Realization

_ADVICE_FOR_WEIGHTS = (
    "If the mode belongs to a weight, the controller cannot move it, and the weight must be stable: "
    "replace an integrator 1/s by 1/(s + a), or 1/(z - 1) by 1/(z - 1 + a), with a small a > 0"
)


class Plant(NamedTuple):
    """The generalized plant, from disturbances w and controls u to errors z and measurements y::

        x' = A x + B1 w + B2 u
        z = C1 x + D11 w + D12 u
        y = C2 x + D21 w

    D22 is left out. A controller can subtract ``D22 u`` from y, so it does not change the optimum.
    """

    A: Matrix
    B1: Matrix
    B2: Matrix
    C1: Matrix
    C2: Matrix
    D11: Matrix
    D12: Matrix
    D21: Matrix

    @property
    def order(self) -> int:
        return self.A.shape[0]

    @property
    def dual(self) -> Plant:
        """The transposed plant. Its control problem is the estimation problem of this one."""
        A, B1, B2, C1, C2, D11, D12, D21 = (M.T for M in self)
        return Plant(A, C1, C2, B1, B2, D11, D21, D12)

    def with_static_feedback(self, gain: Matrix) -> Plant:
        """The plant under ``u = gain y + v``, whose control is v."""
        return self._replace(
            A=self.A + self.B2 @ gain @ self.C2,
            B1=self.B1 + self.B2 @ gain @ self.D21,
            C1=self.C1 + self.D12 @ gain @ self.C2,
            D11=self.D11 + self.D12 @ gain @ self.D21,
        )


class Problem(NamedTuple):
    """The `system` as the user gave it, and its blocks. `states` are the labels of its states, if any."""

    system: Realization
    plant: Plant
    D22: Matrix
    states: tuple[str, ...] | None

    @classmethod
    def of(
        cls, system: Realization, measurements: int, controls: int, states: tuple[str, ...] | None = None
    ) -> Problem:
        """The measurements are the last outputs, and the controls the last inputs."""
        # The exact map to continuous time makes a sampled plant far more work.
        SYNTHESIS_ORDER.check(system.order * (2 if system.discrete else 1))
        A, B, C, D = system.matrices()
        w, u = slice(-controls), slice(-controls, None)
        z, y = slice(-measurements), slice(-measurements, None)
        B1, B2 = B.take(columns=w), B.take(columns=u)
        plant = Plant(A, B1, B2, C.take(z), C.take(y), D.take(z, w), D.take(z, u), D.take(y, w))
        return cls(system, plant, D.take(y, u), states)


def static(D: Matrix) -> Realization:
    """The gain D, without states."""
    outputs, inputs = D.shape
    return Realization.of_matrices(
        Matrix.zeros(QQ, 0, 0), Matrix.zeros(QQ, 0, inputs), Matrix.zeros(QQ, outputs, 0), D
    )


def check_feasible(problem: Problem) -> None:
    """Raise `NoStabilizingSolutionError` unless (A, B2) is stabilizable and (A, C2) detectable."""
    if not problem.plant.order:
        return
    discrete = problem.system.discrete
    for plant, is_dual in ((problem.plant, False), (problem.plant.dual, True)):
        stuck = Modes.hidden(plant.A.T, plant.B2.T, None, discrete)
        equation = RiccatiEquation(
            discrete,
            Exact(plant.A),
            Exact(plant.B2),
            Q=Exact(plant.C1.T @ plant.C1),
            R=Exact(plant.D12.T @ plant.D12),
            estimator=is_dual,
            states=problem.states,
            names={"B": "C2" if is_dual else "B2"},
        )
        try:
            check_reachable(equation, stuck)
        except NoStabilizingSolutionError as error:
            raise NoStabilizingSolutionError(
                f"{error}. {_ADVICE_FOR_WEIGHTS}", cause=error.cause, modes=error.modes, states=error.states
            ) from None
