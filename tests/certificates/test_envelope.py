"""One report on many operating points, or on a box."""

import html
import pickle
import re

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from sympy.physics.control import lti

import ctrlalg as ca
from ctrlalg.certificates import document

s, k = sympy.symbols("s k")
LAGS = {f"gain {g}": control.tf(g, [1, 3, 3, 1]) for g in (1, 4, 2)}
UNCERTAIN = lti.TransferFunction(k, (s + 1) ** 3, s)


def rows(page):
    found = re.findall("<tr>(.*?)</tr>", page)
    return [[html.unescape(x) for x in re.findall("<t[dh][^>]*>(.*?)</t", row)] for row in found]


@pytest.fixture(scope="module")
def envelope():
    regions, require = ["damping(0.2)", "Re z < -0.1"], {"gain_margin_db": 5, "phase_margin_deg": 45}
    return ca.certify(LAGS, regions, controller=1, require=require, title="Lags")


def test_the_table_names_the_worst_point(envelope):
    """With the gain 4, the slow poles are -0.2063 +- 1.3747j, and the margins 6.02 dB and 27.1 degrees."""
    page = envelope.to_html()
    table = rows(page)
    assert [(row[1], row[3]) for row in table[1:6]] == [
        ("PASS", '"gain 4": Re z < -0.206'),
        ("FAIL", '"gain 4": damping ratio > 0.148'),
        ("PASS", '"gain 4": Re z < -0.206'),
        ("PASS", '"gain 4": unlimited down, 6.02059 dB up'),
        ("FAIL", '"gain 4": 27.1416 degrees; it falls short near 1.233 rad per time unit'),
    ]
    assert table[7] == ['"gain 1"', *["PASS"] * 5]
    assert table[8] == ['"gain 4"', "PASS", "FAIL", "PASS", "PASS", "FAIL"]
    assert ca.verify(page).verdict == "STABLE, but it FAILS a requirement"


def test_it_is_still_a_dictionary(envelope, tmp_path):
    assert isinstance(envelope, dict) and list(envelope) == list(LAGS) and not envelope.passed
    copy = pickle.loads(pickle.dumps(envelope))
    assert copy.to_json() == envelope.to_json()
    del copy["gain 4"]
    checked = ca.verify(copy.save(tmp_path / "two.json"))
    assert copy.passed and checked.passed and [x["name"] for x in checked.proved] == ["gain 1", "gain 2"]


def test_a_region_that_one_point_lacks_does_not_pass(envelope):
    certificate = envelope.certificate
    del certificate["statement"], certificate["points"][1]["claims"][0]
    assert rows(document.to_html(certificate, []))[2][1] == "NOT TESTED"


def test_a_schedule():
    gains = {name: 2 / plant.num[0][0][0] for name, plant in reversed(LAGS.items())}
    scheduled = ca.certify(LAGS, controller=gains)
    assert [report.margins.gain[1] for report in scheduled.values()] == pytest.approx([4] * 3)
    listed = ca.certify(list(LAGS.values()), controller=[control.tf(x, 1) for x in (1, 3, 3)])
    assert isinstance(listed, list) and [report.stable for report in listed] == [True, False, True]
    assert not listed.passed and ca.verify(listed).stable is False


def test_keys_that_read_alike():
    checked = ca.verify(ca.certify({1: [[-1]], "1": [[-2]], "": [[-3]], "a\0": [[-4]]}).to_html())
    assert [x["name"] for x in checked.proved] == ["1", "1 (2)", "unnamed", "a\ufffd"]


def test_an_estimator_that_is_rebuilt_gives_a_warning():
    """Doyle's loop: the fixed controller does not survive 5% more gain."""
    plant = control.ss([[1, 1], [0, 1]], [[0], [1]], [[1, 0]], 0)
    K, L = np.array([[10, 10]]), np.array([[10], [10]])
    points = [control.ss(plant.A, plant.B * g, plant.C, 0) for g in (1, 1.05)]
    with pytest.warns(ca.ControllerWarning, match="controller="):
        rebuilt = ca.certify(points, K=K, L=L)
    assert rebuilt.passed and "rebuilt from" in rebuilt.to_markdown()
    fixed = ca.certify(points, controller=control.ss(plant.A - plant.B @ K - L @ plant.C, L, K, 0))
    assert [report.stable for report in fixed] == [True, False]


def on_box(**require):
    return ca.certify(UNCERTAIN, controller=1, over={k: (1, 2)}, require=require)


@pytest.fixture
def by_lyapunov(monkeypatch):
    """As if the box had too many parameters for a proof by frequencies."""

    def refuse(*arguments):
        raise ca.LimitExceededError("too many coefficients")

    monkeypatch.setattr("ctrlalg.analysis.margins.over_box.requirements.responses", refuse)


# At k = 2 the margins are 12.041 dB, 67.598 degrees, and a disk of 0.8093.
LIMITS = [("gain_margin_db", 12.03, 12.05), ("phase_margin_deg", 67, 68), ("disk_margin", 0.75, 0.82)]


@pytest.mark.parametrize(("name", "met", "missed"), LIMITS)
def test_margins_over_a_box(name, met, missed):
    assert ca.verify(on_box(**{name: met})).passed
    report = on_box(**{name: missed})
    assert report.stable and not report.passed and "misses it at k = 2" in repr(report)
    assert ca.verify(report).passed is False


@pytest.mark.parametrize(
    ("field", "claim", "tangent"),
    [
        ("gain", ["0.26", "4.01"], None),
        ("phase_deg", "68", None),
        ("phase_deg", "68", "0.68"),
        ("disk", "0.82", None),
    ],
)
def test_a_false_margin_over_a_box_is_refused(field, claim, tangent, by_lyapunov):
    certificate = on_box(**{name: met for name, met, _ in LIMITS}).certificate
    del certificate["statement"]
    certificate["margins"]["loops"][0][field] = claim
    if tangent:
        certificate["margins"]["covers"][0]["tangent"] = tangent
    assert not ca.verify(certificate)


def test_each_input_of_a_box_has_its_own_margin(by_lyapunov):
    options = {"B": np.eye(2), "K": [[4, 0], [0, 3]], "over": {k: (1, 2)}, "require": {"gain_margin_db": 6}}
    report = ca.certify(sympy.diag(1, k), **options)
    assert [[*loop] for loop in ca.verify(report).proved[0]["loops"]] == [["gain"], []] and not report.passed
    certificate = report.certificate
    del certificate["statement"]
    for part in certificate["margins"].values():
        part[1] = part[0]
    assert not ca.verify(certificate)


def test_the_page_of_a_box():
    pid = lti.PIDController(1.004, 0.3, 0.5, 0, s)
    report = ca.certify(UNCERTAIN, "damping(0.6)", controller=pid, rounding=2, over={k: (1, 3)})
    page = report.to_html()
    assert report.controller.kp == 1 and ca.verify(page).verdict == "STABLE, but it FAILS a requirement"
    assert rows(page)[2][1::2] == ["FAIL", "fails at k = 3"] and "Nichols chart" in page
    matrix = sympy.Matrix([[-k, 1], [0, k**2 / 2 - 3 * k - 1]])
    data = rows(ca.certify(matrix, over={k: (1, 2)}).to_html())[-5:-3]
    assert data[0] == ["-k", "1"] and all(x in data[1][1] for x in ("3 k", "0.5 k^2"))
    with pytest.raises(ControlArgument, match="delay margin cannot"):
        on_box(delay_margin=1)
