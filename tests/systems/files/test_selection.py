"""Nothing that could change the model is skipped, and nothing unrelated spoils it."""

import io
import json

import numpy as np
import pytest
from control.exception import ControlArgument

A, B, C, K = [[0.0, 1], [-2, -3]], [[0.0], [1]], [[1.0, 0]], [[-5.0, 0]]
LOOP = {"A": A, "B": B, "K": K}
LEAD = {"num": [[1.0, 1]], "den": [[1.0, 5]]}


def structures(*elements):
    return np.array([tuple(e.values()) for e in elements], dtype=[(name, object) for name in elements[0]])


@pytest.mark.parametrize(
    ("variables", "ignored"),
    [
        ({"A": A, "B": B, "ctrl": {"K": K}}, ()),
        ({"plant": {"A": A, "B": B}, "ctrl": {"K": K}}, ()),
        ({"rig": {"plant": {"a": A, "b": B}, "design": {"k": K}}}, ()),
        ({"plant": LOOP, "a": -1.2}, ("a",)),
        (LOOP | {"Q": np.eye(2), "R": 1, "S": np.eye(2), "E": [[-1.0], [-2]]}, ("S", "E", "Q", "R")),
        (LOOP | {"motor": {"K": 0.01, "L": 0.5, "A": 3}}, ("motor.K", "motor.L", "motor.A")),
        (LOOP | {"StateName": np.array(["", ""], dtype=object), "E": np.zeros((0, 0))}, ("StateName",)),
        (LOOP | {"copy": {"K": K}}, ("copy.K",)),
    ],
)
def test_one_loop(read, numbers, variables, ignored):
    file = read(variables)
    assert [numbers(model.matrices) for model in file.points] == [LOOP]
    assert file.unknown + file.unneeded == ignored


@pytest.mark.parametrize(
    ("variables", "message", "mapping"),
    [
        (LOOP | {"old": {"A": np.eye(2)}}, "'A' and 'old.A'", {"A": "A"}),
        (LOOP | {"ctrl": {"K": [[1.0, 1]]}}, "'K' and 'ctrl.K'", {"K": "K"}),
        ({"A": A, "B": B, "k": K}, "'k' may be K", {"K": "k"}),
        ({"A": A, "B": B, "ctrl": K}, "'ctrl' is no structure", {"K": "ctrl"}),
        (LOOP | {"e": np.eye(2)}, "'e' may be E", {"E": ""}),
        (LOOP | {"sim": {"dt": 0.001}}, "'sim.dt' may be dt", {"dt": ""}),
        (LOOP | {"Ts": 0.1, "ctrl": {"Ts": 0.2}}, "'Ts' and 'ctrl.Ts'", {"dt": "Ts"}),
        (LOOP | {"A": np.eye(2), "Ad": A, "Ts": 0.1}, "sample time of 'Ad'", {"A": "Ad"}),
        (LOOP | {"dead_time": 0.3}, "'dead_time' may be a delay", {"delay": ""}),
        (LOOP | {"ctrl": LEAD}, "both a controller and a gain", {"controller": ""}),
        ({"F": A, "H": B, "K": K}, "expected a matrix A", {"A": "F", "B": "H"}),
    ],
)
def test_doubt_is_settled_by_the_user(load, numbers, variables, message, mapping):
    with pytest.raises(ControlArgument, match=message):
        load(variables)
    assert numbers(load(variables, mapping=mapping).matrices) == LOOP


def test_a_mapping_must_name_something(load):
    for mapping in ({"A": "plant.A"}, {"X": "A"}, {"controller": "lead"}):
        with pytest.raises(ControlArgument, match=r"no variable|has no|no system"):
            load(LOOP, mapping=mapping)


def test_a_square_E_is_a_descriptor_matrix(load):
    assert "E" in load({"A": A, "E": np.eye(2)}).matrices
    assert "E" in load(LOOP | {"E": np.eye(2)}).matrices


SECOND = [[0.0, 1], [4, -3]]


def npz(**arrays):
    np.savez(stream := io.BytesIO(), **arrays)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        {"A": np.dstack([A, SECOND]), "B": B, "K": K},
        npz(A=[A, SECOND], B=[B, B], K=K),
        json.dumps({"A": [A, SECOND], "B": B, "K": K}),
        json.dumps({"points": [{"A": A}, {"A": SECOND}], "B": B, "K": K}),
        {"op": structures({"A": A, "B": B}, {"A": SECOND, "B": B}), "ctrl": {"K": K}},
        {"slow": LOOP, "fast": LOOP | {"A": SECOND}},
        "p(1).A = [0 1; -2 -3]; p(2).A = [0 1; 4 -3]; B = [0; 1]; K = [-5 0];",
    ],
    ids=range(7),
)
def test_operating_points(read, numbers, content):
    points = read(content).points
    assert [numbers(model.matrices) for model in points] == [LOOP, LOOP | {"A": SECOND}]
    assert points[0].name != points[1].name


def test_scheduled_gains_follow_their_index(read, numbers):
    plants = structures({"A": A, "B": B}, {"A": SECOND, "B": B})
    points = read({"op": plants, "gains": structures({"K": K}, {"K": C})}).points
    assert [numbers(model.matrices)["K"] for model in points] == [K, C]
    with pytest.raises(ControlArgument, match="could be K"):
        read({"op": plants, "gains": structures({"K": K}, {"K": C}, {"K": [[9.0, 9]]})})
    with pytest.raises(ControlArgument, match="pages"):
        read({"A": np.dstack([A, A, A]), "B": B, "K": np.dstack([K, K])})


def test_a_controller_is_no_second_plant(load, numbers):
    system = {"A": [[-1.0, 0], [0, -2]], "B": B, "C": C, "D": [[0.0]]}
    plant = {"A": A, "B": B, "C": C}
    for controller in (system, LEAD):
        variables = {"plant": plant | {"Ts": 0.1}, "ctrl": controller | {"Ts": 0.1}}
        with pytest.raises(ControlArgument, match="the plant has no sample time"):
            load(variables | {"plant": plant})
        model = load(variables)
        assert (numbers(model.matrices), numbers(model.controller), model.dt) == (plant, controller, 0.1)
        assert not load(variables, open_loop=True).controller
    assert numbers(load({"plant": plant, "c1": LEAD}, mapping={"controller": "c1"}).controller) == LEAD
