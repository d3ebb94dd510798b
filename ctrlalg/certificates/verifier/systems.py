"""The kinds of system, their loops, and the matrix whose eigenvalues are their poles."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from ctrlalg.certificates.verifier.matrices import Matrix, identity, zeros
from ctrlalg.certificates.verifier.polynomials import Quotient, beside, stacked
from ctrlalg.certificates.verifier.reading import read_matrix, read_positive, read_sample_time
from ctrlalg.certificates.verifier.refusals import Json, confirm, expect, expect_known


class SystemKind(NamedTuple):
    matrices: str
    since_version: int = 1


SYSTEMS = {
    "matrix": SystemKind("A"),
    "descriptor": SystemKind("A E"),
    "polynomial": SystemKind("p"),
    "lqr": SystemKind("A B K"),
    "lqg": SystemKind("A B C D K L"),
    "state_space": SystemKind("A B C D", 2),
    "loop": SystemKind("A B C D", 2),
    "feedback": SystemKind("A B C D Ac Bc Cc Dc", 2),
}


def matrix_names(point: Json) -> list[str]:
    return [name for name in SYSTEMS[point["system"]["kind"]].matrices.split() if name in point["system"]]


class StateSpace(NamedTuple):
    A: Quotient
    B: Quotient
    C: Quotient
    D: Quotient


def state_space(data: dict[str, Quotient], suffix: str = "") -> StateSpace:
    """The plant, or with the suffix "c" the controller. One without states has only its D."""
    D = data["D" + suffix]
    outputs, inputs = D.shape
    if any(name + suffix in data for name in "ABC"):
        A, B, C = (data[name + suffix] for name in "ABC")
    else:
        A, B, C = map(D.constant, (zeros(0, 0), zeros(0, inputs), zeros(outputs, 0)))
    n = A.shape[0]
    agree = (A.shape, B.shape, C.shape) == ((n, n), (n, inputs), (outputs, n))
    expect(agree, "the shapes of the matrices do not agree")
    return StateSpace(A, B, C, D)


def in_series(first: StateSpace, second: StateSpace) -> StateSpace:
    """The output of the first system drives the second."""
    nothing = first.A.constant(zeros(first.A.shape[0], second.A.shape[0]))
    A = stacked(beside(first.A, nothing), beside(second.B @ first.C, second.A))
    B = stacked(first.B, second.B @ first.D)
    return StateSpace(A, B, beside(second.D @ first.C, second.C), second.D @ first.D)


def break_point(point: Json) -> str:
    """The side of the plant at which the margins of a point are taken."""
    at = point.get("at", "input")
    expect_known(at, ("input", "output"), "break point")
    return str(at)


def plant_and_controller(kind: str, data: dict[str, Quotient]) -> tuple[StateSpace, StateSpace]:
    """State feedback measures the state. An estimator runs the plant's own matrices."""
    if kind == "feedback":
        return state_space(data), state_space(data, "c")
    A, B, K = data["A"], data["B"], data["K"]
    states, inputs = B.shape
    if kind == "lqr":
        plant = StateSpace(A, B, A.constant(identity(states)), A.constant(zeros(states, inputs)))
        return plant, state_space({"D": K})
    C, L = data["C"], data["L"]
    outputs = C.shape[0]
    dynamics = A - B @ K - L @ C
    if "D" in data:
        dynamics += L @ data["D"] @ K
    plant = StateSpace(A, B, C, data.get("D", A.constant(zeros(outputs, inputs))))
    return plant, StateSpace(dynamics, L, K, A.constant(zeros(inputs, outputs)))


def read_dead_time(point: Json) -> Fraction:
    """That of a point which has one. It is in all inputs of the plant alike."""
    expect("dt" in point and "box" not in point, "a dead time needs a timebase, and no box")
    expect(point["system"]["kind"] in ("loop", "lqr", "lqg", "feedback"), "a dead time needs a loop")
    delay, sample_time = read_positive(point["delay"]), read_sample_time(point["dt"])
    expect(sample_time is None or delay % sample_time == 0, "a dead time is no whole number of samples")
    return delay


def delay_samples(point: Json) -> int:
    """The length of the dead time of a point, where it is to have states."""
    if "delay" not in point:
        return 0
    delay, sample_time = read_dead_time(point), read_sample_time(point["dt"])
    if sample_time is None:
        raise ValueError("a continuous dead time needs a witness of the kind nyquist")
    return int(delay / sample_time)


def delayed(system: StateSpace, samples: int) -> StateSpace:
    """The system after a delay line in each input. The newest values are the first states."""
    inputs = system.D.shape[1]
    order = inputs * samples
    one = identity(order)
    line = identity(order, inputs), one[:, :inputs], one[order - inputs :, :], zeros(inputs, inputs)
    return in_series(StateSpace(*map(system.D.constant, line)), system)


def open_loop(kind: str, data: dict[str, Quotient], at: str = "input", samples: int = 0) -> StateSpace:
    """The loop L, broken at the plant's input or output, with a dead time of so many samples."""
    if samples and (at == "input" or kind == "loop"):
        return delayed(open_loop(kind, data), samples)
    if samples:
        plant, controller = plant_and_controller(kind, data)
        return in_series(controller, delayed(plant, samples))
    if kind == "loop":
        return state_space(data)
    expect(kind in ("lqr", "lqg", "feedback"), "margins need a loop")
    if kind == "lqr" and at == "input":
        inputs = data["B"].shape[1]
        return StateSpace(data["A"], data["B"], data["K"], data["A"].constant(zeros(inputs, inputs)))
    plant, controller = plant_and_controller(kind, data)
    return in_series(plant, controller) if at == "input" else in_series(controller, plant)


def closed_loop(L: StateSpace) -> StateSpace:
    """The complementary sensitivity T = (I + L)^-1 L, whose A is that of the loop closed by u = -y."""
    if L.D.numerator.is_zero and not L.D.divisors:
        return StateSpace(L.A - L.B @ L.C, L.B, L.C, L.D)
    U = (L.D + L.D.constant(identity(L.D.shape[0]))).inverse("I + D")
    return StateSpace(L.A - L.B @ U @ L.C, L.B @ U, U @ L.C, U @ L.D)


def companion(p: Quotient) -> Quotient:
    expect(p.shape[0] == 1, "a polynomial is one row")
    degree = p.shape[1] - 1
    row = -p.termwise(lambda M: M[:, :1]).inverse("a leading coefficient") @ p.termwise(lambda M: M[:, 1:])
    first_row = row.termwise(lambda M: M.padded(0, degree, 0, 0)[:degree, :])
    return first_row + p.constant(identity(degree, 1))


def finite_part(A: Matrix, E: Matrix, reduction: Json) -> Matrix:
    """W (zE - A) T is block triangular, with zI - J and then zN - I for a nilpotent N. Return J."""
    W, T, finite = read_matrix(reduction["W"]), read_matrix(reduction["T"]), reduction["finite"]
    problem = "the reduction of (A, E) is wrong"
    confirm(A.height == A.width >= finite >= 0, problem)
    X, Y, one = W @ A @ T, W @ E @ T, identity(A.width)
    confirm((X - one)[:, finite:].is_zero and (Y - one)[:finite, :].is_zero, problem)
    confirm(all(Y[i : i + 1, finite : i + 1].is_zero for i in range(finite, A.height)), problem)
    return X[:finite, :finite]


def tested_matrix(point: Json, data: dict[str, Quotient]) -> Quotient:
    """The matrix whose eigenvalues are the poles."""
    kind, samples = point["system"]["kind"], delay_samples(point)
    if kind == "matrix":
        return data["A"]
    if kind == "state_space":
        return state_space(data).A
    if kind == "polynomial":
        return companion(data["p"])
    if kind == "descriptor" and "box" in point:
        return data["E"].inverse("E") @ data["A"]
    if kind == "descriptor":
        return data["A"].constant(finite_part(data["A"].at(), data["E"].at(), point["reduction"]))
    return closed_loop(open_loop(kind, data, samples=samples)).A
