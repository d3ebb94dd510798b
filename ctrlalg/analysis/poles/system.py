"""What is tested: a matrix, a descriptor pair, a system or a polynomial, read once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.matrices import unify
from ctrlalg.algebra.pencils import pencil_polynomial
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles.descriptor import FinitePart, Reduction, weierstrass
from ctrlalg.analysis.poles.in_doubles import Quotient
from ctrlalg.analysis.poles.loops import closed_loop_matrix
from ctrlalg.analysis.regions.region import Region, inequalities_of, read_region
from ctrlalg.errors import RegionWarning
from ctrlalg.numerics.enclosures.in_doubles import DoubleEnclosure
from ctrlalg.reading.checks import check_exact_size, check_shape, check_square
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.polynomials import (
    as_poly,
    as_row,
    companion,
    is_polynomial,
    read_coefficients,
    variable_name,
)
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.systems.libraries import is_system, read_model
from ctrlalg.reading.systems.models import StateModel, TransferModel
from ctrlalg.reading.types import MatrixLike, Reading, SystemLike
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import DESCRIPTOR_ORDER
from ctrlalg.runtime.warn import warn

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True, eq=False)
class System:
    """The data whose poles are asked for. `dt` is python-control's timebase.

    By `kind`, `data` holds A; A and E; the coefficients p; or a loop's matrices, as a certificate does.
    """

    kind: Literal["matrix", "descriptor", "polynomial", "lqr", "lqg", "loop", "feedback"]
    data: Mapping[str, Operand]
    dt: float | bool | None = None
    states: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    variable: str | None = None  # The name of a polynomial's variable.

    @property
    def discrete(self) -> bool | None:
        return None if self.dt is None else bool(self.dt)

    @property
    def readings(self) -> dict[str, str]:
        return {name: M.reading for name, M in self.data.items() if M.reading}

    @property
    def symbols(self) -> list[sympy.Expr]:
        """The parameters, and the constants such as pi."""
        return [x for M in self.data.values() if M.is_symbolic for x in M.exact.field.symbols]

    @property
    def parameters(self) -> list[sympy.Expr]:
        return [x for x in self.symbols if not x.is_number]

    def require_numbers(self, constants: bool = False) -> None:
        """Refuse parameters; and constants too, unless they are allowed."""
        for name, M in self.data.items():
            symbols = M.exact.field.symbols if M.is_symbolic else ()
            if parameters := [str(x) for x in symbols if not x.is_number]:
                raise ControlArgument(
                    f"{name} depends on {', '.join(parameters)}; substitute numbers, or "
                    "give their ranges in over=, or call stable_range (one parameter) or "
                    "stability_conditions (several)"
                )
            if symbols and not constants:
                raise ControlArgument(
                    f"{name} holds {symbols[0]}, but a certificate and a named method need exact "
                    "arithmetic; round it, or call stability without a method"
                )

    @cached_property
    def matrix(self) -> Operand:
        """The matrix whose eigenvalues are the poles."""
        if self.kind == "matrix":
            return self.data["A"]
        if self._quotient is not None:
            return self._quotient
        check_exact_size(*self.data.values())
        if self.kind == "polynomial":
            return Exact(companion(self.polynomial))
        if self.kind == "descriptor":
            return Exact(self.reduction.J)
        return Exact(closed_loop_matrix(self.kind, {name: M.exact for name, M in self.data.items()}))

    @cached_property
    def _quotient(self) -> Quotient | None:
        """E^-1 A, if doubles prove E invertible."""
        if self.kind != "descriptor" or any(M.is_symbolic for M in self.data.values()):
            return None
        A, E = self.data["A"], self.data["E"]
        enclosure = DoubleEnclosure.of(E).solve(DoubleEnclosure.of(A))
        return None if enclosure is None else Quotient(E, A, enclosure)

    @cached_property
    def similar(self) -> Operand:
        """A matrix similar to `matrix`. It serves where the basis does not matter, and can be far cheaper."""
        if self.kind != "descriptor" or self._quotient is not None:
            return self.matrix
        DESCRIPTOR_ORDER.check(self.data["E"].shape[0])
        return FinitePart(self.data["A"], self.data["E"])

    @cached_property
    def polynomial(self) -> Poly:
        """The characteristic polynomial, which need not be monic."""
        if self.kind == "polynomial":
            return as_poly(self.data["p"])
        check_exact_size(*self.data.values())
        if self.kind == "descriptor":
            return pencil_polynomial(*unify(self.data["A"].exact, self.data["E"].exact))
        return self.matrix.exact.charpoly()

    @cached_property
    def reduction(self) -> Reduction:
        return weierstrass(self.data["A"].exact, self.data["E"].exact)

    @property
    def infinite(self) -> int:
        """The number of infinite eigenvalues."""
        return self.data["E"].shape[0] - self.similar.shape[0] if "E" in self.data else 0

    @property
    def remarks(self) -> tuple[str, ...]:
        if not (infinite := self.infinite):
            return self.notes
        is_impulsive = isinstance(self.similar, FinitePart) and self.similar.is_impulsive
        impulses = "has impulsive modes" if is_impulsive else "is free of impulses"
        noun = "eigenvalues" if infinite > 1 else "eigenvalue"
        left_out = f"Not counted: {infinite} infinite {noun}. The pair {impulses}."
        return (*self.notes, left_out)


def read_system(
    obj: SystemLike | System,
    floats: Reading,
    E: MatrixLike | None = None,
    variable: sympy.Symbol | None = None,
) -> System:
    check_floats(floats)
    if isinstance(obj, System):
        return obj
    if is_system(obj):
        if E is not None:
            raise ControlArgument("E goes with a matrix A, not with a system")
        return system_of_model(read_model(obj, floats), floats)
    if E is None and isinstance(obj, tuple) and len(obj) == 2 and all(map(is_matrix, obj)):
        return _matrix_system(obj[0], obj[1], floats)
    if E is None and is_polynomial(obj):
        system = polynomial_system(read_coefficients(obj, "p", floats, variable))
        return replace(system, variable=variable_name(obj, variable))
    return _matrix_system(obj, E, floats)


def region_for(system: System, region: Region | str | None) -> Region:
    """The region that was given, or else the default of the system's timebase."""
    if region is None and system.dt is None and system.variable in ("z", "Z"):
        message = (
            "the polynomial is in z, but with no region its roots are tested against the left half plane; "
            'pass "unit-disk" for discrete time, or "lhp" to keep this'
        )
        warn(RegionWarning(message))
    return read_region(region, system.discrete)


def plane_mismatch(region: Region, discrete: bool | None) -> str | None:
    """What to tell a user whose region is one of the other timebase."""
    parts = [part for part in inequalities_of(region) if not part.field.symbols]
    if discrete and any(part.implies_stability(False) and not part.implies_stability(True) for part in parts):
        return (
            f"{region} is a region of the s-plane, but the system is sampled, and its poles z are tested as "
            "they are; use discrete_damping for their damping, and a disk for their decay"
        )
    if discrete is False and any(part.is_spiral for part in parts):
        return f"{region} is a region of the z-plane, but the system is continuous; use damping"
    return None


def warn_of_plane(region: Region, discrete: bool | None) -> None:
    if message := plane_mismatch(region, discrete):
        warn(RegionWarning(message))


def _matrix_system(given_A: object, given_E: object, floats: Reading) -> System:
    A = read_matrix(given_A, "A", floats)
    n = check_square(A, "A")
    if given_E is None:
        return System("matrix", {"A": A})
    E = read_matrix(given_E, "E", floats)
    check_shape(E, "E", n, n)
    return System("descriptor", {"A": A, "E": E})


def is_matrix(value: object) -> bool:
    if isinstance(value, list | tuple):
        return bool(value) and (isinstance(value[0], list | tuple) or getattr(value[0], "ndim", 0) == 1)
    return len(getattr(value, "shape", ())) == 2 or hasattr(value, "nrows")


def polynomial_system(row: Operand, dt: float | bool | None = None, notes: tuple[str, ...] = ()) -> System:
    p = as_poly(row)
    if not p:
        raise ControlArgument("the polynomial is zero, so every number is a root")
    return System("polynomial", {"p": as_row(p, row.reading, row.epsilon)}, dt, notes=notes)


def system_of_model(model: StateModel | TransferModel, floats: Reading) -> System:
    if isinstance(model, StateModel):
        A = read_matrix(model.A, "A", floats) if model.A.shape[0] else Floats(np.zeros((0, 0)))
        return System("matrix", {"A": A}, model.dt, model.states)
    notes: tuple[str, ...] = ("The poles are the roots of the denominators as given; nothing is cancelled.",)
    if not model.is_proper:
        notes += ("The transfer function is improper. Its poles at infinity are not counted.",)
    p = model.rows[0][0].bottom if model.is_siso else model.modes
    if p is not None:
        system = polynomial_system(as_row(p, model.reading, model.epsilon), model.dt, notes)
        return replace(system, variable=model.variable)
    notes += ("A is block diagonal, with the companion matrix of each input's common denominator.",)
    A = Exact(model.state_matrix(), model.reading)
    return System("matrix", {"A": A}, model.dt, notes=notes, variable=model.variable)
