"""Constructors and text forms."""

import pickle
from fractions import Fraction as F

import pytest
import sympy
from control.exception import ControlArgument, ControlDimension
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca

R, z = ca.Region, sympy.Symbol("z")
TEXTS = {
    "lhp": R.half_plane(),
    "Left-Half-Plane": R.damping(0),
    "half_plane(-0.5)": R.half_plane(F(-1, 2)),
    "half-plane:\u22121/2": R.half_plane(-0.5),
    "Re(s) < -1e-30": R.half_plane("-1e-30"),
    "unit-disk": R.disk(),
    "|z| < .9": R.disk(0, 0.9),
    "disk(-2 + 1j, 3)": R.disk(-2 + 1j, 3),
    "disc:-2,1": R.disk(-2, 1),
    "|s + 2| < 1": R.disk(-2, 1),
    "|z - 1e-1| < 1/2": R.disk(0.1, 0.5),
    "|z - (-2+1j)| < 3": R.disk(-2 + 1j, 3),
    "damping ratio > 0.7": R.damping(0.7),
    "zeta > 0.7": R.damping(0.7),
    "damping(sqrt(1/2))": R.damping(sympy.sqrt(2) / 2),
    "-5 < Re z < -1": R.strip(-5, -1),
    "re < -1 & re > -5": R.strip(-5, -1),
    "k(1, 0, -2)": R.from_k(z**2 - 2),
    "from_k([1, -1], [1, 1])": R.from_k((z**2 - z) / (z**2 + z)),
    "k([1j, 0, 0], [1, 0])": R.from_k([1j, 0]),
    "hermitian([[1, 1j], [-1j, -1]])": R.from_hermitian([[1, 1j], [-1j, -1]]),
    "lmi([[1]], [[2]]) & damping:0.5": R.damping(0.5) & R.from_lmi(1, 2),
}


@pytest.mark.parametrize(("text", "region"), TEXTS.items(), ids=list(TEXTS))
def test_text_forms(text, region):
    assert R.parse(text) == region == R.parse(str(region)) == pickle.loads(pickle.dumps(region))
    assert hash(R.parse(text)) == hash(region)


@pytest.mark.parametrize(
    "text",
    [
        *(
            "",
            "&",
            "lhp &",
            "circle(1)",
            "disk(1)",
            "disk(0 1)",
            "disk(0, 1",
            "disk(0,,1)",
            "k(1 -2)",
            "k([])",
        ),
        *("disk(0, -1)", "damping(1)", "damping(sqrt(2))", "damping(sqrt(1j))", "strip(1, 1)", "Re z <= 0"),
        *(
            "Re z < 1j",
            "Re z < 1/0",
            "Re z < nan",
            "k(3)",
            "k([1], [0])",
            "k([1, 1], [1, 1])",
            "lmi([[1]], [[0]])",
            "lmi([[0, 0], [0, 0]], [[1, 0], [0, 0]])",
        ),
        *("hermitian([[1, 2], [3, 4]])", "hermitian([[1], [2, 3]])", "hermitian([[1]])", "Re z < 2\u00b2"),
        *("half_plane(__import__('os'))", "k(" + "[" * 5000 + ")", "Re z < 1 000", "|z + 1 - 2j| < 1"),
    ],
    ids=lambda text: text[:30],
)
def test_faulty_text(text):
    with pytest.raises(ControlArgument, match="region"):
        R.parse(text)


@pytest.mark.parametrize(
    "make",
    [
        lambda: R.parse("Re z < 1e999999999"),
        lambda: R.parse("lhp &" * 1000 + "lhp"),
        lambda: R.parse("k(" + "1," * 10**6 + "1)"),
        lambda: R.from_k([1] * 40),
        lambda: R.from_k(z**10**9),
        lambda: R.from_lmi(sympy.eye(9), sympy.eye(9)),
    ],
)
def test_limits(make):
    with pytest.raises(ca.LimitExceededError):
        make()


def test_a_text_intersects_a_region():
    assert R.half_plane() & "|z| < 3" == "lhp" & R.disk(0, 3) == R.half_plane() & R.disk(0, 3)
    with pytest.raises(TypeError):
        R.half_plane() & 3


def test_bad_arguments():
    with pytest.raises(ControlArgument, match="numeric"):
        R.half_plane(z)
    with pytest.raises(ControlArgument, match="numeric"):
        R.from_k([z, 1])
    with pytest.raises(ControlDimension):
        R.from_lmi([[1]], [[1, 0], [0, 1]])
    with pytest.raises(TypeError):
        R.disk() & 1


def test_membership_is_exact():
    assert "0.6+0.8j" not in R.disk() and "0.6+0.79999999999999999999999j" in R.disk()
    assert 0.1 not in R.half_plane(0.1) and 0.1 in R.half_plane(0.1, floats="binary")
    assert 0 not in R.from_k([1], [1, 0]) and -1 in R.from_k([1], [1, 0])


@settings(max_examples=300)
@given(
    st.sampled_from(list(TEXTS)),
    st.integers(0, 40),
    st.integers(0, 2),
    st.text("()[],:&<>|/.-+ej019 \n", max_size=3),
)
def test_damaged_text_is_read_or_refused(text, start, length, insert):
    try:
        region = R.parse(text[:start] + insert + text[start + length :])
    except (ControlArgument, ca.LimitExceededError) as error:
        assert "region" in str(error) or "limit" in str(error)
    else:
        assert R.parse(str(region)) == region
