"""The deployed coefficients are data of the certificate, and the verifier ties them to the loop."""

import html
import struct
from fractions import Fraction

import control
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sympy.physics.control import lti

import ctrlalg as ca
from ctrlalg.certificates import document
from ctrlalg.certificates.verifier.exhibits import number_words
from ctrlalg.certificates.verifier.number_formats import format_holds, nearest_float

s, k = sympy.symbols("s k")
LAG = control.tf(1, [1, 3, 3, 1])
TWO_BY_TWO = control.ss(-np.eye(2), np.eye(2), [[1, 0.2], [0.1, 1]], 0)
LEAD, SLOW = lti.TransferFunction(0.9 * s + 0.3, s + 4.1, s), lti.TransferFunction(0.7, 1.3 * s + 1.1, s)
STATES = lti.StateSpace(*map(sympy.Matrix, ([[-2.1, 0.3], [0.4, -1.7]], [1, 0.6], [[0.3, 0.7]], [0.1])))
MATRIX = lti.TransferFunctionMatrix([[LEAD, SLOW], [SLOW, LEAD]])
LOOPS = {
    "transfer function": (LAG, control.tf([0.9, 0.3], [1, 4.1])),
    "not monic": (LAG, control.tf([0.9, 0.3], [1.7, 4.1])),
    "cancelling": (LAG, control.tf([1, 2.5], [1, 3.5, 2.5])),
    "zeros and poles": (LAG, signal.ZerosPolesGain([-0.3], [-1.1 + 2.3j, -1.1 - 2.3j], 1.9)),
    "pid": (LAG, lti.PIDController(1 / 3, 1 / 7, 1 / 11, 1 / 13, s)),
    "ideal pid": (LAG, lti.PIDController(1.1, 0.3, 0.7, 0, s)),
    "improper loop": (control.tf([1, 2], [1, 1]), control.tf([0.7, 1.1], 1)),
    "improper plant": (control.tf([1, 2], 1), control.ss(-1.1, 1, 0.3, 0)),
    "matrix of one entry": (control.tf([1, 2], 1), lti.TransferFunctionMatrix([[LEAD]])),
    "series": (LAG, lti.Series(LEAD, SLOW)),
    "parallel": (LAG, lti.Parallel(LEAD, SLOW, SLOW)),
    "feedback": (LAG, lti.Feedback(LEAD, SLOW)),
    "positive feedback": (LAG, lti.Feedback(LEAD, SLOW, 1)),
    "with states": (LAG, lti.Series(STATES, LEAD)),
    "matrix": (
        TWO_BY_TWO,
        control.tf([[[1.1], [0.3]], [[0], [0.7, 1]]], [[[1, 0], [1, 2.1]], [[1], [1, 0]]]),
    ),
    "series of matrices": (
        TWO_BY_TWO,
        lti.MIMOSeries(MATRIX, lti.TransferFunctionMatrix([[SLOW, SLOW], [LEAD, SLOW]])),
    ),
}


def certified(name, rounding="Q4.12"):
    plant, controller = LOOPS[name]
    certificate = ca.certify(plant, controller=controller, rounding=rounding).certificate
    del certificate["statement"]
    return certificate


def blocks(block):
    return [x for part in block["parts"] for x in blocks(part)] if "parts" in block else [block]


@pytest.mark.parametrize("rounding", ["Q4.12", "float32", 2, None])
@pytest.mark.parametrize("name", LOOPS)
def test_every_form_is_verified(name, rounding):
    certificate = certified(name, rounding)
    assert "deployed" in certificate and ca.verify(document.to_html(certificate, []))


@pytest.mark.parametrize("name", LOOPS)
def test_no_coefficient_can_be_changed(name):
    certificate = certified(name, None)
    deployed = certificate["deployed"]
    for block in [*blocks(deployed["controller"]), *([deployed["plant"]] if "plant" in deployed else [])]:
        if block["arrays"].get("numerator") == [["0"]]:
            continue  # Any denominator gives the same entry.
        for rows in block["arrays"].values():
            old, rows[0][-1] = rows[0][-1], "0.4321"
            assert not ca.verify(certificate)
            rows[0][-1] = old
    assert ca.verify(certificate)


@pytest.mark.parametrize("name", ["transfer function", "ideal pid", "improper loop"])
def test_a_mode_that_cancels_in_the_deployed_form_is_noticed(name):
    """The transfer function stays the same, but the controller that runs has a pole at 1."""
    certificate = certified(name, None)
    hidden = {
        "form": "transfer_function",
        "arrays": {"numerator": [["1", "-1"]], "denominator": [["1", "-1"]]},
    }
    deployed = certificate["deployed"]
    deployed["controller"] = {"form": "series", "parts": [deployed["controller"], hidden]}
    assert not ca.verify(certificate)


def test_a_matrix_cannot_hide_that_the_controller_cancels_an_unstable_pole():
    """Both 1 / (s + 1) and 1 / (s - 1) give the loop (s + 3) / (s + 2), if the controller cancels them."""
    controller = control.tf([1, 4, 3], [1, 2])
    certificate = ca.certify(control.tf(1, [1, 1]), controller=controller, rounding=None).certificate
    deployed = certificate["deployed"]
    deployed["plant"]["arrays"]["denominator"] = [["1", "-1"]]
    deployed["controller"]["arrays"]["numerator"] = [["1", "2", "-3"]]
    assert "other modes" in ca.verify(certificate).problem
    deployed["controller"] = {"form": "matrix", "parts": [{"form": "row", "parts": [deployed["controller"]]}]}
    with pytest.raises(control.ControlArgument, match="no transfer matrix"):
        ca.verify(certificate)


def test_a_product_with_a_transfer_matrix_is_valid_without_its_coefficients():
    column, row = lti.TransferFunctionMatrix([[LEAD], [SLOW]]), lti.TransferFunctionMatrix([[SLOW, SLOW]])
    certificate = ca.certify(control.tf([1, 2], 1), controller=lti.MIMOSeries(column, row)).certificate
    assert ca.verify(certificate) and "deployed" not in certificate


def test_a_difference_far_down_the_series_is_noticed():
    """Adding 1 / (s + 1)^3 to an entry changes only its third Markov parameter, and those after it."""
    controller = control.ss(np.eye(3, k=-1) - np.eye(3), [[1], [0], [0]], [[0, 0, 1]], 1)
    certificate = ca.certify(LAG, controller=controller).certificate
    unity = {"form": "transfer_function", "arrays": {"numerator": [["1"]], "denominator": [["1"]]}}
    certificate["deployed"]["controller"] = {"form": "matrix", "parts": [{"form": "row", "parts": [unity]}]}
    assert not ca.verify(certificate)


def test_the_words_of_fixed_point():
    plant, controller = control.tf(0.1, [1, -0.9], 0.01), control.tf([0.6, -0.3], [1, -0.999], 0.01)
    report = ca.certify(plant, controller=controller, rounding="Q15")
    words = {"numerator": [["19661", "-9830"]], "denominator": [["-32735"]]}  # round(32768 x)
    assert ca.verify(report).proved[0]["deployed"]["controller"]["words"] == words
    page = document.to_html(report.certificate, [])
    assert page.index("</aside>\n<h2>What is proved") < page.index("<td>19661</td><td>-9830</td>")
    certificate = report.certificate
    certificate["deployed"]["controller"]["words"]["numerator"][0][0] = "19660"
    assert ca.verify(certificate).problem == "the words of numerator are wrong"


@pytest.mark.parametrize(
    ("true", "false"), [("float64", "float32"), (3, "2 digits"), ("Q4.12", "Q4.11"), ("Q4.12", "Q2.12")]
)
def test_gains_are_numbers_of_their_format(true, false):
    certificate = ca.certify([[0, 1], [0, 0]], B=[[0], [1]], K=[[1.2346, 2]], rounding=true).certificate
    assert ca.verify(certificate)
    certificate["deployed"]["format"] = false
    assert "has an entry that is not" in ca.verify(certificate).problem


@pytest.mark.parametrize(
    "controller", [lti.PIDController(k, 0.3, 0.5, 0.1, s), lti.PIDController(k, 0.3, 0.5, 0, s)]
)
def test_coefficients_may_hold_parameters(controller):
    certificate = ca.certify(LAG, controller=controller, over={k: (1, 2)}, rounding="Q8.8").certificate
    block = certificate["deployed"]["controller"]
    assert ca.verify(document.to_html(certificate, [])) and [*block["words"]] == ["ki", "kd", "tf"]
    block["arrays"]["kp"]["numerator"][0][0] = [2]
    assert not ca.verify(certificate)


def test_a_page_shows_the_coefficients_as_they_were_typed():
    """The realization has the entry 0.1 - 5.01 * 10, which is no float."""
    certificate = ca.certify(LAG, controller=control.tf([10, 0.1], [1, 5.01])).certificate
    text = html.unescape(document.to_html(certificate, []).partition("<script")[0])
    assert (
        "<td>10</td><td>0.1</td>" in text
        and "<td>-50*</td>" in text
        and "9999" not in text[text.index(">Deployed") : text.index("How to check")]
    )


@given(st.floats(-1e38, 1e38))
def test_floats_agree_with_the_machine(x):
    [single] = struct.unpack("f", struct.pack("f", x))
    assert nearest_float(Fraction(x), "float32") == single and format_holds("float64", Fraction(x))
    assert format_holds("float32", Fraction(x)) is (single == x)
    assert float(number_words(Fraction(abs(x)), "float64")) == abs(x)
    assert np.float32(number_words(Fraction(abs(single)), "float32")) == abs(single)
