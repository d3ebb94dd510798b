"""The types with which the drop-ins tell a type checker that numbers give arrays.

Only design.pyi and equations.pyi import it. Each drop-in has two overloads for each form of call:

- If every matrix is `Numeric`, the results are arrays.
- Otherwise they depend on the entries, and are ``Any``. So is ``sympy.Matrix``, as SymPy ships no types.

mypy gives up on a call if an argument with ``Any`` in its type meets two overloads under different
annotations. That is right for SymPy objects and lists of them, but ``numpy.array`` returns such a
type too. So the second overload says ``Given[M1]``, with one variable for each matrix: an array leaves
the variable at its default, which makes the two annotations equal.
"""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, TypeAlias, TypedDict

import numpy as np
from typing_extensions import TypeVar

from ctrlalg.reading.types import DropInMethod, MatrixLike, Reading

_Numbers: TypeAlias = complex | str | Decimal | np.number | np.ndarray
Numeric: TypeAlias = _Numbers | Sequence[_Numbers | Sequence[_Numbers]]

M1 = TypeVar("M1", bound=MatrixLike, default=Numeric)
M2 = TypeVar("M2", bound=MatrixLike, default=Numeric)
M3 = TypeVar("M3", bound=MatrixLike, default=Numeric)
M4 = TypeVar("M4", bound=MatrixLike, default=Numeric)
M5 = TypeVar("M5", bound=MatrixLike, default=Numeric)
M6 = TypeVar("M6", bound=MatrixLike, default=Numeric)
Given: TypeAlias = np.ndarray | M1

Arrays: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray]
ArraysOrSympy: TypeAlias = tuple[Any, Any, Any]

class DesignOptions(TypedDict, total=False):
    method: DropInMethod | None
    floats: Reading

class RegulatorOptions(DesignOptions, total=False):
    integral_action: MatrixLike | None

class RiccatiOptions(TypedDict, total=False):
    floats: Reading
    _As: str
    _Bs: str
    _Qs: str
    _Rs: str
    _Ss: str
    _Es: str
