"""The norms behind python-control's names, where a script did not ask for them and must keep working."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from inspect import signature
from typing import Any

import control
import numpy as np
from control.exception import ControlArgument, ControlDimension, ControlMIMONotImplemented, ControlSlycot
from numpy.typing import ArrayLike

from ctrlalg.adapter import norms
from ctrlalg.adapter.python_control import ORIGINALS
from ctrlalg.errors import DoubleRangeError, LimitExceededError, UndecidedError
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.enclosures.interface import ldexp
from ctrlalg.runtime.limits import MULTIPRECISION_ORDER, overrides, overriding
from ctrlalg.runtime.warn import warn
from ctrlalg.systems.libraries import read_state_space

NORMS: dict[str, Callable[..., Any]] = {
    "system_norm": norms.norm,
    "linfnorm": norms.linfnorm,
    "hankel_singular_values": norms.hsvd,
}
_REFUSALS = (LimitExceededError, UndecidedError, DoubleRangeError, ControlArgument, ControlDimension)
# A change of this relative size is taken for the rounding errors of sampling or connecting models.
_ROUNDING = 2.0**-46
# Those errors can grow to this size in a change of coordinates, or in a conversion.
_GROWN_ROUNDING = 2.0**-34
# At linfnorm's tolerance, a large and lightly damped system can take a hundred times Slycot's time.
_LIMITS = {"linfnorm": {MULTIPRECISION_ORDER.name: 100}}
_SIGNATURES = {name: signature(function) for name, function in NORMS.items()}


def norm_for_script(name: str, args: Sequence[object], keywords: Mapping[str, object]) -> object:
    """Return the proved answer, or python-control's with a warning where there is none to be had."""
    try:
        return _proved_norm(name, args, keywords)
    except _REFUSALS as error:
        if "floats" in keywords:  # Only a script that knows of ctrlalg passes that.
            raise
        refusal = error
    try:
        result = ORIGINALS[name](*args, **keywords)
    except (ControlSlycot, ControlMIMONotImplemented):
        raise refusal from None  # It says how to go on without Slycot.
    warn(UserWarning(f"this result of {name} is python-control's, and is not proved: {refusal}"))
    return result


def _proved_norm(name: str, args: Sequence[object], keywords: Mapping[str, object]) -> object:
    """Return the norm of the system as it is written, unless python-control rightly sees rounding in it."""
    if name == "system_norm" and _rounds_to_infinity(args, keywords):
        return math.inf
    limits = _LIMITS.get(name, {}) | overrides()
    with overriding(limits):
        reduced_norm = _norm_after_cancelling(name, args, keywords)
        if reduced_norm is not None:
            return reduced_norm
        return NORMS[name](*args, **keywords)


def _host_can_realize(system: object) -> bool:
    """Whether ``control.ss`` takes the system. For a transfer matrix it needs Slycot."""
    if isinstance(system, control.TransferFunction):
        return system.issiso() or control.slycot_check()
    return isinstance(system, control.StateSpace)


def _norm_after_cancelling(name: str, args: Sequence[object], keywords: Mapping[str, object]) -> object:
    """Return the norm after python-control's pole-zero cancellations, if they matter; otherwise None.

    ``L / (1 + L)`` has the poles of L as factors that are common only up to rounding. As written,
    it is unstable if L is. python-control with Slycot drops such factors, and scripts rely on that.
    It also drops true poles of a badly scaled system, so a norm that rounding cannot have caused stands.
    """
    system = args[0] if args else keywords.get("system", keywords.get("sys"))
    if not isinstance(system, control.TransferFunction) or name == "hankel_singular_values":
        return None
    if "floats" in keywords or not _host_cancels_poles(system):
        return None
    arguments = _SIGNATURES[name].bind(*args, **keywords).arguments
    options = {key: value for key, value in arguments.items() if key not in ("system", "sys")}
    as_written = _quiet_value(name, system, options)
    if as_written < math.inf and not _has_doubtful_poles(system):
        return None
    reduced = control.ss(system)
    if np.isclose(as_written, _quiet_value(name, reduced, options), rtol=1e-5, atol=0):
        return None
    warn(
        UserWarning(
            "this norm is that of the transfer function after python-control has cancelled poles against "
            f"zeros that nearly equal them; as it is written, its norm is {as_written:.6g}"
        )
    )
    return NORMS[name](reduced, **options)


def _quiet_value(name: str, system: control.LTI, options: Mapping[str, Any]) -> float:
    """Return the value of ``norm`` or the gain of ``linfnorm``, with no warning if it is infinite."""
    if name == "linfnorm":
        gain, _frequency = norms.linfnorm(system, **options)
        return gain
    return norms.norm(system, **{**options, "print_warning": False})


def _host_cancels_poles(system: control.TransferFunction) -> bool:
    """Whether poles nearly equal zeros, and python-control's realization is smaller than an exact one."""
    if not _host_can_realize(system):
        return False
    exact = read_state_space(system, cancel=True)
    if read_state_space(system.minreal(), cancel=True).order >= exact.order:
        return False
    return bool(control.ss(system).nstates < exact.minimal().order)


def _has_doubtful_poles(system: control.TransferFunction) -> bool:
    """Whether a small relative change in the coefficients of a denominator puts a pole on the boundary."""
    for denominator in system.den_array.flat:
        points = _boundary_points(np.roots(denominator), system.isdtime(strict=True))
        terms = np.polyval(np.abs(denominator), np.abs(points))
        if (np.abs(np.polyval(denominator, points)) <= _GROWN_ROUNDING * terms).any():
            return True
    return False


def _boundary_points(poles: np.ndarray, discrete: bool) -> np.ndarray:
    """Return the point of the unit circle or the imaginary axis that is nearest to each pole."""
    return np.exp(1j * np.angle(poles)) if discrete else 1j * poles.imag


def _rounds_to_infinity(args: Sequence[object], keywords: Mapping[str, object]) -> bool:
    """Whether ``control.norm`` should stay infinite, because only rounding keeps a pole off the boundary.

    Sampling an integrator or oscillator leaves its poles just off the unit circle. As written, its norm is
    huge but finite; python-control returns infinity and warns. That warning is given here too. If it is
    less sure that rounding is the cause, the warning is given and the result is False.
    """
    arguments = _SIGNATURES["system_norm"].bind(*args, **keywords).arguments
    system = arguments["system"]
    if "floats" in arguments or arguments.get("p", 2) not in (2, "inf"):
        return False
    if not _host_can_realize(system):
        return False
    discrete = system.isdtime(strict=True)
    A = system.A if isinstance(system, control.StateSpace) else control.ss(system).A
    if (point := _marginal_point(A, discrete)) is None:
        return False
    with np.errstate(all="ignore"):
        exponents = balancing_exponents(A)
        balanced = ldexp(A, exponents - exponents[:, None])
    balanced_size = float(np.linalg.norm(balanced, 1))
    is_infinite = _change_to_reach(point, balanced) <= _ROUNDING * balanced_size
    size = max(float(np.linalg.norm(A, 1)), 1.0)  # The A of a lone integrator is all rounding error.
    if is_infinite:
        advice = "ctrlalg.norm gives the norm of the system as it is written"
    elif _change_to_reach(point, A) <= _GROWN_ROUNDING * size:
        advice = "this is the norm of the system as it is written"
    else:
        return False
    if arguments.get("print_warning", True):
        warn(
            UserWarning(
                f"{norms.near_boundary(discrete)} Norm value may be uncertain. Rounding alone may have moved "
                f"them off it; {advice}."
            )
        )
    return is_infinite


def _marginal_point(A: np.ndarray, discrete: bool) -> complex | None:
    """Return a point of the boundary at which python-control finds a pole, if there is one."""
    if not A.size or not np.isfinite(A).all():
        return None
    poles = np.linalg.eigvals(A)
    points = _boundary_points(poles, discrete)
    nearest = np.abs(poles - points).argmin()
    pole = poles[nearest]
    is_close = np.isclose(abs(pole), 1) if discrete else np.isclose(pole.real, 0)
    return complex(points[nearest]) if is_close else None


def _change_to_reach(point: complex, A: np.ndarray) -> float:
    """Return the size of the least change of A that makes the point an eigenvalue."""
    return float(np.linalg.norm(A - point * np.eye(len(A)), -2))


def true_values(name: str, args: Sequence[object], keywords: Mapping[str, object]) -> list[ArrayLike]:
    """Return what an audit compares a result with: the true value, or both bounds of a peak gain."""
    from ctrlalg.analysis.frequency.peak_gain import peak_gain

    bound = _SIGNATURES[name].bind(*args, **keywords)
    bound.apply_defaults()
    system, floats = bound.args[0], bound.arguments["floats"]
    if name == "hankel_singular_values":
        return [norms.hsvd(system, floats=floats)]
    if bound.arguments.get("p") == 2:
        return [norms.norm(system, print_warning=False, floats=floats)]
    peak = peak_gain(read_state_space(system, floats, cancel=True), bound.arguments["tol"])
    if peak is None:  # A pole lies on the boundary.
        return [np.inf]
    return [float(peak.lower), float(peak.upper)]
