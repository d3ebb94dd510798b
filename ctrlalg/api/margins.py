"""`loop_margins` and `norm_certificate`."""

from __future__ import annotations

import numbers
from typing import Any

from control.exception import ControlArgument

from ctrlalg.analysis.margins.certificates import peak_certificate
from ctrlalg.analysis.margins.dead_time.findings import margin_findings
from ctrlalg.analysis.margins.result import LoopMargins
from ctrlalg.analysis.verdict.doubtful_modes import check_doubts
from ctrlalg.api.loop_arguments import read_loop_and_regions
from ctrlalg.reading.types import LinearSystem, MatrixLike, Reading, ScalarLike, SignalSystem, SystemLike
from ctrlalg.systems.arguments import Given
from ctrlalg.systems.libraries import check_linear_system, read_model, read_state_space
from ctrlalg.systems.loop import BreakPoint
from ctrlalg.systems.models import TransferModel
from ctrlalg.systems.transfer_matrices import realize_in_loop

_FINEST_TOLERANCE = 1e-12


def loop_margins(
    sys: LinearSystem | SignalSystem | None = None,
    *,
    controller: SystemLike | None = None,
    K: MatrixLike | None = None,
    L: MatrixLike | LinearSystem | SignalSystem | None = None,
    delay: ScalarLike | None = None,
    at: BreakPoint = "input",
    dt: float | bool | None = None,
    sharp: bool = True,
    floats: Reading = "auto",
) -> LoopMargins:
    """Prove the gain, phase, delay and disk margins of a feedback loop, and its sensitivity peak.

    With a `controller` the loop is that of ``control.feedback(sys, controller)``, formed without rounding.
    With gains it is ``u = -K x``. With neither, `sys` is the open loop, and ``u = -y`` closes it.

    Parameters
    ----------
    sys : StateSpace or TransferFunction
        The plant or the open loop, of python-control, SciPy or SymPy. Nothing is cancelled, so a hidden
        unstable mode makes the loop unstable.
    controller : system or matrix, optional
        In negative feedback, and in the plant's timebase. Prefer this to a product ``controller * sys``,
        which is rounded and can lose a mode.
    K, L : matrix, optional
        A state gain, and the gain of an estimator that runs the plant's own A, B, C and D. Without `sys`,
        `L` is the open loop.
    delay : float, optional
        A dead time T at the plant's input, the factor ``exp(-sT)``, which is not approximated. It is in units
        of time, or in samples if ``dt=True``. A sampled loop needs whole samples, and a continuous one must
        have one input. The result's ``delay`` is the further delay that the loop bears.
    at : {"input", "output"}
        Where the loops are broken: at the plant's inputs, or at what the feedback measures.
    dt : float or True, optional
        The timebase of a system that has none.
    sharp : bool
        If true, each margin is within 1e-6 of the true one, relatively, and the order of the loop is limited
        by ``margin_order``. If false, the margins are those that one disk margin implies. They are proved
        too, but conservative, and far quicker for a large loop. A single loop with a dead time is always
        sharp.
    floats : {"auto", "decimal", "binary"}
        Which number a float stands for.

    Returns
    -------
    LoopMargins
        Each margin is a bound on its safe side. An unstable loop has none.

    Raises
    ------
    ControlArgument
        If the timebases differ, the loop is ill-posed, a transfer matrix may hide an unstable mode, or the
        dead time is not covered.
    LimitExceededError
        If the loop is too large for sharp margins.

    See Also
    --------
    certify : The same margins in a report, for a controller that is rounded as it will be deployed.
    stable_range : All gains that stabilize a loop.

    Examples
    --------
    >>> import numpy as np, control, ctrlalg as ca
    >>> plant = control.tf(1, np.poly([-1, -1, -1]))
    >>> margins = ca.loop_margins(plant, controller=2)
    >>> margins
    stable, with proved margins:
      gain   0 to 3.99999  at frequency 1.73205
      phase  67.598 deg    at frequency 0.766421
      delay  1.53937       at frequency 0.766421
      disk   0.809277      at frequency 1.16589
      Ms     1.66667       at frequency 1.22474
    >>> ca.verify(margins.certificate).stable
    True
    >>> [ca.loop_margins(plant, controller=2, delay=T).stable for T in (1.5393, 1.5394)]
    [True, False]
    """
    if not isinstance(sharp, bool):
        raise ControlArgument(f"sharp must be True or False, not {sharp!r}")
    if at not in ("input", "output"):
        raise ControlArgument(f'at must be "input" or "output", not {at!r}')
    parts: dict[str, object] = {"controller": controller, "K": K, "L": L}
    plant = parts.pop("L") if sys is None and K is None else sys
    check_linear_system(plant)
    given = Given(plant, parts, dt, is_open_loop=True, delay=delay)
    loop, regions = read_loop_and_regions(given, [None], floats, takes_delay=True)
    if not loop.can_be_opened:
        raise ValueError("the open loop is non-proper, so it has no margins")
    findings = margin_findings(loop, sharp, at)
    check_doubts(loop, regions, [findings.stable])
    return LoopMargins(findings)


def norm_certificate(
    sys: LinearSystem | SignalSystem, tol: float = 1e-6, *, floats: Reading = "auto"
) -> dict[str, Any]:
    """Write a certificate that a system is stable, and that its H-infinity norm is below a bound.

    The witness is a matrix P > 0 that satisfies the bounded-real lemma. In continuous time that is
    ``[[A'P + PA + C'C, PB + C'D], [B'P + D'C, D'D - bound^2 I]] < 0``.

    Parameters
    ----------
    sys : StateSpace or TransferFunction
        Of python-control, SciPy or SymPy, continuous or sampled. Nothing is cancelled.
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

    Raises
    ------
    ControlArgument
        If the data are not real and rational.
    LimitExceededError
        If the system is large, and float64 finds no witness. A larger `tol` may help.

    See Also
    --------
    norm : The norm as a number.
    verify : Checks the certificate.

    Examples
    --------
    >>> import numpy as np, control, ctrlalg as ca
    >>> system = control.ss(np.array([[0, 1], [-1, -2]]), np.array([[0], [1]]), np.array([[1, 0]]), 0)
    >>> certificate = ca.norm_certificate(system, tol=2**-10)
    >>> certificate["norm"]["bound"], ca.verify(certificate).valid
    ('1.000976', True)
    """
    if not isinstance(tol, numbers.Real) or not _FINEST_TOLERANCE <= float(tol) <= 1:
        raise ControlArgument(f"tol must be a number from {_FINEST_TOLERANCE} to 1, not {tol!r}")
    realization = read_state_space(sys, floats)
    model = read_model(sys, floats)
    if isinstance(model, TransferModel):  # A copy of a pole would only make the certificate larger.
        realization = realize_in_loop(model)
    return peak_certificate(realization, float(tol))
