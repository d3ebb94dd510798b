"""SymPy matrices that print however long their numbers are. Importing this module loads SymPy."""

import sys

import sympy

from ctrlalg.runtime.long_integers import all_digits


class LongMatrix(sympy.Matrix):
    """A matrix with an integer that is past the interpreter's limit on digits."""

    @all_digits()
    def __str__(self) -> str:
        return str(sympy.Matrix(self))

    @all_digits()
    def __repr__(self) -> str:
        return repr(sympy.Matrix(self))

    @all_digits()
    def _repr_latex_(self) -> str:
        return str(sympy.Matrix(self)._repr_latex_())


def printable(M: sympy.MatrixBase) -> sympy.Matrix:
    """A mutable copy: a plain ``Matrix``, unless that could not be printed."""
    most_bits = 3 * (sys.get_int_max_str_digits() or sys.int_info.default_max_str_digits)
    numbers = (number for x in M.values() for number in x.atoms(sympy.Rational))
    if any(max(x.p.bit_length(), x.q.bit_length()) > most_bits for x in numbers):
        return LongMatrix(M)
    return M.as_mutable()
