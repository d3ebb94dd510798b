"""Loops are proved with the gains that are deployed."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction as F

import control
import numpy as np
import pytest
from control.exception import ControlArgument, ControlDimension

import ctrlalg as ca

A, B, C, I = np.array([[0, 1], [2, -0.3]]), np.array([[0], [1]]), np.array([[1, 0]]), np.eye(2)
PLANT = control.ss(A, B, C, 0, states=["angle", "rate"])


@pytest.mark.parametrize("plant", [PLANT, PLANT.sample(0.1)], ids=["continuous", "discrete"])
def test_an_lqg_design_is_that_of_python_control(plant):
    N = [[0.1], [0]]
    report = ca.certify(plant, Q=I, R=2, N=N, QN=3, RN=0.5)
    K, _, regulator = control.lqr(plant, I, 2, N, method="scipy")
    L, _, estimator = control.lqe(plant, 3, 0.5, method="scipy")
    assert np.allclose(report.K, K) and np.allclose(report.L, L)
    poles = [complex(z) for z in report.results[0].eigenvalues]
    assert np.allclose(np.sort_complex(poles), np.sort_complex([*regulator, *estimator]))
    checked = ca.verify(report)
    assert checked.stable and ("|z| < 1" if plant.dt else "Re z < 0") in checked.statement[0]
    assert len(checked.statement) == 4  # The poles' bounds, the margins and the timebase have their lines.


@pytest.mark.parametrize(
    ("rounding", "gain"),
    [
        ("float64", F(2.00000001)),
        (np.float32, F(2)),
        (9, F("2.00000001")),
        (8, F(2)),
        (None, F("2.00000001")),
    ],
)
def test_rounding_decides_the_verdict(rounding, gain):
    report = ca.certify(PLANT, K=[[2.00000001, 0]], rounding=rounding)
    assert F(report.certificate["system"]["K"][0][0]) == gain
    assert report.K[0, 0] == float(gain) and report.K.dtype == (rounding if rounding is np.float32 else float)
    assert report.stable is ca.verify(report).stable is (gain > 2)


def test_digits_round_as_printing_does():
    assert ca.certify(PLANT, K=[[0.125, -1350]], rounding=2).K.tolist() == [[0.12, -1400]]


def test_a_plant_of_exact_matrices():
    report = ca.certify([["1/3"]], B=1, C=1, K="1/3", L=[[1]], dt=True, rounding=None)
    assert report.certificate["system"] == {"kind": "lqg"} | {
        name: [[value]] for name, value in zip("ABCKL", ["1/3", "1", "1", "1/3", "1"])
    }
    assert report.results[0].margins.spectral_radius == pytest.approx(2 / 3)


def test_operating_points_on_a_process_pool():
    points = {f"mass {m}": control.ss(A, B / m, C, 0) for m in (1, 2, 4)}
    serial = ca.certify(points, "Re z < -0.1", K=[[6, 3]], title="Lift")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        parallel = ca.certify(points, "Re z < -0.1", K=[[6, 3]], title="Lift", executor=pool)
    assert {name: report.stable for name, report in parallel.items()} == dict(
        zip(points, [True, True, False])
    )
    for name, report in parallel.items():
        assert report.title == f"Lift: {name}"
        assert report.certificate["claims"] == serial[name].certificate["claims"]
    assert ca.verify(parallel["mass 1"].to_html())


def test_a_list_is_many_points_and_a_pair_is_one():
    assert [report.stable for report in ca.certify([-I, I])] == [True, False]
    assert len(ca.certify(np.array([-I, I, I]))) == 3
    assert ca.certify((I, -I)).stable


def test_a_failed_design_names_its_operating_point():
    with pytest.raises(ca.NoStabilizingSolutionError) as caught:
        ca.certify({"stalled": control.ss(A, 0 * B, C, 0)}, Q=I)
    assert "'stalled'" in caught.value.__notes__[-1]


@pytest.mark.parametrize(
    ("obj", "options", "error", "message"),
    [
        (PLANT, {"K": [[1, 1]], "Q": I}, ControlArgument, "not both"),
        (PLANT, {"L": [[1], [1]]}, ControlArgument, "needs the gain K"),
        (PLANT, {"Q": I, "QN": 1}, ControlArgument, "RN is needed"),
        (PLANT, {"K": [[1, 1]], "R": 1}, ControlArgument, "Q is needed"),
        (PLANT, {"K": [[1, 1]], "B": B}, ControlArgument, "its own B"),
        (PLANT, {"K": [[1, 1, 1]]}, ControlDimension, "K matrix"),
        (PLANT, {"K": [[1, 1]], "L": [[1, 1]]}, ControlDimension, "L matrix"),
        (PLANT, {"K": [[1e300, 1]], "rounding": "float32"}, ControlArgument, "range of float32"),
        (PLANT, {"Q": I, "rounding": None}, ControlArgument, "irrational"),
        (PLANT, {"Q": I, "rounding": "half"}, ControlArgument, "rounding must be"),
        (PLANT, {"dt": 0.1}, ControlArgument, "timebase"),
        (PLANT, {"labels": ["one"]}, ControlArgument, "2 names"),
        (PLANT, {"regions": []}, ControlArgument, "empty"),
        (PLANT, {"executor": 4}, ControlArgument, "Executor"),
        (A, {"K": [[1, 1]]}, ControlArgument, "needs B"),
        (control.tf(1, [1, 1]), {"Q": 1}, ControlArgument, "StateSpace"),
        ({}, {}, ControlArgument, "no operating points"),
    ],
)
def test_bad_input(obj, options, error, message):
    with pytest.raises(error, match=message):
        ca.certify(obj, **options)
