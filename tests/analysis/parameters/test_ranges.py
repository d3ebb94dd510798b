"""Ranges and conditions, against textbook answers and NumPy's roots at sample values."""

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument, ControlDimension
from hypothesis import given, settings
from hypothesis import strategies as st
from sympy import Interval, Rational, Union, oo, sqrt

import ctrlalg as ca

s, k, a, b, c = sympy.symbols("s k a b c")
between = Interval.open
RING = "hermitian([[4, 0, 0], [0, -5, 0], [0, 0, 1]])"

# Each with a function that is positive exactly inside.
REGIONS = {
    "lhp": lambda z: -z.real,
    "disk(-1+1j, 3)": lambda z: 3 - abs(z + 1 - 1j),
    "damping(0.3) & Re z < -0.1": lambda z: np.minimum(-z.real - 0.3 * abs(z), -0.1 - z.real),
    "k(1, 0, -2)": lambda z: (2 - z * z).real,
    "k([1, 0, 4], [1, -3])": lambda z: -((z * z + 4) / (z - 3)).real,
    "lmi([[-2, 0], [0, -2]], [[0, 1], [-1, 0]])": lambda z: 1 - abs(z.imag),
    "hermitian([[9, 0, 0], [0, -1, 0], [0, 0, -1]])": lambda z: 9 - abs(z) ** 2 - abs(z) ** 4,
    RING: lambda z: (abs(z) - 1) * (abs(z) - 2),
}


@pytest.mark.parametrize(
    ("obj", "region", "wanted"),
    [
        (s**3 + 3 * s**2 + 3 * s + 1 + k, None, between(-1, 8)),
        ([1, k, 1], "Re z < -1/2", between(1, Rational(5, 2))),
        (s**2 + (k**2 - 2) ** 2 * s + 1, None, sympy.Reals - sympy.FiniteSet(sqrt(2), -sqrt(2))),
        (s**2 + k, None, sympy.EmptySet),
        (s**2 - k, "k(1, 0, -2)", between(-oo, 2)),
        (k * s**2 + s + 1, None, Interval(0, oo)),
        (-(k**2) * s**2 + s + 1, None, sympy.FiniteSet(0)),
        ([[0, 1], [-1 / k**2, -1]], None, Union(between(-oo, 0), between(0, oo))),
        (([[-1, 0], [0, -1]], [[1, 0], [0, k]]), None, Interval(0, oo)),
        (s + k + sympy.I * k, "disk(-1-1j, 1)", between(1 - sqrt(2) / 2, 1 + sqrt(2) / 2)),
        ([1, k, 1], ca.Region.half_plane(-sqrt(2) / 2), between(sqrt(2), 3 * sqrt(2) / 2)),
        # The product of the roots is 1, so h vanishes at that pair for every k.
        ([1, k, 1], RING, Union(between(-oo, Rational(-5, 2)), between(Rational(5, 2), oo))),
        (control.tf([1], [1, 3, 3, 1]), None, between(-1, 8)),
        (control.ss(np.eye(3, k=1) - np.eye(3), [[0], [0], [1]], [[1, 0, 0]], 0), None, between(-1, 8)),
        (control.tf([1], [1, -0.5], 0.1), None, between(Rational(-1, 2), Rational(3, 2))),
        (control.tf([1, 2], [1, 1]), None, Union(between(-oo, -1), between(Rational(-1, 2), oo))),
        (control.ss(-1, 1, 1, 1), None, Union(between(-oo, -1), between(Rational(-1, 2), oo))),
        (control.ss([], [], [], 2), None, sympy.Reals - sympy.FiniteSet(Rational(-1, 2))),
    ],
)
def test_known_ranges(obj, region, wanted):
    assert ca.stable_range(obj, k, region) == wanted


def test_names_and_assumptions():
    p = sympy.Symbol("p", positive=True)
    assert ca.stable_range(s**3 + 3 * s**2 + 3 * s + 1 + p, "p") == between(0, 8)
    assert ca.stable_range(a**2 + k * a + 1, k) == between(0, oo)


def test_order_ten_has_an_algebraic_end():
    found = ca.stable_range(control.tf([1], np.poly([-1] * 10)), k)
    assert found.inf == -1 and abs(found.sup.evalf(30) * sympy.cos(sympy.pi / 10).evalf(30) ** 10 - 1) < 1e-25


@settings(max_examples=16)
@given(st.integers(0, 10**6), st.sampled_from(list(REGIONS)), st.sampled_from([1, 2]))
def test_loop_gains_against_numpy(seed, region, inputs):
    rng = np.random.default_rng(seed)
    A, B, C, D = (
        rng.integers(-5, 6, shape) / 4 for shape in ((3, 3), (3, inputs), (inputs, 3), (inputs,) * 2)
    )
    A -= np.eye(3)
    found = ca.stable_range(control.ss(A, B, C, D), k, region)
    pieces = [] if found.is_empty else found.args if isinstance(found, Union) else [found]
    ends = [(float(piece.inf), float(piece.sup)) for piece in pieces]
    near = [x + step for pair in ends for x in pair if np.isfinite(x) for step in (-1e-4, 1e-4)]
    for gain in [*rng.normal(0, 2, 30), *near]:
        poles = np.linalg.eigvals(A - gain * B @ np.linalg.solve(np.eye(inputs) + gain * D, C))
        depth = REGIONS[region](poles).min()
        assert abs(depth) < 1e-7 or (depth > 0) == any(low < gain < high for low, high in ends)


def test_known_conditions():
    assert ca.stability_conditions([1, a, b, c]) == [a > 0, a * b - c > 0, c > 0]
    assert ca.stability_conditions([[0, 1], [-a / c, -b / c]]) == [b * c > 0, a * c > 0]
    assert ca.stability_conditions(sympy.Poly(k**2 + a**2 * k + 1, k)) == [sympy.Ne(a, 0)]
    assert ca.stability_conditions([1, *sympy.symbols("m d", positive=True)]) == []
    assert ca.stability_conditions(s**2 + a) == ca.stability_conditions([1, -1]) == [sympy.false]


@pytest.mark.parametrize("region", list(REGIONS)[:-1])
@pytest.mark.parametrize("p", [[1, a, b], [c, a, b, 0], [c, a + sympy.I * b, 1]], ids=str)
def test_conditions_against_numpy(region, p):
    conditions = ca.stability_conditions(p, region)
    holds = sympy.lambdify((a, b, c), conditions)
    coefficients = sympy.lambdify((a, b, c), p)
    for point in np.random.default_rng(0).normal(0, 1.5, (150, 3)):
        depth = REGIONS[region](np.roots(coefficients(*point)).astype(complex)).min()
        assert all(holds(*point)) == (depth > 0)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ca.stable_range(s**2 + a * s + k, k), ControlArgument, "stability_conditions"),
        (lambda: ca.stable_range([1, sympy.cos(k)], k), ControlArgument, "rational in k"),
        (lambda: ca.stable_range([1, 2], k), ControlArgument, "do not depend on k"),
        (lambda: ca.stable_range([1, k], sympy.Symbol("k", real=True)), ControlArgument, "other assumptions"),
        (lambda: ca.stable_range([1, k], 3), ControlArgument, "symbol"),
        (lambda: ca.stable_range(control.rss(2, 1, 2), k), ControlDimension, "as many outputs"),
        (lambda: ca.stable_range(s**100 + k**100, k), ca.LimitExceededError, "range_degree"),
        (lambda: ca.stability_conditions(a * b + c), ControlArgument, "sympy.Poly"),
        (lambda: ca.stability_conditions([1, a], RING), ControlArgument, "2 positive eigenvalues"),
        (
            lambda: ca.stability_conditions([1, *sympy.symbols("a:20")]),
            ca.LimitExceededError,
            "conditions_size",
        ),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_conditions_are_refused_by_their_true_size_only():
    J, friction, K, R, L = sympy.symbols("J b K R L", positive=True)
    motor = s**2 * ((J * s + friction) * (L * s + R) + K**2) + K * (a * s**2 + k * s + c)
    conditions = ca.stability_conditions(motor, "damping(0.7)")
    verdicts = set()
    for gains in [(0, 1, 1), (25, 61, 30), (25, 20, 300)]:
        point = {J: 1, friction: 2, K: 1, R: 9, L: 1, **dict(zip((a, k, c), gains))}
        verdicts.add(stable := ca.stability(motor.subs(point), "damping(0.7)").stable)
        assert all(condition.subs(point) for condition in conditions) == stable
    assert verdicts == {True, False}
    with ca.limits(conditions_size=50), pytest.raises(ca.LimitExceededError, match="conditions_size"):
        ca.stability_conditions(motor, "damping(0.7)")


@pytest.mark.parametrize(
    "region", ["lmi([[-2, 0], [0, -2]], [[0, 1], [-1, 0]])", "hermitian([[1, 0], [0, -1]])"]
)
@pytest.mark.parametrize("p", [a * s + b, c * s**2 + a * s + b, s**3 + a * s + b])
def test_the_resultant_that_keeps_the_limit_gives_the_same_conditions(p, region, monkeypatch):
    wanted = ca.stability_conditions(p, region)
    monkeypatch.setattr("ctrlalg.analysis.parameters.characteristic_polynomial.comb", lambda *_: 10**9)
    assert ca.stability_conditions(p, region) == wanted


def test_a_long_product_with_a_short_expansion_is_read():
    x = sympy.symbols("x:6")
    product = sympy.Mul(*(sum(x) + j * x[0] for j in range(9)))  # 6^9 products, but 2,002 terms
    assert ca.lyap(-1, 2 * product)[0, 0].subs(dict.fromkeys(x, 1)) == product.subs(dict.fromkeys(x, 1))
