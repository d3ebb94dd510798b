"""Guesses at a Hermitian P for a Lyapunov inequality.

Nothing here is trusted: every guess is checked before it is used.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
from flint import acb, acb_mat, fmpq

from ctrlalg.algebra.linear.gaussian_rationals import complex_matrix
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import adjoint, dyadic
from ctrlalg.analysis.poles import float_proofs
from ctrlalg.analysis.regions.inequality import Form
from ctrlalg.analysis.witnesses.eigenvectors import modes_in_doubles, precise_modes
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.enclosures.interface import powers_of_two
from ctrlalg.reading.operands import Floats
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.runtime.progress import track

# The sign that P should have along the eigenvector of an eigenvalue.
Signs = Callable[[acb], int]


def by_equation(A: Matrix, form: Form) -> Iterator[Matrix]:
    """Solutions in doubles for Q = I, and for Q = I in balanced coordinates."""
    enclosed = float_proofs.enclose(A)
    if enclosed is None:
        return
    balancing = balancing_exponents(enclosed.mid)
    scalings = [np.zeros_like(balancing)]
    if balancing.any():
        scalings.append(balancing)
    for exponents in scalings:
        scaled = enclosed.scaled(exponents - exponents[:, None])
        guess = float_proofs.guess_solution(scaled.mid, form)
        if guess is not None:
            yield from _unscaled(guess, exponents)


def by_modes_in_doubles(A: Matrix, signs: Signs, real: bool) -> Iterator[Matrix]:
    """``W' diag(signs) W``, where W diagonalizes A, or A slightly perturbed if it is defective.

    In the coordinates of W each inequality falls apart into its values at the eigenvalues, so this P
    suits every region at once.
    """
    enclosed = float_proofs.enclose(A)
    if enclosed is None:
        return
    exponents = balancing_exponents(enclosed.mid)
    M = enclosed.scaled(exponents - exponents[:, None]).mid
    for values, _, W in modes_in_doubles(M, (0, 1e-2, 1e-4, 1e-7, 1e-10)):
        with np.errstate(all="ignore"), precision(64):
            P = W.conj().T * [signs(acb(complex(z))) for z in values] @ W
        if np.abs(P).max() < 1e20:
            P = (P + P.conj().T) / 2
            yield from _unscaled(P.real if real else P, exponents)


def by_modes(A: Matrix, signs: Signs, real: bool, most_bits: int | None = None) -> Iterator[Matrix]:
    """As `by_modes_in_doubles`, at rising precision, with ever smaller perturbations."""
    for bits in track(rising_precision("a witness for the verdict", 128), None, "searching for a witness"):
        if most_bits is not None and bits > most_bits:
            return
        for exponent in (bits // 4, bits * 3 // 8):
            modes = precise_modes(A, bits, exponent)
            if modes is None:
                continue
            with precision(bits):
                row_signs = map(signs, modes.values)
                signed_rows = [[sign * x for x in row] for sign, row in zip(row_signs, modes.W.tolist())]
                P = midpoints(adjoint(modes.W) * acb_mat(signed_rows), real)
            yield (P + P.H) / 2


def midpoints(M: acb_mat, real: bool = False) -> Matrix:
    pairs = [(dyadic(z.real.mid()), fmpq(0) if real else dyadic(z.imag.mid())) for z in M.entries()]
    return complex_matrix(M.nrows(), M.ncols(), pairs)


def _unscaled(P: np.ndarray, exponents: np.ndarray) -> Iterator[Matrix]:
    """P in the coordinates of A, as an exact matrix; nothing if that overflows."""
    with np.errstate(all="ignore"):
        P = P * powers_of_two(-exponents - exponents[:, None])
    if np.isfinite(P).all():
        yield Floats(P if np.iscomplexobj(P) and P.imag.any() else np.array(P.real)).exact
