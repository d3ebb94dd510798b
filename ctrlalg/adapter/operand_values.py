"""Approximate values of an equation's matrices. They steer warnings and precision, and prove nothing."""

import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress

import numpy as np

from ctrlalg.algebra.numbers.floors import lowered_floors
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.errors import DoubleRangeError
from ctrlalg.reading.operands import Compound, Equation, Floats, HermitianPart, Operand


def as_array(M: Operand) -> np.ndarray | None:
    """Return the matrix in float64 or complex128, or None if it has parameters or overflows."""
    if isinstance(M, Floats):
        return M.array
    if isinstance(M, HermitianPart):
        given = as_array(M.parts[0])
        return None if given is None else given / 2 + given.conj().T / 2
    if not M.is_symbolic:
        with suppress(DoubleRangeError):
            return ExactValue(M.exact).rounded()
    return None


def _given_matrices(M: Operand) -> Iterator[Operand]:
    """Yield the user's matrices that `M` is formed from."""
    if isinstance(M, Compound):
        for part in M.parts:
            yield from _given_matrices(part)
    else:
        yield M


def coarsest_epsilon(operands: Iterable[Operand]) -> float:
    """Return the machine epsilon of the narrowest floats in these matrices; at least that of float64."""
    epsilons = [given.epsilon for M in operands for given in _given_matrices(M)]
    return max(sys.float_info.epsilon, *epsilons)


def keeping_small_parts(equation: Equation) -> AbstractContextManager[None]:
    """Return a context in which rounding keeps the tiny real or imaginary parts of a complex solution.

    Rounding sets to zero what lies far below its neighbours. But differentiation by a complex step
    adds 1e-100j to the data, and reads the derivative from an imaginary part of that size. So for complex
    data, the floors of rounding sink by the ratio of the largest number in the data to the smallest.
    """
    if not equation.is_complex:
        return nullcontext()
    smallest = largest = 1.0  # Most forms of equation hold an identity matrix too.
    for operand in equation.operands:
        for array in map(as_array, _given_matrices(operand)):
            if array is not None:
                sizes = np.abs([array.real, array.imag])
                smallest = sizes.min(initial=smallest, where=sizes > 0)
                largest = sizes.max(initial=largest)
    return lowered_floors(math.frexp(largest)[1] - math.frexp(smallest)[1])
