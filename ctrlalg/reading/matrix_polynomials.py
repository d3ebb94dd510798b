"""The coefficients [A0, ..., Am] of a matrix polynomial, and the side on which X stands."""

from collections.abc import Collection, Mapping, Set

from control.exception import ControlArgument

from ctrlalg.reading.checks import check_shape
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Operand
from ctrlalg.runtime.limits import DEGREE


def check_side(side: object) -> None:
    if not (isinstance(side, str) and side in ("right", "left")):
        raise ControlArgument(f"side must be 'right' or 'left', not {side!r}")


def read_matrix_coefficients(coefficients: Collection[object], floats: str) -> dict[str, Operand]:
    """Read matrices of one shape, and name them "A0" to "Am". The caller says how many it needs."""
    DEGREE.check(_count(coefficients) - 1, "coefficients")
    operands = {f"A{k}": read_matrix(M, f"A{k}", floats) for k, M in enumerate(coefficients)}
    for name, M in operands.items():
        check_shape(M, name, *operands["A0"].shape)
    return operands


def _count(coefficients: Collection[object]) -> int:
    problem = "coefficients must be a list of matrices [A0, ..., Am], highest power first"
    # These have a length too. But a set has no order, and a pandas frame yields its column labels.
    if isinstance(coefficients, str | bytes | Mapping | Set) or hasattr(coefficients, "columns"):
        raise ControlArgument(problem)
    try:
        return len(coefficients)
    except TypeError:
        raise ControlArgument(problem) from None
