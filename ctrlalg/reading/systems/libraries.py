"""Which objects are systems, and the model of each. SciPy's and SymPy's modules are not loaded to tell."""

from __future__ import annotations

from functools import lru_cache, reduce
from typing import Any

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.extensions import common_field
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.reading.polynomials import as_poly, read_coefficients
from ctrlalg.reading.systems.models import Ratio, StateModel, Timebase, TransferModel


@lru_cache(maxsize=256)
def _library(kind: type) -> str | None:
    if issubclass(kind, control.InputOutputSystem):
        return "control"
    for base in kind.__mro__:
        if base.__name__ == "LinearTimeInvariant" and base.__module__.startswith("scipy.signal"):
            return "scipy"
        if base.__module__ == "sympy.physics.control.lti":
            return "sympy"
    return None


def library_of(value: object) -> str | None:
    """One of "control", "scipy" and "sympy"; None for what is not a system."""
    kind: type = type(value)
    return _library(kind)


def is_system(value: object) -> bool:
    """A library's system, or a model that was read from one."""
    return library_of(value) is not None or isinstance(value, StateModel | TransferModel)


def read_model(system: Any, floats: str = "auto") -> StateModel | TransferModel:
    """Read what `is_system` admits."""
    if isinstance(system, StateModel | TransferModel):
        return system
    if isinstance(system, control.StateSpace):
        return StateModel(system.A, system.B, system.C, system.D, system.dt, tuple(system.state_labels))
    if isinstance(system, control.TransferFunction):
        return _from_coefficients(system.num, system.den, system.dt, floats)
    if library_of(system) == "scipy":
        return _from_scipy(system, floats)
    if library_of(system) == "sympy":
        from ctrlalg.reading.systems.sympy_models import read_sympy_model

        return read_sympy_model(system, floats)
    raise ControlArgument(
        f"a {type(system).__name__} has no poles; pass a StateSpace (see control.linearize) or a "
        "TransferFunction"
    )


def state_model(system: object, floats: str = "auto") -> StateModel | None:
    """The model of a system in state-space form; None for anything else."""
    if library_of(system) == "control" and not isinstance(system, control.StateSpace):
        return None
    model = read_model(system, floats) if is_system(system) else None
    return model if isinstance(model, StateModel) else None


def _from_scipy(system: Any, floats: str) -> StateModel | TransferModel:
    from scipy import signal

    dt = system.dt if isinstance(system, signal.dlti) else 0
    if isinstance(system, signal.StateSpace):
        return StateModel(system.A, system.B, system.C, system.D, dt)
    if isinstance(system, signal.TransferFunction):
        tops = [[top] for top in np.atleast_2d(system.num)]
        return _from_coefficients(tops, [[system.den]] * len(tops), dt, floats)
    zeros = np.atleast_2d(system.zeros)
    poles = _roots(system.poles, "poles", floats)
    rows = []
    for roots, gain in zip(zeros, np.broadcast_to(system.gain, len(zeros))):
        top = with_roots(_roots(roots, "zeros", floats))
        scale = as_poly(read_matrix(gain, "gain", floats))
        rows.append([Ratio(top.over(common_field([top.field, scale.field])) * scale, with_roots(poles))])
    return TransferModel(rows, dt, poles.reading, poles.epsilon)


def _roots(array: np.ndarray, name: str, floats: str) -> Operand:
    return read_matrix(array, name, floats) if array.size else Exact(Matrix.zeros(QQ, 1, 0))


def with_roots(roots: Operand) -> Poly:
    """The monic polynomial with exactly these roots."""
    field = roots.exact.field
    product = reduce(Poly.__mul__, (Poly(field, [-z, 1]) for z in roots.exact.entries()), Poly(field, [1]))
    return Poly.from_flint(product.to_flint()) if product.is_rational else product


def _from_coefficients(
    tops: list[list[np.ndarray]], bottoms: list[list[np.ndarray]], dt: Timebase, floats: str
) -> TransferModel:
    denominators = [[read_coefficients(p, "den", floats) for p in row] for row in bottoms]
    rows = [
        [Ratio(as_poly(read_coefficients(top, "num", floats)), as_poly(bottom)) for top, bottom in zip(*row)]
        for row in zip(tops, denominators)
    ]
    read = [p for row in denominators for p in row]
    reading = min((p.reading for p in read if p.reading), default=None)
    return TransferModel(rows, dt, reading, max(p.epsilon for p in read))
