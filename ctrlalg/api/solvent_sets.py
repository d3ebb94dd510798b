"""Build the `SolventSet` of an equation whose arguments have been read.

Each kind of equation takes one of three ways:

- With parameters, its solvents are found as formulas.
- If it is proved to have more candidates than the limit on solvents, the set is deferred: it reports their
  number, and solves only when the user asks for a member.
- Otherwise it is solved at once.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from functools import partial

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.inertia import inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.solvent_set import SolventSet
from ctrlalg.equations.results.sources import SolventSource
from ctrlalg.equations.riccati.all_solutions.counting import candidates
from ctrlalg.equations.riccati.all_solutions.solvents import control_solvents
from ctrlalg.equations.riccati.pencil import RiccatiMatrices
from ctrlalg.equations.solvents.all_solvents import AllSolvents, SolutionMaker
from ctrlalg.equations.solvents.counting import (
    CandidateCount,
    polynomial_is_simple,
    riccati_is_simple,
    subsets,
)
from ctrlalg.equations.solvents.deferred import Builder, DeferredSolvents
from ctrlalg.equations.solvents.principal import principal_root
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.problems.polynomial import PolynomialProblem, ScalarProblem
from ctrlalg.equations.solvents.problems.riccati import NonsymmetricRiccatiProblem
from ctrlalg.equations.solvents.real_solvents import RealSolvents, polynomial_relaxations, riccati_relaxations
from ctrlalg.equations.solvents.search import SolventSearch
from ctrlalg.errors import DoubleRangeError
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.reading.matrices import readings
from ctrlalg.reading.operands import Block, Operand
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import SOLVENTS

# The matrices of an equation, by the names of their arguments.
Read = Mapping[str, Operand]


def control_set(
    equation: RiccatiEquation, real: bool, symmetric: bool, method: str, executor: Executor | None
) -> SolventSet:
    """The solvents of a continuous or discrete Riccati equation of control."""
    if equation.is_symbolic:
        from ctrlalg.equations.parametric.search import control_formulas

        return control_formulas(RiccatiMatrices.of(equation), equation.readings, real, symmetric)
    candidate_count = candidates(equation, real, symmetric, partial(_cost_is_semidefinite, equation))
    build = partial(control_solvents, equation, real, symmetric, method)
    return _set(build, equation.A.shape, candidate_count, executor)


def riccati_set(read: Read, real: bool, method: str, executor: Executor | None) -> SolventSet:
    """The solvents of ``XEX + DX + XF + G = 0``."""
    matrices = [M.exact for M in read.values()]
    if _has_parameters(read):
        from ctrlalg.equations.parametric.search import riccati_formulas

        return riccati_formulas(matrices, readings(read), real)
    rows, columns = read["G"].shape
    # A candidate takes `columns` of the eigenvalues of a matrix of order rows + columns.
    size = subsets(rows + columns, columns, real)
    candidate_count = None
    if size > SOLVENTS.default and riccati_is_simple(*matrices):
        candidate_count = CandidateCount(size, is_bound=real)
    pose = partial(NonsymmetricRiccatiProblem.of, *matrices)
    build = partial(_source, pose, readings(read), real, method)
    return _set(build, (rows, columns), candidate_count, executor)


def polynomial_set(read: Read, left: bool, real: bool, method: str, executor: Executor | None) -> SolventSet:
    """The right or `left` solvents of a matrix polynomial, whose coefficients come highest first."""
    coefficients = [A.exact for A in read.values()]
    if _has_parameters(read):
        from ctrlalg.equations.parametric.search import polynomial_formulas

        return polynomial_formulas(coefficients, left, readings(read), real)
    n, degree = coefficients[0].shape[0], len(coefficients) - 1
    # A candidate takes n of the polynomial's eigenvalues.
    size = subsets(n * degree, n, real)
    candidate_count = None
    if size > SOLVENTS.default and polynomial_is_simple(coefficients):
        candidate_count = CandidateCount(size, is_bound=real)
    pose = partial(PolynomialProblem, coefficients, left)
    build = partial(_source, pose, readings(read), real, method)
    return _set(build, (n, n), candidate_count, executor)


def scalar_set(p: Poly, read: Read, real: bool, method: str, executor: Executor | None) -> SolventSet:
    """The solvents of ``p(X) = B``, for a polynomial p with scalar coefficients."""
    B = read["B"].exact
    if _has_parameters(read):
        from ctrlalg.equations.parametric.search import polynomial_formulas

        return polynomial_formulas(_matrix_coefficients(p, B), left=False, readings=readings(read), real=real)
    n = B.shape[0]
    # Each eigenvalue of B is p(z) for `degree` values of z, and a solvent picks one for each. So that
    # many solvents exist if all are simple, but none of them need be real.
    size = 0 if real else max(p.degree, 0) ** n
    candidate_count = None
    if size > SOLVENTS.default and polynomial_is_simple(_matrix_coefficients(p, B)):
        candidate_count = CandidateCount(size, is_bound=real)
    principal = None
    if p.degree > 0 and p.coefficients == (*[0] * p.degree, 1):  # X^m = B may have a principal root.
        principal = partial(principal_root, B, p.degree, real, readings(read))
    pose = partial(ScalarProblem, p, B)
    build = partial(_source, pose, readings(read), real, method)
    return _set(build, B.shape, candidate_count, executor, principal)


def _has_parameters(read: Read) -> bool:
    return any(M.is_symbolic for M in read.values())


def _matrix_coefficients(p: Poly, B: Matrix) -> list[Matrix]:
    """[A0, ..., Am] of the matrix polynomial p(X) - B."""
    identity = Matrix.identity(QQ, B.shape[0])
    coefficients = [identity * c for c in reversed(p.coefficients or [0])]
    coefficients[-1] = coefficients[-1] - B
    return coefficients


def _set(
    build: Builder,
    shape: tuple[int, int],
    candidate_count: CandidateCount | None,
    executor: Executor | None,
    principal: Callable[[], Solution | None] | None = None,
) -> SolventSet:
    """Call `build` now, or defer it if there is a `candidate_count`, which only huge sets have."""
    if candidate_count:
        return SolventSet(DeferredSolvents(build, shape, candidate_count, executor), principal)
    return SolventSet(build(executor), principal)


def _source(
    pose: Callable[[], GraphProblem],
    how_read: Mapping[str, str],
    real: bool,
    method: str,
    executor: Executor | None,
) -> SolventSource:
    """Solve the problem that `pose` sets up. A deferred set puts off even that step."""
    problem = pose()
    # The search can keep to real solvents only for real data. Otherwise they are picked out of all.
    search = SolventSearch(problem, real=real and not problem.complex_data, symmetric=False, method=method)
    whole = AllSolvents(search, SolutionMaker(how_read), executor)
    if not (real and problem.complex_data):
        return whole
    if isinstance(problem, PolynomialProblem):
        return RealSolvents(whole, partial(polynomial_relaxations, problem))
    return RealSolvents(whole, partial(riccati_relaxations, problem))


def _cost_is_semidefinite(equation: RiccatiEquation) -> bool:
    """Whether ``[Q S; S' R]`` is positive semidefinite."""
    Q, R, S = equation.Q, equation.R, equation.S
    if S is None:
        return _is_semidefinite(Q) and _is_semidefinite(R)
    return _is_semidefinite(Block([[Q, S], [S.H, R]]))


def _is_semidefinite(M: Operand) -> bool:
    """Float64 proves most definite matrices. The others are decided exactly, without their zero rows."""
    with suppress(DoubleRangeError):
        if DoubleEnclosure.of(M).is_positive_definite():
            return True
    used = [i for i, row in enumerate(M.exact.rows()) if any(row)]
    return not used or inertia(M.exact.take(used, used)).negative == 0
