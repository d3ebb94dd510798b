"""A plant or a loop whose exact matrices depend on parameters."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import sympy
from control.exception import ControlArgument

from ctrlalg.algebra.extensions import common_field
from ctrlalg.algebra.krylov import is_observable
from ctrlalg.algebra.matrices import Matrix, unify
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles.loops import LOOP_KINDS, closed_loop_matrix
from ctrlalg.analysis.poles.system import System
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.loops import check_loop_shapes, common_timebase
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.polynomials import as_row, companion
from ctrlalg.reading.systems.libraries import is_system, read_model
from ctrlalg.reading.systems.models import Ratio, StateModel, Timebase, TransferModel

_PENCIL = "E is singular, so the polynomial det(zE - A) is tested. Infinite eigenvalues are not counted."
_PRODUCT = "A part of the loop is improper, so the data are those of the controller times the plant."
_IMPROPER = "The loop is improper, so its characteristic polynomial is tested, and it has no margins."


@dataclass(frozen=True, eq=False)
class UncertainSystem:
    """`kind` and the names of the `matrices` are those of the certificate format."""

    kind: str
    matrices: Mapping[str, Matrix]
    dt: Timebase = None
    readings: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    mentioned: frozenset[str] = frozenset()  # Parameters of the user's model that do not move its poles.

    @staticmethod
    def of(system: System) -> UncertainSystem:
        matrices = {name: M.exact for name, M in system.data.items()}
        if system.kind == "descriptor":
            check_exact_size(system.data["E"])
        if system.kind == "descriptor" and not matrices["E"].det():
            if not system.polynomial:
                raise ControlArgument("the pair (A, E) is singular: det(zE - A) is zero for every z")
            row = as_row(system.polynomial).exact
            return UncertainSystem("polynomial", {"p": row}, system.dt, notes=(*system.notes, _PENCIL))
        return UncertainSystem(system.kind, matrices, system.dt, system.readings, system.notes)

    @property
    def symbols(self) -> list[sympy.Expr]:
        return list(dict.fromkeys(x for M in self.matrices.values() for x in M.field.symbols))

    def tested(self) -> tuple[Matrix, dict[str, Matrix]]:
        """The matrix whose eigenvalues are the poles; and, by name, the matrices inverted on the way."""
        M = dict(zip(self.matrices, unify(*self.matrices.values())))
        if self.kind == "polynomial":
            p = M["p"]
            return companion(Poly(p.field, p.entries()[::-1])), {"the leading coefficient": p.take([0], [0])}
        if self.kind == "descriptor":
            return M["E"].solve(M["A"]), {"the determinant of E": M["E"]}
        if self.kind not in LOOP_KINDS:
            return M["A"], {}
        inverted = {}
        if self.kind == "feedback":
            inverted["the determinant of I + Dc D"] = (M["Dc"] @ M["D"]).shifted(1)
        if self.kind == "loop":
            inverted["the determinant of I + D"] = M["D"].shifted(1)
        return closed_loop_matrix(self.kind, M), inverted


def feedback_system(plant: object, controller: object, floats: str) -> UncertainSystem:
    """The loop u = -controller y. The controller may be a system, or a static gain."""
    if not is_system(plant):
        raise ControlArgument("with controller=, the plant must be a system, such as SymPy's StateSpace")
    models = read_model(plant, floats), _controller_model(controller, floats)
    check_loop_shapes(*models)
    dt = common_timebase({"the plant": models[0].dt, "the controller": models[1].dt})
    if any(isinstance(model, TransferModel) and not model.is_proper for model in models):
        return _improper_loop(models, dt, floats)
    matrices, readings = {}, {}
    for model, suffix in zip(models, ("", "c")):
        for letter, (M, reading) in zip("ABCD", _realization(model, floats)):
            matrices[letter + suffix] = M
            if reading:
                readings[letter + suffix] = reading
    return UncertainSystem("feedback", matrices, dt, readings)


def _controller_model(controller: object, floats: str) -> StateModel | TransferModel:
    if is_system(controller):
        return read_model(controller, floats)
    gain = read_matrix(controller, "controller", floats)
    one = Poly(gain.exact.field, [1])
    rows = [[Ratio(one * x, one) for x in row] for row in gain.exact.rows()]
    return TransferModel(rows, None, gain.reading)


def with_timebase(system: UncertainSystem, dt: object) -> UncertainSystem:
    """SymPy's systems have no timebase of their own."""
    if dt is None:
        return system
    if not isinstance(dt, numbers.Real) or not 0 <= float(dt) < math.inf:
        raise ControlArgument(f"dt must be 0, a sample time or True, not {dt!r}")
    if system.dt not in (None, dt):
        raise ControlArgument(f"dt is {dt}, but the system's timebase is {system.dt}")
    return replace(system, dt=dt if isinstance(dt, bool) else float(dt))


def _realization(model: StateModel | TransferModel, floats: str) -> list[tuple[Matrix, str | None]]:
    """A, B, C and D, each with the way its floats were read."""
    if isinstance(model, TransferModel):
        return [(M, model.reading) for M in _with_its_own_modes(model)]
    D = read_matrix(model.D, "D", floats)
    if not model.A.shape[0]:
        outputs, inputs = D.shape
        empty = [(Matrix.zeros(D.exact.field, *shape), None) for shape in ((0, 0), (0, inputs), (outputs, 0))]
        return [*empty, (D.exact, D.reading)]
    operands = [read_matrix(getattr(model, letter), letter, floats) for letter in "ABC"]
    return [(M.exact, M.reading) for M in (*operands, D)]


def _with_its_own_modes(model: TransferModel) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """A realization may copy a pole that inputs share, which no feedback moves, or lose a hidden mode."""
    A, B, C, D = model.realization()
    has_copies = model.shape[1] > 1 and A.shape[0] > 0 and not is_observable(A, C)
    if has_copies or (model.modes is not None and model.modes.degree != A.shape[0]):
        raise ControlArgument(
            "this transfer matrix has poles that its inputs share, or hidden modes; to close a loop around "
            "it on a box, give it as a StateSpace"
        )
    return A, B, C, D


def _improper_loop(
    models: tuple[StateModel | TransferModel, ...], dt: Timebase, floats: str
) -> UncertainSystem:
    """An ideal PID controller has no realization, but its loop has one, or a characteristic polynomial."""
    if models[0].shape != (1, 1):
        raise ControlArgument("an improper plant or controller must have one input and one output")
    polynomials = [p for model in models for p in _ratio(model, floats)]
    common = common_field(p.field for p in polynomials)
    top, bottom, controller_top, controller_bottom = (p.over(common) for p in polynomials)
    product = Ratio(top * controller_top, bottom * controller_bottom)
    p = product.top + product.bottom
    if not p:
        raise ControlArgument("the feedback loop is ill-posed: 1 + controller * plant is zero")
    if product.top.degree <= product.bottom.degree:
        matrices = dict(zip("ABCD", TransferModel([[product]], dt).realization()))
        return UncertainSystem("loop", matrices, dt, notes=(_PRODUCT,))
    return UncertainSystem("polynomial", {"p": as_row(p).exact}, dt, notes=(_IMPROPER,))


def _ratio(model: StateModel | TransferModel, floats: str) -> Ratio:
    if isinstance(model, TransferModel):
        return model.rows[0][0]
    return Ratio.of_matrices(*unify(*(M for M, _ in _realization(model, floats))))
