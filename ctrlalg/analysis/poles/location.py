"""Where the eigenvalues of a matrix lie: in doubles where they give a proof, otherwise exactly."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from flint import acb

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.algebra.linear.patterns import components, pattern_of
from ctrlalg.algebra.linear.pencils import pencil_polynomial
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.analysis.poles import float_proofs
from ctrlalg.analysis.poles.clusters import clusters, resolve, sides
from ctrlalg.analysis.poles.descriptor import FinitePart
from ctrlalg.analysis.poles.eigenvalue import PLACES, Eigenvalue, RootBall, exact_root
from ctrlalg.analysis.regions.inequality import Curve, Form, Inequality, curves_of
from ctrlalg.analysis.regions.sides import side_and_precision
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track

# Up to this order, isolating the roots of the characteristic polynomial takes tens of milliseconds.
_EXACT_ORDER = 30
# Up to this order, exact roots cost less than a Lyapunov equation in doubles and its proof.
_SMALL_ORDER = 8


class Counts(NamedTuple):
    inside: int
    on_boundary: int
    outside: int


def counts_text(counts: Counts) -> str:
    return f"{counts.inside} inside, {counts.on_boundary} on the boundary, {counts.outside} outside"


def tally(eigenvalues: Iterable[Eigenvalue]) -> Counts:
    totals: Counter[str] = Counter()
    for z in eigenvalues:
        totals[z.place] += z.multiplicity
    return Counts(*(totals[place] for place in PLACES.values()))


def count(A: Operand, inequalities: Sequence[Inequality]) -> Counts:
    """The exact counts, with multiplicity, by the cheapest proof that works for each diagonal block."""
    forms = curves_of(inequalities)
    inside = outside = 0
    undecided = []
    for block in _blocks(A):
        found = _count_in_doubles(block, forms) if block.shape[0] > 1 else None
        if found is None:
            undecided.append(block)
        else:
            inside += found
            outside += block.shape[0] - found
    rest = tally(_eigenvalues(undecided, forms))
    return Counts(inside + rest.inside, rest.on_boundary, outside + rest.outside)


def locate(A: Operand, inequalities: Sequence[Inequality], exactly: bool = False) -> list[Eigenvalue]:
    """All eigenvalues, enclosed and placed, from right to left. Those on the boundary are known exactly."""
    found = _eigenvalues(_blocks(A), curves_of(inequalities), exactly)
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
    root = exact_root(eigenvalue)
    factors = [f for f, _ in Poly.from_flint(root.polynomial, A.field).factor()]
    return next(f for f in factors if len(factors) == 1 or root in dict(f.roots()))


def _blocks(A: Operand) -> list[Operand]:
    """The diagonal blocks of the finest block triangular form that a permutation gives."""
    if not A.shape[0]:
        return []
    if isinstance(A, FinitePart):
        return A.blocks
    if isinstance(A, float_proofs.Quotient):
        return [A]
    pattern = A.array != 0 if isinstance(A, Floats) else pattern_of(A.exact)
    if pattern.all():
        return [A]
    groups = components(pattern, "strong")
    if len(groups) == 1:
        return [A]
    if isinstance(A, Floats):
        return [Floats(A.array[np.ix_(group, group)], A.reading) for group in groups]
    field, rows = A.exact.field, A.exact.rows()
    return [Exact(Matrix.from_rows(field, [[rows[i][j] for j in group] for i in group])) for group in groups]


def _count_in_doubles(block: Operand, forms: list[Curve]) -> int | None:
    """The number of eigenvalues inside, if it is proved that all others are outside."""
    disks, n = float_proofs.gershgorin(block), block.shape[0]
    if disks is not None and all(found := sides(disks, forms)):
        return found.count(1)  # No disk inside meets one outside.
    circles = [form for form in forms if isinstance(form, Form) and form.has_inertia_theorem]
    if n <= _SMALL_ORDER or len(circles) < len(forms):
        return None
    if (A := float_proofs.enclose(block)) is None:
        return None
    numbers = [float_proofs.inertia_count(A, form) for form in circles]
    fewer = [number for number in numbers if number != n]
    if len(fewer) > 1:  # The counts do not tell whether two forms fail for the same eigenvalues.
        return None
    return fewer[0] if fewer else n


def _eigenvalues(blocks: list[Operand], forms: list[Curve], exactly: bool = False) -> list[Eigenvalue]:
    """Large blocks go by Gershgorin's disks; the others, and what the disks leave, by exact roots."""
    found: list[Eigenvalue] = []
    roots: Counter[Algebraic] = Counter()
    polynomials: Counter[Poly] = Counter()
    for block in blocks:
        disks = None if exactly or block.shape[0] <= _EXACT_ORDER else _disks(block, forms)
        groups = [] if disks is None else clusters(disks, forms)
        unplaced = [group for group in groups if not group.side]
        if unplaced or not groups:
            check_exact_size(block)
            p = _polynomial(block)
            resolved = resolve(p.to_flint(), unplaced, forms) if groups and p.is_rational else None
            if resolved is None:
                polynomials[p] += 1
                continue
            refined, exact = resolved
            groups = [group for group in groups if group.side] + refined
            roots.update(dict(exact))
        found += [Eigenvalue(group.size, PLACES[group.side], RootBall.of(group.ball)) for group in groups]
    for p, times in polynomials.items():
        roots.update({root: multiplicity * times for root, multiplicity in p.roots()})
    for root, multiplicity in track(roots.items(), len(roots), "placing eigenvalues"):
        side, bits = side_and_precision(root, forms)
        ball = RootBall.of(_trimmed(root, bits), root)
        found.append(Eigenvalue(multiplicity, PLACES[side], ball))
    return found


def _disks(block: Operand, forms: list[Curve]) -> list[acb] | None:
    disks = float_proofs.gershgorin(block)
    if isinstance(block, float_proofs.Quotient) and (disks is None or not all(sides(disks, forms))):
        return block.sharp_disks or disks
    return disks


def _polynomial(block: Operand) -> Poly:
    if isinstance(block, float_proofs.Quotient):
        return pencil_polynomial(*unify(block.A.exact, block.E.exact)).monic()
    return block.exact.charpoly()


def _trimmed(root: Algebraic, bits: int) -> acb:
    """A ball with no more than these bits, whose real part is exactly 0 if the root's is."""
    ball = root.ball(bits)
    with precision(bits):
        if not root.is_real and ball.real.contains(0) and root.real_sign() == 0:
            return acb(0, +ball.imag)
        return +ball
