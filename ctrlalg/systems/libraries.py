"""Recognize the systems of python-control, SciPy and SymPy, and convert each to a `Model`."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import Any

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.reading.polynomials import as_poly, read_coefficients
from ctrlalg.reading.scalars import check_floats
from ctrlalg.systems.models import Model, Names, Ratio, StateModel, TransferModel
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.timebase import IN_Z_WITH_STATES, Timebase

# The coefficients of a polynomial for each output and input.
CoefficientTable = list[list[np.ndarray]]

_LINEAR = (control.StateSpace, control.TransferFunction)


@lru_cache(maxsize=256)
def _library(kind: type) -> str | None:
    """SciPy's and SymPy's classes are told by name, since importing their modules is slow."""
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
    """Whether this is a system of one of the three libraries, or already a `Model`."""
    return library_of(value) is not None or isinstance(value, StateModel | TransferModel)


def read_model(system: Any, floats: str = "auto") -> Model:
    """Convert a linear system of any of the libraries to a `StateModel` or `TransferModel`, exactly."""
    if isinstance(system, StateModel | TransferModel):
        return system
    if isinstance(system, control.StateSpace):
        timebase = Timebase(system.dt, library="control")
        return StateModel(system.A, system.B, system.C, system.D, timebase, _names(system))
    if isinstance(system, control.TransferFunction):
        model = from_coefficients(system.num, system.den, Timebase(system.dt, library="control"), floats)
        return replace(model, names=_names(system))
    if library_of(system) == "scipy":
        return _from_scipy(system, floats)
    if library_of(system) == "sympy":
        from ctrlalg.systems.sympy_models import read_sympy_model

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


def _names(system: control.LTI) -> Names:
    """The labels of a python-control system."""
    labels = {"states": system.state_labels, "inputs": system.input_labels, "outputs": system.output_labels}
    return {kind: tuple(names) for kind, names in labels.items() if names}


def own_names(names: Names) -> Names:
    """Keep the names that the user chose. python-control's defaults, such as ``u[0]``, say nothing."""
    letters = {"states": "x", "inputs": "u", "outputs": "y"}
    chosen = {}
    for kind, labels in names.items():
        defaults = tuple(f"{letters[kind]}[{k}]" for k in range(len(labels)))
        if labels != defaults:
            chosen[kind] = labels
    return chosen


def _from_scipy(system: Any, floats: str) -> Model:
    from scipy import signal

    # Every dlti is sampled, also one whose dt is None.
    dt = (system.dt or True) if isinstance(system, signal.dlti) else 0
    timebase = Timebase(dt, library="scipy")
    if isinstance(system, signal.StateSpace):
        return StateModel(system.A, system.B, system.C, system.D, timebase)
    if isinstance(system, signal.TransferFunction):
        # SciPy has one input, a numerator for each output, and one denominator for all.
        numerators = [[numerator] for numerator in np.atleast_2d(system.num)]
        denominators = [[system.den]] * len(numerators)
        return from_coefficients(numerators, denominators, timebase, floats)
    return _from_zeros_and_poles(system, timebase, floats)


def _from_zeros_and_poles(system: Any, timebase: Timebase, floats: str) -> TransferModel:
    """Multiply out SciPy's ``ZerosPolesGain`` exactly. Each output has its own zeros and gain."""
    zeros_by_output = np.atleast_2d(system.zeros)
    gains = np.broadcast_to(system.gain, len(zeros_by_output))
    poles = _roots(system.poles, "poles", floats)
    rows = []
    for zeros, gain in zip(zeros_by_output, gains):
        monic = with_roots(_roots(zeros, "zeros", floats))
        scale = as_poly(read_matrix(gain, "gain", floats))
        numerator = monic.over(common_field([monic.field, scale.field])) * scale
        rows.append([Ratio(numerator, with_roots(poles))])
    return TransferModel(rows, timebase, reading=poles.reading, epsilon=poles.epsilon)


def _roots(array: np.ndarray, name: str, floats: str) -> Operand:
    return read_matrix(array, name, floats) if array.size else Exact(Matrix.zeros(QQ, 1, 0))


def with_roots(roots: Operand) -> Poly:
    """The monic polynomial with exactly these roots."""
    field = roots.exact.field
    product = Poly(field, [1])
    for root in roots.exact.entries():
        product = product * Poly(field, [-root, 1])
    if product.is_rational:  # Conjugate pairs leave rational coefficients, which need no larger field.
        return Poly.from_flint(product.to_flint())
    return product


def from_coefficients(
    numerators: CoefficientTable, denominators: CoefficientTable, timebase: Timebase, floats: str
) -> TransferModel:
    """A transfer matrix from the coefficients of each entry, with the highest power first."""
    read_denominators = [[read_coefficients(p, "den", floats) for p in row] for row in denominators]
    rows = []
    for numerator_row, denominator_row in zip(numerators, read_denominators):
        read_numerators = [read_coefficients(p, "num", floats) for p in numerator_row]
        rows.append([Ratio(as_poly(p), as_poly(q)) for p, q in zip(read_numerators, denominator_row)])
    entries = list(chain.from_iterable(read_denominators))
    return TransferModel(
        rows,
        timebase,
        reading=min((p.reading for p in entries if p.reading), default=None),  # "binary" wins over "decimal".
        epsilon=max(p.epsilon for p in entries),
        is_rounded=len(entries) > 1 and _looks_computed([*numerators, *denominators]),
    )


def _looks_computed(coefficients: CoefficientTable) -> bool:
    """Whether some float has too many digits to have been typed."""
    polynomials = chain.from_iterable(coefficients)
    return any(read_coefficients(p, "a coefficient", "auto").reading == "binary" for p in polynomials)


def check_linear_system(system: object) -> None:
    """Raise TypeError unless this is a system with a transfer function or state matrices."""
    has_no_model = library_of(system) == "control" and not isinstance(system, _LINEAR)
    if has_no_model or not is_system(system):
        raise TypeError(
            f"the system must be a `StateSpace` or `TransferFunction`, not a {type(system).__name__}"
        )


def read_state_space(system: object, floats: str = "auto", *, cancel: bool = False) -> Realization:
    """Read a real, numeric system of python-control, ``scipy.signal`` or SymPy.

    Nothing is rounded. Each input of a transfer function gets the companion form of the least common
    multiple of its denominators. With `cancel`, each entry is first reduced to lowest terms, so that
    every eigenvalue of A is a pole.
    """
    check_floats(floats)
    if isinstance(system, Realization):
        return system
    check_linear_system(system)
    model = read_model(system, floats)
    if model.timebase == IN_Z_WITH_STATES:
        raise ControlArgument(
            "this connects a transfer function in z with a SymPy StateSpace, which is continuous; "
            "give all blocks in z, or use the systems of python-control"
        )
    if isinstance(model, StateModel):
        realization = Realization.of_model(model, floats)
        for name, M in realization.named().items():
            _real(M, name)
        return realization
    return _realize(model, cancel)


def _realize(model: TransferModel, cancel: bool) -> Realization:
    """The realization of a real, numeric transfer matrix; see `read_state_space`."""
    polynomials = [p for row in model.rows for ratio in row for p in ratio]
    if not all(p.field.is_real(c) for p in polynomials for c in p.coefficients):
        raise ControlArgument(
            "the transfer function must hold real numbers, so its zeros and poles must be real or come in "
            "exactly conjugate pairs"
        )
    if cancel:
        model = replace(model, rows=[[ratio.lowest_terms() for ratio in row] for row in model.rows])
    A, B, C, D = (_real(Exact(M.simplified()), "the transfer function") for M in model.realization())
    return Realization(A, B, C, D, model.dt) if A.shape[0] else Realization.static(D, model.dt)


def _real(M: Operand, name: str) -> Operand:
    """Return M, after checking that it holds real numbers only."""
    if M.is_complex or M.is_symbolic:
        raise ControlArgument(f"{name} must hold real numbers, without parameters or constants such as pi")
    return M
