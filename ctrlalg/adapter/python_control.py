"""python-control's own functions, as they were before any registration."""

from collections.abc import Callable
from typing import Any, get_args

import control
from control.exception import ControlArgument

from ctrlalg.reading.checks import check_method
from ctrlalg.reading.types import ProvedMethod

_EQUATIONS = ("lyap", "dlyap", "care", "dare", "lqr", "dlqr", "lqe", "dlqe", "gram")
_NORMS = ("system_norm", "linfnorm", "hankel_singular_values")
_SYNTHESES = ("hinfsyn", "mixsyn", "h2syn")

OUR_METHODS = get_args(ProvedMethod)
THEIR_METHODS = ("slycot", "scipy")

# Only ctrlalg.adapter.registry replaces these names, and it imports this module first.
ORIGINALS: dict[str, Callable[..., Any]] = {
    name: getattr(control, name) for name in (*_EQUATIONS, *_NORMS, *_SYNTHESES)
}


def is_theirs(method: object, floats: str) -> bool:
    """Whether `method` selects python-control's solver; raise if the method is unknown."""
    if method is not None:
        check_method(method, OUR_METHODS + THEIR_METHODS)
    if method in THEIR_METHODS and floats != "auto":
        raise ControlArgument(f"floats= has no effect with method={method!r}; use one of ctrlalg's methods")
    return method in THEIR_METHODS
