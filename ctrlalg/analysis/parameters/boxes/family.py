"""The tested matrix as a quotient N(p) / d(p) of integer polynomials, with d > 0 on the box."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import lcm, prod

import numpy as np
import sympy
from control.exception import ControlArgument
from flint import fmpq, fmpq_mpoly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.denominators import cleared
from ctrlalg.algebra.linear.gaussian_rationals import complex_matrix, gaussian_parts
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.analysis.parameters.boxes.box import Box, Point, cut_of, halves, simplest_between
from ctrlalg.analysis.poles.pole_problem import PoleProblem
from ctrlalg.analysis.witnesses.cover import Powers, RationalMatrix
from ctrlalg.errors import UndecidedError
from ctrlalg.numerics.theorems.bernstein import Cell, on_cell
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.polynomials import as_poly, as_row, companion
from ctrlalg.runtime.limits import BOX_CELLS, BOX_COEFFICIENTS, EXACT_ORDER

_ROUND_IT = "a proof on a box needs rational numbers; round it, or make it a parameter with a short range"
_PENCIL = "E is singular, so the polynomial det(zE - A) is tested. Infinite eigenvalues are not counted."


class UndefinedPolesError(ControlArgument):
    """A denominator of the data, or a determinant that the loop divides by, vanishes in the box."""


@dataclass(frozen=True, eq=False)
class MatrixFamily:
    """Arrays of Python integers, whose first axes count the powers of the parameters.

    After those, `numerator` has an axis for the real and, if there is one, the imaginary part.
    """

    numerator: np.ndarray
    denominator: np.ndarray

    @property
    def order(self) -> int:
        return self.numerator.shape[-1]

    @property
    def is_real(self) -> bool:
        return bool(self.numerator.shape[-3] == 1)

    def on(self, cell: Cell) -> MatrixFamily:
        """The same quotient, with its coefficients on a cell in place of those of the powers."""
        return MatrixFamily(on_cell(self.numerator, cell), on_cell(self.denominator, cell))

    def quotient(self, index: Powers) -> Matrix:
        """A coefficient of N over that of d."""
        return exact_matrix(self.numerator[index]) / self.denominator[index]

    def at(self, point: Point) -> Matrix:
        N, d = self.numerator, self.denominator
        for x, length in zip(point, self.denominator.shape):
            powers = np.array([int(x.p**k * x.q ** (length - 1 - k)) for k in range(length)], dtype=object)
            N, d = np.tensordot(powers, N, 1), np.tensordot(powers, d, 1)
        return exact_matrix(N) / d.item()

    def as_record(self) -> RationalMatrix:
        indices = list(np.ndindex(self.denominator.shape))
        used = [index for index in indices if self.numerator[index].any()] or indices[:1]
        numerator = {index: exact_matrix(self.numerator[index]) for index in used}
        return RationalMatrix(
            numerator, {k: fmpq(self.denominator[k]) for k in indices if self.denominator[k]}
        )


def exact_matrix(parts: np.ndarray) -> Matrix:
    """The matrix of an integer real part and, if there is one, imaginary part."""
    rows, columns = parts.shape[1:]
    if len(parts) == 1:
        return Matrix.from_entries(QQ, rows, columns, parts.ravel())
    return complex_matrix(rows, columns, [(fmpq(x), fmpq(y)) for x, y in zip(*parts.reshape(2, -1))])


def with_finite_poles(system: PoleProblem) -> PoleProblem:
    """The system; or, for a pair whose E is singular throughout, its characteristic polynomial."""
    EXACT_ORDER.check(max(size for M in system.data.values() for size in M.shape))
    if system.kind != "descriptor":
        return system
    check_exact_size(system.data["E"])
    if system.data["E"].exact.det():
        return system
    if not system.polynomial:
        raise ControlArgument("the pair (A, E) is singular: det(zE - A) is zero for every z")
    return replace(system, kind="polynomial", data={"p": as_row(system.polynomial)}).noting(_PENCIL)


def _tested(system: PoleProblem) -> tuple[Matrix, dict[str, Matrix]]:
    """The matrix whose eigenvalues are the poles; and, by name, the matrices inverted on the way."""
    if system.kind == "polynomial":
        row = system.data["p"]
        return companion(as_poly(row)), {"the leading coefficient": row.exact.take([0], [0])}
    if system.kind == "descriptor":
        A, E = unify(system.data["A"].exact, system.data["E"].exact)
        return E.solve(A), {"the determinant of E": E}
    if not system.can_be_opened:
        return system.data["A"].exact, {}
    name = "the determinant of I + Dc D" if system.kind == "feedback" else "the determinant of I + D"
    return system.closed().A.exact, {name: system.return_difference}


def read_family(system: PoleProblem, box: Box) -> tuple[MatrixFamily, dict[str, Matrix | RationalMatrix]]:
    """The tested matrix, and the data as a certificate holds them. Nothing is divided by zero in the box."""
    if constants := [x for x in system.symbols if x.is_number]:
        raise ControlArgument(f"the data hold {constants[0]}, but {_ROUND_IT}")
    symbols = box.symbols_in(system.symbols, system.mentioned)
    data: dict[str, Matrix | RationalMatrix] = {}
    for name, operand in system.data.items():
        M = operand.exact
        record = rational_matrix(M, symbols, name)
        data[name] = record if M.field.symbols and all(M.shape) else M
        _exclude_zeros(record.denominator, symbols, box, f"a denominator of {name}")
    A, inverted = _tested(system)
    if not A.shape[0]:
        raise ControlArgument("the system has no poles, so there is nothing to prove")
    for name, M in inverted.items():
        determinant = Matrix.from_rows(M.field, [[M.det()]])
        if not determinant.is_real:
            determinant = determinant @ determinant.H
        terms = rational_matrix(determinant, symbols, name).numerator
        _exclude_zeros({k: C.field.as_rational(C[0, 0]) for k, C in terms.items()}, symbols, box, name)
    return _integer_family(rational_matrix(A, symbols, "the tested matrix"), box), data


def rational_matrix(M: Matrix, symbols: Sequence[sympy.Symbol], name: str) -> RationalMatrix:
    """M as a quotient of polynomials in the symbols, with its entries over one denominator."""
    base = M.field.base if isinstance(M.field, FunctionField) else M.field
    field = FunctionField(base, symbols)
    N, d = cleared(M.over(field))
    size, zero = prod(M.shape), (fmpq(0), fmpq(0))
    tables: dict[Powers, list[tuple[fmpq, fmpq]]] = {}
    for place, x in enumerate(N.entries()):
        for powers, c in field.coefficients(x.numerator).items():
            parts = gaussian_parts(base, base(c))
            if parts is None:
                raise ControlArgument(f"{name} has an irrational entry, but {_ROUND_IT}")
            tables.setdefault(powers, [zero] * size)[place] = parts
    tables = tables or {(0,) * len(symbols): [zero] * size}
    numerator = {powers: complex_matrix(*M.shape, pairs) for powers, pairs in tables.items()}
    return RationalMatrix(numerator, None if d == 1 else _terms(d.numerator))


def _terms(p: fmpq_mpoly) -> dict[Powers, fmpq]:
    """Those of a real member of a function field's ring."""
    return {tuple(map(int, powers[1:])): c for powers, c in p.terms()}


def shape_of_powers(powers: Iterable[Powers]) -> tuple[int, ...]:
    shape = tuple(max(column) + 1 for column in zip(*powers))
    BOX_COEFFICIENTS.check(prod(shape), "substitute numbers for some parameters")
    return shape


def _integer_family(A: RationalMatrix, box: Box) -> MatrixFamily:
    divisor = A.denominator or {(0,) * len(box.keys): fmpq(1)}
    shape = shape_of_powers([*A.numerator, *divisor])
    parts = {k: [gaussian_parts(M.field, x) for x in M.entries()] for k, M in A.numerator.items()}
    order = next(iter(A.numerator.values())).shape[0]
    tables = {k: np.array(pairs, dtype=object).T.reshape(2, order, order) for k, pairs in parts.items()}
    numbers = [*divisor.values(), *(x for table in tables.values() for x in table.flat)]
    scale = lcm(*(int(x.q) for x in numbers))
    if _value(divisor, tuple(low for low, _ in box.cell)) < 0:
        scale = -scale
    N, d = np.zeros((*shape, 2, order, order), dtype=object), np.zeros(shape, dtype=object)
    for powers, table in tables.items():
        N[powers].flat = [int(x * scale) for x in table.flat]
    for powers, c in divisor.items():
        d[powers] = int(c * scale)
    return MatrixFamily(N if N[..., 1, :, :].any() else N[..., :1, :, :], d)


def _value(terms: Mapping[Powers, fmpq], point: Point) -> fmpq:
    return sum((c * prod(map(pow, point, powers)) for powers, c in terms.items()), fmpq(0))


def _exclude_zeros(
    terms: Mapping[Powers, fmpq] | None, symbols: Sequence[sympy.Symbol], box: Box, name: str
) -> None:
    """Raise unless a polynomial is proved to have no zero in the box. Factors make every zero simpler."""
    if terms is None:
        return
    field = FunctionField(QQ, symbols)
    polynomial = field.ring.from_dict({(0, *powers): c for powers, c in terms.items()})
    for factor, _ in polynomial.factor()[1]:
        subject = f"{name} has the factor {field.polynomial_to_sympy(factor)}, which"
        if (where := _find_zero(_terms(factor), box, subject)) is not None:
            raise UndefinedPolesError(
                f"{subject} vanishes in the box, {where}; the poles are not defined there, so narrow the box"
            )


def _find_zero(terms: Mapping[Powers, fmpq], box: Box, subject: str) -> str | None:
    """Where there is a zero, in words. None if the Bernstein coefficients have one sign on a cover."""
    powers = np.zeros(shape_of_powers(terms), dtype=object)
    scale = lcm(*(int(c.q) for c in terms.values()))
    for index, c in terms.items():
        powers[index] = int(c * scale)
    axes = [axis for axis, (low, high) in enumerate(box.cell) if low < high and powers.shape[axis] > 1]
    first = tuple(low for low, _ in box.cell)
    sign = 1 if _value(terms, first) > 0 else -1
    pending = [(box.cell, 0)]
    for cell, depth in pending:
        coefficients = on_cell(powers, cell) * sign
        if (coefficients > 0).all():
            continue
        corners = coefficients[np.ix_(*(sorted({0, length - 1}) for length in powers.shape))]
        lowest = np.unravel_index(corners.argmin(), corners.shape)
        points = [tuple(ends[k] for ends, k in zip(cell, lowest))]
        points.append(tuple(simplest_between(*ends) for ends in cell))
        points.append(tuple((low + high) / 2 for low, high in cell))
        for point in (first, *points):
            if not _value(terms, point):
                return f"at {box.point_text(point)}"
        for point in points:
            if _value(terms, point) * sign < 0:
                return f"between {box.point_text(first)} and {box.point_text(point)}"
        if len(pending) > BOX_CELLS.value:
            error = UndecidedError(f"{subject} may vanish in the box, near {box.point_text(points[1])}")
            error.remaining = (box.ranges(box.cell),)
            raise error
        axis = axes[depth % len(axes)]
        pending += [(half, depth + 1) for half in halves(cell, axis, cut_of(*cell[axis]))]
    return None
