"""Drop-in ``lqr``, ``dlqr``, ``lqe`` and ``dlqe``."""

from collections.abc import Callable
from typing import Any

from ctrlalg.adapter.arguments import read_filter, read_regulator
from ctrlalg.adapter.python_control import ORIGINALS, is_theirs
from ctrlalg.adapter.return_values import riccati_output
from ctrlalg.reading.riccati_equation import RiccatiEquation


def _design(
    function: str,
    read: Callable[..., RiccatiEquation],
    args: tuple[Any, ...],
    method: str | None,
    floats: str,
    keywords: dict[str, Any],
) -> tuple[Any, Any, Any]:
    if is_theirs(method, floats):
        return ORIGINALS[function](*args, method=method, **keywords)
    X, poles, gain = riccati_output(read(function, *args, floats=floats, **keywords), method)
    return gain, X, poles


def lqr(*args: Any, method: str | None = None, floats: str = "auto", **keywords: Any) -> tuple[Any, Any, Any]:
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


def dlqr(
    *args: Any, method: str | None = None, floats: str = "auto", **keywords: Any
) -> tuple[Any, Any, Any]:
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


def lqe(*args: Any, method: str | None = None, floats: str = "auto", **keywords: Any) -> tuple[Any, Any, Any]:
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


def dlqe(
    *args: Any, method: str | None = None, floats: str = "auto", **keywords: Any
) -> tuple[Any, Any, Any]:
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
