"""`read_loop`: from the arguments of a public function to the one `Loop`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from control.exception import ControlArgument

from ctrlalg.errors import ControllerWarning
from ctrlalg.reading.scalars import check_floats
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.controllers import deploy_controller
from ctrlalg.systems.dead_time import read_delay, total_delay
from ctrlalg.systems.libraries import is_system, library_of
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.models import Model, StateModel, TransferModel
from ctrlalg.systems.output_feedback import close_with_controller, close_with_unity
from ctrlalg.systems.plants import read_plant, read_poles
from ctrlalg.systems.rounding import Rounding
from ctrlalg.systems.state_feedback import GainSolver, close_with_gains
from ctrlalg.systems.timebase import ASSUMED, OPEN, Timebase, read_dt, settled

if TYPE_CHECKING:
    import sympy

REBUILT_ESTIMATOR = (
    "with K and L, the estimator is rebuilt from the A, B, C and D of each plant, so this proves nothing "
    "about one fixed controller; for that, pass it as controller=, such as "
    "ss(A - B K - L C + L D K, L, K, 0) of the nominal plant"
)
_DELAY_WITHOUT_FEEDBACK = (
    "The system has a dead time. Without feedback that moves no pole, and it is not counted among them."
)
_OF_PLANT = {"B", "C", "D", "E"}
# The signals of the plant that the rows and the columns of each matrix stand for.
_AXES = {
    "A": ("states", "states"),
    "B": ("states", "inputs"),
    "C": ("outputs", "states"),
    "D": ("outputs", "inputs"),
    "K": ("inputs", "states"),
    "L": ("states", "outputs"),
    "controller": ("inputs", "outputs"),
    "Q": ("states", "states"),
    "R": ("inputs", "inputs"),
    "N": ("states", "inputs"),
    "RN": ("outputs", "outputs"),
}


@dataclass(frozen=True)
class Given:
    """The arguments that describe one loop, unread.

    Attributes
    ----------
    plant : a system, a matrix, a pair (A, E) or a polynomial.
    parts : by name, any of the plant's B, C, D and E, the controller, K, L and the weights.
        A part that is None counts as not given.
    dt : the argument ``dt=``.
    variable : the polynomial's variable, if `plant` is an expression in several symbols.
    is_open_loop : whether ``u = -y`` closes the loop if no part does.
    delay : the argument ``delay=``. It adds to the delays of a plant and a controller that are models.
    """

    plant: Any
    parts: Mapping[str, Any] = field(default_factory=dict)
    dt: object = None
    variable: sympy.Symbol | None = None
    is_open_loop: bool = False
    delay: object = None

    @property
    def present(self) -> dict[str, Any]:
        return {name: value for name, value in self.parts.items() if value is not None}

    @property
    def mentioned(self) -> frozenset[str]:
        """The names of the SymPy symbols in the arguments, also of those that move no pole."""
        return frozenset(_symbols_in([self.plant, *self.parts.values()]))


def _symbols_in(value: object) -> Iterator[str]:
    if hasattr(value, "to_numpy"):  # A frame or series of pandas.
        value = value.to_numpy()
    elif library_of(value) == "scipy":  # Each of its forms keeps the arrays that it was given.
        value = list(vars(value).values())
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = value.tolist()
    if isinstance(value, list | tuple):
        for item in value:
            if not isinstance(item, int | float):
                yield from _symbols_in(item)
    else:
        yield from map(str, getattr(value, "free_symbols", ()))


def read_loop(given: Given, fallback: Timebase, rounding: Rounding, floats: str, solve: GainSolver) -> Loop:
    """Read a plant and its feedback, settle their timebase, and round the feedback as it will be deployed.

    `fallback` is the timebase to use if neither the systems nor ``dt=`` state one. It is that of the regions
    for the poles, or `ASSUMED` (continuous time) if no region is named.
    `solve` computes a gain that is given by its weights, such as K from Q and R.
    """
    check_floats(floats)
    parts, dt = given.present, read_dt(given.dt)
    delay = read_delay(given.delay, floats)
    if not (set(parts) - {"E"} or given.is_open_loop):
        if delay:
            raise ControlArgument("delay= is a dead time in a loop; give controller=, K or Q as well")
        return _without_feedback(given, dt, fallback, floats)
    plant = read_plant(given.plant, parts, floats)
    said = {"the plant": plant.timebase}
    if "controller" in parts:
        if others := sorted(set(parts) - _OF_PLANT - {"controller"}):
            raise ControlArgument(f"controller= closes the loop by itself; leave out {others[0]}")
        controller = deploy_controller(parts["controller"], rounding, floats)
        timebase = settled(said | {"the controller": controller.model.timebase}, dt, fallback)
        loop = close_with_controller(plant, controller, timebase, floats)
        cautions = _crossed_signals(plant, controller.model)
    elif parts:
        if fallback.dt is None and ("Q" in parts or "QN" in parts):  # A design needs a timebase.
            fallback = ASSUMED
        loop = close_with_gains(plant, parts, settled(said, dt, fallback), rounding, floats, solve)
        cautions = []
        if "L" in parts and _plant_has_parameters(loop):
            cautions.append(REBUILT_ESTIMATOR)
    else:
        loop = close_with_unity(plant, settled(said, dt, fallback), floats)
        cautions = crossed_names(plant.names.get("outputs", ()), plant.names.get("inputs", ()))
    loop = replace(loop, delay=total_delay(delay, _delayed_models(given), loop.dt))
    cautions += _crossed_labels(plant, {"A": given.plant, **parts})
    for caution in cautions:
        warn(ControllerWarning(caution))
    sentences = [f"{caution[0].upper()}{caution[1:]}." for caution in cautions]
    return replace(loop.noting(*sentences), mentioned=given.mentioned)


def _without_feedback(given: Given, dt: Timebase, fallback: Timebase, floats: str) -> Loop:
    loop = read_poles(given.plant, given.present.get("E"), floats, given.variable)
    if _delayed_models(given):
        loop = loop.noting(_DELAY_WITHOUT_FEEDBACK)
    own = loop.timebase
    # The variable s or z of a polynomial sets the timebase only if neither dt= nor a region does.
    # Otherwise the polynomial's own timebase is left open, so that it cannot conflict with theirs.
    if not is_system(given.plant) and (dt.dt is not None or fallback != ASSUMED):
        own = OPEN
    return replace(loop, timebase=settled({"the system": own}, dt, fallback), mentioned=given.mentioned)


def _delayed_models(given: Given) -> list[Model]:
    """The plant and the controller, if they have a dead time. The systems of the libraries have none."""
    systems = [given.plant, given.parts.get("controller")]
    return [x for x in systems if isinstance(x, StateModel | TransferModel) and x.delay]


def _plant_has_parameters(loop: Loop) -> bool:
    plant = {name: M for name, M in loop.data.items() if name in ("A", "B", "C", "D")}
    return bool(replace(loop, data=plant).parameters)


def _crossed_signals(plant: Model, controller: Model) -> list[str]:
    """Cautions, if the plant and the controller name the same signals in different orders."""
    measurements = crossed_names(plant.names.get("outputs", ()), controller.names.get("inputs", ()))
    controls = crossed_names(controller.names.get("outputs", ()), plant.names.get("inputs", ()))
    return measurements + controls


def _crossed_labels(plant: Model, matrices: Mapping[str, Any]) -> list[str]:
    """Cautions, if pandas frames and series label the same signals in different orders.

    Labels are compared with the plant's names or, where it has none, with the first labels found.
    """
    names = dict(plant.names)
    cautions = []
    for letter, axes in _AXES.items():
        for signals, labels in _labels_of(matrices.get(letter), axes):
            cautions += crossed_names(names.setdefault(signals, labels), labels)
    return list(dict.fromkeys(cautions))


def _labels_of(matrix: Any, axes: tuple[str, str]) -> list[tuple[str, tuple[str, ...]]]:
    """The labels along each axis that has some. A series lies along the states, if the matrix has those."""
    if not hasattr(matrix, "axes"):
        return []
    signals = axes if len(matrix.axes) == 2 else ["states" if "states" in axes else axes[1]]
    labelled = zip(signals, map(tuple, matrix.axes))
    return [(kind, labels) for kind, labels in labelled if all(isinstance(x, str) for x in labels)]


def crossed_names(sent: Sequence[str], received: Sequence[str]) -> list[str]:
    """A caution, if a name stands in both lists at different places."""
    for one, other in zip(sent, received):
        if one != other and (one in received or other in sent):
            return [
                f"the loop is wired by position, as control.feedback does, so the signal {one!r} goes into "
                f"{other!r}; the names match in another order, and to wire by them, reorder the signals"
            ]
    return []
