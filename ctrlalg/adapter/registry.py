"""Put ctrlalg's methods behind python-control's and SciPy's function names, and take them out again.

While a registration or an audit lasts, each solver of python-control is replaced by a wrapper. The wrapper
chooses who answers the call, and shows the call to the audits. Each running audit is an `Observer`.

To cover one more function, add it to `_SOLVERS` here and to `ORIGINALS` in python_control.py.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial, wraps
from threading import RLock
from types import CodeType
from typing import NamedTuple

import control

from ctrlalg.adapter import design, equations, gramians, norms, scipy_stand_ins
from ctrlalg.adapter.arguments import has_cross_covariance
from ctrlalg.adapter.norms_in_scripts import NORMS, norm_for_script
from ctrlalg.adapter.python_control import ORIGINALS, OUR_METHODS, THEIR_METHODS
from ctrlalg.adapter.singular_in_scripts import lyapunov_for_script, scipy_for_script
from ctrlalg.adapter.sympy_data import call_for_arrays
from ctrlalg.adapter.synthesis_in_scripts import SYNTHESES, synthesis_for_script
from ctrlalg.errors import NoStabilizingSolutionError
from ctrlalg.reading.checks import check_method
from ctrlalg.reading.types import ProvedMethod
from ctrlalg.runtime.host_calls import in_host_call

# A function without arguments that computes the result of the user's call.
Answer = Callable[[], object]
# Gets a solver's name, its arguments and keywords without the method, and the answer, which it must call.
Observer = Callable[[str, Sequence[object], Mapping[str, object], Answer], object]


class _Solver(NamedTuple):
    """ctrlalg's replacement for one function of python-control."""

    ours: Callable[..., object]
    # Where `method` stands among the arguments, if it may be given by position.
    method_position: int | None = None
    # Whether python-control's own function has an argument `method`.
    host_takes_method: bool = True


_SOLVERS = {
    "lyap": _Solver(equations.lyap, method_position=4),
    "dlyap": _Solver(equations.dlyap, method_position=4),
    "care": _Solver(equations.care, method_position=7),
    "dare": _Solver(equations.dare, method_position=7),
    "lqr": _Solver(design.lqr),
    "dlqr": _Solver(design.dlqr),
    "lqe": _Solver(design.lqe),
    "dlqe": _Solver(design.dlqe),
    "gram": _Solver(gramians.gram, method_position=2, host_takes_method=False),
    "system_norm": _Solver(norms.norm, method_position=4),
    "linfnorm": _Solver(norms.linfnorm, host_takes_method=False),
    "hankel_singular_values": _Solver(norms.hsvd, host_takes_method=False),
    **{name: _Solver(partial(synthesis_for_script, name), host_takes_method=False) for name in SYNTHESES},
}
_ESTIMATOR_CODE = control.create_estimator_iosystem.__code__


class _Call(NamedTuple):
    """A call of one of python-control's names, with the method taken out of its arguments."""

    name: str
    args: Sequence[object]
    keywords: Mapping[str, object]
    # None if the call names no method.
    method: object


@dataclass(frozen=True)
class _RegistryState:
    """The options of the last `register`, and the audits that are running."""

    registered: bool = False
    default: str | None = None
    scipy: bool = False
    observers: tuple[Observer, ...] = ()


_state = _RegistryState()
_lock = RLock()


def _wrapper(name: str) -> Callable[..., object]:
    """Return the function that stands in for python-control's solver of this name."""

    @wraps(ORIGINALS[name])
    def solver(*args: object, **keywords: object) -> object:
        call = _split_off_method(name, args, keywords)
        answer = _choose_answer(call, caller=sys._getframe(1).f_code)
        if answer is None:
            answer = partial(ORIGINALS[name], *args, **keywords)
        return _observed(name, call.args, call.keywords, answer)

    return solver


def _split_off_method(name: str, args: Sequence[object], keywords: Mapping[str, object]) -> _Call:
    others = dict(keywords)
    if "method" in others:
        method = others.pop("method")
        return _Call(name, args, others, method)
    if len(args) - 1 == _SOLVERS[name].method_position:
        return _Call(name, args[:-1], others, method=args[-1])
    return _Call(name, args, others, method=None)


def _choose_answer(call: _Call, caller: CodeType) -> Answer | None:
    """Choose who answers. None leaves the call to python-control, just as it was made."""
    if not _state.registered:
        return None
    solver = _SOLVERS[call.name]
    if isinstance(call.method, str) and call.method in OUR_METHODS:
        return partial(solver.ours, *call.args, method=call.method, **call.keywords)
    if _takes_default(call):
        return _default_answer(call, caller)
    if not solver.host_takes_method and call.method in (None, *THEIR_METHODS):
        return partial(ORIGINALS[call.name], *call.args, **call.keywords)
    return None


def _takes_default(call: _Call) -> bool:
    """Whether the registered default method applies to this call."""
    if call.method is not None or _state.default is None:
        return False
    if in_host_call.get():  # python-control's solvers call each other; only the outermost call is the user's.
        return False
    # python-control refuses the cross covariance NN, and scripts may rely on that.
    # So ctrlalg answers such a call only if it names one of ctrlalg's methods.
    return not (call.name in ("lqe", "dlqe") and has_cross_covariance(call.args))


def _default_answer(call: _Call, caller: CodeType) -> Answer:
    """Answer a call that names no method, from a script that was written for python-control."""
    if call.name in NORMS:
        return partial(norm_for_script, call.name, call.args, call.keywords)
    if call.name in SYNTHESES:
        return partial(synthesis_for_script, call.name, *call.args, **call.keywords)
    if caller is _ESTIMATOR_CODE:
        return partial(_for_estimator, call.args)
    ours = _SOLVERS[call.name].ours
    keywords = {**call.keywords, "method": _state.default}
    if _state.default == "certified":
        answer = partial(call_for_arrays, ours, call.args, keywords)
    else:  # An exact default was asked for by name, and keeps its exact results.
        answer = partial(ours, *call.args, **keywords)
    if call.name in ("lyap", "dlyap"):
        return partial(lyapunov_for_script, call.name, answer, call.args, call.keywords)
    return answer


def _for_estimator(args: Sequence[object]) -> object:
    """Answer the call of ``lqe`` inside ``create_estimator_iosystem``.

    That function calls the continuous ``lqe`` in either timebase, and drops the result. So the equation
    may have no solution although the estimator is fine.
    """
    try:
        return call_for_arrays(design.lqe, args, {})
    except NoStabilizingSolutionError:
        return ORIGINALS["lqe"](*args)


def route_scipy_call(call: scipy_stand_ins.ScipyCall) -> object:
    """Answer a call of one of SciPy's names. python-control's ``method="scipy"`` stays SciPy's."""
    answer: Answer
    if _state.scipy and call.caller != "control":
        answer = partial(scipy_for_script, call)
    else:
        answer = partial(call.original, *call.args, **call.keywords)
    return _observed(call.name, call.args, call.keywords, answer)


def _observed(name: str, args: Sequence[object], keywords: Mapping[str, object], answer: Answer) -> object:
    """Compute the answer. The audits see the user's own call, but not the calls that it leads to."""
    if in_host_call.get():
        return answer()
    for observer in _state.observers:
        answer = partial(observer, name, args, keywords, answer)
    token = in_host_call.set(True)
    try:
        return answer()
    finally:
        in_host_call.reset(token)


_WRAPPERS = {name: _wrapper(name) for name in _SOLVERS}


def _enter_state(state: _RegistryState) -> None:
    """Make python-control's modules and SciPy's match the state. The caller holds the lock."""
    global _state
    _state = state
    if state.registered or state.observers:
        _swap(ORIGINALS, _WRAPPERS)
    else:
        _swap(_WRAPPERS, ORIGINALS)
    if state.scipy or state.observers:
        scipy_stand_ins.install(route_scipy_call)
    else:
        scipy_stand_ins.remove()


def _swap(old: Mapping[str, object], new: Mapping[str, object]) -> None:
    """Replace each old function by the new one of its name, wherever python-control holds it."""
    replacements = {id(old[name]): new[name] for name in old}
    # Importing control.matlab changes python-control's defaults, so only loaded modules are
    # touched. One that is loaded later copies the wrappers, and the swap back finds them there.
    for path, module in list(sys.modules.items()):
        if path.split(".")[0] != "control" or module is None:
            continue
        names = vars(module)
        for key, value in list(names.items()):
            if id(value) in replacements:
                names[key] = replacements[id(value)]


def _set_registration(registered: bool, default: str | None, scipy: bool) -> _RegistryState:
    """Change the registration, and return the state before."""
    with _lock:
        before = _state
        _enter_state(replace(before, registered=registered, default=default, scipy=scipy))
    return before


def add_observer(observer: Observer) -> None:
    with _lock:
        _enter_state(replace(_state, observers=(*_state.observers, observer)))


def remove_observer(observer: Observer) -> None:
    with _lock:
        others = tuple(other for other in _state.observers if other != observer)
        _enter_state(replace(_state, observers=others))


class _Registration:
    """What `register` returns. The registration is already in force, so only the exit has work to do."""

    def __init__(self, before: _RegistryState) -> None:
        self._before = before

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        _set_registration(self._before.registered, self._before.default, self._before.scipy)

    def __repr__(self) -> str:
        return "<ctrlalg registration>"


def register(default: ProvedMethod | None = None, *, scipy: bool = False) -> _Registration:
    """Put ctrlalg's solvers behind the function names of python-control, and of SciPy if you wish.

    python-control's ``lyap dlyap care dare lqr dlqr lqe dlqe gram norm linfnorm hsvd hinfsyn mixsyn h2syn``
    and their aliases then accept ``method="certified"``, ``"exact"`` and ``"elimination"``. It acts at once
    and on the whole process, and calling it again only changes the options. A name that was copied out
    earlier, by ``from control import lyap``, keeps python-control's function.

    Parameters
    ----------
    default : {None, "certified", "exact", "elimination"}, optional
        The method of calls that name none. None leaves them to python-control. Under "certified" such
        a call returns arrays, as python-control does, unless its data have free symbols.
    scipy : bool, optional
        Also replace the Riccati, Lyapunov and Sylvester solvers of ``scipy.linalg``, such as
        `solve_continuous_are`, whatever the default.

    Returns
    -------
    context manager
        On exit it restores the registration that held before. Without ``with``, the registration stays.

    Raises
    ------
    ControlArgument
        If `default` is not one of ctrlalg's methods.

    See Also
    --------
    unregister : Undo it.
    audit : Check the results of python-control and SciPy, without changing them.

    Notes
    -----
    Behind these names a script keeps its meaning. float32 data stand for their stored values. If a call
    names no method, a singular linear equation that the library would solve returns a solution, with a
    `SingularEquationWarning`.

    Examples
    --------
    >>> import control, numpy as np, ctrlalg as ca
    >>> A = np.array([[-1.0, 0.0], [0.0, -2.0]])
    >>> with ca.register(default="certified"):
    ...     control.lyap(A, np.eye(2))
    array([[0.5 , 0.  ],
           [0.  , 0.25]])
    """
    if default is not None:
        check_method(default, OUR_METHODS)
    before = _set_registration(registered=True, default=default, scipy=bool(scipy))
    return _Registration(before)


def unregister() -> None:
    """Give python-control and SciPy their own functions back.

    It undoes every `register`, and does nothing if there was none. An audit that is running goes on.

    See Also
    --------
    register : Put ctrlalg's solvers behind those names.

    Examples
    --------
    >>> import control, ctrlalg as ca
    >>> before = control.lyap
    >>> _ = ca.register()
    >>> ca.unregister()
    >>> control.lyap is before
    True
    """
    _set_registration(registered=False, default=None, scipy=False)
