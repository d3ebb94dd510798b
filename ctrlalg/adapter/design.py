"""Drop-in ``lqr``, ``dlqr``, ``lqe`` and ``dlqe``. Their overloads are in design.pyi."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ctrlalg.adapter.arguments import noise_covariances, read_filter, read_regulator
from ctrlalg.adapter.covariances import check_covariances, check_plain_covariances
from ctrlalg.adapter.python_control import ORIGINALS, is_theirs
from ctrlalg.adapter.return_values import Outputs, riccati_output
from ctrlalg.adapter.shortcuts import design_shortcut, kernel_readings
from ctrlalg.reading.types import DropInMethod, LinearSystem, MatrixLike, Reading


def _regulator(
    function: str, args: Sequence[Any], method: str | None, floats: str, keywords: Mapping[str, Any]
) -> Outputs:
    """Return K, X and the poles of ``lqr`` or ``dlqr``, as `function` says."""
    attempt = None
    if not keywords:
        attempt = design_shortcut(function, kernel_readings(method, floats), args)
    if attempt and (arrays := attempt.outputs()):
        X, poles, K = arrays
        return K, X, poles
    if is_theirs(method, floats):
        return ORIGINALS[function](*args, method=method, **keywords)
    equation = read_regulator(function, *args, floats=floats, **keywords)
    X, poles, gain = riccati_output(equation, method, attempt)
    return gain, X, poles


def _filter(
    function: str, args: Sequence[Any], method: str | None, floats: str, keywords: Mapping[str, Any]
) -> Outputs:
    """Return L, P and the poles of ``lqe`` or ``dlqe``, as `function` says."""
    attempt = None
    if not keywords:
        attempt = design_shortcut(function, kernel_readings(method, floats), args)
    if attempt and (arrays := attempt.outputs()):
        check_plain_covariances(noise_covariances(args))
        P, poles, K = arrays
        return K.T, P, poles  # The kernel solves the dual regulator, whose gain is L'.
    if is_theirs(method, floats):
        return ORIGINALS[function](*args, method=method, **keywords)
    equation = read_filter(function, *args, floats=floats, **keywords)
    check_covariances(equation)
    covariance, poles, gain = riccati_output(equation, method, attempt)
    return gain, covariance, poles


def lqr(
    *args: LinearSystem | MatrixLike | None,
    method: DropInMethod | None = None,
    floats: Reading = "auto",
    **keywords: MatrixLike | None,
) -> Outputs:
    """Design a linear quadratic regulator, as ``control.lqr`` does.

    Call it as ``lqr(sys, Q, R[, N])`` or ``lqr(A, B, Q, R[, N])``. For the plant dx/dt = Ax + Bu,
    the feedback u = -Kx minimizes the integral of x'Qx + u'Ru + 2x'Nu, where::

        A'X + XA - (XB + N) K + Q = 0,    K = R^-1 (B'X + N')

    Each entry of K and X is correctly rounded. The results are SymPy matrices, and exact, if an argument
    holds SymPy objects or Fractions.

    Parameters
    ----------
    sys : StateSpace
        The plant, in place of A and B. A discrete-time one goes to `dlqr`.
    A : (n, n) array_like
        The state matrix.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight of the states.
    R : (m, m) array_like
        The symmetric weight of the inputs.
    N : (n, m) array_like, optional
        The cross weight; 0 by default.
    integral_action : (p, n) array_like, optional
        A matrix C. The integrals of Cx are appended to the state, so Q, N and K cover n + p states.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    K : (m, n) ndarray
        The gain.
    X : (n, n) ndarray
        The stabilizing solution of the Riccati equation. The least cost from the state x is x'Xx.
    poles : (n,) ndarray
        The eigenvalues of A - BK, for the true K.

    Raises
    ------
    NoStabilizingSolutionError
        If there is no such regulator. The message gives the cause, such as a mode that no input moves.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the stability boundary exists. That one is returned.
    PoleAccuracyWarning
        If the poles of a large loop are proved to fewer than 12 digits.
    RoundedGainWarning
        If the gain, rounded to float64, no longer stabilizes.

    See Also
    --------
    dlqr : The discrete-time regulator.
    lqe : The Kalman filter.
    loop_margins : Proved margins of the loop with this gain.
    certify : A report that proves the loop stable.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> B = np.array([[0.0], [1.0]])
    >>> K, X, poles = ca.lqr(A, B, np.eye(2), 1)
    >>> K
    array([[1.        , 1.73205081]])

    A SymPy matrix asks for the exact gain:

    >>> import sympy
    >>> K, X, poles = ca.lqr(A, B, sympy.eye(2), 1)
    >>> K
    Matrix([[1, sqrt(3)]])
    """
    return _regulator("lqr", args, method, floats, keywords)


def dlqr(
    *args: LinearSystem | MatrixLike | None,
    method: DropInMethod | None = None,
    floats: Reading = "auto",
    **keywords: MatrixLike | None,
) -> Outputs:
    """Design a discrete-time linear quadratic regulator, as ``control.dlqr`` does.

    Call it as ``dlqr(sys, Q, R[, N])`` or ``dlqr(A, B, Q, R[, N])``. For the plant x[k+1] = Ax + Bu,
    the feedback u = -Kx minimizes the sum of x'Qx + u'Ru + 2x'Nu, where::

        A'XA - X - (A'XB + N) K + Q = 0,    K = (R + B'XB)^-1 (B'XA + N')

    Each entry of K and X is correctly rounded. The results are SymPy matrices, and exact, if an argument
    holds SymPy objects or Fractions.

    Parameters
    ----------
    sys : StateSpace
        The plant, in place of A and B. It must not be a continuous-time one.
    A : (n, n) array_like
        The state matrix.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight of the states.
    R : (m, m) array_like
        The symmetric weight of the inputs.
    N : (n, m) array_like, optional
        The cross weight; 0 by default.
    integral_action : (p, n) array_like, optional
        A matrix C. The sums of Cx are appended to the state, so Q, N and K cover n + p states.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    K : (m, n) ndarray
        The gain.
    X : (n, n) ndarray
        The stabilizing solution of the Riccati equation. The least cost from the state x is x'Xx.
    poles : (n,) ndarray
        The eigenvalues of A - BK, for the true K.

    Raises
    ------
    NoStabilizingSolutionError
        If there is no such regulator. The message gives the cause, such as a mode that no input moves.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the stability boundary exists. That one is returned.
    PoleAccuracyWarning
        If the poles of a large loop are proved to fewer than 12 digits.
    RoundedGainWarning
        If the gain, rounded to float64, no longer stabilizes.

    See Also
    --------
    lqr : The continuous-time regulator.
    dlqe : The Kalman filter.
    loop_margins : Proved margins of the loop with this gain.
    certify : A report that proves the loop stable.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = np.array([[1.0, 1.0], [0.0, 1.0]])
    >>> B = np.array([[0.5], [1.0]])
    >>> K, X, poles = ca.dlqr(A, B, np.eye(2), 1)
    >>> K.round(4)
    array([[0.4345, 1.0285]])
    """
    return _regulator("dlqr", args, method, floats, keywords)


def lqe(
    *args: LinearSystem | MatrixLike | None,
    method: DropInMethod | None = None,
    floats: Reading = "auto",
    **keywords: MatrixLike | None,
) -> Outputs:
    """Design a Kalman filter, as ``control.lqe`` does.

    Call it as ``lqe(sys, QN, RN[, NN])`` or ``lqe(A, G, C, QN, RN[, NN])``. The plant is
    dx/dt = Ax + Bu + Gw, y = Cx + Du + v, with white noises w and v. The estimate z follows
    dz/dt = Az + Bu + L (y - Cz - Du), where::

        AP + PA' - L (CP + NN' G') + G QN G' = 0,    L = (PC' + G NN) RN^-1

    G QN G' is formed without rounding, and each entry of L and P is correctly rounded. The results are
    SymPy matrices, and exact, if an argument holds SymPy objects or Fractions.

    Parameters
    ----------
    sys : StateSpace
        The plant, in place of A, G and C; G is its B. A discrete-time one goes to `dlqe`.
    A : (n, n) array_like
        The state matrix.
    G : (n, m) array_like
        The matrix through which the process noise w enters.
    C : (p, n) array_like
        The output matrix.
    QN : (m, m) array_like
        The covariance E[ww'] of the process noise.
    RN : (p, p) array_like
        The covariance E[vv'] of the sensor noise.
    NN : (m, p) array_like, optional
        The cross covariance E[wv']; 0 by default.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    L : (n, p) ndarray
        The gain.
    P : (n, n) ndarray
        The covariance of the error x - z.
    poles : (n,) ndarray
        The eigenvalues of A - LC, for the true L.

    Raises
    ------
    NoStabilizingSolutionError
        If there is no such filter. The message gives the cause, such as a mode that no output shows.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the stability boundary exists. That one is returned.
    PoleAccuracyWarning
        If the poles of a large loop are proved to fewer than 12 digits.
    RoundedGainWarning
        If the gain, rounded to float64, no longer stabilizes.
    CovarianceWarning
        If QN, RN or the joint covariance of w and v is indefinite beyond rounding.

    See Also
    --------
    dlqe : The discrete-time filter.
    lqr : The regulator, whose dual this is.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> G = np.array([[0.0], [1.0]])
    >>> C = np.array([[1.0, 0.0]])
    >>> L, P, poles = ca.lqe(A, G, C, 4, 1)
    >>> L
    array([[2.],
           [2.]])
    """
    return _filter("lqe", args, method, floats, keywords)


def dlqe(
    *args: LinearSystem | MatrixLike | None,
    method: DropInMethod | None = None,
    floats: Reading = "auto",
    **keywords: MatrixLike | None,
) -> Outputs:
    """Design a discrete-time Kalman filter in predictor form, as ``control.dlqe`` does.

    Call it as ``dlqe(sys, QN, RN[, NN])`` or ``dlqe(A, G, C, QN, RN[, NN])``. The plant is
    x[k+1] = Ax + Bu + Gw, y = Cx + Du + v, with white noises w and v. The estimate z follows
    z[k+1] = Az + Bu + L (y - Cz - Du), where::

        APA' - P - L (CPA' + NN' G') + G QN G' = 0,    L = (APC' + G NN) (CPC' + RN)^-1

    G QN G' is formed without rounding, and each entry of L and P is correctly rounded. The results are
    SymPy matrices, and exact, if an argument holds SymPy objects or Fractions.

    Parameters
    ----------
    sys : StateSpace
        The plant, in place of A, G and C; G is its B. It must not be a continuous-time one.
    A : (n, n) array_like
        The state matrix.
    G : (n, m) array_like
        The matrix through which the process noise w enters.
    C : (p, n) array_like
        The output matrix.
    QN : (m, m) array_like
        The covariance E[ww'] of the process noise.
    RN : (p, p) array_like
        The covariance E[vv'] of the sensor noise.
    NN : (m, p) array_like, optional
        The cross covariance E[wv']; 0 by default.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    L : (n, p) ndarray
        The gain.
    P : (n, n) ndarray
        The covariance of the error x - z.
    poles : (n,) ndarray
        The eigenvalues of A - LC, for the true L.

    Raises
    ------
    NoStabilizingSolutionError
        If there is no such filter. The message gives the cause, such as a mode that no output shows.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite, or is not symmetric where it must be.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the stability boundary exists. That one is returned.
    PoleAccuracyWarning
        If the poles of a large loop are proved to fewer than 12 digits.
    RoundedGainWarning
        If the gain, rounded to float64, no longer stabilizes.
    CovarianceWarning
        If QN, RN or the joint covariance of w and v is indefinite beyond rounding.

    See Also
    --------
    lqe : The continuous-time filter.
    dlqr : The regulator, whose dual this is.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = np.array([[1.0, 1.0], [0.0, 1.0]])
    >>> G = np.array([[0.5], [1.0]])
    >>> C = np.array([[1.0, 0.0]])
    >>> L, P, poles = ca.dlqe(A, G, C, 1, 1)
    >>> L
    array([[1.25],
           [0.5 ]])
    """
    return _filter("dlqe", args, method, floats, keywords)
