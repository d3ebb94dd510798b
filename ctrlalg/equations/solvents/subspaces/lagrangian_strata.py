"""The strata and charts for symmetric solvents, at a derogatory eigenvalue on the stability boundary.

X is symmetric iff its subspace is Lagrangian: it has half the dimension, and the form
``top' bottom - bottom' top`` vanishes on it. At a root that is its own mirror image, this restricts
the part at that root. The form there is symplectic, or Hermitian for real or Hermitian solvents,
and `symplectic_bases` brings it to a `NormalForm`. In that basis:

weight
    Level l of a block of size s has the weight ``s + 1 - 2 l``, so the eigenvector has the highest.
    M - root raises weights by two, and the form pairs opposite weights.
isotropic
    The form vanishes on it.
flag
    The terms of lowest weight of a subspace's vectors span one isotropic space at each weight -w.
    These are nested, and ``flag[w]`` is the dimension at -w.
ruling
    Where the form is symmetric and bilinear (a quadric), the isotropic spaces of half the dimension
    fall into two separate families, numbered 0 and 1.

A stratum is fixed by the flag and the rulings. It is smooth and irreducible, being a vector bundle
over the flags (De Concini, Lusztig and Procesi, "Homology of the zero-set of a nilpotent vector
field on a flag manifold", 1988). It has real points exactly when the signs of the form admit the
flag, and a polynomial that vanishes on those then vanishes on the whole stratum.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product

import numpy as np
from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx

from ctrlalg.equations.solvents.subspaces.jordan_strata import (
    Centre,
    ObjectArray,
    chart_ring,
    filled,
    offsets,
)
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.caching import cached_property

BlockVector = dict[int, int]  # a combination of blocks
HyperbolicPair = tuple[BlockVector, BlockVector]  # two isotropic vectors that pair with each other
# The isotropic vectors that a flag takes: (parity of weight, pair) -> (weight, which of the two).
Selection = dict[tuple[int, int], tuple[int, int]]


@dataclass(frozen=True)
class NormalForm:
    """Block sizes (descending) and the signs of the form between the middles of each chain.

    In the symplectic case the blocks of odd size come in adjacent dual pairs, signed 1 and -1.
    """

    sizes: tuple[int, ...]
    signs: tuple[int, ...]
    hermitian: bool

    def blocks(self, weight: int) -> list[int]:
        """Return the blocks that have a vector of this weight."""
        return [j for j, size in enumerate(self.sizes) if size > weight and (size - weight) % 2]

    def is_quadric(self, weight: int) -> bool:
        """Tell whether the form on this weight is symmetric and bilinear."""
        return not self.hermitian and weight % 2 == 1

    def witt_basis(self, weight: int) -> tuple[list[HyperbolicPair], list[BlockVector]]:
        """Split the blocks at this weight into hyperbolic pairs, and a rest on which the form is definite.

        The pairs extend those of higher weights.
        """
        plus, minus = ([j for j in self.blocks(weight) if self.signs[j] == s] for s in (1, -1))
        matched = list(zip(plus, minus, strict=False))
        rest = [{j: 1} for j in plus[len(matched) :] + minus[len(matched) :]]
        if self.hermitian or weight % 2:
            return [({a: 1, b: 1}, {a: 1, b: -1}) for a, b in matched], rest
        return [({a: 1}, {b: 1}) for a, b in matched], rest

    def column(self, vector: BlockVector, weight: int) -> list[int]:
        """Return the coordinates of a combination of blocks at one weight."""
        entries, starts = [0] * sum(self.sizes), offsets(self.sizes)
        for block, value in vector.items():
            entries[starts[block] + (self.sizes[block] - 1 - weight) // 2] = value
        return entries

    def above(self, weight: int) -> list[list[int]]:
        """Return a basis of the vectors of higher weight."""
        higher = range(weight + 1, self.sizes[0])
        return [self.column({j: 1}, w) for w in higher for j in self.blocks(abs(w))]

    def gram_and_nilpotent(self) -> tuple[ObjectArray, ObjectArray]:
        """Return the matrices of the form and of the nilpotent map."""
        total, starts = sum(self.sizes), offsets(self.sizes)
        gram, nilpotent = filled(total, total, 0), filled(total, total, 0)
        for block, (size, sign) in enumerate(zip(self.sizes, self.signs, strict=True)):
            dual = block if self.hermitian or size % 2 == 0 else block + sign
            for level in range(size):
                flip = 1 if self.hermitian or (level - size // 2) % 2 == 0 else -1
                gram[starts[block] + level, starts[dual] + size - 1 - level] = sign * flip
                if level:
                    nilpotent[starts[block] + level - 1, starts[block] + level] = 1
        return gram, nilpotent


@dataclass(frozen=True)
class LagrangianStratum:
    """The subspaces with ``flag[w]`` leading terms of weight -w, on the rulings ``rulings[w]``."""

    form: NormalForm
    flag: tuple[int, ...]
    rulings: tuple[int, ...]

    @property
    def rank(self) -> int:
        return sum(self.form.sizes) // 2

    @cached_property
    def dimension(self) -> int:
        # Smoothness: the unknowns of a chart, less its equations, which are independent.
        weights = [-w for w, count in enumerate(self.flag) for _ in range(count)]
        for w in range(1, len(self.flag)):
            weights += [w] * (len(self.form.blocks(w)) - self.flag[w])
        sums = [a + b for a in weights for b in weights]
        if not self.form.hermitian:
            sums = [a + b for index, a in enumerate(weights) for b in weights[index:]]
        return sum(total <= 0 for total in sums) - sum(total <= -2 for total in sums)

    def centres(self) -> Iterator[Centre]:
        """Yield each `Selection` with this flag and these rulings, as four numbers for each vector."""
        for selection in self._selections(len(self.flag) - 1, {}):
            yield tuple(number for key, value in sorted(selection.items()) for number in (*key, *value))

    def chart(self, centre: Centre) -> ObjectArray:
        return _chart(self, centre)

    def _selections(self, weight: int, chosen: Selection) -> Iterator[Selection]:
        """Yield the ways to extend what is `chosen` at higher weights, from `weight` down."""
        if weight < 0:
            yield chosen
            return
        parity = weight % 2
        used = [key for key in chosen if key[0] == parity]
        pairs = range(len(self.form.witt_basis(weight)[0]))
        free = [(parity, pair) for pair in pairs if (parity, pair) not in used]
        for keys in combinations(free, self.flag[weight] - len(used)):
            for sides in product((0, 1), repeat=len(keys)):
                ruling = (sum(sides) + sum(chosen[key][1] for key in used)) % 2
                if not _is_ruled(self.form, self.flag, weight) or ruling == self.rulings[weight]:
                    added = {key: (weight, side) for key, side in zip(keys, sides, strict=True)}
                    yield from self._selections(weight - 1, chosen | added)

    def ruling(self, weight: int) -> int:
        """The ruling of a maximal isotropic subspace, which is fixed where it first appears."""
        weights = range(weight, len(self.flag), 2)
        return next(self.rulings[w] for w in weights if _is_ruled(self.form, self.flag, w))

    def wider(self) -> Iterator[LagrangianStratum]:
        """Yield the strata that have these subspaces as limits, and differ by one step."""
        # The shear x -> x + t form(z, x) z keeps a subspace invariant if it holds the image of z.
        # By a count of dimensions such a z of weight -w exists when the flag leaves more room there.
        room = [len(self.form.blocks(w)) - count for w, count in enumerate(self.flag)]
        for other in lagrangian_strata(self.form):
            steps = [b - a for a, b in zip(self.flag, other.flag, strict=True)]
            if min(steps) < 0 or sum(steps) != 1 or other.dimension <= self.dimension:
                continue
            w = steps.index(1)
            kept = [v for v in range(len(steps)) if _is_ruled(self.form, self.flag, v)]
            same = all(self.rulings[v] == other.ruling(v) for v in kept)
            if same and (w == 1 or room[w - 2] < room[w]):
                yield other


def _is_ruled(form: NormalForm, flag: tuple[int, ...], weight: int) -> bool:
    """Tell whether the flag grows to a maximal isotropic subspace of a split quadric here."""
    before = flag[weight + 2] if weight + 2 < len(flag) else 0
    maximal = 2 * flag[weight] == len(form.blocks(weight))
    return form.is_quadric(weight) and maximal and flag[weight] > before


@cache
def lagrangian_strata(form: NormalForm) -> tuple[LagrangianStratum, ...]:
    """Return the strata that have points over the field of the signs, the largest first."""
    middle, height = len(form.blocks(0)), form.sizes[0]
    counts = [range(len(form.witt_basis(weight)[0]) + 1) for weight in range(height)]
    strata = []
    for flag in product(*counts):
        if 2 * flag[0] == middle and all(flag[w] <= flag[w - 2] for w in range(2, height)):
            rulings = [(0, 1) if _is_ruled(form, flag, w) else (0,) for w in range(height)]
            strata += [LagrangianStratum(form, flag, ruling) for ruling in product(*rulings)]
    return tuple(sorted(strata, key=lambda stratum: -stratum.dimension))


def stratum_of(form: NormalForm, meet: Callable[[list[list[int]]], int]) -> LagrangianStratum:
    """Find the stratum of a subspace from the dimensions in which it meets given spans."""
    height = form.sizes[0]
    above = [meet(form.above(-weight)) for weight in range(height + 1)]
    flag = tuple(above[weight + 1] - above[weight] for weight in range(height))
    rulings = [0] * height
    for weight in range(height):
        if _is_ruled(form, flag, weight):
            # Two maximal isotropic subspaces lie on one ruling iff they meet in even codimension.
            reference = [form.column(pair[0], -weight) for pair in form.witt_basis(weight)[0]]
            common = meet(form.above(-weight) + reference) - above[weight]
            rulings[weight] = (flag[weight] - common) % 2
    return LagrangianStratum(form, flag, tuple(rulings))


@cache
def _chart(stratum: LagrangianStratum, centre: Centre) -> ObjectArray:
    """Write the subspaces near the centre as ``base + complement @ unknowns``, and solve for invariance."""
    form = stratum.form
    gram, nilpotent = form.gram_and_nilpotent()
    selection = {(centre[k], centre[k + 1]): (centre[k + 2], centre[k + 3]) for k in range(0, len(centre), 4)}
    weights, base, complement = _splitting(form, selection, gram)
    slots = [(a, b) for a, x in enumerate(weights) for b, y in enumerate(weights) if x + y <= 0]
    slots = [(a, b) for a, b in slots if form.hermitian or a <= b]
    slots.sort(key=lambda slot: -weights[slot[0]] - weights[slot[1]])
    ring = fmpq_mpoly_ctx.get(("u", max(len(slots), 1)), "lex")
    real, imaginary = (filled(len(weights), len(weights), ring.constant(0)) for _ in range(2))
    # The graph is Lagrangian iff its matrix is symmetric (skew-Hermitian for a Hermitian form).
    for (a, b), unknown in zip(slots, ring.gens(), strict=False):
        if not form.hermitian:
            real[a, b] = real[b, a] = unknown
        elif a < b:
            real[a, b], real[b, a] = unknown, -unknown
        else:
            imaginary[a, b] = imaginary[b, a] = unknown
    U, V, N = base + complement @ real, complement @ imaginary, gram @ nilpotent
    # A Lagrangian subspace is invariant iff it is orthogonal to its own image.
    equations = [*(U.T @ N @ U + V.T @ N @ V).flat, *(U.T @ N @ V - V.T @ N @ U).flat]
    values, free = _eliminate(equations, ring, len(slots))
    if len(free) != stratum.dimension:
        raise UndecidedError(
            f"found no polynomial chart for the symmetric solvents at an eigenvalue with Jordan "
            f"blocks {list(form.sizes)}; without symmetric=True the list of all solvents is complete"
        )
    target = chart_ring(stratum.dimension)
    unit, *parameters = target.gens()
    names = dict(zip(free, parameters, strict=True))
    images = [names.get(index, target.constant(0)) for index in range(ring.nvars())]
    values = [value.compose(*images, ctx=target) for value in values]
    rename = np.frompyfunc(lambda entry: entry.compose(*values, ctx=target), 1, 1)
    return rename(U) + rename(V) * filled(1, 1, unit)


def _splitting(
    form: NormalForm, selection: Selection, gram: ObjectArray
) -> tuple[list[int], ObjectArray, ObjectArray]:
    """Return the weights and a basis of the subspace at a centre, and a dual Lagrangian subspace."""
    weights, base, complement = [], [], []
    for weight in range(form.sizes[0]):
        pairs, rest = form.witt_basis(weight)
        inside, outside = [], []
        for index, pair in enumerate(pairs):
            first, side = selection.get((weight % 2, index), (-1, 0))
            if first >= weight:
                inside.append(pair[side])
                outside.append(pair[1 - side])
            else:
                rest = rest + list(pair)
        weights += [-weight] * len(inside)
        base += [form.column(vector, -weight) for vector in inside]
        complement += [form.column(vector, weight) for vector in outside]
        if weight:
            weights += [weight] * len(inside + rest)
            base += [form.column(vector, weight) for vector in inside + rest]
            complement += [form.column(vector, -weight) for vector in outside + rest]
    V, W = fmpq_mat(base).transpose(), fmpq_mat(complement).transpose()
    W = W * (V.transpose() * fmpq_mat(gram.tolist()) * W).inv()
    return weights, np.array(V.tolist(), dtype=object), np.array(W.tolist(), dtype=object)


def _eliminate(
    equations: list[fmpq_mpoly], ring: fmpq_mpoly_ctx, unknowns: int
) -> tuple[list[fmpq_mpoly], list[int]]:
    """Solve each equation for an unknown that it holds linearly, with a constant coefficient.

    Return the value of every unknown and the free ones; none are free if an equation is left.
    """
    values, free = list(ring.gens()), list(range(unknowns))
    while equations := sorted((e for e in equations if not e.is_zero()), key=len):
        slopes = ((e, u, e.derivative(u)) for e in equations for u in reversed(free))
        pivot = next(((e, u, s) for e, u, s in slopes if s.is_constant() and s != 0), None)
        if pivot is None:
            return values, []
        equation, unknown, slope = pivot
        step = list(ring.gens())
        step[unknown] -= equation / fmpq(slope.leading_coefficient())
        equations = [e.compose(*step) for e in equations]
        values = [value.compose(*step) for value in values]
        free.remove(unknown)
    return values, free
