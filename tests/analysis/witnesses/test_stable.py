"""The half planes that stand for a damping sector lie inside it, and hold the eigenvalues."""

import pytest
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.regions.inequality import rational_inequality
from ctrlalg.analysis.witnesses.stable import cover_of


@pytest.mark.parametrize("gap", [fmpq(1, 2), fmpq(1, 10**30)])
@pytest.mark.parametrize("edge", [fmpq(1, 3), fmpq(2, 3), fmpq(3, 4) + fmpq(1, 10**60)])
def test_the_slope_lies_between_the_sector_and_the_eigenvalues(edge, gap):
    # The sector is -Re z > edge |Im z|, and the eigenvalues are -(edge + gap) +- i.
    sector = rational_inequality("damping_squared", edge**2 / (1 + edge**2))
    A = Matrix.from_rows(QQ, [[-edge - gap, 1], [-1, -edge - gap]])
    assert edge <= cover_of(A, sector).slope < edge + gap
