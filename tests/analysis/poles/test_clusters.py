"""Clusters of poles: what is placed must be proved, and what is not must be refused."""

from flint import acb, arb, fmpq, fmpq_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import end_points, widened
from ctrlalg.analysis.poles import clusters as module
from ctrlalg.analysis.poles.clusters import Cluster, _refined, clusters, resolve, sides
from ctrlalg.analysis.regions.inequality import Form

LEFT = Form(Matrix.from_rows(QQ, [[0, -1], [-1, 0]]))
DISK = Form(Matrix.diagonal(QQ, [1, -1]))
X = fmpq_poly([0, 1])


def disc(centre, radius):
    return widened(acb(centre), arb(radius))


def test_a_ball_that_touches_the_boundary_has_no_side():
    balls = [disc(-1, 0.99), disc(-1, 1), disc(1, 1), disc(1, 0.99), acb(0)]
    assert sides(balls, [LEFT]) == [1, 0, 0, -1, 0]
    assert sides([acb(-0.5), acb(-1), acb(-2)], [LEFT, DISK]) == [1, 0, -1]


def test_discs_are_joined_until_they_are_disjoint():
    # The first two touch, and only their union meets the third.
    discs = [disc(0, 1), disc(2 + 2j, 1), disc(2.5 - 0.5j, 0.25), disc(-9, 1)]
    found = clusters(discs, [LEFT])
    assert [(cluster.size, cluster.side) for cluster in found] == [(3, 0), (1, 1)]
    assert all(found[0].ball.contains(ball) for ball in discs[:3])


def test_a_pole_next_to_the_boundary_is_placed():
    polynomial = X**31 + X + fmpq(2, 10**40)
    (placed,), exact = resolve(polynomial, [Cluster(disc(0, 1e-10), 1, 0)], [LEFT])
    low, high = end_points(placed.ball.real)
    assert polynomial(low) < 0 < polynomial(high)
    assert placed.side == 1 and not exact


def test_only_the_exact_roots_inside_a_cluster_count():
    placed, exact = resolve(X**2 * (X - 1), [Cluster(disc(0, 0.5), 2, 0)], [LEFT])
    assert not placed
    assert [(root.as_rational(), count) for root, count in exact] == [(0, 2)]


def test_a_root_on_the_boundary_is_refused():
    assert _refined(X**2 + 2, disc(1.41j, 0.1), 1, [LEFT]) is None


def test_a_root_outside_the_cluster_is_refused():
    assert _refined(X**2 - 2, disc(1.2, 0.1), 1, [LEFT]) is None


def test_one_root_is_not_counted_twice(monkeypatch):
    monkeypatch.setattr(module.np, "roots", lambda _: [0.1, 0.2])
    assert _refined(X**2 - 2, disc(1.4, 0.1), 2, [LEFT]) is None
