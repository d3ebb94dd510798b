import numpy as np

def solve(
    discrete: bool,
    readings: bytes,
    A: np.ndarray,
    B: np.ndarray | None,
    G: np.ndarray | None,
    Q: np.ndarray | None,
    R: np.ndarray | None,
    S: np.ndarray | None,
    X: np.ndarray,
    K: np.ndarray | None,
    poles: np.ndarray | None,
    /,
) -> tuple[int, str | None]:
    """Fill in X, K and the poles of the `Problem` of solvers/solvers.h.

    `readings` has the first letter of "auto", "decimal" or "binary" for each of A to S. Return the flags
    of what is proved, and the reason if it declined the rest.
    """

def use_dgeev(capsule: object, /) -> None:
    """Take LAPACK's routine from a capsule of ``scipy.linalg.cython_lapack``."""

def use_loops(name: str, /) -> str:
    """Choose that instruction set if the processor has it, and else its widest. Return the choice."""
