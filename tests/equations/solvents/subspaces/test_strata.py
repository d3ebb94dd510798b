"""The charts of the strata against a brute-force list of the invariant subspaces over GF(3)."""

from itertools import product

import numpy as np
import pytest

from ctrlalg.algebra.domains.fields import PrimeField
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.solvents.subspaces.jordan_strata import jordan_strata, offsets, stratum_count
from ctrlalg.equations.solvents.subspaces.lagrangian_strata import NormalForm, lagrangian_strata, stratum_of

FIELD = PrimeField(3)


def matrix(rows, width):
    return Matrix.from_entries(FIELD, len(rows), width, (x for row in rows for x in row))


def span(rows, width):
    """The echelon rows of a span, as a key."""
    echelon, pivots = matrix(rows, width).rref()
    return tuple(tuple(map(int, row)) for row in echelon.rows()[: len(pivots)])


def invariant_subspaces(sizes, gram=None):
    """Each grows from a smaller one by a vector that the shift maps into it."""
    total = sum(sizes)
    N = matrix(
        [[int(j == i + 1 and j not in offsets(sizes)) for j in range(total)] for i in range(total)], total
    )
    found, layer = {()}, {()}
    while layer:
        larger = set()
        for rows in layer:
            conditions = (matrix(rows, total).nullspace().T @ N).rows()
            if gram is not None:
                conditions += (matrix(rows, total) @ matrix(gram.tolist(), total)).rows()
            allowed = np.array(matrix(conditions, total).nullspace().T.rows(), dtype=object)
            extra = [
                row
                for row in span([*rows, *allowed], total)
                if row.index(1) not in [r.index(1) for r in rows]
            ]
            for weights in product(range(3), repeat=len(extra)):
                if any(weights):
                    larger.add(span([*rows, (np.array(weights) @ np.array(extra)).tolist()], total))
        found |= (layer := larger)
    return found


def points(stratum, width):
    charts = [stratum.chart(centre).T for centre in stratum.centres()]
    return {
        span([[entry(0, *values) for entry in row] for row in chart], width)
        for chart in charts
        for values in product(range(3), repeat=stratum.dimension)
    }


@pytest.mark.parametrize("sizes", [(1, 1, 1), (2, 1), (2, 2), (3, 1, 1), (3, 2), (4, 2)])
def test_jordan_strata_partition_the_invariant_subspaces(sizes):
    strata = jordan_strata(sizes)
    found = [point for stratum in strata for point in points(stratum, sum(sizes))]
    assert len(strata) == stratum_count(sizes)
    assert sorted(found) == sorted(invariant_subspaces(sizes))


@pytest.mark.parametrize("sizes", [(2, 1), (3, 2, 1), (4, 2, 2, 1)])
def test_annihilators(sizes):
    for stratum in jordan_strata(sizes)[1:-1]:
        for centre in stratum.centres():
            assert not (stratum.annihilator(centre).T @ stratum.chart(centre)).any()


@pytest.mark.parametrize(
    ("sizes", "signs"),
    [
        ((2, 2), (1, -1)),
        ((4, 2), (1, -1)),
        ((3, 3), (1, -1)),
        ((2, 2, 2), (1, -1, 1)),
        ((2, 2, 1, 1), (1, -1, 1, -1)),
        ((4, 4), (1, -1)),
        ((3, 3, 2), (1, -1, 1)),
        ((4, 2, 2), (1, -1, 1)),
    ],
)
def test_lagrangian_strata_partition_the_invariant_lagrangian_subspaces(sizes, signs):
    form, total, found = NormalForm(sizes, signs, False), sum(sizes), []
    for stratum in lagrangian_strata(form):
        for rows in points(stratum, total):

            def meet(other, rows=rows):
                return len(rows) + len(other) - len(span([*rows, *other], total))

            assert stratum_of(form, meet) == stratum
            found.append(rows)
    isotropic = invariant_subspaces(sizes, form.gram_and_nilpotent()[0])
    assert sorted(found) == sorted(rows for rows in isotropic if 2 * len(rows) == total)


def test_a_ruling_is_kept_when_the_flag_grows_above_it():
    strata = lagrangian_strata(NormalForm((4, 4), (1, -1), False))
    assert [stratum.dimension for stratum in strata if not any(stratum.wider())] == [2, 2]
