"""Smith's disks, around points that are poor on purpose."""

from flint import acb, acb_poly, arb

from ctrlalg.numerics.theorems.smith import groups_around, root_groups
from ctrlalg.runtime.precision import precision


def holds_its_roots(groups, roots):
    counts = [sum(group.ball.contains(acb(z)) for z in roots) for group in groups]
    return counts == [group.size for group in groups] and sum(counts) == len(roots)


def test_poor_points_still_enclose_the_roots():
    with precision(64):
        for roots, points in [([0, 0], [1, -1]), ([0, 0, 0, 50], [1, -1, 1j, 50]), ([-1, 2], [-2, 3])]:
            groups = groups_around(acb_poly.from_roots(roots), [acb(z) for z in points])
            assert holds_its_roots(groups, roots)


def test_repeated_and_widely_scaled_roots():
    roots = [0, 0, 3, 3, 3, 2**40, 2.0**-20]
    with precision(512):
        groups = root_groups(acb_poly.from_roots(roots) * arb.pi(), 512)
        assert holds_its_roots(groups, roots)
    assert sorted(group.size for group in groups) == [1, 1, 2, 3]


def test_a_leading_coefficient_that_may_be_zero():
    assert root_groups(acb_poly([1, 1, arb(0, 1e-30)]), 128) is None
