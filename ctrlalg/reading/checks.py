"""Checks on arguments that have been read, in python-control's wording where it has one."""

from collections.abc import Collection

import numpy as np
from control.exception import ControlArgument, ControlDimension

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.comparisons import comparing_values
from ctrlalg.reading.operands import Floats, HermitianPart, Operand
from ctrlalg.runtime.limits import EXACT_ORDER, SYMBOLIC_ORDER
from ctrlalg.runtime.precision import precision

# A float matrix is "symmetric up to rounding" within this many epsilons per row of its largest
# entry. That admits a few chained products. It decides only which input is accepted: the equation
# that is then solved has (Q + Q')/2, exactly.
_ROUNDING_ALLOWANCE = 64


def check_square(M: Operand, name: str) -> int:
    """Return the order of a square matrix."""
    if M.shape[0] != M.shape[1]:
        raise ControlDimension(f"{name} must be a square matrix, but has shape {M.shape}")
    return M.shape[0]


def check_shape(M: Operand, name: str, rows: int, columns: int) -> None:
    if M.shape != (rows, columns):
        raise ControlDimension(
            f"Incompatible dimensions of {name} matrix; expected ({rows}, {columns}) but found {M.shape}"
        )


def check_method(method: object, known: Collection[str]) -> None:
    if not (isinstance(method, str) and method in known):
        raise ControlArgument(f"Unknown method {method}; choose one of {', '.join(map(repr, known))}")


def check_exact_size(*operands: Operand | None) -> None:
    """Refuse data that are too large for exact arithmetic, before their exact form is built."""
    given = [M for M in operands if M is not None]
    limit = SYMBOLIC_ORDER if any(M.is_symbolic for M in given) else EXACT_ORDER
    limit.check(max(size for M in given for size in M.shape))


def hermitian(M: Operand, name: str, n: int) -> Operand:
    """An n by n matrix that is exactly Hermitian: `M`, or (M + M')/2 if floats were rounded."""
    check_square(M, name)
    allowance = rounding_allowance(M.epsilon, M.shape[0])
    if isinstance(M, Floats):
        exact = np.array_equal(M.array, M.array.conj().T)
        fault = None if exact else _float_fault(M.array, allowance)
    else:
        exact = isinstance(M, HermitianPart) or M.exact == M.exact.H
        with comparing_values(M.is_symbolic):  # An identity may make two entries equal.
            fault = None if exact else _exact_fault(M.exact, allowance)
    if fault is not None:
        raise _not_symmetric(M, name, *fault)
    check_shape(M, name, n, n)
    return M if exact else HermitianPart(M)


def rounding_allowance(epsilon: float, order: int) -> float:
    """The error in a matrix of floats that passes as rounding, relative to the size of the matrix."""
    if epsilon >= 1e-4:  # In half precision the usual allowance would admit anything.
        return 4 * epsilon
    return _ROUNDING_ALLOWANCE * epsilon * min(order, 64)


def _not_symmetric(M: Operand, name: str, i: int, j: int) -> ControlArgument:
    wanted, mirror = "a symmetric matrix", f"{name}[{j}, {i}]"
    if M.is_complex:
        wanted += " (Hermitian, as it is complex)"
        mirror = f"the conjugate of {mirror}"
    return ControlArgument(
        f"{name} must be {wanted}, but {name}[{i}, {j}] is not {mirror}; "
        f"pass ({name} + {name}')/2 if that is what you mean"
    )


def _float_fault(array: np.ndarray, allowance: float) -> tuple[int, int] | None:
    """The entry that differs most from its mirror image, if that is by more than the allowance."""
    largest = max(np.abs(array.real).max(), np.abs(array.imag).max())
    if array.dtype.kind == "c":
        scaled = array.real / largest + 1j * (array.imag / largest)
    else:
        scaled = array / largest
    gaps = np.abs(scaled - scaled.conj().T)
    return divmod(int(gaps.argmax()), len(array)) if gaps.max() > allowance else None


def _exact_fault(M: Matrix, allowance: float) -> tuple[int, int] | None:
    """The first entry that differs from its mirror image by more than the allowance."""
    difference = M - M.H
    if allowance and M.field.is_numeric:
        with precision(128):
            bound = max(z.abs_upper() for z in M.balls(128).entries()) * allowance
            faults = [bool(z.abs_lower() > bound) for z in difference.balls(128).entries()]
    else:
        faults = list(map(bool, difference.entries()))
    return divmod(faults.index(True), M.shape[0]) if any(faults) else None
