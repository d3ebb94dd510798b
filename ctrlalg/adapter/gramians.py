"""Drop-in ``gram``. Its overloads are in gramians.pyi."""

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


def gram(
    sys: LinearSystem | SympySystem,
    type: GramianKind,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> Output:
    """Compute the controllability or observability Gramian of a stable system, as ``control.gram`` does.

    With ``'`` for the conjugate transpose::

        "c"   A W + W A' + B B' = 0    or in discrete time    A W A' - W + B B' = 0
        "o"   A' W + W A + C' C = 0                           A' W A - W + C' C = 0

    Parameters
    ----------
    sys : StateSpace
        The system, of python-control, ``scipy.signal`` or SymPy.
    type : {"c", "o", "cf", "of"}
        Which Gramian. With "f", the result is the upper triangular R with W = R'R. Its diagonal is
        positive, except that a singular W may give rows of zeros.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        None means "certified": solve in floating point, and prove the result. "exact" and "elimination"
        compute in exact arithmetic. The last two both select ``control.gram``, which needs Slycot.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    ndarray or sympy.Matrix
        W or R, with each entry correctly rounded. For a system of SymPy, W is a SymPy matrix; with
        parameters it is the Gramian wherever `stability_conditions` hold.

    Raises
    ------
    ValueError
        If the system is proved not to be stable, or is not in state-space form.

    See Also
    --------
    hsvd : The Hankel singular values, which come from both Gramians.
    lyap : The Lyapunov equation, for any constant term.

    Notes
    -----
    If W is so near to singular that its own factor would be costly, R is that of ``W + 2^-160 diag(W)``.
    R'R is then still W to the last digits.

    Examples
    --------
    >>> import control, numpy as np, ctrlalg as ca
    >>> A = np.array([[-1.0, 0.0], [0.0, -2.0]])
    >>> B = np.array([[1.0], [3.0]])
    >>> ca.gram(control.ss(A, B, np.eye(2), 0), "c")
    array([[0.5 , 1.  ],
           [1.  , 2.25]])
    """
    from_kernel = gramian_shortcut(kernel_readings(method, floats), sys, type)
    if from_kernel is not None:
        return from_kernel
    if is_theirs(method, floats):
        return ORIGINALS["gram"](sys, type)
    equation = read_gramian(sys, type, floats=floats)
    chosen = choose_method(equation, method)
    wants_factor = type.endswith("f")
    if chosen != "certified":  # The certified method mostly proves stability on its way.
        _require_stable(equation)
    if equation.wants_sympy and not wants_factor:
        return linear_output(equation, method)
    try:
        solution = solve_linear(equation, chosen)
    except SingularEquationError:
        _require_stable(equation)
        raise
    if chosen == "certified" and not is_proved_stable(solution):
        _require_stable(equation)
    if wants_factor:
        return gramian_factor(equation, value_of(solution))
    return np.asarray(solution)


def _require_stable(equation: LinearEquation) -> None:
    """Raise python-control's error if A is not stable; with parameters, if no values make it stable."""
    from ctrlalg.analysis.regions.region import read_region
    from ctrlalg.api.stability import stability

    region = read_region(None, equation.discrete)
    if equation.A.is_symbolic and not all(x.is_number for x in equation.A.exact.field.symbols):
        from ctrlalg.api.stability import stability_conditions

        if stability_conditions(equation.A, region) == [False]:
            raise ValueError("Oops, the system is unstable, whatever its parameters are!") from None
        return
    result = stability(equation.A, region)
    if not result.stable:
        raise ValueError(
            f"Oops, the system is unstable! Of its poles, {result.outside} are unstable and "
            f"{result.on_boundary} on the boundary; ctrlalg.stability(sys) names them"
        ) from None
