"""The time of ``import ctrlalg``, beside ``import control``."""

from collections.abc import Iterator

from harness import RATIO_COLUMNS, Table, compared, show, time_and_memory

STATEMENTS = {
    "`import ctrlalg`": "import ctrlalg",
    "`from ctrlalg import lyap, lqr`": "from ctrlalg import lyap, lqr",
}


def tables() -> Iterator[Table]:
    statements = ["import control", *STATEMENTS.values()]
    rounds = [[time_and_memory("", statement)[0] for statement in statements] for _ in range(3)]
    peer, *ours = map(min, zip(*rounds))
    yield Table(
        "Import time",
        "Beside `import control`. ctrlalg loads each part on first use, so a script pays the second row.",
        ["statement", *RATIO_COLUMNS],
        [[label, *compared(time, peer)] for label, time in zip(STATEMENTS, ours)],
    )


if __name__ == "__main__":
    show(tables())
