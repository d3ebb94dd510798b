"""The types of the arguments of `certify`. Feedback and delay may differ from point to point."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ctrlalg.analysis.regions.region import Region
from ctrlalg.reading.types import (
    MatrixLike,
    ScalarLike,
    SystemLike,
)

RegionsLike: TypeAlias = Region | str | Sequence[Region | str] | None
RoundingLike: TypeAlias = str | int | np.integer | type[np.floating] | np.dtype | None
Gains: TypeAlias = MatrixLike | Mapping[Any, MatrixLike] | Sequence[MatrixLike] | None
Controllers: TypeAlias = SystemLike | Mapping[Any, SystemLike] | Sequence[SystemLike] | None
Delays: TypeAlias = ScalarLike | Mapping[Any, ScalarLike] | Sequence[ScalarLike] | np.ndarray | None
