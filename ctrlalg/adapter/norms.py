"""Drop-in ``norm``, ``linfnorm`` and ``hsvd``."""

from __future__ import annotations

import math
import numbers
from typing import Literal

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.adapter.python_control import ORIGINALS, is_theirs
from ctrlalg.adapter.shortcuts import h2_shortcut, kernel_readings
from ctrlalg.algebra.numbers.balls import double_above
from ctrlalg.reading.types import DropInMethod, LinearSystem, Reading, SignalSystem
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.libraries import read_state_space
from ctrlalg.systems.realization import Realization

# The analysis is imported where it is used, so that registering stays quick.


def norm(
    system: LinearSystem | SignalSystem,
    p: Literal[2, "inf"] = 2,
    tol: float = 1e-6,
    print_warning: bool = True,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> float:
    """Compute the H2 norm or the peak gain of a system, as ``control.norm`` does.

    With W the controllability Gramian, and G the frequency response::

        p = 2       sqrt(trace(C W C' + D D'))
        p = "inf"   the peak, over all frequencies, of the largest singular value of G

    Parameters
    ----------
    system : StateSpace or TransferFunction
        The system, of python-control or ``scipy.signal``. A transfer function is read as it is written,
        and only factors that are exactly common cancel.
    p : {2, "inf"}, optional
        Which norm. The peak gain is the H-infinity norm of a stable system, and the L-infinity norm of an
        unstable one.
    tol : float, optional
        The relative tolerance of the peak gain. Less than 2^-50 counts as that.
    print_warning : bool, optional
        Whether to say why a norm is infinite.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        All of ctrlalg's methods give the same result. The last two select ``control.norm``, which proves
        nothing.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    float
        The correctly rounded H2 norm, or a proved upper bound of the peak gain within `tol`. Either is
        infinite if a pole lies exactly on the stability boundary. The H2 norm is also infinite for an
        unstable system, and for a direct feedthrough in continuous time.

    Raises
    ------
    ControlArgument
        For another `p`, a negative `tol`, or a system with complex entries or parameters.
    LimitExceededError
        If the proof needs more than float64, and the system is too large for that. See `limits`.

    See Also
    --------
    linfnorm : The peak gain with its frequency.
    norm_certificate : A bound of the peak gain that can be checked without ctrlalg.

    Examples
    --------
    >>> import control, numpy as np, ctrlalg as ca
    >>> A = np.array([[-1.0, 1.0], [0.0, -1.0]])
    >>> G = control.ss(A, [[0], [1]], [[1, 0]], 0)
    >>> float(ca.norm(G)), float(ca.norm(G, "inf"))
    (0.5, 1.0)
    """
    if is_theirs(method, floats):
        return ORIGINALS["system_norm"](system, p, tol, print_warning, method)
    if p == 2:
        from_kernel = h2_shortcut(kernel_readings(method, floats), system)
        if from_kernel is not None:
            return _in_host_type(from_kernel)
    realization = read_state_space(system, floats, cancel=True)
    if p == 2:
        value, reason = _h2_norm(realization)
    elif p in ("inf", math.inf):
        value, reason = _peak_gain(realization, tol)
    else:
        raise ControlArgument(f"Norm computation for p={p} currently not supported.")
    if reason and print_warning:
        warn(UserWarning(reason))
    return value


def _h2_norm(system: Realization) -> tuple[float, str | None]:
    """Return the norm, and python-control's words for why it is infinite."""
    from ctrlalg.analysis.frequency.h2 import h2_norm
    from ctrlalg.analysis.frequency.poles import NotStable

    try:
        value = h2_norm(system)
    except NotStable as finding:
        if finding.counts.on_boundary:
            return math.inf, _on_boundary(system)
        return math.inf, "System is unstable!"
    if value == math.inf:
        return value, "System has a direct feedthrough term!"
    return _in_host_type(value), None


def _in_host_type(h2_norm: float) -> float:
    """Return the type that python-control does: a float if it has Slycot, and otherwise a NumPy scalar."""
    return h2_norm if control.slycot_check() else np.float64(h2_norm)


def _peak_gain(system: Realization, tol: float) -> tuple[float, str | None]:
    """Return an upper bound of the peak gain, and python-control's words for why it is infinite."""
    from ctrlalg.analysis.frequency.peak_gain import peak_gain

    peak = peak_gain(system, _read_tolerance(tol))
    if peak is None:
        return math.inf, _on_boundary(system)
    return np.float64(double_above(peak.upper)), None


def near_boundary(discrete: bool) -> str:
    """Return the first words of python-control's warning, by which scripts filter it."""
    return f"Poles close to, or on, the {'complex unit circle' if discrete else 'imaginary axis'}."


def _on_boundary(system: Realization) -> str:
    return f"{near_boundary(system.discrete)} At least one is exactly on it, so the norm is infinite."


def _read_tolerance(tol: object) -> float:
    if not isinstance(tol, numbers.Real) or not float(tol) >= 0:
        raise ControlArgument(f"tol must be a number that is not negative, not {tol!r}")
    return float(tol)


def linfnorm(
    sys: LinearSystem | SignalSystem,
    tol: float = 1e-10,
    method: DropInMethod | None = None,
    *,
    floats: Reading = "auto",
) -> tuple[float, float]:
    """Compute the peak gain of a system and its frequency, as ``control.linfnorm`` does.

    The system need not be stable. With G the frequency response::

        gpeak = the peak, over all frequencies, of the largest singular value of G

    Parameters
    ----------
    sys : StateSpace or TransferFunction
        The system, of python-control or ``scipy.signal``. A transfer function is read as it is written,
        and only factors that are exactly common cancel.
    tol : float, optional
        The relative tolerance of the peak gain. Less than 2^-50 counts as that.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        All of ctrlalg's methods give the same result. The last two select ``control.linfnorm``, which proves
        nothing and needs Slycot.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    gpeak : float
        A proved upper bound of the peak gain, within `tol`. It is infinite if a pole lies exactly on the
        stability boundary.
    fpeak : float
        The rounded frequency, in radians per unit of time, at which the gain is proved to be within `tol`
        of that. It may be infinite. If `gpeak` is, it is the lowest frequency of a pole on the boundary.

    Raises
    ------
    ControlArgument
        For a negative `tol`, or a system with complex entries or parameters.
    LimitExceededError
        If the proof needs more than float64, and the system is too large for that. See `limits`.

    See Also
    --------
    norm : The peak gain alone, or the H2 norm.

    Examples
    --------
    >>> import control, numpy as np, ctrlalg as ca
    >>> A = np.array([[0.0, 1.0], [-4.0, -0.5]])
    >>> gain, frequency = ca.linfnorm(control.ss(A, [[0], [1]], [[0, 1]], 0))
    >>> print(f"{gain:.6f} at {frequency:.4f}")
    2.000000 at 2.0000
    """
    from ctrlalg.analysis.frequency.peak_gain import peak_gain
    from ctrlalg.analysis.frequency.poles import marginal_frequency

    if is_theirs(method, floats):
        return ORIGINALS["linfnorm"](sys, tol)
    system = read_state_space(sys, floats, cancel=True)
    peak = peak_gain(system, _read_tolerance(tol))
    if peak is None:
        return np.float64(math.inf), np.float64(marginal_frequency(system))
    return np.float64(double_above(peak.upper)), np.float64(peak.frequency)


def hsvd(
    sys: LinearSystem | SignalSystem, method: DropInMethod | None = None, *, floats: Reading = "auto"
) -> np.ndarray:
    """Compute the Hankel singular values of a stable system, as ``control.hsvd`` does.

    The system may be in discrete time too. With Wc and Wo its two Gramians::

        values = sqrt(eigenvalues of Wc Wo)

    Parameters
    ----------
    sys : StateSpace or TransferFunction
        The system, of python-control or ``scipy.signal``. A transfer function is read as it is written,
        and only factors that are exactly common cancel.
    method : {None, "certified", "exact", "elimination", "slycot", "scipy"}, optional
        All of ctrlalg's methods give the same result. The last two select ``control.hsvd``, which proves
        nothing and needs Slycot.
    floats : {"auto", "decimal", "binary"}, optional
        Whether a float such as 0.1 stands for 1/10 or for its binary value. "auto" reads a matrix as
        decimals if all its entries look typed.

    Returns
    -------
    ndarray
        One real value for each state, from the largest down. Each is proved to one unit in its last
        place. A value below 2^-80 (8e-25) times the largest is 0.

    Raises
    ------
    ValueError
        If the system is proved not to be stable.
    LimitExceededError
        If the system has more states than the limit ``hankel_order``. See `limits`.

    Warns
    -----
    HankelFloorWarning
        Above 400 states (the limit ``multiprecision_order``), where the values below 2^-32 (2e-10) times
        the largest are 0.

    See Also
    --------
    gram : The Gramians and their factors.

    Examples
    --------
    No input reaches the second state:

    >>> import control, numpy as np, ctrlalg as ca
    >>> A = np.array([[-2.0, 0.0], [0.0, -3.0]])
    >>> ca.hsvd(control.ss(A, [[1], [0]], [[1, 1]], 0))
    array([0.25, 0.  ])
    """
    from ctrlalg.analysis.frequency.hankel import hankel_values
    from ctrlalg.analysis.frequency.poles import NotStable
    from ctrlalg.analysis.poles.location import counts_text

    if is_theirs(method, floats):
        return ORIGINALS["hankel_singular_values"](sys)
    try:
        return hankel_values(read_state_space(sys, floats, cancel=True))
    except NotStable as finding:
        raise ValueError(
            f"Oops, the system is unstable! Its poles: {counts_text(finding.counts)}; "
            "ctrlalg.stability(sys) names them"
        ) from None
