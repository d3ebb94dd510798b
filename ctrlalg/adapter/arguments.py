"""python-control's call forms, read into equations. The drop-ins and the audit share them."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from control import LTI
from control.exception import ControlArgument

from ctrlalg.reading.checks import check_shape, check_square, hermitian
from ctrlalg.reading.linear_equation import LinearEquation, read_linear
from ctrlalg.reading.matrices import oriented, read_matrix, readings
from ctrlalg.reading.operands import Block, Floats, Operand, Product
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_estimator, read_riccati
from ctrlalg.reading.types import LinearSystem, MatrixLike, SympySystem
from ctrlalg.runtime.host_calls import in_host_call
from ctrlalg.systems.libraries import is_system, state_model

# python-control's `care` and `dare` take these private keywords, which rename a matrix in messages.
_PRIVATE_NAMES = {f"_{letter}s": letter for letter in "ABQRSE"}


def refuse_keywords(keywords: Sequence[str]) -> None:
    if keywords:
        raise TypeError(f"unrecognized keywords: {', '.join(keywords)}")


def read_lyapunov(
    discrete: bool,
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    floats: str = "auto",
) -> LinearEquation:
    """Read the arguments of ``lyap`` or ``dlyap``.

    A direct call takes the Hermitian part of Q, which would drop a complex step on its diagonal.
    python-control solves for a complex Q as it is, if its real part is symmetric, and so do its names.
    """
    if not in_host_call.get() or C is not None or E is not None:
        return read_linear(discrete, A, Q, C, E, floats)
    A, Q = read_matrix(A, "A", floats), read_matrix(Q, "Q", floats)
    if not (isinstance(Q, Floats) and Q.is_complex):
        return read_linear(discrete, A, Q, floats=floats)
    real_part = Floats(Q.array.real.copy())
    real_part.epsilon = Q.epsilon
    hermitian(real_part, "Q", check_square(A, "A"))
    return lyapunov_as_given(discrete, A, Q, "A", "Q")


def lyapunov_as_given(discrete: bool, A: Operand, Q: Operand, A_name: str, Q_name: str) -> LinearEquation:
    """Return the Lyapunov or Stein equation for any Q. Unless Q is Hermitian, it is a Sylvester equation."""
    read = readings({A_name: A, Q_name: Q})
    if is_hermitian(Q):
        return LinearEquation(discrete, A, Q, readings=read, names={"A": A_name})
    if discrete:  # The discrete Sylvester equation takes the conjugate transpose of B by itself.
        return LinearEquation(discrete, A, Q, B=A, readings=read, names={"A": A_name, "B": A_name})
    return LinearEquation(discrete, A, Q, B=A.H, readings=read, names={"A": A_name, "B": f"{A_name}'"})


def is_hermitian(M: Operand) -> bool:
    """Whether the matrix is exactly Hermitian."""
    if isinstance(M, Floats):
        return np.array_equal(M.array, M.array.conj().T)
    return M.exact == M.exact.H


def _read_riccati(
    discrete: bool,
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    stabilizing: bool = True,
    *,
    floats: str = "auto",
    **private: str,
) -> RiccatiEquation:
    refuse_keywords([key for key in private if key not in _PRIVATE_NAMES])
    names = {_PRIVATE_NAMES[key]: name for key, name in private.items()}
    return read_riccati(discrete, A, B, Q, R, S, E, stabilizing=stabilizing, floats=floats, names=names)


read_care = partial(_read_riccati, False)
read_dare = partial(_read_riccati, True)


class _DesignArguments(NamedTuple):
    """The positional arguments of a design, with a system replaced by its matrices."""

    discrete: bool
    matrices: list[MatrixLike]
    # The labels of the states, if the user gave a system.
    states: tuple[str, ...] | None


def _unpack(function: str, args: Sequence[MatrixLike | LTI], plant: str, floats: str) -> _DesignArguments:
    """Read the plant, two weights and perhaps a cross weight from the positional arguments.

    The plant is a system, or one matrix for each letter of `plant`, which is "AB" or "ABC".
    """
    discrete = function.startswith("d")
    matrices = list(args)
    states = None
    if args and is_system(args[0]):
        model = state_model(args[0], floats)
        dt = getattr(args[0], "dt", None) if model is None else model.dt
        if discrete and dt == 0:
            raise ControlArgument(
                f"{function}() called with a continuous-time system; dsys must be discrete time (dt != 0)"
            )
        if model is None:
            raise ControlArgument("LTI system must be in state space form")
        discrete = discrete or bool(model.dt)
        states = model.states
        matrices[:1] = [getattr(model, letter) for letter in plant]
    weights = len(matrices) - len(plant)
    if weights < 2:
        raise ControlArgument("not enough input arguments")
    if weights > 3:
        raise ControlArgument("too many input arguments")
    return _DesignArguments(discrete, matrices, states)


def read_regulator(
    function: str,
    *args: MatrixLike | LTI,
    integral_action: MatrixLike | None = None,
    floats: str = "auto",
    **unknown: object,
) -> RiccatiEquation:
    """Read the arguments of ``lqr`` or ``dlqr``."""
    refuse_keywords(list(unknown))
    discrete, matrices, states = _unpack(function, args, "AB", floats)
    A, B, Q, R, *N = matrices
    if integral_action is not None:
        A, B = _with_integrators(discrete, A, B, integral_action, floats)
        if states is not None:
            integrators = A.shape[0] - len(states)
            states += tuple(f"integrator[{k}]" for k in range(integrators))
    return read_riccati(discrete, A, B, Q, R, *N, floats=floats, states=states, names={"S": "N"})


def _with_integrators(
    discrete: bool, A: MatrixLike, B: MatrixLike, C: MatrixLike, floats: str
) -> tuple[Operand, Operand]:
    """Append the states z' = Cx (discrete time: z+ = z + Cx). Each block keeps its own reading."""
    if np.isscalar(C):
        raise ControlArgument("Integral action must pass an array")
    A = read_matrix(A, "A", floats)
    B = read_matrix(B, "B", floats)
    C = read_matrix(C, "integral_action", floats)
    n = check_square(A, "A")
    B, C = oriented(B, n), oriented(C, columns=n)
    m, p = B.shape[1], C.shape[0]
    check_shape(B, "B", n, m)
    if C.shape[1] != n:
        raise ControlArgument("Integral gain size must match system state size")
    corner = Floats.identity(p) if discrete else Floats.zeros(p, p)
    augmented_A = Block([[A, Floats.zeros(n, p)], [C, corner]])
    augmented_B = Block([[B], [Floats.zeros(p, m)]])
    return augmented_A, augmented_B


def read_filter(
    function: str, *args: MatrixLike | LTI, floats: str = "auto", **unknown: object
) -> RiccatiEquation:
    """Read the arguments of ``lqe`` or ``dlqe``."""
    refuse_keywords(list(unknown))
    discrete, matrices, states = _unpack(function, args, "ABC", floats)
    return read_estimator(discrete, *matrices, floats=floats, states=states)


def noise_covariances(args: Sequence[object]) -> Sequence[object]:
    """Return the arguments of ``lqe`` that follow the plant: QN, RN and perhaps NN."""
    if args and not isinstance(args[0], np.ndarray) and is_system(args[0]):
        return args[1:]
    return args[3:]  # After A, G and C.


def has_cross_covariance(args: Sequence[object]) -> bool:
    """Whether these arguments of ``lqe`` go on after QN and RN."""
    return len(noise_covariances(args)) > 2


def read_gramian(sys: LinearSystem | SympySystem, type: str, *, floats: str = "auto") -> LinearEquation:
    """Read the arguments of ``gram``. The constant term stays the `Product` F F', where F is B or C'."""
    model = state_model(sys, floats)
    if model is None:
        raise ValueError("System must be StateSpace!")
    if type not in ("c", "o", "cf", "of"):
        raise ValueError(f"That type is not supported! Use 'c', 'o', 'cf' or 'of', not {type!r}")
    letter = "B" if type[0] == "c" else "C"
    A = read_matrix(model.A, "A", floats)
    F = read_matrix(getattr(model, letter), letter, floats)
    read = readings({"A": A, letter: F})
    if letter == "C":
        A, F = A.H, F.H
    return LinearEquation(bool(model.dt), A, Product(F, F.H), readings=read)
