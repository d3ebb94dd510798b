"""Drop-in ``gram``."""

from typing import Any, Literal, TypeVar, overload

import numpy as np

from ctrlalg.adapter.arguments import read_gramian
from ctrlalg.adapter.python_control import ORIGINALS, is_theirs
from ctrlalg.adapter.return_values import Output, choose_method, linear_output
from ctrlalg.adapter.shortcuts import gramian_shortcut, kernel_readings
from ctrlalg.api.linear import solve_linear
from ctrlalg.equations.certified.gramian_factor import gramian_factor
from ctrlalg.equations.certified.solve import is_proved_stable
from ctrlalg.equations.results.solution import value_of
from ctrlalg.errors import SingularEquationError
from ctrlalg.reading.linear_equation import LinearEquation
from ctrlalg.reading.types import DropInMethod, GramianKind, LinearSystem, Reading, SympySystem

# With type variables mypy picks the first overload for a system without a type, instead of giving up.
_Numeric = TypeVar("_Numeric", bound=LinearSystem)
_Symbolic = TypeVar("_Symbolic", bound=SympySystem)


@overload
def gram(
    sys: _Numeric, type: GramianKind, method: DropInMethod | None = None, *, floats: Reading = "auto"
) -> np.ndarray: ...
@overload
def gram(
    sys: _Symbolic, type: Literal["cf", "of"], method: DropInMethod | None = None, *, floats: Reading = "auto"
) -> np.ndarray: ...
@overload
def gram(
    sys: _Symbolic, type: Literal["c", "o"], method: DropInMethod | None = None, *, floats: Reading = "auto"
) -> Any: ...
def gram(
    sys: LinearSystem | SympySystem,
    type: GramianKind,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Output:
    """The controllability or observability Gramian of a stable system, as ``control.gram`` gives it.

    With ``'`` for the conjugate transpose::

        "c"   A W + W A' + B B' = 0    or in discrete time    A W A' - W + B B' = 0
        "o"   A' W + W A + C' C = 0                           A' W A - W + C' C = 0

    Parameters
    ----------
    sys : StateSpace
    type : {"c", "o", "cf", "of"}
        With "f", the upper triangular R with W = R'R. Its diagonal is positive, except that a
        singular W may give rows of zeros.
    method, floats : str
        As for `lyap`. "slycot" and "scipy" both select ``control.gram``, which needs Slycot.

    Returns
    -------
    ndarray or sympy.Matrix
        The nearest doubles to W or R. For a system of SymPy, W is a SymPy matrix; with parameters it
        is the Gramian wherever `stability_conditions` hold.
        If W is so near to singular that its own factor would be costly, R is that of
        ``W + 2^-160 diag(W)``, and R'R is still W to the last digits.

    Raises
    ------
    ValueError
        If the system is proved not to be stable.

    Examples
    --------
    >>> import control, ctrlalg as ca
    >>> ca.gram(control.ss(-2, 4, 1, 0), "cf")
    array([[2.]])
    """
    if (result := gramian_shortcut(kernel_readings(method, floats), sys, type)) is not None:
        return result
    if is_theirs(method, floats):
        return ORIGINALS["gram"](sys, type)
    equation = read_gramian(sys, type, floats=floats)
    chosen = choose_method(equation, method)
    if chosen != "certified":
        _require_stable(equation)
    if equation.wants_sympy and not type.endswith("f"):
        return linear_output(equation, method)
    try:
        solution = solve_linear(equation, chosen)
    except SingularEquationError:
        _require_stable(equation)
        raise
    if chosen == "certified" and not is_proved_stable(solution):
        _require_stable(equation)
    return gramian_factor(equation, value_of(solution)) if type.endswith("f") else np.asarray(solution)


def _require_stable(equation: LinearEquation) -> None:
    from ctrlalg.analysis.regions.region import read_region
    from ctrlalg.analysis.verdict.stability import stability

    region = read_region(None, equation.discrete)
    if equation.A.is_symbolic and not all(x.is_number for x in equation.A.exact.field.symbols):
        from ctrlalg.analysis.parameters.conditions import stability_conditions

        if stability_conditions(equation.A, region) == [False]:
            raise ValueError("Oops, the system is unstable, whatever its parameters are!") from None
        return
    result = stability(equation.A, region)
    if not result.stable:
        raise ValueError(
            f"Oops, the system is unstable! Of its poles, {result.outside} are unstable and "
            f"{result.on_boundary} on the boundary; ctrlalg.stability(sys) names them"
        ) from None
