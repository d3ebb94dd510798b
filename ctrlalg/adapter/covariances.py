"""Warn when the noise covariances of a Kalman filter describe no noise."""

import sys
from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dpotrf, dsyev

from ctrlalg.adapter.operand_values import as_array, coarsest_epsilon
from ctrlalg.errors import CovarianceWarning
from ctrlalg.numerics.kernel.extension import LARGEST
from ctrlalg.reading.checks import rounding_allowance
from ctrlalg.reading.operands import Product
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.warn import warn


def check_covariances(equation: RiccatiEquation) -> None:
    """Check the QN, RN and NN of an equation from `read_estimator`. A matrix with parameters passes."""
    assert isinstance(equation.Q, Product)
    _, QN, _ = equation.Q.parts  # G QN G'
    covariances = [QN, equation.R]
    if isinstance(equation.S, Product):
        _, NN = equation.S.parts  # G NN
        covariances.append(NN)
    _check(coarsest_epsilon(covariances), *map(as_array, covariances))


def check_plain_covariances(covariances: Sequence[object]) -> None:
    """Check a QN, an RN and perhaps an NN that the kernel has taken, so real ones of the right shapes."""
    if len(covariances) == 2:
        # The kernel takes microseconds. Cholesky's method settles the usual case in one more.
        QN, RN = covariances
        _, QN_failed = dpotrf(QN)
        _, RN_failed = dpotrf(RN)
        if not (QN_failed or RN_failed):
            return
    arrays = [np.array(M, dtype=float, ndmin=2) for M in covariances]
    _check(sys.float_info.epsilon, *arrays)


def _check(
    epsilon: float, QN: np.ndarray | None, RN: np.ndarray | None, NN: np.ndarray | None = None
) -> None:
    for name, M in (("QN", QN), ("RN", RN)):
        if M is not None and (eigenvalue := _negative_eigenvalue(M, epsilon)):
            _warn(f"{name} has the negative eigenvalue {eigenvalue:.3g}")
            return
    if QN is None or RN is None or NN is None:
        return
    if _negative_eigenvalue(_joint_covariance(QN, RN, NN), epsilon):
        _warn("NN is too large for QN and RN: [[QN, NN], [NN', RN]] has a negative eigenvalue")


def _joint_covariance(QN: np.ndarray, RN: np.ndarray, NN: np.ndarray) -> np.ndarray:
    """Return the covariance of both noises, each in units that make its largest variance 1."""
    process = np.abs(QN).max() or 1.0
    sensor = np.abs(RN).max() or 1.0
    cross = NN / np.sqrt(process) / np.sqrt(sensor)
    return np.block([[QN / process, cross], [cross.conj().T, RN / sensor]])


def _negative_eigenvalue(M: np.ndarray, epsilon: float) -> float | None:
    """Return the least eigenvalue of a Hermitian matrix, if it is more negative than rounding explains."""
    if len(M) <= LARGEST and M.dtype.kind == "f":
        eigenvalues, _, _ = dsyev(M, compute_v=0)  # NumPy's wrapper would take longer than the work.
    else:
        eigenvalues = np.linalg.eigvalsh(M)
    least, greatest = float(eigenvalues[0]), float(eigenvalues[-1])
    if least < -rounding_allowance(epsilon, len(M)) * abs(greatest):
        return least
    return None


def _warn(finding: str) -> None:
    warn(
        CovarianceWarning(
            f"{finding}, so no noise has this covariance. A solution of the Riccati equation is then "
            "no error covariance, and its gain is no Kalman gain"
        )
    )
