"""A controller as it will be deployed: each coefficient is rounded in the form in which it was given."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.gaussian_rationals import number_text
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.certificates.gains import Rounding, deployed_entries, describe, nearest_doubles
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.polynomials import as_poly, as_row
from ctrlalg.reading.systems.libraries import is_system, library_of, read_model, with_roots
from ctrlalg.reading.systems.models import Ratio, StateModel, TransferModel


class DeployedController(NamedTuple):
    """`build` makes the system that the user deploys; those of python-control need not pickle.

    `coefficients` has a line for each list of them, where the certificate's matrices are not that form.
    """

    model: StateModel | TransferModel
    form: str
    build: Callable[[], object]
    coefficients: Sequence[str] = ()


def deploy_controller(controller: Any, rounding: Rounding, floats: str) -> DeployedController:
    """The controller is a system or its model, or the matrix of a static gain."""
    if not is_system(controller):
        gain = read_matrix(controller, "controller", floats)
        outputs, inputs = gain.shape
        empty = Floats.zeros(0, 0), Floats.zeros(0, inputs), Floats.zeros(outputs, 0)
        return _in_state_space(StateModel(*empty, gain, None), rounding, floats)
    model = read_model(controller, floats)
    if library_of(controller) == "sympy":
        return _in_sympy(controller, rounding, floats)
    if isinstance(model, StateModel):
        return _in_state_space(model, rounding, floats)
    if library_of(controller) == "scipy" and _is_factored(controller):
        return _as_roots(controller, model, rounding, floats)
    return _as_coefficients(model, rounding)


def _in_state_space(model: StateModel, rounding: Rounding, floats: str) -> DeployedController:
    matrices = []
    for letter in "ABCD":
        name, given = f"the controller's {letter}", getattr(model, letter)
        M = read_matrix(given, name, floats) if all(given.shape) else Floats.zeros(*given.shape)
        matrices.append(deployed_entries(M, name, rounding))
    A, B, C, D = matrices
    rounded = StateModel(A, B, C, D, model.dt, model.states)
    form = "in state space" if A.shape[0] else "that is a static gain"
    return DeployedController(rounded, form, partial(_control_state_space, matrices, model.dt))


def _control_state_space(matrices: Sequence[Operand], dt: float | bool | None) -> control.StateSpace:
    return control.ss(*map(nearest_doubles, matrices), dt)


def _as_coefficients(model: TransferModel, rounding: Rounding) -> DeployedController:
    rows = [[_rounded_ratio(ratio, rounding) for ratio in row] for row in model.rows]
    rounded = replace(model, rows=rows)
    if rounding is not None:
        rounded = replace(rounded, reading="binary" if isinstance(rounding, str) else None, epsilon=0.0)
    lines = []
    for i, row in enumerate(rows, 1):
        for j, (top, bottom) in enumerate(row, 1):
            place = "" if model.is_siso else f" ({i}, {j})"
            lines += [_line(f"numerator{place}", _row(top)), _line(f"denominator{place}", _row(bottom))]
    return DeployedController(rounded, "as a transfer function", partial(_control_transfer, rounded), lines)


def _row(p: Poly) -> Operand:
    return as_row(p) if p else Floats.zeros(1, 1)


def _rounded_ratio(ratio: Ratio, rounding: Rounding) -> Ratio:
    top = as_poly(deployed_entries(_row(ratio.top), "the controller's numerator", rounding))
    # A leading 1 is not stored: it is the coefficient of the output that the controller computes.
    implied = Poly(ratio.bottom.field, [0] * ratio.bottom.degree + [1])
    is_monic = ratio.bottom == ratio.bottom.monic()
    stored = ratio.bottom - implied if is_monic else ratio.bottom
    bottom = as_poly(deployed_entries(_row(stored), "the controller's denominator", rounding))
    if is_monic:
        bottom += Poly(bottom.field, [0] * ratio.bottom.degree + [1])
    if bottom.degree != ratio.bottom.degree:
        raise ControlArgument(
            f"the leading coefficient of the controller's denominator is 0 when {describe(rounding)}; "
            "divide the numerator and the denominator by it"
        )
    return Ratio(top, bottom)


def _control_transfer(model: TransferModel) -> control.TransferFunction:
    tops = [[nearest_doubles(_row(ratio.top))[0] for ratio in row] for row in model.rows]
    bottoms = [[nearest_doubles(_row(ratio.bottom))[0] for ratio in row] for row in model.rows]
    return control.tf(tops, bottoms, model.dt)


def _line(name: str, row: Operand) -> str:
    """Long fractions are written as the nearest doubles. The certificate has the exact loop."""
    M = row.exact
    texts = [number_text(M.field, x) for x in M.entries()]
    if not row.is_symbolic and any(len(text) > (8 if "/" in text else 24) for text in texts):
        texts = [repr(x) for x in nearest_doubles(row).ravel().tolist()]
    return f"{name}: {', '.join(texts) or 'none'}"


def _is_factored(controller: object) -> bool:
    from scipy import signal

    return isinstance(controller, signal.ZerosPolesGain)


def _as_roots(controller: Any, model: TransferModel, rounding: Rounding, floats: str) -> DeployedController:
    from scipy import signal

    if not model.is_siso:
        raise ControlArgument("a controller of zeros and poles must have one output; use its to_ss()")
    rows = {}
    for part in ("zeros", "poles", "gain"):
        name, values = f"the controller's {part}", np.reshape(getattr(controller, part), (1, -1))
        given = read_matrix(values, name, floats) if values.size else Floats.zeros(1, 0)
        rows[part] = deployed_entries(given, name, rounding)
    ratio = Ratio(with_roots(rows["zeros"]) * as_poly(rows["gain"]), with_roots(rows["poles"]))
    zeros, poles, [gain] = (nearest_doubles(row)[0] for row in rows.values())
    timebase = {"dt": model.dt} if model.dt else {}
    build = partial(signal.ZerosPolesGain, zeros, poles, gain, **timebase)
    lines = [_line(part, row) for part, row in rows.items()]
    return DeployedController(TransferModel([[ratio]], model.dt), "as zeros and poles", build, lines)


def _in_sympy(controller: Any, rounding: Rounding, floats: str) -> DeployedController:
    """Each block of a connection is rounded by itself, as the sections of a filter are."""
    import sympy
    from sympy.physics.control import lti

    lines: list[str] = []

    def expressions(M: Operand) -> sympy.Matrix:
        return sympy.Matrix(*M.shape, [M.exact.field.to_sympy(x) for x in M.exact.entries()])

    def entries(values: object, name: str) -> Operand:
        M = deployed_entries(read_matrix(values, name, floats), f"the controller's {name}", rounding)
        return Exact(M.exact)

    def rounded(block: Any) -> Any:
        if isinstance(block, lti.StateSpace):
            return lti.StateSpace(*(expressions(entries(getattr(block, x), x)) for x in "ABCD"))
        if type(block).__name__ == "PIDController":  # Older versions of SymPy lack it.
            gains = entries([[block.kp, block.ki, block.kd, block.tf]], "PID gain")
            lines.append(_line("kp, ki, kd, tf", gains))
            return lti.PIDController(*expressions(gains), block.var)
        if isinstance(block, lti.TransferFunction):
            model = read_model(block, floats)
            assert isinstance(model, TransferModel)
            top, bottom = map(_row, _rounded_ratio(model.rows[0][0], rounding))
            lines.extend([_line("numerator", top), _line("denominator", bottom)])
            halves = (sympy.Poly(list(expressions(row)), block.var).as_expr() for row in (top, bottom))
            return lti.TransferFunction(*halves, block.var)
        if isinstance(block, lti.TransferFunctionMatrix):
            return lti.TransferFunctionMatrix([[*map(rounded, row)] for row in block.args[0]])
        if isinstance(block, lti.Feedback | lti.MIMOFeedback):
            return type(block)(rounded(block.sys1), rounded(block.sys2), block.sign)
        return type(block)(*map(rounded, block.args))

    system = rounded(controller)
    form = f"as SymPy's {type(controller).__name__}"
    return DeployedController(read_model(system, floats), form, partial(sympy.sympify, system), lines)
