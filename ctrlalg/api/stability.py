"""`stability`, `stable_range` and `stability_conditions`: where the poles lie."""

from __future__ import annotations

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from control.exception import ControlArgument

from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.regions.region import Region
from ctrlalg.analysis.verdict.doubtful_modes import check_doubts, check_results
from ctrlalg.analysis.verdict.methods import METHODS, verdict_in
from ctrlalg.analysis.verdict.result import StabilityResult
from ctrlalg.api.loop_arguments import read_loop_and_regions, warn_of_planes, with_variable
from ctrlalg.api.lyapunov_weight import read_weight
from ctrlalg.reading.checks import check_method
from ctrlalg.reading.polynomials import is_expression
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.types import MatrixLike, Reading, StabilityMethod, SystemLike
from ctrlalg.runtime.tasks import check_executor
from ctrlalg.systems.arguments import Given
from ctrlalg.systems.libraries import is_system
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.timebase import OPEN

if TYPE_CHECKING:
    import sympy

    from ctrlalg.analysis.verdict.box_result import BoxResult


def stability(
    obj: SystemLike,
    region: Region | str | None = None,
    method: StabilityMethod | None = None,
    *,
    E: MatrixLike | None = None,
    Q: MatrixLike | None = None,
    C: MatrixLike | None = None,
    floats: Reading = "auto",
    over: Mapping[Any, object] | None = None,
    controller: SystemLike | None = None,
    K: MatrixLike | None = None,
    L: MatrixLike | None = None,
    B: MatrixLike | None = None,
    dt: float | bool | None = None,
    executor: Executor | None = None,
) -> StabilityResult | BoxResult:
    """Count exactly the poles inside a region, on its boundary and outside it.

    The poles are the roots of ``det(zE - A)``, or those of the loop that `controller` or the gains close.

    Parameters
    ----------
    obj : matrix, (A, E), StateSpace, TransferFunction or polynomial
        A flat list is a polynomial's coefficients, highest first. SymPy and NumPy polynomials serve too,
        and so do the systems of SciPy and SymPy. Constants such as ``sympy.pi`` are numbers.
    region : Region or str, optional
        The default is the unit disk for a discrete-time system, otherwise the left half plane.
        With any other region, a system that has a timebase is proved stable in that too.
    method : {None, "lyapunov", "kalman", "krein"}
        None encloses the eigenvalues in double precision, and isolates them exactly where that does not
        decide. The others give the same counts, and leave their own `StabilityResult.witnesses`:

        - ``"lyapunov"``: P > 0 with ``k(A)' P + P k(A) = -Q``;
        - ``"kalman"``: the Bezoutian of the characteristic polynomial and the region, and the solution
          of ``sum of c[i][j] A'^i P A^j = Q``;
        - ``"krein"``: the inertia of that solution.
    E : matrix, optional
        Test the finite eigenvalues of ``zE - A``.
    Q, C : matrix, optional
        Your own positive semidefinite Q, or C for Q = C'C, in the ``"lyapunov"`` test. The pair
        (k(A), Q) must be observable. If a loop is closed, C is the plant's output matrix instead.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.
    over : dict, optional
        A closed range ``(low, high)`` for each SymPy symbol in the data. The verdict is then for every
        point of that box, and `BoxResult.counterexample` is a point where it fails.
    controller : system or matrix, optional
        Close the loop of ``control.feedback(obj, controller)``, without rounding.
    K, L : matrix, optional
        Close the loop by a state gain, and an estimator with the gain L.
    B : matrix, optional
        The input matrix of a plant that is given as the matrix A.
    dt : float or True, optional
        The timebase of data that have none: 0, a sample time, or True.
    executor : concurrent.futures.Executor, optional
        With `over`, where the cells of the box are proved.

    Returns
    -------
    StabilityResult
        With `over`, a `BoxResult`.

    Raises
    ------
    ControlArgument
        If the timebases of the plant and the controller differ, or their loop is ill-posed.
    UndecidedError
        If part of a box has neither a proof nor a counterexample. Its ``remaining`` lists that part.

    See Also
    --------
    certify : A report with poles and margins, which a reviewer can check.
    stable_range : The values of one parameter for which a system is stable.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> ca.stability(np.array([[0, 1], [-2, -3]])).stable
    True
    >>> result = ca.stability([1, 0, 0, 0, -2], ca.Region.half_plane(), method="krein")
    >>> result.inside, result.on_boundary, result.outside
    (1, 2, 1)
    """
    parts = {"controller": controller, "K": K, "L": L, "B": B}
    if over is not None or any(part is not None for part in parts.values()):
        parts["C"], C = C, None
    given = Given(obj, parts | {"E": E}, dt)
    if over is not None:
        if method is not None or Q is not None:
            raise ControlArgument("a proof on a box finds its own witness; leave out method and Q")
        return _on_box(given, region, over, floats, executor)
    if executor is not None:
        raise ControlArgument("executor goes with over=; one system is tested here")
    if Q is not None or C is not None:
        if method not in (None, "lyapunov") or (Q is not None and C is not None):
            raise ControlArgument('give Q or C, not both, and only for method="lyapunov"')
        method = "lyapunov"
    if method is not None:
        check_method(method, METHODS)
    loop, region = _read(given, region, floats)
    loop.require_numbers(constants=method is None)
    system, weight = PoleProblem.of(loop), None
    name, value = ("Q", Q) if C is None else ("C", C)
    if value is not None and (order := system.similar.shape[0]):
        weight, notes = read_weight(value, name, order, floats)
        system = system.noting(*notes) if notes else system
    result = verdict_in(system, region, method, weight)
    check_results([region], [result])
    return result


def _read(given: Given, region: Region | str | None, floats: Reading) -> tuple[Loop, Region]:
    loop, [region] = read_loop_and_regions(given, [region], floats)
    if loop.timebase.is_inferred and not loop.is_closed:
        # A bare matrix or polynomial need be no system at all, so only the region is tested.
        loop = replace(loop, timebase=OPEN)
    warn_of_planes([(loop, [region])])
    return loop, region


def _on_box(
    given: Given, region: Region | str | None, over: object, floats: Reading, executor: Executor | None
) -> BoxResult:
    from ctrlalg.analysis.parameters.boxes.box import read_box
    from ctrlalg.analysis.verdict.box_findings import prove_box, with_plain_stability
    from ctrlalg.analysis.verdict.box_result import BoxResult

    check_executor(executor)
    check_floats(floats)
    box = read_box(over, floats)
    loop, region = _read(with_variable(given, box.names), region, floats)
    [findings] = prove_box(loop, [region], box, executor)
    # A counterexample is not held up by a second proof, which only its certificate needs.
    further = with_plain_stability([findings], executor)[1:] if findings.stable else []
    result = BoxResult(findings, further)
    check_doubts(loop, [region], [result.stable])
    return result


def stable_range(
    obj: SystemLike,
    parameter: sympy.Symbol | str,
    region: Region | str | None = None,
    *,
    E: MatrixLike | None = None,
    floats: Reading = "auto",
    controller: SystemLike | None = None,
    K: MatrixLike | None = None,
    L: MatrixLike | None = None,
    dt: float | bool | None = None,
) -> sympy.Set:
    """Find the exact set of real values of a parameter for which all poles are inside a region.

    If the data hold the parameter, they are tested as they stand. If a system and its feedback are free of
    it, it is a gain in their loop: ``u = -parameter * y``, or ``u = -parameter * controller y``.

    Parameters
    ----------
    obj : polynomial, matrix, (A, E), StateSpace or TransferFunction
        Its entries are rational functions of the parameter. Constants such as ``sympy.pi`` are numbers.
    parameter : sympy.Symbol or str
        Its sign assumptions narrow the set.
    region : Region or str, optional
        The default is the unit disk for a discrete-time system, otherwise the left half plane.
    E : matrix, optional
        Test the finite eigenvalues of ``zE - A``.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.
    controller : system or matrix, optional
        In negative feedback.
    K, L : matrix, optional
        A state gain, and the gain of an estimator.
    dt : float or True, optional
        The timebase of data that have none.

    Returns
    -------
    sympy.Set
        A union of intervals with exact ends. It leaves out values at which the data have a pole, and
        those for which the loop is ill-posed.

    Raises
    ------
    ControlArgument
        If the data hold another parameter.

    See Also
    --------
    stability_conditions : Inequalities in several parameters.
    loop_margins : How far the gain and the phase of a stable loop can change.

    Examples
    --------
    >>> import numpy as np, control, sympy, ctrlalg as ca
    >>> ca.stable_range(control.tf(1, np.poly([-1, -1, -1])), "k")
    Interval.open(-1, 8)
    >>> s, k = sympy.symbols("s k")
    >>> ca.stable_range(s**2 + 2 * s + k, k, ca.Region.damping(0.5))
    Interval.open(0, 4)
    """
    import sympy

    from ctrlalg.analysis.parameters.ranges import range_of_gain, range_of_parameter

    if not isinstance(parameter, sympy.Symbol | str):
        raise ControlArgument(f"parameter must be a SymPy symbol or its name, not {parameter!r}")
    given = Given(obj, {"E": E, "controller": controller, "K": K, "L": L}, dt)
    # By name, so that a namesake with other assumptions is reported, and not taken for a loop gain.
    is_gain = is_system(obj) and str(parameter) not in given.mentioned
    if is_expression(obj) and set(map(str, obj.free_symbols)) <= {str(parameter)}:  # A constant polynomial.
        given = replace(given, variable=sympy.Dummy())
    given = replace(with_variable(given, [str(parameter)]), is_open_loop=is_gain)
    loop, region = _read(given, region, floats)
    if is_gain:
        gain = sympy.Symbol(parameter) if isinstance(parameter, str) else parameter
        values = range_of_gain(loop, gain, region)
    else:
        values = range_of_parameter(loop, parameter, region)
    check_doubts(loop, [region], [not values.is_empty])
    return values


def stability_conditions(
    obj: SystemLike,
    region: Region | str | None = None,
    *,
    E: MatrixLike | None = None,
    floats: Reading = "auto",
) -> list[sympy.Basic]:
    """Find conditions on real parameters that all hold exactly when all poles are inside a region.

    Parameters
    ----------
    obj : polynomial, matrix, (A, E) or a system of SymPy
        Its entries are rational functions of the parameters. In an expression the variable is the symbol
        named ``s`` or ``z``; name another with ``sympy.Poly(expression, variable)``.
    region : Region or str, optional
        The default is the unit disk for data in z, otherwise the left half plane. A region from
        `Region.from_hermitian` must have at most one positive square.
    E : matrix, optional
        Test the finite eigenvalues of ``zE - A``.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.

    Returns
    -------
    list
        Strict polynomial inequalities, and ``Ne(..., 0)`` where only the vanishing of a factor matters.
        Values at which the degree drops are left out. What the symbols' assumptions imply is not listed,
        so an empty list means always, and ``[sympy.false]`` is one way of saying never.

    Raises
    ------
    LimitExceededError
        If a condition would have too many terms.

    See Also
    --------
    stable_range : The exact set, for one parameter.
    stability : With ``over=``, a proof for a box of parameters.

    Examples
    --------
    >>> import numpy as np, sympy, ctrlalg as ca
    >>> a, b, c = sympy.symbols("a b c")
    >>> ca.stability_conditions(np.array([1, a, b, c]))
    [a > 0, a*b - c > 0, c > 0]
    """
    from ctrlalg.analysis.parameters.conditions import conditions_of

    return conditions_of(*_read(Given(obj, {"E": E}), region, floats))
