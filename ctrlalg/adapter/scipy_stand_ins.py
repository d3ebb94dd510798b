"""The functions that stand in ``scipy.linalg`` during a registration or an audit.

Importing this module loads no other library, so ``ctrlalg run`` can use it while SciPy is being imported.
Only the public names are replaced; SciPy's solvers reach each other in a private module.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import NamedTuple

# Each name in scipy.linalg, and the solver that it stands for.
_NAMES = {
    "solve_continuous_are": "solve_continuous_are",
    "solve_discrete_are": "solve_discrete_are",
    "solve_continuous_lyapunov": "solve_continuous_lyapunov",
    "solve_discrete_lyapunov": "solve_discrete_lyapunov",
    "solve_sylvester": "solve_sylvester",
    "solve_lyapunov": "solve_continuous_lyapunov",
}


class ScipyCall(NamedTuple):
    """A call of one of SciPy's names, from the package `caller`."""

    name: str
    original: Callable[..., object]
    args: Sequence[object]
    keywords: Mapping[str, object]
    caller: str


Route = Callable[[ScipyCall], object]


class _Replacement(NamedTuple):
    original: Callable[..., object]
    stand_in: Callable[..., object]


# The names that are replaced now.
_installed: dict[str, _Replacement] = {}
_route: Route


def install(route: Route) -> None:
    """Send the calls of SciPy's names to `route`, also those of stand-ins that were copied earlier."""
    from scipy import linalg

    global _route
    _route = route
    names = vars(linalg)
    for key in _NAMES:
        if key in names and key not in _installed:
            original = names[key]
            names[key] = _stand_in(key, original)
            _installed[key] = _Replacement(original, stand_in=names[key])


def remove() -> None:
    """Give SciPy its functions back, except where someone else has since replaced a stand-in."""
    from scipy import linalg

    while _installed:
        key, (original, stand_in) = _installed.popitem()
        if getattr(linalg, key) is stand_in:
            setattr(linalg, key, original)


def _stand_in(key: str, original: Callable[..., object]) -> Callable[..., object]:
    @wraps(original)
    def solver(*args: object, **keywords: object) -> object:
        calling_module = str(sys._getframe(1).f_globals.get("__name__"))
        caller, _, _ = calling_module.partition(".")
        if caller == "ctrlalg":  # Our solvers ask SciPy for first guesses, and must not meet themselves.
            return original(*args, **keywords)
        return _route(ScipyCall(_NAMES[key], original, args, keywords, caller))

    solver.__module__, solver.__qualname__ = "scipy.linalg", key  # Where pickle finds it.
    return solver
