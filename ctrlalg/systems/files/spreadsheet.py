"""Excel workbooks. Importing this module needs openpyxl.

A sheet holds one matrix, which is named after the sheet, or several that each stand under a name.
"""

from __future__ import annotations

import csv
import io
import math
import re
import warnings
import zipfile

import openpyxl
from control.exception import ControlArgument

from ctrlalg.errors import CtrlAlgError
from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.names import role_of
from ctrlalg.systems.files.table import NoMatrix, read_tables
from ctrlalg.systems.files.workspace import Remark, Unreadable, Workspace, shown

Cells = list[tuple[object, ...]]


def read_spreadsheet(content: bytes, decimal: str | None) -> Workspace:
    values, formulas = _sheets(content, with_formulas=False), _sheets(content, with_formulas=True)
    sheets = {title: cells for title, cells in values.items() if any(map(_is_filled, formulas[title]))}
    if _is_uncalculated(content):
        sheets = {title: _without_placeholders(cells, formulas[title]) for title, cells in sheets.items()}
    has_named_sheet = any(role_of(title) for title in sheets)
    workbook = Workspace("Excel workbook", {})
    for title, cells in sheets.items():
        # A sheet that cannot be read spoils the workbook only if it may be part of the model.
        name = title.strip() if role_of(title) or len(sheets) > 1 else "A"
        try:
            _add(workbook, read_tables(_as_text(cells, formulas[title]), decimal, name, "\t"), title)
        except ControlArgument as error:
            if role_of(name) or not (has_named_sheet or isinstance(error, NoMatrix)):
                raise ControlArgument(f"sheet {shown(title)}: {error}".replace("line ", "row ")) from None
            if isinstance(error, NoMatrix):
                _add(workbook, error.remarks, title)
            else:
                workbook.variables[name] = Unreadable(f"not a matrix ({error})")
    return workbook


def _is_uncalculated(content: bytes) -> bool:
    """Programs that cannot calculate, such as XlsxWriter, ask Excel to do it when it opens the workbook."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        settings = archive.read("xl/workbook.xml")
    return bool(re.search(rb"""fullCalcOnLoad=["'](1|true)|calcCompleted=["'](0|false)""", settings))


def _without_placeholders(values: Cells, formulas: Cells) -> Cells:
    """Until then, the result of each formula is 0."""
    return [
        tuple(None if value == 0 and formula != 0 else value for value, formula in zip(row, written))
        for row, written in zip(values, formulas)
    ]


def _add(workbook: Workspace, sheet: Workspace, title: str) -> None:
    for name, value in sheet.variables.items():
        path = f"{title}.{name}" if name in workbook.variables else name
        if path == name:
            workbook.variables[name] = value
        elif isinstance(inner := workbook.variables.setdefault(title, {}), dict):
            inner[name] = value
        else:
            raise ControlArgument(f"{name} is given on another sheet too")
        workbook.places[path] = f"sheet {shown(title)}"

    def on_sheet(place: str) -> str:
        return re.sub(r"\bline (?=[0-9])", lambda _: f"sheet {shown(title)}, row ", place, count=1)

    workbook.notes += map(on_sheet, sheet.notes)
    workbook.asides += [aside._replace(place=on_sheet(aside.place)) for aside in sheet.asides]
    workbook.remarks += [remark._replace(place=on_sheet(remark.place)) for remark in sheet.remarks]
    if "A" in map(role_of, sheet.variables):
        workbook.remarks.append(Remark("the name of a sheet", title))


def _is_filled(row: tuple[object, ...]) -> bool:
    return any(cell is not None for cell in row)


def _sheets(content: bytes, with_formulas: bool) -> dict[str, Cells]:
    sheets: dict[str, Cells] = {}
    count = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not with_formulas)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state them wrongly, which would hide cells.
                rows = sheets[sheet.title] = []
                for row in sheet.iter_rows(values_only=True):
                    count += len(row) + 1
                    MODEL_BYTES.check(8 * count)
                    rows.append(tuple(row))
    except CtrlAlgError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise ControlArgument(f"the workbook is damaged ({error})") from None
    return sheets


def _as_text(values: Cells, formulas: Cells) -> str:
    """One line a row, with tabs between the cells. A formula counts by the result that was saved with it."""
    filled = [k for row in formulas for k, cell in enumerate(row) if cell is not None]
    first = min(filled)
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number, (row, written) in enumerate(zip(values, formulas), 1):
        for column, (value, formula) in enumerate(zip(row, written), 1):
            if value is None and formula is not None:
                raise ControlArgument(
                    f"row {number}, column {column} is a formula without a result; open and save the workbook"
                )
        writer.writerow(map(_cell_text, row[first:]))
    return text.getvalue()


def _cell_text(cell: object) -> str:
    """A numeric cell is written without a decimal mark, as ``-1125e-3``, so that no reading can change it."""
    if not isinstance(cell, float) or not math.isfinite(cell):
        return "" if cell is None else " ".join(str(cell).split())
    mantissa, _, exponent = repr(cell).partition("e")
    whole, _, fraction = mantissa.partition(".")
    fraction = fraction.rstrip("0")
    power = int(exponent or 0) - len(fraction)
    return f"{int(whole + fraction)}e{power}" if power else whole + fraction
