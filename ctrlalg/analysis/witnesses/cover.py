"""The witness that every plant in a box of parameters is inside a region: cells, with a P for each."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from flint import fmpq

from ctrlalg.algebra.linear.matrices import Matrix

Powers: TypeAlias = tuple[int, ...]  # One exponent for each parameter.


class RationalMatrix(NamedTuple):
    """A quotient of polynomials in the parameters, each of at least one term. None stands for 1."""

    numerator: Mapping[Powers, Matrix]
    denominator: Mapping[Powers, fmpq] | None = None


class LoopFraction(NamedTuple):
    """Shows that ``c (sI - A)^-1 b + d`` is `numerator` over `denominator`: rows, highest power first.

    The columns of `steps` are the coefficients of ``denominator(s) (sI - A)^-1 b``.
    """

    numerator: RationalMatrix
    denominator: RationalMatrix
    steps: RationalMatrix


class BernsteinMatrix(NamedTuple):
    """A P that varies over its cell. The last parameter's index runs fastest in `coefficients`."""

    degrees: Powers
    coefficients: Sequence[Matrix]


class SectorMatrices(NamedTuple):
    """For a damping sector: a P for Re (1 + i slope) z < 0 and, unless A is real, one for its mirror."""

    slope: fmpq
    matrices: Sequence[Matrix | BernsteinMatrix]


class Eigenvectors(NamedTuple):
    """For `discrete_damping`: V and W, nearly its inverse, that make Gershgorin's disks small."""

    V: Matrix
    W: Matrix


PartWitness: TypeAlias = Matrix | BernsteinMatrix | SectorMatrices | Eigenvectors


class Leaf(NamedTuple):
    """A proved cell. It has a witness for each inequality of the region, or one for all."""

    witnesses: Sequence[PartWitness]


class Split(NamedTuple):
    """A cell that is cut in two where the parameter with this index has the value `at`."""

    parameter: int
    at: fmpq
    below: Leaf | Split
    above: Leaf | Split
