"""The formats that are read through optional libraries."""

import io
import re
import zipfile

import numpy as np
import pytest
from control.exception import ControlArgument

import ctrlalg as ca
from ctrlalg.systems.files import formats

A, B, K = [[0, 1.5], [-2, -3]], [[0], [1]], [[-5, 0.25]]
HEADER = b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM"


def test_a_missing_library_is_named(load, monkeypatch):
    monkeypatch.setattr(formats, "find_spec", lambda _: None)
    with pytest.raises(ControlArgument, match="pip install h5py"):
        load(HEADER + bytes(400))


def hdf5(fill):
    h5py = pytest.importorskip("h5py")
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=512) as file:
        fill(file)
    return HEADER + stream.getvalue()[128:]


def put(group, name, value=None, kind="double"):
    node = group.create_group(name) if value is None else group.create_dataset(name, data=np.array(value).T)
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


@pytest.mark.extras
def test_version_7_3(read, numbers):
    h5py = pytest.importorskip("h5py")

    def fill(file):
        plant = put(file, "plant", kind="struct")
        put(plant, "A", A)
        sparse = put(plant, "B")
        sparse.attrs["MATLAB_sparse"] = 2
        sparse["data"], sparse["ir"], sparse["jc"] = [1.0], [1], [0, 1]
        gain = put(file.require_group("#refs#"), "a", K)
        put(file, "ctrl", kind="struct").create_dataset("K", data=[[gain.ref]], dtype=h5py.ref_dtype)
        put(file, "title", np.array([[ord(c) for c in "Größe"]], dtype=np.uint16), "char")
        put(file, "E", [0, 0]).attrs["MATLAB_empty"] = 1
        put(file, "sys", [[1, 2]], "ss")

    file = read(hdf5(fill))
    assert numbers(file.points[0].matrices) == {"A": A, "B": B, "K": K}
    assert (file.title, file.unknown) == ("Größe", ("sys",))


@pytest.mark.extras
def test_version_7_3_reads_no_other_file_and_nothing_huge(load, tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "other.h5", "w") as other:
        put(other, "A", A)
    with pytest.raises(ControlArgument):
        load(hdf5(lambda file: file.__setitem__("A", h5py.ExternalLink(tmp_path / "other.h5", "A"))))

    def huge(file):
        file.create_dataset("A", (10**6, 10**6), "f8", chunks=True).attrs["MATLAB_class"] = "double"

    with pytest.raises(ca.LimitExceededError):
        load(hdf5(huge))


def workbook(**sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.extras
@pytest.mark.parametrize(
    "sheets",
    [
        {"A": A, "B": B, "K": K, "Ts": [[0.1]], "Log": [["t", "y"], [1, 2], [3]], "Notes": [["By the lab"]]},
        {"Model": [["Motor"], ["Ts", 0.1], ["A"], *A, [], ["B"], *B, [], ["K ="], *K]},
        {"Plant": [["A"], *A, ["B"], *B], "Gains": [["K"], *K], "Settings": [["Ts", 0.1]]},
    ],
)
def test_workbooks(load, numbers, sheets):
    model = load(workbook(**sheets))
    assert (numbers(model.matrices), model.dt) == ({"A": A, "B": B, "K": K}, 0.1)


@pytest.mark.extras
def test_a_lone_sheet_with_labels_and_a_margin(load, numbers):
    model = load(workbook(Sheet1=[[], [None, None, "x", "v"], [None, "x", *A[0]], [None, "v", *A[1]]]))
    assert (numbers(model.matrices), model.labels["states"]) == ({"A": A}, ("x", "v"))


@pytest.mark.extras
@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"A": [[1, "=1+1"], [3, 4]]}, "row 1, column 2 is a formula"),
        ({"A": A, "B": B, "K": [["to", "do"]]}, "sheet 'K'"),
        ({"A": [[1, 2, 3], [4, None, 6], [7, 8, 9]]}, "row 2, column 2"),
        ({"First": A, "Second": A}, "--map A="),
    ],
)
def test_faulty_workbooks(load, sheets, message):
    with pytest.raises(ControlArgument, match=message):
        load(workbook(**sheets))


@pytest.mark.extras
@pytest.mark.parametrize("decimal", [None, ",", "."])
def test_a_numeric_cell_is_that_number(load, numbers, decimal):
    cells = [[-1.125, 2], [1e-7, 1250.0]]
    found = load(workbook(Sheet1=[["Pitch loop, rev. B"], *cells]), decimal=decimal)
    assert numbers(found.matrices) == {"A": cells}


@pytest.mark.extras
def test_the_index_of_pandas_is_no_data(load, numbers):
    pandas = pytest.importorskip("pandas")
    with pandas.ExcelWriter(stream := io.BytesIO(), engine="openpyxl") as writer:
        for name, M in {"A": A, "B": B, "K": K}.items():
            pandas.DataFrame(M).to_excel(writer, sheet_name=name)
    assert numbers(load(stream.getvalue()).matrices) == {"A": A, "B": B, "K": K}


@pytest.mark.extras
@pytest.mark.parametrize("is_calculated", [True, False])
def test_the_placeholder_of_a_formula_is_no_result(load, numbers, is_calculated):
    source = zipfile.ZipFile(io.BytesIO(workbook(A=[[-1, "=1-1"], [0, -3]])))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as target:
        for name in source.namelist():
            data = re.sub(rb"</f><v ?(/>|></v>)", b"</f><v>0</v>", source.read(name))
            target.writestr(name, data.replace(b'fullCalcOnLoad="1"', b"") if is_calculated else data)
    if is_calculated:
        assert numbers(load(stream.getvalue()).matrices) == {"A": [[-1, 0], [0, -3]]}
    else:
        with pytest.raises(ControlArgument, match="formula without a result"):
            load(stream.getvalue())
