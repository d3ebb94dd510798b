"""Load the C extension, if it was built and ``CTRLALG_KERNEL`` does not turn it off, and call it."""

from __future__ import annotations

import os
from types import ModuleType
from typing import NamedTuple

import numpy as np
from scipy.linalg import cython_lapack

from ctrlalg.numerics.kernel.loading import KernelUnavailable, import_kernel

# The flags of solvers/solvers.h.
_SOLUTION, _ROUNDED_GAIN, _POLES = 1, 2, 4
# Every matrix is read in decimal if it looks typed, and else in binary.
AUTO = b"aaaaaa"


def connect_lapack(module: ModuleType) -> None:
    """Hand over SciPy's dgeev, if it takes C ints. Without it the kernel leaves the poles to Python."""
    capsule = getattr(cython_lapack, "__pyx_capi__", {}).get("dgeev")
    if '"void (char *, char *, int *, ' in repr(capsule):
        module.use_dgeev(capsule)


def _load() -> tuple[ModuleType | None, str]:
    setting = os.environ.get("CTRLALG_KERNEL", "").lower()
    if setting in ("off", "0"):
        return None, "turned off by CTRLALG_KERNEL"
    try:
        module = import_kernel()
    except KernelUnavailable as cause:
        return None, str(cause)
    connect_lapack(module)
    return module, f"in use, {module.use_loops(setting)}"


# `status` is what ``ctrlalg --version`` shows.
native, status = _load()
# The most states, inputs or noises; a complex one counts twice. Without wide loops, BLAS wins sooner.
LARGEST = 128 if status.endswith("portable") else 200


class Attempt(NamedTuple):
    """What the kernel proved, with None for the rest, and why it declined that.

    Attributes
    ----------
    gain_stabilizes : whether the rounded K is proved to stabilize. False decides nothing.
    """

    X: np.ndarray | None
    K: np.ndarray | None = None
    poles: np.ndarray | None = None
    gain_stabilizes: bool = False
    reason: str | None = None

    def outputs(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """X, the poles and K, if nothing about them is left to prove."""
        X, K, poles, gain_stabilizes, _ = self
        if X is None or K is None or poles is None or not gain_stabilizes:
            return None
        return X, poles, K


_ABSENT = Attempt(None, reason="the kernel is not in use")
_TOO_LARGE = Attempt(None, reason="the equation is too large")


def attempt_linear(
    discrete: bool, A: np.ndarray, G: np.ndarray | None, Q: np.ndarray | None, readings: bytes = AUTO
) -> Attempt:
    """Try ``A X + X A' + G Q G' = 0`` or ``A X A' - X + G Q G' = 0``.

    A missing G or Q is the identity. The arrays are two-dimensional, and `readings` is as in _native.pyi.
    They are all real or all complex.
    """
    if native is None:
        return _ABSENT
    if len(A) > LARGEST:
        return _TOO_LARGE
    X = np.empty((len(A), len(A)), A.dtype)
    proved, reason = native.linear(discrete, readings, A, G, Q, X)
    return Attempt(X) if proved else Attempt(None, reason=reason)


def attempt_sylvester(
    discrete: bool, A: np.ndarray, B: np.ndarray | None, C: np.ndarray, readings: bytes = AUTO
) -> Attempt:
    """Try ``A X + X B' + C = 0`` or ``A X B' - X + C = 0``, for any C. A missing B is A.

    The arrays are all real or all complex, and ``'`` is the conjugate transpose.
    """
    if native is None:
        return _ABSENT
    if max(C.shape) > LARGEST:
        return _TOO_LARGE
    X = np.empty(C.shape, A.dtype)
    proved, reason = native.sylvester_equation(discrete, readings, A, B, C, X)
    return Attempt(X) if proved else Attempt(None, reason=reason)


def attempt_gramian(
    discrete: bool, A: np.ndarray, B: np.ndarray, readings: bytes = AUTO, *, factor: bool = False
) -> Attempt:
    """Try the controllability Gramian, or its Cholesky factor. An X also proves A stable."""
    if native is None:
        return _ABSENT
    if len(A) > LARGEST:
        return _TOO_LARGE
    W = np.empty((len(A), len(A)))
    proved, reason = (native.gramian_factor if factor else native.gramian)(discrete, readings, A, B, W)
    return Attempt(W) if proved else Attempt(None, reason=reason)


def attempt_h2_norm(
    discrete: bool, A: np.ndarray, B: np.ndarray, C: np.ndarray, D: np.ndarray, readings: bytes = AUTO
) -> float | None:
    """The double nearest to the H2 norm of a system that is proved stable, or None."""
    if native is None:
        return None
    norm = np.empty(1)
    proved, _ = native.h2_norm(discrete, readings, A, B, C, D, norm)
    return norm.item() if proved else None


def attempt_riccati(
    discrete: bool,
    A: np.ndarray,
    B: np.ndarray,
    G: np.ndarray | None,
    Q: np.ndarray | None,
    R: np.ndarray,
    S: np.ndarray | None,
    readings: bytes = AUTO,
    *,
    with_poles: bool = True,
) -> Attempt:
    """Try ``care`` or ``dare`` with the weights G Q G', R and G S, for the stabilizing solution."""
    if native is None:
        return _ABSENT
    states, inputs = B.shape
    if states > LARGEST or inputs > LARGEST:
        return _TOO_LARGE
    X, K = np.empty((states, states)), np.empty((inputs, states))
    poles = np.empty(states, complex) if with_poles else None
    proved, reason = native.riccati(discrete, readings, A, B, G, Q, R, S, X, K, poles)
    if not proved & _SOLUTION:
        return Attempt(None, reason=reason)
    return Attempt(X, K, poles if proved & _POLES else None, bool(proved & _ROUNDED_GAIN), reason)
