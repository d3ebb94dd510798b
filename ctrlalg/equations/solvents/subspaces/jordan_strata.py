"""The subspaces that a derogatory eigenvalue can contribute, sorted into strata and given as charts.

On the generalized eigenspace of a root, M - root is nilpotent. In a Jordan basis its invariant
subspaces depend on the block sizes alone, so all formulas here are rational. Coordinates run block
by block, from the eigenvector (level 1) to the last vector of the chain; M - root lowers the level.

A stratum holds the subspaces on which the matrix has given Jordan blocks. For blocks of sizes (2, 1),
the planes form two strata: those with one block of size 2, and the one plane of eigenvectors.
Each stratum is smooth and irreducible (Shayman, "On the variety of invariant subspaces of a
finite-dimensional linear operator", 1982), and its echelon forms are polynomial charts.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate
from typing import Protocol

import numpy as np
from flint import fmpq_mpoly_ctx
from numpy.typing import NDArray

# A matrix of balls, field elements or polynomials.
ObjectArray = NDArray[np.object_]
# The name of a chart: the subspace that it gives when all parameters are zero.
Centre = tuple[int, ...]


class Stratum(Protocol):
    """A smooth irreducible set of invariant subspaces, covered by dense polynomial charts."""

    @property
    def rank(self) -> int:
        """The dimension of each subspace."""

    @property
    def dimension(self) -> int:
        """The number of parameters of each chart."""

    def centres(self) -> Iterator[Centre]:
        """Yield the names of the charts."""

    def chart(self, centre: Centre, /) -> ObjectArray:
        """Return a basis whose entries lie in ``chart_ring(dimension)``."""

    def wider(self) -> Iterator[Stratum]:
        """Yield larger strata into which these subspaces deform in one step."""


def chart_ring(parameters: int) -> fmpq_mpoly_ctx:
    """Return the polynomials in the imaginary unit (first) and so many parameters."""
    return fmpq_mpoly_ctx.get(("i", *(f"t{index}" for index in range(parameters))), "lex")


def filled(rows: int, columns: int, value: object) -> ObjectArray:
    """Return an array with one object everywhere (NumPy would unpack a FLINT polynomial)."""
    object_array = np.empty((rows, columns), dtype=object)
    object_array.fill(value)
    return object_array


def offsets(sizes: Sequence[int]) -> list[int]:
    """Return the first coordinate of each block."""
    return [0, *accumulate(sizes)][:-1]


def conjugate_partition(parts: Sequence[int], length: int) -> list[int]:
    """Count the parts of at least 1, 2, ..., ``length``."""
    return [sum(part > level for part in parts) for level in range(length)]


@dataclass(frozen=True)
class JordanStratum:
    """The invariant subspaces on which the matrix has the Jordan blocks ``shape``."""

    sizes: tuple[int, ...]
    shape: tuple[int, ...]

    @property
    def rank(self) -> int:
        return sum(self.shape)

    @property
    def dimension(self) -> int:
        # The ways to map chains of these lengths into the space, less those that give the same subspace.
        # The sum of min(a, b) over two partitions is the inner product of their conjugates.
        longest = max(self.sizes, default=0)
        whole, own = (conjugate_partition(parts, longest) for parts in (self.sizes, self.shape))
        return sum(taken * (total - taken) for total, taken in zip(whole, own))

    def centres(self) -> Iterator[Centre]:
        """Yield each way to give every block one chain of ``shape`` that fits in it."""

        def place(block: int, parts: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
            if not parts:
                yield ()
                return
            for part in sorted(set(parts), reverse=True):
                rest = list(parts)
                rest.remove(part)
                if all(a <= b for a, b in zip([part, *rest], self.sizes[block:], strict=True)):
                    for tail in place(block + 1, tuple(rest)):
                        yield (part, *tail)

        return place(0, self.shape)

    def chart(self, lengths: Sequence[int]) -> ObjectArray:
        """Return the chains that start at level ``lengths[j]`` of block j, plus free entries."""
        ring = chart_ring(self.dimension)
        parameters = iter(ring.gens()[1:])
        starts = offsets(self.sizes)
        basis = filled(sum(self.sizes), self.rank, ring.constant(0))
        for block, (first, length) in enumerate(zip(offsets(lengths), lengths, strict=True)):
            generator = {(block, length): ring.constant(1)}
            for other, size in enumerate(self.sizes):
                for level in range(lengths[other] + 1, min(size, length) + 1):
                    generator[other, level] = next(parameters)
            for (other, level), entry in generator.items():
                for step in range(level):
                    basis[starts[other] + level - 1 - step, first + length - 1 - step] = entry
        return basis

    def annihilator(self, lengths: Sequence[int]) -> ObjectArray:
        """Return a basis of the linear forms that vanish on ``chart(lengths)``."""
        ring = chart_ring(self.dimension)
        basis = self.chart(lengths)
        pivots = [
            start + level
            for start, length in zip(offsets(self.sizes), lengths, strict=True)
            for level in range(length)
        ]
        others = [row for row in range(len(basis)) if row not in pivots]
        forms = filled(len(basis), len(others), ring.constant(0))
        for column, row in enumerate(others):
            forms[row, column] = ring.constant(1)
        if pivots and others:
            # A chain meets only the pivots of shorter chains, so the pivot rows are unipotent.
            nilpotent = -basis[pivots]
            nilpotent[range(len(pivots)), range(len(pivots))] += 1
            term = total = basis[others]
            for _ in range(len(set(lengths)) - 1):
                term = term @ nilpotent
                total = total + term
            forms[pivots] = -total.T
        return forms

    def wider(self) -> Iterator[JordanStratum]:
        """Yield the strata that have these subspaces as limits, and differ by one step."""
        # If the eigenvectors that end a chain of length i in the subspace must, by a count of
        # dimensions, include one that ends a chain of length j > i in the whole space, adding a
        # small multiple of that chain to another generator lengthens one chain at the other's cost.
        height = self.sizes[0]
        taken = conjugate_partition(self.shape, height)
        room = [a - b for a, b in zip(conjugate_partition(self.sizes, height), taken, strict=True)]
        for i in range(height):
            for j in range(i + 1, height):
                moved = taken.copy()
                moved[i] -= 1
                moved[j] += 1
                if room[i] < room[j] and moved == sorted(moved, reverse=True) and moved[i] > 0:
                    shape = conjugate_partition(moved, len(self.sizes))
                    yield JordanStratum(self.sizes, tuple(shape))


@cache
def jordan_strata(sizes: tuple[int, ...]) -> tuple[JordanStratum, ...]:
    """Return all strata for blocks of these (descending) sizes, the largest subspaces first."""

    def shapes(block: int, bound: int) -> Iterator[tuple[int, ...]]:
        if block == len(sizes):
            yield ()
            return
        for part in range(min(bound, sizes[block]), -1, -1):
            for tail in shapes(block + 1, part):
                yield (part, *tail)

    strata = [JordanStratum(sizes, shape) for shape in shapes(0, sizes[0])]
    return tuple(sorted(strata, key=lambda stratum: (-stratum.rank, -stratum.dimension)))


def stratum_count(sizes: Sequence[int]) -> int:
    """Return the length of `jordan_strata` without building them."""
    ways = [1] * (sizes[0] + 1)  # For each bound on the next part, the ways to go on.
    for size in reversed(sizes):
        ways = list(accumulate(count if part <= size else 0 for part, count in enumerate(ways)))
    return ways[-1]
