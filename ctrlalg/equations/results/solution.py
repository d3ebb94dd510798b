"""One solution of a matrix equation."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
from control.exception import ControlArgument
from flint import acb_mat, arb, arb_mat

from ctrlalg.algebra.numbers.balls import largest_entry
from ctrlalg.algebra.symbolic.comparisons import comparing_values
from ctrlalg.equations.results import display
from ctrlalg.equations.results.values import MatrixValue
from ctrlalg.reading.operands import Exact
from ctrlalg.runtime.floating_point import check_floating_point
from ctrlalg.runtime.limits import DIGITS
from ctrlalg.runtime.long_integers import all_digits
from ctrlalg.runtime.precision import precision, rising_precision

if TYPE_CHECKING:
    import sympy
    from numpy.typing import DTypeLike


class Solution:
    """One matrix that is proved to solve an equation. Solvers make these; users do not.

    ``numpy.asarray(solution)`` gives the nearest doubles, entry by entry. Passed to another
    ctrlalg function, a solution is read exactly. Costly forms are computed on demand.

    See Also
    --------
    lyap_solution : One of the functions that return these.
    RiccatiSolution : A solution with its gain and poles.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> X = ca.lyap_solution(np.array([[-1.0, 1.0], [0.0, -2.0]]), np.eye(2))
    >>> float(np.asarray(X)[0, 0])
    0.5833333333333334
    >>> X.to_sympy()
    Matrix([
    [7/12, 1/12],
    [1/12,  1/4]])
    """

    _title = ""  # What a subclass that is not public is called in print.

    def __init__(self, value: MatrixValue, readings: Mapping[str, str] | None = None) -> None:
        self._value = value
        self._readings = dict(readings or {})
        self._rounded: np.ndarray | None = None

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a {type(self).__name__} is immutable")
        super().__setattr__(name, value)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self._value.shape

    @property
    def readings(self) -> Mapping[str, str]:
        """For each argument that held floats, how they were read: ``"decimal"`` or ``"binary"``."""
        return MappingProxyType(self._readings)

    @property
    def is_real(self) -> bool:
        """Whether every entry is real. Parameters count as real."""
        with comparing_values(bool(self._value.symbols)):
            return bool(self._value.is_real())

    @property
    def is_rational(self) -> bool:
        """Whether every entry is written as a rational number. A formula in constants is not."""
        return bool(self._value.is_rational())

    @property
    def is_symmetric(self) -> bool:
        """Whether X equals its transpose; for complex data, its conjugate transpose."""
        with comparing_values(bool(self._value.symbols)):
            return bool(self._value.is_symmetric())

    @property
    def conditions(self) -> tuple[sympy.Expr, ...]:
        """Expressions in the parameters that must not vanish for this to be the solution."""
        return self._value.conditions()

    def to_sympy(self) -> sympy.Matrix:
        """Give the exact matrix.

        Returns
        -------
        sympy.Matrix
            Its entries are rationals, radicals, polynomials in a ``CRootOf``, or formulas in the
            parameters and constants of the data.
        """
        from ctrlalg.equations.results.long_matrix import printable

        with all_digits():  # SymPy sorts some expressions by their text.
            return printable(self._value.to_sympy())

    def enclosure(self, digits: int = 15) -> arb_mat | acb_mat:
        """Give balls that are proved to hold the entries.

        Parameters
        ----------
        digits : int, optional
            How many decimal digits to prove.

        Returns
        -------
        flint.arb_mat or flint.acb_mat
            Each radius is at most ``10**-digits`` of its entry. For a ball that holds zero it is at
            most ``10**-digits`` of the largest entry. ``ball.str(digits)`` prints the proved digits.

        Raises
        ------
        ControlArgument
            If the solution depends on parameters.
        """
        if not isinstance(digits, numbers.Integral) or digits < 1:
            raise ControlArgument(f"digits must be a positive integer, not {digits!r}")
        DIGITS.check(digits)
        self._require_numbers()
        real = self.is_real
        for attempt, bits in enumerate(rising_precision(f"{digits} digits", int(digits * 3.33) + 64)):
            balls = self._value.balls(bits)
            if _has_digits(balls, int(digits)):
                return balls.real if real else acb_mat(balls)
            # No ball around the zero matrix is narrow enough, so after a few tries ask the exact form.
            with comparing_values(bool(self._value.symbols)):
                if attempt == 2 and self._value.is_zero():
                    break
        return arb_mat(*self.shape)

    def minimal_polynomial(self, i: int, j: int) -> sympy.Poly:
        """Give the irreducible integer polynomial that has one entry as a root.

        Parameters
        ----------
        i, j : int
            The row and the column of the entry.

        Returns
        -------
        sympy.Poly
            A polynomial in ``x``.

        Raises
        ------
        ControlArgument
            If the solution holds parameters, or constants such as pi.
        IndexError
            If there is no such entry.
        """
        import sympy

        self._require_numbers()
        if self._value.symbols:
            raise ControlArgument(f"this solution holds {self._value.symbols[0]}; use to_sympy()")
        rows, columns = self.shape
        if not (-rows <= i < rows and -columns <= j < columns):
            raise IndexError(f"there is no entry ({i}, {j}) in a matrix of shape {self.shape}")
        entry = self._value.entry(i % rows, j % columns)
        return sympy.Poly(entry.coefficients[::-1], sympy.Symbol("x"))

    def _require_numbers(self) -> None:
        if parameters := [symbol for symbol in self._value.symbols if not symbol.is_number]:
            names = ", ".join(map(str, parameters))
            raise ControlArgument(
                f"this solution depends on {names}, so it has no numerical value; use to_sympy()"
            )

    def _floats(self) -> np.ndarray:
        if self._rounded is None:
            self._require_numbers()
            check_floating_point()
            self._rounded = self._value.rounded()
        return self._rounded

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError("a Solution is immutable, so it can only give a copy of its array")
        array = self._floats()
        if dtype is not None and array.dtype.kind == "c" and np.dtype(dtype).kind not in "cO":
            raise ControlArgument(
                f"this solution is complex; {np.dtype(dtype)} would drop its imaginary part"
            )
        return np.array(array, dtype=dtype)

    def __ctrlalg_operand__(self) -> Exact:
        """How `read_matrix` reads a solution: exactly."""
        return Exact(self._value.exact(), wants_sympy=bool(self._value.symbols))

    def _remarks(self) -> list[str]:
        """Lines that are printed under the matrix."""
        return display.provided(self.conditions)

    def __repr__(self) -> str:
        return "\n".join([display.text(self._value, self._title or type(self).__name__), *self._remarks()])

    def _repr_latex_(self) -> str:
        return display.latex(self._value)


def _has_digits(balls: acb_mat, digits: int) -> bool:
    """Whether the radii are as small as `Solution.enclosure` promises."""
    with precision(64):
        largest, scale = largest_entry(balls), arb(10) ** digits
        for z in balls.entries():
            size = largest if z.contains(0) else z.abs_lower()
            if not z.rad() * scale <= size:
                return False
    return True


def value_of(solution: Solution) -> MatrixValue:
    """The back end of a solution, for the package's own use."""
    return solution._value
