"""A controller as it will be deployed: each coefficient is rounded in the form in which it was given."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.polynomials import as_poly, as_row
from ctrlalg.systems.libraries import is_system, library_of, read_model, with_roots
from ctrlalg.systems.loop import Coefficients, Deployment
from ctrlalg.systems.models import Model, Ratio, StateModel, TransferModel
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.rounding import Rounding, deployed_entries, describe, nearest_doubles
from ctrlalg.systems.timebase import Dt

if TYPE_CHECKING:
    import sympy


class DeployedController(NamedTuple):
    """A controller with its rounded coefficients: as a model, and in the form in which it will run."""

    model: Model
    deployment: Deployment


def deploy_controller(controller: Any, rounding: Rounding, floats: str) -> DeployedController:
    """The controller is a system or its model, or the matrix of a static gain."""
    if not is_system(controller):
        gain = Realization.static(read_matrix(controller, "controller", floats))
        return _in_state_space(StateModel(*gain.operands), {}, rounding, floats)
    model = read_model(controller, floats)
    if library_of(controller) == "sympy":
        return _in_sympy(controller, model, rounding, floats)
    labels: dict[str, object] = {kind: list(names) for kind, names in model.names.items()}
    if library_of(controller) == "control" and not controller.name.startswith("sys["):
        labels["name"] = controller.name
    if isinstance(model, StateModel):
        return _in_state_space(model, labels, rounding, floats)
    if library_of(controller) == "scipy" and _is_factored(controller):
        if model.is_siso:
            return _as_roots(controller, model, rounding, floats)
        if rounding is not None:
            raise ControlArgument("a controller of zeros and poles must have one output; use its to_ss()")
    return _as_coefficients(model, labels, rounding)


def _deployed(
    model: Model, form: str, rounding: Rounding, coefficients: Coefficients, build: Callable[[], object]
) -> DeployedController:
    """`build` makes the system that the user deploys. It pickles, which that system need not do."""
    summary = f"Negative feedback by a controller {form}, with coefficients {describe(rounding)}."
    deployment = Deployment(summary, rounding=rounding, coefficients=coefficients, controller=build)
    return DeployedController(model, deployment)


def ratio_coefficients(ratio: Ratio) -> Coefficients:
    return Coefficients(
        "transfer_function", {"numerator": _row(ratio.numerator), "denominator": _row(ratio.denominator)}
    )


def _matrix_of(rows: Sequence[Sequence[Coefficients]]) -> Coefficients:
    """A matrix of one entry is that entry, which fixes its modes as a larger matrix does not."""
    if len(rows) == len(rows[0]) == 1:
        return rows[0][0]
    return Coefficients("matrix", parts=[Coefficients("row", parts=row) for row in rows])


def _in_state_space(
    model: StateModel, labels: Mapping[str, object], rounding: Rounding, floats: str
) -> DeployedController:
    matrices = []
    for letter in "ABCD":
        name, given = f"the controller's {letter}", getattr(model, letter)
        M = read_matrix(given, name, floats) if all(given.shape) else Floats.zeros(*given.shape)
        matrices.append(deployed_entries(M, name, rounding))
    A, B, C, D = matrices
    form = "in state space" if A.shape[0] else "that is a static gain"
    build = partial(_control_state_space, matrices, model.dt, labels)
    coefficients = Coefficients("state_space", dict(zip("ABCD", matrices)))
    return _deployed(replace(model, A=A, B=B, C=C, D=D), form, rounding, coefficients, build)


def _control_state_space(matrices: Sequence[Operand], dt: Dt, labels: Mapping[str, object]) -> object:
    if any(M.is_symbolic for M in matrices):  # Only a static gain gets here with parameters.
        return _expressions(matrices[-1])
    return control.ss(*map(nearest_doubles, matrices), dt, **labels)


def _as_coefficients(
    model: TransferModel, labels: Mapping[str, object], rounding: Rounding
) -> DeployedController:
    rows = [[_rounded_ratio(ratio, rounding) for ratio in row] for row in model.rows]
    rounded = replace(model, rows=rows)
    if rounding is not None:
        rounded = replace(rounded, reading="binary" if isinstance(rounding, str) else None, epsilon=0.0)
    entries = [[ratio_coefficients(ratio) for ratio in row] for row in rows]
    build = partial(_control_transfer, rounded, labels)
    return _deployed(rounded, "as a transfer function", rounding, _matrix_of(entries), build)


def _row(p: Poly) -> Operand:
    return as_row(p) if p else Floats.zeros(1, 1)


def _rounded_ratio(ratio: Ratio, rounding: Rounding) -> Ratio:
    top = as_poly(deployed_entries(_row(ratio.numerator), "the controller's numerator", rounding))
    # A leading 1 is not stored: it is the coefficient of the output that the controller computes.
    implied = Poly(ratio.denominator.field, [0] * ratio.denominator.degree + [1])
    is_monic = ratio.denominator == ratio.denominator.monic()
    stored = ratio.denominator - implied if is_monic else ratio.denominator
    bottom = as_poly(deployed_entries(_row(stored), "the controller's denominator", rounding))
    if is_monic:
        bottom += Poly(bottom.field, [0] * ratio.denominator.degree + [1])
    if bottom.degree != ratio.denominator.degree:
        raise ControlArgument(
            f"the leading coefficient of the controller's denominator is 0 when {describe(rounding)}; "
            "divide the numerator and the denominator by it"
        )
    return Ratio(top, bottom)


def _control_transfer(model: TransferModel, labels: Mapping[str, object]) -> control.TransferFunction:
    tops = [[nearest_doubles(_row(ratio.numerator))[0] for ratio in row] for row in model.rows]
    bottoms = [[nearest_doubles(_row(ratio.denominator))[0] for ratio in row] for row in model.rows]
    return control.tf(tops, bottoms, model.dt, **labels)


def _is_factored(controller: object) -> bool:
    from scipy import signal

    return isinstance(controller, signal.ZerosPolesGain)


def _as_roots(controller: Any, model: TransferModel, rounding: Rounding, floats: str) -> DeployedController:
    from scipy import signal

    rows = {}
    for part in ("zeros", "poles", "gain"):
        name, values = f"the controller's {part}", np.reshape(getattr(controller, part), (1, -1))
        given = read_matrix(values, name, floats) if values.size else Floats.zeros(1, 0)
        rows[part] = deployed_entries(given, name, rounding)
    ratio = Ratio(with_roots(rows["zeros"]) * as_poly(rows["gain"]), with_roots(rows["poles"]))
    zeros, poles, [gain] = (nearest_doubles(row)[0] for row in rows.values())
    timebase = {"dt": model.dt} if model.dt else {}
    build = partial(signal.ZerosPolesGain, zeros, poles, gain, **timebase)
    rounded = TransferModel([[ratio]], model.timebase)
    return _deployed(rounded, "as zeros and poles", rounding, Coefficients("zeros_poles", rows), build)


def _expressions(M: Operand) -> sympy.Matrix:
    import sympy

    return sympy.Matrix(*M.shape, [M.exact.field.to_sympy(x) for x in M.exact.entries()])


@dataclass(frozen=True)
class _Recipe:
    """A SymPy system as its class and arguments, since a pickled ``PIDController`` comes back as another."""

    kind: type
    arguments: Sequence[object]

    def __call__(self) -> object:
        return self.kind(*map(_built, self.arguments))


def _built(argument: object) -> object:
    if isinstance(argument, list):
        return [_built(item) for item in argument]
    return argument() if isinstance(argument, _Recipe) else argument


class _Block(NamedTuple):
    """A rounded block of a SymPy connection."""

    recipe: _Recipe
    coefficients: Coefficients


def _in_sympy(controller: Any, model: Model, rounding: Rounding, floats: str) -> DeployedController:
    """Each block of a connection is rounded by itself, as the sections of a filter are."""
    from sympy.physics.control import lti

    build, coefficients = _rounded_block(controller, rounding, floats)
    # SymPy multiplies out the gains of a PID controller in floats, which rounds.
    if rounding is not None or controller.has(lti.PIDController):
        model = replace(read_model(build(), floats), timebase=model.timebase)
    return _deployed(model, f"as SymPy's {type(controller).__name__}", rounding, coefficients, build)


def _rounded_block(block: Any, rounding: Rounding, floats: str) -> _Block:
    from sympy.physics.control import lti

    from ctrlalg.systems.sympy_models import STATE_SPACES, TRANSFER_FUNCTIONS

    def rounded(parts: Sequence[object]) -> tuple[list[_Recipe], list[Coefficients]]:
        blocks = [_rounded_block(part, rounding, floats) for part in parts]
        return [one.recipe for one in blocks], [one.coefficients for one in blocks]

    if isinstance(block, (STATE_SPACES, TRANSFER_FUNCTIONS)):
        return _rounded_leaf(block, rounding, floats)
    if isinstance(block, lti.TransferFunctionMatrix):
        recipe_rows, rows = zip(*map(rounded, block.args[0]))
        return _Block(_Recipe(type(block), [list(recipe_rows)]), _matrix_of(rows))
    if isinstance(block, lti.Feedback | lti.MIMOFeedback):
        recipes, parts = rounded([block.sys1, block.sys2])
        form = "positive_feedback" if block.sign == 1 else "negative_feedback"
        return _Block(_Recipe(type(block), [*recipes, block.sign]), Coefficients(form, parts=parts))
    recipes, parts = rounded(block.args)
    form = "series" if isinstance(block, lti.Series | lti.MIMOSeries) else "parallel"
    return _Block(_Recipe(type(block), recipes), Coefficients(form, parts=parts))


def _rounded_leaf(block: Any, rounding: Rounding, floats: str) -> _Block:
    import sympy
    from sympy.physics.control import lti

    from ctrlalg.systems.sympy_models import STATE_SPACES, sampling_time

    def entries(values: object, name: str) -> Operand:
        M = deployed_entries(read_matrix(values, name, floats), f"the controller's {name}", rounding)
        return Exact(M.exact)

    # The discrete classes take their sampling time last.
    sampling = [] if sampling_time(block) is None else [sampling_time(block)]
    if isinstance(block, STATE_SPACES):
        matrices = {letter: entries(getattr(block, letter), letter) for letter in "ABCD"}
        recipe = _Recipe(type(block), [*map(_expressions, matrices.values()), *sampling])
        return _Block(recipe, Coefficients("state_space", matrices))
    if isinstance(block, lti.PIDController):
        gains = entries([[block.kp, block.ki, block.kd, block.tf]], "PID gain")
        named = {name: Exact(gains.exact.take([0], [k])) for k, name in enumerate(("kp", "ki", "kd", "tf"))}
        return _Block(
            _Recipe(lti.PIDController, [*_expressions(gains), block.var]), Coefficients("pid", named)
        )
    function = read_model(block, floats)
    assert isinstance(function, TransferModel)
    coefficients = ratio_coefficients(_rounded_ratio(function.rows[0][0], rounding))
    halves = [
        sympy.Poly(list(_expressions(row)), block.var).as_expr() for row in coefficients.arrays.values()
    ]
    return _Block(_Recipe(type(block), [*halves, block.var, *sampling]), coefficients)
