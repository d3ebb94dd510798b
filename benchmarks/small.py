"""Small problems beside python-control with Slycot, with the compiled kernel and without it."""

from collections.abc import Callable, Iterator
from types import ModuleType

import control
import numpy as np
from harness import Table, best_time, rounded, seconds, show, time_without_kernel
from plants import PLANTS

import ctrlalg as ca
from ctrlalg.numerics.kernel import extension

Call = Callable[[ModuleType], object]
COLUMNS = ["Slycot", "with the kernel", "without it"]


def cells(call: Call) -> list[str]:
    """Slycot's time, and ours as multiples of it. They take turns, so that a busy spell hits both."""
    rounds = [[best_time(lambda lib=lib: call(lib), 10, 0.1) for lib in (control, ca)] for _ in range(3)]
    peer, ours = map(min, zip(*rounds))
    without = time_without_kernel(lambda: call(ca), 4, 2)  # The first call may import modules.
    return [seconds(peer), rounded(ours / peer) if extension.native else "-", rounded(without / peer)]


def random_calls(n: int) -> dict[str, Call]:
    rng = np.random.default_rng(0)
    A, C = rng.standard_normal((2, n, n)) / n**0.5
    inputs = max(n // 4, 1)
    B, Q, R, stable = (
        rng.standard_normal((n, inputs)),
        C @ C.T + np.eye(n),
        np.eye(inputs),
        A - 1.5 * np.eye(n),
    )
    return {
        "lqr": lambda lib: lib.lqr(A, B, Q, R),
        "dlqr": lambda lib: lib.dlqr(A, B, Q, R),
        "lyap": lambda lib: lib.lyap(stable, Q),
    }


def random_problems() -> Table:
    table = Table(
        "Small random problems",
        f"Dense, with n/4 inputs: the ratio with the kernel (without it). The kernel is {extension.status}.",
        ["function", "n", *COLUMNS],
        across="n",
        cell="{with the kernel} ({without it})",
    )
    for name in ("lqr", "dlqr", "lyap"):
        for n in (4, 10, 20, 30, 60):
            table.rows.append([f"`{name}`", str(n), *cells(random_calls(n)[name])])
    return table


def plant_calls(name: str, n: int) -> dict[str, Call]:
    A, B, C, discrete = PLANTS[name](n)
    plant, Q, R = control.ss(A, B, C, 0, discrete), np.eye(n), np.eye(B.shape[1])
    return {
        "`lqr`": lambda lib: lib.lqr(plant, Q, R),
        '`gram "c"`': lambda lib: lib.gram(plant, "c"),
        '`gram "cf"`': lambda lib: lib.gram(plant, "cf"),
        "H2 `norm`": lambda lib: lib.norm(plant, 2),
    }


def plants() -> Table:
    table = Table(
        "Small plants with structure",
        "The plants of `benchmarks/plants.py`, with unit weights: the ratio with the kernel (without it).",
        ["plant", "n", "function", *COLUMNS],
        across="function",
        cell="{with the kernel} ({without it})",
    )
    for name in PLANTS:
        for n in (8, 24):
            for function, call in plant_calls(name, n).items():
                table.rows.append([name, str(n), function, *cells(call)])
    return table


def tables() -> Iterator[Table]:
    yield random_problems()
    yield plants()


if __name__ == "__main__":
    show(tables())
