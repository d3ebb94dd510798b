"""`stability`: choosing a test, and turning what it finds into counts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.inertia import inertia
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.analysis.poles.in_doubles import enclose
from ctrlalg.analysis.poles.location import Counts, count
from ctrlalg.analysis.poles.system import System, read_system, region_for, warn_of_plane
from ctrlalg.analysis.regions.inequality import Inequality
from ctrlalg.analysis.regions.region import Region, inequalities_of
from ctrlalg.analysis.verdict.result import StabilityResult, result_of
from ctrlalg.analysis.witnesses import methods
from ctrlalg.analysis.witnesses.witness import Outcome
from ctrlalg.reading.checks import check_exact_size, check_method, check_shape, hermitian
from ctrlalg.reading.matrices import oriented, read_matrix
from ctrlalg.reading.operands import Floats
from ctrlalg.reading.types import MatrixLike, Reading, StabilityMethod, SystemLike

if TYPE_CHECKING:
    from ctrlalg.analysis.verdict.box_result import BoxResult

_TESTS: dict[StabilityMethod, Callable[[Matrix, Inequality], Iterator[Outcome]]] = {
    "lyapunov": methods.lyapunov,
    "kalman": methods.kalman,
    "krein": methods.krein,
}
METHODS = tuple(_TESTS)
_REFACTORED = "Q is semidefinite only up to rounding, so the test used an exact C'C next to it."


@overload
def stability(
    obj: SystemLike | System,
    region: Region | str | None = None,
    method: StabilityMethod | None = None,
    *,
    E: MatrixLike | None = None,
    Q: MatrixLike | None = None,
    C: MatrixLike | None = None,
    floats: Reading = "auto",
) -> StabilityResult: ...
@overload
def stability(
    obj: SystemLike | System,
    region: Region | str | None = None,
    *,
    over: Mapping[Any, object],
    controller: SystemLike | None = None,
    K: MatrixLike | None = None,
    L: MatrixLike | None = None,
    B: MatrixLike | None = None,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    floats: Reading = "auto",
    executor: Executor | None = None,
) -> BoxResult: ...
def stability(
    obj: SystemLike | System,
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
    executor: Executor | None = None,
) -> StabilityResult | BoxResult:
    """Count exactly the eigenvalues inside a region, on its boundary and outside it.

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
        (k(A), Q) must be observable.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.
    over : dict, optional
        A closed range ``(low, high)`` for each SymPy symbol in the data. The verdict is then for every
        point of that box, and `BoxResult.counterexample` is a point where it fails.
    controller, K, L, B : optional
        With `over`, close a loop: by a system or gain in negative feedback, or by the gains of `certify`.
        For a plant that is given as the matrix A, B and C are its other matrices.
    executor : concurrent.futures.Executor, optional
        With `over`, where the cells of the box are proved.

    Returns
    -------
    StabilityResult
        With `over`, a `BoxResult`.

    Raises
    ------
    UndecidedError
        If part of a box has neither a proof nor a counterexample. Its ``remaining`` lists that part.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> ca.stability([[0, 1], [-2, -3]]).stable
    True
    >>> result = ca.stability([1, 0, 0, 0, -2], ca.Region.half_plane(), method="krein")
    >>> result.inside, result.on_boundary, result.outside
    (1, 2, 1)
    """
    given_loop = {"controller": controller, "K": K, "L": L, "B": B, "C": C}
    loop = {name: value for name, value in given_loop.items() if value is not None}
    if over is not None:
        if method is not None or Q is not None:
            raise ControlArgument("a proof on a box finds its own witness; leave out method and Q")
        from ctrlalg.analysis.verdict.box_stability import box_stability

        return box_stability(obj, region, over, E, loop, floats, executor)
    if set(loop) - {"C"} or executor is not None:
        raise ControlArgument("controller, K, L, B and executor go with over=; for one loop, call certify")
    if Q is not None or C is not None:
        if method not in (None, "lyapunov") or (Q is not None and C is not None):
            raise ControlArgument('give Q or C, not both, and only for method="lyapunov"')
        method = "lyapunov"
    if method is not None:
        check_method(method, METHODS)
    system = read_system(obj, floats, E)
    system.require_numbers(constants=method is None)
    region = region_for(system, region)
    warn_of_plane(region, system.discrete)
    return verdict_in(system, region, method, Q, C, floats)


def verdict_in(
    system: System,
    region: Region,
    method: StabilityMethod | None,
    Q: MatrixLike | None = None,
    C: MatrixLike | None = None,
    floats: Reading = "auto",
) -> StabilityResult:
    """`stability` for arguments that are read and checked."""
    inequalities = inequalities_of(region)
    if system.symbols or any(inequality.field.symbols for inequality in inequalities):
        if method is not None:
            raise ControlArgument(f"the region {region} holds a constant; round it, or name no method")
        from ctrlalg.analysis.verdict.constant_findings import ConstantFindings

        return result_of(ConstantFindings.of(system, region))
    n = system.similar.shape[0]
    if method is None or not n:
        return StabilityResult(system, region, count(system.similar, inequalities), method)
    check_exact_size(system.matrix)
    test = _TESTS[method]
    name, given = ("Q", Q) if C is None else ("C", C)
    if given is not None:
        weight, notes = _weight(given, name, n, floats)
        test = partial(methods.lyapunov, Q=weight)
        if notes:
            system = replace(system, notes=system.notes + notes)
    outcomes = [list(test(system.matrix.exact, inequality)) for inequality in inequalities]
    witnesses = tuple(tuple(outcome.witness for outcome in group) for group in outcomes)
    counts = _counts(chain.from_iterable(outcomes), n)
    if counts is None:
        counts = count(system.similar, inequalities)
    return StabilityResult(system, region, counts, method, witnesses)


def _counts(outcomes: Iterable[Outcome], n: int) -> Counts | None:
    """The counts in the whole region, if the outcomes for its inequalities tell them."""
    failed = [outcome for outcome in outcomes if not outcome.holds]
    if not failed:
        return Counts(n, 0, 0)
    if len(failed) > 1:  # They may fail for the same eigenvalues, or for different ones.
        return None
    return failed[0].counts


def _weight(value: MatrixLike, name: str, n: int, floats: Reading) -> tuple[Matrix, tuple[str, ...]]:
    """An exactly semidefinite Q from the user's Q or C, and a note if it is not the one that was given."""
    given = read_matrix(value, name, floats)
    if given.is_symbolic:
        raise ControlArgument(f"{name} must be numeric")
    if name == "C":
        given = oriented(given, columns=n)
        check_shape(given, "C", given.shape[0], n)
        return given.exact.H @ given.exact, ()
    weight = hermitian(given, "Q", n).exact
    if not inertia(weight).negative:
        return weight, ()
    if (factor := _rounded_factor(weight, given.epsilon)) is None:
        raise ControlArgument("Q must be positive semidefinite; to use C'C, pass C= instead")
    return factor.H @ factor, (_REFACTORED,)


def _rounded_factor(Q: Matrix, epsilon: float) -> Matrix | None:
    """A C with C'C = Q up to rounding, if Q was made of floats.

    The tolerance only chooses the weight. The test proves its verdict for whichever C comes out.
    """
    if not epsilon or (enclosed := enclose(Q)) is None:
        return None
    scale = np.sqrt(np.abs(enclosed.mid.diagonal()))
    divisor = np.where(scale > 0, scale, 1)
    if (np.abs(enclosed.mid) > 2 * divisor * divisor[:, None]).any():  # Far from semidefinite.
        return None
    values, vectors = np.linalg.eigh(enclosed.mid / divisor / divisor[:, None])
    noise = 8 * len(values) * epsilon
    if not values[0] >= -noise:
        return None
    kept = values >= min(noise, values[-1])
    factor = np.sqrt(np.abs(values[kept, None])) * vectors[:, kept].conj().T * scale
    return Floats(factor, "binary").exact
