"""Counts in doubles are given only where they are proved, and the exact ones hold on the boundary."""

from fractions import Fraction as F

import pytest
import sympy
from flint import fmpq_poly

import ctrlalg as ca
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.analysis.poles import float_proofs
from ctrlalg.analysis.poles.hermite import half_plane_counts

z = sympy.Symbol("z")


def counts(obj, region="lhp", method=None):
    result = ca.stability(obj, region, method)
    return result.inside, result.on_boundary, result.outside


@pytest.mark.parametrize(("shift", "wanted"), [(-1, (2, 0, 0)), (0, (1, 1, 0)), (1, (1, 0, 1))])
def test_an_eigenvalue_that_doubles_cannot_place(shift, wanted):
    assert counts([[-1, 1], [1, -1 + shift * F(1, 10**40)]]) == wanted


def test_two_inequalities_fail_for_different_defective_eigenvalues(monkeypatch):
    monkeypatch.setattr(float_proofs, "gershgorin", lambda _: None)  # The inertia theorem comes next.
    assert counts(((z - 2) * (z + 2) * (4 * z - 1)) ** 3, "-1 < Re z < 1") == (3, 0, 6)


@pytest.mark.parametrize("method", ["lyapunov", "kalman", "krein"])
def test_the_named_tests_do_not_count_by_one_of_two_inequalities(method):
    assert counts((z - 2) * (z + 3) * z, "-1 < Re z < 1", method) == (1, 0, 2)


def test_a_jordan_block_on_the_boundary_is_not_marginal():
    assert ca.stability([[0, 0], [0, 0]]).marginal
    assert not ca.stability([[0, F(1, 10**40)], [0, 0]]).marginal


def test_hermites_count_tells_mirrored_pairs_from_roots_on_the_axis():
    x = fmpq_poly([0, 1])
    f = (x * x - 1) ** 2 * (x * x + 1) * x * (x + 2)
    assert half_plane_counts(Poly.from_flint(f)) == (3, 3, 2)


def test_a_moved_boundary_passes_no_eigenvalue_that_is_only_near():
    near = F(1, 10**9)
    assert counts([[0, 0, 0], [0, -near, 0], [0, 0, 3 * near]], method="krein") == (1, 1, 1)
