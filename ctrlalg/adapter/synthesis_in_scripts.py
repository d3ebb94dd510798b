"""Synthesis behind python-control's names, where a script must keep working, and the audit of its results."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import control
import numpy as np
from control.exception import ControlMIMONotImplemented, ControlSlycot

from ctrlalg.adapter.python_control import ORIGINALS
from ctrlalg.adapter.synthesis import h2syn, hinfsyn, mixsyn
from ctrlalg.algebra.numbers.number_text import text_above, text_below
from ctrlalg.errors import LimitExceededError, NoStabilizingSolutionError, SynthesisWarning, UndecidedError
from ctrlalg.runtime.warn import holding_warnings, warn
from ctrlalg.synthesis.arguments import read_mixed_sensitivity, read_problem
from ctrlalg.synthesis.plants import Problem
from ctrlalg.synthesis.rounding import prove_loop, stable_loop
from ctrlalg.systems.libraries import read_state_space
from ctrlalg.systems.realization import Realization

_NORM_TOLERANCE = 1e-6


def synthesis_for_script(name: str, /, *args: Any, method: object = None, **keywords: Any) -> object:
    """Return the proved design, or python-control's with a warning where there is none to be had.

    Each of ctrlalg's methods gives the same design.
    """
    try:
        return _STAND_INS[name](*args, **keywords)
    except (LimitExceededError, UndecidedError) as error:
        # Only a script that knows of ctrlalg passes these.
        if method is not None or keywords.keys() & {"gamma", "tol", "floats"}:
            raise
        refusal = error
    try:
        result = ORIGINALS[name](*args, **keywords)
    except (ControlSlycot, ControlMIMONotImplemented):
        raise refusal from None
    warn(UserWarning(f"this result of {name} is python-control's, and is not proved: {refusal}"))
    return result


def _unlabelled(system: control.StateSpace) -> control.StateSpace:
    """A script connects python-control's results by their default signal names."""
    return control.StateSpace(system.A, system.B, system.C, system.D, system.dt, remove_useless_states=False)


def _hinfsyn(*args: Any, **keywords: Any) -> tuple[Any, ...]:
    K, CL, gam, rcond = hinfsyn(*args, **keywords)
    return _unlabelled(K), _unlabelled(CL), gam, rcond


def _mixsyn(g: Any, w1: Any = None, w2: Any = None, w3: Any = None, **options: Any) -> tuple[Any, ...]:
    """python-control promises the result of ``hinfsyn(augw(...))``, in those coordinates.

    But ``augw`` rounds. So that design serves only if it does as well on the plant and weights as given.
    """
    problem = _mixed_problem(g, w1, w2, w3, **options)
    with holding_warnings() as remarks:
        design = _design_for_augw(problem, g, (w1, w2, w3), options)
    if design is None:
        K, CL, info = mixsyn(g, w1, w2, w3, **options)
        return _unlabelled(K), _unlabelled(CL), info
    for remark in remarks:
        warn(remark)
    return design


def _design_for_augw(
    problem: Problem, g: Any, weights: Sequence[Any], options: Mapping[str, Any]
) -> tuple[Any, ...] | None:
    try:
        P = control.augw(g, *weights)
    except (ControlMIMONotImplemented, ControlSlycot, TypeError, ValueError, AttributeError):
        return None  # It takes fewer kinds of input, and some only with Slycot.
    if P.dt != problem.system.dt:
        return None
    try:
        result = hinfsyn(P, g.noutputs, g.ninputs, **options)
    except (NoStabilizingSolutionError, UndecidedError):
        return None
    tolerance = options.get("tol", 1e-3)
    ceiling = options.get("gamma") or result.lower * (1 + tolerance)
    proof = prove_loop(problem.system, _read_controller(result.K), min(_NORM_TOLERANCE, tolerance / 32))
    if proof is None or max(proof.gamma, result.gam) > ceiling:
        return None
    return _unlabelled(result.K), _unlabelled(result.CL), (max(proof.gamma, result.gam), result.rcond)


def _h2syn(P: Any, nmeas: int, ncon: int, **options: Any) -> control.StateSpace:
    """python-control ignores D11, so a script may rely on that."""
    try:
        return _unlabelled(h2syn(P, nmeas, ncon, **options))
    except NoStabilizingSolutionError as error:
        if error.cause != "infinite cost" or not isinstance(P, control.StateSpace):
            raise
        warn(SynthesisWarning(f"{error}. As in python-control, this controller is the one for D11 = 0."))
    D = P.D.copy()
    D[:-nmeas, :-ncon] = 0
    without_D11 = control.StateSpace(P.A, P.B, P.C, D, P.dt, remove_useless_states=False)
    return _unlabelled(h2syn(without_D11, nmeas, ncon, **options))


_STAND_INS: dict[str, Any] = {"hinfsyn": _hinfsyn, "mixsyn": _mixsyn, "h2syn": _h2syn}
SYNTHESES = tuple(_STAND_INS)


def _partitioned_problem(P: Any, nmeas: int, ncon: int, floats: str = "auto", **_: object) -> Problem:
    return read_problem(P, nmeas, ncon, floats)[0]


def _mixed_problem(
    g: Any, w1: Any = None, w2: Any = None, w3: Any = None, floats: str = "auto", **_: object
) -> Problem:
    return read_mixed_sensitivity(g, {"w1": w1, "w2": w2, "w3": w3}, floats)[0]


def _read_controller(K: control.StateSpace) -> Realization:
    return read_state_space(K, "binary")


class ControllerVerdict(NamedTuple):
    """What the audit finds about a returned controller."""

    stabilizes: bool
    remark: str


def judge_design(
    name: str, args: Sequence[Any], keywords: Mapping[str, Any], result: Any
) -> ControllerVerdict:
    """Close the loop of the returned controller without rounding, and hold its norm against gamma."""
    problem = (_mixed_problem if name == "mixsyn" else _partitioned_problem)(*args, **keywords)
    K = result if name == "h2syn" else result[0]
    if not all(np.isfinite(M).all() for M in (K.A, K.B, K.C, K.D)):
        return ControllerVerdict(False, "the controller has entries that are not finite")
    remarks = []
    if problem.system.discrete and not K.dt:
        remarks.append("THE PLANT IS SAMPLED, BUT WAS TAKEN AS CONTINUOUS")
    controller = replace(_read_controller(K), dt=problem.system.dt)
    loop = stable_loop(problem.system, controller)
    if loop is None:
        return ControllerVerdict(False, "; ".join(remarks))
    if name != "h2syn":
        remarks.append(_about_gamma(problem, controller, result[2][0] if name == "mixsyn" else result[2]))
    elif loop.has_feedthrough and not loop.discrete:
        remarks.append("THE H2 COST IS INFINITE, since the loop has a feedthrough")
    else:
        remarks.append("the loop is stable")
    return ControllerVerdict(True, "; ".join(remarks))


def _about_gamma(problem: Problem, controller: Realization, gamma: float) -> str:
    proof = prove_loop(problem.system, controller, _NORM_TOLERANCE)
    assert proof is not None  # The loop is stable.
    if proof.attained > gamma:
        least = text_below(proof.attained, 10)
        return f"GAMMA = {gamma:.10g} IS NOT ATTAINED: the loop's norm is at least {least}"
    return f"gamma is {gamma:.7g}, and the loop's norm is at most {text_above(proof.gamma, 7)}"
