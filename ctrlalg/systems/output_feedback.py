"""The loop of a controller that is a system or a static gain, and the loop ``u = -y`` around an open loop."""

from __future__ import annotations

from dataclasses import replace

from control.exception import ControlArgument, ControlDimension

from ctrlalg.algebra.linear.matrices import unify
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.reading.polynomials import as_row
from ctrlalg.systems.controllers import DeployedController, ratio_coefficients
from ctrlalg.systems.loop import Deployment, Loop
from ctrlalg.systems.models import Model, Ratio, StateModel, TransferModel
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.timebase import Timebase
from ctrlalg.systems.transfer_matrices import Doubts, doubts_about, realize_in_loop

_REALIZED = "A transfer function is realized exactly, and nothing is cancelled."
_PRODUCT = "A part of the loop is improper, so the data are those of the controller times the plant."
_IMPROPER = "The loop is improper, so its characteristic polynomial is tested, and it has no margins."


def close_with_controller(
    plant: Model, controller: DeployedController, timebase: Timebase, floats: str
) -> Loop:
    """Close ``u = -controller y``, as ``control.feedback(plant, controller)`` does."""
    _check_shapes(plant, controller.model)
    deployment = controller.deployment
    if plant.is_proper and controller.model.is_proper:
        loop = _proper_loop(plant, controller.model, floats)
    elif timebase.dt:
        raise ControlArgument("a sampled transfer function that is improper is not causal, so it cannot run")
    else:
        loop = _improper_loop(plant, controller.model, floats)
        deployment = replace(deployment, plant=ratio_coefficients(_ratio(plant, floats)))
    return replace(loop, timebase=timebase, names=plant.names, deployment=deployment)


def close_with_unity(L: Model, timebase: Timebase, floats: str) -> Loop:
    """Close ``u = -y`` around the open loop L."""
    outputs, inputs = L.shape
    if outputs != inputs or not outputs:
        raise _NotSquareError(
            f"a loop needs as many outputs as inputs, but this has {outputs} and {inputs}; "
            "pass the plant, and the controller as controller="
        )
    if isinstance(L, TransferModel) and L.is_siso:
        loop = _loop_of_ratio(L)
    else:
        realization, doubts = _realized(L, "the open loop", floats, is_product=True)
        loop = Loop("loop", realization.named(), doubts=doubts)
    return replace(loop, timebase=timebase, names=L.names, deployment=Deployment("Unity negative feedback."))


class _NotSquareError(ControlArgument, ControlDimension):
    """Scripts catch it as the first from `loop_margins`, and as the second from `stable_range`."""


def _check_shapes(plant: Model, controller: Model) -> None:
    outputs, inputs = plant.shape
    if not outputs:
        raise ControlArgument("with controller=, the plant is a system, or the matrix A with B= and C=")
    if controller.shape != (inputs, outputs):
        raise ControlDimension(
            f"the plant has {inputs} inputs and {outputs} outputs, so the controller must have {outputs} "
            f"inputs and {inputs} outputs, not {controller.shape[1]} and {controller.shape[0]}"
        )


def _realized(
    model: Model, owner: str, floats: str, is_product: bool = False
) -> tuple[Realization, tuple[Doubts, ...]]:
    if isinstance(model, StateModel):
        return Realization.of_model(model, floats), ()
    realization = realize_in_loop(model)
    doubts = doubts_about(model, realization, owner, is_product)
    return realization, () if doubts is None else (doubts,)


def _proper_loop(plant: Model, controller: Model, floats: str) -> Loop:
    P, plant_doubts = _realized(plant, "the plant", floats)
    C, controller_doubts = _realized(controller, "the controller", floats)
    is_realized = isinstance(plant, TransferModel) or isinstance(controller, TransferModel)
    notes = (_REALIZED,) if is_realized else ()
    return Loop("feedback", P.named() | C.named("c"), notes=notes, doubts=plant_doubts + controller_doubts)


def _improper_loop(plant: Model, controller: Model, floats: str) -> Loop:
    """An ideal PID controller has no realization, but its product with the plant mostly has one."""
    if plant.shape != (1, 1):
        raise ControlArgument("an improper plant or controller must have one input and one output")
    halves = [*_ratio(plant, floats), *_ratio(controller, floats)]
    field = common_field(p.field for p in halves)
    top, bottom, controller_top, controller_bottom = (p.over(field) for p in halves)
    product = Ratio(top * controller_top, bottom * controller_bottom)
    if not product.numerator + product.denominator:
        raise ControlArgument("the feedback loop is ill-posed: 1 + controller * plant is zero")
    loop = _loop_of_ratio(TransferModel([[product]]))
    return loop.noting(_PRODUCT if loop.can_be_opened else _IMPROPER)


def _loop_of_ratio(L: TransferModel) -> Loop:
    ratio = L.rows[0][0]
    if L.is_proper:
        return Loop("loop", realize_in_loop(L).named(), ratio=ratio)
    return Loop(
        "polynomial",
        {"p": as_row(ratio.numerator.over(L.field) + ratio.denominator.over(L.field))},
        ratio=ratio,
    )


def _ratio(model: Model, floats: str) -> Ratio:
    if isinstance(model, TransferModel):
        return model.rows[0][0]
    return Ratio.of_matrices(*unify(*Realization.of_model(model, floats).exact()))
