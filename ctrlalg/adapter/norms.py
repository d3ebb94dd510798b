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
from ctrlalg.algebra.balls import double_above
from ctrlalg.reading.state_space import Realization, read_state_space
from ctrlalg.reading.types import DropInMethod, LinearSystem, Reading, SignalSystem
from ctrlalg.runtime.warn import warn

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
    """The H2 norm or the peak gain of a system, as ``control.norm`` gives them.

    Parameters
    ----------
    system : StateSpace or TransferFunction
        Of python-control or ``scipy.signal``. A transfer function is read as it is written, and only
        factors that are exactly common cancel.
    p : {2, "inf"}
        With "inf", the largest singular value over all frequencies. That is the H-infinity norm of a
        stable system, and the L-infinity norm of an unstable one.
    tol : float
        The relative tolerance of the peak gain. Less than 2^-50 counts as that.
    print_warning : bool
        Whether to say why a norm is infinite.
    method, floats : str
        As for `lyap`. All of ctrlalg's methods give the same number.

    Returns
    -------
    float
        The double nearest to the H2 norm, or a proved upper bound of the peak gain within `tol`. Either
        is infinite if a pole lies exactly on the boundary. The H2 norm is also infinite for an unstable
        system, and for a direct feedthrough in continuous time.

    Examples
    --------
    >>> import control, ctrlalg as ca
    >>> G = control.tf(1, [1, 2, 1])
    >>> float(ca.norm(G)), float(ca.norm(G, "inf"))
    (0.5, 1.0)
    """
    if is_theirs(method, floats):
        return ORIGINALS["system_norm"](system, p, tol, print_warning, method)
    if p == 2 and (quick := h2_shortcut(kernel_readings(method, floats), system)) is not None:
        return _typed(quick)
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
        return math.inf, _on_boundary(system) if finding.counts.on_boundary else "System is unstable!"
    if value == math.inf:
        return value, "System has a direct feedthrough term!"
    return _typed(value), None


def _typed(h2_norm: float) -> float:
    """python-control's type depends on whether it has Slycot."""
    return h2_norm if control.slycot_check() else np.float64(h2_norm)


def _peak_gain(system: Realization, tol: float) -> tuple[float, str | None]:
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
    """The peak gain and its frequency, as ``control.linfnorm`` gives them.

    Parameters
    ----------
    sys, tol, method, floats
        As for `norm`. "slycot" and "scipy" both select ``control.linfnorm``, which needs Slycot.

    Returns
    -------
    gpeak : float
        A proved upper bound of the largest singular value over all frequencies, within `tol`.
    fpeak : float
        The rounded frequency, in radians per unit of time, at which the gain is proved to be within
        `tol` of that. It may be infinite. If `gpeak` is, it is the lowest frequency of a marginal pole.

    Examples
    --------
    >>> import control, ctrlalg as ca
    >>> gain, frequency = ca.linfnorm(control.tf([1, 0], [1, 0.5, 4]))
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
    """The Hankel singular values of a stable system, as ``control.hsvd`` gives them; in discrete time too.

    Parameters
    ----------
    sys, method, floats
        As for `norm`. "slycot" and "scipy" both select ``control.hsvd``, which needs Slycot.

    Returns
    -------
    ndarray
        One real value for each state, from the largest down. Each is proved to one unit in its last
        place. A value below 2^-80 (8e-25) times the largest is 0.

    Raises
    ------
    ValueError
        If the system is proved not to be stable.

    Examples
    --------
    >>> import control, ctrlalg as ca
    >>> ca.hsvd(control.ss([[-2, 0], [0, -3]], [[1], [0]], [[1, 1]], 0))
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
