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

# For each replaced name, the function that was there and its stand-in.
_installed: dict[str, tuple[Callable[..., object], Callable[..., object]]] = {}
_route: Route


def install(route: Route) -> None:
    """Send the calls of SciPy's names to `route`, also those of stand-ins that were copied earlier."""
    from scipy import linalg

    global _route
    _route = route
    names = vars(linalg)
    for key in (_NAMES.keys() & names.keys()) - _installed.keys():
        _installed[key] = names[key], _stand_in(key, names[key])
        names[key] = _installed[key][1]


def remove() -> None:
    from scipy import linalg

    while _installed:
        key, (original, stand_in) = _installed.popitem()
        if getattr(linalg, key) is stand_in:
            setattr(linalg, key, original)


def _stand_in(key: str, original: Callable[..., object]) -> Callable[..., object]:
    @wraps(original)
    def solver(*args: object, **keywords: object) -> object:
        caller = str(sys._getframe(1).f_globals.get("__name__")).partition(".")[0]
        if caller == "ctrlalg":  # Our solvers ask SciPy for first guesses, and must not meet themselves.
            return original(*args, **keywords)
        return _route(ScipyCall(_NAMES[key], original, args, keywords, caller))

    solver.__module__, solver.__qualname__ = "scipy.linalg", key  # Where pickle finds it.
    return solver
