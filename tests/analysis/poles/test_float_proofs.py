"""What double precision proves about the poles of a matrix, against exact rationals."""

from fractions import Fraction

import numpy as np
import pytest

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import dyadic
from ctrlalg.analysis.poles import float_proofs
from ctrlalg.analysis.regions.inequality import Form
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.reading.operands import Exact

LEFT_HALF_PLANE = Form(Matrix.from_rows(QQ, [[0, -1], [-1, 0]]))
UNIT_DISK = Form(Matrix.from_rows(QQ, [[1, 0], [0, -1]]))


def test_rounded_entries_are_enclosed(gaussian):
    third = gaussian.of([[Fraction(1, 3)]])
    third.check_enclosure(float_proofs.enclose(Matrix.from_rows(QQ, third.real.tolist())))


@pytest.mark.parametrize(("form", "inside", "room"), [(LEFT_HALF_PLANE, -1.0, 1.0), (UNIT_DISK, 0.5, 0.5)])
def test_no_count_is_given_if_a_member_has_a_pole_on_the_boundary(form, inside, room):
    def count(radius):
        return float_proofs.inertia_count(DoubleEnclosure(np.diag([inside, 3.0]), np.diag([radius, 0])), form)

    assert count(room / 2) == 1
    assert count(room) is None


def test_the_residual_holds_the_exact_one(gaussian):
    A, P = np.random.default_rng(0).standard_normal((2, 3, 3))
    residual = float_proofs.apply_enclosed(
        UNIT_DISK.blocks, DoubleEnclosure.exact(A), DoubleEnclosure.exact(P)
    )
    A, P = gaussian.of(A), gaussian.of(P)
    (P - A.H @ P @ A).check_enclosure(residual)


@pytest.mark.parametrize("scale", [Fraction(1, 2**200), 1, 2**200])
@pytest.mark.parametrize("seed", range(4))
def test_the_disks_hold_planted_eigenvalues(maker, seed, scale):
    make = maker(seed)
    make.is_complex = False
    values = make.diagonal([Fraction(k, 7) * scale for k in (-3, 1, 2, 5)])
    T = make.invertible(4)
    disks = float_proofs.gershgorin(Exact(Matrix.from_rows(QQ, T.solve(values @ T).real.tolist())))
    for k, disk in enumerate(sorted(disks, key=lambda z: z.real.mid())):
        middle, radius = dyadic(disk.real.mid()), dyadic(disk.real.rad())
        assert abs(values.real[k, k] - middle) <= radius < abs(middle) / 10**9
