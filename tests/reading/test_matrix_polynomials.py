"""Listing all solvents and iterating to one take the same lists of coefficients."""

from collections import deque

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument, ControlDimension

import ctrlalg as ca

BOTH = pytest.mark.parametrize("function", [ca.polynomial_solvents, ca.iterate_solvent])


@pytest.mark.parametrize(
    "container",
    [list, tuple, deque, np.array, sympy.Matrix, lambda row: np.reshape(row, (3, 1, 1))],
)
def test_any_ordered_collection_is_read(container):
    coefficients = container([1, -7, 10])  # (x - 2)(x - 5)
    assert sorted(X.to_sympy()[0] for X in ca.polynomial_solvents(coefficients)) == [2, 5]
    assert np.array_equal(ca.iterate_solvent(coefficients, "bernoulli"), [[5]])


@BOTH
@pytest.mark.parametrize("coefficients", [3, np.array(3), "12", b"12", {0: 1, 1: 2}, {1, 2}, iter([1, 2])])
def test_what_is_no_ordered_collection_is_refused(function, coefficients):
    with pytest.raises(ControlArgument, match="list of matrices"):
        function(coefficients)


@BOTH
@pytest.mark.extras
def test_the_column_labels_of_a_frame_are_not_taken_for_coefficients(function):
    pandas = pytest.importorskip("pandas")
    with pytest.raises(ControlArgument, match="list of matrices"):
        function(pandas.DataFrame([[1, -7, 10]]))


@BOTH
def test_shapes_and_the_degree_are_checked(function):
    with pytest.raises(ControlDimension, match="A1 matrix"):
        function([np.eye(2), np.eye(3)])
    with pytest.raises(ca.LimitExceededError, match="degree"):
        function(range(10**9))


def test_only_the_listing_takes_one_coefficient_or_rectangular_ones():
    assert len(ca.polynomial_solvents([1])) == 0
    assert [[3]] in ca.polynomial_solvents([[[1], [2]], [[-3], [-6]]])
    with pytest.raises(ControlArgument, match="two matrices"):
        ca.iterate_solvent([1])
    with pytest.raises(ControlDimension, match="square"):
        ca.iterate_solvent([[[1], [2]], [[-3], [-6]]])
