"""What is tested: a matrix, a descriptor pair, a system or a polynomial, read once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import control
import numpy as np
from control.exception import ControlArgument

from ctrlalg.algebra.extensions import common_field
from ctrlalg.algebra.matrices import Matrix, unify
from ctrlalg.algebra.pencils import pencil_polynomial
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.poles.descriptor import Reduction, weierstrass
from ctrlalg.analysis.poles.in_doubles import Quotient
from ctrlalg.numerics.enclosures.in_doubles import DoubleEnclosure
from ctrlalg.reading.checks import check_exact_size, check_shape, check_square
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.polynomials import as_poly, companion, is_polynomial, read_coefficients
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.types import MatrixLike, Reading, SystemLike
from ctrlalg.runtime.caching import cached_property

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True, eq=False)
class System:
    """The data whose poles are asked for. `dt` is python-control's timebase.

    By `kind`, `data` holds A; A and E; the coefficients p; A, B and K; or A, B, C, K and L.
    """

    kind: Literal["matrix", "descriptor", "polynomial", "lqr", "lqg"]
    data: Mapping[str, Operand]
    dt: float | bool | None = None
    states: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()

    @property
    def discrete(self) -> bool | None:
        return None if self.dt is None else bool(self.dt)

    @property
    def readings(self) -> dict[str, str]:
        return {name: M.reading for name, M in self.data.items() if M.reading}

    @property
    def symbols(self) -> list[sympy.Expr]:
        return [x for M in self.data.values() for x in M.exact.field.symbols]

    def require_numbers(self) -> None:
        for name, M in self.data.items():
            if M.is_symbolic:
                raise ControlArgument(
                    f"{name} depends on {', '.join(map(str, M.exact.field.symbols))}; substitute numbers, or "
                    "call stable_range (one parameter) or stability_conditions (several)"
                )

    @cached_property
    def matrix(self) -> Operand:
        """The matrix whose eigenvalues are the poles."""
        if self.kind == "matrix":
            return self.data["A"]
        if self.kind == "descriptor":
            A, E = self.data["A"], self.data["E"]
            if (enclosure := DoubleEnclosure.of(E).solve(DoubleEnclosure.of(A))) is not None:
                return Quotient(E, A, enclosure)
        check_exact_size(*self.data.values())
        if self.kind == "polynomial":
            return Exact(companion(self.polynomial))
        if self.kind == "descriptor":
            return Exact(self.reduction.J)
        plant, B, K = (self.data[name].exact for name in "ABK")
        if self.kind == "lqr":
            return Exact(plant - B @ K)
        BK, LC = B @ K, self.data["L"].exact @ self.data["C"].exact
        return Exact(Matrix.block([[plant, -BK], [LC, plant - BK - LC]]))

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
        return self.data["E"].shape[0] - self.matrix.shape[0] if "E" in self.data else 0

    @property
    def remarks(self) -> tuple[str, ...]:
        if not (infinite := self.infinite):
            return self.notes
        impulses = "is free of impulses" if self.reduction.N.is_zero else "has impulsive modes"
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
    if isinstance(obj, control.InputOutputSystem):
        if E is not None:
            raise ControlArgument("E goes with a matrix A, not with a system")
        return _system(obj, floats)
    if E is None and isinstance(obj, tuple) and len(obj) == 2 and all(map(is_matrix, obj)):
        return _matrix_system(obj[0], obj[1], floats)
    if E is None and is_polynomial(obj):
        return polynomial_system(read_coefficients(obj, "p", floats, variable))
    return _matrix_system(obj, E, floats)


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
    trimmed = Exact(Matrix.from_rows(p.field, [p.coefficients[::-1]]), row.reading)
    trimmed.epsilon = row.epsilon
    return System("polynomial", {"p": trimmed}, dt, notes=notes)


def _system(sys: control.InputOutputSystem, floats: Reading) -> System:
    if isinstance(sys, control.StateSpace):
        A = read_matrix(sys.A, "A", floats) if sys.nstates else Floats(np.zeros((0, 0)))
        return System("matrix", {"A": A}, sys.dt, tuple(sys.state_labels))
    if not isinstance(sys, control.TransferFunction):
        raise ControlArgument(
            f"a {type(sys).__name__} has no poles; pass a StateSpace (see control.linearize) or a "
            "TransferFunction"
        )
    notes: tuple[str, ...] = ("The poles are the roots of the denominators as given; nothing is cancelled.",)
    if any(len(top) > len(bottom) for row in zip(sys.num, sys.den) for top, bottom in zip(*row)):
        notes += ("The transfer function is improper. Its poles at infinity are not counted.",)
    columns = [[read_coefficients(row[j], "den", floats) for row in sys.den] for j in range(sys.ninputs)]
    if sys.issiso():
        return polynomial_system(columns[0][0], sys.dt, notes)
    # As in python-control, each input has the least common multiple of its denominators.
    rows = [row for column in columns for row in column]
    field = common_field(row.exact.field for row in rows)
    blocks = []
    for column in columns:
        common = Poly(field, [1])
        for p in map(as_poly, column):
            common = common * p // common.gcd(p)
        blocks.append(companion(common))
    grid = [
        [X if i == j else Matrix.zeros(field, X.shape[0], Y.shape[0]) for j, Y in enumerate(blocks)]
        for i, X in enumerate(blocks)
    ]
    A = Exact(Matrix.block(grid), min((row.reading for row in rows if row.reading), default=None))
    notes += ("A is block diagonal, with the companion matrix of each input's common denominator.",)
    return System("matrix", {"A": A}, sys.dt, notes=notes)
