"""The number of candidate solvents of a large ``care`` or ``dare``, from its pencil modulo a prime."""

from __future__ import annotations

from collections.abc import Callable

from flint import nmod_mat, nmod_poly

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.modular.images import images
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
        if symmetric:
            return 2 ** ((pairs + 1) // 2 if real else pairs)
        return subsets(2 * pairs, pairs, real, has_real_root=True)

    n = equation.A.shape[0]
    if size(n) <= SOLVENTS.default or size(pairs := _simple_pairs(equation)) <= SOLVENTS.default:
        return None
    # Eigenvalues on the boundary obstruct only Hermitian solvents, not complex symmetric ones.
    boundary_matters = (real or equation.is_complex) if symmetric else (real and pairs % 2)
    if pairs < n:
        # The others are 0 and infinity only modulo the prime. Whatever they are, they add choices.
        return (
            None if real or boundary_matters else CandidateCount(size(pairs), is_bound=True, is_finite=False)
        )
    return None if boundary_matters and not semidefinite() else CandidateCount(size(n), is_bound=real)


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
    # The second block column of M - shift N, and of N.
    if discrete:
        shifted, moving = (EH - AH * _SHIFT, BH * _SHIFT), (AH, -BH)
    else:
        shifted, moving = (-AH - EH * _SHIFT, BH), (EH, BH * 0)
    # Block elimination solves (M - shift N) W = N; only the states' part of W is needed.
    left, right = (A - E * _SHIFT).inv(), shifted[0].inv()
    state, response = left * E, left * B
    costate = right * (Q * response - S)
    popov = (R - SH * response - shifted[1] * costate).inv()
    free = right * Q * state, right * moving[0]
    inputs = popov * (-SH * state - shifted[1] * free[0]), popov * (moving[1] - shifted[1] * free[1])
    top = [state - response * inputs[0], -response * inputs[1]]
    W = joined([top, [V - costate * U for V, U in zip(free, inputs)]], [n, n], p)
    # The eigenvalues of W are 1 / (z - shift).
    rest = W.charpoly()
    delay = nmod_poly([0, 1, _SHIFT], p)
    while discrete and not rest % delay:
        rest //= delay
    return int(rest.degree()) // 2 if rest[0] and rest.gcd(rest.derivative()).degree() == 0 else 0
