"""The Riccati equations of control and estimation, read and checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ctrlalg.reading.checks import check_shape, check_square, hermitian
from ctrlalg.reading.matrices import oriented, read_matrix, readings
from ctrlalg.reading.operands import Equation, Floats, Operand, Product
from ctrlalg.reading.types import MatrixLike


@dataclass(frozen=True)
class RiccatiEquation(Equation):
    """python-control's ``care`` or ``dare``, where ' is the conjugate transpose.

    continuous: A'XE + E'XA - (E'XB + S) K + Q = 0,  with K = R^-1 (B'XE + S')
    discrete:   A'XA - E'XE - (A'XB + S) K + Q = 0,  with K = (R + B'XB)^-1 (B'XA + S')

    Q and R are exactly Hermitian. S = None is zero and E = None the identity.

    Attributes
    ----------
    estimator : the equation is the dual one of ``lqe``: the user gave A' and C = B', and messages
        speak of observability and noise.
    states : the labels of the states, if the user gave a system.
    names : what the user calls a matrix, where that differs, such as ``{"S": "N"}``.
    """

    discrete: bool
    A: Operand
    B: Operand
    Q: Operand
    R: Operand
    S: Operand | None = None
    E: Operand | None = None
    stabilizing: bool = True
    estimator: bool = False
    states: tuple[str, ...] | None = None
    names: Mapping[str, str] = field(default_factory=dict)
    readings: Mapping[str, str] = field(default_factory=dict)

    def name(self, letter: str) -> str:
        return self.names.get(letter, letter)

    @property
    def operands(self) -> list[Operand]:
        return [M for M in (self.A, self.B, self.Q, self.R, self.S, self.E) if M is not None]


def read_riccati(
    discrete: bool,
    A: MatrixLike,
    B: MatrixLike,
    Q: MatrixLike,
    R: MatrixLike | None = None,
    S: MatrixLike | None = None,
    E: MatrixLike | None = None,
    *,
    stabilizing: bool = True,
    floats: str = "auto",
    states: tuple[str, ...] | None = None,
    names: Mapping[str, str] | None = None,
) -> RiccatiEquation:
    """Read the arguments of ``care`` or ``dare``."""
    name = {letter: letter for letter in "ABQRSE"} | dict(names or {})
    A = read_matrix(A, name["A"], floats)
    B = read_matrix(B, name["B"], floats)
    Q = read_matrix(Q, name["Q"], floats)
    R = None if R is None else read_matrix(R, name["R"], floats)
    S = None if S is None else read_matrix(S, name["S"], floats)
    E = None if E is None else read_matrix(E, name["E"], floats)
    n = check_square(A, name["A"])
    B = oriented(B, n)
    m = B.shape[1]
    check_shape(B, name["B"], n, m)
    Q = hermitian(Q, name["Q"], n)
    R = Floats.identity(m) if R is None else hermitian(R, name["R"], m)
    if E is not None:
        check_square(E, name["E"])
        check_shape(E, name["E"], n, n)
    if S is not None:
        S = oriented(S, n, m)
        check_shape(S, name["S"], n, m)
    read = readings({name[letter]: M for letter, M in zip("ABQRSE", (A, B, Q, R, S, E))})
    return RiccatiEquation(
        discrete, A, B, Q, R, S, E, stabilizing=bool(stabilizing), states=states, names=name, readings=read
    )


def read_estimator(
    discrete: bool,
    A: MatrixLike,
    G: MatrixLike,
    C: MatrixLike,
    QN: MatrixLike,
    RN: MatrixLike,
    NN: MatrixLike | None = None,
    *,
    floats: str = "auto",
    states: tuple[str, ...] | None = None,
) -> RiccatiEquation:
    """Read the arguments of ``lqe`` or ``dlqe`` as the dual equation, whose gain is L'."""
    A = read_matrix(A, "A", floats)
    G = read_matrix(G, "G", floats)
    C = read_matrix(C, "C", floats)
    QN = read_matrix(QN, "QN", floats)
    RN = read_matrix(RN, "RN", floats)
    n = check_square(A, "A")
    G, C = oriented(G, n), oriented(C, columns=n)
    noises, outputs = G.shape[1], C.shape[0]
    check_shape(G, "G", n, noises)
    check_shape(C, "C", outputs, n)
    check_shape(QN, "QN", noises, noises)
    QN, RN = hermitian(QN, "QN", noises), hermitian(RN, "RN", outputs)
    if NN is not None:
        NN = oriented(read_matrix(NN, "NN", floats), noises, outputs)
        check_shape(NN, "NN", noises, outputs)
    return RiccatiEquation(
        discrete,
        A.H,
        C.H,
        Product(G, QN, G.H),
        RN,
        None if NN is None else Product(G, NN),
        estimator=True,
        states=states,
        names={"B": "C", "Q": "QN", "R": "RN", "S": "NN"},
        readings=readings({"A": A, "G": G, "C": C, "QN": QN, "RN": RN, "NN": NN}),
    )


def read_nonsymmetric_riccati(
    E: MatrixLike, D: MatrixLike, F: MatrixLike, G: MatrixLike, floats: str
) -> dict[str, Operand]:
    """Read the matrices of ``X E X + D X + X F + G = 0``, by name and in that order."""
    read = {name: read_matrix(M, name, floats) for name, M in zip("EDFG", (E, D, F, G))}
    rows = check_square(read["D"], "D")
    columns = check_square(read["F"], "F")
    read["E"] = oriented(read["E"], columns, rows)
    read["G"] = oriented(read["G"], rows, columns)
    check_shape(read["E"], "E", columns, rows)
    check_shape(read["G"], "G", rows, columns)
    return read
