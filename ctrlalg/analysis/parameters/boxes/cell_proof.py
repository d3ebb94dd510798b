"""One cell: its proof, or a counterexample in it, or the axis along which to cut it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import lcm, prod
from typing import NamedTuple

import numpy as np
from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.linear.gaussian_rationals import gaussian_parts, is_gaussian
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.parameters.boxes.box import Point
from ctrlalg.analysis.parameters.boxes.cell_model import CellModel, in_doubles
from ctrlalg.analysis.parameters.boxes.counterexamples import CounterexampleSearch
from ctrlalg.analysis.parameters.boxes.family import MatrixFamily, exact_matrix
from ctrlalg.analysis.parameters.boxes.proposals import Proposer
from ctrlalg.analysis.parameters.boxes.rebasing import from_basis, in_basis, lyapunov_basis
from ctrlalg.analysis.regions.inequality import Blocks, Inequality
from ctrlalg.analysis.regions.spiral import Spiral
from ctrlalg.analysis.witnesses.cover import BernsteinMatrix, Eigenvectors, Leaf, PartWitness, SectorMatrices
from ctrlalg.analysis.witnesses.spiral_disks import disks_are_inside, eigenvectors_in_doubles
from ctrlalg.analysis.witnesses.stable import sector_cover
from ctrlalg.numerics.theorems.bernstein import Cell, binomials, lyapunov_holds
from ctrlalg.runtime.limits import BOX_COEFFICIENTS

# The half planes that stand for a damping sector are as near to it as doubles can tell.
_SLOPE_BITS = 64
# Past this condition number of the root of P, doubles hold too few digits of P.
_ILL_CONDITIONED = 1e5


class Unproved(NamedTuple):
    """`axis` is None if no cut can help. `clearance` is the least of the samples, and orders the work."""

    axis: int | None
    clearance: float = 0.0
    counterexample: Point | None = None


class _Cut(Exception):
    """A part of the region has no witness on this cell."""

    def __init__(self, axis: int | None) -> None:
        self.axis = axis


@dataclass(frozen=True, eq=False)
class CellProver:
    """What is the same for all cells. It pickles, for the workers of an executor."""

    family: MatrixFamily
    inequalities: Sequence[Inequality]

    def __post_init__(self) -> None:
        for part in self.inequalities:
            if part.field.symbols or not all(map(is_gaussian, part.data)):
                raise ControlArgument(f"a proof on a box needs a region of rational numbers; round {part}")
            degree = 1 if part.is_spiral else max(i + j for i, j in part.blocks)
            count = prod(degree * (length - 1) + 1 for length in self.family.denominator.shape)
            BOX_COEFFICIENTS.check(count, "substitute numbers for some parameters")

    def __call__(self, cell: Cell) -> Leaf | Unproved:
        on_cell = self.family.on(cell)
        shape = on_cell.denominator.shape
        free = [axis for axis, (low, high) in enumerate(cell) if low < high and shape[axis] > 1]
        search = CounterexampleSearch(self.family, self.inequalities)
        with np.errstate(all="ignore"):
            try:
                model = CellModel.of(on_cell)
            except OverflowError:
                return Unproved(None, 0.0, search.at_center(cell))
            clearance, point = search.by_sampling(cell, model)
            if point is not None:
                return Unproved(None, clearance, point)
            if not (on_cell.denominator > 0).all():
                return Unproved(_steepest(model.d / binomials(shape).astype(float), free), clearance)
            try:
                return Leaf([self._witness(part, on_cell, model, free) for part in self.inequalities])
            except _Cut as cut:
                axis = cut.axis
            except OverflowError:
                axis = None
        return Unproved(axis, clearance, search.at_center(cell))

    def _witness(
        self, part: Inequality, on_cell: MatrixFamily, model: CellModel, free: list[int]
    ) -> PartWitness:
        if part.is_spiral:
            return _eigenvectors(Spiral(*part.data), on_cell, model, free)
        if not part.is_sector:
            return _as_witness(_lyapunov_matrix(part, on_cell, model, free))
        (upper, lower), slope = sector_cover(part, _SLOPE_BITS)
        assert slope is not None
        first = _lyapunov_matrix(upper, on_cell, model, free)
        if on_cell.is_real:  # The other inequality is the complex conjugate of this one.
            second = first * np.array([1, -1])[:, None, None]
        else:
            second = _lyapunov_matrix(lower, on_cell, model, free)
        return SectorMatrices(slope, [_as_witness(first), _as_witness(second)])


def _lyapunov_matrix(
    part: Inequality, on_cell: MatrixFamily, model: CellModel, free: list[int]
) -> np.ndarray:
    """The integer Bernstein coefficients of a P that is proved to serve the whole cell."""
    proposer = _proposer(part, model, free)
    basis = None
    if proposer is None or np.linalg.cond(proposer.T) > _ILL_CONDITIONED:
        basis = lyapunov_basis(on_cell, part)
    if basis is not None:
        proposer = _proposer(part, CellModel.of(in_basis(on_cell, basis)), free)
    if proposer is None:
        raise _Cut(None)
    P = proposer.find()
    if P is not None and basis is not None:
        P = from_basis(P, basis)
    if P is None or not is_witness(part.blocks, on_cell, P):
        raise _Cut(int(proposer.influence.argmax()) if proposer.influence.any() else None)
    return P


def _proposer(part: Inequality, model: CellModel, free: list[int]) -> Proposer | None:
    try:
        return Proposer(model, {index: in_doubles(C) for index, C in part.blocks.items()}, free)
    except np.linalg.LinAlgError:
        return None


def is_witness(blocks: Blocks, on_cell: MatrixFamily, P: np.ndarray) -> bool:
    """The exact test. P has two parts if the family or the region is complex."""
    parts = {index: [gaussian_parts(C.field, x) for x in C.entries()] for index, C in blocks.items()}
    tables = {
        index: np.array(parts[index], dtype=object).T.reshape(2, *C.shape) for index, C in blocks.items()
    }
    scale = lcm(*(int(x.q) for table in tables.values() for x in table.flat))
    as_integers = np.frompyfunc(lambda x: int(x * scale), 1, 1)
    integers = {index: (as_integers(real), as_integers(imag)) for index, (real, imag) in tables.items()}
    is_complex = P.shape[-3] == 2
    N = _as_real(on_cell.numerator, is_complex)
    coefficients = _as_real(P, is_complex) * binomials(P.shape[:-3])[..., None, None]
    return lyapunov_holds(integers, N, on_cell.denominator, coefficients)


def _as_real(parts: np.ndarray, is_complex: bool) -> np.ndarray:
    X = parts[..., 0, :, :]
    if not is_complex:
        return X
    Y = parts[..., 1, :, :] if parts.shape[-3] == 2 else 0 * X
    return np.block([[X, -Y], [Y, X]])


def _as_witness(P: np.ndarray) -> Matrix | BernsteinMatrix:
    shape = P.shape[:-3]
    matrices = [exact_matrix(P[index]) for index in np.ndindex(shape)]
    return BernsteinMatrix(tuple(length - 1 for length in shape), matrices) if matrices[1:] else matrices[0]


def _eigenvectors(spiral: Spiral, on_cell: MatrixFamily, model: CellModel, free: list[int]) -> Eigenvectors:
    """N/d is a convex combination of the quotients of their coefficients."""
    quotients = [on_cell.quotient(index) for index in np.ndindex(model.d.shape)]
    mean = sum(quotients[1:], quotients[0]) / fmpq(len(quotients))
    for basis in eigenvectors_in_doubles(mean):
        if disks_are_inside(spiral, quotients, basis):
            return basis
    V = np.linalg.eig(model.center)[1]
    raise _Cut(_steepest(np.linalg.pinv(V) @ model.N @ V / model.d[..., None, None], free))


def _steepest(coefficients: np.ndarray, free: list[int]) -> int | None:
    """The axis along which the coefficients change most."""
    changes = {axis: np.abs(np.diff(coefficients, axis=axis)).sum(axis=axis).max() for axis in free}
    return max(free, key=changes.__getitem__, default=None)
