"""The interpolated resultant against FLINT's multivariate one."""

from flint import fmpq_mpoly_ctx

from ctrlalg.analysis.parameters.characteristic_polynomial import _resultant

x, k = fmpq_mpoly_ctx.get(("x", "k"), "lex").gens()


def test_a_resultant_that_reaches_the_bound_on_its_degree():
    g, h = (k**2 + 1) * x**2 + k * x - 3 * k**2, (k + 2) * x + 5 * k - 1
    assert _resultant(g, h, 0) == g.resultant(h, 0)
    assert g.resultant(h, 0).degrees()[1] == 4


def test_nodes_where_a_leading_coefficient_vanishes_are_passed_over():
    g, h = k * (k - 1) * x**2 + x + 1, 3 * x + k + 2
    assert _resultant(g, h, 0) == g.resultant(h, 0)
