"""The loop that all iterations share: history, stopping, and the reasons for failure."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice, pairwise

import numpy as np
from numpy.linalg import LinAlgError

from ctrlalg.errors import ConvergenceError
from ctrlalg.numerics.approximate.arrays import EPSILON, norm
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.runtime.progress import track

# An iteration that has come this near and then gains nothing for some steps has reached the
# accuracy that its rounding errors allow. The refinement goes on from there.
_NEAR = 1e-8
_IDLE_STEPS = 10
_PATIENCE = 8


@dataclass(frozen=True)
class Stopping:
    """When to stop. That is all a tolerance decides: what is claimed of the result is proved later.

    Attributes
    ----------
    advice : what the user can try after a failure.
    patience : give up when the relative residual has not halved in so many steps.
    """

    tolerance: float | None
    max_steps: int
    advice: str
    patience: int | None = None


@dataclass(frozen=True)
class Run:
    """The iterates and their relative residuals."""

    history: tuple[Array, ...]
    residuals: tuple[float, ...]


def run(iterates: Iterator[Array], residual: Callable[[Array], float], stopping: Stopping) -> Run:
    """Follow `iterates` until they converge, or raise `ConvergenceError`."""
    history: list[Array] = []
    residuals: list[float] = []

    def failure(cause: str, step: int, detail: str) -> ConvergenceError:
        message = f"{cause} at step {step}: {detail}; {stopping.advice}"
        return ConvergenceError(message, step=step, cause=cause, history=history)

    with np.errstate(all="ignore"):
        try:
            for step, X in enumerate(track(islice(iterates, stopping.max_steps + 1), None, "iterating")):
                size = residual(X) if np.isfinite(X).all() else np.nan
                if not np.isfinite(size):
                    raise failure("divergence", step, "the iterates overflow")
                if size and _is_negligible(X, history) and not residual(0 * X):
                    # Beside the size of its terms, a residual does not shrink on the way to zero.
                    X, size = np.zeros_like(X), 0.0
                history.append(np.array(X))
                residuals.append(size)
                if _has_converged(history, residuals, stopping.tolerance):
                    return Run(tuple(history), tuple(residuals))
                if _has_stalled(residuals, stopping.patience):
                    break
        except (LinAlgError, ValueError, OverflowError) as error:  # SciPy's ValueError is an overflow too.
            cause = "breakdown" if isinstance(error, LinAlgError) else "divergence"
            raise failure(cause, len(history), str(error)) from None
    if _is_growing(history, 10):
        raise failure("divergence", len(history) - 1, "the iterates keep growing")
    raise failure("no convergence", len(history) - 1, f"the relative residual is still {residuals[-1]:.1e}")


def run_each(
    attempts: Iterator[Iterator[Array]], residual: Callable[[Array], float], stopping: Stopping
) -> Iterator[Run]:
    """Yield those of several iterations that converge, or raise if none does. A stall ends each."""
    failures, converged = [], False
    for iterates in attempts:
        try:
            yield run(iterates, residual, replace(stopping, patience=_PATIENCE))
            converged = True
        except ConvergenceError as failure:
            failures.append(failure)
    if not converged:
        raise failures[-1]


def _has_converged(history: list[Array], residuals: list[float], tolerance: float | None) -> bool:
    if _is_growing(history, 3) and residuals[-1]:
        return False  # Ever larger matrices can come ever nearer to solving an equation without a solvent.
    if tolerance is not None:
        return residuals[-1] <= tolerance
    if residuals[-1] <= max(len(history[-1]), 4) * EPSILON:
        return True
    if residuals[-1] > _NEAR:
        return False
    return min(residuals[-_IDLE_STEPS:]) >= min(residuals[:-_IDLE_STEPS], default=1)


def _has_stalled(residuals: list[float], patience: int | None) -> bool:
    """Whether the last `patience` steps have failed to halve the residual."""
    if not patience or len(residuals) <= patience:
        return False
    return min(residuals[-patience:]) > min(residuals[:-patience]) / 2


def _is_negligible(X: Array, history: list[Array]) -> bool:
    """Whether X is no larger than the rounding errors of the first iterates."""
    return norm(X) <= EPSILON * max(map(norm, history[:2]), default=0)


def _is_growing(history: list[Array], steps: int) -> bool:
    sizes = [norm(X) for X in history[-steps - 1 :]]
    return len(sizes) > steps and all(after > 1.2 * before for before, after in pairwise(sizes))
