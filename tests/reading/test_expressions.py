"""SymPy expressions as elements of a field."""

import sympy

import ctrlalg as ca
from ctrlalg.reading.matrices import read_matrix


def test_nested_radicals_are_read_into_the_field_of_their_value():
    solvents = ca.polynomial_solvents([1, 0, 0, 1, -1])
    for X in solvents:
        M = X.to_sympy()
        read = read_matrix(M, "X").exact
        assert read.is_real or read.field.degree == 12  # That of two conjugate roots.
        assert M in solvents
        assert M + sympy.Matrix([[sympy.Rational(1, 10**40)]]) not in solvents
