"""A solvent set as a table, for a terminal and for Jupyter."""

from __future__ import annotations

from html import escape
from itertools import islice

import numpy as np

from ctrlalg.algebra.numbers.number_text import format_number
from ctrlalg.equations.results.family import family_value_of
from ctrlalg.equations.results.riccati import RiccatiSolution
from ctrlalg.equations.results.solution import Solution, value_of
from ctrlalg.equations.results.sources import SolventSource
from ctrlalg.errors import DoubleRangeError, LimitExceededError, UndecidedError
from ctrlalg.runtime.long_integers import all_digits

_ROWS = 20
_POLES = 8
_ENTRIES = 9


def _counted(number: int, singular: str, plural: str) -> str:
    return f"{number:,} {singular if number == 1 else plural}"


def _poles(poles: np.ndarray | None, free: int = 0) -> str:
    if poles is None:
        return ""
    shown = [format_number(complex(pole), 4) for pole in poles[:_POLES]]
    if len(poles) > _POLES:
        shown.append("...")
    if free > 0:
        shown.append(f"{free} free")
    return ", ".join(shown)


@all_digits()
def _matrix(X: Solution) -> str:
    if X.shape[0] * X.shape[1] > _ENTRIES:
        return ""
    if value_of(X).symbols:
        return str(X.to_sympy().tolist())
    try:
        rows = [", ".join(format_number(complex(x), 4) for x in row) for row in np.asarray(X)]
    except DoubleRangeError:
        return "beyond float64"
    return f"[{'; '.join(rows)}]"


def _stabilizing(X: RiccatiSolution) -> str:
    if X.is_stabilizing:
        return "yes"
    return "anti" if X.is_antistabilizing else "no"


def _row(source: SolventSource, label: str, X: Solution) -> dict[str, str]:
    row = {"": label, "kind": "real" if X.is_real else "complex"}
    if isinstance(X, RiccatiSolution):
        if X.is_symmetric:
            row["kind"] = "Hermitian" if value_of(X).complex_data else f"{row['kind']} symmetric"
        row["inertia (+, 0, -)"] = "" if X.inertia is None else str(tuple(X.inertia))
        row["stabilizing"] = _stabilizing(X)
        return row | {"closed-loop poles": _poles(source.poles(X))}
    return row | {"eigenvalues": _poles(source.poles(X)), "X": _matrix(X)}


def _contents(source: SolventSource) -> tuple[str, list[list[str]], str]:
    """The title, the cells under their heading, and a note."""
    try:
        if not source.is_cheap_to_count():
            return "SolventSet, not yet enumerated; use isolated, families or len()", [], ""
        isolated, families = source.isolated(), source.families()
        rows = [_row(source, str(k), X) for k, X in enumerate(islice(isolated, _ROWS))]
        counts = [_counted(len(isolated), "isolated solvent", "isolated solvents")]
    except (LimitExceededError, UndecidedError) as error:
        return f"SolventSet, not enumerated: {error}", [], ""
    poles_column = "eigenvalues" if source.discrete is None else "closed-loop poles"
    for k, family in enumerate(families[:_ROWS]):
        value = family_value_of(family)
        poles = _poles(value.poles(), value.free_poles)
        rows.append({"": f"family {k}", "kind": f"dimension {family.dimension}", poles_column: poles})
    if not rows:
        return "SolventSet: no solvent", [], ""
    if families:
        counts.append(_counted(len(families), "family", "families"))
    # Columns that are empty in every row are left out.
    heading = list(dict.fromkeys(key for row in rows for key, cell in row.items() if cell))
    hidden = len(isolated) + len(families) - len(rows)
    cells = [heading, *([row.get(key, "") for key in heading] for row in rows)]
    note = f"... and {hidden:,} more" if hidden else ""
    return f"SolventSet: {' and '.join(counts)}", cells, note


def text(source: SolventSource) -> str:
    title, cells, note = _contents(source)
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in cells]
    return "\n".join(filter(None, [title, *lines, note]))


def html(source: SolventSource) -> str:
    title, cells, note = _contents(source)
    page = f"<p>{escape(title)}</p>"
    if cells:
        heading, *rows = cells
        body = "".join(_html_row("td", row) for row in rows)
        page += f"<table>{_html_row('th', heading)}{body}</table>"
    if note:
        page += f"<p>{note}</p>"
    return page


def _html_row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
