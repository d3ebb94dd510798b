"""The Riccati equations of control and estimation, read and checked."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ctrlalg.reading.checks import check_shape, check_square, hermitian
from ctrlalg.reading.matrices import read_matrix, readings
from ctrlalg.reading.operands import Equation, Floats, Operand, Product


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
    A: Any,
    B: Any,
    Q: Any,
    R: Any = None,
    S: Any = None,
    E: Any = None,
    *,
    stabilizing: bool = True,
    floats: str = "auto",
    states: tuple[str, ...] | None = None,
    names: Mapping[str, str] | None = None,
) -> RiccatiEquation:
    """Read the arguments of ``care`` or ``dare``."""
    name = {letter: letter for letter in "ABQRSE"} | dict(names or {})
    A, B, Q = (read_matrix(M, name[letter], floats) for letter, M in zip("ABQ", (A, B, Q)))
    R, S, E = (
        None if M is None else read_matrix(M, name[letter], floats) for letter, M in zip("RSE", (R, S, E))
    )
    n, m = check_square(A, name["A"]), B.shape[1]
    check_shape(B, name["B"], n, m)
    Q = hermitian(Q, name["Q"], n)
    R = Floats.identity(m) if R is None else hermitian(R, name["R"], m)
    if E is not None:
        check_square(E, name["E"])
        check_shape(E, name["E"], n, n)
    if S is not None:
        check_shape(S, name["S"], n, m)
    read = readings({name[letter]: M for letter, M in zip("ABQRSE", (A, B, Q, R, S, E))})
    return RiccatiEquation(discrete, A, B, Q, R, S, E, bool(stabilizing), False, states, name, read)


def read_estimator(
    discrete: bool,
    A: Any,
    G: Any,
    C: Any,
    QN: Any,
    RN: Any,
    NN: Any = None,
    *,
    floats: str = "auto",
    states: tuple[str, ...] | None = None,
) -> RiccatiEquation:
    """Read the arguments of ``lqe`` or ``dlqe`` as the dual equation, whose gain is L'."""
    A, G, C, QN, RN = (
        read_matrix(M, name, floats) for name, M in zip(("A", "G", "C", "QN", "RN"), (A, G, C, QN, RN))
    )
    n, noises, outputs = check_square(A, "A"), G.shape[1], C.shape[0]
    check_shape(G, "G", n, noises)
    check_shape(C, "C", outputs, n)
    check_shape(QN, "QN", noises, noises)
    QN, RN = hermitian(QN, "QN", noises), hermitian(RN, "RN", outputs)
    if NN is not None:
        NN = read_matrix(NN, "NN", floats)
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
