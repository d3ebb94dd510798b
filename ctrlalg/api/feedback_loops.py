"""The LQR or LQG loop that `certify` tests: its gains are designed or given, and rounded for deployment."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.gaussian_rationals import number_text
from ctrlalg.analysis.poles.system import System
from ctrlalg.api.riccati import solve_riccati
from ctrlalg.certificates.controllers import DeployedController
from ctrlalg.certificates.gains import Rounding, deployed, describe
from ctrlalg.reading.checks import check_shape
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.operands import Floats, Operand
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_estimator, read_riccati
from ctrlalg.reading.types import MatrixLike

_WEIGHTS = ("Q", "R", "N", "G", "QN", "RN")
# The matrices without which each one has no meaning.
_NEEDS = {
    "K": ("B",),
    "Q": ("B",),
    "R": ("Q",),
    "N": ("Q",),
    "L": ("C",),
    "QN": ("C", "RN"),
    "RN": ("QN",),
    "G": ("QN",),
}


@dataclass(frozen=True)
class Loop:
    """A closed loop with its deployed `gains` or `controller`, and what a report says of their design."""

    system: System
    summary: str
    gains: Mapping[str, np.ndarray] = field(default_factory=dict)
    weights: Mapping[str, list[list[str]]] = field(default_factory=dict)
    controller: DeployedController | None = None


def loop_matrices(
    plant: System, own: Mapping[str, MatrixLike], arguments: Mapping[str, MatrixLike]
) -> dict[str, MatrixLike]:
    """The plant's `own` B and C with the user's `arguments`, checked to describe exactly one loop."""
    if plant.kind != "matrix" or plant.notes:
        raise ControlArgument("a loop needs a StateSpace plant, or its matrices A, B and C, without E")
    if twice := sorted(set(arguments) & set(own)):
        raise ControlArgument(f"the system has its own {twice[0]}; leave that argument out")
    given = {**own, **arguments}
    for gain, weight in (("K", "Q"), ("L", "QN")):
        if gain in given and weight in given:
            raise ControlArgument(f"give the gain {gain} or the weight {weight} to design it, not both")
    if "K" not in given and "Q" not in given:
        raise ControlArgument("a loop needs the gain K, or the weights Q and R to design it")
    for name, others in _NEEDS.items():
        missing = [other for other in others if other not in given]
        if name in given and missing:
            raise ControlArgument(f"{name} was given, so {missing[0]} is needed too")
    if "L" not in given and "QN" not in given:
        given.pop("C", None)  # State feedback does not use it.
    return given


def close_loop(plant: System, matrices: Mapping[str, MatrixLike], rounding: Rounding, floats: str) -> Loop:
    """Close the loop that `loop_matrices` describe."""
    read = {name: read_matrix(value, name, floats) for name, value in matrices.items()}
    A = plant.data["A"]
    n = A.shape[0]
    read |= {name: oriented(read[name], rows=n) for name in ("B", "G", "L", "N") if name in read}
    read |= {name: oriented(read[name], columns=n) for name in ("C", "K") if name in read}
    B = read["B"]
    m = B.shape[1]
    check_shape(B, "B", n, m)
    replace(plant, data=read).require_numbers()
    if rounding is None and ("Q" in read or "QN" in read):
        raise ControlArgument("a designed gain is irrational in general, so rounding cannot be None")
    read |= _design_gains(plant, read)
    check_shape(read["K"], "K", m, n)
    data = {"A": A, "B": B}
    gain_names = ["K"]
    if "L" in read:
        gain_names.append("L")
        C = data["C"] = read["C"]
        check_shape(C, "C", C.shape[0], n)
        check_shape(read["L"], "L", n, C.shape[0])
    gains = {}
    for name in gain_names:
        data[name], gains[name] = deployed(read[name], name, rounding)
    weights = {name: _as_text(read[name]) for name in _WEIGHTS if name in read}
    system = System("lqg" if "L" in read else "lqr", data, plant.dt, plant.states)
    return Loop(system, gains_summary(read, rounding), gains, weights)


def _design_gains(plant: System, read: Mapping[str, Operand]) -> dict[str, Operand]:
    """K and L, as far as their weights are given."""
    A, B = plant.data["A"], read["B"]
    discrete = bool(plant.discrete)
    gains = {}
    if "Q" in read:
        Q, R, N = read["Q"], read.get("R"), read.get("N")
        regulator = read_riccati(discrete, A, B, Q, R, N, states=plant.states, names={"S": "N"})
        gains["K"] = _gain(regulator)
    if "QN" in read:
        G = read.get("G", B)
        estimator = read_estimator(discrete, A, G, read["C"], read["QN"], read["RN"], states=plant.states)
        gains["L"] = _gain(estimator).H
    return gains


def _gain(equation: RiccatiEquation) -> Operand:
    return Floats(np.asarray(solve_riccati(equation, "certified").gain), "binary")


def gains_summary(read: Mapping[str, object], rounding: Rounding) -> str:
    controller = "LQR state feedback" if "Q" in read else "Given state feedback"
    if "QN" in read:
        controller += " with a Kalman filter"
    elif "L" in read:
        controller += " with a given estimator"
    return f"{controller}, gains {describe(rounding)}."


def _as_text(M: Operand) -> list[list[str]]:
    return [[number_text(M.exact.field, x) for x in row] for row in M.exact.rows()]
