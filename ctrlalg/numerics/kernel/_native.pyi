"""Each solver fills in its last arrays, for the `Problem` of solvers/solvers.h.

`readings` has the first letter of "auto", "decimal" or "binary" for each input. The result is the flags of
what is proved, and the reason if the solver declined the rest. The first two also take arrays that are
all complex.
"""

from numpy import ndarray

_Outcome = tuple[int, str | None]

source_digest: str  # Empty if the library was compiled by hand.

def linear(
    discrete: bool, readings: bytes, A: ndarray, G: ndarray | None, Q: ndarray | None, X: ndarray, /
) -> _Outcome: ...
def sylvester_equation(
    discrete: bool, readings: bytes, A: ndarray, B: ndarray | None, Q: ndarray, X: ndarray, /
) -> _Outcome: ...
def gramian(discrete: bool, readings: bytes, A: ndarray, B: ndarray, W: ndarray, /) -> _Outcome: ...
def gramian_factor(discrete: bool, readings: bytes, A: ndarray, B: ndarray, R: ndarray, /) -> _Outcome: ...
def h2_norm(
    discrete: bool, readings: bytes, A: ndarray, B: ndarray, C: ndarray, D: ndarray, norm: ndarray, /
) -> _Outcome: ...
def riccati(
    discrete: bool,
    readings: bytes,
    A: ndarray,
    B: ndarray,
    G: ndarray | None,
    Q: ndarray | None,
    R: ndarray,
    S: ndarray | None,
    X: ndarray,
    K: ndarray,
    poles: ndarray | None,
    /,
) -> _Outcome: ...
def split(total: ndarray, carry: ndarray, /) -> bool:
    """This and the next three serve loops.py, and return whether they took the arrays."""

def split_sum(x: ndarray, y: ndarray, factor: ndarray, digit: ndarray, carry: ndarray, /) -> bool: ...
def sparse_product(left: ndarray, right: ndarray, result: ndarray, /) -> bool: ...
def sylvester(T: ndarray, S: ndarray, C: ndarray, /) -> bool: ...
def use_dgeev(capsule: object, /) -> None:
    """Take LAPACK's routine from a capsule of ``scipy.linalg.cython_lapack``."""

def use_loops(name: str, /) -> str:
    """Choose that instruction set if the processor has it, and else its widest. Return the choice."""
