"""The README's figures, from the tables of a run."""

from statistics import median
from typing import NamedTuple

from harness import Table, markdown_table, rounded


class Line(NamedTuple):
    """A line of the README's table. It sums up all rows of the table with this `title`."""

    work: str
    title: str
    peer: str = "Slycot"


LINES = (
    Line("`lqr`, `dlqr`, `lyap`: random plants", "Small random problems"),
    Line("`care`, `dare`, `lyap`, `dlyap`: random plants", "Large random problems"),
    Line("`lqr`, `gram`, H2 norm: heat rod, spring chain, twin axes, delay", "Small plants with structure"),
    Line("`lqr`, `lyap`: such plants, larger", "Large plants with structure"),
    Line("`loop_margins`", "Margins: beside python-control", peer="python-control"),
)


def numbers(rows: list[dict[str, str]], column: str) -> list[float]:
    """The ratios in a column, as far as they were measured."""
    return [float(row[column].replace(",", "")) for row in rows if row.get(column, "")[:1].isdigit()]


def span(values: list[float]) -> str:
    low, high = rounded(min(values)), rounded(max(values))
    return low if low == high else f"{low} to {high}"


def ratios(rows: list[dict[str, str]], column: str) -> str:
    values = numbers(rows, column)
    if not values:
        return "not measured"
    return f"{span(values)}, median {rounded(median(values))}" if len(values) > 12 else span(values)


def cells(line: Line, table: Table) -> list[str]:
    rows = table.records()
    times = [
        ratios(rows, "ratio" if "ratio" in table.columns else "with the kernel"),
        ratios(rows, "without it"),
    ]
    sizes = sorted({int(row["n"]) for row in rows})
    states = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else str(sizes[0])
    return [line.work, states, line.peer, *times]


def accuracy(table: Table) -> str:
    slycot, _, ours = table.records()
    return (
        f"On {ours['problems']} problems from the CAREX, DAREX, CTLEX and DTLEX collections, ctrlalg's "
        f"solution is right to the last bit on {ours['right to the last bit']}.\n"
        f"python-control with Slycot loses more than half the digits on {slycot['error above 1e-8']}, "
        f"and has fewer than two right on {slycot['error above 1e-2']}, without an error.\n"
    )


def summary(tables: list[Table]) -> str:
    by_title = {table.title: table for table in tables}
    speed = markdown_table(
        ["work", "states", "peer", "with the kernel", "without it"],
        [cells(line, by_title[line.title]) for line in LINES],
    )
    legend = "The table gives ctrlalg's time over a peer's, so below 1 ctrlalg is faster.\n"
    return "\n".join([accuracy(by_title["Accuracy"]), legend, speed])
