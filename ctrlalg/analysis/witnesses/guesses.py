"""Guesses at a Hermitian P for a Lyapunov inequality, and short roundings of them.

Nothing here is trusted: every guess is checked before it is used.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb, fmpq, fmpq_mat

from ctrlalg.algebra.balls import adjoint, dyadic
from ctrlalg.algebra.gaussian_rationals import complex_matrix
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.matrix_algorithms import from_layers
from ctrlalg.algebra.number_fields import GAUSSIAN
from ctrlalg.algebra.number_text import decimal_exponent, nearest_multiple
from ctrlalg.analysis.poles import in_doubles
from ctrlalg.analysis.regions.inequality import Form
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.enclosures.interface import powers_of_two
from ctrlalg.reading.operands import Floats
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.runtime.progress import track

# The sign that P should have along the eigenvector of an eigenvalue.
Signs = Callable[[acb], int]

_EXPONENT_OF_ZERO = -(10**9)


def by_equation(A: Matrix, form: Form) -> Iterator[Matrix]:
    """Solutions in doubles for Q = I, and for Q = I in balanced coordinates."""
    enclosed = in_doubles.enclose(A)
    if enclosed is None:
        return
    balancing = balancing_exponents(enclosed.mid)
    scalings = [np.zeros_like(balancing)]
    if balancing.any():
        scalings.append(balancing)
    for exponents in scalings:
        scaled = enclosed.scaled(exponents - exponents[:, None])
        guess = in_doubles.guess_solution(scaled.mid, form)
        if guess is not None:
            yield from _unscaled(guess, exponents)


def by_modes_in_doubles(A: Matrix, signs: Signs, real: bool) -> Iterator[Matrix]:
    """``W' diag(signs) W``, where W diagonalizes A, or A slightly perturbed if it is defective.

    In the coordinates of W each inequality falls apart into its values at the eigenvalues, so this P
    suits every region at once. A perturbation of size d splits a Jordan block of order m by d^(1/m),
    and leaves a coupling of that same size.
    """
    enclosed = in_doubles.enclose(A)
    if enclosed is None:
        return
    exponents = balancing_exponents(enclosed.mid)
    M = enclosed.scaled(exponents - exponents[:, None]).mid
    noise = np.random.default_rng(0).standard_normal(M.shape) * (np.abs(M).max() or 1) / len(M)
    for size in (0, 1e-2, 1e-4, 1e-7, 1e-10):
        try:
            with np.errstate(all="ignore"):
                values, V = np.linalg.eig(M + size * noise)
                W = np.linalg.inv(V)
                with precision(64):
                    P = W.conj().T * [signs(acb(complex(z))) for z in values] @ W
        except np.linalg.LinAlgError:
            continue
        if np.abs(P).max() < 1e20:
            P = (P + P.conj().T) / 2
            yield from _unscaled(P.real if real else P, exponents)


def by_modes(A: Matrix, signs: Signs, real: bool, most_bits: int | None = None) -> Iterator[Matrix]:
    """As `by_modes_in_doubles`, at rising precision, with ever smaller perturbations."""
    n, rng = A.shape[0], random.Random(0)
    noise = acb_mat(n, n, [rng.uniform(-1, 1) for _ in range(n * n)])
    for bits in track(rising_precision("a witness for the verdict", 128), None, "searching for a witness"):
        if most_bits is not None and bits > most_bits:
            return
        for exponent in (bits // 4, bits * 3 // 8):
            with precision(bits):
                M = A.balls(bits)
                size = max(z.abs_upper() for z in M.entries()) or arb(1)
                M = (M + noise * (size * arb(2) ** -exponent)).mid()
                values, V = M.eig(right=True, algorithm="approx")
                W = V.solve(Matrix.identity(A.field, n).balls(bits), algorithm="approx", nonstop=True)
                # The coupling is small only if the eigenvectors have like lengths.
                squares = [sum((abs(x) ** 2 for x in column), arb(0)) for column in V.transpose().tolist()]
                weights = [(signs(z) * square).mid() for z, square in zip(values, squares)]
                weighted = acb_mat([[weight * x for x in row] for weight, row in zip(weights, W.tolist())])
                P = (adjoint(W) * weighted).mid()
            if all(z.is_finite() for z in P.entries()):
                P = midpoints(P, real)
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


def roundings(M: Matrix) -> Iterator[Matrix]:
    """M with 2, 4, 6, ... decimal digits, without end. A Hermitian matrix stays Hermitian.

    An entry of a square matrix is rounded relative to the diagonal of its row and column.
    """
    digits, bits = 2, 0
    while True:
        if 4 * digits > bits:
            bits = 16 * digits + 64
            entries = [(dyadic(z.real.mid()), dyadic(z.imag.mid())) for z in M.balls(bits).entries()]
            scales = _scales(entries, *M.shape)
        yield _rounded(entries, scales, digits, *M.shape)
        digits += max(2, digits // 2)


def _scales(entries: list[tuple[fmpq, fmpq]], n: int, m: int) -> dict[tuple[int, int], int]:
    """The decimal exponent from which each nonzero entry's digits count; if square, in the lower triangle."""
    sizes = [decimal_exponent(abs(x) + abs(y)) if x or y else _EXPONENT_OF_ZERO for x, y in entries]
    row_sizes = sizes[:: n + 1] if n == m else [max(sizes)] * n
    return {
        (i, j): max(sizes[i * m + j], (row_sizes[i] + row_sizes[j]) // 2)
        for i in range(n)
        for j in range(i + 1 if n == m else m)
        if any(entries[i * m + j])
    }


def _rounded(
    entries: list[tuple[fmpq, fmpq]], scales: dict[tuple[int, int], int], digits: int, n: int, m: int
) -> Matrix:
    units = {scale: fmpq(10) ** (scale - digits + 1) for scale in set(scales.values())}
    rounded = list(entries)
    for (i, j), scale in scales.items():
        x, y = (nearest_multiple(value, units[scale]) for value in entries[i * m + j])
        rounded[i * m + j] = x, y
        if n == m > 1:
            rounded[j * m + i] = (x, fmpq(0)) if i == j else (x, -y)
    return complex_matrix(n, m, rounded)


class DecimalRounding(NamedTuple):
    """The matrix of the whole numbers `digits`, each times 10 to the power of its entry in `exponents`."""

    digits: np.ndarray
    exponents: np.ndarray

    def in_doubles(self) -> np.ndarray:
        return self.digits * 10.0**self.exponents

    def exact(self) -> Matrix:
        exponents = self.exponents.ravel().tolist()
        units = {exponent: fmpq(10) ** exponent for exponent in set(exponents)}

        def part(digits: np.ndarray) -> fmpq_mat:
            whole = digits.astype(np.int64).ravel().tolist()
            return fmpq_mat(*digits.shape, [units[exponent] * x for x, exponent in zip(whole, exponents)])

        if not self.digits.imag.any():
            return Matrix.from_flint(part(self.digits.real))
        layers = [part(self.digits.real), part(self.digits.imag)]
        return Matrix(GAUSSIAN, self.digits.shape, from_layers(GAUSSIAN, layers))


def roundings_in_doubles(P: np.ndarray) -> Iterator[DecimalRounding]:
    """As `roundings`, for a Hermitian P and as far as doubles go. These need no exact matrix."""
    sizes = np.abs(P.diagonal())
    if sizes.min() < 1e-100:
        return
    scales = np.maximum(np.abs(P), np.sqrt(sizes * sizes[:, None]))
    leading = np.floor(np.log10(scales)).astype(int)
    for digits in (2, 4, 6, 9, 12, 15):
        exponents = leading - digits + 1
        yield DecimalRounding(np.round(P / 10.0**exponents), exponents)
