"""Where the eigenvalues of a matrix lie: in doubles where they give a proof, otherwise exactly."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from flint import acb
from scipy.sparse.csgraph import connected_components

from ctrlalg.algebra.algebraic_numbers import Algebraic
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles import in_doubles
from ctrlalg.analysis.poles.boundary import boundary_point
from ctrlalg.analysis.poles.clusters import clusters, resolve, sides
from ctrlalg.analysis.poles.eigenvalue import PLACES, Eigenvalue
from ctrlalg.analysis.regions.inequality import Form, Inequality
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.runtime.precision import precision, rising_precision
from ctrlalg.runtime.progress import track

# Up to this order, isolating the roots of the characteristic polynomial takes tens of milliseconds.
_EXACT_ORDER = 30
# A ball that still meets the boundary at this precision is tested for lying on it.
_SUSPICION_BITS = 256


class Counts(NamedTuple):
    inside: int
    on_boundary: int
    outside: int


def tally(eigenvalues: Iterable[Eigenvalue]) -> Counts:
    totals: Counter[str] = Counter()
    for z in eigenvalues:
        totals[z.place] += z.multiplicity
    return Counts(*(totals[place] for place in PLACES.values()))


def count(A: Operand, parts: Sequence[Inequality]) -> Counts:
    """The exact counts, with multiplicity, by the cheapest proof that works for each diagonal block."""
    forms = [form for part in parts for form in part.forms]
    inside, outside, hard = 0, 0, []
    for block in _blocks(A):
        found = _count_in_doubles(block, forms) if block.shape[0] > 1 else None
        if found is None:
            hard.append(block)
        else:
            inside, outside = inside + found, outside + block.shape[0] - found
    rest = tally(_eigenvalues(hard, forms))
    return Counts(inside + rest.inside, rest.on_boundary, outside + rest.outside)


def locate(A: Operand, parts: Sequence[Inequality], exactly: bool = False) -> list[Eigenvalue]:
    """All eigenvalues, enclosed and placed, from right to left. Those on the boundary are known exactly."""
    found = _eigenvalues(_blocks(A), [form for part in parts for form in part.forms], exactly)
    return sorted(found, key=lambda z: (-complex(z).real, -complex(z).imag))


def is_semisimple(A: Matrix, eigenvalue: Eigenvalue) -> bool:
    """Whether an exactly known eigenvalue has as many eigenvectors as its multiplicity."""
    if eigenvalue.multiplicity == 1:
        return True
    # The roots of an irreducible factor are conjugate, so they have the same Jordan blocks.
    factor = minimal_factor(A, eigenvalue)
    return A.shape[0] - A.evaluate(factor).rank() == factor.degree * eigenvalue.multiplicity


def minimal_factor(A: Matrix, eigenvalue: Eigenvalue) -> Poly:
    """The minimal polynomial of an exactly known eigenvalue over the field of A."""
    root = eigenvalue._root
    if root is None:
        raise ValueError("the eigenvalue is known only by its enclosure")
    factors = [f for f, _ in Poly.from_flint(root.polynomial, A.field).factor()]
    return next(f for f in factors if len(factors) == 1 or root in dict(f.roots()))


def _blocks(A: Operand) -> list[Operand]:
    """The diagonal blocks of the finest block triangular form that a permutation gives."""
    if not A.shape[0]:
        return []
    if isinstance(A, in_doubles.Quotient):
        return [A]
    if isinstance(A, Floats):
        pattern = A.array != 0
    else:
        pattern = np.reshape([bool(x) for x in A.exact.entries()], A.shape)
    number, labels = (1, None) if pattern.all() else connected_components(pattern, connection="strong")
    if number == 1:
        return [A]
    groups = [np.flatnonzero(labels == k).tolist() for k in range(number)]
    if isinstance(A, Floats):
        return [Floats(A.array[np.ix_(group, group)], A.reading) for group in groups]
    field, rows = A.exact.field, A.exact.rows()
    return [Exact(Matrix.from_rows(field, [[rows[i][j] for j in group] for i in group])) for group in groups]


def _count_in_doubles(block: Operand, forms: list[Form]) -> int | None:
    """The number of eigenvalues inside, if it is proved that all others are outside."""
    disks, n = in_doubles.gershgorin(block), block.shape[0]
    if disks is not None and all(found := sides(disks, forms)):
        return found.count(1)  # No disk inside meets one outside.
    if (
        n <= 8
        or any(form.signature[::2] != (1, 1) for form in forms)
        or (A := in_doubles.enclose(block)) is None
    ):
        return None
    short = [number for form in forms if (number := in_doubles.inertia_count(A, form)) != n]
    return n if not short else short[0] if len(short) == 1 else None


def _eigenvalues(blocks: list[Operand], forms: list[Form], exactly: bool = False) -> list[Eigenvalue]:
    found: list[Eigenvalue] = []
    roots: Counter[Algebraic] = Counter()
    polynomials: Counter[Poly] = Counter()
    for block in blocks:
        disks = None if exactly or block.shape[0] <= _EXACT_ORDER else in_doubles.gershgorin(block)
        groups = [] if disks is None else clusters(disks, forms)
        unplaced = [group for group in groups if not group.side]
        if unplaced or not groups:
            check_exact_size(block)
            p = block.exact.charpoly()
            resolved = resolve(p.to_flint(), unplaced, forms) if groups and p.is_rational else None
            if resolved is None:
                polynomials[p] += 1
                continue
            groups = [group for group in groups if group.side] + resolved[0]
            roots.update(dict(resolved[1]))
        found += [Eigenvalue._of(*group) for group in groups]
    for p, times in polynomials.items():
        roots.update({root: multiplicity * times for root, multiplicity in p.roots()})
    for root, multiplicity in track(roots.items(), len(roots), "placing eigenvalues"):
        side, bits = place(root, forms)
        found.append(Eigenvalue._of(_trimmed(root, bits), multiplicity, side, root))
    return found


def place(root: Algebraic, forms: Sequence[Form]) -> tuple[int, int]:
    """1 if the root is inside, 0 if on the boundary, -1 if outside; and a precision that shows it."""
    side, undecided = 1, list(forms)
    for bits in rising_precision("the side of an eigenvalue"):
        ball = root.ball(bits)
        with precision(bits):
            values = [form.evaluator(bits)(ball) for form in undecided]
            if any(value < 0 for value in values):
                return -1, bits
            pairs = [(form, value) for form, value in zip(undecided, values) if not value > 0]
        undecided = [
            form
            for form, value in pairs
            if not value.is_zero() and not (bits >= _SUSPICION_BITS and boundary_point(root, form))
        ]
        side = side if len(undecided) == len(pairs) else 0
        if not undecided:
            break
    return side, bits


def _trimmed(root: Algebraic, bits: int) -> acb:
    ball = root.ball(bits)
    with precision(bits):
        if not root.is_real and ball.real.contains(0) and root.real_sign() == 0:
            return acb(0, +ball.imag)
        return +ball
