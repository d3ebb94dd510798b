"""Lyapunov, Stein and Sylvester equations, read and checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from control.exception import ControlArgument

from ctrlalg.reading.checks import check_shape, check_square, hermitian
from ctrlalg.reading.matrices import oriented, read_matrix, readings
from ctrlalg.reading.operands import Equation, Operand
from ctrlalg.reading.types import MatrixLike


@dataclass(frozen=True)
class LinearEquation(Equation):
    """One of python-control's six forms, where ' is the conjugate transpose.

    ===========  =========================  ===========================
    given        continuous                 discrete
    ===========  =========================  ===========================
    A, C         A X + X A' + C = 0         A X A' - X + C = 0
    A, C, E      A X E' + E X A' + C = 0    A X A' - E X E' + C = 0
    A, B, C      A X + X B + C = 0          A X B' - X + C = 0
    ===========  =========================  ===========================

    Without B, C is exactly Hermitian and users call it Q. With B, users call B Q.
    `names` has what the user calls A and B where that differs, as for SciPy's functions.
    """

    discrete: bool
    A: Operand
    C: Operand
    B: Operand | None = None
    E: Operand | None = None
    readings: Mapping[str, str] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def operands(self) -> list[Operand]:
        return [M for M in (self.A, self.B, self.C, self.E) if M is not None]


def read_linear(
    discrete: bool,
    A: MatrixLike,
    Q: MatrixLike,
    C: MatrixLike | None = None,
    E: MatrixLike | None = None,
    floats: str = "auto",
) -> LinearEquation:
    """Read the arguments of ``lyap`` or ``dlyap``."""
    if C is not None and E is not None:
        raise ControlArgument(
            "Invalid set of input parameters: give C (Sylvester) or E (generalized), not both"
        )
    A, Q = read_matrix(A, "A", floats), read_matrix(Q, "Q", floats)
    n = check_square(A, "A")
    if C is not None:
        C = oriented(read_matrix(C, "C", floats), n)
        check_shape(C, "C", n, check_square(Q, "Q"))
        return LinearEquation(discrete, A, C, B=Q, readings=readings({"A": A, "Q": Q, "C": C}))
    Q = hermitian(Q, "Q", n)
    if E is not None:
        E = read_matrix(E, "E", floats)
        check_square(E, "E")
        check_shape(E, "E", n, n)
    return LinearEquation(discrete, A, Q, E=E, readings=readings({"A": A, "Q": Q, "E": E}))
