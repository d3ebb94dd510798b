"""The H2 norm beside our own Gramian, and the peak gain and Hankel values beside Slycot's."""

from collections.abc import Iterator
from functools import partial

import control
import numpy as np
from harness import RATIO_COLUMNS, Table, best_time, compared, show
from plants import heat_rod, spring_chain

import ctrlalg as ca


def dense(states: int) -> control.StateSpace:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((states, states)) / states**0.5 - 1.2 * np.eye(states)
    return control.ss(A, rng.standard_normal((states, 2)), rng.standard_normal((2, states)), 0)


def systems(*sizes: int) -> Iterator[tuple[str, control.StateSpace]]:
    for states in sizes:
        yield "dense", dense(states)
        yield "heat rod", control.ss(*heat_rod(states)[:3], 0)
        yield "spring chain", control.ss(*spring_chain(states)[:3], 0)


def tables() -> Iterator[Table]:
    comparisons = (
        ("H2 norm", "Beside ctrlalg's own `gram`", (100, 350), ca.norm, partial(ca.gram, type="c")),
        (
            "H-infinity norm",
            "Beside Slycot",
            (100, 350),
            partial(ca.norm, p="inf"),
            partial(control.norm, p="inf"),
        ),
        (
            "Hankel singular values",
            "Beside `control.hsvd`, which loses the small values",
            (100,),
            ca.hsvd,
            control.hsvd,
        ),
    )
    for title, method, sizes, ours, peer in comparisons:
        columns = ["plant", "n", *RATIO_COLUMNS]
        table = Table(title, f"{method}: the ratio (ctrlalg's time).", columns, across="n")
        for name, system in systems(*sizes):
            times = (best_time(partial(function, system), 3, 1.0) for function in (ours, peer))
            table.rows.append([name, str(system.nstates), *compared(*times)])
        yield table


if __name__ == "__main__":
    show(tables())
