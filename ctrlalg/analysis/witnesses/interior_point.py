"""A small interior-point method, to guess the P that survives the largest perturbations."""

from __future__ import annotations

import numpy as np
import scipy.linalg

_STEPS = 60


def hermitian_basis(n: int, real: bool) -> np.ndarray:
    """A basis of the symmetric or Hermitian matrices, orthonormal in the real trace product."""
    units = np.eye(n * n).reshape(n, n, n, n)
    basis = [units[i, j] + units[j, i] for i in range(n) for j in range(i + 1)]
    if not real:
        basis += [1j * (units[i, j] - units[j, i]) for i in range(n) for j in range(i)]
    return np.array([M / np.linalg.norm(M) for M in basis])


@np.errstate(all="ignore")
def maximize_last(constant: np.ndarray, terms: np.ndarray, x: np.ndarray) -> np.ndarray:
    """From a feasible x, raise x[-1] > 0 while ``constant + sum of x[k] terms[k]`` stays positive definite.

    Newton's method maximizes ``weight log x[-1] + log det``. At that maximum x[-1] is within the factor
    ``weight / (weight + order)`` of the best possible.
    """
    order = len(constant)
    last = np.eye(len(x))[-1]
    for weight in (1.0, order, 8.0 * order):
        for _ in range(_STEPS):
            try:
                W = np.linalg.inv(np.linalg.cholesky(constant + np.tensordot(x, terms, 1)))
                scaled = W @ terms @ W.conj().T
                flat = scaled.reshape(len(x), -1)
                gradient = np.trace(scaled, axis1=1, axis2=2).real + last * weight / x[-1]
                hessian = (flat.conj() @ flat.T).real + np.diag(last) * weight / x[-1] ** 2
                step = scipy.linalg.cho_solve(scipy.linalg.cho_factor(hessian), gradient)
                # Along the step, the objective is a weighted sum of log(1 + length * slope).
                slopes = np.append(np.linalg.eigvalsh(np.tensordot(step, scaled, 1)), step[-1] / x[-1])
            except (np.linalg.LinAlgError, ValueError):
                return x
            if not gradient @ step > 0.05:
                break
            lengths = np.geomspace(0.01, 100, 41)
            lengths = lengths[lengths * slopes.min() > -0.9]
            if not len(lengths):
                return x
            values = np.log1p(np.outer(lengths, slopes)) @ np.append(np.ones(order), weight)
            x = x + lengths[values.argmax()] * step
    return x
