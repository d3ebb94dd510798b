"""The loop of ``certify(plant, controller=...)``."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from control.exception import ControlArgument

from ctrlalg.analysis.poles.system import System, is_matrix
from ctrlalg.api.feedback_loops import Loop
from ctrlalg.certificates.controllers import DeployedController, deploy_controller
from ctrlalg.certificates.gains import Rounding, describe
from ctrlalg.reading.checks import check_exact_size, check_shape, check_square
from ctrlalg.reading.loops import check_loop_shapes, common_timebase, read_loop
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.state_space import Realization
from ctrlalg.reading.systems.libraries import is_system, read_model
from ctrlalg.reading.systems.models import StateModel, Timebase, TransferModel

Model = StateModel | TransferModel

_REALIZED = "A transfer function is realized exactly, and nothing is cancelled."


def read_plant(obj: object, arguments: Mapping[str, object], floats: str) -> Model:
    """A system, or the matrix A with the `arguments` B and C."""
    if others := sorted(set(arguments) - {"controller", "B", "C"}):
        raise ControlArgument(f"controller= closes the loop by itself; leave out {others[0]}")
    if is_system(obj):
        if twice := sorted(set(arguments) & {"B", "C"}):
            raise ControlArgument(f"the system has its own {twice[0]}; leave that argument out")
        return read_model(obj, floats)
    if not ({"B", "C"} <= set(arguments) and is_matrix(obj)):
        raise ControlArgument("with controller=, the plant is a system, or the matrix A with B= and C=")
    A = read_matrix(obj, "A", floats)
    n = check_square(A, "A")
    B = oriented(read_matrix(arguments["B"], "B", floats), rows=n)
    C = oriented(read_matrix(arguments["C"], "C", floats), columns=n)
    check_shape(B, "B", n, B.shape[1])
    check_shape(C, "C", C.shape[0], n)
    return StateModel(A, B, C, Floats.zeros(C.shape[0], B.shape[1]), None)


def paired(
    plant: Model, controller: object, dt: Timebase, rounding: Rounding, floats: str
) -> tuple[Model, DeployedController]:
    """The plant and the deployed controller, checked to fit, and with one timebase."""
    deployed = deploy_controller(controller, rounding, floats)
    model = deployed.model
    check_loop_shapes(plant, model)
    dt = common_timebase({"dt": dt, "the plant": _timebase(plant), "the controller": _timebase(model)})
    if dt and any(isinstance(part, TransferModel) and not part.is_proper for part in (plant, model)):
        raise ControlArgument("a sampled transfer function that is improper is not causal, so it cannot run")
    return replace(plant, dt=dt), deployed._replace(model=replace(model, dt=dt))


def _timebase(model: Model) -> Timebase:
    """SymPy's systems have none, but their variable tells the plane."""
    if model.dt is not None or isinstance(model, StateModel):
        return model.dt
    is_static = all(p.degree < 1 for row in model.rows for ratio in row for p in ratio)
    return None if is_static else {"s": 0, "z": True}.get(str(model.variable).lower())


def controller_loop(plant: Model, controller: DeployedController, rounding: Rounding, floats: str) -> Loop:
    """Close ``u = -controller y``."""
    models = plant, controller.model
    if all(isinstance(model, StateModel) or model.is_proper for model in models):
        data = _matrices(read_loop(plant, floats)) | _matrices(read_loop(controller.model, floats), "c")
        is_realized = any(isinstance(model, TransferModel) for model in models)
        states = plant.states if isinstance(plant, StateModel) else None
        system = System("feedback", data, plant.dt, states, (_REALIZED,) if is_realized else ())
    else:
        system = _improper_loop(plant, controller.model, floats)
    system.require_numbers()
    check_exact_size(*system.data.values())
    return Loop(system, controller_summary(controller, rounding), controller=controller)


def controller_summary(controller: DeployedController, rounding: Rounding) -> str:
    return f"Negative feedback by a controller {controller.form}, with coefficients {describe(rounding)}."


def _matrices(system: Realization, suffix: str = "") -> dict[str, Operand]:
    return {letter + suffix: getattr(system, letter) for letter in "ABCD"}


def _improper_loop(plant: Model, controller: Model, floats: str) -> System:
    """An ideal PID controller has no realization, but its product with the plant mostly has one."""
    from ctrlalg.analysis.parameters.boxes.uncertain_system import feedback_system

    loop = feedback_system(plant, controller, floats)
    data = {name: Exact(M) for name, M in loop.matrices.items()}
    return System("loop" if loop.kind == "loop" else "polynomial", data, loop.dt, notes=loop.notes)
