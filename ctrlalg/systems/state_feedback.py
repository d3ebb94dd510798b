"""The loop of a state gain K, and perhaps an estimator gain L. Each is given, or designed from weights."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.linear.gaussian_rationals import number_text
from ctrlalg.reading.checks import check_shape
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.operands import Floats, Operand
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_estimator, read_riccati
from ctrlalg.systems.loop import Deployment, Loop
from ctrlalg.systems.models import Model, StateModel
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.rounding import Rounding, deployed, deployed_entries, describe
from ctrlalg.systems.timebase import Timebase

# The optimal gain of a Riccati equation, as an array.
GainSolver: TypeAlias = Callable[[RiccatiEquation], np.ndarray]

WEIGHTS = ("Q", "R", "N", "G", "QN", "RN")
# The arguments without which each one has no meaning.
_NEEDS = {"R": "Q", "N": "Q", "QN": "RN", "RN": "QN", "G": "QN"}


def close_with_gains(
    model: Model,
    parts: Mapping[str, object],
    timebase: Timebase,
    rounding: Rounding,
    floats: str,
    solve: GainSolver,
) -> Loop:
    """Close ``u = -K x``, or ``u = -K x_e`` with an estimator that runs the plant's own A, B, C and D."""
    if not isinstance(model, StateModel):
        raise ControlArgument("gains need a StateSpace plant, or its matrices A, B and C, without E")
    has_estimator = "L" in parts or "QN" in parts
    _check_arguments(parts, has_estimator and not model.shape[0])
    # State feedback does not use C and D, so they may hold anything.
    letters = "ABCD" if has_estimator else "AB"
    plant = {letter: read_matrix(getattr(model, letter), letter, floats) for letter in letters}
    n, inputs = plant["B"].shape
    given = _read_gains_and_weights(parts, n, floats)
    loop = Loop("matrix", plant | given, timebase, model.names)
    if "Q" in given or "QN" in given:
        given |= _designed_gains(loop, rounding, solve)
    check_shape(given["K"], "K", inputs, n)
    if has_estimator:
        check_shape(given["L"], "L", n, plant["C"].shape[0])
    gains, arrays = _deployed_gains(given, rounding)
    weights = {name: _as_text(given[name]) for name in WEIGHTS if name in given}
    loop = replace(loop, deployment=Deployment(_summary(given, rounding), arrays, weights, rounding))
    if not has_estimator:
        return replace(loop, kind="lqr", data=plant | gains)
    if not Realization(plant["A"], plant["B"], plant["C"], plant["D"]).has_feedthrough:
        del plant["D"]
    return replace(loop, kind="lqg", data=plant | gains)


def _check_arguments(parts: Mapping[str, object], lacks_outputs: bool) -> None:
    for gain, weight in (("K", "Q"), ("L", "QN")):
        if gain in parts and weight in parts:
            raise ControlArgument(f"give the gain {gain} or the weight {weight} to design it, not both")
    if "K" not in parts and "Q" not in parts:
        raise ControlArgument("a loop needs the gain K, or the weights Q and R to design it")
    if lacks_outputs:
        raise ControlArgument("there is an estimator, so C is needed too")
    for name, other in _NEEDS.items():
        if name in parts and other not in parts:
            raise ControlArgument(f"{name} was given, so {other} is needed too")


def _read_gains_and_weights(parts: Mapping[str, object], n: int, floats: str) -> dict[str, Operand]:
    read = {}
    for name in ("K", "L", *WEIGHTS):
        if name not in parts:
            continue
        read[name] = read_matrix(parts[name], name, floats)
        if name in ("G", "L", "N"):
            read[name] = oriented(read[name], rows=n)
        elif name == "K":
            read[name] = oriented(read[name], columns=n)
    return read


def _designed_gains(problem: Loop, rounding: Rounding, solve: GainSolver) -> dict[str, Operand]:
    """K and L, as far as the data of the `problem` hold their weights."""
    problem.require_numbers()
    if rounding is None:
        raise ControlArgument("a designed gain is irrational in general, so rounding cannot be None")
    M, discrete, states = problem.data, bool(problem.discrete), problem.names.get("states")
    gains: dict[str, Operand] = {}
    if "Q" in M:
        regulator = read_riccati(
            discrete, M["A"], M["B"], M["Q"], M.get("R"), M.get("N"), states=states, names={"S": "N"}
        )
        gains["K"] = Floats(solve(regulator), "binary")
    if "QN" in M:
        G = M.get("G", M["B"])
        estimator = read_estimator(discrete, M["A"], G, M["C"], M["QN"], M["RN"], states=states)
        gains["L"] = Floats(solve(estimator), "binary").H
    return gains


def _deployed_gains(
    given: Mapping[str, Operand], rounding: Rounding
) -> tuple[dict[str, Operand], dict[str, np.ndarray]]:
    """The rounded gains exactly; and as arrays, unless they hold parameters."""
    gains, arrays = {}, {}
    for name in ("K", "L"):
        if name not in given:
            continue
        gain = given[name]
        if gain.is_symbolic:
            gain = deployed_entries(gain, name, rounding)
        if not gain.is_symbolic:
            gain, arrays[name] = deployed(gain, name, rounding)
        gains[name] = gain
    return gains, arrays


def _summary(given: Mapping[str, Operand], rounding: Rounding) -> str:
    words = "LQR state feedback" if "Q" in given else "Given state feedback"
    if "QN" in given:
        words += " with a Kalman filter"
    elif "L" in given:
        words += " with a given estimator"
    return f"{words}, gains {describe(rounding)}."


def _as_text(M: Operand) -> list[list[str]]:
    return [[number_text(M.exact.field, x) for x in row] for row in M.exact.rows()]
