"""The types of what users pass, for annotations. Importing this module loads no SymPy.

SymPy, SciPy and python-control ship no types, and a union with an untyped class admits everything.
So their objects are described here by what they can do.
"""

from collections.abc import Sequence
from typing import Literal, Protocol, SupportsComplex, SupportsFloat, SupportsInt, TypeAlias

Reading: TypeAlias = Literal["auto", "decimal", "binary"]
"""The values of ``floats=``: which number a float stands for."""

Side: TypeAlias = Literal["right", "left"]
"""The side of the coefficients on which X stands in a matrix polynomial."""

GramianKind: TypeAlias = Literal["c", "o", "cf", "of"]
"""Controllability or observability; with "f", the Cholesky factor."""

# The values of ``method=``.
ProvedMethod: TypeAlias = Literal["certified", "exact", "elimination"]
DropInMethod: TypeAlias = Literal[ProvedMethod, "slycot", "scipy"]
ExactLinearMethod: TypeAlias = Literal[
    "exact", "elimination", "rational", "integer", "low-rank", "lifting", "modular", "kronecker", "contour"
]
LinearMethod: TypeAlias = Literal["certified", ExactLinearMethod]
SolventMethod: TypeAlias = Literal["exact", "elimination"]
IterationMethod: TypeAlias = Literal["newton", "fixed-point", "bernoulli", "traub", "characteristic"]
StabilityMethod: TypeAlias = Literal["lyapunov", "kalman", "krein"]


class HasShape(Protocol):
    """A matrix of NumPy, SciPy, SymPy or pandas, or a result of ctrlalg."""

    @property
    def shape(self) -> tuple[int, ...]: ...


class FlintMatrix(Protocol):
    def nrows(self) -> int: ...

    def ncols(self) -> int: ...


class LinearSystem(Protocol):
    """A ``StateSpace`` or ``TransferFunction`` of python-control."""

    def isctime(self, strict: bool = ...) -> bool: ...

    def isdtime(self, strict: bool = ...) -> bool: ...


class SignalSystem(Protocol):
    """An ``lti`` or ``dlti`` of ``scipy.signal``."""

    def to_ss(self) -> object: ...


class SympySystem(Protocol):
    """A system of ``sympy.physics.control``."""

    @property
    def num_inputs(self) -> int: ...


class PolynomialObject(Protocol):
    """A polynomial of NumPy, SymPy or FLINT, but for ``numpy.poly1d``."""

    def degree(self) -> object: ...


class Poly1d(Protocol):
    """A ``numpy.poly1d``."""

    @property
    def order(self) -> int: ...


ScalarLike: TypeAlias = complex | str | SupportsFloat | SupportsComplex | SupportsInt
"""A number of any library, a SymPy expression, or text such as ``"1/3"``."""

# The rows are `object`, since that is what a type checker infers for ``[[0, 1], ["1/3", 0.5]]``.
MatrixLike: TypeAlias = ScalarLike | Sequence[object] | HasShape | FlintMatrix
"""Whatever `read_matrix` reads. A scalar is 1 by 1, and a flat sequence is one row."""

PolynomialLike: TypeAlias = MatrixLike | PolynomialObject | Poly1d
"""A polynomial object, an expression, or the coefficients with the highest power first."""

SystemLike: TypeAlias = LinearSystem | PolynomialLike
"""Whatever has poles: a system, a matrix, a pair (A, E) or a polynomial."""
