"""Put ctrlalg's methods behind python-control's and SciPy's function names, and take them out again."""

from __future__ import annotations

import sys
from collections.abc import Callable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial, wraps
from threading import RLock

import control

from ctrlalg.adapter import design, equations, gramians, scipy_solvers, scipy_stand_ins
from ctrlalg.adapter.arguments import has_cross_covariance
from ctrlalg.adapter.norms_in_scripts import NORMS, call_by_default
from ctrlalg.adapter.python_control import ORIGINALS, OUR_METHODS, SOLVERS, THEIR_METHODS
from ctrlalg.adapter.sympy_data import call_for_arrays
from ctrlalg.errors import NoStabilizingSolutionError
from ctrlalg.reading.checks import check_method
from ctrlalg.reading.types import ProvedMethod

# Called with a solver's name, its arguments but for the method, and a function that makes the call.
Observer = Callable[[str, Sequence[object], Mapping[str, object], Callable[[], object]], object]

_OURS: dict[str, Callable[..., object]] = {
    "lyap": equations.lyap,
    "dlyap": equations.dlyap,
    "care": equations.care,
    "dare": equations.dare,
    "lqr": design.lqr,
    "dlqr": design.dlqr,
    "lqe": design.lqe,
    "dlqe": design.dlqe,
    "gram": gramians.gram,
    **NORMS,
}
# Where the method stands among the arguments, if it may be given by position.
_METHOD_POSITION = {"lyap": 4, "dlyap": 4, "care": 7, "dare": 7, "gram": 2, "system_norm": 4}
_ESTIMATOR_CODE = control.create_estimator_iosystem.__code__
_WITHOUT_METHOD = ("gram", "linfnorm", "hankel_singular_values")


@dataclass(frozen=True)
class _State:
    registered: bool = False
    default: str | None = None
    scipy: bool = False
    observers: tuple[Observer, ...] = ()


_state = _State()
_lock = RLock()
# python-control's solvers call each other; only the outermost call is the user's.
_nested: ContextVar[bool] = ContextVar("ctrlalg_nested", default=False)


def _is_ours(method: object) -> bool:
    return _state.registered and isinstance(method, str) and method in OUR_METHODS


def _solver(name: str) -> Callable[..., object]:
    """The function that stands in for python-control's solver of this name."""
    position = _METHOD_POSITION.get(name)

    @wraps(ORIGINALS[name])
    def solver(*args: object, **keywords: object) -> object:
        data, options = args, dict(keywords)
        if position is not None and len(args) == position + 1 and "method" not in keywords:
            data, options["method"] = args[:position], args[position]
        method = options.pop("method", None)
        # Scripts may rely on python-control's refusal of NN; only an explicit method lifts it.
        has_NN = name.endswith("lqe") and has_cross_covariance(data)
        named = method is not None
        if not named and not _nested.get() and not has_NN:
            method = _state.default
        if _is_ours(method) and not named and name in NORMS:
            call = partial(call_by_default, name, data, options)
        elif _is_ours(method) and not named and sys._getframe(1).f_code is _ESTIMATOR_CODE:
            call = partial(_for_estimator, data)
        elif _is_ours(method) and not named and method == "certified":
            # An exact default was asked for by name, and keeps its exact results.
            call = partial(call_for_arrays, _OURS[name], data, {**options, "method": method})
        elif _is_ours(method):
            call = partial(_OURS[name], *data, method=method, **options)
        elif name in _WITHOUT_METHOD and _state.registered and method in (None, *THEIR_METHODS):
            call = partial(ORIGINALS[name], *data, **options)  # It has no method of its own.
        else:
            call = partial(ORIGINALS[name], *args, **keywords)
        return _observed(name, data, options, call)

    return solver


def _for_estimator(data: Sequence[object]) -> object:
    """``create_estimator_iosystem`` calls the continuous ``lqe`` in either timebase, and drops the result.

    So that equation may have no solution although the estimator is fine.
    """
    try:
        return call_for_arrays(design.lqe, data, {})
    except NoStabilizingSolutionError:
        return ORIGINALS["lqe"](*data)


def route_scipy_call(call: scipy_stand_ins.ScipyCall) -> object:
    """Answer a call of one of SciPy's names. python-control's ``method="scipy"`` stays SciPy's."""
    is_ours = _state.scipy and call.caller != "control"
    function = getattr(scipy_solvers, call.name) if is_ours else call.original
    return _observed(call.name, call.args, call.keywords, partial(function, *call.args, **call.keywords))


def _observed(
    name: str, args: Sequence[object], keywords: Mapping[str, object], call: Callable[[], object]
) -> object:
    """Make the call, before the observers if it is the user's."""
    if _nested.get():
        return call()
    for observer in _state.observers:
        call = partial(observer, name, args, keywords, call)
    token = _nested.set(True)
    try:
        return call()
    finally:
        _nested.reset(token)


_WRAPPERS: dict[str, Callable[..., object]] = {name: _solver(name) for name in (*SOLVERS, *NORMS)}


def _enter_state(state: _State) -> None:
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
    # touched. One that is loaded later copies the wrappers, and is found on the way out.
    for path, module in list(sys.modules.items()):
        if path.split(".")[0] != "control" or module is None:
            continue
        names = vars(module)
        for key, value in list(names.items()):
            if id(value) in replacements:
                names[key] = replacements[id(value)]


def _set_registration(registered: bool, default: str | None, scipy: bool) -> _State:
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
    def __init__(self, before: _State) -> None:
        self._before = before

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        _set_registration(self._before.registered, self._before.default, self._before.scipy)

    def __repr__(self) -> str:
        return "<ctrlalg registration>"


def register(default: ProvedMethod | None = None, *, scipy: bool = False) -> _Registration:
    """Make python-control's solvers accept ``method="certified"``, ``"exact"`` and ``"elimination"``.

    It covers ``lyap dlyap care dare lqr dlqr lqe dlqe gram norm linfnorm hsvd`` and their aliases,
    wherever python-control holds them. It acts at once and on the whole process, and calling it
    again only changes the options. A name that was copied out earlier, by ``from control import
    lyap``, keeps python-control's function.

    Parameters
    ----------
    default : {None, "certified", "exact", "elimination"}
        The method of calls that give none. None leaves them to python-control. Such a call returns
        arrays, as python-control does, unless its data have free symbols.
    scipy : bool
        Also put `solve_continuous_are` and the other four behind their names in ``scipy.linalg``,
        whatever the default.

    Returns
    -------
    context manager
        On exit it restores the registration that held before.

    Examples
    --------
    >>> import control, ctrlalg as ca
    >>> with ca.register():
    ...     control.lyap([[-3]], [[3]], method="exact")
    array([[0.5]])
    """
    if default is not None:
        check_method(default, OUR_METHODS)
    return _Registration(_set_registration(registered=True, default=default, scipy=bool(scipy)))


def unregister() -> None:
    """Undo `register`, and give python-control and SciPy their own functions back.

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
