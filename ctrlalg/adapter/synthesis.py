"""python-control's ``hinfsyn``, ``mixsyn`` and ``h2syn``, with proved loops."""

from __future__ import annotations

import numbers
from typing import Any, Self

import control
import numpy as np
from control.exception import ControlArgument
from numpy.typing import NDArray

from ctrlalg.algebra.numbers.number_text import text_above, text_below
from ctrlalg.errors import SynthesisWarning
from ctrlalg.reading.operands import Floats, Operand
from ctrlalg.reading.types import Reading
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.warn import warn
from ctrlalg.synthesis.arguments import Signals, read_mixed_sensitivity, read_problem
from ctrlalg.synthesis.arithmetic import LONG_BITS, doubles
from ctrlalg.synthesis.h2 import synthesize_h2
from ctrlalg.synthesis.hinf import FINEST_TOLERANCE, Synthesis, synthesize
from ctrlalg.synthesis.plants import Problem
from ctrlalg.systems.realization import Realization


class SynthesisResult(tuple[Any, ...]):
    """What `hinfsyn` and `mixsyn` return. It unpacks as python-control's tuple does.

    It is proved that ``lower <= optimum <= norm of the loop <= gam``.

    Attributes
    ----------
    K : StateSpace
        The controller. The proofs are about the binary values of its entries.
    CL : StateSpace
        The loop from w to z, with the plant's states first. It is formed exactly and then rounded, so with a
        very fast controller its own norm may differ from that of the loop.
    gam : float
        An upper bound of the norm of the loop, and within 1e-6 of it.
    rcond : ndarray
        Four estimates between 0 and 1, on which no proof rests. The first two are the reciprocal condition
        numbers of D12 and D21 (for a sampled plant, of P12 and P21 at z = -1), and are 0 where those lack
        full rank. The others are for the Riccati equations of X and Y: the least distance of the
        Hamiltonian's eigenvalues from the imaginary axis, over their largest modulus.
    lower : float
        No controller, of any order, gives a stable loop with a smaller norm.
    """

    K: control.StateSpace
    CL: control.StateSpace
    gam: float
    rcond: NDArray[np.float64]
    lower: float

    def _nested(self) -> Self:
        """The same result in the form of ``mixsyn``."""
        result = type(self)((self.K, self.CL, (self.gam, self.rcond)))
        vars(result).update(vars(self))
        return result

    def __repr__(self) -> str:
        return f"<SynthesisResult: order {self.K.nstates}, {self.lower!r} <= gamma <= {self.gam!r}>"


def hinfsyn(
    P: Any, nmeas: int, ncon: int, *, gamma: float | None = None, tol: float = 1e-3, floats: Reading = "auto"
) -> SynthesisResult:
    """Find a controller that minimizes the H-infinity norm of a loop, and prove how near it comes.

    The controller closes ``u = K y``, with a plus sign, around the generalized plant::

        [z]   [P11  P12] [w]
        [y] = [P21  P22] [u],    gam >= || P11 + P12 K (I - P22 K)^-1 P21 ||

    The plant may be continuous or sampled, and needs only to be stabilizable and detectable. K has its
    timebase and at most its order. The loop of the float64 K is formed without rounding and proved stable.

    Parameters
    ----------
    P : StateSpace or TransferFunction
        The generalized plant, such as ``control.augw`` gives. Systems of SciPy and SymPy serve too.
    nmeas : int
        The number of measurements y, which are the last outputs.
    ncon : int
        The number of controls u, which are the last inputs.
    gamma : float, optional
        Design for this level, and not for the optimum. A higher level gives a slower controller.
    tol : float, optional
        The relative gap, ``gam <= (1 + tol) * lower``. The fastest pole of K often grows like ``1 / tol``.
    floats : {"auto", "decimal", "binary"}, optional
        Which number a float in P stands for.

    Returns
    -------
    SynthesisResult
        It unpacks as ``K, CL, gam, rcond``, and its ``lower`` is a proved lower bound of the optimum.

    Raises
    ------
    NoStabilizingSolutionError
        If no controller stabilizes the plant; its ``modes`` say why. Also if `gamma` is proved too small.
    UndecidedError
        If no float64 controller is found that stabilizes, or that meets a `gamma` which is not ruled out.
    ControlDimension
        If `nmeas` or `ncon` does not fit the plant.
    LimitExceededError
        If the plant has more states than the limit ``synthesis_order``.

    Warns
    -----
    SynthesisWarning
        If the problem is singular, with the cause and the fastest pole of K. Also if the gap is wider than
        `tol`, as it is when the optimum is 0; K is then the best controller that was proved.

    See Also
    --------
    mixsyn : The same from a plant and its weights.
    h2syn : Minimize the H2 norm.
    certify : Prove the margins of the loop; its negative feedback takes ``-K``.

    Examples
    --------
    An integrator with a disturbance and sensor noise, whose state and control are weighted. The optimum
    is the root of 2.

    >>> import control, numpy as np, ctrlalg as ca
    >>> B, C = np.array([[1, 0, 1]]), np.array([[1], [0], [1]])
    >>> D = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    >>> result = ca.hinfsyn(control.ss(0, B, C, D), nmeas=1, ncon=1)
    >>> K, CL, gam, rcond = result
    >>> result.lower <= 2**0.5 <= gam <= 1.001 * result.lower
    True
    """
    level, tolerance = _read_options(gamma, tol)
    return _solve(*read_problem(P, nmeas, ncon, floats), level, tolerance)


def mixsyn(
    g: Any,
    w1: Any = None,
    w2: Any = None,
    w3: Any = None,
    *,
    gamma: float | None = None,
    tol: float = 1e-3,
    floats: Reading = "auto",
) -> SynthesisResult:
    """Find a controller that minimizes the weighted sensitivities of a loop, and prove how near it comes.

    The loop is ``control.feedback(g * K)``. With ``S = (I + g K)^-1`` and ``T = I - S``::

        gam >= || [w1 S; w2 K S; w3 T] ||

    The plant and the weights are connected without rounding, and solved as by `hinfsyn`.

    Parameters
    ----------
    g : StateSpace or TransferFunction
        The plant, continuous or sampled. It may have integrators.
    w1, w2, w3 : StateSpace, TransferFunction, number or array_like, optional
        The stable, proper weights on S, K S and T. A scalar one acts on each signal. At least one is needed.
    gamma : float, optional
        Design for this level, and not for the optimum. A higher level gives a slower controller.
    tol : float, optional
        The relative gap, ``gam <= (1 + tol) * lower``.
    floats : {"auto", "decimal", "binary"}, optional
        Which number a float stands for.

    Returns
    -------
    SynthesisResult
        It unpacks as ``K, CL, (gam, rcond)``, and its ``lower`` is a proved lower bound of the optimum.

    Raises
    ------
    NoStabilizingSolutionError
        If a weight is not stable, or the plant cannot be stabilized. Also if `gamma` is proved too small.
    UndecidedError
        If no float64 controller is found that stabilizes, or that meets a `gamma` which is not ruled out.
    ControlArgument
        If the timebases differ.
    ValueError
        If there is no weight, or one is improper or has the wrong size.

    Warns
    -----
    SynthesisWarning
        As for `hinfsyn`. With a strictly proper plant, the problem is singular unless `w2` is biproper.
    ControllerWarning
        If the inputs of a weight have the names of the plant's signals in another order. Position counts.

    See Also
    --------
    hinfsyn : The same for any generalized plant.
    certify : Prove the margins of the loop, by ``certify(g, controller=K)``.

    Examples
    --------
    >>> import control, numpy as np, ctrlalg as ca
    >>> g = control.tf(np.array([1.0]), np.array([1.0, 1.0]))
    >>> K, CL, (gam, rcond) = ca.mixsyn(g, control.tf([0.5, 1], [1, 0.001]), 0.1)
    >>> round(gam, 3), ca.certify(g, controller=K).stable
    (0.535, True)
    """
    level, tolerance = _read_options(gamma, tol)
    problem, signals = read_mixed_sensitivity(g, {"w1": w1, "w2": w2, "w3": w3}, floats)
    return _solve(problem, signals, level, tolerance)._nested()


def h2syn(P: Any, nmeas: int, ncon: int, *, floats: Reading = "auto") -> control.StateSpace:
    """Find the controller that minimizes the H2 norm of a loop, and prove that it stabilizes.

    The controller closes ``u = K y`` around the generalized plant, as for `hinfsyn`, and minimizes::

        || P11 + P12 K (I - P22 K)^-1 P21 ||_2

    A sampled controller uses the newest measurement, so it may have a direct feedthrough.

    Parameters
    ----------
    P : StateSpace or TransferFunction
        The generalized plant, continuous or sampled.
    nmeas : int
        The number of measurements y, which are the last outputs.
    ncon : int
        The number of controls u, which are the last inputs.
    floats : {"auto", "decimal", "binary"}, optional
        Which number a float in P stands for.

    Returns
    -------
    StateSpace
        The float64 controller, in the plant's timebase. Its loop, formed without rounding, is proved stable.

    Raises
    ------
    NoStabilizingSolutionError
        If no controller stabilizes the plant, or the cost is infinite because of D11. Its ``cause`` tells.
    UndecidedError
        If no float64 controller is found that stabilizes.
    ControlDimension
        If `nmeas` or `ncon` does not fit the plant.

    Warns
    -----
    SynthesisWarning
        If the problem is singular. Small weights and noises are then added, and weakened until the cost
        stops falling by 0.1 %. The distance from the infimum is not proved.

    See Also
    --------
    hinfsyn : Minimize the H-infinity norm.
    lqr, lqe : The regulator and the estimator by themselves.

    Examples
    --------
    >>> import control, numpy as np, ctrlalg as ca
    >>> B, C = np.array([[1, 0, 1]]), np.array([[1], [0], [1]])
    >>> D = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    >>> K = ca.h2syn(control.ss(0, B, C, D), nmeas=1, ncon=1)
    >>> K.A, K.B, K.C
    (array([[-2.]]), array([[1.]]), array([[-1.]]))
    """
    problem, signals = read_problem(P, nmeas, ncon, floats)
    design = synthesize_h2(problem)
    K = _state_space(design.controller, signals.measurements, signals.controls)
    if design.causes:
        warn(SynthesisWarning(f"{_singular(design.causes)} It was regularized. {_fastest_pole(K)}"))
    return K


def _read_options(gamma: object, tol: object) -> tuple[float | None, float]:
    if not isinstance(tol, numbers.Real) or not FINEST_TOLERANCE <= float(tol) <= 1:
        raise ControlArgument(f"tol must be a number from {FINEST_TOLERANCE} to 1, not {tol!r}")
    if gamma is None:
        return None, float(tol)
    if not isinstance(gamma, numbers.Real) or not (gamma <= 1e100 and float(gamma) >= 1e-100):
        raise ControlArgument(f"gamma must be a positive number, from 1e-100 to 1e100, not {gamma!r}")
    return float(gamma), float(tol)


def _solve(problem: Problem, signals: Signals, gamma: float | None, tolerance: float) -> SynthesisResult:
    found = synthesize(problem, gamma, tolerance)
    proof = found.design.proof
    K = _state_space(proof.controller, signals.measurements, signals.controls)
    CL = _state_space(proof.loop, signals.disturbances, signals.errors)
    rcond = np.array(found.rcond)
    result = SynthesisResult((K, CL, proof.gamma, rcond))
    result.K, result.CL, result.gam, result.rcond, result.lower = K, CL, proof.gamma, rcond, found.lower
    if sentences := _remarks(found, K):
        warn(SynthesisWarning(" ".join(sentences)))
    return result


def _remarks(found: Synthesis, K: control.StateSpace) -> list[str]:
    sentences = []
    if not found.is_within_target:
        lower, upper = text_below(found.lower, 9), text_above(found.design.proof.gamma, 9)
        sentences.append(
            f"The gap is wider than tol: the optimum is proved to lie between {lower} and {upper}, "
            "which this controller attains."
        )
        if not found.lower:
            sentences.append("The optimum may be 0; choose a level with gamma=.")
    if found.causes:
        sentences.append(_singular(found.causes))
    elif found.design.remedies:
        sentences.append("The problem is all but singular.")
    if found.design.remedies:
        remedies = " and ".join(remedy.value for remedy in found.design.remedies)
        sentences.append(f"The design adds {remedies}; the bounds are for the plant as given.")
    if sentences and K.nstates:
        sentences.append(f"{_fastest_pole(K)} A larger tol or gamma gives a gentler controller.")
    return sentences


def _singular(causes: list[str]) -> str:
    return f"The problem is singular: {'; '.join(causes)}."


def _fastest_pole(K: control.StateSpace) -> str:
    if not K.nstates:
        return "The controller is static."
    poles = K.poles()
    # The image of a fast pole under the bilinear map lies near z = -1.
    pole = complex(poles[np.abs(poles + 1).argmin()] if K.dt else poles[np.abs(poles).argmax()])
    text = f"{pole.real:.4g} +/- {abs(pole.imag):.4g}j" if pole.imag else f"{pole.real:.4g}"
    return f"The controller's fastest pole is at {'z' if K.dt else 's'} = {text}."


def _state_space(
    system: Realization, inputs: tuple[str, ...] | None, outputs: tuple[str, ...] | None
) -> control.StateSpace:
    A, B, C, D = map(_array, system.operands)
    labels = {kind: list(names) for kind, names in (("inputs", inputs), ("outputs", outputs)) if names}
    return control.StateSpace(A, B, C, D, system.dt, remove_useless_states=False, **labels)


def _array(M: Operand) -> NDArray[np.float64]:
    if isinstance(M, Floats):
        return M.array.copy()
    with precision(LONG_BITS):
        return doubles(M.exact)
