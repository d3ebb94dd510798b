"""Measure how many digits the results of python-control and SciPy have, without changing them."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TextIO, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from ctrlalg.adapter import registry, scipy_arguments
from ctrlalg.adapter.arguments import read_care, read_dare, read_filter, read_lyapunov, read_regulator
from ctrlalg.adapter.gramians import gram
from ctrlalg.adapter.norms_in_scripts import NORMS, true_values
from ctrlalg.adapter.synthesis_in_scripts import SYNTHESES, judge_design
from ctrlalg.equations.certified.solve import gain_stabilizes, solve_linear, solve_riccati
from ctrlalg.equations.results.riccati import RiccatiSolution
from ctrlalg.errors import NoStabilizingSolutionError, SingularEquationError
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.reading.types import GramianKind, LinearSystem, Reading
from ctrlalg.runtime.warn import user_frame

_ALL_DIGITS = 16.0
_RICCATI_READERS: dict[str, Callable[..., RiccatiEquation]] = {
    "care": read_care,
    "dare": read_dare,
    "lqr": partial(read_regulator, "lqr"),
    "dlqr": partial(read_regulator, "dlqr"),
    "lqe": partial(read_filter, "lqe"),
    "dlqe": partial(read_filter, "dlqe"),
}


class AuditedCall(NamedTuple):
    """One solver call. A figure that does not apply, or could not be found, is None."""

    function: str
    file: str
    line: int
    digits: float | None = None
    gain_digits: float | None = None
    stabilizes: bool | None = None
    remark: str = ""

    def __str__(self) -> str:
        findings = []
        if self.digits is not None:
            findings.append(f"the solution has {self.digits:.1f} correct digits")
        if self.gain_digits is not None:
            findings.append(f"the gain has {self.gain_digits:.1f} correct digits")
        if self.stabilizes is False:
            findings.append("THE GAIN DOES NOT STABILIZE")
        if self.remark:
            findings.append(self.remark)
        return f"{self.file}:{self.line}: {self.function}: {'; '.join(findings)}"


class _Findings(TypedDict, total=False):
    """The fields of an `AuditedCall` that are known so far."""

    digits: float
    gain_digits: float
    stabilizes: bool
    remark: str


class Audit:
    """The context manager that `audit` returns, which collects a record of each solver call.

    ``str()`` gives its report, with one line for each call.

    Parameters
    ----------
    file : text stream, optional
        Where the report goes on exit; standard error by default.
    quiet : bool, optional
        Print nothing.

    Attributes
    ----------
    calls : list of named tuples
        One for each solver call. ``function``, ``file`` and ``line`` say which call it is. ``digits`` and
        ``gain_digits`` count the correct digits of its solution and gain, from 0 to 16. ``stabilizes``
        says whether the returned gain does, and ``remark`` holds any other finding. A figure that does
        not apply, or could not be found, is None.

    See Also
    --------
    audit : The usual way to make one.

    Examples
    --------
    >>> import control, numpy as np, ctrlalg as ca
    >>> with ca.Audit(quiet=True) as report:
    ...     X = control.lyap(-np.eye(2), np.eye(2))
    >>> print(report)
    ctrlalg audit: 1 solver call
    ...: lyap: the solution has 16.0 correct digits
    """

    def __init__(self, file: TextIO | None = None, quiet: bool = False) -> None:
        self.calls: list[AuditedCall] = []
        self._file = file
        self._quiet = quiet

    def __enter__(self) -> Audit:
        registry.add_observer(self._observe)
        return self

    def __exit__(self, *_: object) -> None:
        registry.remove_observer(self._observe)
        if not self._quiet:
            print(self, file=self._file or sys.stderr)

    def __str__(self) -> str:
        count = len(self.calls)
        noun = "call" if count == 1 else "calls"
        return "\n".join([f"ctrlalg audit: {count} solver {noun}", *map(str, self.calls)])

    def _observe(
        self, name: str, args: Sequence[object], keywords: Mapping[str, object], call: Callable[[], object]
    ) -> object:
        """Make the call, and record how its result compares with the certified one."""
        frame, _ = user_frame()
        if frame is None:
            record = AuditedCall(name, file="?", line=0)
        else:
            record = AuditedCall(name, file=frame.f_code.co_filename, line=frame.f_lineno)
        try:
            result = call()
        except Exception as error:
            self.calls.append(record._replace(remark=f"raised {type(error).__name__}"))
            raise
        findings: _Findings = {}
        try:
            with np.errstate(all="ignore"):
                _compare(name, args, keywords, result, findings)
        except (SingularEquationError, NoStabilizingSolutionError) as error:
            findings["remark"] = f"A RESULT WAS RETURNED, BUT {error}"
        except Exception as error:  # The audited script goes on, whatever happens to its audit.
            findings["remark"] = f"not checked ({type(error).__name__}: {error})"
        self.calls.append(record._replace(**findings))
        return result


def _compare(
    name: str, args: Sequence[Any], keywords: Mapping[str, Any], result: Any, findings: _Findings
) -> None:
    """Solve the call's problem with proofs, and compare `result` with that.

    `findings` is filled in step by step, so that what is known stays if a later step raises.
    """
    if name in scipy_arguments.READERS:
        stack = scipy_arguments.READERS[name](*args, **keywords)
        _compare_stack(stack, result, findings)
    elif name in NORMS:
        if name == "linfnorm":
            result, _frequency = result
        for truth in true_values(name, args, keywords):
            _compare_solution(result, truth, findings)
    elif name in SYNTHESES:
        findings["stabilizes"], findings["remark"] = judge_design(name, args, keywords, result)
    elif name == "gram":
        _compare_gramian(result, findings, *args, **keywords)
    elif name in ("lyap", "dlyap"):
        linear_equation = read_lyapunov(name == "dlyap", *args, **keywords)
        _compare_solution(result, solve_linear(linear_equation), findings)
    else:
        equation = _RICCATI_READERS[name](*args, **keywords)
        if name in ("care", "dare"):
            X, _, gain = result
        else:
            gain, X, _ = result
        _compare_riccati(equation, X, gain, findings)


def _compare_solution(computed: ArrayLike, truth: ArrayLike, findings: _Findings) -> None:
    """Record the correct digits. If a call has several solutions, the worst one counts."""
    findings["digits"] = min(_digits(computed, truth), findings.get("digits", _ALL_DIGITS))
    if np.any(computed) and not np.asarray(truth).any():
        findings["remark"] = "the true solution is 0, so the digits are decimal places"


def _compare_gramian(
    result: np.ndarray, findings: _Findings, sys: LinearSystem, type: GramianKind, floats: Reading = "auto"
) -> None:
    """A factor R is judged by R'R, since a singular Gramian has many factors."""
    if type.endswith("f"):
        result = result.conj().T @ result
    kind: GramianKind = "c" if type.startswith("c") else "o"
    _compare_solution(result, gram(sys, kind, floats=floats), findings)


def _compare_stack(stack: scipy_arguments.Stack, result: ArrayLike, findings: _Findings) -> None:
    findings["digits"] = _ALL_DIGITS
    try:
        for index, equation in stack.equations():
            X = stack.sign * np.asarray(result)[index]
            if isinstance(equation, RiccatiEquation):
                _compare_riccati_solution(X, solve_riccati(equation), findings)
            else:
                _compare_solution(X, solve_linear(equation), findings)
    except Exception:
        del findings["digits"]  # They would speak for a part of the stack only.
        raise


def _compare_riccati(equation: RiccatiEquation, X: ArrayLike, gain: ArrayLike, findings: _Findings) -> None:
    K = np.array(gain, dtype=complex)
    if equation.estimator:
        K = K.conj().T
    if equation.stabilizing:
        findings["stabilizes"] = _stabilizes(equation, K)
    truth = solve_riccati(equation)
    findings["gain_digits"] = _digits(K, truth.gain)
    if K.any() and not np.asarray(truth.gain).any():
        findings["remark"] = "the true gain is 0, so its digits are decimal places"
    _compare_riccati_solution(X, truth, findings)


def _compare_riccati_solution(X: ArrayLike, truth: RiccatiSolution, findings: _Findings) -> None:
    _compare_solution(X, truth, findings)
    if not (truth.is_stabilizing or truth.is_antistabilizing):
        findings["remark"] = "the true solution leaves poles on the boundary"


def _stabilizes(equation: RiccatiEquation, K: np.ndarray) -> bool:
    if not np.isfinite(K).all():
        return False
    if not K.imag.any():
        K = K.real
    return gain_stabilizes(equation, K)


def _digits(computed: ArrayLike, truth: ArrayLike) -> float:
    """Return -log10 of the relative Frobenius error, from 0 to 16; of the absolute one if `truth` is 0."""
    computed, truth = np.array(computed, dtype=complex), np.asarray(truth)
    if np.array_equal(computed, truth):
        return _ALL_DIGITS
    scale = np.abs(truth).max()
    if scale:
        error = float(np.linalg.norm((computed - truth) / scale) / np.linalg.norm(truth / scale))
    else:
        error = float(np.linalg.norm(computed))
    if not error < 1:  # Also for NaN.
        return 0.0
    return -math.log10(max(error, 10**-_ALL_DIGITS))


def audit(file: TextIO | None = None, *, quiet: bool = False) -> Audit:
    """Check the solver calls of python-control and SciPy in a ``with`` block against the certified answers.

    Results stay as they are. On exit a report gives each call's file and line and its correct
    digits (from the relative Frobenius error), and flags every gain that is proved not to stabilize,
    and every gamma that its controller does not attain.

    Parameters
    ----------
    file : text stream, optional
        Where the report goes; standard error by default.
    quiet : bool, optional
        Print nothing.

    Returns
    -------
    Audit
        A context manager. Its ``calls`` hold the findings. A check that fails becomes a remark there,
        and raises nothing in the audited code.

    See Also
    --------
    register : Replace those results by ctrlalg's.

    Examples
    --------
    >>> import control, numpy as np, ctrlalg as ca
    >>> A = np.array([[0.0, 1.0], [0.0, 0.0]])
    >>> B = np.array([[0.0], [1.0]])
    >>> with ca.audit(quiet=True) as report:
    ...     K, X, poles = control.lqr(A, B, np.eye(2), 1)
    >>> call = report.calls[0]
    >>> call.function, call.digits > 13, call.stabilizes
    ('lqr', True, True)
    """
    return Audit(file, quiet)
