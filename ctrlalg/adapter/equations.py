"""Drop-in ``lyap``, ``dlyap``, ``care`` and ``dare``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Unpack, overload

from ctrlalg.adapter.arguments import read_care, read_dare, read_lyapunov
from ctrlalg.adapter.python_control import ORIGINALS, is_theirs
from ctrlalg.adapter.return_values import Output, Outputs, linear_output, riccati_output
from ctrlalg.adapter.shortcuts import kernel_readings, lyapunov_shortcut, riccati_shortcut
from ctrlalg.reading.types import DropInMethod, MatrixLike, Reading

if TYPE_CHECKING:
    import numpy as np

    from ctrlalg.adapter.overloads import (
        M1,
        M2,
        M3,
        M4,
        M5,
        M6,
        Arrays,
        ArraysOrSympy,
        Given,
        Numeric,
        RiccatiOptions,
    )


@overload
def lyap(
    A: Numeric,
    Q: Numeric,
    C: Numeric | None = None,
    E: Numeric | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> np.ndarray: ...
@overload
def lyap(
    A: Given[M1],
    Q: Given[M2],
    C: Given[M3] | None = None,
    E: Given[M4] | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Any: ...
def lyap(
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Output:
    """Solve a continuous-time Lyapunov or Sylvester equation, as ``control.lyap`` does.

    With ``'`` for the conjugate transpose::

        lyap(A, Q)        A X + X A' + Q = 0
        lyap(A, Q, C)     A X + X Q + C = 0
        lyap(A, Q, E=E)   A X E' + E X A' + Q = 0

    Parameters
    ----------
    A, Q, C, E : matrix_like
        Without C, Q is symmetric. A need not be stable.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}
        None means "certified". The last two are python-control's, and prove nothing.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.

    Returns
    -------
    X : ndarray or sympy.Matrix
        The nearest doubles; the exact matrix if an argument holds SymPy objects or Fractions.

    Raises
    ------
    SingularEquationError
        If there is no solution, or many. `lyap_solvents` then gives the set.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.lyap([[-1, 0], [0, -2]], [[1, 3], [3, 1]])
    array([[0.5 , 1.  ],
           [1.  , 0.25]])
    """
    is_plain = C is None and E is None
    attempt = lyapunov_shortcut(False, kernel_readings(method, floats), A, Q) if is_plain else None
    if attempt and attempt.X is not None:
        return attempt.X
    if is_theirs(method, floats):
        return ORIGINALS["lyap"](A, Q, C, E, method=method)
    return linear_output(read_lyapunov(False, A, Q, C, E, floats), method, attempt)


@overload
def dlyap(
    A: Numeric,
    Q: Numeric,
    C: Numeric | None = None,
    E: Numeric | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> np.ndarray: ...
@overload
def dlyap(
    A: Given[M1],
    Q: Given[M2],
    C: Given[M3] | None = None,
    E: Given[M4] | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Any: ...
def dlyap(
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Output:
    """Solve a Stein or discrete-time Sylvester equation, as ``control.dlyap`` does.

    With ``'`` for the conjugate transpose::

        dlyap(A, Q)        A X A' - X + Q = 0
        dlyap(A, Q, C)     A X Q' - X + C = 0
        dlyap(A, Q, E=E)   A X A' - E X E' + Q = 0

    The arguments, result and errors are those of `lyap`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> from fractions import Fraction
    >>> ca.dlyap(Fraction(1, 2), 1)
    Matrix([[4/3]])
    """
    is_plain = C is None and E is None
    attempt = lyapunov_shortcut(True, kernel_readings(method, floats), A, Q) if is_plain else None
    if attempt and attempt.X is not None:
        return attempt.X
    if is_theirs(method, floats):
        return ORIGINALS["dlyap"](A, Q, C, E, method=method)
    return linear_output(read_lyapunov(True, A, Q, C, E, floats), method, attempt)


@overload
def care(
    A: Numeric,
    B: Numeric,
    Q: Numeric,
    R: Numeric | None = None,
    S: Numeric | None = None,
    E: Numeric | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    **options: Unpack[RiccatiOptions],
) -> Arrays: ...
@overload
def care(
    A: Given[M1],
    B: Given[M2],
    Q: Given[M3],
    R: Given[M4] | None = None,
    S: Given[M5] | None = None,
    E: Given[M6] | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    **options: Unpack[RiccatiOptions],
) -> ArraysOrSympy: ...
def care(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
    **names: str,
) -> Outputs:
    """Solve the continuous-time algebraic Riccati equation, as ``control.care`` does.

    With ``'`` for the conjugate transpose::

        A'XE + E'XA - (E'XB + S) K + Q = 0,    K = R^-1 (B'XE + S')

    Parameters
    ----------
    A, B, Q, R, S, E : matrix_like
        Q and R are symmetric, and may be indefinite. R and E default to I, and S to 0.
    stabilizing : bool
        False asks for the anti-stabilizing solution.
    method, floats : str
        As for `lyap`.
    **names
        python-control's private ``_As`` to ``_Es``, which rename the matrices in messages.

    Returns
    -------
    X, poles, K
        The solution, the eigenvalues of the true closed loop (A - BK, E), and the gain. They are
        exact SymPy matrices if an argument holds SymPy objects or Fractions.

    Raises
    ------
    NoStabilizingSolutionError
        With the cause.

    Warns
    -----
    MarginalSolutionWarning
        If only a solution with poles on the boundary exists.
    PoleAccuracyWarning
        If the poles of a large loop are proved to fewer than 12 digits.
    RoundedGainWarning
        If K, rounded to doubles, no longer stabilizes.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> X, poles, K = ca.care([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 2]])
    >>> K
    array([[1., 2.]])
    """
    is_plain = E is None and stabilizing is True and not names
    attempt = riccati_shortcut(False, kernel_readings(method, floats), A, B, Q, R, S) if is_plain else None
    if attempt and (arrays := attempt.outputs()):
        return arrays
    if is_theirs(method, floats):
        return ORIGINALS["care"](A, B, Q, R, S, E, stabilizing, method, **names)
    return riccati_output(read_care(A, B, Q, R, S, E, stabilizing, floats=floats, **names), method, attempt)


@overload
def dare(
    A: Numeric,
    B: Numeric,
    Q: Numeric,
    R: Numeric | None = None,
    S: Numeric | None = None,
    E: Numeric | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    **options: Unpack[RiccatiOptions],
) -> Arrays: ...
@overload
def dare(
    A: Given[M1],
    B: Given[M2],
    Q: Given[M3],
    R: Given[M4] | None = None,
    S: Given[M5] | None = None,
    E: Given[M6] | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    **options: Unpack[RiccatiOptions],
) -> ArraysOrSympy: ...
def dare(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    stabilizing: bool = True,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
    **names: str,
) -> Outputs:
    """Solve the discrete-time algebraic Riccati equation, as ``control.dare`` does.

    With ``'`` for the conjugate transpose::

        A'XA - E'XE - (A'XB + S) K + Q = 0,    K = (R + B'XB)^-1 (B'XA + S')

    A and R may be singular. The arguments, results and errors are those of `care`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> X, poles, K = ca.dare(1, 1, 1, 1)
    >>> float(X[0, 0])
    1.618033988749895
    """
    is_plain = E is None and stabilizing is True and not names
    attempt = riccati_shortcut(True, kernel_readings(method, floats), A, B, Q, R, S) if is_plain else None
    if attempt and (arrays := attempt.outputs()):
        return arrays
    if is_theirs(method, floats):
        return ORIGINALS["dare"](A, B, Q, R, S, E, stabilizing, method, **names)
    return riccati_output(read_dare(A, B, Q, R, S, E, stabilizing, floats=floats, **names), method, attempt)
