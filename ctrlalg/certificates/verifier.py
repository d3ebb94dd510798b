"""Check a ctrlalg certificate (JSON) or report (HTML), in exact arithmetic.

Usage: python verifier.py FILE [ALLOWANCE], which multiplies the size limits. It needs only Python 3.11.
Exit status 0: the certificate is valid, whether it proves "stable" or "not stable". 1: it does not prove
what it says. 2: the file is malformed or too large.

To review it, start from `check` in part 9. Below, X* is the conjugate transpose of X, and X > 0 means that X
is Hermitian and positive definite.

     1. Refusals and limits      5. Regions                     9. What a certificate proves
     2. Matrices                 6. Where the poles lie        10. The page of a report
     3. Polynomials, series      7. Boxes of parameters        11. Files
     4. Reading the system       8. Margins and norms
"""

from __future__ import annotations

import html
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from decimal import ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from functools import reduce
from hashlib import sha256
from itertools import chain, count, product
from math import comb, factorial, gcd, inf, isqrt, lcm, prod
from operator import add, mul, sub
from typing import Any, NamedTuple, TypeVar

Json = Any  # A part of the certificate. Whatever reads it checks its shape.
Rows = list[list[int]]
Powers = tuple[int, ...]  # One exponent for each parameter.
Cell = list[tuple[Fraction, Fraction]]  # The lowest and highest value of each parameter.

# 1. Refusals and limits -------------------------------------------------------------------------------------

ALLOWANCE = ContextVar("allowance", default=1)
FILE_BYTES = 2**25
JSON_CONTAINERS = 2**20
NUMBER_BITS = 2**18
MATRIX_BITS = 2**27
BISECTIONS = 400


class Rejected(ValueError):
    """The certificate does not prove what it says. Other ValueErrors mean a malformed file."""


class TooLarge(ValueError):
    """Going on would take more memory than is allowed."""


def confirm(step_holds: bool, problem: str) -> None:
    """A step of a proof."""
    if not step_holds:
        raise Rejected(problem)


def expect(well_formed: object, problem: str) -> None:
    """A rule of the format."""
    if not well_formed:
        raise ValueError(problem)


def reserve(bits: int, entries: int = 1) -> None:
    """Called before so many numbers of this length are built."""
    if bits >= NUMBER_BITS * ALLOWANCE.get() or (bits + 64) * entries >= MATRIX_BITS * ALLOWANCE.get():
        raise TooLarge("too large for the allowance")


def bit_length(*numbers: Fraction) -> int:
    """Of the longest numerator or denominator."""
    return max(k.bit_length() for x in numbers for k in x.as_integer_ratio())


# 2. Matrices ------------------------------------------------------------------------------------------------


def combine_rows(a: int, X: Rows, b: int, Y: Rows) -> Rows:
    """aX + bY."""
    return [[a * x + b * y for x, y in zip(row, other)] for row, other in zip(X, Y)]


def longest(X: Rows) -> int:
    return max((max(map(int.bit_length, row), default=0) for row in X), default=0)


class Packing:
    """Lists of integers of fewer than `bits` bits, as the digits of one long integer, highest first.

    A linear combination of packed lists is the packed linear combination, which Python computes far faster.
    Each digit is stored with `half` added, so that none is negative.
    """

    def __init__(self, bits: int) -> None:
        self.size = bits // 8 + 1  # In bytes.
        self.half = 1 << 8 * self.size - 1

    def halves(self, length: int) -> int:
        return int.from_bytes(self.half.to_bytes(self.size) * length)

    def pack(self, digits: Sequence[int]) -> int:
        stored = b"".join([(x + self.half).to_bytes(self.size) for x in digits])
        return int.from_bytes(stored) - self.halves(len(digits))

    def unpack(self, packed: int, length: int) -> list[int]:
        """The last `length` digits."""
        size, half = self.size, self.half
        stored = ((packed + self.halves(length)) & (1 << 8 * size * length) - 1).to_bytes(size * length)
        return [int.from_bytes(stored[k : k + size]) - half for k in range(0, len(stored), size)]


def multiply_rows(X: Rows, Y: Rows) -> Rows:
    if min(len(X), len(Y), len(Y[0])) < 16:
        columns = list(zip(*Y))
        return [[sum(map(mul, row, column)) for column in columns] for row in X]
    packing = Packing(longest(X) + longest(Y) + len(Y).bit_length())
    packed = [packing.pack(row) for row in Y]
    return [packing.unpack(sum(map(mul, row, packed)), len(Y[0])) for row in X]


def kronecker_rows(X: Rows, Y: Rows) -> Rows:
    return [[x * y for x in row for y in other] for row in X for other in Y]


def cholesky_succeeds(S: Rows, bits: int, slack: int) -> bool:
    """Whether the symmetric S - slack I has a Cholesky factor L, when every step is rounded down.

    S is first scaled by powers of two, so that its diagonal is just below 4^bits. Then L[j][j] < 2^bits,
    and S - L L* has at least `slack` on its diagonal, and entries below 2^bits elsewhere.
    """
    n = len(S)
    exponents = [(row[i].bit_length() + 1) // 2 for i, row in enumerate(S)]
    packing = Packing(2 * bits + 4 + n.bit_length())
    rows: Rows = [[] for _ in S]  # The columns of L that are known, by rows and packed.
    columns: list[int] = []
    for j in range(n):
        scaled = [(S[j][i] << 2 * bits) >> (exponents[i] + exponents[j]) for i in range(j, n)]
        known = packing.unpack(sum(map(mul, rows[j], columns)), n - j)
        pivot, *rest = map(sub, scaled, known)
        if pivot <= slack:
            return False
        root = isqrt(pivot - slack)
        below = [x // root for x in rest]
        if longest([below]) > bits + 2:  # A later pivot would be negative, and the packing overflow.
            return False
        columns.append(packing.pack(below))
        for row, x in zip(rows[j + 1 :], below):
            row.append(x)
    return True


class Matrix:
    """The exact complex matrix (real + i imag) / denominator. `imag` is None if it is real."""

    def __init__(self, real: Rows, imag: Rows | None = None, denominator: int = 1, width: int = 0) -> None:
        self.real, self.denominator = real, denominator
        self.imag = imag if imag and any(map(any, imag)) else None
        self.height = len(real)
        self.width = len(real[0]) if real else width
        self.shape = self.height, self.width
        self.known_bits = 0

    @property
    def bits(self) -> int:
        if not self.known_bits:
            self.known_bits = longest([[self.denominator], *self.real, *(self.imag or [])])
        return self.known_bits

    @property
    def is_zero(self) -> bool:
        return self.imag is None and not any(map(any, self.real))

    @property
    def is_hermitian(self) -> bool:
        adjoint = self.adjoint()
        return (self.real, self.imag) == (adjoint.real, adjoint.imag)

    def imag_rows(self) -> Rows:
        return self.imag or [[0] * self.width for _ in self.real]

    def rearranged(self, arrange: Callable[[Rows], Rows], width: int) -> Matrix:
        """Apply one linear map to the real and to the imaginary part."""
        return Matrix(arrange(self.real), self.imag and arrange(self.imag), self.denominator, width)

    def __getitem__(self, index: tuple[slice, slice]) -> Matrix:
        rows, columns = index
        return self.rearranged(lambda X: [row[columns] for row in X[rows]], len(range(self.width)[columns]))

    def entry(self, i: int, j: int) -> Matrix:
        return self[i : i + 1, j : j + 1]

    def padded(self, above: int, below: int, left: int, right: int) -> Matrix:
        """This matrix with so many rows and columns of zeros around it."""
        width = left + self.width + right
        reserve(0, (above + self.height + below) * width)

        def pad(X: Rows) -> Rows:
            middle = [[0] * left + row + [0] * right for row in X]
            return [[0] * width] * above + middle + [[0] * width] * below

        return self.rearranged(pad, width)

    def conjugate(self) -> Matrix:
        imag = self.imag and [[-y for y in row] for row in self.imag]
        return Matrix(self.real, imag, self.denominator, self.width)

    def adjoint(self) -> Matrix:
        transposed = self.rearranged(
            lambda X: [[row[j] for row in X] for j in range(self.width)], self.height
        )
        return transposed.conjugate()

    def trace(self) -> Matrix:
        return self.rearranged(lambda X: [[sum(row[i] for i, row in enumerate(X))]], 1)

    def times(self, factor: int | Fraction) -> Matrix:
        return scalar(factor).kronecker(self)

    def __add__(self, other: Matrix) -> Matrix:
        expect(self.shape == other.shape, "the shapes of the matrices do not agree")
        denominator = lcm(self.denominator, other.denominator)
        a, b = denominator // self.denominator, denominator // other.denominator
        reserve(max(self.bits + a.bit_length(), other.bits + b.bit_length()), self.height * self.width)
        imag = (self.imag or other.imag) and combine_rows(a, self.imag_rows(), b, other.imag_rows())
        return Matrix(combine_rows(a, self.real, b, other.real), imag, denominator, self.width)

    def __sub__(self, other: Matrix) -> Matrix:
        return self + other.times(-1)

    def __matmul__(self, other: Matrix) -> Matrix:
        expect(self.width == other.height, "the shapes of the matrices do not agree")
        reserve(self.bits + other.bits, self.height * other.width)
        if self.is_zero or other.is_zero:
            return zeros(self.height, other.width)
        return self.complex_product(other, multiply_rows, other.width)

    def kronecker(self, other: Matrix) -> Matrix:
        """The Kronecker product. With a 1 by 1 matrix, that is the product with a number."""
        reserve(self.bits + other.bits, prod(self.shape + other.shape))
        return self.complex_product(other, kronecker_rows, self.width * other.width)

    def complex_product(self, other: Matrix, multiply: Callable[[Rows, Rows], Rows], width: int) -> Matrix:
        """(a + ib)(c + id) = (ac - bd) + i (ad + bc)."""
        real = multiply(self.real, other.real)
        ad = other.imag and multiply(self.real, other.imag)
        bc = self.imag and multiply(self.imag, other.real)
        imag = combine_rows(1, ad, 1, bc) if ad and bc else ad or bc
        if self.imag and other.imag:
            real = combine_rows(1, real, -1, multiply(self.imag, other.imag))
        return Matrix(real, imag, self.denominator * other.denominator, width)

    def coordinates(self) -> tuple[Fraction, Fraction]:
        """The real and imaginary part of a 1 by 1 matrix."""
        expect(self.shape == (1, 1), "expected one number")
        return Fraction(self.real[0][0], self.denominator), Fraction(self.imag_rows()[0][0], self.denominator)

    def value(self) -> Fraction:
        expect(self.imag is None, "expected a real number")
        return self.coordinates()[0]

    def size(self) -> Fraction:
        """The sum of |x| + |y| over the entries x + iy, which is at least the sum of their moduli."""
        return Fraction(sum(abs(x) for row in self.real + (self.imag or []) for x in row), self.denominator)

    def is_positive_definite(self) -> bool:
        """True only if this is > 0: it is L L* plus a matrix that is strictly diagonally dominant."""
        if not self.is_hermitian:
            return False
        S = self.real
        if self.imag:  # X + iY > 0 exactly if [[X, -Y], [Y, X]] > 0.
            S = [x + y for x, y in zip(self.real, self.conjugate().imag_rows())]
            S += [y + x for x, y in zip(self.real, self.imag)]
        bits = 29
        while bits < 2 * (self.bits + 8192):
            reserve(bits // 2, len(S) ** 2 // 2)
            slack = len(S) << bits
            if cholesky_succeeds(S, bits, slack):
                return True
            if not cholesky_succeeds(S, bits, -4 * slack):  # More bits would not help.
                break
            bits *= 2
        return False


def scalar(value: int | Fraction) -> Matrix:
    return Matrix([[value.numerator]], None, value.denominator)


def zeros(height: int, width: int) -> Matrix:
    return Matrix([[0] * width] * height, width=width)


def identity(order: int, shift: int = 0) -> Matrix:
    """Ones on the diagonal, or `shift` places below it."""
    reserve(0, order * order)
    return Matrix([[int(i == j + shift) for j in range(order)] for i in range(order)])


def diagonal(entries: Sequence[int | Fraction]) -> Matrix:
    n, denominator = len(entries), lcm(*(x.denominator for x in entries))
    rows = [[0] * i + [int(x * denominator)] + [0] * (n - 1 - i) for i, x in enumerate(entries)]
    return Matrix(rows, None, denominator)


def side_by_side(left: Matrix, right: Matrix) -> Matrix:
    return left.padded(0, 0, 0, right.width) + right.padded(0, 0, left.width, 0)


# 3. Polynomials in the parameters, and series ---------------------------------------------------------------


class Polynomial:
    """A polynomial in real parameters, with matrix coefficients. It has at least one term."""

    def __init__(self, terms: Iterable[tuple[Powers, Matrix]]) -> None:
        self.terms: dict[Powers, Matrix] = {}
        for powers, M in terms:
            self.terms[powers] = self.terms[powers] + M if powers in self.terms else M
            # Each term counts for eight more entries, which is about what its lists take.
            reserve(self.terms[powers].bits, (M.height * M.width + 8) * len(self.terms))
        self.shape, *others = {M.shape for M in self.terms.values()}
        expect(not others, "the shapes of the matrices do not agree")
        self.degrees = tuple(map(max, zip(*self.terms)))

    @property
    def is_zero(self) -> bool:
        return all(M.is_zero for M in self.terms.values())

    @property
    def is_real(self) -> bool:
        return all(M.imag is None for M in self.terms.values())

    def constant(self, M: Matrix) -> Polynomial:
        """M, as a polynomial in the same parameters."""
        return Polynomial([((0,) * len(self.degrees), M)])

    def termwise(self, linear_map: Callable[[Matrix], Matrix]) -> Polynomial:
        return Polynomial((powers, linear_map(M)) for powers, M in self.terms.items())

    def adjoint(self) -> Polynomial:
        return self.termwise(Matrix.adjoint)

    def times(self, factor: int | Fraction) -> Polynomial:
        return self.termwise(lambda M: M.times(factor))

    def __add__(self, other: Polynomial) -> Polynomial:
        return Polynomial([*self.terms.items(), *other.terms.items()])

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + other.times(-1)

    def __matmul__(self, other: Polynomial) -> Polynomial:
        return self.convolved(other, Matrix.__matmul__)

    def kronecker(self, other: Polynomial) -> Polynomial:
        return self.convolved(other, Matrix.kronecker)

    def convolved(self, other: Polynomial, multiply: Callable[[Matrix, Matrix], Matrix]) -> Polynomial:
        pairs = product(self.terms.items(), other.terms.items())
        return Polynomial((tuple(map(add, a, b)), multiply(X, Y)) for (a, X), (b, Y) in pairs)

    def at(self, values: Sequence[Fraction]) -> Matrix:
        reserve(sum(degree * bit_length(x) for x, degree in zip(values, self.degrees)))
        return reduce(add, (M.times(prod(map(pow, values, powers))) for powers, M in self.terms.items()))

    def on_cell(self, cell: Cell, degrees: Powers) -> Polynomial:
        """The coefficients of t^k (1 - t)^(degree - k), where each parameter is low (1 - t) + high t.

        Up to positive binomial factors these are the Bernstein coefficients. They multiply as those of
        ordinary polynomials do, and those of equal degrees add.
        """
        result = self
        for axis, ((low, high), degree) in enumerate(zip(cell, degrees)):
            reserve(degree * bit_length(low, high))
            result = Polynomial(
                ((*powers[:axis], k, *powers[axis + 1 :]), M.times(weight))
                for powers, M in result.terms.items()
                for k, weight in enumerate(power_on_interval(powers[axis], degree, low, high))
            )
        return result

    def is_positive_definite(self) -> bool:
        """For coefficients on a cell, whose basis polynomials are >= 0 there, and never all zero."""
        complete = len(self.terms) == prod(degree + 1 for degree in self.degrees)
        return complete and all(M.is_positive_definite() for M in self.terms.values())


Coefficient = TypeVar("Coefficient", int, Fraction)


def convolution(p: Sequence[Coefficient], q: Sequence[Coefficient]) -> list[Coefficient]:
    """The coefficients of the product of two polynomials in one variable."""
    result: list[Any] = [0] * (len(p) + len(q) - 1)
    for (i, a), (j, b) in product(enumerate(p), enumerate(q)):
        result[i + j] += a * b
    return result


def power_on_interval(power: int, degree: int, low: Fraction, high: Fraction) -> list[Fraction]:
    """Expand (low (1 - t) + high t)^power ((1 - t) + t)^(degree - power)."""
    first = [comb(power, k) * low ** (power - k) * high**k for k in range(power + 1)]
    return convolution(first, [Fraction(comb(degree - power, k)) for k in range(degree - power + 1)])


def adjugate_and_determinant(M: Polynomial) -> tuple[Polynomial, Polynomial]:
    """The recurrence of Faddeev and LeVerrier."""
    order = M.shape[0]
    adjugate = one = M.constant(identity(order))
    for k in range(1, order):
        step = M @ adjugate
        adjugate = step.termwise(Matrix.trace).times(Fraction(1, k)).kronecker(one) - step
    return adjugate, (M @ adjugate).termwise(Matrix.trace).times(Fraction(1, order))


class Quotient:
    """A matrix that is rational in the parameters, of which there may be none.

    The denominator is real, and a product of powers of `divisors`: all that was divided by on the way.
    """

    def __init__(self, numerator: Polynomial, denominator: Polynomial, divisors: Iterable[Polynomial] = ()):
        self.numerator, self.denominator, self.divisors = numerator, denominator, frozenset(divisors)
        self.shape = numerator.shape

    def constant(self, M: Matrix) -> Quotient:
        return Quotient(self.numerator.constant(M), self.numerator.constant(scalar(1)))

    def termwise(self, linear_map: Callable[[Matrix], Matrix]) -> Quotient:
        return Quotient(self.numerator.termwise(linear_map), self.denominator, self.divisors)

    def __add__(self, other: Quotient) -> Quotient:
        divisors = self.divisors | other.divisors
        if (self.denominator - other.denominator).is_zero:
            return Quotient(self.numerator + other.numerator, self.denominator, divisors)
        numerator = other.denominator.kronecker(self.numerator) + self.denominator.kronecker(other.numerator)
        return Quotient(numerator, self.denominator @ other.denominator, divisors)

    def __neg__(self) -> Quotient:
        return self.termwise(lambda M: M.times(-1))

    def __sub__(self, other: Quotient) -> Quotient:
        return self + -other

    def __matmul__(self, other: Quotient) -> Quotient:
        divisors = self.divisors | other.divisors
        return Quotient(self.numerator @ other.numerator, self.denominator @ other.denominator, divisors)

    def inverse(self, name: str) -> Quotient:
        adjugate, determinant = adjugate_and_determinant(self.numerator)
        expect(not determinant.is_zero, f"{name} is zero or singular")
        if not determinant.is_real:
            conjugate = determinant.adjoint()
            adjugate, determinant = conjugate.kronecker(adjugate), conjugate @ determinant
        return Quotient(self.denominator.kronecker(adjugate), determinant, self.divisors | {determinant})

    def at(self, values: Sequence[Fraction] = ()) -> Matrix:
        """Each divisor is tested, since `inverse` moves the denominator of its matrix into the numerator."""
        confirm(not any(divisor.at(values).is_zero for divisor in self.divisors), "a denominator vanishes")
        return self.numerator.at(values).times(1 / self.denominator.at(values).value())


def beside(left: Quotient, right: Quotient) -> Quotient:
    first = left.termwise(lambda M: M.padded(0, 0, 0, right.shape[1]))
    return first + right.termwise(lambda M: M.padded(0, 0, left.shape[1], 0))


def stacked(top: Quotient, bottom: Quotient) -> Quotient:
    first = top.termwise(lambda M: M.padded(0, bottom.shape[0], 0, 0))
    return first + bottom.termwise(lambda M: M.padded(top.shape[0], 0, 0, 0))


# Each series is summed in whole multiples of 1/UNIT, until its terms vanish. That takes under 300 terms, and
# no rounding error grows by more than e^7, so the result is within ERROR / 2^20 of the truth. Whoever uses
# one moves it by ERROR to the safe side.
UNIT = 2**256
ERROR = Fraction(1, 2**200)


def series(first: Fraction, ratio: Callable[[int], Fraction]) -> Fraction:
    """The sum in which term k is term k - 1 times ratio(k)."""
    total, term = 0, int(first * UNIT)
    for k in count(1):
        total += term
        term = int(term * ratio(k))
        if not term:
            break
    return Fraction(total, UNIT)


def shortened(x: Fraction) -> Fraction:
    return Fraction(int(x * UNIT), UNIT)


def square_root(x: Fraction) -> Fraction:
    """Rounded down."""
    return Fraction(isqrt(int(x * UNIT * UNIT)), UNIT)


def cosine(x: Fraction) -> Fraction:
    """Taylor's series, for |x| <= 7."""
    square = shortened(x * x)
    return series(Fraction(1), lambda k: -square / (2 * k * (2 * k - 1)))


def arctangent(x: Fraction) -> Fraction:
    """Euler's series, for 0 <= x <= 1."""
    y = shortened(x * x / (1 + x * x))
    return series(x / (1 + x * x), lambda k: y * 2 * k / (2 * k + 1))


def logarithm(x: Fraction) -> Fraction:
    """For x = 2^e y > 0 with 1/2 <= y <= 2, by the series of log y = 2 artanh((y - 1) / (y + 1))."""

    def near_one(y: Fraction) -> Fraction:
        u = shortened((y - 1) / (y + 1))
        return series(2 * u, lambda k: u * u * (2 * k - 1) / (2 * k + 1))

    e = x.numerator.bit_length() - x.denominator.bit_length()
    return e * near_one(Fraction(2)) + near_one(x / Fraction(2) ** e)


PI = 4 * arctangent(Fraction(1))


def angle(x: Fraction, y: Fraction) -> Fraction:
    """|arg(x + iy)|, for a number that is not zero."""
    if x < 0:
        return PI - angle(-x, y)
    return PI / 2 - arctangent(x / abs(y)) if abs(y) > x else arctangent(abs(y) / x)


# 4. Reading the system --------------------------------------------------------------------------------------

UNSIGNED_NUMBER = r"[0-9]+(?:/[1-9][0-9]*|(?:\.[0-9]+)?(?:e[+-]?[0-9]{1,4})?)"  # 3, 1/3, 0.25 or 1e-30
REAL_NUMBER = re.compile(f"[+-]?{UNSIGNED_NUMBER}")
COMPLEX_NUMBER = re.compile(f"(?P<real>-?{UNSIGNED_NUMBER})(?P<imag>[+-]{UNSIGNED_NUMBER})j")


class SystemKind(NamedTuple):
    matrices: str
    poles: str  # In words.
    tested: str = "that matrix"
    since_version: int = 1


SYSTEMS = {
    "matrix": SystemKind("A", "eigenvalue z of A", "A"),
    "descriptor": SystemKind("A E", "finite eigenvalue z of the pair (A, E)", "E^-1 A"),
    "polynomial": SystemKind("p", "root z of p", "its companion matrix"),
    "lqr": SystemKind("A B K", "pole z of the closed loop A - BK"),
    "lqg": SystemKind("A B C K L", "pole z of the closed loop [[A, -BK], [LC, A - BK - LC]]"),
    "state_space": SystemKind("A B C D", "eigenvalue z of A", "A", 2),
    "loop": SystemKind("A B C D", "pole z of the loop closed by u = -y", "its state matrix", 2),
    "feedback": SystemKind(
        "A B C D Ac Bc Cc Dc", "pole z of the plant in feedback with the controller", "its state matrix", 2
    ),
}


def read_list(value: Json, most: int = 1000, least: int = 1) -> list[Json]:
    most *= ALLOWANCE.get()
    expect(type(value) is list and least <= len(value) <= most, f"expected {least} to {most} items")
    return list(value)


def read_exactly(value: Json, length: int) -> list[Json]:
    expect(type(value) is list and len(value) == length, f"expected {length} items")
    return list(value)


def read_fields(value: Json, required: str, optional: str = "") -> list[Json]:
    """The required fields of an object, which may have no others than the optional ones."""
    names = required.split()
    expect({*names} <= value.keys() <= {*names, *optional.split()}, f"expected the fields: {required}")
    return [value[name] for name in names]


def read_index(value: Json, length: int, name: str) -> int:
    expect(type(value) is int and 0 <= value < length, f"no such {name}")
    return int(value)


def read_name(value: Json) -> str:
    expect(value.isprintable() and 0 < len(value) <= 1000, "a name is empty, too long or not printable")
    return json.dumps(value, ensure_ascii=False)


def read_ratio(text: Json) -> tuple[int, int]:
    """A numerator and a positive denominator."""
    if type(text) is not str or not REAL_NUMBER.fullmatch(text):
        raise ValueError(f"{text!r:.40} is no number")
    if len(text) > 100:
        reserve(3 * len(text))
    if "/" not in text:
        return Decimal(text).as_integer_ratio()
    top, bottom = (int(Decimal(part)) for part in text.split("/"))  # int alone reads only 4300 digits.
    common = gcd(top, bottom)
    return top // common, bottom // common


def read_number(text: Json) -> Fraction:
    return Fraction(*read_ratio(text))


def read_positive(text: Json) -> Fraction:
    value = read_number(text)
    expect(value > 0, f"{text:.40} is not positive")
    return value


def read_matrix(value: Json) -> Matrix:
    rows = [read_list(row) for row in read_list(value, least=0)]
    expect(len({len(row) for row in rows}) <= 1, "the rows of a matrix differ in length")
    entries, denominator, largest = sum(map(len, rows)), 1, -1
    ratios: dict[str, list[tuple[int, int]]] = {}  # The real part, and any imaginary part.
    for text in dict.fromkeys(chain.from_iterable(rows)):
        both = text.endswith("j") and COMPLEX_NUMBER.fullmatch(text)
        ratios[text] = list(map(read_ratio, both.groups())) if both else [read_ratio(text)]
        for top, bottom in ratios[text]:
            exponent = top.bit_length() - bottom.bit_length()
            if denominator % bottom or exponent > largest:
                denominator, largest = lcm(denominator, bottom), max(largest, exponent)
                reserve(denominator.bit_length() + largest, entries)

    def part(k: int) -> Rows:
        whole = {text: x[k][0] * (denominator // x[k][1]) for text, x in ratios.items() if k < len(x)}
        return [[whole.get(text, 0) for text in row] for row in rows]

    return Matrix(part(0), part(1), denominator)


def read_column(entries: Json) -> Matrix:
    return read_matrix([[text] for text in read_list(entries)])


def read_scalar(text: Json) -> Matrix:
    return read_matrix([[text]])


def read_powers(value: Json, parameters: int) -> Powers:
    return tuple(read_index(k, 1000, "exponent") for k in read_exactly(value, parameters))


def read_polynomial(terms: Json, parameters: int, read_coefficient: Callable[[Json], Matrix]) -> Polynomial:
    pairs = (read_exactly(term, 2) for term in read_list(terms, 2**16))
    return Polynomial((read_powers(powers, parameters), read_coefficient(c)) for powers, c in pairs)


def read_quotient(value: Json, parameters: int) -> Quotient:
    one = Polynomial([((0,) * parameters, scalar(1))])
    if not parameters or type(value) is not dict:
        return Quotient(one.constant(read_matrix(value)), one)
    (terms,) = read_fields(value, "numerator", "denominator")
    numerator = read_polynomial(terms, parameters, read_matrix)
    if "denominator" not in value:
        return Quotient(numerator, one)
    denominator = read_polynomial(value["denominator"], parameters, lambda text: scalar(read_number(text)))
    return Quotient(numerator, denominator, [denominator])


class StateSpace(NamedTuple):
    A: Quotient
    B: Quotient
    C: Quotient
    D: Quotient


def state_space(data: dict[str, Quotient], suffix: str = "") -> StateSpace:
    """The plant, or with the suffix "c" the controller. One without states has only its D."""
    D = data["D" + suffix]
    outputs, inputs = D.shape
    if any(name + suffix in data for name in "ABC"):
        A, B, C = (data[name + suffix] for name in "ABC")
    else:
        A, B, C = map(D.constant, (zeros(0, 0), zeros(0, inputs), zeros(outputs, 0)))
    n = A.shape[0]
    agree = (A.shape, B.shape, C.shape) == ((n, n), (n, inputs), (outputs, n))
    expect(agree, "the shapes of the matrices do not agree")
    return StateSpace(A, B, C, D)


def in_series(plant: StateSpace, controller: StateSpace) -> StateSpace:
    """The plant, and after it the controller."""
    nothing = plant.A.constant(zeros(plant.A.shape[0], controller.A.shape[0]))
    A = stacked(beside(plant.A, nothing), beside(controller.B @ plant.C, controller.A))
    B = stacked(plant.B, controller.B @ plant.D)
    return StateSpace(A, B, beside(controller.D @ plant.C, controller.C), controller.D @ plant.D)


def open_loop(kind: str, data: dict[str, Quotient]) -> StateSpace:
    """The loop L, broken at the plant's input."""
    if kind == "loop":
        return state_space(data)
    if kind == "feedback":
        return in_series(state_space(data), state_space(data, "c"))
    expect(kind in ("lqr", "lqg"), "margins need a loop")
    A, B, K = data["A"], data["B"], data["K"]
    inputs = B.shape[1]
    if kind == "lqr":
        return StateSpace(A, B, K, A.constant(zeros(inputs, inputs)))
    C, L = data["C"], data["L"]
    plant = StateSpace(A, B, C, A.constant(zeros(C.shape[0], inputs)))
    return in_series(plant, StateSpace(A - B @ K - L @ C, L, K, A.constant(zeros(inputs, C.shape[0]))))


def closed_loop(L: StateSpace) -> StateSpace:
    """The complementary sensitivity T = (I + L)^-1 L, whose A is that of the loop closed by u = -y."""
    if L.D.numerator.is_zero and not L.D.divisors:
        return StateSpace(L.A - L.B @ L.C, L.B, L.C, L.D)
    U = (L.D + L.D.constant(identity(L.D.shape[0]))).inverse("I + D")
    return StateSpace(L.A - L.B @ U @ L.C, L.B @ U, U @ L.C, U @ L.D)


def companion(p: Quotient) -> Quotient:
    expect(p.shape[0] == 1, "a polynomial is one row")
    degree = p.shape[1] - 1
    row = -p.termwise(lambda M: M[:, :1]).inverse("a leading coefficient") @ p.termwise(lambda M: M[:, 1:])
    first_row = row.termwise(lambda M: M.padded(0, degree, 0, 0)[:degree, :])
    return first_row + p.constant(identity(degree, 1))


def finite_part(A: Matrix, E: Matrix, reduction: Json) -> Matrix:
    """W (zE - A) T is block triangular, with zI - J and then zN - I for a nilpotent N. Return J."""
    W, T, finite = read_matrix(reduction["W"]), read_matrix(reduction["T"]), reduction["finite"]
    problem = "the reduction of (A, E) is wrong"
    confirm(A.height == A.width >= finite >= 0, problem)
    X, Y, one = W @ A @ T, W @ E @ T, identity(A.width)
    confirm((X - one)[:, finite:].is_zero and (Y - one)[:finite, :].is_zero, problem)
    confirm(all(Y[i : i + 1, finite : i + 1].is_zero for i in range(finite, A.height)), problem)
    return X[:finite, :finite]


def tested_matrix(point: Json, data: dict[str, Quotient]) -> Quotient:
    """The matrix whose eigenvalues are the poles."""
    kind = point["system"]["kind"]
    if kind == "matrix":
        return data["A"]
    if kind == "state_space":
        return state_space(data).A
    if kind == "polynomial":
        return companion(data["p"])
    if kind == "descriptor" and "box" in point:
        return data["E"].inverse("E") @ data["A"]
    if kind == "descriptor":
        return data["A"].constant(finite_part(data["A"].at(), data["E"].at(), point["reduction"]))
    return closed_loop(open_loop(kind, data)).A


# 5. Regions -------------------------------------------------------------------------------------------------

# A form F holds the z at which the sum of F[i, j] conj(z)^i z^j is > 0.
Form = dict[tuple[int, int], Matrix]

PARTS = {  # The fields of each kind of part, and its words.
    "left_of": ("alpha", "Re z < {alpha}"),
    "right_of": ("alpha", "Re z > {alpha}"),
    "disk": ("center radius", "|z - ({center})| < {radius}"),
    "damping": ("zeta", "damping ratio > {zeta}"),
    "damping_squared": ("zeta_squared", "damping ratio > sqrt({zeta_squared})"),
    "discrete_damping": ("zeta", "damping ratio of log z > {zeta}"),
    "k": ("p q", "Re p(z)/q(z) < 0 for the coefficients p = {p} and q = {q}"),
    "hermitian": ("c", "the sum of c[i][j] conj(z)^i z^j > 0 for c = {c}"),
    "lmi": ("L M", "L + M z + M* conj(z) < 0 for L = {L} and M = {M}"),
}
SECTORS = ("damping", "damping_squared")
LEFT_HALF_PLANE = {"kind": "left_of", "alpha": "0"}
UNIT_DISK = {"kind": "disk", "center": "0", "radius": "1"}


def zeta_squared(part: Json) -> Fraction:
    value = read_number(part["zeta"] if "zeta" in part else part["zeta_squared"])
    expect(0 < value < 1, "a damping ratio is not between 0 and 1")
    return value**2 if "zeta" in part else value


def unsymmetric_form(part: Json) -> Form:
    """Terms whose Hermitian part is the form of a part of a region."""
    kind = part["kind"]
    if kind in ("left_of", "right_of"):
        sign = 2 if kind == "left_of" else -2
        return {(0, 0): scalar(sign * read_number(part["alpha"])), (0, 1): scalar(-sign)}
    if kind == "disk":
        c, r = read_scalar(part["center"]), read_positive(part["radius"])
        return {(0, 0): scalar(r * r) - c.adjoint() @ c, (1, 0): c.times(2), (1, 1): scalar(-1)}
    if kind in SECTORS:  # At z = x + iy the trace is -2x, and the determinant is 4w (x^2 - w |z|^2).
        return {(0, 1): Matrix([[2, 2], [-2, -2]]).times(zeta_squared(part)) - diagonal([2, 0])}
    if kind == "k":
        p, q = ([read_scalar(c) for c in reversed(read_list(part[name], 33))] for name in "pq")
        return {(i, j): (a.adjoint() @ b).times(-2) for i, a in enumerate(p) for j, b in enumerate(q)}
    if kind == "hermitian":
        c = read_matrix(read_list(part["c"], 33))
        expect(c.is_hermitian, "c is not Hermitian")
        return {(i, j): c.entry(i, j) for i in range(c.height) for j in range(c.height)}
    L, M = (read_matrix(read_list(part[name], 8)) for name in "LM")
    expect(L.is_hermitian and M.shape == L.shape, "L is not Hermitian, or M unlike L")
    return {(0, 0): L.times(-1), (0, 1): M.times(-2)}


def form_of(part: Json) -> Form:
    """The form of a part. The spiral of `discrete_damping` has none: it gets that of the disk around it."""
    read_fields(part, PARTS[part["kind"]][0], "kind")
    if part["kind"] == "discrete_damping":
        zeta_squared(part)
        return form_of(UNIT_DISK)
    form: Form = {}
    for (i, j), C in unsymmetric_form(part).items():
        half = C.times(Fraction(1, 2))
        for key, term in (((i, j), half), ((j, i), half.adjoint())):
            form[key] = form[key] + term if key in form else term
    return {key: C for key, C in form.items() if not C.is_zero} or form


def is_same_form(F: Form, G: Form) -> bool:
    return F.keys() == G.keys() and all(
        C.shape == G[key].shape and (C - G[key]).is_zero for key, C in F.items()
    )


def contains(outer: Json, inner: Json) -> bool:
    """True only if one part of a region contains another."""
    if outer["kind"] == "discrete_damping":
        return inner["kind"] == "discrete_damping" and zeta_squared(inner) >= zeta_squared(outer)
    if is_same_form(form_of(outer), form_of(inner)):
        return True
    if inner["kind"] in SECTORS:
        if outer["kind"] in SECTORS:
            return zeta_squared(inner) >= zeta_squared(outer)
        return contains(outer, LEFT_HALF_PLANE)
    if inner["kind"] == "discrete_damping":
        return contains(outer, UNIT_DISK)
    if inner["kind"] == "disk":
        return contains_disk(outer, read_scalar(inner["center"]), read_number(inner["radius"]))
    if inner["kind"] == outer["kind"] == "left_of":
        return read_number(inner["alpha"]) <= read_number(outer["alpha"])
    if inner["kind"] == outer["kind"] == "right_of":
        return read_number(inner["alpha"]) >= read_number(outer["alpha"])
    return False


def contains_disk(part: Json, center: Matrix, radius: Fraction) -> bool:
    if part["kind"] == "left_of":
        return center.coordinates()[0] + radius <= read_number(part["alpha"])
    if part["kind"] == "right_of":
        return center.coordinates()[0] - radius >= read_number(part["alpha"])
    if part["kind"] != "disk":
        return False
    x, y = (center - read_scalar(part["center"])).coordinates()
    room = read_number(part["radius"]) - radius
    return room >= 0 and x * x + y * y <= room * room


def angles_of_disk(x: Fraction, y: Fraction, radius: Fraction) -> tuple[Fraction, Fraction]:
    """Bounds on |arg z| in the closed disk around x + iy, from its tangents through 0."""
    tangent_squared = x * x + y * y - radius * radius
    if tangent_squared <= ERROR**2:
        return Fraction(0), PI + ERROR
    middle, spread = angle(x, y), angle(square_root(tangent_squared), radius) + ERROR
    return max(middle - spread, Fraction(0)), min(middle + spread, PI + ERROR)


def is_inside_spiral(part: Json, center: Matrix, radius: Fraction) -> bool:
    """True only if all of the closed disk has -log|z| sqrt(1 - zeta^2) > zeta |arg z|."""
    (x, y), w = center.coordinates(), zeta_squared(part)
    least_decay = -logarithm(square_root(x * x + y * y) + ERROR + radius) - ERROR
    _, largest_angle = angles_of_disk(x, y, radius)
    return least_decay > 0 and (1 - w) * least_decay**2 > w * largest_angle**2


def is_outside_spiral(part: Json, center: Matrix, radius: Fraction) -> bool:
    """True only if none of the closed disk has."""
    (x, y), w = center.coordinates(), zeta_squared(part)
    least_modulus = square_root(x * x + y * y) - radius
    if least_modulus <= 0:
        return False
    most_decay = -logarithm(least_modulus) + ERROR
    least_angle, _ = angles_of_disk(x, y, radius)
    return most_decay <= 0 or (1 - w) * most_decay**2 <= w * least_angle**2


# 6. Where the poles lie -------------------------------------------------------------------------------------

MatrixOrPolynomial = TypeVar("MatrixOrPolynomial", Matrix, Polynomial)


def sandwiches(
    F: Form, A: MatrixOrPolynomial, P: MatrixOrPolynomial
) -> Iterator[tuple[int, int, MatrixOrPolynomial]]:
    """Each i and j of F with A*^i P A^j, for a Hermitian P. One at a time, since there may be a thousand."""
    on_diagonal = P
    for i in range(max(map(min, F)) + 1):
        if i:
            on_diagonal = (on_diagonal @ A).adjoint() @ A
        if (i, i) in F:
            yield i, i, on_diagonal
        term, last = on_diagonal, max((j for row, j in F if row == i), default=0)
        for j in range(i + 1, last + 1):
            term = term @ A
            if (i, j) in F:  # A form has (j, i) as well.
                yield i, j, term
                yield j, i, term.adjoint()


def lyapunov_form(F: Form, A: Matrix, P: Matrix) -> Matrix:
    """F(A, P): the sum of the Kronecker products of F[i, j] and A*^i P A^j."""
    confirm(P.shape == A.shape, "P does not have the order of the matrix")
    confirm(P.is_hermitian, "P fails its test")
    return reduce(add, (F[i, j].kronecker(X) for i, j, X in sandwiches(F, A, P)))


def lyapunov_theorem(F: Form, A: Matrix, P: Matrix) -> bool:
    """True only if all eigenvalues are inside F. If Av = zv, F(z) v*Pv is a compression of F(A, P)."""
    return P.is_positive_definite() and lyapunov_form(F, A, P).is_positive_definite()


def perturbed_lyapunov_theorem(F: Form, A: Matrix, P: Matrix, radius: Fraction) -> bool:
    """True only if `lyapunov_theorem` holds for each A + D with |D| <= radius.

    Z takes the vector (x, Dx, D(A + D)x, ...) to that of (A + D)x. On such vectors the first form is
    F(A + D, P), and the second, a sum of terms |Dy|^2 - radius^2 |y|^2, is not positive.
    """
    confirm(P.shape == A.shape, "P does not have the order of the matrix")
    degree, one = max(1, *(j for _, j in F)), identity(A.height)
    first = diagonal([1] + [0] * degree)
    Z = first.kronecker(A) + identity(degree + 1, -1).kronecker(one)
    gain = (diagonal([0, 1] + [0] * (degree - 1)) - first.times(radius * radius)).kronecker(one)
    steps = {(k, k): identity(next(iter(F.values())).height) for k in range(degree)}
    total = lyapunov_form(F, Z, first.kronecker(P)) + lyapunov_form(steps, Z, gain)
    return P.is_positive_definite() and total.is_positive_definite()


def gershgorin_theorem(part: Json, matrices: list[Matrix], witness: Json) -> bool:
    """True only if each convex combination A of the matrices has all eigenvalues inside the spiral.

    If WAV u = z WV u, and u[i] is largest, then |z - center| <= reach + |z| defect, with the sums of row i
    of |WAV - center I| and |WV - I|. Defects below 1 make V invertible, so each eigenvalue has such a u.
    """
    V, W = map(read_matrix, read_fields(witness, "V W"))
    confirm(V.shape == W.shape == matrices[0].shape, "V or W does not have the order of the matrix")
    reserve(V.bits + W.bits + max(A.bits for A in matrices), len(matrices) * V.height**2)
    one = identity(V.height)
    defects, similar = W @ V - one, [W @ (A @ V) for A in matrices]
    for i in range(V.height):
        center = reduce(add, (X.entry(i, i) for X in similar)).times(Fraction(1, len(similar)))
        reach = max((X[i : i + 1, :] - center @ one[i : i + 1, :]).size() for X in similar)
        defect = defects[i : i + 1, :].size()
        if defect >= 1 or not is_inside_spiral(part, center, (reach + defect * center.size()) / (1 - defect)):
            return False
    return True


def forms_within(part: Json, witness: Json, is_real: bool) -> list[tuple[Form, Json]]:
    """Forms whose intersection lies within the part, each with its P: its own, or two half planes."""
    if type(witness) is not dict or "slope" not in witness:
        return [(form_of(part), witness)]
    slope, matrices = read_fields(witness, "slope P")
    expect(part["kind"] in SECTORS, "only a damping sector has a slope")
    t, w = read_number(slope), zeta_squared(part)
    confirm(t * t * (1 - w) >= w, "a wide sector")  # Otherwise x < -|ty| does not imply x^2 > w |z|^2.
    turns = [Matrix([[t.denominator]], [[sign * t.numerator]], t.denominator) for sign in (1, -1)]
    halves = [{(0, 1): turn.times(-1), (1, 0): turn.adjoint().times(-1)} for turn in turns]
    if is_real and len(matrices) == 1:  # The conjugate of P serves the mirror image.
        halves.pop()
    return list(zip(halves, read_exactly(matrices, len(halves))))


def with_witnesses(region: list[Json], witnesses: Json) -> Iterator[tuple[Json, Json]]:
    confirm(len(read_list(witnesses, 32)) in (1, len(region)), "there must be one P, or one for each part")
    return zip(region, witnesses * len(region))


def check_inside(A: Matrix, region: list[Json], witnesses: Json, radius: Fraction | None) -> None:
    for part, witness in with_witnesses(region, witnesses):
        if part["kind"] == "discrete_damping":
            expect(radius is None, "a perturbation radius is out of place")
            confirm(not A.height or gershgorin_theorem(part, [A], witness), "a disk leaves the spiral")
            continue
        for F, rows in forms_within(part, witness, A.imag is None):
            P = read_matrix(rows)
            holds = (
                lyapunov_theorem(F, A, P) if radius is None else perturbed_lyapunov_theorem(F, A, P, radius)
            )
            confirm(holds, "P fails its test")


def check_inertia(F: Form, A: Matrix, witness: Json) -> None:
    """Were all eigenvalues inside a scalar form with one positive square, F(A, P) > 0 would make P > 0."""
    P, v = read_matrix(witness["P"]), read_column(witness["vector"])
    confirm(lyapunov_form(F, A, P).is_positive_definite(), "P fails its test")
    confirm((v.adjoint() @ P @ v).value() < 0, "P is not negative along the vector")


def check_disk_outside(part: Json, A: Matrix, witness: Json) -> None:
    """A closed disk is outside the part, and not all eigenvalues are outside the disk."""
    center, radius = read_scalar(witness["center"]), read_positive(witness["radius"])
    if part["kind"] == "discrete_damping":
        outside = is_outside_spiral(part, center, radius)
    else:  # On all of the disk, u* F(z) u < 0.
        u = read_column(witness["direction"])
        violation = {key: (u.adjoint() @ C @ u).times(-1) for key, C in form_of(part).items()}
        outside = perturbed_lyapunov_theorem(violation, center, read_scalar(witness["multiplier"]), radius)
    confirm(outside, "a misplaced disk")
    interior = form_of({"kind": "disk", "center": witness["center"], "radius": witness["radius"]})
    check_inertia({key: C.times(-1) for key, C in interior.items()}, A, witness)


def horner(coefficients: Json, A: Matrix, v: Matrix) -> Matrix:
    """p(A) v. Coefficients are always written highest first."""
    result = zeros(*v.shape)
    for c in read_list(coefficients):
        result = A @ result + read_scalar(c).kronecker(v)
    return result


def check_factor(factor: Json, A: Matrix, v: Matrix) -> None:
    """If f(A) v = 0, and v, Av, ... are independent below the degree of f, its roots are eigenvalues."""
    expect(not read_scalar(read_list(factor)[0]).is_zero, "a leading coefficient is zero")
    degree = len(factor) - 1
    confirm(0 < degree <= A.height and horner(factor, A, v).is_zero, "factor(A) v is not 0")
    K = v
    for _ in range(degree - 1):
        v = A @ v
        K = side_by_side(K, v)
    confirm((K.adjoint() @ K).is_positive_definite(), "the factor is not the minimal polynomial of v")


def check_boundary(F: Form, A: Matrix, witness: Json) -> None:
    """With t a real root of `minimal`, point(t) is an eigenvalue at which F is singular."""
    names = "factor vector minimal interval point direction"
    factor, vector, minimal, interval, point, direction = read_fields(witness, names, "kind part")
    check_factor(factor, A, read_column(vector))
    low, high = (
        horner(minimal, scalar(read_number(t)), scalar(1)).value() for t in read_exactly(interval, 2)
    )
    confirm(read_column(minimal).imag is None and low * high <= 0, "the interval holds no real root")
    # Polynomials in t modulo `minimal` are columns of coefficients, and T multiplies them by t.
    T = companion(read_quotient([minimal], 0)).at().adjoint()
    order, u = T.height, read_column(direction)
    Z, one = horner(point, T, identity(order)), identity(order)[:, -1:]
    confirm(horner(factor, Z, one).is_zero, "the point is not a root of the factor")
    confirm(any((u[k : k + order, :] - one).is_zero for k in range(0, u.height, order)), "no entry of u is 1")
    monomials = {(i, j): [Z.conjugate()] * i + [Z] * j for i, j in F}
    terms = (C.kronecker(reduce(Matrix.__matmul__, monomials[key], identity(order))) for key, C in F.items())
    confirm((reduce(add, terms) @ u).is_zero, "the point is not on the boundary")


def check_not_inside(A: Matrix, region: list[Json], witness: Json) -> None:
    part = region[read_index(witness["part"], len(region), "part")]
    if witness["kind"] == "inertia":
        confirm(
            part["kind"] in ("left_of", "right_of", "disk", "k", "discrete_damping"), "no inertia theorem"
        )
        check_inertia(form_of(part), A, witness)
    elif witness["kind"] == "disk":
        check_disk_outside(part, A, witness)
    else:
        expect(witness["kind"] == "boundary", "unknown kind of witness")
        check_boundary(form_of(part), A, witness)


# 7. Boxes of parameters -------------------------------------------------------------------------------------


def read_box(box: Json) -> Cell:
    ranges = [read_fields(parameter, "name low high") for parameter in read_list(box, 32)]
    expect(len({read_name(name) for name, _, _ in ranges}) == len(ranges), "two parameters have one name")
    cell = [(read_number(low), read_number(high)) for _, low, high in ranges]
    expect(all(low <= high for low, high in cell), "the range of a parameter is empty")
    return cell


def split_cell(cell: Cell, axis: int, value: Fraction) -> list[Cell]:
    low, high = cell[axis]
    confirm(low <= value <= high, "a cell is split outside itself")
    return [[*cell[:axis], half, *cell[axis + 1 :]] for half in ((low, value), (value, high))]


def leaves(tree: Json, box: Cell) -> Iterator[tuple[Cell, Json]]:
    """Closed cells that cover the box, each with its witnesses."""
    pending = [(box, tree)]
    while pending:
        cell, node = pending.pop()
        if "split" in node:
            axis, value, below, above = read_fields(node, "split at below above")
            halves = split_cell(cell, read_index(axis, len(cell), "parameter"), read_number(value))
            pending += zip(halves, (below, above))
        else:
            yield cell, read_fields(node, "P")[0]


def check_no_zero(p: Polynomial, box: Cell) -> None:
    """Halve the box, along each parameter of p in turn, until p has one sign on each cell."""
    axes = [axis for axis, degree in enumerate(p.degrees) if degree]
    pending = [(box, 0)]
    while pending:
        cell, depth = pending.pop()
        on_cell = p.on_cell(cell, p.degrees)
        if not (on_cell.is_positive_definite() or on_cell.times(-1).is_positive_definite()):
            corners = [on_cell.terms[k].value() for k in product(*({0, degree} for degree in p.degrees))]
            confirm(min(corners) * max(corners) > 0, "a denominator vanishes in the box")
            confirm(depth < BISECTIONS, "a denominator may vanish in the box")
            axis = axes[depth % len(axes)]
            low, high = cell[axis]
            pending += [(half, depth + 1) for half in split_cell(cell, axis, (low + high) / 2)]


def read_on_cell(value: Json, parameters: int) -> Polynomial:
    """A P that is constant or has Bernstein coefficients, in the basis of `Polynomial.on_cell`."""
    if type(value) is not dict:
        return Polynomial([((0,) * parameters, read_matrix(value))])
    degrees, matrices = read_fields(value, "degrees bernstein")
    degrees = read_powers(degrees, parameters)
    matrices = read_exactly(matrices, prod(degree + 1 for degree in degrees))
    indices = product(*(range(degree + 1) for degree in degrees))
    return Polynomial(
        (k, read_matrix(M).times(prod(map(comb, degrees, k)))) for k, M in zip(indices, matrices)
    )


def bernstein_theorem(F: Form, N: Polynomial, d: Polynomial, P: Polynomial) -> bool:
    """True only if `lyapunov_theorem` holds for N/d and P on all of a cell, where d > 0."""
    confirm(P.shape == N.shape, "P does not have the order of the matrix")
    if not P.is_positive_definite():
        return False
    degree = max(i + j for i, j in F)

    def weight(i: int, j: int) -> Polynomial:
        return reduce(Polynomial.kronecker, [d] * (degree - i - j), d.constant(F[i, j]))

    # The terms of d^degree F(N/d, P). They all have the same degrees in the parameters.
    terms = (weight(i, j).kronecker(X) for i, j, X in sandwiches(F, N, P))
    return reduce(add, terms).is_positive_definite()


def check_cell(A: Quotient, cell: Cell, region: list[Json], witnesses: Json) -> None:
    degrees = tuple(map(max, A.numerator.degrees, A.denominator.degrees))
    N, d = A.numerator.on_cell(cell, degrees), A.denominator.on_cell(cell, degrees)
    confirm(d.is_positive_definite(), "the denominator is not shown positive on a cell")
    for part, witness in with_witnesses(region, witnesses):
        if part["kind"] == "discrete_damping":  # N/d is a convex combination of these.
            matrices = [M.times(1 / d.terms[k].value()) for k, M in N.terms.items()]
            confirm(gershgorin_theorem(part, matrices, witness), "a disk leaves the spiral")
            continue
        for F, P in forms_within(part, witness, N.is_real):
            confirm(bernstein_theorem(F, N, d, read_on_cell(P, len(cell))), "P fails its test on a cell")


def check_cover(A: Quotient, box: Cell, region: list[Json], witness: Json) -> None:
    """All eigenvalues of A are inside the region, at every point of the box."""
    matrix, tree = read_fields(witness, "matrix tree", "kind")
    for divisor in A.divisors:
        check_no_zero(divisor, box)
    given = read_quotient(matrix, len(box))
    confirm((given - A).numerator.is_zero, "the matrix of the cover is not that of the system")
    for cell, witnesses in leaves(tree, box):
        check_cell(given, cell, region, witnesses)


def read_counterexample(values: Json, box: Cell) -> list[Fraction]:
    point = [read_number(x) for x in read_exactly(values, len(box))]
    confirm(all(low <= x <= high for x, (low, high) in zip(point, box)), "the point is not in the box")
    return point


# 8. Margins and norms ---------------------------------------------------------------------------------------
#
# The closed loop is known to be stable. With a factor f in one loop N/M, its poles move continuously, and can
# reach the boundary only where M + fN = 0 at some s = iw. Each margin excludes that for a connected set of f.
# Polynomials are lists of integers here, lowest power first.


def combination(*terms: tuple[int | Fraction, list[int]]) -> list[int]:
    """A positive multiple of the sum of weight times coefficients."""
    scale = lcm(*(weight.denominator for weight, _ in terms))
    weights = [int(weight * scale) for weight, _ in terms]
    reserve(max(map(int.bit_length, weights)), len(terms[0][1]))
    return [sum(map(mul, weights, column)) for column in zip(*(p for _, p in terms))]


def loop_fraction(A: Matrix, b: Matrix, c: Matrix, d: Fraction, denominator: Json) -> list[list[int]]:
    """N and M such that N / (M + N) is c (sI - A)^-1 b + d, the complementary sensitivity of the loop N/M.

    If q(A) b = 0, the steps of Horner's rule are the coefficients of q(s) (sI - A)^-1 b.
    """
    q, N, step = [], [], zeros(*b.shape)
    for text in read_list(denominator):
        q.append(read_number(text))
        N.append((c @ step).value() + d * q[-1])
        step = A @ step + b.times(q[-1])
    confirm(step.is_zero, "the denominator is not that of the loop")
    scale = 1
    for x in q + N:
        scale = lcm(scale, x.denominator)
        reserve(scale.bit_length() + x.numerator.bit_length(), len(q))
    return [[int(x * scale) for x in reversed(p)] for p in (N, [x - y for x, y in zip(q, N)])]


def in_s_plane(p: list[int]) -> list[int]:
    """(1 - s)^degree p((1 + s) / (1 - s)), by Horner's rule. s = iw stands for z = exp(2i arctan w)."""
    result, power = p[-1:], [1]
    for coefficient in reversed(p[:-1]):
        power = convolution(power, [1, -1])
        result = combination((1, convolution(result, [1, 1])), (coefficient, power))
    return result


def on_axis(p: list[int], q: list[int]) -> list[list[int]]:
    """The real part of p(iw) conj q(iw), and its imaginary part over w, as polynomials in w^2."""
    mirrored = convolution(p, [(-1) ** k * c for k, c in enumerate(q)])  # p(s) q(-s)
    parts = mirrored[::2], mirrored[1::2] or [0]
    return [[(-1) ** k * c for k, c in enumerate(x)] for x in parts]


def in_bernstein_form(p: list[int]) -> list[int]:
    """The Bernstein coefficients in t = w^2 / (1 + w^2) of a polynomial in w^2, up to a positive factor."""
    return [c * factorial(k) * factorial(len(p) - 1 - k) for k, c in enumerate(p)]


def exact_quotient(p: list[int], factor: list[int]) -> list[int]:
    """Long division, which must leave no remainder."""
    rest, quotient = list(p), [0] * max(1, len(p) - len(factor) + 1)
    for k in reversed(range(len(p) - len(factor) + 1)):
        quotient[k] = rest[k + len(factor) - 1] // factor[-1]
        reserve(quotient[k].bit_length(), len(p))
        for j, c in enumerate(factor):
            rest[k + j] -= quotient[k] * c
    confirm(not any(rest), "a factor of the undamped poles and zeros is wrong")
    return quotient


class Response(NamedTuple):
    """For the loop N/M on the axis: |N|^2, |M|^2, and the two parts of N conj M, in Bernstein form."""

    numerator: list[int]
    denominator: list[int]
    real: list[int]
    imag: list[int]

    @property
    def excess(self) -> list[int]:
        """Zero at the crossovers, where |L| = 1."""
        return combination((1, self.numerator), (-1, self.denominator))


class Band(NamedTuple):
    """The frequencies with low <= t <= high, other than zero and infinity."""

    low: Fraction
    high: Fraction

    def is_positive(self, p: list[int]) -> bool:
        """For Bernstein coefficients on this band, of which the first and last are the values at its ends."""
        at_ends = (p[0] > 0 or self.low == 0) and (p[-1] > 0 or self.high == 1)
        return at_ends and min(p) >= 0 and max(p) > 0

    def is_nonzero(self, p: list[int]) -> bool:
        return self.is_positive(p) or self.is_positive([-c for c in p])


def de_casteljau(p: list[int]) -> tuple[list[int], list[int]]:
    """2^degree times the Bernstein coefficients on each half of the band."""
    lower, upper = [], []
    while p:
        lower.append(p[0] << len(p) - 1)
        upper.append(p[-1] << len(p) - 1)
        p = list(map(add, p, p[1:]))
    return lower, upper[::-1]


def holds_on_axis(test: Callable[..., bool], *polynomials: list[int]) -> bool:
    """Whether halving ends in bands that cover 0 < w < infinity, and all pass test(band, *polynomials)."""
    pending = [(Band(Fraction(0), Fraction(1)), polynomials, 0)]
    while pending:
        band, on_band, depth = pending.pop()
        if test(band, *on_band):
            continue
        if depth == BISECTIONS * ALLOWANCE.get():
            return False
        reserve(max(c.bit_length() for p in on_band for c in p), len(on_band[0]) * (1 + len(pending) // 8))
        middle = (band.low + band.high) / 2
        lower, upper = zip(*map(de_casteljau, on_band))
        pending += [(Band(band.low, middle), lower, depth + 1), (Band(middle, band.high), upper, depth + 1)]
    return True


def is_positive_at_zeros(q: list[int], p: list[int]) -> bool:
    """True only if q > 0 wherever p = 0, for 0 < w < infinity."""
    return holds_on_axis(lambda band, q, p: band.is_nonzero(p) or band.is_positive(q), q, p)


def gain_theorem(L: Response, low: Fraction, high: Fraction | None) -> bool:
    """0 is between M + low N and M + high N only if the first times the conjugate of the second is <= 0.

    Without an upper end, N stands for the second. At w = 0 and infinity both are real, and one may be 0.
    """
    if not any(L.numerator):
        return True
    if high is None:
        ends = combination((1, L.real), (low, L.numerator))
    else:
        ends = combination((1, L.denominator), (low + high, L.real), (low * high, L.numerator))
    return min(ends[0], ends[-1]) >= 0 and is_positive_at_zeros(ends, L.imag)


def phase_theorem(L: Response, degrees: Fraction) -> bool:
    """At a crossover -L = exp(i lag), with cos(lag) = -Re(N conj M) / |M|^2. That is below cos(degrees).

    At w = 0 and infinity L is real, and not -1, so no shift of less than 180 degrees takes it there.
    """
    bound = cosine(degrees * PI / 180) - ERROR
    return is_positive_at_zeros(combination((1, L.real), (bound, L.denominator)), L.excess)


def highest_frequency(band: Band, sample_time: Fraction | None) -> Fraction | None:
    """In radians per unit of time, rounded up. None if there is no highest."""
    if band.high == 1:
        return None if sample_time is None else (PI + ERROR) / sample_time
    w = square_root(band.high / (1 - band.high)) + ERROR
    return w if sample_time is None else (2 * angle(Fraction(1), w) + ERROR) / sample_time


def delay_theorem(L: Response, delay: Fraction | None, sample_time: Fraction | None) -> bool:
    """At each crossover, the lag between 0 and 2 pi exceeds that of the delay. It is over pi if Im L > 0.

    An infinite delay, which is None, allows no crossover. Below one sample, a delay leaves a sampled loop
    as it is, and lags by less than pi at the highest frequency, where L is real and not -1.
    """

    def test(band: Band, excess: list[int], denominator: list[int], real: list[int], imag: list[int]) -> bool:
        if band.is_nonzero(excess):
            return True
        frequency = highest_frequency(band, sample_time)
        if frequency is None or delay is None:
            return False
        lag = frequency * delay
        if lag < PI - ERROR:
            larger = combination((1, real), (cosine(lag) - ERROR, denominator))
            return band.is_positive(imag) or band.is_positive(larger)
        if lag < 2 * PI - ERROR and band.is_positive(imag):
            return band.is_positive(combination((-1, real), (-cosine(lag) - ERROR, denominator)))
        return False

    within_a_sample = sample_time is not None and delay is not None and delay <= sample_time
    rolls_off = L.excess[-1] < 0
    return (rolls_off or within_a_sample) and holds_on_axis(test, L.excess, L.denominator, L.real, L.imag)


def disk_theorem(L: Response, disk: Fraction) -> bool:
    """M + N (2 + d) / (2 - d) = 0 needs |d| = 2 |M + N| / |M - N|, which is at least `disk`."""
    square = disk * disk
    room = combination((4 - square, L.denominator), (4 - square, L.numerator), (8 + 2 * square, L.real))
    return holds_on_axis(Band.is_positive, room)  # By continuity, room >= 0 at w = 0 and infinity.


def read_gains(value: Json) -> tuple[Fraction, Fraction | None]:
    low, high = read_exactly(value, 2)
    gains = read_number(low), None if high == "inf" else read_number(high)
    expect(gains[0] < 1 and (gains[1] is None or gains[1] > 1), "a range of gains does not hold 1")
    return gains


def without_undamped(L: Response, real: list[int], imag: list[int], factors: Json) -> Response:
    """Take from `imag` factors that it shares with `real`. At their roots N conj M = 0.

    Unless N and M are both zero there, no positive f has M + fN = 0, so those roots limit no positive gain.
    """
    sizes = combination((1, L.numerator), (1, L.denominator))
    confirm(holds_on_axis(Band.is_positive, sizes), "the denominator vanishes on the boundary")
    for texts in read_list(factors):
        factor = [read_number(text) for text in reversed(read_list(texts, least=2))]
        expect(factor[-1] and all(c.denominator == 1 for c in factor), "a factor needs integer coefficients")
        exact_quotient(real, [*map(int, factor)])
        imag = exact_quotient(imag, [*map(int, factor)])
    return L._replace(imag=in_bernstein_form(imag))


def read_delay(text: Json) -> Fraction | None:
    return None if text == "inf" else read_positive(text)


def check_one_loop(N: list[int], M: list[int], claimed: Json, sample_time: Fraction | None) -> None:
    read_fields(claimed, "", "gain undamped phase_deg delay disk")
    if sample_time is not None:
        N, M = in_s_plane(N), in_s_plane(M)
    # Elsewhere on the axis, M = N = 0 would fail the strict inequalities of each theorem.
    confirm(M[0] + N[0] != 0 and M[-1] + N[-1] != 0, "the denominator vanishes on the boundary")
    real, imag = on_axis(N, M)
    L = Response(*map(in_bernstein_form, (on_axis(N, N)[0], on_axis(M, M)[0], real, imag)))
    if "gain" in claimed:
        low, high = read_gains(claimed["gain"])
        crossings = L
        if "undamped" in claimed:
            confirm(low >= 0, "undamped poles and zeros need positive gains")
            crossings = without_undamped(L, real, imag, claimed["undamped"])
        confirm(gain_theorem(crossings, low, high), "the gain margin is not proved")
    if "phase_deg" in claimed:
        degrees = read_positive(claimed["phase_deg"])
        expect(degrees <= 180, "a phase margin is over 180 degrees")
        confirm(phase_theorem(L, degrees), "the phase margin is not proved")
    if "delay" in claimed:
        confirm(delay_theorem(L, read_delay(claimed["delay"]), sample_time), "the delay margin is not proved")
    if "disk" in claimed:
        confirm(disk_theorem(L, read_positive(claimed["disk"])), "the disk margin is not proved")


def check_each_loop(T: list[Matrix], margins: Json, sample_time: Fraction | None) -> None:
    """Entry (i, i) of T is the complementary sensitivity of loop i, with the others closed."""
    A, B, C, D = T
    denominator, loops = read_fields(margins, "denominator loops")
    expect(D.width, "the loop has no input")
    for i, claimed in enumerate(read_exactly(loops, D.width)):
        N, M = loop_fraction(A, B[:, i : i + 1], C[i : i + 1, :], D.entry(i, i).value(), denominator)
        check_one_loop(N, M, claimed, sample_time)


def bounded_real_lemma(system: list[Matrix], bound: Fraction, P: Matrix, discrete: bool) -> bool:
    """True only if the H-infinity norm is below the bound: x*Px grows by less than bound^2 |u|^2 - |y|^2."""
    A, B, C, D = system
    confirm(P.shape == A.shape, "P does not have the order of the matrix")
    states, inputs = B.shape
    step, output = side_by_side(A, B), side_by_side(C, D)
    if discrete:
        growth = step.adjoint() @ P @ step - P.padded(0, inputs, 0, inputs)
    else:
        half = (P @ step).padded(0, inputs, 0, 0)
        growth = half + half.adjoint()
    supply = diagonal([0] * states + [bound * bound] * inputs) - output.adjoint() @ output
    return P.is_positive_definite() and (supply - growth).is_positive_definite()


def check_all_loops(T: list[Matrix], claimed: Json, discrete: bool) -> None:
    """The small-gain theorem for S - I/2 = I/2 - T. A diagonal scaling commutes with the factors."""
    A, B, C, D = T
    disk, scaling, P = read_fields(claimed, "disk scaling P")
    scales = [read_positive(x) for x in read_exactly(scaling, D.width)]
    reserve(sum(map(bit_length, scales)), len(scales))
    R, inverse = diagonal(scales), diagonal([1 / x for x in scales])
    scaled = [A, B @ inverse, R @ C, R @ D @ inverse - identity(D.width).times(Fraction(1, 2))]
    holds = bounded_real_lemma(scaled, 1 / read_positive(disk), read_matrix(P), discrete)
    confirm(holds, "the disk margin of all loops is not proved")


def real_matrices(system: StateSpace) -> list[Matrix]:
    matrices = [M.at() for M in system]
    expect(all(M.imag is None for M in matrices), "margins and norms need real data")
    return matrices


def loop_factor(field: str, claimed: Json, covers: Json, known: int) -> tuple[Quotient, Cell]:
    """The factors of a margin, in further parameters after the `known` ones, and the ranges of those.

    u = (1 + it) / (1 - it) turns by 2 arctan t. A real loop has the conjugate poles with the conjugate
    factor, so t >= 0 serves both ways; and with t <= 1 and r of both signs, ru and its conjugate fill a disk.
    """
    total = known + (2 if field == "disk" else 1)
    one = read_quotient([["1"]], total)

    def parameter(index: int, coefficient: str) -> Quotient:
        return read_quotient(
            {"numerator": [[[int(k == index) for k in range(total)], [[coefficient]]]]}, total
        )

    if field == "gain":
        low, high = read_gains(claimed)
        if high is None:
            raise ValueError("a range of gains over a box has no end")
        return parameter(known, "1"), [(low, high)]
    it = parameter(known, "0+1j")
    u = (one + it) @ (one - it).inverse("1 - it")
    size = read_positive(claimed)
    if field == "phase_deg":
        tangent = read_positive(covers["tangent"])
        confirm(
            360 * (angle(Fraction(1), tangent) - ERROR) >= size * (PI + ERROR), "the phase is not covered"
        )
        return u, [(Fraction(0), tangent)]
    d = parameter(known + 1, "1") @ u
    return (one + one + d) @ (one + one - d).inverse("2 - d"), [(Fraction(0), Fraction(1)), (-size, size)]


def loop_in_more_parameters(system: Json, known: int, more: int) -> StateSpace:
    def padded(value: Json) -> Json:
        if type(value) is not dict:
            return value
        return {half: [[powers + [0] * more, c] for powers, c in terms] for half, terms in value.items()}

    data = {name: read_quotient(padded(M), known + more) for name, M in system.items() if name != "kind"}
    expect(all(M.numerator.is_real for M in data.values()), "margins and norms need real data")
    return open_loop(system["kind"], data)


def with_factor(L: StateSpace, factor: Quotient, index: int) -> StateSpace:
    """The loop with this factor at one input."""
    inputs = L.D.shape[1]
    after = inputs - 1 - index
    change = (factor - factor.constant(scalar(1))).termwise(lambda M: M.padded(index, after, index, after))
    F = change + factor.constant(identity(inputs))
    return StateSpace(L.A, L.B @ F, L.C, L.D if L.D.numerator.is_zero else L.D @ F)


def check_margins_on_box(point: Json, box: Cell) -> None:
    """A margin over a box is stability over a wider one, in which the factor in that loop varies too."""
    loops, covers = read_fields(point["margins"], "loops covers")
    inputs = loop_in_more_parameters(point["system"], len(box), 0).D.shape[1]
    expect(inputs, "the loop has no input")
    for index, (claimed, cover) in enumerate(zip(read_exactly(loops, inputs), read_exactly(covers, inputs))):
        read_fields(claimed, "", "gain phase_deg disk")
        for field, value in claimed.items():
            factor, ranges = loop_factor(field, value, cover, len(box))
            L = with_factor(loop_in_more_parameters(point["system"], len(box), len(ranges)), factor, index)
            check_cover(closed_loop(L).A, box + ranges, stable_region(point), cover[field])


def check_margins(point: Json, data: dict[str, Quotient]) -> None:
    kind, sample_time = point["system"]["kind"], read_sample_time(point["dt"])
    if "norm" in point:
        expect(kind == "state_space", "a norm needs a system of the kind state_space")
        bound, P = read_fields(point["norm"], "bound P")
        system = real_matrices(state_space(data))
        holds = bounded_real_lemma(system, read_positive(bound), read_matrix(P), sample_time is not None)
        confirm(holds, "the bound on the norm is not proved")
    if "margins" in point or "all_loops" in point:
        T = real_matrices(closed_loop(open_loop(kind, data)))
        if "margins" in point:
            check_each_loop(T, point["margins"], sample_time)
        if "all_loops" in point:
            check_all_loops(T, point["all_loops"], sample_time is not None)


# 9. What a certificate proves -------------------------------------------------------------------------------

MARGIN_FIELDS = ("margins", "all_loops", "norm")
REQUIREMENTS = {  # The field that meets each, and its words.
    "gain_margin_db": ("gain", "a gain margin of {} dB, up and down"),
    "phase_margin_deg": ("phase_deg", "a phase margin of {} degrees"),
    "delay_margin": ("delay", "a delay margin of {}"),
    "disk_margin": ("disk", "a disk margin of {}"),
}
MARGIN_WORDS = {
    "gain": "gain factors between {0[0]} and {0[1]}",
    "phase_deg": "phase shifts below {} degrees",
    "delay": "delays below {}",
    "disk": "a disk margin of {}",
}


class Line(NamedTuple):
    """A sentence about what is proved. `holds` is false for bad news."""

    text: str
    holds: bool = True


class Outcome(NamedTuple):
    """`stable`: STABLE, and inside every region. `passed`: every requirement is met as well."""

    lines: list[Line]  # The verdict comes first.
    stable: bool
    passed: bool
    points: list[Json]

    @property
    def statement(self) -> list[str]:
        return [line.text for line in self.lines]


def read_sample_time(dt: Json) -> Fraction | None:
    """None for continuous time. Without a stated sample time, the unit of time is one sample."""
    if dt == "unspecified":
        return Fraction(1)
    return read_positive(dt) if read_number(dt) else None


def stable_region(point: Json) -> list[Json]:
    if "dt" not in point:
        return []
    return [LEFT_HALF_PLANE if read_sample_time(point["dt"]) is None else UNIT_DISK]


def is_proved_inside(point: Json, part: Json) -> bool:
    """Whether a claim of the point puts all poles inside this part of a region."""
    return any(
        contains(part, inner) for claim in point["claims"] if claim["stable"] for inner in claim["region"]
    )


def plain_stability(point: Json) -> bool | None:
    """Whether the claims make the point STABLE or NOT STABLE. None if they leave that open."""
    if "dt" not in point:
        return all(claim["stable"] for claim in point["claims"])
    [plain] = stable_region(point)
    if is_proved_inside(point, plain):
        return True
    violated = [claim["region"][claim["witness"]["part"]] for claim in point["claims"] if not claim["stable"]]
    return False if any(contains(part, plain) for part in violated) else None


def reaches_decibels(factor: Fraction, decibels: Fraction) -> bool:
    """True only if 20 log10(factor) >= decibels."""
    if decibels % 20 == 0 and decibels <= 2000:
        return bool(factor >= 10 ** (decibels // 20))
    return 20 * (logarithm(factor) - ERROR) >= decibels * (logarithm(Fraction(10)) + ERROR)


def disk_implies(disk: Fraction, field: str, least: Fraction) -> bool:
    """Whether the factors (2 + d) / (2 - d) with |d| < disk include a margin of this size."""
    if field == "gain":
        return disk >= 2 or reaches_decibels((2 + disk) / (2 - disk), least)
    if field == "phase_deg":
        return 360 * (angle(Fraction(2), disk) - ERROR) >= least * (PI + ERROR)
    return field == "disk" and disk >= least


def meets(point: Json, requirement: str, least: Fraction) -> bool:
    """Whether each loop of the point has a proved margin of at least this size."""
    field = REQUIREMENTS[requirement][0]
    if "all_loops" in point and disk_implies(read_positive(point["all_loops"]["disk"]), field, least):
        return True
    if "margins" not in point or not all(field in loop for loop in point["margins"]["loops"]):
        return False
    proved = [loop[field] for loop in point["margins"]["loops"]]
    if field != "gain":
        return all(text == "inf" or read_number(text) >= least for text in proved)
    gains = [read_gains(pair) for pair in proved]
    factors = [1 / low for low, _ in gains if low > 0] + [high for _, high in gains if high is not None]
    return all(reaches_decibels(factor, least) for factor in factors)


def region_words(region: Json) -> str:
    words = " and ".join(PARTS[part["kind"]][1].format(**part) for part in region)
    return words.replace("'", "").replace(" - (0)", "")


def sector_caution(point: Json, claim: Json) -> str:
    sampled = "dt" in point and read_sample_time(point["dt"]) is not None
    if sampled and any(part["kind"] in SECTORS for part in claim["region"]):
        return " (the ratio -Re z / |z|, which says nothing of a sampled system's damping)"
    return ""


def values_words(point: Json, values: Json) -> str:
    return ", ".join(f"{read_name(p['name'])} = {x}" for p, x in zip(point["box"], values))


def ranges_words(point: Json) -> str:
    return " and ".join(f"{p['low']} <= {read_name(p['name'])} <= {p['high']}" for p in point["box"])


def claim_line(point: Json, claim: Json) -> Line:
    system = SYSTEMS[point["system"]["kind"]]
    text = f"{system.poles} has {region_words(claim['region'])}{sector_caution(point, claim)}"
    if "perturbation_radius" in claim:
        text += f", also if {system.tested} is perturbed by up to {claim['perturbation_radius']} in 2-norm"
    if "at" in claim:
        text += f", at {values_words(point, claim['at'])}"
    elif "box" in point:
        text += f", for all {ranges_words(point)}"
    line = Line(f"Every {text}.") if claim["stable"] else Line(f"Not every {text}.", False)
    return graded(line) if "dt" in point and "bound" not in claim else line


def graded(line: Line) -> Line:
    return Line(("PASS: " if line.holds else "FAIL: ") + line.text, line.holds)


def margin_lines(point: Json) -> Iterator[Line]:
    for i, loop in enumerate(point["margins"]["loops"] if "margins" in point else [], 1):
        words = {field: text.format(loop[field]) for field, text in MARGIN_WORDS.items() if field in loop}
        if "delay" in words and read_sample_time(point["dt"]) is not None:
            words["delay"] += " that are whole samples (for the others, its Nyquist curve avoids -1)"
        if words:
            where = " in all of the box" if "box" in point else ""
            yield Line(f"Loop {i}, changed alone, is stable{where} with {'; '.join(words.values())}.")
    if "all_loops" in point:
        yield Line(
            f"All loops, changed at once, are stable with a disk margin of {point['all_loops']['disk']}."
        )
    if "norm" in point:
        yield Line(f"The H-infinity norm is below {point['norm']['bound']}.")


def requirement_line(point: Json, requirement: str, least: Json) -> Line:
    words = REQUIREMENTS[requirement][1].format(least)
    if meets(point, requirement, read_positive(least)):
        return graded(Line(f"Each loop has {words}."))
    return graded(Line(f"It is not proved that each loop has {words}.", False))


def timebase_line(point: Json) -> Line:
    stable = bool(plain_stability(point))
    if read_sample_time(point["dt"]) is None:
        timebase = "continuous time"
    else:
        timebase = f"discrete time, with the sample time {point['dt']}"
    return Line(f"It is {'stable' if stable else 'not stable'} in {timebase}.", stable)


def point_lines(point: Json, requirements: Json) -> list[Line]:
    lines = [claim_line(point, claim) for claim in point["claims"]]
    lines += margin_lines(point)
    lines += [
        requirement_line(point, name, requirements[name]) for name in REQUIREMENTS if name in requirements
    ]
    if "dt" in point:
        lines.append(timebase_line(point))
    prefix = f"At {read_name(point['name'])}: " if "name" in point else ""
    return [Line(prefix + text, holds) for text, holds in lines]


def outcome_of(certificate: Json) -> Outcome:
    """What a certificate says. Only `check` shows that it is true."""
    points = certificate.get("points", [certificate])
    lines: list[Line] = []
    letters = 0
    for point in points:
        reserve(0, letters // 16)  # A short file can have long requirements, which each point repeats.
        own = point_lines(point, certificate.get("require", {}))
        letters += sum(len(line.text) for line in own)
        lines += own
    passed = all(line.holds for line in lines)
    if not all(map(plain_stability, points)):
        return Outcome([Line("NOT STABLE", False), *lines], False, False, points)
    in_regions = all(claim["stable"] for point in points for claim in point["claims"])
    verdict = Line("STABLE" if passed else "STABLE, but it FAILS a requirement", passed)
    return Outcome([verdict, *lines], in_regions, passed, points)


def read_radius(point: Json, claim: Json, A: Matrix) -> Fraction | None:
    if "perturbation_radius" not in claim:
        return None
    radius = read_number(claim["perturbation_radius"])
    expect(radius > 0, "a perturbation radius is out of place")
    if point["system"]["kind"] == "descriptor":  # The radius is about E^-1 A, and no matrix similar to it.
        T = read_matrix(point["reduction"]["T"])
        expect(
            T.shape == A.shape and (T - identity(A.height)).is_zero, "a perturbation radius is out of place"
        )
    return radius


def check_claim(point: Json, claim: Json, A: Quotient, box: Cell, version: int) -> None:
    optional = "at" if box else "perturbation_radius"
    if version > 1 and claim["stable"] is True:
        optional += " bound"
    region, stable, witness = read_fields(claim, "region stable witness", optional)
    expect(claim.get("bound", True) is True, "the field bound must be true, or left out")
    for part in read_list(region, 32):
        expect(version > 1 or part["kind"] != "discrete_damping", "version 1 has no such region")
        form_of(part)
    confirm(stable is (witness["kind"] == ("cover" if box else "lyapunov")), "the verdict has no witness")
    if not stable:
        expect("perturbation_radius" not in claim, "a perturbation radius is out of place")
        check_not_inside(A.at(read_counterexample(claim["at"], box) if box else []), region, witness)
    elif box:
        expect("at" not in claim, "a counterexample is out of place")
        check_cover(A, box, region, witness)
    else:
        matrix = A.at()
        check_inside(matrix, region, witness["P"], read_radius(point, claim, matrix))


def check_point(point: Json, version: int) -> None:
    system, box = point["system"], read_box(point["box"]) if "box" in point else []
    kind = SYSTEMS[system["kind"]]
    expect(version >= kind.since_version, "version 1 has no such system")
    expect({*point["floats"].values()} <= {"exact", "decimal", "binary"}, "unknown reading of floats")
    read_fields(system, "kind", kind.matrices)
    data = {name: read_quotient(system[name], len(box)) for name in kind.matrices.split() if name in system}
    A = tested_matrix(point, data)
    expect(A.shape[0] == A.shape[1], "A is not square")
    for claim in read_list(point["claims"], 32):
        check_claim(point, claim, A, box, version)
    only_bounds = all("bound" in claim for claim in point["claims"])
    expect("dt" in point or not only_bounds, "without a timebase, some claim must be more than a bound")
    confirm(plain_stability(point) is not None, "the claims do not settle stability in the timebase")
    if any(field in point for field in MARGIN_FIELDS):
        expect("dt" in point, "margins and norms need a timebase")
        confirm(plain_stability(point) is True, "a system that is not stable has no margins and no norm")
        if box:
            expect(
                "all_loops" not in point and "norm" not in point, "a box has only the margins of each loop"
            )
            check_margins_on_box(point, box)
        else:
            check_margins(point, data)


def read_points(certificate: Json, version: int) -> list[Json]:
    required, optional, outer = "system floats claims", "reduction", "format version statement unchecked"
    if version > 1:
        optional += " dt box " + " ".join(MARGIN_FIELDS)
        outer += " require"
    if version == 1 or "points" not in certificate:
        read_fields(certificate, required, f"{optional} {outer}")
        return [certificate]
    points = read_list(read_fields(certificate, "points", outer)[0], 10_000)
    names = {read_name(read_fields(point, f"name {required}", optional)[0]) for point in points}
    expect(len(names) == len(points), "two points have one name")
    return points


def check(certificate: Json) -> Outcome:
    """Return what a certificate proves, or raise Rejected, TooLarge or ValueError."""
    try:
        expect(certificate["format"] == "ctrlalg-certificate", "not a ctrlalg certificate")
        version = certificate["version"]
        expect(type(version) is int and version in (1, 2), "unknown version: get a newer verifier")
        read_fields(certificate.get("require", {}), "", " ".join(REQUIREMENTS))
        for point in read_points(certificate, version):
            check_point(point, version)
        outcome = outcome_of(certificate)
        confirm(
            certificate.get("statement", outcome.statement) == outcome.statement, "the words were changed"
        )
    except (LookupError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise ValueError(f"a field is missing or of the wrong type ({error!s:.80})") from None
    return outcome


# 10. The page of a report -----------------------------------------------------------------------------------
#
# A page is a function of its certificate and its pictures. To check one is to build it again, and compare.
# The author's title, remarks and pictures stand below the verdict, in labelled frames of a bounded size.
# Stored pages depend on every byte that is written here.

PICTURE_ADDRESS = "data:image/svg+xml;base64,"
DEPLOYED = ("K", "L", "Ac", "Bc", "Cc", "Dc")
MOST_POINTS_IN_FULL = 12
MARGIN_COLUMNS = {
    "gain": "Gain (dB)",
    "phase_deg": "Phase (degrees)",
    "delay": "Delay (units of time)",
    "disk": "Disk",
}
SUBJECTS = {
    "matrix": "a matrix A",
    "descriptor": "a descriptor pair (A, E)",
    "polynomial": "a polynomial p",
    "lqr": "a plant (A, B) with the state feedback u = -Kx",
    "lqg": "a plant (A, B, C) with the gain K and an estimator of that plant with the gain L",
    "state_space": "a system (A, B, C, D)",
    "loop": "a loop (A, B, C, D) that u = -y closes",
    "feedback": "a plant (A, B, C, D) in negative feedback with a controller (Ac, Bc, Cc, Dc)",
}
HOW_TO_CHECK = (
    "The HTML and JSON forms of this report hold the certificate. Check either with ctrlalg, or with its "
    "verifier alone: one Python file that uses only the standard library, works in exact arithmetic and "
    "shares no code with the solvers. It proves all that stands outside the dashed frames anew from the "
    "data, and refuses a page that shows anything else. Whether the data describe the real plant is for the "
    "signatories to judge."
)
COMMANDS = """ctrlalg verify report.html

ctrlalg verify --write-verifier verifier.py
python verifier.py report.html"""


class Block(NamedTuple):
    """A piece of a page. `style` is a class of the style sheet; a picture has its content there."""

    kind: str
    text: str = ""
    rows: Sequence[Sequence[str]] = ()
    style: str = ""


class Measure(NamedTuple):
    """What a point is proved to have. The lower the `score`, the worse."""

    score: Fraction | float
    text: str


class Row(NamedTuple):
    """A requirement. `results` and each list of `measures` have an entry for each point, or None."""

    words: str
    results: list[bool | None]
    measures: list[list[Measure | None]]


def table(name: str, rows: Json) -> list[list[str]]:
    """A matrix as a report shows it: a rounded number ends in *, and a large matrix is a hash."""

    def shown(found: re.Match[str]) -> str:
        if len(found[0]) <= 8:
            return found[0]
        exact = read_number(found[0])
        digits = 6
        if name in DEPLOYED:  # Enough to tell two numbers of single or double precision apart.
            digits = 17 if exact.numerator >> 24 else 9
        short = Context(digits).divide(exact.numerator, exact.denominator)
        return f"{short:g}" if short == exact else f"{short:g}*"

    if sum(map(len, rows)) > 1000:
        return [["SHA-256", sha256(json.dumps(rows).encode()).hexdigest()]]
    return [[re.sub(UNSIGNED_NUMBER, shown, text) for text in row] for row in rows]


def clipped(text: str, length: int) -> str:
    expect(type(text) is str, "expected text")
    return text if len(text) <= length else text[:length] + " ..."


def below(x: Fraction | float) -> str:
    """Five digits, rounded down."""
    if not isinstance(x, Fraction):
        return "unlimited"
    return f"{Context(5, ROUND_FLOOR).divide(x.numerator, x.denominator):g}"


def decibels_below(factor: Fraction | None) -> Fraction | float:
    if factor is None:
        return inf
    return max(Fraction(0), 20 * (logarithm(factor) - ERROR) / (logarithm(Fraction(10)) + ERROR))


def gain_measure(down: Fraction | None, up: Fraction | None) -> Measure:
    """The gain may fall and rise by these factors, of which None is any."""
    fall, rise = decibels_below(down), decibels_below(up)
    return Measure(min(fall, rise), f"{below(fall)} down, {below(rise)} up")


def loop_measures(*loops: Json) -> dict[str, Measure]:
    """What each of these loops has. One may limit the fall of the gain, and another its rise."""
    measures = {}
    if all("gain" in loop for loop in loops):
        gains = [read_gains(loop["gain"]) for loop in loops]
        down = min((1 / low for low, _ in gains if low > 0), default=None)
        up = min((high for _, high in gains if high is not None), default=None)
        measures["gain"] = gain_measure(down, up)
    for field in ("phase_deg", "delay", "disk"):
        if all(field in loop for loop in loops):
            value = min(inf if loop[field] == "inf" else read_number(loop[field]) for loop in loops)
            measures[field] = Measure(value, below(value))
    return measures


def disk_measures(disk: Fraction) -> dict[str, Measure]:
    """The margins that `disk_implies`."""
    factor = (2 + disk) / (2 - disk) if disk < 2 else None
    phase = 360 * (angle(Fraction(2), disk) - ERROR) / (PI + ERROR)
    others = {"phase_deg": Measure(phase, below(phase)), "disk": Measure(disk, below(disk))}
    return {"gain": gain_measure(factor, factor)} | others


def margin_measures(point: Json) -> dict[str, dict[str, Measure]]:
    """Of each loop alone, and of all at once."""
    loops = point["margins"]["loops"] if "margins" in point else []
    found = {f"Input {i}": loop_measures(loop) for i, loop in enumerate(loops, 1)}
    if "all_loops" in point:
        found["All inputs at once"] = disk_measures(read_positive(point["all_loops"]["disk"]))
    return found


def least_margin(point: Json, field: str) -> Measure | None:
    """What each loop has, or what the disk of all loops implies if that is more."""
    found = [loop_measures(*point["margins"]["loops"])] if "margins" in point else []
    if "all_loops" in point:
        found.append(disk_measures(read_positive(point["all_loops"]["disk"])))
    return max((measures[field] for measures in found if field in measures), default=None)


def strictness(part: Json) -> tuple[str, Fraction] | None:
    """For a family of nested parts: its name, and a number that grows as the part shrinks."""
    kind = part["kind"]
    if kind in ("left_of", "right_of"):
        return kind, read_number(part["alpha"]) * (-1 if kind == "left_of" else 1)
    if kind == "disk":
        return f"disk {part['center']}", -read_number(part["radius"])
    if kind in (*SECTORS, "discrete_damping"):
        return kind.removesuffix("_squared"), zeta_squared(part)
    return None


def strictest(point: Json, family: str) -> Measure | None:
    """The smallest part of this family that is proved to hold all poles."""
    parts = [part for claim in point["claims"] if claim["stable"] for part in claim["region"]]
    measures = [
        Measure(found[1], region_words([part]))
        for part in parts
        if (found := strictness(part)) and found[0] == family
    ]
    return max(measures, default=None)


def region_measures(points: list[Json], region: list[Json]) -> list[list[Measure | None]]:
    families = dict.fromkeys(found[0] for found in map(strictness, region) if found)
    return [[strictest(point, family) for point in points] for family in families]


def timebase_words(point: Json) -> str:
    if "dt" not in point:
        return "no timebase"
    if read_sample_time(point["dt"]) is None:
        return "continuous time"
    if point["dt"] == "unspecified":
        return "discrete time, with one sample as the unit of time"
    return f"discrete time, sample time {point['dt']}"


def region_rows(points: list[Json]) -> list[Row]:
    """Stability in the timebase, and then each other region that is claimed as more than a bound."""
    rows = []
    if plain := [part for part in (LEFT_HALF_PLANE, UNIT_DISK) if [part] in map(stable_region, points)]:
        results = [plain_stability(point) if "dt" in point else None for point in points]
        words = " or ".join(region_words([part]) for part in plain)
        rows.append(Row(f"Stable: every pole z has {words}", results, region_measures(points, plain)))
    regions: dict[str, Row] = {}
    for index, point in enumerate(points):
        for claim in point["claims"]:
            if "bound" in claim or claim["region"] == stable_region(point):
                continue
            words = f"Every pole z has {region_words(claim['region'])}{sector_caution(point, claim)}"
            if words not in regions:
                expect(len(regions) < 64, "too many different regions for one page")
                regions[words] = Row(words, [None] * len(points), region_measures(points, claim["region"]))
            regions[words].results[index] = claim["stable"]
    return [*rows, *regions.values()]


def margin_rows(points: list[Json], requirements: Json) -> Iterator[Row]:
    for name, (field, words) in REQUIREMENTS.items():
        if name in requirements:
            results: list[bool | None] = [meets(p, name, read_positive(requirements[name])) for p in points]
            unit = {"gain": " (dB)", "phase_deg": " degrees"}.get(field, "")
            found = (least_margin(point, field) for point in points)
            measures = [measure and Measure(measure.score, measure.text + unit) for measure in found]
            yield Row(f"Each loop has {words.format(requirements[name])}", results, [measures])


def failure_words(point: Json, row: Row) -> str:
    """Why a point that fails has no measure."""
    for claim in point["claims"]:
        words = region_words(claim["region"]) + sector_caution(point, claim)
        if "at" in claim and row.words.endswith(f" has {words}"):
            return f"fails at {values_words(point, claim['at'])}"
    return "not stable" if "dt" in point and not plain_stability(point) else "not proved"


def worst_words(points: list[Json], row: Row) -> str:
    """For each measure, the point where it is lowest. Lowest of all is one that fails without a measure."""
    lines = []
    for measures in row.measures or [[None] * len(points)]:
        candidates = [
            (measure or Measure(-inf, failure_words(point, row)), index)
            for index, (point, result, measure) in enumerate(zip(points, row.results, measures))
            if result is False or (result and measure)
        ]
        if candidates:
            measure, index = min(candidates, key=lambda pair: pair[0].score)
            place = f"{read_name(points[index]['name'])}: " if "name" in points[index] else ""
            lines.append(place + measure.text)
    return "; ".join(dict.fromkeys(lines))


def grade(result: bool | None) -> str:
    return {True: "PASS", False: "FAIL", None: "not tested"}[result]


def overall_grade(results: list[bool | None]) -> str:
    if False in results:
        return "FAIL"
    return "partly tested" if None in results else "PASS"


def requirement_blocks(points: list[Json], requirements: Json) -> Iterator[Block]:
    rows = [*region_rows(points), *margin_rows(points, requirements)]
    is_envelope = "name" in points[0]
    header = ["No.", "Result", "Requirement", "Worst point, and what it has" if is_envelope else "Proved"]
    lines = [
        [str(number), overall_grade(row.results), row.words, worst_words(points, row)]
        for number, row in enumerate(rows, 1)
    ]
    yield Block("heading", "Requirements")
    yield Block("table", rows=[header, *lines], style="results")
    if is_envelope:
        yield Block("heading", "Requirements at each point")
        header = ["Point", *(f"No. {number}" for number in range(1, len(rows) + 1))]
        lines = [[read_name(p["name"]), *(grade(r.results[k]) for r in rows)] for k, p in enumerate(points)]
        if len(set(map(timebase_words, points))) > 1:
            header.append("Timebase")
            lines = [[*line, timebase_words(point)] for line, point in zip(lines, points)]
        yield Block("table", rows=[header, *lines], style="results")


def margin_blocks(points: list[Json]) -> Iterator[Block]:
    if not any(map(margin_measures, points)):
        return
    if "name" in points[0]:
        first, which = "Point", "the weakest loop at the plant's input, one at a time,"
        found = {read_name(p["name"]): [least_margin(p, field) for field in MARGIN_COLUMNS] for p in points}
    else:
        first, which = "Loop", "a loop at the plant's input, with the others closed,"
        found = {name: [*map(x.get, MARGIN_COLUMNS)] for name, x in margin_measures(points[0]).items()}
    rows = [[name, *(x.text if x else "none proved" for x in measures)] for name, measures in found.items()]
    yield Block("heading", "Margins")
    yield Block("table", rows=[[first, *MARGIN_COLUMNS.values()], *rows])
    meaning = f"Any smaller change in {which} leaves the system stable."
    if any(stable_region(point) == [UNIT_DISK] and least_margin(point, "delay") for point in points):
        meaning += " In discrete time that is proved for delays of whole samples; with the others, the "
        meaning += "Nyquist curve avoids -1."
    if "box" in points[0]:
        meaning += " Over a box only the required margins are proved, and the true ones may be larger."
    yield Block("text", meaning, style="quiet")


def scope_words(points: list[Json]) -> str:
    subjects = dict.fromkeys(SUBJECTS[point["system"]["kind"]] for point in points)
    timebases = list(dict.fromkeys(map(timebase_words, points)))
    words = f"This is about {', or '.join(subjects)}"
    if "name" in points[0]:
        words += f", at {len(points)} operating point{'s' if len(points) > 1 else ''}"
    elif "box" in points[0]:
        words += f", for all {ranges_words(points[0])}"
    words += f". Timebase: {timebases[0] if len(timebases) == 1 else 'see each point'}."
    if "no timebase" in timebases:
        words += " Without a timebase, STABLE means only that all poles are in the regions below."
    return words


def remark_blocks(remarks: Json, pictures: Sequence[str]) -> Iterator[Block]:
    """The author's own text and pictures, cut to a bounded size."""
    unused = iter(pictures)
    for remark in remarks[:8]:
        yield Block("remark", clipped(remark["heading"], 60))
        if "picture" in remark:
            yield Block("picture", clipped(remark["picture"], 200), style=next(unused, ""))
        lines = remark.get("lines", [])
        yield from (Block("text", clipped(line, 800)) for line in lines[:16])
        if len(lines) > 16:
            yield Block("text", f"The certificate holds {len(lines) - 16} more lines.")
        if "table" in remark:
            yield Block("table", rows=[[clipped(x, 80) for x in row[:8]] for row in remark["table"][:25]])
        yield Block("end")


def polynomial_rows(terms: Json, names: list[str]) -> list[list[str]]:
    """A matrix of polynomials, as `table` shows numbers."""
    if sum(len(row) for _, M in terms for row in M) > 1000:
        return [["SHA-256", sha256(json.dumps(terms).encode()).hexdigest()]]
    sums = [[""] * len(row) for row in terms[0][1]]
    for powers, M in terms:
        monomial = "".join(f" {name}" + f"^{k}" * (k > 1) for name, k in zip(names, powers) if k)
        for i, row in enumerate(table("", M)):
            for j, x in enumerate(row):
                sums[i][j] += "" if x == "0" else term_words(x, monomial)
    return [[re.sub(r"^ \+ |^ (-) ", r"\1", x) or "0" for x in row] for row in sums]


def term_words(coefficient: str, monomial: str) -> str:
    if "j" in coefficient:
        return f" + ({coefficient}){monomial}"
    sign, size = "-" if coefficient.startswith("-") else "+", coefficient.lstrip("+-")
    return f" {sign}{monomial}" if size == "1" and monomial else f" {sign} {size}{monomial}"


def matrix_blocks(point: Json, name: str) -> Iterator[Block]:
    value = point["system"][name]
    if type(value) is list:
        yield Block("matrix", name, table(name, value))
        return
    names = [clipped(read_name(parameter["name"]), 40) for parameter in point["box"]]
    numerator = polynomial_rows(value["numerator"], names)
    if "denominator" not in value:
        yield Block("matrix", name, numerator)
        return
    denominator = polynomial_rows([[powers, [[x]]] for powers, x in value["denominator"]], names)
    yield Block("matrix", f"{name}, numerator", numerator)
    yield Block("matrix", f"{name}, denominator", denominator)


def matrix_names(point: Json) -> list[str]:
    return [name for name in SYSTEMS[point["system"]["kind"]].matrices.split() if name in point["system"]]


def data_blocks(points: list[Json]) -> Iterator[Block]:
    first = points[0]
    yield Block("heading", "Data")
    yield Block("text", "An entry marked * is rounded here; the certificate holds it exactly.", style="quiet")
    shared = [
        name
        for name in matrix_names(first)
        if all(
            (p["system"].get(name), p.get("box")) == (first["system"][name], first.get("box")) for p in points
        )
    ]
    if shared and len(points) > 1:
        yield Block("text", "At every point:", style="lead")
    yield from (block for name in shared for block in matrix_blocks(first, name))
    if len(points) > MOST_POINTS_IN_FULL:
        yield Block("text", "The certificate holds the matrices that differ from point to point.")
        return
    for point in points:
        if own := [name for name in matrix_names(point) if name not in shared]:
            yield Block("text", f"At {read_name(point['name'])}:", style="lead")
            yield from (block for name in own for block in matrix_blocks(point, name))


def page_blocks(certificate: Json, json_form: str, pictures: Sequence[str]) -> Iterator[Block]:
    """All that a page shows, from the top."""
    outcome, unchecked = outcome_of(certificate), certificate["unchecked"]
    (verdict, *lines), points = outcome.lines, outcome.points
    expect(not any("box" in p and "name" in p for p in points), "a page shows one box, or operating points")
    yield Block("verdict", verdict.text, style="holds" if verdict.holds else "fails")
    yield Block("title", clipped(unchecked["title"], 160))
    yield Block("text", scope_words(points))
    yield from requirement_blocks(points, certificate.get("require", {}))
    yield from margin_blocks(points)
    yield from remark_blocks(unchecked["remarks"], pictures)
    if len(points) == 1:
        yield Block("heading", "What is proved")
        yield from (Block("claim", text, style="holds" if holds else "fails") for text, holds in lines)
    yield from data_blocks(points)
    yield Block("heading", "How to check this report")
    yield Block("text", HOW_TO_CHECK, style="lead")
    yield Block("code", COMMANDS)
    digest = sha256(json_form.encode()).hexdigest()
    yield Block("text", f"Certificate format 2. SHA-256 of the JSON form: {digest}", style="quiet lead")
    roles = [[role, "", "", ""] for role in ("Prepared by", "Reviewed by")]
    yield Block("table", rows=[["", "Name", "Signature", "Date"], *roles], style="signature")


def table_html(block: Block) -> str:
    def cell(text: str, tag: str) -> str:
        is_grade = block.style == "results" and text in ("PASS", "FAIL")
        opening = f'{tag} class="{text.lower()}"' if is_grade else tag
        return f"<{opening}>{html.escape(text)}</{tag}>"

    rows = []
    for index, row in enumerate(block.rows):
        tag = "th" if index == 0 and block.kind == "table" else "td"
        rows.append(f"<tr>{''.join(cell(text, tag) for text in row)}</tr>")
    if block.kind == "table" and rows:  # A printed table repeats its head on each sheet.
        rows[0] = f"<thead>{rows[0]}</thead>"
    return "<table>" + "\n".join(rows) + "</table>"


BLOCK_HTML = {
    "verdict": '<h1 class="verdict {style}">{text}</h1>',
    "title": '<div class="title"><span>Title, not verified</span><p>{text}</p></div>',
    "heading": "<h2>{text}</h2>",
    "text": '<p class="{style}">{text}</p>',
    "claim": '<p class="claim {style}">{text}</p>',
    "code": "<code>{text}</code>",
    "table": '<div class="table {style}">{table}</div>',
    "matrix": '<div class="matrix {style}"><span>{text}</span>{table}</div>',
    "remark": "<aside><h3><span>Not verified</span>{text}</h3>",
    "picture": '<img alt="{text}" src="' + PICTURE_ADDRESS + '{style}">',
    "end": "</aside>",
}


def block_html(block: Block) -> str:
    style = block.style
    if block.kind == "matrix" and any(sum(len(cell) + 2 for cell in row) > 100 for row in block.rows):
        style = "wide"
    return BLOCK_HTML[block.kind].format(text=html.escape(block.text), style=style, table=table_html(block))


def whole_page(head: str, certificate: Json, script: str, pictures: Sequence[str]) -> str:
    """`script` is the JSON form on a new line, with each < escaped. The page ends with its own hash."""
    json_form = re.sub(r"\\\\|\\u003c", lambda found: found[0].replace("\\u003c", "<"), script[1:])
    verdict, title, *rest = page_blocks(certificate, json_form, pictures)
    body = "\n".join(map(block_html, (verdict, title, *rest)))
    page = f"{head}{html.escape(f'{verdict.text}: {title.text}')}</title>\n{body}\n"
    page += f'<script type="application/json">{script}</script>\n<!-- sha256 '
    return f"{page}{sha256(page.encode()).hexdigest()} -->"


# 11. Files --------------------------------------------------------------------------------------------------

# By version, the SHA-256 of the start of a page, with its style sheet.
PAGE_HEADS = {
    1: "bc5c2ca027b4761a36ebe5fc50e4083692c7cb9ddcdd22d67b6946092bcee603",
    2: "8407460b2fcf840f00df138f87875f56b500dac7a69857b704fa38eb8c01fcb4",
}
PAGE = re.compile(
    r"(?P<head>(?>.*?<title>))[^<]*</title>"
    r"(?P<body>[^\0]*)"
    r'<script type="application/json">(?P<certificate>[^<]*)</script>\n'
    r"<!-- sha256 (?P<seal>[0-9a-f]{64}) -->",
    re.DOTALL,
)
PICTURE = re.compile(f'src="{re.escape(PICTURE_ADDRESS)}([A-Za-z0-9+/=]*)"')
HARMLESS_TAG = re.compile(
    r'</?(div|span|p|h[123]|table|t[rhd]|code|img)( class="[a-z ]*"| (alt|src)="[^"<>]*")*+>'
)
STYLED_AS_RESULT = re.compile(r'<[^<]*class="[a-z ]*(?:checked|verdict|claim).*?(?:</div>|$)', re.DOTALL)
EDITED = "the page was edited after it was written"
BLANKS = " \t\r\n"  # Other white space takes room on a page.
BROWSER_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16")  # The last two start with a byte order mark.


def version_1_results(certificate: Json, outcome: Outcome) -> Iterator[str]:
    """All that such a page must show as checked, in order: the verdict, the claims and the data."""
    for i, (text, holds) in enumerate(outcome.lines):
        style = ("claim " if i else "verdict ") + ("holds" if holds else "fails")
        yield f'<div class="checked {style}">{html.escape(text)}</div>'
    for name in matrix_names(certificate):
        rows = table(name, certificate["system"][name])
        lines = "\n".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        yield f'<div class="checked matrix"><span>{name}</span><table>{lines}</table></div>'


def check_version_1_page(page: re.Match[str], certificate: Json, outcome: Outcome) -> None:
    """Its layout is free, so only its results, its markup and its seal are checked."""
    shown = STYLED_AS_RESULT.findall(page["body"].replace('matrix wide"', 'matrix"'))
    confirm(shown == list(version_1_results(certificate, outcome)), "the page shows other claims")
    confirm("<" not in HARMLESS_TAG.sub("", page["body"]), EDITED)
    confirm(sha256(page.string[: page.start("seal")].encode()).hexdigest() == page["seal"], EDITED)


def check_page(text: str, encoding: str) -> Outcome:
    """Check the certificate of a report, and that the page shows what is proved."""
    page = PAGE.fullmatch(text.strip())
    if page is None:
        raise ValueError("not a ctrlalg report, or one that was rewritten after it was sealed")
    certificate = read_json(page["certificate"])
    outcome = check(certificate)
    confirm(sha256(page["head"].encode()).hexdigest() == PAGE_HEADS[certificate["version"]], EDITED)
    confirm(encoding in BROWSER_ENCODINGS, "a browser would read other text from the page")
    confirm(text.strip(BLANKS) == text.strip(), EDITED)
    if certificate["version"] == 1:
        check_version_1_page(page, certificate, outcome)
        return outcome
    try:
        due = whole_page(page["head"], certificate, page["certificate"], PICTURE.findall(page["body"]))
    except (LookupError, TypeError, AttributeError):
        raise ValueError("the title or a remark of the page is missing or of the wrong type") from None
    confirm(text.rstrip(BLANKS) == due, EDITED)
    return outcome


def read_json(text: str) -> Json:
    def without_repeats(pairs: list[tuple[str, Json]]) -> Json:
        expect(len(dict(pairs)) == len(pairs), "a field appears twice")
        return dict(pairs)

    if sum(map(text.count, "[{:")) > JSON_CONTAINERS * ALLOWANCE.get():
        raise TooLarge("too large: over 2^20 lists and fields times the allowance")
    return json.loads(text, object_pairs_hook=without_repeats)


def check_length(content: str | bytes) -> None:
    if len(content) > FILE_BYTES * ALLOWANCE.get():
        raise TooLarge("too large: over 32 MiB times the allowance")


def check_text(text: str, encoding: str = "utf-8") -> Outcome:
    check_length(text)
    is_page = text.lstrip().startswith("<")
    return check_page(text, encoding) if is_page else check(read_json(text.strip()))


def check_file(path: str | os.PathLike[str]) -> Outcome:
    with open(path, "rb") as file:
        content = file.read(FILE_BYTES * ALLOWANCE.get() + 1)
    check_length(content)
    encoding = json.detect_encoding(content)
    return check_text(content.decode(encoding).replace("\r\n", "\n"), encoding)


def main(arguments: list[str]) -> int:
    try:
        expect(len(arguments) in (1, 2), "usage: python verifier.py FILE [ALLOWANCE]")
        if len(arguments) == 2:
            ALLOWANCE.set(int(arguments[1]))
        words = "\n  ".join(check_file(arguments[0]).statement)
    except Rejected as error:
        print(f"INVALID certificate: {error}", file=sys.stderr)
        return 1
    except (ValueError, OSError, RecursionError) as error:
        print(f"Cannot read the file: {error}", file=sys.stderr)
        return 2
    print("VALID certificate. It proves:", words.encode("ascii", "backslashreplace").decode())
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
