"""One solvent by iteration, for sizes where listing all is hopeless."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from functools import partial
from typing import Literal

import numpy as np
from control.exception import ControlArgument

from ctrlalg.equations.iterations import quadratic_forms
from ctrlalg.equations.iterations.arguments import (
    AIMED_ADVICE,
    METHODS,
    as_array,
    check_options,
    read_polynomial,
    read_square_coefficients,
    read_start,
    read_stopping,
)
from ctrlalg.equations.iterations.bernoulli import bernoulli, traub
from ctrlalg.equations.iterations.characteristic import characteristic
from ctrlalg.equations.iterations.driver import run, run_each
from ctrlalg.equations.iterations.fixed_point import inverse_arrangement, linear_arrangement
from ctrlalg.equations.iterations.kleinman import Regulator
from ctrlalg.equations.iterations.newton import (
    aimed_newton,
    default_starts,
    newton,
    newton_riccati,
    riccati_residual,
)
from ctrlalg.equations.iterations.polynomial import relative_residual, root_scale
from ctrlalg.equations.iterations.proof import prove
from ctrlalg.equations.iterations.result import IteratedSolvent
from ctrlalg.numerics.approximate.arrays import norm
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.reading.checks import check_shape, check_square, hermitian
from ctrlalg.reading.matrices import oriented, read_matrix, readings
from ctrlalg.reading.operands import Floats
from ctrlalg.reading.riccati_equation import RiccatiEquation, read_riccati
from ctrlalg.reading.types import IterationMethod, MatrixLike, Reading, Side
from ctrlalg.runtime.limits import ITERATION_ORDER

_NEWTON_STEPS, _LINEAR_STEPS = 100, 1000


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
    """Find one X with ``A0 X^m + ... + Am = 0`` by iteration, and prove it if it is simple.

    Parameters
    ----------
    coefficients : sequence of array_like
        Square numeric matrices of one size, ``[A0, ..., Am]``.
    method : {"newton", "fixed-point", "bernoulli", "traub", "characteristic"}
        The iteration. Newton's converges quadratically, the others linearly.
    X0 : array_like, optional
        The start; not for Bernoulli and Traub. By default Newton tries a real multiple of the
        identity, then a complex one, then matrices made of eigenpairs, until a result is proved.
        ``"characteristic"`` also takes a guess ``[1, a1, ..., an]`` of the characteristic polynomial of X,
        with or without the 1.
    side : {"right", "left"}
        ``"left"`` solves ``X^m A0 + ... + Am = 0``.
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
        Stop at this relative residual. By default, go on as far as doubles allow.
    max_steps : int, optional
        The default is 100 for Newton, otherwise 1000.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.

    Returns
    -------
    IteratedSolvent

    Raises
    ------
    ConvergenceError
        After a breakdown, divergence or too many steps, with the step and the cause.

    References
    ----------
    McDonald's thesis on matrix equations (1987), chapter 5.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> I, A1, A2 = [[1, 0], [0, 1]], [[-8, -6], [-5, 5]], [[12, 12], [10, -14]]
    >>> ca.iterate_solvent([I, A1, A2], "bernoulli")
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
    left = side == "left"
    if left:  # A left solvent is the transpose of a right solvent of the transposed coefficients.
        arrays = [A.T for A in arrays]
        start = None if start is None else start.T
    default = _NEWTON_STEPS if method == "newton" else _LINEAR_STEPS
    is_aimed = method == "newton" and which is not None
    advice = AIMED_ADVICE if is_aimed else METHODS[method].advice
    stopping = read_stopping(tolerance, max_steps, default, advice)
    searches = line_search is None or bool(line_search)
    identity = root_scale(arrays) * np.eye(n)

    def iterates(X: Array) -> Iterator[Array]:
        if is_aimed:
            return aimed_newton(arrays, which == "dominant", searches)
        if method == "newton":
            return newton(arrays, X, searches)
        if method == "fixed-point" and which == "dominant":
            return inverse_arrangement(arrays, X)
        if method == "fixed-point":
            return linear_arrangement(arrays, 0 * X if start is None else X)
        if method == "characteristic":
            return characteristic(arrays, read_polynomial(X0, n, floats))
        dominant = which != "minimal"
        return bernoulli(arrays, dominant) if method == "bernoulli" else traub(arrays, dominant, switch)

    residual = partial(relative_residual, arrays)
    if method == "newton" and start is None and not is_aimed:
        runs = run_each(map(iterates, default_starts(arrays)), residual, stopping)
    else:
        runs = iter([run(iterates(identity if start is None else start), residual, stopping)])
    exact = [M.exact.T if left else M.exact for M in operands.values()]
    results = []
    for found in runs:
        proof = prove(*quadratic_forms.polynomial_form(exact, found.history[-1], norm(arrays[0])))
        results.append(IteratedSolvent(method, found, proof, readings(operands), transposed=left))
        if proof is not None:
            return results[-1]
    return results[0]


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
    """Find one X with ``XEX + DX + XF + G = 0`` by Newton's method, and prove it if it is simple.

    Parameters
    ----------
    E, D, F, G : array_like
        Numeric matrices of shapes (n, m), (m, m), (n, n) and (m, n).
    X0 : array_like, optional
        The start, by default zero.
    line_search, tolerance, max_steps, floats
        As for `iterate_solvent`, whose result and errors this shares.

    Examples
    --------
    >>> import ctrlalg as ca, numpy as np
    >>> E, D, F, G = [[-1, 0], [2, 1]], [[1, 2], [-2, 1]], [[1, -2], [2, 1]], [[1, -3], [-11, -10]]
    >>> np.asarray(ca.iterate_riccati(E, D, F, G, X0=np.eye(2)))
    array([[ 0., -1.],
           [ 1.,  3.]])
    """
    operands = {name: read_matrix(M, name, floats) for name, M in zip("EDFG", (E, D, F, G))}
    m, n = check_square(operands["D"], "D"), check_square(operands["F"], "F")
    operands |= {"E": oriented(operands["E"], n, m), "G": oriented(operands["G"], m, n)}
    check_shape(operands["E"], "E", n, m)
    check_shape(operands["G"], "G", m, n)
    ITERATION_ORDER.check(max(m, n))
    arrays = [as_array(M, name) for name, M in operands.items()]
    start = np.zeros((m, n)) if X0 is None else read_start(X0, "X0", (m, n), floats)
    stopping = read_stopping(tolerance, max_steps, _NEWTON_STEPS, METHODS["newton"].advice)
    found = run(newton_riccati(arrays, start, line_search), partial(riccati_residual, arrays), stopping)
    proof = prove(quadratic_forms.riccati_form(*(M.exact for M in operands.values())), found.history[-1])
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
    """Find one symmetric solvent of the equation of `care` by Newton's method.

    It is ``A'XE + E'XA - (E'XB + S) R^-1 (B'XE + S') + Q = 0``. From a stabilizing gain this is
    Kleinman's iteration: for a stabilizable, detectable problem with R > 0 the iterates fall to
    the stabilizing solution. From other starts they may reach another solvent.

    Parameters
    ----------
    A, B, Q, R, S, E : array_like
        Numeric matrices, as for `care`.
    K0, X0 : array_like, optional
        The start: a gain, or a symmetric matrix. The default is the zero gain.
    tolerance, max_steps, floats
        As for `iterate_solvent`, whose result and errors this shares.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> found = ca.iterate_care([[0, 1], [0, 0]], [[0], [1]], [[1, 0], [0, 1]], K0=[[1, 1]])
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
    """Find one symmetric solvent of the equation of `dare` by Newton's method.

    It is ``A'XA - E'XE - (A'XB + S)(R + B'XB)^-1 (B'XA + S') + Q = 0``. From a stabilizing gain
    this is Hewer's iteration. The arguments are those of `iterate_care`.

    Examples
    --------
    >>> import ctrlalg as ca, numpy as np
    >>> np.asarray(ca.iterate_dare(1, 1, 1, K0=1))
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
    n, m = equation.B.shape
    ITERATION_ORDER.check(n + m)
    if K0 is not None and X0 is not None:
        raise ControlArgument("give the start as K0 or as X0, not both")
    S, E = equation.S or Floats.zeros(n, m), equation.E or Floats.identity(n)
    operands = equation.A, equation.B, equation.Q, equation.R, S, E
    regulator = Regulator(equation.discrete, *map(as_array, operands, "ABQRSE"))
    X = None if X0 is None else as_array(hermitian(read_matrix(X0, "X0", floats), "X0", n), "X0")
    K = np.zeros((m, n)) if K0 is None else read_start(K0, "K0", (m, n), floats)
    stopping = read_stopping(tolerance, max_steps, _NEWTON_STEPS, "start from a gain K0 that stabilizes")
    found = run(regulator.iterates(X, K), regulator.relative_residual, stopping)
    X = found.history[-1]
    K = regulator.gain(X)
    proof = prove(quadratic_forms.regulator_form(equation), np.vstack([X @ regulator.E, K]))
    return IteratedSolvent("newton", found, proof, equation.readings, regulator=(equation, K))
