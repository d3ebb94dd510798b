"""The number of candidate solvents of a large ``care`` or ``dare``, from its pencil modulo a prime."""

from __future__ import annotations

from collections.abc import Callable

from flint import nmod_mat, nmod_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.images import images
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.solvents.counting import CandidateCount, joined, subsets
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.limits import SOLVENTS

# Any number serves that is no eigenvalue of the plant or the pencil modulo the prime.
_SHIFT = 1_000_003


def candidates(
    equation: RiccatiEquation, real: bool, symmetric: bool, semidefinite: Callable[[], bool]
) -> CandidateCount | None:
    """Their number, if there are very many and one prime shows it.

    If the cost is `semidefinite`, so is Popov's function, and eigenvalues on the boundary have even
    multiplicity. Simple ones then come in n mirrored pairs, and for an odd n one pair is real.
    """

    def size(pairs: int) -> int:
        if not symmetric:
            return subsets(2 * pairs, pairs, real, has_real_root=True)
        # One of each mirrored pair is chosen; for a real solvent, conjugate pairs choose together.
        choices = (pairs + 1) // 2 if real else pairs
        return 2**choices

    n = equation.A.shape[0]
    if size(n) <= SOLVENTS.default:
        return None
    pairs = _simple_pairs(equation)
    if size(pairs) <= SOLVENTS.default:
        return None
    # Eigenvalues on the boundary obstruct only Hermitian solvents, not complex symmetric ones.
    hermitian = symmetric and (real or equation.is_complex)
    needs_real_pair = real and not symmetric and pairs % 2 == 1
    boundary_matters = hermitian or needs_real_pair
    if pairs < n:
        if real or boundary_matters:
            return None
        # The others are 0 and infinity only modulo the prime. Whatever they are, they add choices.
        return CandidateCount(size(pairs), is_bound=True, is_finite=False)
    if boundary_matters and not semidefinite():
        return None
    return CandidateCount(size(n), is_bound=real)


def _simple_pairs(equation: RiccatiEquation) -> int:
    """Half the number of eigenvalues, 0 and infinity aside in discrete time, if they are proved simple.

    Otherwise 0. Any other answer also proves that E is invertible, and so is R in continuous time.
    The matrices are those of `RiccatiMatrices.extended_pencil`.
    """
    n, m = equation.B.shape
    A, B, Q, R = (M.exact for M in (equation.A, equation.B, equation.Q, equation.R))
    S = Matrix.zeros(QQ, n, m) if equation.S is None else equation.S.exact
    E = Matrix.identity(QQ, n) if equation.E is None else equation.E.exact
    try:
        return _pairs_modulo(equation.discrete, images(A, B, Q, R, S, E, A.H, B.H, S.H, E.H))
    except ZeroDivisionError:
        return 0


def _pairs_modulo(discrete: bool, residues: list[nmod_mat]) -> int:
    A, B, Q, R, S, E, AH, BH, SH, EH = residues
    n, p = B.nrows(), B.modulus()
    if not E.det():
        return 0
    # The costate and input rows of the second block column of M - shift N, and of N.
    if discrete:
        shifted_costate, shifted_input = EH - AH * _SHIFT, BH * _SHIFT
        N_costate, N_input = AH, -BH
    else:
        shifted_costate, shifted_input = -AH - EH * _SHIFT, BH
        N_costate, N_input = EH, BH * 0
    # Block elimination solves (M - shift N) W = N; only the states' part of W is needed.
    left, right = (A - E * _SHIFT).inv(), shifted_costate.inv()
    state, response = left * E, left * B
    costate = right * (Q * response - S)
    popov = (R - SH * response - shifted_input * costate).inv()
    # For each of the two block columns of W: the costate without input, then the input.
    V1, V2 = right * Q * state, right * N_costate
    U1 = popov * (-SH * state - shifted_input * V1)
    U2 = popov * (N_input - shifted_input * V2)
    top = [state - response * U1, -response * U2]
    bottom = [V1 - costate * U1, V2 - costate * U2]
    # The eigenvalues of W are 1 / (z - shift), so `delay` has those for z = infinity and z = 0.
    rest = joined([top, bottom], [n, n], p).charpoly()
    delay = nmod_poly([0, 1, _SHIFT], p)
    while discrete and not rest % delay:
        rest //= delay
    if not rest[0] or rest.gcd(rest.derivative()).degree() > 0:
        return 0
    return int(rest.degree()) // 2
