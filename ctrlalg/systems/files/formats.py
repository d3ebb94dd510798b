"""Which kind of file this is. That is taken from its content, and from its name only in doubt."""

from __future__ import annotations

import io
import json
import zipfile
from contextlib import suppress
from importlib.util import find_spec

from control.exception import ControlArgument

from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.listing import PYTHON, is_listing, read_listing
from ctrlalg.systems.files.mat4 import is_mat4, read_mat4
from ctrlalg.systems.files.mat5 import read_mat5
from ctrlalg.systems.files.matrix_market import is_matrix_market, read_matrix_market
from ctrlalg.systems.files.numpy_files import read_npy, read_npz
from ctrlalg.systems.files.octave import is_octave_text, read_octave
from ctrlalg.systems.files.options import ReadOptions
from ctrlalg.systems.files.table import read_tables
from ctrlalg.systems.files.workspace import Value, Workspace


def read_binary(content: bytes, suffix: str, options: ReadOptions) -> Workspace | None:
    """The variables of a binary file; None if it is in none of the binary formats."""
    if content.startswith((b"PK\3\4", b"PK\5\6")):
        return _archive(content, options.decimal)
    if content.startswith(b"\x93NUMPY"):
        return read_npy(content)
    if content[124:128] in (b"\0\1IM", b"\1\0MI"):
        return read_mat5(content, options)
    if content[124:128] in (b"\0\2IM", b"\2\0MI"):
        _require("h5py", "a MAT-file of version 7.3", "save it with save(..., '-v7')")
        from ctrlalg.systems.files.mat73 import read_mat73

        return read_mat73(content, options.floats)
    if is_mat4(content):
        return read_mat4(content)
    if content.startswith((b"\x89HDF", b"Octave-1-", b"\x1f\x8b")) and suffix != ".json":
        raise ControlArgument("this binary or compressed format is not read; save it with save(..., '-v7')")
    return None


def read_text(text: str, suffix: str, options: ReadOptions) -> Workspace:
    if suffix == ".json" or text.lstrip().startswith("{"):
        return _json(text)
    if is_matrix_market(text):
        return read_matrix_market(text)
    if is_octave_text(text):
        return read_octave(text)
    if not is_listing(text, suffix):
        return read_tables(text, options.decimal)
    if suffix == ".m" and not PYTHON.search(text):
        return _script(text, options)
    return read_listing(text, allow_titles=suffix != ".m")


def _script(text: str, options: ReadOptions) -> Workspace:
    """Some .m files are no MATLAB, but numbers in its style: a matrix without a name, or // comments."""
    if find_spec("tree_sitter_matlab") is None:
        try:
            return read_listing(text, allow_titles=False)
        except ControlArgument as error:
            raise ControlArgument(f"{error}. To evaluate it, run `pip install tree-sitter-matlab`") from None
    from ctrlalg.systems.files.matlab.statements import evaluate
    from ctrlalg.systems.files.matlab.syntax import Script

    script = Script(text)
    fault = script.first_error()
    if fault or script.has_unnamed_matrix():
        with suppress(ControlArgument):
            return read_listing(text, allow_titles=False)
    if fault:
        raise ControlArgument(f"{fault}, is not understood as MATLAB")
    return evaluate(script, text, options)


def _require(package: str, what: str, otherwise: str) -> None:
    if find_spec(package) is None:
        raise ControlArgument(f"{what} needs {package}: run `pip install {package}`, or {otherwise}")


def _archive(content: bytes, decimal: str | None) -> Workspace:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
    except Exception as error:  # zipfile has no common error class.
        raise ControlArgument(f"the archive is damaged ({error})") from None
    with archive:
        MODEL_BYTES.check(sum(info.file_size for info in archive.infolist()))
        if "xl/workbook.xml" not in archive.namelist():
            return read_npz(archive)
    _require("openpyxl", "an Excel workbook", "save it as CSV")
    from ctrlalg.systems.files.spreadsheet import read_spreadsheet

    return read_spreadsheet(content, decimal)


def _json(text: str) -> Workspace:
    def unique(pairs: list[tuple[str, Value]]) -> dict[str, Value]:
        if len(dict(pairs)) < len(pairs):
            raise ControlArgument("a name appears twice in one JSON object")
        return dict(pairs)

    try:
        data = json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=unique)
    except (ValueError, RecursionError) as error:
        raise ControlArgument(f"not valid JSON: {error}") from None
    if not isinstance(data, dict):
        holds_objects = isinstance(data, list) and any(isinstance(item, dict) for item in data)
        data = {"points" if holds_objects else "A": data}
    if data.get("format") == "ctrlalg-certificate":
        raise ControlArgument("this is a certificate; check it with `ctrlalg verify`")
    return Workspace("JSON", data, stacks_last=False)
