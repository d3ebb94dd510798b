"""The back end of a `Solution`: one matrix that is known exactly, in whatever representation."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING

import numpy as np
from flint import acb_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import nearest_double, round_balls
from ctrlalg.algebra.numbers.floors import GENERAL, HERMITIAN, Floor, GainFloor
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.errors import DoubleRangeError, LimitExceededError, UndecidedError
from ctrlalg.runtime.precision import rising_precision

if TYPE_CHECKING:
    import sympy


class MatrixValue(ABC):
    """Subclasses give `shape`, `balls` and `exact`, and override whatever they know more cheaply.

    They must pickle (FLINT's balls do not), and should cache what is costly.
    """

    shape: tuple[int, int]
    # Whether the equation's data were complex, so that "symmetric" means Hermitian.
    complex_data: bool = False
    # Whether symmetry, in that sense, is known from the equation.
    known_symmetric: bool = False
    # The parameters and constants. With a parameter, there are no balls and no floats.
    symbols: tuple[sympy.Expr, ...] = ()

    @abstractmethod
    def balls(self, bits: int) -> acb_mat:
        """An enclosure whose radii tend to zero as `bits` grows. They may be infinite at first."""

    @abstractmethod
    def exact(self) -> Matrix:
        """The matrix over a field that holds its entries. This may be costly."""

    def is_real(self) -> bool:
        """Balls can refute this, but only the exact form proves it. So too for the tests below."""
        may_be_real = all(z.imag.contains(0) for z in self.balls(128).entries())
        return may_be_real and self.exact().is_real

    def is_rational(self) -> bool:
        return self.is_real() and self.exact().is_rational

    def is_zero(self) -> bool:
        may_be_zero = all(z.contains(0) for z in self.balls(128).entries())
        return may_be_zero and self.exact().is_zero

    def is_symmetric(self) -> bool:
        if self.known_symmetric:
            return True
        if self.shape[0] != self.shape[1]:
            return False
        if self.is_numeric:
            X = self.balls(128)
            pairs = zip(X.entries(), X.transpose().entries())
            if not all(a.overlaps(b.conjugate(exact=True) if self.complex_data else b) for a, b in pairs):
                return False
        M = self.exact()
        mirror_image = M.H if self.complex_data else M.T
        return mirror_image == M

    @property
    def is_numeric(self) -> bool:
        return not self.symbols

    def rounded(self) -> np.ndarray:
        """The nearest float64 matrix, or complex128 if it is not real. The caller does not modify it."""
        try:
            real = self.is_real()
        except (LimitExceededError, UndecidedError):
            real = False  # Only the exact form could show it real; a complex array is right either way.
        floor = self.floor()
        for bits in rising_precision("the rounding of a matrix", 128):
            balls = self.balls(bits)
            array = round_balls(balls.real if real else balls, floor)
            if array is not None:
                return self.mirrored(array)
        raise AssertionError("rising_precision ends by raising")

    def floor(self) -> Floor:
        """The rule for entries that are too small to be decided."""
        return HERMITIAN if self.known_symmetric else GENERAL

    def gain_floor(self) -> Floor:
        """The floor for the gain of a Riccati equation without E that this matrix solves."""

        def diagonal() -> np.ndarray:
            try:
                return self.rounded().diagonal().real
            except DoubleRangeError:
                return np.zeros(self.shape[0])  # That leaves the gain without a floor.

        return GainFloor(diagonal)

    def mirrored(self, array: np.ndarray) -> np.ndarray:
        """A rounding of this matrix, made exactly symmetric if the matrix is known to be so."""
        if not self.known_symmetric:
            return array
        upper = np.triu(array, 1)
        if self.complex_data:
            return upper + upper.conj().T + np.diag(array.diagonal().real)
        return upper + upper.T + np.diag(array.diagonal())

    def entry(self, i: int, j: int) -> Algebraic:
        """One entry as a root of its minimal polynomial."""
        M = self.exact()
        return M.field.algebraic(M[i, j])

    def to_sympy(self) -> sympy.Matrix:
        return self.exact().to_sympy()

    def conditions(self) -> tuple[sympy.Expr, ...]:
        """Expressions in the parameters that must not vanish."""
        return ()

    def shows_exactly(self) -> bool:
        """Whether the exact form is cheap enough to be computed just for printing."""
        return bool(self.symbols)


class ExactValue(MatrixValue):
    """A matrix that is at hand in exact form."""

    def __init__(
        self,
        matrix: Matrix,
        *,
        complex_data: bool = False,
        known_symmetric: bool = False,
        conditions: tuple[sympy.Expr, ...] = (),
    ) -> None:
        self.matrix = matrix.simplified()
        self.shape = matrix.shape
        self.symbols = self.matrix.field.symbols
        self.complex_data = complex_data
        self.known_symmetric = known_symmetric
        self._conditions = conditions

    def balls(self, bits: int) -> acb_mat:
        return self.matrix.balls(bits)

    def exact(self) -> Matrix:
        return self.matrix

    def is_real(self) -> bool:
        return self.matrix.is_real

    def is_rational(self) -> bool:
        return self.matrix.is_rational

    def is_zero(self) -> bool:
        return self.matrix.is_zero

    @property
    def is_numeric(self) -> bool:
        return self.matrix.field.is_numeric

    def rounded(self) -> np.ndarray:
        field, entries = self.matrix.field, self.matrix.entries()
        if field is QQ:
            return np.array([nearest_double(x) for x in entries]).reshape(self.shape)
        if field.characteristic:
            dtype = np.int64 if field.characteristic < 2**63 else object
            return np.array([int(x) for x in entries], dtype=dtype).reshape(self.shape)
        return super().rounded()

    def floor(self) -> Floor:
        return GENERAL  # A zero entry has an exact ball, and any other can be decided.

    def conditions(self) -> tuple[sympy.Expr, ...]:
        return self._conditions

    def shows_exactly(self) -> bool:
        return self.matrix.field.degree <= 4 or not self.is_numeric
