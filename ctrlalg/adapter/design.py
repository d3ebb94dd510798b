"""Drop-in ``lqr``, ``dlqr``, ``lqe`` and ``dlqe``."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Unpack, overload

from ctrlalg.adapter.arguments import noise_covariances, read_filter, read_regulator
from ctrlalg.adapter.covariances import check_covariances, check_plain_covariances
from ctrlalg.adapter.python_control import ORIGINALS, is_theirs
from ctrlalg.adapter.return_values import Outputs, riccati_output
from ctrlalg.adapter.shortcuts import design_shortcut, kernel_readings
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.reading.types import DropInMethod, LinearSystem, MatrixLike, Reading

if TYPE_CHECKING:
    from ctrlalg.adapter.overloads import (
        M1,
        M2,
        M3,
        M4,
        M5,
        M6,
        Arrays,
        ArraysOrSympy,
        DesignOptions,
        Given,
        Numeric,
        RegulatorOptions,
    )


def _design(
    function: str,
    read: Callable[..., RiccatiEquation],
    args: tuple[object, ...],
    method: str | None,
    floats: str,
    keywords: Mapping[str, object],
) -> Outputs:
    attempt = None if keywords else design_shortcut(function, kernel_readings(method, floats), args)
    if attempt and (arrays := attempt.outputs()):
        X, poles, K = arrays
        if function.endswith("e"):
            check_plain_covariances(*noise_covariances(args))
            return K.T, X, poles
        return K, X, poles
    if is_theirs(method, floats):
        return ORIGINALS[function](*args, method=method, **keywords)
    equation = read(function, *args, floats=floats, **keywords)
    if equation.estimator:
        check_covariances(equation)
    X, poles, gain = riccati_output(equation, method, attempt)
    return gain, X, poles


@overload
def lqr(
    sys: LinearSystem,
    Q: Numeric,
    R: Numeric,
    N: Numeric | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> Arrays: ...
@overload
def lqr(
    sys: LinearSystem,
    Q: Given[M1],
    R: Given[M2],
    N: Given[M3] | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> ArraysOrSympy: ...
@overload
def lqr(
    A: Numeric,
    B: Numeric,
    Q: Numeric,
    R: Numeric,
    N: Numeric | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> Arrays: ...
@overload
def lqr(
    A: Given[M1],
    B: Given[M2],
    Q: Given[M3],
    R: Given[M4],
    N: Given[M5] | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> ArraysOrSympy: ...
def lqr(
    *args: LinearSystem | MatrixLike | None,
    method: DropInMethod | None = None,
    floats: Reading = "auto",
    **keywords: MatrixLike | None,
) -> Outputs:
    """Design a linear quadratic regulator, as ``control.lqr`` does.

    Call it as ``lqr(sys, Q, R[, N])`` or ``lqr(A, B, Q, R[, N])``. The feedback u = -Kx minimizes
    the integral of x'Qx + u'Ru + 2x'Nu. A discrete-time system goes to `dlqr`.

    Parameters
    ----------
    integral_action : matrix_like, optional
        A matrix C. The integrals of Cx are appended to the state, and Q covers them too.
    method, floats : str
        As for `lyap`.

    Returns
    -------
    K, X, poles
        The gain, the Riccati solution and the closed-loop poles. Types, errors and warnings are
        those of `care`.

    Examples
    --------
    >>> import ctrlalg as ca, sympy
    >>> K, X, poles = ca.lqr([[0, 1], [0, 0]], [[0], [1]], sympy.eye(2), 1)
    >>> K
    Matrix([[1, sqrt(3)]])
    """
    return _design("lqr", read_regulator, args, method, floats, keywords)


@overload
def dlqr(
    sys: LinearSystem,
    Q: Numeric,
    R: Numeric,
    N: Numeric | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> Arrays: ...
@overload
def dlqr(
    sys: LinearSystem,
    Q: Given[M1],
    R: Given[M2],
    N: Given[M3] | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> ArraysOrSympy: ...
@overload
def dlqr(
    A: Numeric,
    B: Numeric,
    Q: Numeric,
    R: Numeric,
    N: Numeric | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> Arrays: ...
@overload
def dlqr(
    A: Given[M1],
    B: Given[M2],
    Q: Given[M3],
    R: Given[M4],
    N: Given[M5] | None = None,
    /,
    **options: Unpack[RegulatorOptions],
) -> ArraysOrSympy: ...
def dlqr(
    *args: LinearSystem | MatrixLike | None,
    method: DropInMethod | None = None,
    floats: Reading = "auto",
    **keywords: MatrixLike | None,
) -> Outputs:
    """Design a discrete-time linear quadratic regulator, as ``control.dlqr`` does.

    The feedback u = -Kx minimizes the sum of x'Qx + u'Ru + 2x'Nu. The arguments and results are
    those of `lqr`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> K, X, poles = ca.dlqr(2, 1, 0, 1)
    >>> K, X
    (array([[1.5]]), array([[3.]]))
    """
    return _design("dlqr", read_regulator, args, method, floats, keywords)


@overload
def lqe(
    sys: LinearSystem,
    QN: Numeric,
    RN: Numeric,
    NN: Numeric | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> Arrays: ...
@overload
def lqe(
    sys: LinearSystem,
    QN: Given[M1],
    RN: Given[M2],
    NN: Given[M3] | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> ArraysOrSympy: ...
@overload
def lqe(
    A: Numeric,
    G: Numeric,
    C: Numeric,
    QN: Numeric,
    RN: Numeric,
    NN: Numeric | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> Arrays: ...
@overload
def lqe(
    A: Given[M1],
    G: Given[M2],
    C: Given[M3],
    QN: Given[M4],
    RN: Given[M5],
    NN: Given[M6] | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> ArraysOrSympy: ...
def lqe(
    *args: LinearSystem | MatrixLike | None,
    method: DropInMethod | None = None,
    floats: Reading = "auto",
    **keywords: MatrixLike | None,
) -> Outputs:
    """Design a Kalman filter, as ``control.lqe`` does.

    Call it as ``lqe(sys, QN, RN[, NN])`` or ``lqe(A, G, C, QN, RN[, NN])`` for the plant
    dx/dt = Ax + Bu + Gw, y = Cx + Du + v, with covariances E[ww'] = QN, E[vv'] = RN and
    E[wv'] = NN. For a system G is its B, and a discrete-time one goes to `dlqe`. G QN G' is formed
    without rounding.

    Parameters
    ----------
    method, floats : str
        As for `lyap`.

    Returns
    -------
    L, P, poles
        The gain (PC' + G NN) RN^-1, the error covariance and the eigenvalues of A - LC. Types,
        errors and warnings are those of `care`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> L, P, poles = ca.lqe(0, 1, 1, 4, 1)
    >>> L
    array([[2.]])
    """
    return _design("lqe", read_filter, args, method, floats, keywords)


@overload
def dlqe(
    sys: LinearSystem,
    QN: Numeric,
    RN: Numeric,
    NN: Numeric | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> Arrays: ...
@overload
def dlqe(
    sys: LinearSystem,
    QN: Given[M1],
    RN: Given[M2],
    NN: Given[M3] | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> ArraysOrSympy: ...
@overload
def dlqe(
    A: Numeric,
    G: Numeric,
    C: Numeric,
    QN: Numeric,
    RN: Numeric,
    NN: Numeric | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> Arrays: ...
@overload
def dlqe(
    A: Given[M1],
    G: Given[M2],
    C: Given[M3],
    QN: Given[M4],
    RN: Given[M5],
    NN: Given[M6] | None = None,
    /,
    **options: Unpack[DesignOptions],
) -> ArraysOrSympy: ...
def dlqe(
    *args: LinearSystem | MatrixLike | None,
    method: DropInMethod | None = None,
    floats: Reading = "auto",
    **keywords: MatrixLike | None,
) -> Outputs:
    """Design a discrete-time Kalman filter in predictor form, as ``control.dlqe`` does.

    The gain is (APC' + G NN)(CPC' + RN)^-1. The arguments and results are those of `lqe`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> L, P, poles = ca.dlqe(2, 1, 1, 0, 1)
    >>> L, P
    (array([[1.5]]), array([[3.]]))
    """
    return _design("dlqe", read_filter, args, method, floats, keywords)
