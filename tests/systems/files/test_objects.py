"""The ss, tf and zpk objects of MATLAB and Octave."""

import struct

import numpy as np
import pytest
from control.exception import ControlArgument, ControlDimension
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.systems.files import mat_objects

A, B, C, D = np.array([[0.0, 1], [-2, -3]]), np.array([[0.0], [1]]), np.array([[1.0, 0]]), np.zeros((1, 1))
NONE = np.zeros((0, 0))


def opaque(kind, **properties):
    return pytest.importorskip("matio.utils.matclass").MatlabOpaque(properties, kind)


def cells(rows):
    array = np.empty((len(rows), len(rows[0])), dtype=object)
    for i, j in np.ndindex(array.shape):
        array[i, j] = rows[i][j] if isinstance(rows[i][j], str) else np.atleast_2d(np.array(rows[i][j]) + 0.0)
    return array


def data(kind, Ts=0.0, Input=0.0, Output=0.0, other=None, **fields):
    """With the properties that MATLAB saves."""
    third = {"Internal": NONE if other is None else other} if kind == "ss" else {"IO": other or 0.0}
    return opaque(f"ltipack.{kind}data", **fields, Delay={"Input": Input, "Output": Output, **third}, Ts=Ts)


def ss_data(a=A, b=B, c=C, d=D, e=NONE, **options):
    return data("ss", a=a, b=b, c=c, d=d, e=e, **options)


def ss(**options):
    return opaque("ss", Data_=ss_data(**options))


def tf(num, den, **options):
    return opaque("tf", Data_=data("tf", num=cells(num), den=cells(den), **options))


@pytest.fixture(params=["v7", "v7.3"])
def model(request, tmp_path):
    def model(variables, **options):
        path = tmp_path / "model.mat"
        pytest.importorskip("matio").save_to_mat(str(path), variables, version=request.param)
        return ca.read_model(path, **options)

    return model


@pytest.mark.extras
def test_state_space_with_its_sample_time_and_names(model):
    named = opaque(
        "ss", Data_=ss_data(Ts=0.5, StateName=cells([["x"], ["v"]])), InputName_=cells([["force"]])
    )
    plant = model({"rig": {"sys": named}, "mass": 3.0}).plant
    assert (plant.A.tolist(), plant.dt) == (A.tolist(), 0.5)
    assert (plant.state_labels, plant.input_labels) == (["x", "v"], ["force"])
    with pytest.raises(ControlArgument, match="cannot change"):
        model({"sys": named}, dt=0)


@pytest.mark.extras
def test_an_object_outranks_the_matrices_that_it_was_made_of(model):
    assert not ca.certify(model({"A": A, "B": B, "sys": ss(Ts=-1.0)})).stable
    assert not ca.certify(model({"A": A, "sys": ss(e=np.diag([1.0, -1]))})).stable
    loop = model({"A": A, "B": B, "K": np.array([[1.0, 1]]), "sys": ss(), "loop": ss(a=A - B @ [[1, 1]])})
    assert ca.certify(loop).stable and "loop" in loop.unused


@pytest.mark.extras
def test_transfer_matrices_and_roots(model):
    plant = model({"G": tf([[[1], [2]], [[3], [4, 0]]], [[[1, 1], [1, 2]], [[1, 3], [1, 4]]])}).plant
    assert np.allclose(plant(1), [[1 / 2, 2 / 3], [3 / 4, 4 / 5]])
    roots = data("zpk", z=cells([[NONE]]), p=cells([[[[-1 + 0.1j], [-1 - 0.1j]]]]), k=3.0)
    plant = model({"G": opaque("zpk", Data_=roots)}).plant
    assert (plant.num[0][0].tolist(), plant.den[0][0].tolist()) == ([3], [1, 2, 1.01])


@pytest.mark.extras
def test_an_array_of_models_is_an_envelope(model):
    array = np.array([[ss_data(), ss_data(a=-A)]], dtype=object)  # mat-io writes it only as a cell array.
    reports = ca.certify(model({"sys": opaque("ss", Data_=array)}))
    assert {name: report.stable for name, report in reports.items()} == {"sys(1)": True, "sys(2)": False}


@pytest.mark.extras
def test_delays_add_up_around_the_loop(model):
    """With the gain 1, an integrator bears a delay of pi / 2. With 0.5, a sampled one bears 2 samples."""
    for own, stable in ((0.07, True), (0.08, False)):
        plant = tf([[[1]]], [[[1, 0]]], Input=0.5, Output=0.5, other=0.5)
        found = model({"G": plant, "ctrl": tf([[[1]]], [[[1]]], Input=own)})
        assert found.delay == pytest.approx(1.5 + own)
        assert ca.certify(found).stable is stable
    for samples, stable in ((2.0, True), (3.0, False)):
        found = model({"G": ss(a=1.0, b=1.0, c=1.0, Ts=0.1, Input=samples), "K": 0.5})
        assert found.delay == pytest.approx(0.1 * samples)
        assert ca.certify(found).stable is stable


@pytest.mark.extras
def test_what_cannot_be_honoured_is_refused_by_name(model):
    two_inputs = {"b": np.eye(2), "d": np.zeros((1, 2)), "Input": np.array([[0.1], [0.2]])}
    assert ca.certify(model({"sys": ss(**two_inputs)})).stable
    minutes = opaque("ss", Data_=ss_data(), TimeUnit_="minutes")
    for variables, name in [
        ({"sys": ss(**two_inputs), "K": np.eye(2)}, "sys.InputDelay"),
        ({"sys": ss(other=0.1)}, "InternalDelay"),
        ({"sys": ss(Output=0.1), "K": np.ones((1, 2))}, "sys.OutputDelay"),
        ({"sys": minutes, "ctrl": tf([[[1]]], [[[1, 1]]])}, "TimeUnit"),
        ({"sys": ss(), "tuned": opaque("pid", Kp=9.0)}, "'pid'"),
        ({"G": ss(), "C": tf([[[1]]], [[[1, 1]]])}, "'plant': 'G', 'controller': 'C'"),
    ]:
        with pytest.raises(ControlArgument, match=name):
            ca.certify(model(variables))


@pytest.mark.extras
def test_without_mat_io_the_matrices_are_still_read(model, monkeypatch):
    monkeypatch.setattr(mat_objects, "find_spec", lambda _: None)
    assert "mat-io" in repr(model({"A": A, "sys": ss()}))
    with pytest.raises(ControlArgument, match="pip install mat-io"):
        model({"sys": ss()})


@pytest.mark.extras
@pytest.mark.filterwarnings("ignore")
@settings(max_examples=150)
@given(st.randoms(use_true_random=False))
def test_damaged_objects_are_read_or_refused(tmp_path_factory, rng):
    path = tmp_path_factory.getbasetemp() / "damaged.mat"
    pytest.importorskip("matio").save_to_mat(str(path), {"sys": ss()}, version="v7", do_compression=False)
    content = bytearray(path.read_bytes())
    for _ in range(rng.randint(1, 3)):
        content[rng.randrange(116, len(content))] = rng.choice([0, 1, 127, 255, rng.randrange(256)])
    path.write_bytes(content)
    try:
        assert ca.read_model(path).title == "damaged"
    except (ControlArgument, ControlDimension, ca.LimitExceededError) as error:
        assert "damaged.mat" in str(error) or "limit" in str(error)


def element(kind, content, overstated=0):
    return struct.pack("<II", kind, len(content) + overstated) + content + bytes(-len(content) % 8)


def array(name, kind, shape, content, overstated=0):
    head = element(6, struct.pack("<II", kind, 0)) + element(5, struct.pack("<2i", *shape))
    return element(14, head + element(1, name.encode()) + content, overstated)


def matrix(M, name=""):
    return array(name, 6, np.shape(M), element(9, np.array(M, dtype=float).tobytes(order="F")))


def instance(name, kind, **fields):
    """As Octave writes an object, with a size that is 4 too large."""
    names = element(5, struct.pack("<i", 8)) + element(
        1, b"".join(x.encode().ljust(8, b"\0") for x in fields)
    )
    return array(name, 3, (1, 1), element(1, kind.encode()) + names + b"".join(fields.values()), 4)


def test_an_object_in_a_mat_file_of_octave(load):
    matrices = {letter: matrix(M) for letter, M in zip("abcde", (A, B, C, D, NONE))}
    system = instance("sys", "ss", lti=instance("", "lti", tsam=matrix([[0.1]])), **matrices)
    header = b"MATLAB 5.0 MAT-file, written by Octave".ljust(124) + b"\0\1IM"
    found = load(header + system + instance("other", "inputParser", x=matrix([[1]])) + matrix([[1, 2]], "K"))
    assert (found.dt, found.matrices["A"].tolist(), found.matrices["K"].tolist()) == (
        0.1,
        A.tolist(),
        [[1, 2]],
    )


def test_an_object_in_a_text_file_of_octave(load):
    def cell(content):
        return f"# type: cell\n# rows: 1\n# columns: 1\n# name: <cell-element>\n{content}"

    def instance(kind, **fields):
        parts = "".join(f"# name: {name}\n{cell(content)}" for name, content in fields.items())
        return f"# type: class\n# classname: {kind}\n# length: {len(fields)}\n{parts}"

    def polynomial(first, last):
        return cell(instance("tfpoly", poly=f"# type: matrix\n# rows: 1\n# columns: 2\n {first} {last}\n"))

    base = instance("lti", tsam="# type: scalar\n0.5\n", outname=cell("# type: null_string\n# elements: 0\n"))
    found = load("# name: G\n" + instance("tf", num=polynomial(0, 1), den=polynomial(1, 2), lti=base))
    assert (found.dt, found.matrices["den"].tolist()) == (0.5, [[1, 2]])
