"""The one `Loop`: what the user asked about, exactly, in the form in which a certificate holds it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal, Self, TypeAlias

import numpy as np
from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.number_text import rational_text
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.runtime.limits import EXACT_ORDER
from ctrlalg.systems.connections import delay_line, series, unity_feedback
from ctrlalg.systems.dead_time import sample_time
from ctrlalg.systems.models import NO_DELAY, Names, Ratio
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.rounding import Rounding
from ctrlalg.systems.timebase import OPEN, Dt, Timebase
from ctrlalg.systems.transfer_matrices import Doubts

if TYPE_CHECKING:
    import sympy

Kind: TypeAlias = Literal[
    "matrix", "descriptor", "polynomial", "state_space", "lqr", "lqg", "loop", "feedback"
]
BreakPoint: TypeAlias = Literal["input", "output"]

_WITH_REALIZED_FEEDBACK = ("lqr", "lqg", "loop", "feedback")


@dataclass(frozen=True, eq=False)
class Coefficients:
    """A block of a controller, in the form in which it was given. The names are those of a certificate.

    A "transfer_function", "zeros_poles", "pid" or "state_space" has `arrays`. A "series", "parallel",
    "negative_feedback" or "positive_feedback" has `parts`, and so has a "matrix" and each "row" of it.
    """

    form: str
    arrays: Mapping[str, Operand] = field(default_factory=dict)
    parts: Sequence[Coefficients] = ()


@dataclass(frozen=True, eq=False)
class Deployment:
    """The feedback in the form in which it will run. Its numbers are those of the loop.

    Attributes
    ----------
    summary : one sentence on the feedback and its rounding.
    gains : K and L as arrays, unless they hold parameters.
    weights : the weights that the gains were designed with, as text.
    rounding : the format of the gains or coefficients.
    coefficients : those of a controller.
    plant : its transfer function, if the loop's data are only its product with the controller.
    controller : makes the user's controller with those coefficients. python-control's need not pickle.
    """

    summary: str = ""
    gains: Mapping[str, np.ndarray] = field(default_factory=dict)
    weights: Mapping[str, list[list[str]]] = field(default_factory=dict)
    rounding: Rounding = None
    coefficients: Coefficients | None = None
    plant: Coefficients | None = None
    controller: Callable[[], object] | None = None


@dataclass(frozen=True, eq=False)
class Loop:
    """A plant, its feedback if it has any, and their timebase. `read_loop` makes these.

    Entries may hold parameters. Feedback is negative. `kind` tells which matrices `data` holds:

    ===============  ============================  ====================================================
    ``matrix``       A                             no feedback
    ``descriptor``   A, E                          no feedback
    ``state_space``  A, B, C, D                    no feedback
    ``polynomial``   p                             no feedback; or the poles of a loop that is improper
    ``lqr``          A, B, K                       u = -K x
    ``lqg``          A, B, C, D unless 0, K, L     u = -K x_e
    ``loop``         A, B, C, D                    u = -y
    ``feedback``     A, B, C, D, Ac, Bc, Cc, Dc    u = -controller y
    ===============  ============================  ====================================================

    Attributes
    ----------
    names : those of the plant's states, inputs and outputs, where it has names.
    notes : what a reader should know about how the data were formed.
    deployment : None without feedback.
    ratio : the open loop as a ratio, if it is that of ``loop`` or ``polynomial`` and was given so.
    doubts : the modes that transfer matrices leave open.
    mentioned : the names of all parameters in the user's data, also of those that move no pole.
    delay : the dead time in every channel of the loop, in units of time, or in samples if `dt` is True.
        `data` are without it. It is 0 without feedback, and in discrete time whole samples.
    """

    kind: Kind
    data: Mapping[str, Operand]
    timebase: Timebase = OPEN
    names: Names = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    deployment: Deployment | None = None
    ratio: Ratio | None = None
    doubts: tuple[Doubts, ...] = ()
    mentioned: frozenset[str] = frozenset()
    delay: fmpq = NO_DELAY

    @property
    def dt(self) -> Dt:
        return self.timebase.dt

    @property
    def discrete(self) -> bool | None:
        return None if self.dt is None else bool(self.dt)

    @property
    def is_closed(self) -> bool:
        return self.deployment is not None

    @property
    def can_be_opened(self) -> bool:
        """Whether there is feedback and the open loop is proper, so that it can have margins."""
        return self.kind in _WITH_REALIZED_FEEDBACK

    @property
    def subject(self) -> str:
        """What a verdict is about, such as "closed loop, continuous time assumed"."""
        dead_time = f", dead time {rational_text(self.delay)}" if self.delay else ""
        return f"{'closed' if self.is_closed else 'open'} loop, {self.timebase}{dead_time}"

    @property
    def readings(self) -> dict[str, str]:
        """For each matrix that held floats, how they were read."""
        return {name: M.reading for name, M in self.data.items() if M.reading}

    @property
    def symbols(self) -> list[sympy.Expr]:
        """The parameters, and the constants such as pi."""
        fields = [M.exact.field for M in self.data.values() if M.is_symbolic]
        return list(dict.fromkeys(x for one in fields for x in one.symbols))

    @property
    def parameters(self) -> list[sympy.Expr]:
        return [x for x in self.symbols if not x.is_number]

    @property
    def plant(self) -> Realization:
        """From the control to what the feedback measures. For state feedback that is the state."""
        A, B = self.data["A"], self.data["B"]
        C = Floats.identity(A.shape[0]) if self.kind == "lqr" else self.data["C"]
        D = self.data["D"] if "D" in self.data else Floats.zeros(C.shape[0], B.shape[1])
        return Realization(A, B, C, D, self.dt)

    @property
    def controller(self) -> Realization:
        """From the measurements to minus the control."""
        if self.kind == "feedback":
            A, B, C, D = (self.data[name] for name in ("Ac", "Bc", "Cc", "Dc"))
            return Realization(A, B, C, D, self.dt)
        if self.kind == "lqg":
            return estimator_controller(self.plant, self.data["K"], self.data["L"])
        if self.kind == "lqr":
            return Realization.static(self.data["K"], self.dt)
        return Realization.static(Floats.identity(self.data["D"].shape[0]), self.dt)

    def open(self, at: BreakPoint = "input") -> Realization:
        """The loop broken `at` the plant's input or output. ``u = -y`` closes it again.

        A sampled dead time gets states at the plant's input. A continuous one is refused.
        """
        if not self.delay:
            return self.open_without_delay(at)
        step, channels = sample_time(self.dt), self.plant.D.shape[1]
        if step is None:
            raise ControlArgument(
                "a dead time in continuous time is covered for a single loop only, and this has several at "
                f"the plant's {at}; sample the plant and the controller, or take one loop at a time"
            )
        samples = int((self.delay / step).floor())
        EXACT_ORDER.check(channels * samples + self.plant.order, "the plant with the states of its dead time")
        return self._opened(series(delay_line(channels, samples, self.dt), self.plant), at)

    def open_without_delay(self, at: BreakPoint = "input") -> Realization:
        """The same without the dead time, for whatever treats that by itself."""
        return self._opened(self.plant, at)

    def _opened(self, plant: Realization, at: BreakPoint) -> Realization:
        assert self.can_be_opened
        if self.kind == "loop":
            return plant
        if at == "output":
            return series(self.controller, plant)
        return series(plant, self.controller)

    def is_single_delayed(self, at: BreakPoint) -> bool:
        """Whether there is a dead time, and only one signal `at` that side. Then it needs no states."""
        if not self.delay:
            return False
        outputs, inputs = self.plant.D.shape
        return (inputs if at == "input" else outputs) == 1

    def closed(self, at: BreakPoint = "input") -> Realization:
        """The complementary sensitivity there. At the input, its A is the matrix that a certificate tests."""
        return unity_feedback(self.open(at))

    def with_matrices(self, matrices: Mapping[str, Matrix]) -> Self:
        """The same loop with other values, such as those at one point of a box."""
        data = {name: Exact(M, self.data[name].reading) for name, M in matrices.items()}
        return replace(self, data={**self.data, **data}, ratio=None)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def refuse_delay(self, subject: str) -> None:
        """Whatever does not honour a dead time calls this. The `subject` names it in the error."""
        if self.delay:
            raise ControlArgument(
                f"the loop has a dead time, which {subject} does not cover; loop_margins and certify take "
                "one, for plain stability and margins at single operating points"
            )

    def require_numbers(self, constants: bool = False) -> None:
        """Refuse parameters; and constants too, unless they are allowed."""
        for name, M in self.data.items():
            symbols = M.exact.field.symbols if M.is_symbolic else ()
            if parameters := [str(x) for x in symbols if not x.is_number]:
                raise ControlArgument(
                    f"{name} depends on {', '.join(parameters)}; substitute numbers, or "
                    "give their ranges in over=, or call stable_range (one parameter) or "
                    "stability_conditions (several)"
                )
            if symbols and not constants:
                raise ControlArgument(
                    f"{name} holds {symbols[0]}, but a certificate and a named method need exact "
                    "arithmetic; round it, or call stability without a method"
                )


def estimator_controller(plant: Realization, K: Operand, L: Operand) -> Realization:
    """From y to ``K x_e``, where ``x_e' = A x_e + B u + L (y - C x_e - D u)`` and ``u = -K x_e``."""
    A, B, C, D = plant.exact()
    dynamics = A - (B - L.exact @ D) @ K.exact - L.exact @ C
    return Realization(Exact(dynamics), L, K, Floats.zeros(K.shape[0], L.shape[1]), plant.dt)
