"""A margin over a box, by polynomials in the parameters and the frequency; and a point at which it fails.

The closed loop is known to be stable on the box. With a factor f in one loop N/M, a pole can reach the
boundary only where M + fN = 0 at some s = iw, infinity included. Each margin excludes that exactly if a
polynomial `room` is positive wherever a polynomial `crossing` is zero. `margins` derives them for one point.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from itertools import product
from math import comb, lcm, prod
from operator import add, mul

from ctrlalg.certificates.verifier.boxes import read_counterexample
from ctrlalg.certificates.verifier.margins import (
    de_casteljau,
    in_bernstein_form,
    in_s_plane,
    on_axis,
    read_gains,
)
from ctrlalg.certificates.verifier.polynomials import Cell, Powers, Quotient, convolution
from ctrlalg.certificates.verifier.reading import (
    read_exactly,
    read_fields,
    read_number,
    read_positive,
    read_quotient,
)
from ctrlalg.certificates.verifier.refusals import Json, bit_length, confirm, expect, reserve
from ctrlalg.certificates.verifier.series import ERROR, PI, cosine
from ctrlalg.certificates.verifier.systems import StateSpace

# For each product of powers of the parameters, the integer coefficients in s or in w^2, lowest power first.
Terms = dict[Powers, list[int]]
PROVED_CELL = "."
AXIS_LETTERS = "abcdefghijklmnopqrstuvwxyzABCDEFG"


def read_loop_fraction(T: StateSpace, index: int, fraction: Json, parameters: int) -> list[Terms]:
    """N and M such that N / (M + N) is entry (index, index) of T, at every point of the box.

    If the columns of V are the coefficients of a polynomial v with (sI - A) v = b q, then T = (cv + dq) / q.
    q need not be the characteristic polynomial. Where a further factor is zero, N and M both are, and so is
    each room, which then proves neither a margin nor its failure.
    """
    N, q, V = (read_quotient(M, parameters) for M in read_fields(fraction, "numerator denominator steps"))
    expect(not (N.divisors or q.divisors), "the numerator and denominator of a loop are polynomials")
    expect(N.numerator.is_real and q.numerator.is_real, "margins and norms need real data")
    expect(N.shape == q.shape == (1, V.shape[1] + 1), "the shapes of the matrices do not agree")
    expect(not V.denominator.is_zero, "a denominator is zero")
    one = slice(index, index + 1)
    b, c = T.B.termwise(lambda M: M[:, one]), T.C.termwise(lambda M: M[one, :])
    d = T.D.termwise(lambda M: M[one, one])
    v, s_times_v = V.termwise(lambda M: M.padded(0, 0, 1, 0)), V.termwise(lambda M: M.padded(0, 0, 0, 1))
    confirm((T.A @ v + b @ q - s_times_v).numerator.is_zero, "the denominator is not that of the loop")
    confirm((c @ v + d @ q - N).numerator.is_zero, "the numerator is not that of the loop")
    return in_integers(N, q - N)


def in_integers(*rows: Quotient) -> list[Terms]:
    """Polynomial rows, highest power first, all times one positive number."""
    scale = lcm(*(M.denominator for row in rows for M in row.numerator.terms.values()))
    return [
        {powers: [x * (scale // M.denominator) for x in reversed(M.real[0])] for powers, M in terms.items()}
        for terms in (row.numerator.terms for row in rows)
    ]


def product_on_axis(p: Terms, q: Terms) -> tuple[Terms, Terms]:
    """Re(p conj q) and w Im(p conj q) at s = iw. The second has one more term, and so is 0 at infinity."""
    length = len(next(iter(p.values())))
    real: Terms = defaultdict(lambda: [0] * length)
    imag: Terms = defaultdict(lambda: [0] * (length + 1))
    for (left, x), (right, y) in product(p.items(), q.items()):
        powers = tuple(map(add, left, right))
        even, odd = on_axis(x, y)
        real[powers] = list(map(add, real[powers], even))
        imag[powers] = list(map(add, imag[powers], [0, *odd, 0]))
        reserve(max(c.bit_length() for c in even), len(real) * length)
    return dict(real), dict(imag)


def weighted_sum(*parts: tuple[int | Fraction, Terms]) -> Terms:
    """A positive multiple of the sum of weight times polynomial."""
    scale = lcm(*(weight.denominator for weight, _ in parts))
    total: Terms = {}
    for weight, terms in parts:
        reserve(bit_length(Fraction(weight * scale)), len(terms))
        for powers, row in terms.items():
            scaled = [int(weight * scale) * x for x in row]
            total[powers] = list(map(add, total[powers], scaled)) if powers in total else scaled
    return total


class BoxResponse:
    """For the loop N/M on the axis: |N|^2, |M|^2, and the two parts of N conj M."""

    def __init__(self, N: Terms, M: Terms, is_sampled: bool) -> None:
        if is_sampled:
            N, M = ({powers: in_s_plane(row) for powers, row in terms.items()} for terms in (N, M))
        self.numerator, self.denominator = product_on_axis(N, N)[0], product_on_axis(M, M)[0]
        self.real, self.imag = product_on_axis(N, M)

    def condition(self, field: str, size: Json, witness: Json, is_failure: bool) -> list[Terms]:
        """The room and, if the margin has one, the crossing."""
        top, bottom, real = self.numerator, self.denominator, self.real
        if field == "gain":
            low, high = read_gains(size)
            if high is None:
                raise ValueError("a range of gains over a box has no end")
            room = weighted_sum((1, bottom), (low + high, real), (low * high, top))
            # The factor 1 + w^2 gives the room the degree of the crossing.
            return [{powers: convolution(row, [1, 1]) for powers, row in room.items()}, self.imag]
        x = read_positive(size)
        if field == "phase_deg":
            expect(x <= 180, "a phase margin is at most 180 degrees")
            bound, true = read_number(witness["cosine"]), cosine(x * PI / 180)
            confirm(bound >= true + ERROR if is_failure else bound <= true - ERROR, "the cosine is wrong")
            return [weighted_sum((1, real), (bound, bottom)), weighted_sum((1, top), (-1, bottom))]
        if field == "disk":
            return [weighted_sum((4 - x * x, bottom), (4 - x * x, top), (8 + 2 * x * x, real))]
        expect(field == "sensitivity_peak", "no such margin over a box")
        return [weighted_sum((x * x - 1, bottom), (x * x, top), (2 * x * x, real))]


class Grid:
    """The Bernstein coefficients of a few polynomials on a cell, each in a flat list of one `shape`.

    The last axis is that of t = w^2 / (1 + w^2). Each polynomial is known up to a positive factor.
    """

    def __init__(self, shape: list[int], polynomials: list[list[int]]) -> None:
        self.shape, self.polynomials = shape, polynomials

    def lines(self, axis: int) -> list[slice]:
        """The places of the coefficients that differ only along this axis."""
        step = prod(self.shape[axis + 1 :])
        block = step * self.shape[axis]
        starts = range(0, prod(self.shape), block)
        return [slice(start + offset, start + block, step) for start in starts for offset in range(step)]

    def transform(self, axis: int, change: Callable[[list[int]], list[int]]) -> None:
        for p, line in product(self.polynomials, self.lines(axis)):
            p[line] = change(p[line])

    def halves(self, axis: int) -> list[Grid]:
        lower, upper = ([list(p) for p in self.polynomials] for _ in range(2))
        for (p, below, above), line in product(zip(self.polynomials, lower, upper), self.lines(axis)):
            below[line], above[line] = de_casteljau(p[line])
        return [Grid(self.shape, lower), Grid(self.shape, upper)]


def change_of_basis(
    length: int, top: list[Fraction], bottom: list[Fraction]
) -> Callable[[list[int]], list[int]]:
    """The map from the coefficients of the powers of x to the Bernstein coefficients on a range.

    The range is that of x = top / bottom, where `top` and `bottom` each run linearly between their two ends.
    A parameter has the bottom 1, and w^2 is t / (1 - t).
    """
    reserve(length * bit_length(*top, *bottom), length * length)
    scale = lcm(*(x.denominator for x in top + bottom))

    def power(ends: list[Fraction], exponent: int) -> list[int]:
        first, last = (int(x * scale) for x in ends)
        return [comb(exponent, k) * first ** (exponent - k) * last**k for k in range(exponent + 1)]

    columns = [convolution(power(top, k), power(bottom, length - 1 - k)) for k in range(length)]
    return lambda p: in_bernstein_form([sum(map(mul, row, p)) for row in zip(*columns)])


def grid_on(polynomials: list[Terms], box: Cell, band: list[Fraction]) -> Grid:
    """The coefficients for the parameters in the box, and t in the band."""
    rows = [(powers, row) for terms in polynomials for powers, row in terms.items()]
    degrees = [max(column) for column in zip(*(powers for powers, _ in rows))]
    shape = [*(degree + 1 for degree in degrees), len(rows[0][1])]
    bits = max(x.bit_length() for _, row in rows for x in row)
    reserve(bits + sum(d * bit_length(*ends) for d, ends in zip(degrees, box)), prod(shape))
    indices, zeros = list(product(*map(range, shape[:-1]))), [0] * shape[-1]
    grid = Grid(shape, [[x for powers in indices for x in terms.get(powers, zeros)] for terms in polynomials])
    for axis, (low, high) in enumerate(box):
        grid.transform(axis, change_of_basis(shape[axis], [low, high], [Fraction(1), Fraction(1)]))
    grid.transform(len(box), change_of_basis(shape[-1], band, [1 - t for t in band]))
    return grid


def has_room(room: list[int], crossing: list[int] | None = None) -> bool:
    """True only if the room is positive wherever the crossing is zero, on the cell of these coefficients.

    Each value of (room, crossing) is a convex combination of the pairs of Bernstein coefficients. Among the
    combinations with crossing 0, it is enough to test the single pairs, and one mix of two: for each sign of
    the crossing, the pair with the least ratio of room to |crossing|.
    """
    if crossing is None:
        return min(room) > 0
    least: dict[bool, tuple[int, int]] = {}
    for r, c in zip(room, crossing):
        if not c and r <= 0:
            return False
        side = c > 0
        if c and (side not in least or r * least[side][1] < least[side][0] * abs(c)):
            least[side] = r, abs(c)
    return len(least) < 2 or least[True][0] * least[False][1] + least[False][0] * least[True][1] > 0


def check_margin_holds(L: BoxResponse, field: str, size: Json, witness: Json, box: Cell) -> None:
    """`splits` lists the cells depth first: a letter for the axis that is halved, or a full stop."""
    _, splits = read_fields(witness, "kind splits", "cosine")
    expect(type(splits) is str, "the splits of a margin are a text")
    pending = [grid_on(L.condition(field, size, witness, False), box, [Fraction(0), Fraction(1)])]
    for letter in splits:
        confirm(bool(pending), "there are more splits than cells")
        grid = pending.pop()
        if letter == PROVED_CELL:
            confirm(has_room(*grid.polynomials), "a margin is not shown on a cell")
            continue
        expect(letter in AXIS_LETTERS[: len(box) + 1], "no such parameter")
        room = grid.polynomials[0]
        reserve(max(map(int.bit_length, room)), len(room) * (1 + len(pending) // 64))
        pending += reversed(grid.halves(AXIS_LETTERS.index(letter)))
    confirm(not pending, "the cells do not cover the box")


def check_margin_fails(L: BoxResponse, failure: Json, box: Cell) -> None:
    """At one point the room is negative in all of a band, and the crossing has a zero there."""
    point = [(x, x) for x in read_counterexample(failure["at"], box)]
    band = [read_number(text) for text in read_exactly(failure["band"], 2)]
    confirm(0 <= band[0] <= band[1] <= 1, "the band is not one of frequencies")
    condition = L.condition(failure["margin"], failure["size"], failure, True)
    room, *crossings = grid_on(condition, point, band).polynomials
    confirm(max(room) < 0, "the margin is not shown to fail")
    confirm(all(p[0] * p[-1] <= 0 for p in crossings), "the band holds no crossing")
