"""`read_model`, and `certify` of its result."""

import json

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument

import ctrlalg as ca
from ctrlalg.cli.main import main

PLANT = {"A": [[0, 1], [2, -3]], "B": [[0], [1]], "C": [[1, 0]]}
INTEGRATOR = {"num": [1], "den": [1, 0]}


@pytest.fixture
def saved(tmp_path):
    def saved(variables, name="model.json"):
        (tmp_path / name).write_text(json.dumps(variables))
        return tmp_path / name

    return saved


def test_the_parts_of_a_loop(saved):
    model = ca.read_model(
        saved(PLANT | {"K": [5, 1], "L": [9, 9], "Ts": 0.1, "states": ["x", "v"], "mass": 3})
    )
    assert isinstance(model.plant, control.StateSpace)
    assert (model.plant.A.tolist(), model.plant.dt, model.plant.state_labels) == (PLANT["A"], 0.1, ["x", "v"])
    assert (model.K.tolist(), model.L.tolist(), model.controller) == ([[5, 1]], [[9], [9]], None)
    assert (model.delay, model.weights, model.unused, model.title) == (0, None, ("mass",), "model")


def test_each_kind_of_plant(saved):
    assert ca.read_model(saved({"A": [["1/2"]]})).plant.tolist() == [[0.5]]
    assert [M.tolist() for M in ca.read_model(saved({"A": [[1]], "E": [[2]]})).plant] == [[[1]], [[2]]]
    assert ca.read_model(saved({"A": [[1]], "B": [[2]]})).plant.C.tolist() == [[1]]
    assert ca.read_model(saved({"num": [3], "den": [1, 2]})).plant(1) == 1
    model = ca.read_model(saved({"slow": PLANT, "fast": PLANT}))
    assert (list(model.plant), model.K) == (["slow", "fast"], None)


def test_python_and_the_command_write_the_same_certificate(saved, tmp_path):
    points = saved({"slow": PLANT, "fast": PLANT | {"A": [[0, 1], [9, -3]]}, "Kp": 1}, "plants.json")
    lead = saved({"num": [30, 30], "den": [1, 5]}, "lead.json")
    flags = ["--controller", str(lead), "--map", "K=", "--date", "2031-05-17"]
    assert main(["certify", str(points), *flags, "-o", str(tmp_path / "report.json")]) == 1
    reports = ca.certify(ca.read_model(points, controller=lead, map={"K": None}), date="2031-05-17")
    assert [report.stable for report in reports.values()] == [True, False]
    assert json.loads(reports.to_json()) == json.loads((tmp_path / "report.json").read_text())


def test_the_numbers_reach_certify_unrounded(saved):
    """In doubles, both poles are 1."""
    for pole, stable in (("0.99999999999999999999", True), ("1.00000000000000000001", False)):
        model = ca.read_model(saved({"A": [[pole]], "B": [[1]], "C": [[1]], "dt": True}))
        assert model.plant.A == 1
        assert ca.certify(model).stable is ca.certify(model, K=0).stable is stable


def test_the_reading_of_floats_is_that_of_read_model(saved):
    path = saved({"A": [[-0.4, 0.1, 0.3], [0.1, -0.8, 0.7], [0.3, 0.7, -1.0]]})
    assert not ca.certify(ca.read_model(path)).stable
    assert ca.certify(ca.read_model(path, floats="binary")).stable
    with pytest.raises(ControlArgument, match="to read_model"):
        ca.certify(ca.read_model(path), floats="binary")


def test_certify_may_add_what_the_file_lacks(saved):
    model, k = ca.read_model(saved(PLANT)), sympy.Symbol("k")
    assert not ca.certify(model).stable
    assert ca.certify(model, Q=np.eye(2)).stable and ca.certify(model, controller=3).stable
    assert ca.certify(model, K=[[k, 0]], over={k: (3, 4)}).stable
    assert ca.certify(ca.read_model(saved({"A": [[0.5]]})), dt=0.1).stable


def test_certify_changes_nothing_that_the_file_says(saved):
    for variables, arguments, message in [
        (PLANT | {"K": [5, 1]}, {"controller": 3}, "open_loop=True"),
        (PLANT | {"Ts": 0.1}, {"dt": 0}, "timebases differ"),
        (PLANT, {"controller": control.tf(1, [1, 0], 0.1)}, "timebases differ"),
        (PLANT, {"B": [1, 1]}, "leave out B"),
        (PLANT | {"dead_time": 2}, {"controller": 3}, "'delay': 'dead_time'.*read_model"),
    ]:
        model = ca.read_model(saved(variables))
        with pytest.raises(ControlArgument, match=message):
            ca.certify(model, **arguments)


def test_the_delay_of_a_file_adds_to_the_argument(saved):
    """With the gain 1, an integrator bears a delay of pi / 2."""
    model = ca.read_model(saved(INTEGRATOR | {"delay": 1}))
    assert model.delay == 1
    assert ca.certify(model, controller=1, delay=0.57).stable
    assert not ca.certify(model, controller=1, delay=0.58).stable


def test_a_number_may_be_the_controller(saved):
    model = ca.read_model(saved(INTEGRATOR | {"Kp": -2}), map={"controller": "Kp"})
    assert model.controller == -2 and not ca.certify(model).stable


def test_the_controller_may_be_one_of_several_in_its_file(saved):
    controllers = saved({"old": {"num": [-1], "den": [1, 1]}, "new": {"num": [1], "den": [1]}}, "all.json")
    with pytest.raises(ControlArgument, match="'controller': 'NAME'"):
        ca.read_model(saved(INTEGRATOR), controller=controllers)
    assert ca.certify(
        ca.read_model(saved(INTEGRATOR), controller=controllers, map={"controller": "new"})
    ).stable


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ('{"A_lon": [[0, 1], [2, 3]], "B_lon": [0, 1]}', "map={'A': 'A_lon', 'B': 'B_lon'}"),
        ("Sampled model\n1,2\n3,4", "with dt=, or dt=0"),
        ("1,250;2\n3;4", "decimal='point' or decimal='comma'"),
    ],
)
def test_advice_is_in_keywords(tmp_path, text, advice):
    (tmp_path / "model.txt").write_text(text)
    with pytest.raises(ControlArgument) as raised:
        ca.read_model(tmp_path / "model.txt")
    assert advice in str(raised.value) and "--" not in str(raised.value).partition("model.txt")[2]


@pytest.mark.parametrize(
    "options", [{"map": "A=B"}, {"map": {"A": 1}}, {"decimal": "dot"}, {"dt": -2}, {"floats": 1}]
)
def test_bad_options(saved, options):
    with pytest.raises(ControlArgument, match=next(iter(options))):
        ca.read_model(saved(PLANT), **options)


@pytest.mark.parametrize("variables", [{"A": [["n/a"]]}, {"A": [[1, 2]]}, PLANT | {"K": [1, "x"]}])
def test_a_bad_file_is_refused_when_it_is_read(saved, variables):
    with pytest.raises((ControlArgument, ValueError), match=r"not a number|square"):
        ca.read_model(saved(variables))
