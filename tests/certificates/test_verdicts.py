"""STABLE is about the timebase, PASS about each region, and an envelope about all its points."""

import json
import tracemalloc
from fractions import Fraction
from pathlib import Path

import control
import mpmath
import pytest
from control.exception import ControlArgument
from hypothesis import given
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.analysis.regions.region import inequalities_of
from ctrlalg.analysis.verdict import certificate_format as write
from ctrlalg.certificates.verifier.matrices import Matrix, zeros
from ctrlalg.certificates.verifier.poles import lyapunov_form
from ctrlalg.certificates.verifier.regions import contains, form_of
from ctrlalg.certificates.verifier.series import ERROR, PI, angle, cosine, logarithm


def certificate_of(pole, region, dt):
    return ca.stability(control.ss(pole, 1, 1, 0, dt), region).certificate


@pytest.mark.parametrize(
    ("pole", "region", "dt", "verdict"),
    [
        (-1.5, "damping(0.7)", 0.01, "NOT STABLE"),
        (-1, "lhp", True, "NOT STABLE"),
        (0.5, "Re z < 1", 0, "NOT STABLE"),
        (0.5, "unit-disk", 0, "NOT STABLE"),
        (-1, "Re z < -2", 0, "STABLE, but it FAILS a requirement"),
        (0.5, "lhp", 1e-5, "STABLE, but it FAILS a requirement"),
        (-0.5, "lhp", 2, "STABLE"),
        (-1, "disk(-2, 2)", 0, "STABLE"),
        (0.5, "disk(0.5, 0.5)", 0.1, "STABLE"),
        (0.5, "disk(0.5, 0.6)", 0.1, "STABLE"),
        (0.5, "unit-disk", None, "STABLE"),
        (0.5, "lhp", None, "NOT STABLE"),
    ],
)
def test_stability_is_told_apart_from_the_region(pole, region, dt, verdict):
    checked = ca.verify(certificate_of(pole, region, dt))
    assert checked.verdict == verdict and checked.stable is checked.passed is (verdict == "STABLE")


def test_the_claims_must_settle_stability():
    for pole, region, dt in ((-1.5, "lhp", "0.1"), (0.5, "unit-disk", "0"), (-1, "Re z < -2", "0")):
        assert "settle" in ca.verify(certificate_of(pole, region, None) | {"dt": dt}).problem
    # The witness is against the first part, so the second says nothing.
    assert "settle" in ca.verify(certificate_of(-1, "Re z < -2 & lhp", None) | {"dt": "0"}).problem


@pytest.mark.parametrize(
    "field", [{"dt": "0"}, {"require": {}}, {"system": {"kind": "loop", "D": [["1"]]}}, {"points": []}]
)
def test_version_1_has_none_of_version_2(field):
    certificate = certificate_of(-1, "lhp", None) | {"version": 1}
    assert ca.verify(certificate).passed
    with pytest.raises(ControlArgument):
        ca.verify(certificate | field)


def test_an_envelope_is_as_good_as_its_worst_point():
    points = {name: certificate_of(pole, None, 0) for name, pole in (("low", -1), ("high", 1))}
    checked = ca.verify(write.envelope(points))
    assert checked.verdict == "NOT STABLE" and checked.statement[2].startswith('At "high": FAIL')
    assert [(point["name"], point["claims"][0]["stable"]) for point in checked.proved] == [
        ("low", True),
        ("high", False),
    ]
    assert ca.verify(write.envelope({"low": points["low"]})).passed
    points["high"]["claims"] = points["low"]["claims"]
    assert not ca.verify(write.envelope(points))


@pytest.mark.parametrize("name", ["low", "", "a\nSTABLE", "\u202ea", 3])
def test_names_are_distinct_and_printable(name):
    certificate = write.envelope(dict.fromkeys(["low", "high"], certificate_of(-1, None, 0)))
    certificate["points"][1]["name"] = name
    with pytest.raises(ControlArgument):
        ca.verify(certificate)


@pytest.mark.parametrize(
    ("outer", "inner", "not_inner"),
    [
        ("Re z < -1", "Re z < -1.5", "Re z < -0.99"),
        ("Re z > -1", "Re z > -1", "Re z > -1.01"),
        ("Re z < -1", "disk(-3+5j, 2)", "disk(-3, 2.01)"),
        ("Re z > -5", "disk(-3, 2)", "disk(-3, 2.01)"),
        ("lhp", "damping(0.1)", "discrete_damping(0.1)"),
        ("damping(0.5)", "damping(sqrt(1/3))", "damping(0.49)"),
        ("unit-disk", "disk(0.3+0.4j, 0.5)", "disk(0.3+0.4j, 0.51)"),
        ("unit-disk", "discrete_damping(0.1)", "disk(0, 3)"),
        ("discrete_damping(0.5)", "discrete_damping(0.6)", "discrete_damping(0.49)"),
        ("discrete_damping(0.5)", "discrete_damping(1/2)", "unit-disk"),
        ("k([1, 0, -2])", "k([1, 0, -2])", "k([1, 0, -3])"),
    ],
)
def test_containment(outer, inner, not_inner):
    outer, inner, not_inner = (
        write.region_record(inequalities_of(ca.Region.parse(text)))[0] for text in (outer, inner, not_inner)
    )
    assert contains(outer, inner) and not contains(outer, not_inner)


@given(st.fractions(-7, 7), st.fractions(-7, 7), st.integers(-300, 300))
def test_the_series_keep_within_their_error(x, y, exponent):
    def real(value):
        return mpmath.mpf(value.numerator) / value.denominator

    with mpmath.workprec(400):
        pairs = [(cosine(x), mpmath.cos(real(x))), (PI, mpmath.pi)]
        if x:
            size = abs(x) * Fraction(10) ** exponent
            pairs.append((logarithm(size), mpmath.log(real(size))))
            pairs.append((angle(x, y), abs(mpmath.atan2(real(y), real(x)))))
        assert all(abs(real(ours) - true) < real(ERROR) / 2**20 for ours, true in pairs)


def test_oversized_input_is_refused_before_it_is_built(monkeypatch):
    certificate = certificate_of(-1, None, None)
    certificate["system"]["A"] = [["1e9999"] * 600] * 600
    with pytest.raises(ca.LimitExceededError):
        ca.verify(certificate)
    monkeypatch.delattr(json, "loads")
    with pytest.raises(ca.LimitExceededError):
        ca.verify('{"a": [' + "[[]]," * 600_000 + "[]]}")


def test_a_region_of_high_degree_keeps_few_products_in_memory():
    ones = Matrix([[1] * 40] * 40)
    F = form_of({"kind": "hermitian", "c": [["1"] * 16] * 16})
    tracemalloc.start()
    total = lyapunov_form(F, zeros(40, 40), ones)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert (total - ones).is_zero and peak < 500_000  # All 256 products take 2 MB.


def test_the_statement_cannot_be_far_longer_than_a_file():
    certificate = write.envelope(dict.fromkeys(map(str, range(500)), certificate_of(-1, None, 0)))
    with pytest.raises(ca.LimitExceededError):
        ca.verify(certificate | {"require": {"disk_margin": "0" * 80_000 + "1"}})


@pytest.mark.parametrize("value", [False, "STABLE"])
def test_a_bound_is_marked_by_true_alone(value):
    certificate = certificate_of(-1, None, 0)
    certificate["claims"][0]["bound"] = value
    with pytest.raises(ControlArgument, match="bound"):
        ca.verify(certificate)


def test_without_a_timebase_some_region_must_be_a_requirement():
    """Otherwise the page of an envelope would show STABLE, and no region that gives the word a meaning."""
    certificate = certificate_of(1, "Re z > 0", None)
    for claim in certificate["claims"]:
        claim["bound"] = True
    with pytest.raises(ControlArgument, match="bound"):
        ca.verify(write.envelope({"unstable": certificate}))


STORED = sorted(Path(__file__).parent.glob("version[23]/*"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_stored_reports_stay_valid(path):
    """These files must stay as they are. Each holds the verifier's statement, and a page its layout."""
    verdicts = {"stable": "STABLE", "not": "NOT STABLE", "fails": "STABLE, but it FAILS a requirement"}
    assert ca.verify(path).verdict == verdicts[path.name.split("-")[0]]
