"""Model files as programs and people save them."""

import io
import json
import pickle
import struct
import zipfile
import zlib
from fractions import Fraction as F

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.api.model_files import read_files
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.systems.files.options import ReadOptions

WANTED = [[F(-3, 2), 2], [F(1, 8), F(-2501, 2)]]
A = np.array(WANTED, dtype=float)


def same(value, wanted):
    return read_matrix(value, "A").exact == read_matrix(wanted, "wanted").exact


def saved(writer, *arguments, **options):
    writer(stream := io.BytesIO(), *arguments, **options)
    return stream.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "-1.5,2\n0.125,-1250.5",
        "\ufeff-1.5, 2\r\n\r\n0.125, -1250.5\r\n",
        "-1.5\t2\r0.125\t-1250.5\r".encode("utf-16"),
        "sep=;\nMatrix für Motor\n-1,5;2;\n0,125;-1.250,5;\n;;\n".encode("cp1252"),
        '"-1.5","2"\n".125","-1,250.5"',
        "# saved in 2024\n  -1.5D0  +2  % first row\n  1/8  \u22121.2505e3\n",
        "A = [-1.5, 2; 0.125, -1250.5];",
        "A = [-1.5 2\n     0.125 -1250.5]",
        "np.array([[-1.5, 2], [0.125, -1250.5]])",
        str(A),
        "A =\n\n   -1.5000    2.0000\n    0.1250 -1250.5000\n",
        ",0,1\n0,-1.5,2.0\n1,0.125,-1250.5\n",
        "x1,x2\n-1.5,2\n0.125,-1250.5\nExported by the test rig",
        "state,angle,rate,remark\nangle,-1.5,2,checked\nrate,0.125,-1250.5,checked",
        ",rate,angle\nangle,2,-1.5\nrate,-1250.5,0.125",
        "| a | b |\n|---|---|\n| -1.5 | 2 |\n| 0.125 | -1250.5 |",
        saved(np.savetxt, A),
    ],
)
def test_text_gives_the_same_matrix(load, content):
    assert same(load(content).matrices["A"], WANTED)


@pytest.mark.parametrize(
    "content",
    ["1+2i,0\n-3j,4", "1 + 2i   0\n0 - 3i   4", saved(np.savetxt, np.array([[1 + 2j, 0], [-3j, 4]]))],
)
def test_complex_text(load, content):
    assert same(load(content).matrices["A"], [[1 + 2j, 0], [-3j, 4]])


def test_labels_follow_the_rows(load):
    assert load(",rate,angle\nangle,2,-1\nrate,-3,0").labels["states"] == ("angle", "rate")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no matrix found"),
        ("1,2\n3", "line 2 has 1 cells"),
        ("1,x\n3", "line 1"),
        ("A =\n   1.0e+03 *\n  1 2\n  3 4", "MATLAB display"),
        ("1,2\n3,4\n5,6", "must be square"),
        ("1,2,3\n4,x,6\n7,8,9", "line 2, column 2: 'x'"),
        ("1,2,3\n4,,6\n7,8,9", "line 2, column 2: the cell is empty"),
        ("1,NaN\n3,4", "'NaN' is not a finite number"),
        ("1,2,nan\n3,4,nan", "'nan' is not a finite number"),
        ("(1.5),2,3\n4,5,6\n7,8,9", r"'\(1.5\)'"),
        ("10\u00b2,2,3\n4,5,6\n7,8,9", "line 1, column 1"),
        ("1,250;2\n3;4", "--decimal"),
        ("1,5", "must be square"),
        (b"\x00\x01\x02 binary \x00 junk", "not a text file|no matrix"),
        ('{"A": [[1]], "A": [[2]]}', "twice"),
        ('{"A": [[true]]}', "true, which is not a number"),
        ('{"A": [[NaN]]}', "NaN"),
        ('{"B": [[1]], "C": [[1]]}', "expected a matrix A"),
        ('{"A": [[1]], "dt": -3}', "dt must be"),
        ('{"format": "ctrlalg-certificate"}', "ctrlalg verify"),
        ('{"A":' + "[" * 100_000, "not valid JSON"),
    ],
)
def test_faulty_text_names_the_cause(load, content, message):
    with pytest.raises(ControlArgument, match=message):
        load(content)


def test_the_decimal_mark_can_be_named(load):
    assert same(load("1,250;2\n3;4", decimal=",").matrices["A"], [[F(5, 4), 2], [3, 4]])
    assert same(load("1,250;2\n3;4", decimal=".").matrices["A"], [[1250, 2], [3, 4]])


def test_written_digits_are_kept_and_printed_doubles_are_recognized(load):
    assert same(load("0.99999999999999999999").matrices["A"], 1 - F(1, 10**20))
    assert same(load('{"A": [[1e-400]]}').matrices["A"], F(1, 10**400))
    assert same(load("9007199254740993").matrices["A"], 2**53 + 1)
    assert same(load(saved(np.savetxt, [[0.1]])).matrices["A"], F(1, 10))
    assert same(load(json.dumps([[1 / 3]]), "m.json").matrices["A"], F(1 / 3))
    assert load("0.10000000000000000001", floats="binary").matrices["A"].tolist() == [[0.1]]


@pytest.mark.parametrize(
    "content",
    [
        saved(scipy.io.savemat, {"A": A, "Ts": 0.5, "n": 2, "k": 7, "title": "Motor"}),
        saved(scipy.io.savemat, {"A": A, "Ts": 0.5, "title": "Motor"}, format="4"),
        saved(scipy.io.savemat, {"A": A, "cfg": {"Ts": 0.5}, "title": "Motor", "a": 3}),
        saved(
            scipy.io.savemat,
            {"A": A, "Ts": 0.5, "title": "Motor", "mask": scipy.sparse.eye(10**4, dtype=bool)},
        ),
        saved(scipy.io.savemat, {"a": A, "dt": 0.5, "title": "Motor"}, do_compression=True),
        saved(scipy.io.savemat, {"plant": {"A": scipy.sparse.csc_matrix(A), "Ts": 0.5, "title": "Motor"}}),
        saved(np.savez, A=A, dt=0.5, title="Motor", junk=np.array([None])),
        saved(np.savez_compressed, A=A.astype(np.float32), dt=0.5, title="Motor"),
        json.dumps({"A": [["-3/2", 2], [0.125, -1250.5]], "dt": 0.5, "title": "Motor", "comment": None}),
    ],
    ids=range(9),
)
def test_containers(load, content):
    model = load(content)
    assert same(model.matrices["A"], WANTED)
    assert (list(model.matrices), model.dt, model.labels["title"]) == (["A"], 0.5, ("Motor",))


@pytest.mark.filterwarnings("error")
def test_a_sparse_matrix_of_version_4_is_read_without_a_warning(load):
    content = saved(scipy.io.savemat, {"A": scipy.sparse.csc_matrix(A)}, format="4")
    assert same(load(content).matrices["A"], WANTED)


@given(st.integers(0, 10**6), st.sampled_from(["f8", "f4", "c16", "c8", "i2", "u1", "i8"]), st.booleans())
def test_mat_files_agree_with_scipy(tmp_path_factory, seed, dtype, compressed):
    rng, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "model.mat"
    M = (50 * rng.random((3, 2)) + (1j * rng.random((3, 2)) if dtype[0] == "c" else 0)).astype(dtype)
    scipy.io.savemat(path, {"M": M}, do_compression=compressed)
    found = read_files(path, None, ReadOptions()).plants.points[0].matrices["A"]
    assert found.dtype == M.dtype
    assert np.array_equal(found, scipy.io.loadmat(path)["M"])


@pytest.mark.parametrize("names", [["angle", "rate"], np.array(["angle", "rate"], dtype=object)])
def test_state_names_in_a_mat_file(load, names):
    assert load(saved(scipy.io.savemat, {"A": A, "StateName": names})).labels["states"] == ("angle", "rate")


def test_nothing_is_unpickled(load, tmp_path):
    class Marker:
        def __reduce__(self):
            return open, (str(tmp_path / "unpickled"), "w")

    array = np.array([[Marker()]], dtype=object)
    for content in (saved(np.savez, A=array), saved(np.save, array), pickle.dumps(array)):
        with pytest.raises(ControlArgument):
            load(content, "model.npz")
    assert not (tmp_path / "unpickled").exists()


def test_sizes_are_checked_before_unpacking(load):
    header = saved(scipy.io.savemat, {"A": A})[:128]
    packed = zlib.compress(bytes(10**6))
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("A.npy", bytes(10**6))
    wide = saved(scipy.io.savemat, {"A": scipy.sparse.csc_matrix(([1.0], ([0], [0])), shape=(10**8, 2))})
    for content in (
        header + struct.pack("<II", 15, len(packed)) + packed,
        stream.getvalue(),
        wide,
        "1" * 10**6,
    ):
        with ca.limits(model_bytes=10**5), pytest.raises(ca.LimitExceededError):
            load(content)
    with pytest.raises(ControlArgument, match="cut short"):
        load(saved(np.save, A).replace(b"(2, 2), }" + b" " * 16, b"(999999999, 999999999), }"))


SAMPLES = [
    saved(scipy.io.savemat, {"p": {"A": scipy.sparse.csc_matrix(A), "states": ["a", "b"]}, "Ts": 1j}),
    saved(scipy.io.savemat, {"A": A * 1j, "states": np.array(["a", "b"], dtype=object)}),
    saved(scipy.io.savemat, {"A": A, "s": scipy.sparse.csc_matrix(A), "title": "x"}, format="4"),
    b"% plant\np.A = -[1, 2; 3 4]';\nK = diag([1 2]); p.B = eye(2);\nstates = {'a', 'b'};",
    b"# name: A\n# type: sparse matrix\n# nnz: 1\n# rows: 1\n# columns: 1\n1 1 -2\n",
    b"%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 -1 0\n2 1 3 4\n",
    saved(np.savez, A=A, dt=1),
    saved(np.save, A),
    b'{"A": [[-1.5, "1/3"], [2, 4e1]], "dt": true, "states": ["a", "b"], "den": [1, 2]}',
    b'title\n;a;b\na;"-1,5";2\nb;1e3;4 # note\n',
    b"A = [1 + 2i, 2; 3 4]",
]


@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.randoms(use_true_random=False))
def test_damaged_files_are_read_or_refused(tmp_path_factory, sample, rng):
    content, path = bytearray(sample), tmp_path_factory.getbasetemp() / "damaged"
    for _ in range(rng.randint(1, 3)):
        content[rng.randrange(len(content))] = rng.choice([0, 255, rng.randrange(256), rng.choice(sample)])
    path.write_bytes(content)
    try:
        model = read_files(path, None, ReadOptions()).plants
    except (ControlArgument, ca.LimitExceededError) as error:
        assert str(path) in str(error) or "limit" in str(error)
    else:
        assert {"A", "den"} & set(model.points[0].matrices)
