"""Constants such as pi, against planted roots and against the same data rounded to 60 digits."""

import pickle

import pytest
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import I, Interval, Rational, atan, cos, exp, log, pi, sin, sqrt
from sympy.physics.control import TransferFunction

import ctrlalg as ca
from ctrlalg.algebra.symbolic.constants import constant_ball

s, z, k = sympy.symbols("s z k")
e = exp(-1)
# Euler's formula for pi/4, which ctrlalg does not know.
QUARTER = atan(Rational(1, 2)) + atan(Rational(1, 3))
ZERO = QUARTER - pi / 4
NINTHS = 8 * cos(pi / 9) ** 3 - 6 * cos(pi / 9) - 1  # Zero, since cos(pi/3) is 1/2.


def rotation(angle):
    return sympy.Matrix([[cos(angle), sin(angle)], [-sin(angle), cos(angle)]])


ROTATION = rotation(1)


def sampled_oscillator(frequency, period):
    angle = frequency * period
    return sympy.Matrix([[cos(angle), sin(angle) / frequency], [-frequency * sin(angle), cos(angle)]])


def counts(*args, **keywords):
    result = ca.stability(*args, **keywords)
    return result.inside, result.on_boundary, result.outside


def rounded(p):
    return [Rational(str(c.evalf(60))) for c in sympy.Poly(p, s).all_coeffs()]


@pytest.mark.parametrize(
    ("obj", "region", "wanted"),
    [
        (s**2 + 2 * pi * s + 1, "lhp", (2, 0, 0)),
        (s**2 + pi**2, "lhp", (0, 2, 0)),
        ((s**2 + 1) ** 2 + exp(-300), "lhp", (2, 0, 2)),
        (s**4 - pi, "lhp", (1, 2, 1)),
        (s**2 + exp(-300) * s + pi, "lhp", (2, 0, 0)),
        (s**2 - exp(-300) * s + pi, "lhp", (0, 0, 2)),
        (sympy.expand((z - 1) * (z - e) * (z - e**2)), "unit-disk", (2, 1, 0)),
        (z**2 - 2 * cos(1) * z + 1, "unit-disk", (0, 2, 0)),
        (z**2 - pi * z + 1, "unit-disk", (1, 0, 1)),
        (ROTATION, "unit-disk", (0, 2, 0)),
        (ROTATION * e, "unit-disk", (2, 0, 0)),
        (rotation(pi / 9), "unit-disk", (0, 2, 0)),
        (sampled_oscillator(120 * pi, Rational(1, 1000)), "unit-disk", (0, 2, 0)),
        (s + cos(pi / 7) - cos(2 * pi / 7) + cos(3 * pi / 7) - Rational(1, 2), "lhp", (0, 1, 0)),
        (s**2 + (log(6) - log(2) - log(3)) * s + 1, "lhp", (0, 2, 0)),
        (z**2 + e**2, ca.Region.disk(0, e), (0, 2, 0)),
        ((z - e) * (z - e**2), ca.Region.disk(0, e), (1, 1, 0)),
        (z - sympy.cosh(1) + sympy.sinh(1), ca.Region.disk(0, e), (0, 1, 0)),
        (s**2 + 2 * cos(pi / 7) * s + 1, ca.Region.damping(sin(5 * pi / 14)), (0, 2, 0)),
        (z - exp(I), "unit-disk", (0, 1, 0)),
        (s**2 + pi * s + pi**2, "damping(1/2)", (0, 2, 0)),
        (sympy.expand((s + sqrt(2) * pi) ** 2 * (s - I * pi)), "lhp", (2, 1, 0)),
        (sympy.expand((s + log(6)) * (s + log(2) + log(3))), "lhp", (2, 0, 0)),
        (sympy.expand((s - I * pi) * (s - 1 - I)), "lhp & |z| < 4", (0, 1, 1)),
        ((sympy.diag(-pi, 1), sympy.diag(1, 0)), "lhp", (1, 0, 0)),
        (sympy.diag(*[-pi * j for j in range(1, 20)], e), "lhp", (19, 0, 1)),
        ([1, -0.3678], ca.Region.disk(0, e), (1, 0, 0)),
        ([1, -0.3679], ca.Region.disk(0, e), (0, 0, 1)),
        (z - e, ca.Region.disk(0, e), (0, 1, 0)),
        (s**2 + 2 * cos(1) * s + 1, ca.Region.damping(cos(1)), (0, 2, 0)),
    ],
)
def test_counts(obj, region, wanted):
    assert counts(obj, region) == wanted
    assert "inside" in repr(ca.stability(obj, region))
    assert (ca.stability_conditions(obj, region) == []) == (wanted[1:] == (0, 0))


@pytest.mark.parametrize(
    "call",
    [
        lambda: ca.stability(s + ZERO),
        lambda: ca.stability(ZERO * s**2 + s + 1),
        lambda: ca.stability(s**2 + ZERO * s + 1),
        lambda: ca.stability([[-1, 1 / ZERO], [0, -1]]),
        lambda: ca.stability((sympy.diag(-1, 1), sympy.diag(1, ZERO))),
        lambda: ca.stability(s + sympy.elliptic_k(Rational(1, 3))),
        lambda: ca.stability((s**2 + pi / 4) * (s**2 + QUARTER)).marginal,
        lambda: ca.stability([[0, ZERO], [0, 0]]).marginal,
        lambda: ca.stable_range(s**2 + (k - pi / 4) * s + QUARTER - k, k),
        lambda: ca.stable_range(s + ZERO * k + 1, k),
        lambda: ca.stability_conditions(s**2 + k * s + ZERO),
    ],
)
def test_what_balls_cannot_tell_is_undecided(call):
    with ca.limits(precision=2**15), pytest.raises(ca.UndecidedError):
        call()


def test_the_result():
    result = ca.stability(s**2 + 2 * s + 1 + pi**2)
    assert [complex(x) for x in result.eigenvalues] == pytest.approx([-1 + 3.14159265j, -1 - 3.14159265j])
    assert 0.999999 < result.margins.decay_rate <= 1
    assert pickle.loads(pickle.dumps(result)).stable
    assert e / 2 in ca.Region.disk(0, e)
    assert e not in ca.Region.disk(0, e)
    for call in (
        lambda: result.certificate,
        lambda: ca.certify(s + pi),
        lambda: ca.certify(s + 9, ca.Region.half_plane(-pi)),
        lambda: ca.stability(s + pi, method="krein"),
    ):
        with pytest.raises(ControlArgument, match="round"):
            call()


def test_marginal_needs_semisimple_poles():
    assert ca.stability(sympy.diag(ROTATION, ROTATION), "unit-disk").marginal
    assert not ca.stability((s**2 + pi) ** 2).marginal
    assert not ca.stability([[1, 1], [NINTHS - 1, -1]]).marginal
    # The two rotations are equal, since sin(7 pi/18) is cos(pi/9).
    turn = rotation(pi / 9)
    same = turn.subs(cos(pi / 9), sin(7 * pi / 18))
    assert ca.stability(sympy.diag(turn, same), "unit-disk").marginal
    coupled = sympy.BlockMatrix([[turn, sympy.eye(2)], [sympy.zeros(2), same]])
    assert not ca.stability(coupled, "unit-disk").marginal
    assert not ca.stability([[0, pi], [0, 0]]).marginal


@pytest.mark.parametrize(
    ("obj", "region", "wanted"),
    [
        (
            z**2 + (e * k - 1 - e) * z + e + (1 - 2 * e) * k,
            "unit-disk",
            Interval.open(0, (1 - e) / (1 - 2 * e)),
        ),
        (TransferFunction(pi, s * (s + 1) * (s + 2), s), None, Interval.open(0, 6 / pi)),
        (s + pi - k**2, None, Interval.open(-sqrt(pi), sqrt(pi))),
        (s + sqrt(2) * pi - k, None, Interval.open(-sympy.oo, sqrt(2) * pi)),
        ((k - pi) * s**2 + s + 1, None, Interval(pi, sympy.oo)),
        (s + 1 / (k - pi), None, Interval.open(pi, sympy.oo)),
        (s**2 + pi * k, None, sympy.EmptySet),
        (z - k, ca.Region.disk(0, e), Interval.open(-e, e)),
    ],
)
def test_ranges(obj, region, wanted):
    found = ca.stable_range(obj, k, region)
    assert type(found) is type(wanted)
    assert all(a == b or sympy.simplify(a - b) == 0 for a, b in zip(found.args, wanted.args))


def test_a_region_shares_constants_with_a_range_and_a_point():
    assert ca.stable_range(z**2 + k * e**2, k, ca.Region.disk(0, e)) == Interval.open(-1, 1)
    assert exp(I * pi / 9) not in ca.Region.disk()
    assert cos(pi / 9) not in ca.Region.half_plane(sin(7 * pi / 18))
    assert cos(pi / 9) - exp(-200) in ca.Region.half_plane(sin(7 * pi / 18))


def test_bad_constants_get_our_errors():
    for zero in (sin(1) ** 2 + cos(1) ** 2 - 1, NINTHS):
        with pytest.raises(ControlArgument, match="divides by"):
            ca.stability([[1 / zero]])
    with pytest.raises(ca.DoubleRangeError, match="rescale"):
        ca.stability([[-exp(exp(100))]])


def test_jurys_conditions_are_those_of_the_textbook():
    a0, a1, a2 = sympy.symbols("a0:3")

    def positive(p):
        return {sympy.expand(c.gts - c.lts) for c in ca.stability_conditions(p, "unit-disk")}

    assert positive(z**2 + a1 * z + a0) == {1 + a1 + a0, 1 - a1 + a0, 1 - a0}
    cubic = positive(z**3 + a2 * z**2 + a1 * z + a0)
    assert {1 + a2 + a1 + a0, 1 - a2 + a1 - a0, 1 - a0**2 + a0 * a2 - a1} < cubic
    assert len(cubic) == 4


def test_conditions_use_the_relations_between_functions_of_parameters():
    turn = rotation(sympy.Symbol("t"))
    assert ca.stability_conditions(turn, "unit-disk") == [sympy.false]
    assert ((k - 1) * (k + 1) < 0) in ca.stability_conditions(k * turn, "unit-disk")


def test_an_end_of_high_degree_is_a_number():
    end = ca.stable_range(s + k**5 + k - pi, k).inf
    assert abs((end**5 + end - pi).evalf(50, maxn=60)) < 1e-45
    assert 1.14 < float(end) < 1.15
    assert pickle.loads(pickle.dumps(end)) == end


def test_conditions_decide_their_constants():
    assert ca.stability_conditions(s**2 + (pi - 3) * k * s + cos(1)) == [k > 0]
    assert ca.stability_conditions(s**2 + k * s + cos(2)) == [sympy.false]


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([1, 2, -1, pi, e, e**2, cos(1), sin(1), 3 * log(2)]), min_size=5, max_size=5),
    st.sampled_from(["lhp", "disk(-1, 2)", "damping(0.3)"]),
)
def test_against_rounded_data(c, region):
    p = s**3 + (c[0] + 2) * s**2 + (c[1] + k * c[2]) * s + c[3] + k * c[4]
    found = ca.stable_range(p, k, region)
    ends = [Rational(str(x.evalf(20))) for x in found.boundary]
    for value in [Rational(1, 7), *(x + step / sympy.S(10**9) for x in ends for step in (-1, 1))]:
        wanted = counts(rounded(p.subs(k, value)), region)
        assert counts(p.subs(k, value), region) == wanted
        assert bool(found.contains(value)) == (wanted[0] == 3)


@pytest.mark.parametrize(
    "x",
    [
        *(f(Rational(3, 7)) for f in (exp, log, sin, cos, sympy.tan, sympy.cot, sympy.sec, sympy.csc)),
        *(f(Rational(-3, 7)) for f in (sympy.asin, sympy.acos, sympy.atan, sympy.acot, sympy.atanh)),
        *(f(Rational(9, 7)) for f in (sympy.cosh, sympy.coth, sympy.acosh, sympy.gamma, sympy.erfc)),
        sympy.atan2(-1, -pi, evaluate=False),
        sympy.besselj(1, 2),
        pi ** sqrt(2) + sympy.EulerGamma * sympy.Catalan,
    ],
)
def test_balls_agree_with_sympy(x):
    assert float(constant_ball(x, 128)) == pytest.approx(float(x), rel=1e-14)
