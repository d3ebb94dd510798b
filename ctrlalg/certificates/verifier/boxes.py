"""Stability at every point of a box of parameters, by a cover of cells."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import product
from math import comb, prod
from operator import add

from ctrlalg.certificates.verifier.poles import forms_within, gershgorin_theorem, sandwiches, with_witnesses
from ctrlalg.certificates.verifier.polynomials import Cell, Polynomial, Quotient
from ctrlalg.certificates.verifier.reading import (
    read_exactly,
    read_fields,
    read_index,
    read_list,
    read_matrix,
    read_name,
    read_number,
    read_powers,
    read_quotient,
)
from ctrlalg.certificates.verifier.refusals import BISECTIONS, Json, confirm, expect
from ctrlalg.certificates.verifier.regions import Form


def read_box(box: Json) -> Cell:
    ranges = [read_fields(parameter, "name low high") for parameter in read_list(box, 32)]
    expect(len({read_name(name) for name, _, _ in ranges}) == len(ranges), "two parameters have one name")
    cell = [(read_number(low), read_number(high)) for _, low, high in ranges]
    expect(all(low <= high for low, high in cell), "the range of a parameter is empty")
    return cell


def split_cell(cell: Cell, axis: int, value: Fraction) -> list[Cell]:
    low, high = cell[axis]
    confirm(low <= value <= high, "a cell is split outside itself")
    return [[*cell[:axis], half, *cell[axis + 1 :]] for half in ((low, value), (value, high))]


def leaves(tree: Json, box: Cell) -> Iterator[tuple[Cell, Json]]:
    """Closed cells that cover the box, each with its witnesses."""
    pending = [(box, tree)]
    while pending:
        cell, node = pending.pop()
        if "split" in node:
            axis, value, below, above = read_fields(node, "split at below above")
            halves = split_cell(cell, read_index(axis, len(cell), "parameter"), read_number(value))
            pending += zip(halves, (below, above))
        else:
            yield cell, read_fields(node, "P")[0]


def check_no_zero(p: Polynomial, box: Cell) -> None:
    """Halve the box, along each parameter of p in turn, until p has one sign on each cell."""
    axes = [axis for axis, degree in enumerate(p.degrees) if degree]
    pending = [(box, 0)]
    while pending:
        cell, depth = pending.pop()
        on_cell = p.on_cell(cell, p.degrees)
        if not (on_cell.is_positive_definite() or on_cell.times(-1).is_positive_definite()):
            corners = [on_cell.terms[k].value() for k in product(*({0, degree} for degree in p.degrees))]
            confirm(min(corners) * max(corners) > 0, "a denominator vanishes in the box")
            confirm(depth < BISECTIONS, "a denominator may vanish in the box")
            axis = axes[depth % len(axes)]
            low, high = cell[axis]
            pending += [(half, depth + 1) for half in split_cell(cell, axis, (low + high) / 2)]


def read_on_cell(value: Json, parameters: int) -> Polynomial:
    """A P that is constant or has Bernstein coefficients, in the basis of `Polynomial.on_cell`."""
    if type(value) is not dict:
        return Polynomial([((0,) * parameters, read_matrix(value))])
    degrees, matrices = read_fields(value, "degrees bernstein")
    degrees = read_powers(degrees, parameters)
    matrices = read_exactly(matrices, prod(degree + 1 for degree in degrees))
    indices = product(*(range(degree + 1) for degree in degrees))
    return Polynomial(
        (k, read_matrix(M).times(prod(map(comb, degrees, k)))) for k, M in zip(indices, matrices)
    )


def bernstein_theorem(F: Form, N: Polynomial, d: Polynomial, P: Polynomial) -> bool:
    """True only if `lyapunov_theorem` holds for N/d and P on all of a cell, where d > 0."""
    confirm(P.shape == N.shape, "P does not have the order of the matrix")
    if not P.is_positive_definite():
        return False
    degree = max(i + j for i, j in F)

    def weight(i: int, j: int) -> Polynomial:
        return reduce(Polynomial.kronecker, [d] * (degree - i - j), d.constant(F[i, j]))

    # The terms of d^degree F(N/d, P). They all have the same degrees in the parameters.
    terms = (weight(i, j).kronecker(X) for i, j, X in sandwiches(F, N, P))
    return reduce(add, terms).is_positive_definite()


def check_cell(A: Quotient, cell: Cell, region: list[Json], witnesses: Json) -> None:
    degrees = tuple(map(max, A.numerator.degrees, A.denominator.degrees))
    N, d = A.numerator.on_cell(cell, degrees), A.denominator.on_cell(cell, degrees)
    confirm(d.is_positive_definite(), "the denominator is not shown positive on a cell")
    for part, witness in with_witnesses(region, witnesses):
        if part["kind"] == "discrete_damping":  # N/d is a convex combination of these.
            matrices = [M.times(1 / d.terms[k].value()) for k, M in N.terms.items()]
            confirm(gershgorin_theorem(part, matrices, witness), "a disk leaves the spiral")
            continue
        for F, P in forms_within(part, witness, N.is_real):
            confirm(bernstein_theorem(F, N, d, read_on_cell(P, len(cell))), "P fails its test on a cell")


def check_cover(A: Quotient, box: Cell, region: list[Json], witness: Json) -> None:
    """All eigenvalues of A are inside the region, at every point of the box."""
    matrix, tree = read_fields(witness, "matrix tree", "kind")
    for divisor in A.divisors:
        check_no_zero(divisor, box)
    given = read_quotient(matrix, len(box))
    confirm((given - A).numerator.is_zero, "the matrix of the cover is not that of the system")
    for cell, witnesses in leaves(tree, box):
        check_cell(given, cell, region, witnesses)


def read_counterexample(values: Json, box: Cell) -> list[Fraction]:
    point = [read_number(x) for x in read_exactly(values, len(box))]
    confirm(all(low <= x <= high for x, (low, high) in zip(point, box)), "the point is not in the box")
    return point
