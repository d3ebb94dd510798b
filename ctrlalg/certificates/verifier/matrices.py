"""Exact complex matrices, and the test of positive definiteness."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from math import isqrt, lcm, prod
from operator import mul, sub

from ctrlalg.certificates.verifier.refusals import expect, reserve

Rows = list[list[int]]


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
