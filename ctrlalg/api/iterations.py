"""One solvent by iteration, for sizes where listing all is hopeless."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial
from typing import Literal

import numpy as np
from control.exception import ControlArgument

from ctrlalg.equations.iterations import quadratic_forms
from ctrlalg.equations.iterations.arguments import (
    METHODS,
    as_array,
    check_options,
    read_polynomial,
    read_square_coefficients,
    read_start,
    read_stopping,
)
from ctrlalg.equations.iterations.driver import run
from ctrlalg.equations.iterations.kleinman import Regulator
from ctrlalg.equations.iterations.newton import (
    newton_riccati,
    riccati_residual,
)
from ctrlalg.equations.iterations.polynomial_iteration import PolynomialIteration
from ctrlalg.equations.iterations.proof import prove
from ctrlalg.equations.iterations.result import IteratedSolvent
from ctrlalg.numerics.approximate.arrays import norm
from ctrlalg.reading.checks import hermitian
from ctrlalg.reading.matrices import read_matrix, readings
from ctrlalg.reading.operands import Floats
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_nonsymmetric_riccati, read_riccati
from ctrlalg.reading.types import IterationMethod, MatrixLike, Reading, Side
from ctrlalg.runtime.limits import ITERATION_ORDER

# The defaults of max_steps, for Newton's method and for those that converge linearly.
_NEWTON_STEPS = 100
_LINEAR_STEPS = 1000


def iterate_solvent(
    coefficients: Collection[object],
    method: IterationMethod = "newton",
    X0: MatrixLike | None = None,
    *,
    side: Side = "right",
    which: Literal["dominant", "minimal"] | None = None,
    line_search: bool | None = None,
    switch: int | None = None,
    tolerance: float | None = None,
    max_steps: int | None = None,
    floats: Reading = "auto",
) -> IteratedSolvent:
    """Find one solvent of a matrix polynomial by iteration, and prove it if it is simple.

    A solvent is a square X with::

        A0 X^m + A1 X^(m-1) + ... + Am = 0      if side="right"
        X^m A0 + X^(m-1) A1 + ... + Am = 0      if side="left"

    Parameters
    ----------
    coefficients : sequence of array_like
        ``[A0, ..., Am]``: square numeric matrices of one size.
    method : {"newton", "fixed-point", "bernoulli", "traub", "characteristic"}, optional
        The iteration. Newton's converges quadratically, the others linearly.
    X0 : array_like, optional
        The start; not for Bernoulli and Traub. By default Newton tries a real multiple of the
        identity, then a complex one, then matrices made of eigenpairs, until a result is proved.
        ``"characteristic"`` also takes a guess ``[1, a1, ..., an]`` of the characteristic polynomial of X,
        with or without the 1.
    side : {"right", "left"}, optional
        The side of the coefficients on which X stands.
    which : {"dominant", "minimal"}, optional
        Aim at the solvent with the largest or the smallest eigenvalues. Newton's method then starts
        from their Schur vectors, and takes no `X0`. Bernoulli and Traub default to the dominant one.
        For ``"fixed-point"`` it picks the arrangement; a quadratic's
        are ``X = -A1^-1 (A0 X^2 + A2)`` (minimal, the default) and ``X = -A0^-1 (A1 + A2 X^-1)``.
    line_search : bool, optional
        Whether Newton's steps take the length that minimizes the residual. The default is True.
    switch : int, optional
        The number of steps in Traub's first stage. By default it ends when the ratios settle.
    tolerance : float, optional
        Stop at this relative residual. By default, go on as far as float64 allows.
    max_steps : int, optional
        Give up after so many steps. The default is 100 for Newton, otherwise 1000.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    IteratedSolvent
        X, with its history. Its ``is_proved`` says whether an exact solvent is proved to round to it.

    Raises
    ------
    ConvergenceError
        After a breakdown, divergence or too many steps, with the step and the cause.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite or has parameters, or an option does not apply.

    See Also
    --------
    polynomial_solvents : All solvents of a small polynomial.
    iterate_riccati : The same for a Riccati equation.

    References
    ----------
    McDonald's thesis on matrix equations (1987), chapter 5.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A1, A2 = np.array([[-8.0, -6.0], [-5.0, 5.0]]), np.array([[12.0, 12.0], [10.0, -14.0]])
    >>> ca.iterate_solvent([np.eye(2), A1, A2], "bernoulli")
    IteratedSolvent, proved simple (bernoulli, ... iterates):
    [[ 6.,  6.],
     [ 5., -7.]]
    """
    check_options(method, side, {"X0": X0, "which": which, "line_search": line_search, "switch": switch})
    operands = read_square_coefficients(coefficients, floats)
    n = next(iter(operands.values())).shape[0]
    arrays = [as_array(M, name) for name, M in operands.items()]
    start = None
    if X0 is not None and method != "characteristic":
        start = read_start(X0, "X0", (n, n), floats)
    exact = [M.exact for M in operands.values()]
    left = side == "left"
    if left:  # A left solvent is the transpose of a right solvent of the transposed coefficients.
        arrays = [A.T for A in arrays]
        exact = [M.T for M in exact]
        start = None if start is None else start.T
    iteration = PolynomialIteration(
        coefficients=arrays,
        method=method,
        start=start,
        which=which,
        line_search=line_search is None or bool(line_search),
        switch=switch,
        read_characteristic=partial(read_polynomial, X0, n, floats),
    )
    default_steps = _NEWTON_STEPS if method == "newton" else _LINEAR_STEPS
    stopping = read_stopping(tolerance, max_steps, default_steps, iteration.advice)

    # The first result that is proved is returned; failing that, the first of all.
    unproved = []
    for found in iteration.runs(stopping):
        proof = prove(*quadratic_forms.polynomial_form(exact, found.history[-1], norm(arrays[0])))
        result = IteratedSolvent(method, found, proof, readings(operands), transposed=left)
        if result.is_proved:
            return result
        unproved.append(result)
    return unproved[0]


def iterate_riccati(
    E: MatrixLike,
    D: MatrixLike,
    F: MatrixLike,
    G: MatrixLike,
    X0: MatrixLike | None = None,
    *,
    line_search: bool = True,
    tolerance: float | None = None,
    max_steps: int | None = None,
    floats: Reading = "auto",
) -> IteratedSolvent:
    """Find one solution of a nonsymmetric Riccati equation by Newton's method, and prove it if it is simple.

    The unknown X may be rectangular::

        X E X + D X + X F + G = 0

    Parameters
    ----------
    E : (n, m) array_like
        The coefficient of the quadratic term. It may be singular.
    D : (m, m) array_like
        The coefficient on the left of X.
    F : (n, n) array_like
        The coefficient on the right of X.
    G : (m, n) array_like
        The constant term. X has its shape.
    X0 : (m, n) array_like, optional
        The start. The default is zero.
    line_search : bool, optional
        Whether Newton's steps take the length that minimizes the residual. The default is True.
    tolerance : float, optional
        Stop at this relative residual. By default, go on as far as float64 allows.
    max_steps : int, optional
        Give up after so many steps. The default is 100.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    IteratedSolvent
        X, with its history. Its ``is_proved`` says whether an exact solvent is proved to round to it.

    Raises
    ------
    ConvergenceError
        After a breakdown, divergence or too many steps, with the step and the cause.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite or has parameters, or an option does not apply.

    See Also
    --------
    riccati_solvents : All solutions of a small equation.
    iterate_care : The equation of optimal control.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> E, D = np.array([[-1.0, 0.0], [2.0, 1.0]]), np.array([[1.0, 2.0], [-2.0, 1.0]])
    >>> F, G = D.T, np.array([[1.0, -3.0], [-11.0, -10.0]])
    >>> np.asarray(ca.iterate_riccati(E, D, F, G, X0=np.eye(2)))
    array([[ 0., -1.],
           [ 1.,  3.]])
    """
    operands = read_nonsymmetric_riccati(E, D, F, G, floats)
    m, n = operands["G"].shape
    ITERATION_ORDER.check(max(m, n))
    arrays = [as_array(M, name) for name, M in operands.items()]
    start = np.zeros((m, n)) if X0 is None else read_start(X0, "X0", (m, n), floats)
    stopping = read_stopping(tolerance, max_steps, _NEWTON_STEPS, METHODS["newton"].advice)
    iterates = newton_riccati(arrays, start, line_search)
    found = run(iterates, partial(riccati_residual, arrays), stopping)
    exact = [M.exact for M in operands.values()]
    proof = prove(quadratic_forms.riccati_form(*exact), found.history[-1])
    return IteratedSolvent("newton", found, proof, readings(operands))


def iterate_care(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    K0: MatrixLike | None = None,
    X0: MatrixLike | None = None,
    tolerance: float | None = None,
    max_steps: int | None = None,
    floats: Reading = "auto",
) -> IteratedSolvent:
    """Find one symmetric solution of a continuous-time algebraic Riccati equation by Newton's method.

    With ``'`` for the conjugate transpose, the equation and the gain are::

        A'XE + E'XA - (E'XB + S) K + Q = 0,    K = R^-1 (B'XE + S')

    From a stabilizing gain this is Kleinman's iteration: for a stabilizable, detectable problem with
    R > 0 the iterates fall to the stabilizing solution. From other starts they may reach another one.

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight on the states.
    R : (m, m) array_like, optional
        The symmetric weight on the inputs, which must be nonsingular. The default is the identity.
    S : (n, m) array_like, optional
        The cross weight. The default is zero.
    E : (n, n) array_like, optional
        The nonsingular descriptor matrix. The default is the identity.
    K0 : (m, n) array_like, optional
        The gain to start from. The default is zero.
    X0 : (n, n) array_like, optional
        A symmetric matrix to start from, in place of K0.
    tolerance : float, optional
        Stop at this relative residual. By default, go on as far as float64 allows.
    max_steps : int, optional
        Give up after so many steps. The default is 100.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    IteratedSolvent
        X, with its history. Its ``is_proved`` says whether an exact solvent is proved to round to it.
        It also has the ``gain``, and says whether that ``is_stabilizing``.

    Raises
    ------
    ConvergenceError
        After a breakdown, divergence or too many steps, with the step and the cause.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite or has parameters, or an option does not apply.

    See Also
    --------
    care : The stabilizing solution, without a start.
    care_solvents : All solutions of a small equation.
    iterate_dare : The discrete-time equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A, B = np.array([[0.0, 1.0], [0.0, 0.0]]), np.array([[0.0], [1.0]])
    >>> found = ca.iterate_care(A, B, np.eye(2), K0=np.array([[1.0, 1.0]]))
    >>> found.gain, found.is_stabilizing
    (array([[1.        , 1.73205081]]), True)
    """
    equation = read_riccati(False, A, B, Q, R, S, E, floats=floats)
    return _iterate_regulator(equation, K0, X0, tolerance, max_steps, floats)


def iterate_dare(
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    K0: MatrixLike | None = None,
    X0: MatrixLike | None = None,
    tolerance: float | None = None,
    max_steps: int | None = None,
    floats: Reading = "auto",
) -> IteratedSolvent:
    """Find one symmetric solution of a discrete-time algebraic Riccati equation by Newton's method.

    With ``'`` for the conjugate transpose, the equation and the gain are::

        A'XA - E'XE - (A'XB + S) K + Q = 0,    K = (R + B'XB)^-1 (B'XA + S')

    From a stabilizing gain this is Hewer's iteration: for a stabilizable, detectable problem with
    R > 0 the iterates fall to the stabilizing solution. From other starts they may reach another one.

    Parameters
    ----------
    A : (n, n) array_like
        The state matrix. It may be singular.
    B : (n, m) array_like
        The input matrix.
    Q : (n, n) array_like
        The symmetric weight on the states.
    R : (m, m) array_like, optional
        The symmetric weight on the inputs, which may be singular. The default is the identity.
    S : (n, m) array_like, optional
        The cross weight. The default is zero.
    E : (n, n) array_like, optional
        The nonsingular descriptor matrix. The default is the identity.
    K0 : (m, n) array_like, optional
        The gain to start from. The default is zero.
    X0 : (n, n) array_like, optional
        A symmetric matrix to start from, in place of K0.
    tolerance : float, optional
        Stop at this relative residual. By default, go on as far as float64 allows.
    max_steps : int, optional
        Give up after so many steps. The default is 100.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    IteratedSolvent
        X, with its history. Its ``is_proved`` says whether an exact solvent is proved to round to it.
        It also has the ``gain``, and says whether that ``is_stabilizing``.

    Raises
    ------
    ConvergenceError
        After a breakdown, divergence or too many steps, with the step and the cause.
    ControlDimension, ControlArgument
        If a matrix has the wrong shape, is not finite or has parameters, or an option does not apply.

    See Also
    --------
    dare : The stabilizing solution, without a start.
    dare_solvents : All solutions of a small equation.
    iterate_care : The continuous-time equation.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> A = B = Q = np.array([[1.0]])
    >>> np.asarray(ca.iterate_dare(A, B, Q, K0=np.array([[1.0]])))
    array([[1.61803399]])
    """
    equation = read_riccati(True, A, B, Q, R, S, E, floats=floats)
    return _iterate_regulator(equation, K0, X0, tolerance, max_steps, floats)


def _iterate_regulator(
    equation: RiccatiEquation,
    K0: MatrixLike | None,
    X0: MatrixLike | None,
    tolerance: float | None,
    max_steps: int | None,
    floats: str,
) -> IteratedSolvent:
    """Run Newton's method on a ``care`` or ``dare``, from the gain K0 or the matrix X0."""
    n, m = equation.B.shape
    ITERATION_ORDER.check(n + m)
    if K0 is not None and X0 is not None:
        raise ControlArgument("give the start as K0 or as X0, not both")
    S = equation.S or Floats.zeros(n, m)
    E = equation.E or Floats.identity(n)
    operands = equation.A, equation.B, equation.Q, equation.R, S, E
    regulator = Regulator(equation.discrete, *map(as_array, operands, "ABQRSE"))
    X = None
    if X0 is not None:
        symmetric = hermitian(read_matrix(X0, "X0", floats), "X0", n)
        X = as_array(symmetric, "X0")
    K = np.zeros((m, n)) if K0 is None else read_start(K0, "K0", (m, n), floats)
    stopping = read_stopping(tolerance, max_steps, _NEWTON_STEPS, "start from a gain K0 that stabilizes")
    found = run(regulator.iterates(X, K), regulator.relative_residual, stopping)
    X = found.history[-1]
    K = regulator.gain(X)
    # In the unknowns X E and K together the equation is quadratic, also in discrete time.
    proof = prove(quadratic_forms.regulator_form(equation), np.vstack([X @ regulator.E, K]))
    return IteratedSolvent("newton", found, proof, equation.readings, regulator=(equation, K))
