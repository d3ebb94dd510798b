"""Witnesses for `Region.discrete_damping`: disks that hold eigenvalues, on one side of its spiral."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
from flint import acb, acb_mat, arb, fmpq

from ctrlalg.algebra.balls import dyadic, widened
from ctrlalg.algebra.gaussian_rationals import complex_matrix
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_text import decimal_exponent, nearest_multiple
from ctrlalg.analysis.poles import in_doubles
from ctrlalg.analysis.regions.spiral import Spiral
from ctrlalg.analysis.witnesses import guesses
from ctrlalg.analysis.witnesses.cover import Eigenvectors
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.enclosures.interface import powers_of_two
from ctrlalg.reading.operands import Floats
from ctrlalg.runtime.precision import precision

# The verifier sums its series to 2^-200, so a disk has to keep clear of the spiral by more than that.
_CLEARANCE_BITS = 190
_MOST_BITS = 4096
TOO_NEAR = "a pole is too near the spiral of discrete_damping for a certificate; the verdict stands"


def side_of_disk(spiral: Spiral, center: acb, radius: arb) -> int:
    """1 or -1 if the verifier will find the disk inside or outside the spiral; otherwise 0."""
    bits = 2 * _CLEARANCE_BITS
    with precision(bits):
        sign = spiral.evaluator(bits)(widened(center, radius + arb(2) ** -_CLEARANCE_BITS))
        return int(sign > 0) - int(sign < 0)


def disks_are_inside(spiral: Spiral, matrices: Sequence[Matrix], basis: Eigenvectors) -> bool:
    """The verifier's test of Gershgorin's disks, for every convex combination of the matrices."""
    n = basis.V.shape[0]
    bits = 2 * _CLEARANCE_BITS + max(map(_digit_range, basis))
    with precision(bits):
        V, W = basis.V.balls(bits), basis.W.balls(bits)
        products = (W * V).tolist()
        similar = [(W * (A.balls(bits) * V)).tolist() for A in matrices]
        for i in range(n):
            center = sum(X[i][i] for X in similar) / len(similar)
            reach = max(_row_distance(X[i], i, center) for X in similar)
            defect = _row_distance(products[i], i, acb(1))
            if not defect < 1:
                return False
            radius = (reach + defect * _size(center)) / (1 - defect)
            if side_of_disk(spiral, center, radius.upper()) <= 0:
                return False
    return True


def _digit_range(M: Matrix) -> int:
    """Twice the binary exponent of the largest entry: products of V and W may cancel so many bits."""
    largest = max(z.abs_upper() for z in M.balls(64).entries())
    return 2 * int(dyadic(largest).ceil().bit_length())


def _size(z: acb) -> arb:
    return z.real.abs_upper() + z.imag.abs_upper()


def _row_distance(row: list[acb], i: int, diagonal: acb) -> arb:
    return sum((_size(z - diagonal if j == i else z) for j, z in enumerate(row)), arb(0)).upper()


def find_eigenvectors(A: Matrix, spiral: Spiral) -> Eigenvectors:
    """A short witness, for a matrix whose eigenvalues are known to be inside."""

    def proves(basis: Eigenvectors) -> bool:
        return disks_are_inside(spiral, [A], basis)

    found = next(filter(proves, chain(eigenvectors_in_doubles(A), _beyond_doubles(A))), None)
    if found is None:
        raise UndecidedError(TOO_NEAR)
    return next(filter(proves, islice(_roundings(found), 12)), found)


def eigenvectors_in_doubles(A: Matrix) -> Iterator[Eigenvectors]:
    """The eigenvectors of A, and of matrices near it, which have some if A is defective."""
    enclosed = in_doubles.enclose(A)
    if enclosed is None:
        return
    exponents = balancing_exponents(enclosed.mid)
    M = enclosed.scaled(exponents - exponents[:, None]).mid
    noise = np.random.default_rng(0).standard_normal(M.shape) / len(M)
    for size in (0, 1e-4, 1e-8, 1e-12):
        with np.errstate(all="ignore"):
            scales = powers_of_two(exponents)
            try:
                V = np.linalg.eig(M + size * noise)[1]
                pair = V * scales[:, None], np.linalg.inv(V) / scales
            except np.linalg.LinAlgError:
                continue
        if all(np.isfinite(X).all() for X in pair):
            yield Eigenvectors(*(Floats(X).exact for X in pair))


def _beyond_doubles(A: Matrix) -> Iterator[Eigenvectors]:
    """A perturbation of size d splits a Jordan block of order m into disks of radius about d^(1/m)."""
    n, bits = A.shape[0], 128
    noise = acb_mat(np.random.default_rng(0).uniform(-1, 1, (n, n)).tolist())
    while bits <= _MOST_BITS:
        with precision(bits):
            M = (A.balls(bits) + noise * arb(2) ** -(bits * 3 // 8)).mid()
            columns = M.eig(right=True, algorithm="approx")[1].transpose().tolist()
            # The disks are small only if the eigenvectors have like lengths.
            lengths = [max(z.abs_upper() for z in column) for column in columns]
            V = acb_mat([[z / length for z in column] for column, length in zip(columns, lengths)])
            V = V.transpose().mid()
            W = V.solve(Matrix.identity(A.field, n).balls(bits), algorithm="approx", nonstop=True)
        if all(z.is_finite() for z in W.entries()):
            yield Eigenvectors(guesses.midpoints(V), guesses.midpoints(W))
        bits *= 2


def _roundings(basis: Eigenvectors) -> Iterator[Eigenvectors]:
    digits = 4
    while True:
        yield Eigenvectors(_rounded_rows(basis.V, digits), _rounded_rows(basis.W.T, digits).T)
        digits += digits // 2


def _rounded_rows(M: Matrix, digits: int) -> Matrix:
    """Each row, which belongs to one state, with so many digits of its largest entry."""
    pairs: list[tuple[fmpq, fmpq]] = []
    for balls in M.balls(4 * digits + 64).tolist():
        row = [(dyadic(z.real.mid()), dyadic(z.imag.mid())) for z in balls]
        unit = fmpq(10) ** (decimal_exponent(max(abs(x) + abs(y) for x, y in row)) - digits + 1)
        pairs += [(nearest_multiple(x, unit), nearest_multiple(y, unit)) for x, y in row]
    return complex_matrix(*M.shape, pairs)
