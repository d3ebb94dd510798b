"""Witnesses for `Region.discrete_damping`: disks that hold eigenvalues, on one side of its spiral."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain, islice

import numpy as np
from flint import acb, arb

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic, widened
from ctrlalg.analysis.poles import float_proofs
from ctrlalg.analysis.regions.spiral import Spiral
from ctrlalg.analysis.witnesses import guesses
from ctrlalg.analysis.witnesses.cover import Eigenvectors
from ctrlalg.analysis.witnesses.eigenvectors import modes_in_doubles, precise_modes
from ctrlalg.analysis.witnesses.shortening import roundings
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
    enclosed = float_proofs.enclose(A)
    if enclosed is None:
        return
    exponents = balancing_exponents(enclosed.mid)
    M = enclosed.scaled(exponents - exponents[:, None]).mid
    # The spiral lies in the unit disk, so the size of a perturbation does not depend on that of A.
    for modes in modes_in_doubles(M, (0, 1e-4, 1e-8, 1e-12), relative=False):
        with np.errstate(all="ignore"):
            scales = powers_of_two(exponents)
            pair = modes.V * scales[:, None], modes.W / scales
        if all(np.isfinite(X).all() for X in pair):
            yield Eigenvectors(*(Floats(X).exact for X in pair))


def _beyond_doubles(A: Matrix) -> Iterator[Eigenvectors]:
    """As `eigenvectors_in_doubles`, at rising precision, with ever smaller perturbations."""
    bits = 128
    while bits <= _MOST_BITS:
        modes = precise_modes(A, bits, bits * 3 // 8, relative=False)
        if modes is not None:
            yield Eigenvectors(guesses.midpoints(modes.V), guesses.midpoints(modes.W))
        bits *= 2


def _roundings(basis: Eigenvectors) -> Iterator[Eigenvectors]:
    """A row of V and a column of W belong to one state, and are rounded in that state's own scale."""
    rows = roundings(basis.V, hermitian=False, digits=4)
    columns = roundings(basis.W.T, hermitian=False, digits=4)
    for V, W_transposed in zip(rows, columns):
        yield Eigenvectors(V, W_transposed.T)
