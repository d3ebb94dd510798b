"""The behaviour and the display of sets and families."""

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from matplotlib.figure import Figure

import ctrlalg as ca

I2 = np.eye(2, dtype=int)


@pytest.fixture(scope="module")
def integrator():
    return ca.care_solvents([[0, 1], [0, 0]], [[0], [1]], I2)


def test_an_infinite_set_cannot_be_counted_or_iterated():
    solvents = ca.matrix_roots(I2)
    for use in (len, iter, list, lambda s: s[0]):
        with pytest.raises(ca.InfiniteSetError, match="families"):
            use(solvents)
    assert solvents
    assert not solvents.is_finite


def test_indexing(integrator):
    assert integrator[-1].is_antistabilizing
    assert integrator.isolated[1:5:2] == [integrator[1], integrator[3]]
    assert integrator.isolated[::-1][0] is integrator[5]
    with pytest.raises(IndexError, match="there are 6"):
        integrator[6]


def test_membership_is_exact(integrator):
    X = integrator[0]
    assert X in integrator
    assert X.to_sympy() in integrator
    assert X.to_sympy() in integrator.isolated
    assert np.asarray(X) not in integrator
    assert np.eye(3) not in integrator


def test_results_are_immutable(integrator):
    with pytest.raises(AttributeError):
        integrator.dimension = 3
    with pytest.raises(AttributeError):
        ca.matrix_roots(I2).families[0].dimension = 3


def test_the_table(integrator):
    title, heading, first, *rest = repr(integrator).splitlines()
    assert title == "SolventSet: 6 isolated solvents"
    assert "inertia" in heading
    assert first.split()[1:7] == ["real", "symmetric", "(2,", "0,", "0)", "yes"]
    assert first.endswith("-0.866-0.5j, -0.866+0.5j")
    assert len(rest) == 5
    assert integrator._repr_html_().count("<tr>") == 7
    assert repr(ca.matrix_roots([[0, 1], [0, 0]])) == "SolventSet: no solvent"
    assert repr(ca.matrix_roots(np.diag([1, 2, 3, 4, 5]))).endswith("... and 12 more")
    assert "2 free" in repr(ca.polynomial_solvents([[[2, 1]], [[-1, 1]], [[1, -2]]]))


def test_the_plot_has_the_poles_of_each_solvent(integrator):
    ax = integrator.plot(Figure().subplots())
    lines, labels = ax.get_legend_handles_labels()
    assert labels == ["0 (stabilizing)", "1", "2", "3", "4", "5"]
    for line, X in zip(lines, integrator):
        np.testing.assert_array_equal(line.get_xydata() @ [1, 1j], X.poles)
    with pytest.raises(ControlArgument, match="no poles"):
        ca.lyap_solvents(0, 0).plot(ax)


def test_conditions_are_where_the_formula_fails():
    (family,) = ca.matrix_roots(I2).families
    (condition,) = family.conditions
    assert family.to_sympy().free_symbols == set(family.parameters)
    assert all(sympy.denom(entry) in (condition, -condition) for entry in family.to_sympy())
    assert str(condition) in repr(family)
    assert r"\neq 0" in family._repr_latex_()


def test_samples_follow_the_seed():
    (family,) = ca.matrix_roots(I2).families
    assert family.sample(1).to_sympy() == family.sample(np.random.default_rng(1)).to_sympy()
    assert family.sample(1).to_sympy() != family.sample(2).to_sympy()


def test_a_large_family_stays_a_quotient():
    family = ca.matrix_roots(np.eye(9)).families[-1]
    X = family.to_sympy().subs({t: k for k, t in enumerate(family.parameters)}).doit()
    assert sympy.eye(9) == X * X
    assert X in family


def test_a_set_beyond_the_range_of_doubles_still_prints():
    assert "beyond float64" in repr(ca.matrix_roots([["1e700", 1], [0, 2]]))
