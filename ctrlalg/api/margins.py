"""`loop_margins` and `norm_certificate`. Reports use the same margins through `MarginFindings`."""

from __future__ import annotations

import numbers
from typing import Any

from control.exception import ControlArgument

from ctrlalg.analysis.margins.certificates import peak_certificate
from ctrlalg.analysis.margins.findings import MarginFindings
from ctrlalg.analysis.margins.result import LoopMargins
from ctrlalg.reading.loops import read_loop
from ctrlalg.reading.types import LinearSystem, Reading, SignalSystem

_FINEST_TOLERANCE = 1e-12


def loop_margins(
    L: LinearSystem | SignalSystem, *, sharp: bool = True, floats: Reading = "auto"
) -> LoopMargins:
    """Prove the gain, phase, delay and disk margins of the loop ``u = -y`` around L.

    Parameters
    ----------
    L : StateSpace or TransferFunction
        The open loop, continuous or sampled, with as many outputs as inputs. Nothing is cancelled, so a
        hidden unstable mode makes the loop unstable.
    sharp : bool
        If true, each margin is within 1e-6 of the true one, relatively, and the order of L is limited by
        ``margin_order``. If false, the margins are those that one disk margin implies. They are proved too,
        but conservative, and far quicker for a large loop.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.

    Returns
    -------
    LoopMargins
        Each margin is a bound on its safe side. An unstable loop has none.

    Examples
    --------
    >>> import control, ctrlalg as ca
    >>> margins = ca.loop_margins(control.tf(2, [1, 3, 3, 1]))
    >>> margins
    stable, with proved margins:
      gain   0 to 3.99999  at frequency 1.73205
      phase  67.598 deg    at frequency 0.766421
      delay  1.53937       at frequency 0.766421
      disk   0.809277      at frequency 1.16589
    >>> ca.verify(margins.certificate).stable
    True
    """
    if not isinstance(sharp, bool):
        raise ControlArgument(f"sharp must be True or False, not {sharp!r}")
    return LoopMargins(MarginFindings(read_loop(L, floats), sharp))


def norm_certificate(
    sys: LinearSystem | SignalSystem, tol: float = 1e-6, *, floats: Reading = "auto"
) -> dict[str, Any]:
    """Write a certificate that a system is stable, and that its H-infinity norm is below a bound.

    Parameters
    ----------
    sys : StateSpace or TransferFunction
    tol : float
        The bound exceeds the norm by at most this, relatively. It is from 1e-12 to 1, and a larger one is
        quicker.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.

    Returns
    -------
    dict
        Ready for `verify` and for ``json.dump``. For a system that is not stable it proves that, and has
        no ``"norm"``.

    Examples
    --------
    >>> import control, ctrlalg as ca
    >>> ca.norm_certificate(control.tf(1, [1, 2, 1]), tol=2**-10)["norm"]["bound"]
    '1.000976'
    """
    if not isinstance(tol, numbers.Real) or not _FINEST_TOLERANCE <= float(tol) <= 1:
        raise ControlArgument(f"tol must be a number from {_FINEST_TOLERANCE} to 1, not {tol!r}")
    return peak_certificate(read_loop(sys, floats), float(tol))
