"""Text is understood whole, or refused with its line."""

import io

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from control.exception import ControlArgument
from hypothesis import given
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.systems.files.formats import read_text
from ctrlalg.systems.files.options import ReadOptions

A = [[0, 1], [-2, -3]]
TABLE = "0,1\n-2,-3\n"


@pytest.mark.parametrize(
    "script",
    [
        "A = -[\n 0 -1\n 2 3\n];",
        "A = [0 -2; 1 -3]';",
        "A = [0, 1 ... continued\n ; -2, ...\n -3]",
        "clear all; close all; clc\nformat long\nA = [9 9; 9 9];\nA = [0 1; -2 -3] % the last one holds",
        "A = [0 1; -2 -3];\n%{\nA = [9 9; 9 9];\n%}\n% Ts = 0.1;",
        "k = 2; c = 3;\nA = [0 1; -k -c];",
        "A = [[0 1]; [-4/2 -30e-1]];",
        "plant.A = [0 1; -2 -3];\nplant.note = 'it''s 100% [fine';",
        "import numpy as np\nA = np.array([[0., -2.],\n  [1., -3.]], dtype=float).T",
        "[ 0  1]\n[-2 -3]",
    ],
)
def test_assignments(load, numbers, script):
    model = load(script, "model.m")
    assert (numbers(model.matrices), model.dt) == ({"A": A}, None)


def test_a_script_with_a_design(read, numbers):
    script = "A = [0 1; -2 -3]; B = [0 1]';\nQ = diag([4 1]); R = eye(1); N = zeros(2, 1);\nTs = 1/100;\n"
    file = read(script + "C = ones(1, 2);\nStateName = {'x', \"v\"};\nm = 3;", "model.m")
    (model,) = file.points
    wanted = {"A": A, "B": [[0], [1]], "Q": [[4, 0], [0, 1]], "R": [[1]], "N": [[0], [0]]}
    assert (numbers(model.matrices), model.dt, model.labels["states"]) == (wanted, 0.01, ("x", "v"))
    assert "Q (2 by 2) from line 2" in file.read and "dt from Ts, line 3" in file.read
    assert (file.unneeded, file.unknown) == (("C",), ("m",))


@pytest.mark.parametrize(
    ("script", "wanted"),
    [
        ("-[1+2i 3e-1i; -1 - 2i 0]", [[-1 - 2j, -0.3j], [1 + 2j, 0]]),
        ("[1+2i 3i; 1 -2i]'", [[1 - 2j, 1], [-3j, 2j]]),
        ("[1+2i 3i; 1 -2i].'", [[1 + 2j, 1], [3j, -2j]]),
        (str(np.array([[1 - 2j, 0.5], [1j, 3 + 0.25j]])), [[1 - 2j, 0.5], [1j, 3 + 0.25j]]),
    ],
)
def test_complex_entries(load, numbers, script, wanted):
    assert numbers(load("A = " + script).matrices) == {"A": wanted}


@pytest.mark.parametrize(
    "line",
    [
        "A(2,1) = 2;",
        "A(2,:) = [2 3];",
        "A = 2*A;",
        "A += 1;",
        "A = [0 1; -2 -3] * 2;",
        "A = [0 1; 1 - 2];",
        "A = [0 1; 1-2 3];",
        "A = inv([0 1; -2 -3]);",
        "A = [[0; 1], [2; 3]];",
        "A = [A A];",
        "A = [0 1; -k 3];",
        "A = [0 1; 2 NaN];",
        "K = lqr(A, B, Q, R);",
        "[K, S, E] = lqr(A, B, Q, R);",
        "sys = ss(A, B, C, 0, 0.1);",
        "load gains",
        "if true",
        "clear",
        "1 2",
    ],
)
def test_other_statements_are_refused_outside_a_script(load, line):
    with pytest.raises(ControlArgument, match="line 2"):
        load(f"A = [0 1; -2 -3];\n{line}\n")


def test_a_word_is_a_title_in_text_and_a_command_in_a_script(read):
    assert "line 1, 'setup'" in read("setup\nA = [\n0 1\n-2 -3\n];").notes[0]
    with pytest.raises(ControlArgument, match="line 1"):
        read("setup\nA = [\n0 1\n-2 -3\n];", "model.m")


def test_built_matrices_count_against_the_limit(load):
    with pytest.raises(ca.LimitExceededError):
        load("A = zeros(999999999);", "model.m")


@pytest.mark.parametrize("line", ["Ts = 0.01;", "dt: 0.01", "Ts,0.01", "Sample time = 0.01", "Ts\n0.01"])
def test_a_sample_time_beside_a_table(load, numbers, line):
    for text in (f"{line}\nA =\n{TABLE}", f"{TABLE}{line}\n"):
        model = load(text)
        assert (numbers(model.matrices), model.dt) == ({"A": A}, 0.01)


@pytest.mark.parametrize(
    "line",
    ["A(2,1) = 2;", "A = -A", "K = k0", "all entries x 10^3", "Scale: 1000 percent", "stored transposed"],
)
def test_remarks_that_may_change_a_table_are_refused(load, line):
    with pytest.raises(ControlArgument, match="line 3"):
        load(TABLE + line)


@pytest.mark.parametrize("line", ["Motor, sampled at 100 Hz", "# dt = 0.01", "Discrete-time model"])
def test_a_title_that_speaks_of_sampling_needs_a_sample_time(load, line):
    with pytest.raises(ControlArgument, match=r"line 1.*--dt"):
        load(f"{line}\n{TABLE}")
    assert load(f"{line}\n{TABLE}", mapping={"dt": ""}).dt is None
    assert load(f"{line}\n{TABLE}", in_z_plane=True).dt is None
    assert load(f"{line}\n{TABLE}Ts = 0.5").dt == 0.5


@pytest.mark.parametrize(
    "line", ["Motor at V = 12", "Scale model of the rig", "[SI units]", "Run 7 of the rig"]
)
def test_titles_are_skipped_and_named(read, numbers, line):
    file = read(f"{line}\n\n{TABLE}")
    assert numbers(file.points[0].matrices) == {"A": A}
    assert repr(line) in file.notes[0]


def test_several_matrices_under_headings(load, numbers):
    model = load("A =\n 0 1\n -2 -3\n\nB =\n 0\n 1\n\nK =\n -5 0.5\n")
    assert numbers(model.matrices) == {"A": A, "B": [[0], [1]], "K": [[-5, 0.5]]}
    with pytest.raises(ControlArgument, match="second time"):
        load("A =\n 0 1\n -2 -3\nA =\n 0 1\n 2 3\n")


@pytest.mark.parametrize(
    ("title", "encoding", "is_western"),
    [
        ("Größe für Motor \u2013 20 °C", "cp1252", True),
        ("Régulateur à côté", "latin-1", True),
        ("Двигатель и насос", "cp1251", False),
        ("Łódź", "cp1250", False),
        ("モーター制御", "euc_jp", False),
        ("Größe", "mac_roman", False),
    ],
)
def test_titles_are_not_garbled(read, title, encoding, is_western):
    content = f'{{"A": [[-1]], "title": "{title}"}}'.encode(encoding)
    assert read(content, encoding=encoding).title == title
    assert read(content).title == (title if is_western else None)
    assert "--encoding" in read(content).notes[0]


@given(
    st.integers(0, 2**32),
    st.sampled_from(["general", "symmetric", "skew-symmetric", "hermitian"]),
    st.booleans(),
)
def test_matrix_market_as_scipy_writes_it(seed, symmetry, sparse):
    rng = np.random.default_rng(seed)
    M = rng.integers(-2, 3, (3, 3)) / 4 + (1j * rng.integers(-2, 3, (3, 3)) if symmetry == "hermitian" else 0)
    M = {"general": M[:2], "symmetric": M + M.T, "skew-symmetric": M - M.T, "hermitian": M + M.conj().T}[
        symmetry
    ]
    scipy.io.mmwrite(stream := io.BytesIO(), scipy.sparse.coo_matrix(M) if sparse else M, symmetry=symmetry)
    found = read_text(stream.getvalue().decode(), ".mtx", ReadOptions()).variables["A"]
    assert read_matrix(found, "A").exact == read_matrix(M, "A").exact


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("real general\n2 2 2\n1 1 -1", "announces 2"),
        ("real general\n2 2 1\n1 1 -1,5", "line 3"),
        ("real general\n2 2 1\n1 1 -1 2", "line 3"),
        ("real general\n2 2 1\n0 1 -1", "outside"),
        ("real symmetric\n2 2 2\n1 2 -1\n2 1 3", "twice"),
        ("pattern general\n2 2 1\n1 1", "line 1"),
    ],
)
def test_faulty_matrix_market(load, body, message):
    with pytest.raises(ControlArgument, match=message):
        load("%%MatrixMarket matrix coordinate " + body)


# As Octave 7 writes a matrix, a sparse one in a structure, singles, a function and a range.
OCTAVE = """# name: A|# type: matrix|# rows: 2|# columns: 2| 0 1| -2 -3|||
# name: plant|# type: scalar struct|# ndims: 2| 1 1|# length: 1
# name: B|# type: sparse matrix|# nnz: 1|# rows: 2|# columns: 1|2 1 1||||
# name: K|# type: float matrix|# rows: 1|# columns: 2| -5 0.10000000149011612|||
# name: f|# type: function handle|@<anonymous>|@(x) x + Ts|# length: 1|# name: Ts|# type: scalar|0.5||||
# name: t|# type: double_range|# base, limit, increment|0 1 0.10000000000000001|||
# name: title|# type: sq_string|# elements: 1|# length: 7|Größe||
"""


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_octave(read, numbers, newline):
    text = OCTAVE.replace("|", "\n").replace("\n", newline)
    file = read(text, "model.mat")
    assert numbers(file.points[0].matrices) == {"A": A, "B": [[0], [1]], "K": [[-5, 0.1]]}
    assert (file.points[0].dt, file.title, file.unknown) == (None, "Größe", ("f", "t"))
    with pytest.raises(ControlArgument, match="damaged"):
        read(text.replace(" -2 -3", " -2"))


@pytest.mark.parametrize("matrix", ["[[-1\n0] [5\n-1]]", "[[0 1] [2 3]]", "[[0 1], [2 3]]"])
def test_brackets_side_by_side_are_refused_outside_a_script(load, matrix):
    with pytest.raises(ControlArgument, match="side by side"):
        load(f"A = {matrix}")


@pytest.mark.parametrize("name", ["model.m", "model.txt", "model.py"])
def test_the_ones_of_numpy_are_a_vector(load, name):
    found = load(
        "import numpy as np\nA = np.zeros((2, 2))\nB = np.ones(2)\nK = np.ones((1, 2))", name
    ).matrices
    assert [M.shape for M in found.values()] == [(2, 2), (2,), (1, 2)]


def test_a_named_decimal_comma_does_not_hide_whole_numbers(load, numbers):
    found = load("A\n0;1,5\n-2;-3\nB\n0\n1\nK\n-5;0\n", decimal=",")
    assert numbers(found.matrices) == {"A": [[0, 1.5], [-2, -3]], "B": [[0], [1]], "K": [[-5, 0]]}
