"""The loops of the certificate format, from their matrices. Each is broken at the plant's input."""

from __future__ import annotations

from collections.abc import Mapping

from control.exception import ControlArgument

from ctrlalg.algebra.matrices import Matrix, unify

LOOP_KINDS = ("lqr", "lqg", "loop", "feedback")


def open_loop(kind: str, matrices: Mapping[str, Matrix]) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """A, B, C and D of the controller times the plant, with the plant's states first."""
    M = dict(zip(matrices, unify(*matrices.values())))
    field, inputs = M["A"].field, M["B"].shape[1]
    if kind == "loop":
        return M["A"], M["B"], M["C"], M["D"]
    if kind == "lqr":
        return M["A"], M["B"], M["K"], Matrix.zeros(field, inputs, inputs)
    if kind == "lqg":
        D = Matrix.zeros(field, M["C"].shape[0], inputs)
        M |= {"D": D, "Ac": M["A"] - M["B"] @ M["K"] - M["L"] @ M["C"], "Bc": M["L"], "Cc": M["K"], "Dc": D.T}
    zero = Matrix.zeros(field, M["A"].shape[0], M["Ac"].shape[0])
    A = Matrix.block([[M["A"], zero], [M["Bc"] @ M["C"], M["Ac"]]])
    B = Matrix.block([[M["B"]], [M["Bc"] @ M["D"]]])
    return A, B, Matrix.block([[M["Dc"] @ M["C"], M["Cc"]]]), M["Dc"] @ M["D"]


def closed_loop_matrix(kind: str, matrices: Mapping[str, Matrix]) -> Matrix:
    """The state matrix of the loop that ``u = -y`` closes."""
    A, B, C, D = open_loop(kind, matrices)
    if D.is_zero:
        return A - B @ C
    if not D.shifted(1).det():
        raise ControlArgument("the feedback loop is ill-posed: I + Dc D is singular")
    return A - B @ D.shifted(1).solve(C)
