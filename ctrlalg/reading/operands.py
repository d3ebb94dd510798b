"""Matrices as they were read. Their exact form is built only when an algorithm asks for it.

A large float matrix stays a NumPy array, and products such as G QN G' stay unevaluated, so the
certified solvers can work from the factors and nothing is rounded on the way.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import reduce

import numpy as np
from flint import fmpq, fmpq_mat

from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.linear.matrix_algorithms import from_layers
from ctrlalg.reading.scalars import shortest_decimal
from ctrlalg.runtime.caching import cached_property


class Operand(ABC):
    """One exactly defined matrix.

    Attributes
    ----------
    is_complex : whether an entry has an imaginary part; for a `Compound`, whether one may have.
    is_symbolic : whether it has parameters.
    wants_sympy : whether the user gave SymPy objects or Fractions, and so expects SymPy back.
    has_sympy_floats : whether the user gave SymPy Floats.
    is_flat : whether the user gave a flat sequence. It is a row, until `oriented` finds it a column.
    reading : how its floats were read, "decimal" or "binary"; None if it had none, and for most
        kinds of `Compound`.
    epsilon : the machine epsilon of the floats that the user gave; 0 if there were none.
    """

    shape: tuple[int, int]
    is_complex: bool = False
    is_symbolic: bool = False
    wants_sympy: bool = False
    has_sympy_floats: bool = False
    is_flat: bool = False
    reading: str | None = None
    epsilon: float = 0.0

    @abstractmethod
    def _evaluate(self) -> Matrix: ...

    @cached_property
    def exact(self) -> Matrix:
        return self._evaluate()

    @property
    def H(self) -> Operand:
        """The conjugate transpose."""
        return Adjoint(self)


class Floats(Operand):
    """A read-only float64 or complex128 `array` that the operand owns.

    Each entry stands for its shortest decimal if `reading` is "decimal", otherwise for itself.
    """

    def __init__(self, array: np.ndarray, reading: str | None = None) -> None:
        array.flags.writeable = False
        self.array = array
        self.reading = reading
        self.shape = array.shape
        self.is_complex = array.dtype.kind == "c"

    @staticmethod
    def identity(n: int) -> Floats:
        return Floats(np.eye(n))

    @staticmethod
    def zeros(rows: int, columns: int) -> Floats:
        return Floats(np.zeros((rows, columns)))

    def _evaluate(self) -> Matrix:
        if not self.is_complex:
            return Matrix.from_flint(self._rational(self.array))
        parts = [self._rational(self.array.real), self._rational(self.array.imag)]
        return Matrix(GAUSSIAN, self.shape, from_layers(GAUSSIAN, parts))

    def _rational(self, array: np.ndarray) -> fmpq_mat:
        values = array.ravel().tolist()
        if self.reading == "decimal":
            exact = {x: shortest_decimal(x) for x in set(values)}
            return fmpq_mat(*self.shape, [exact[x] for x in values])
        return fmpq_mat(*self.shape, [fmpq(*x.as_integer_ratio()) for x in values])

    @property
    def H(self) -> Floats:
        return Floats(np.ascontiguousarray(self.array.conj().T), self.reading)


class Exact(Operand):
    """A matrix that is already in exact form."""

    def __init__(self, matrix: Matrix, reading: str | None = None, wants_sympy: bool = False) -> None:
        self.matrix = matrix
        self.reading = reading
        self.wants_sympy = wants_sympy
        self.shape = matrix.shape
        self.is_complex = not matrix.is_real
        self.is_symbolic = bool(matrix.field.symbols)

    def _evaluate(self) -> Matrix:
        return self.matrix


class Compound(Operand):
    """A matrix that is formed from other operands, its `parts`."""

    def __init__(self, shape: tuple[int, int], parts: Sequence[Operand]) -> None:
        self.shape = shape
        self.parts = tuple(parts)
        self.is_complex = any(part.is_complex for part in parts)
        self.is_symbolic = any(part.is_symbolic for part in parts)
        self.wants_sympy = any(part.wants_sympy for part in parts)
        self.has_sympy_floats = any(part.has_sympy_floats for part in parts)


class Adjoint(Compound):
    """M' for the one part M."""

    def __init__(self, M: Operand) -> None:
        super().__init__(M.shape[::-1], [M])

    def _evaluate(self) -> Matrix:
        return self.parts[0].exact.H

    @property
    def H(self) -> Operand:
        return self.parts[0]


class HermitianPart(Compound):
    """(M + M')/2 for the one part M."""

    def __init__(self, M: Operand) -> None:
        super().__init__(M.shape, [M])
        self.reading = M.reading

    def _evaluate(self) -> Matrix:
        M = self.parts[0].exact
        return (M + M.H) / 2

    @property
    def H(self) -> Operand:
        return self


class Product(Compound):
    """The product of the parts."""

    def __init__(self, *factors: Operand) -> None:
        super().__init__((factors[0].shape[0], factors[-1].shape[1]), factors)

    def _evaluate(self) -> Matrix:
        return reduce(Matrix.__matmul__, (factor.exact for factor in self.parts))


class Block(Compound):
    """The block matrix with these `rows` of parts."""

    def __init__(self, rows: Sequence[Sequence[Operand]]) -> None:
        shape = sum(row[0].shape[0] for row in rows), sum(part.shape[1] for part in rows[0])
        super().__init__(shape, [part for row in rows for part in row])
        self.rows = tuple(map(tuple, rows))

    def _evaluate(self) -> Matrix:
        return Matrix.block([[part.exact for part in row] for row in self.rows])


class Equation(ABC):
    """What an equation inherits from its operands."""

    @property
    @abstractmethod
    def operands(self) -> list[Operand]: ...

    @property
    def is_complex(self) -> bool:
        return any(M.is_complex for M in self.operands)

    @property
    def is_symbolic(self) -> bool:
        return any(M.is_symbolic for M in self.operands)

    @property
    def wants_sympy(self) -> bool:
        return any(M.wants_sympy for M in self.operands)
