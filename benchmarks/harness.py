"""Timing, memory and tables for the benchmarks.

A benchmark module has ``tables() -> Iterable[Table]`` and ends with
``if __name__ == "__main__": show(tables())``. ``python benchmarks/run.py`` runs them all.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ctrlalg.numerics.kernel import extension

RATIO_COLUMNS = ["ctrlalg", "peer", "ratio"]


@dataclass
class Table:
    """`method` says how the figures were measured.

    A long table is shown folded if `across` names a column. The columns before that one then label the
    rows, each of its values heads a column, and `cell` is the format of the figures there.
    """

    title: str
    method: str
    columns: list[str]
    rows: list[list[str]] = field(default_factory=list)
    across: str = ""
    cell: str = "{ratio} ({ctrlalg})"
    in_manual: bool = True

    def records(self) -> list[dict[str, str]]:
        return [dict(zip(self.columns, map(str, row), strict=True)) for row in self.rows]

    def folded(self) -> tuple[list[str], list[list[str]]]:
        place = self.columns.index(self.across)
        heads = list(dict.fromkeys(record[self.across] for record in self.records()))
        lines: dict[tuple[str, ...], dict[str, str]] = {}
        for row, record in zip(self.rows, self.records()):
            lines.setdefault(tuple(row[:place]), {})[record[self.across]] = self.cell.format_map(record)
        rows = [[*labels, *(cells.get(head, "") for head in heads)] for labels, cells in lines.items()]
        prefix = "n=" if self.across == "n" else ""
        return [*self.columns[:place], *(prefix + head for head in heads)], rows

    def markdown(self) -> str:
        columns, rows = self.folded() if self.across else (self.columns, self.rows)
        return f"## {self.title}\n\n{self.method}\n\n{markdown_table(columns, rows)}"


def markdown_table(columns: list[str], rows: list[list[str]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def best_time(work: Callable[[], object], repeats: int = 5, budget: float = 3.0) -> float:
    """The shortest wall time of `repeats` runs, or of fewer once they have taken `budget` seconds."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < budget:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def time_without_kernel(work: Callable[[], object], repeats: int, budget: float) -> float:
    native, extension.native = extension.native, None
    try:
        return best_time(work, repeats, budget)
    finally:
        extension.native = native


def time_and_memory(setup: str, statement: str) -> tuple[float, float]:
    """The seconds of `statement` and the peak resident megabytes of a fresh interpreter that runs it."""
    program = (
        f"import time\n{setup}\nstart = time.perf_counter()\n{statement}\n"
        "elapsed = time.perf_counter() - start\n"
        # Unlike getrusage, this figure does not inherit the peak of the parent process.
        "peak = next(line for line in open('/proc/self/status') if line.startswith('VmHWM'))\n"
        "print(elapsed, int(peak.split()[1]) / 1024)"
    )
    output = subprocess.run([sys.executable, "-c", program], check=True, stdout=subprocess.PIPE, text=True)
    elapsed, megabytes = output.stdout.split()[-2:]
    return float(elapsed), float(megabytes)


def seconds(value: float) -> str:
    return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def rounded(ratio: float) -> str:
    return f"{ratio:#.2g}" if ratio < 9.95 else f"{ratio:,.0f}"


def compared(ours: float, peer: float) -> list[str]:
    """Cells for the columns ``RATIO_COLUMNS``."""
    return [seconds(ours), seconds(peer), rounded(ours / peer)]


def show(tables: Iterable[Table]) -> None:
    for table in tables:
        print(table.markdown(), flush=True)
