"""The margins of a loop, and the bound on a norm.

The closed loop is known to be stable. With a factor f in one loop N/M, its poles move continuously, and can
reach the boundary only where M + fN = 0 at some s = iw. Each margin excludes that for a connected set of f.
Polynomials are lists of integers here, lowest power first.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from math import factorial, lcm
from operator import add, mul
from typing import NamedTuple

from ctrlalg.certificates.verifier.matrices import Matrix, diagonal, identity, side_by_side, zeros
from ctrlalg.certificates.verifier.polynomials import Quotient, convolution
from ctrlalg.certificates.verifier.reading import (
    read_exactly,
    read_fields,
    read_list,
    read_matrix,
    read_number,
    read_positive,
    read_sample_time,
)
from ctrlalg.certificates.verifier.refusals import (
    ALLOWANCE,
    BISECTIONS,
    Json,
    bit_length,
    confirm,
    expect,
    reserve,
)
from ctrlalg.certificates.verifier.series import ERROR, PI, angle, cosine, square_root
from ctrlalg.certificates.verifier.systems import (
    StateSpace,
    break_point,
    closed_loop,
    delay_samples,
    open_loop,
    state_space,
)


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


def sensitivity_theorem(L: Response, peak: Fraction) -> bool:
    """|M| / |M + N| is at most `peak`."""
    square = peak * peak
    room = combination((square - 1, L.denominator), (square, L.numerator), (2 * square, L.real))
    return holds_on_axis(Band.is_positive, room)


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
    read_fields(claimed, "", "gain undamped phase_deg delay disk sensitivity_peak")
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
    if "sensitivity_peak" in claimed:
        peak = read_positive(claimed["sensitivity_peak"])
        confirm(sensitivity_theorem(L, peak), "the sensitivity peak is not proved")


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


def check_margins(point: Json, data: dict[str, Quotient]) -> None:
    kind, sample_time = point["system"]["kind"], read_sample_time(point["dt"])
    if "norm" in point:
        expect(kind == "state_space", "a norm needs a system of the kind state_space")
        bound, P = read_fields(point["norm"], "bound P")
        system = real_matrices(state_space(data))
        holds = bounded_real_lemma(system, read_positive(bound), read_matrix(P), sample_time is not None)
        confirm(holds, "the bound on the norm is not proved")
    if "margins" in point or "all_loops" in point:
        T = real_matrices(closed_loop(open_loop(kind, data, break_point(point), delay_samples(point))))
        if "margins" in point:
            check_each_loop(T, point["margins"], sample_time)
        if "all_loops" in point:
            check_all_loops(T, point["all_loops"], sample_time is not None)
