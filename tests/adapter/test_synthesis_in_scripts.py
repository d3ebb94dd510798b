"""Synthesis behind python-control's names, and its audit."""

import control
import numpy as np
import pytest

import ctrlalg as ca
from ctrlalg.adapter.python_control import ORIGINALS

s = control.tf("s")
W = (0.5 * s + 2) / (s + 0.25)
B, C, D = [[1, 0, 1]], [[1], [0], [1]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]]
PLANT = control.ss(1, B, C, D, inputs=["d", "n", "force"])


def test_the_results_have_python_controls_types_and_names():
    with ca.register(default="certified"):
        result = control.hinfsyn(PLANT, 1, 1)
        K = control.h2syn(P=PLANT, nmeas=1, ncon=1)
    assert type(result) is tuple
    assert result[2] == ca.hinfsyn(PLANT, 1, 1).gam
    assert result[0].output_labels == K.output_labels == ["y[0]"]
    with ca.register():
        assert control.hinfsyn(PLANT, 1, 1, method="certified", gamma=3)[2] <= 3


def test_mixsyn_is_hinfsyn_of_augw():
    g, w2 = 3 / (s + 1) / (s + 7), control.tf(1, 1)
    with ca.register(default="certified"):
        K, _, (gam, _) = control.mixsyn(g, W, w2)
        same, _, same_gam, _ = control.hinfsyn(control.augw(g, W, w2), 1, 1)
    assert np.array_equal(K.A, same.A)
    assert gam == pytest.approx(same_gam)


def test_mixsyn_is_proved_for_the_plant_as_given(monkeypatch):
    augw = control.augw
    monkeypatch.setattr(control, "augw", lambda g, *weights: augw(g * 1.5, *weights))
    arguments = 1 / (s - 1), W, control.tf(1, 1)
    with ca.register(default="certified"):
        assert control.mixsyn(*arguments)[2][0] == ca.mixsyn(*arguments).gam


def test_h2syn_ignores_D11_with_a_warning():
    with_D11 = control.ss(1, B, C, np.add(D, np.diag([1, 0, 0])))
    with ca.register(default="certified"), pytest.warns(ca.SynthesisWarning, match="for D11 = 0"):
        assert np.array_equal(control.h2syn(with_D11, 1, 1).A, ca.h2syn(PLANT, 1, 1).A)


def test_past_a_limit_the_result_is_python_controls(monkeypatch):
    P = control.augw(1 / (s + 1), W, control.tf(1, 1))
    with ca.register(default="certified"), ca.limits(synthesis_order=1), monkeypatch.context() as patch:
        patch.setitem(ORIGINALS, "hinfsyn", lambda *_: "theirs")
        with pytest.warns(UserWarning, match="not proved"):
            assert control.hinfsyn(P, 1, 1) == "theirs"


@pytest.mark.parametrize(
    ("gain", "gamma", "words"),
    [
        (-2, 3.6, "the loop's norm is at most 3.56155"),
        (-2, 3.5, "GAMMA = 3.5 IS NOT ATTAINED"),
        (-0.5, 3.6, "DOES NOT STABILIZE"),
    ],
)
def test_the_audit_holds_gamma_against_the_loop(monkeypatch, gain, gamma, words):
    with ca.audit(quiet=True) as report, monkeypatch.context() as patch:
        patch.setitem(ORIGINALS, "hinfsyn", lambda *_: (control.ss([], [], [], gain), None, gamma, None))
        control.hinfsyn(PLANT, 1, 1)
    assert words in str(report)


@pytest.mark.extras
def test_the_audit_of_slycot():
    pytest.importorskip("slycot")
    with ca.audit(quiet=True) as report:
        control.h2syn(PLANT, 1, 1)
        control.h2syn(control.ss(2, B, C, D, 0.1), 1, 1)
    assert [call.stabilizes for call in report.calls] == [True, False]
    assert "TAKEN AS CONTINUOUS" in report.calls[1].remark
