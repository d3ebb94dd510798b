# What type checkers see of gramians.py.
from typing import Any, Literal, TypeVar, overload

import numpy as np

from ctrlalg.reading.types import DropInMethod, GramianKind, LinearSystem, Reading, SympySystem

# With type variables mypy picks the first overload for a system without a type, instead of giving up.
_Numeric = TypeVar("_Numeric", bound=LinearSystem)
_Symbolic = TypeVar("_Symbolic", bound=SympySystem)

@overload
def gram(
    sys: _Numeric, type: GramianKind, method: DropInMethod | None = None, *, floats: Reading = "auto"
) -> np.ndarray: ...
@overload
def gram(
    sys: _Symbolic, type: Literal["cf", "of"], method: DropInMethod | None = None, *, floats: Reading = "auto"
) -> np.ndarray: ...
@overload
def gram(
    sys: _Symbolic, type: Literal["c", "o"], method: DropInMethod | None = None, *, floats: Reading = "auto"
) -> Any: ...
