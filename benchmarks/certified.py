"""The time and memory of the certified drop-in functions, beside python-control."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial, reduce
from pathlib import Path
from time import sleep

import control
import numpy as np
import scipy.linalg
from harness import (
    RATIO_COLUMNS,
    Table,
    best_time,
    compared,
    rounded,
    seconds,
    show,
    time_and_memory,
    time_without_kernel,
)
from plants import PLANTS, Plant

import ctrlalg as ca

FUNCTIONS = ("lyap", "dlyap", "care", "dare")
GROWTH = {"lyap": (500, 1000), "care": (500, 1000)}


def problem(function: str, n: int) -> tuple[np.ndarray, ...]:
    """Random, dense and well conditioned. The eigenvalues of A fill the unit disk before any shift."""
    rng = np.random.default_rng(0)
    A, C = rng.standard_normal((2, n, n)) / n**0.5
    Q = C @ C.T + np.eye(n)
    if function in ("lyap", "dlyap"):
        return A - 1.5 * np.eye(n) if function == "lyap" else 0.7 * A, Q
    return A, rng.standard_normal((n, n // 4)), Q, np.eye(n // 4)


def alternating(ours: Callable[[], object], peer: Callable[[], object], rounds: int) -> tuple[float, float]:
    """The best times of both, taken in turns so that a busy spell of the machine hits both."""

    def rested(work: Callable[[], object]) -> float:
        sleep(0.3)  # Each library's BLAS threads spin for a while after a call, and would slow the other's.
        return best_time(work, 1)

    times = [(rested(ours), rested(peer)) for _ in range(rounds)]
    return min(time for time, _ in times), min(time for _, time in times)


def large() -> Table:
    table = Table(
        "Large random problems",
        "Dense and well conditioned, with n/4 inputs: the ratio with the kernel (without it), and the time.",
        ["function", "n", *RATIO_COLUMNS, "without it"],
        across="n",
        cell="{ratio} ({without it}), {ctrlalg}",
    )
    for function in FUNCTIONS:
        for n in (100, 200, 500):
            data = problem(function, n)
            ours, peer = (
                partial(getattr(ca, function), *data),
                partial(getattr(control, function), *data, method="slycot"),
            )
            rounds = 1 if (function, n) == ("dare", 500) else 3
            our_time, peer_time = alternating(ours, peer, rounds)
            without = rounded(time_without_kernel(ours, 3, 1) / peer_time)
            table.rows.append([f"`{function}`", str(n), *compared(our_time, peer_time), without])
    return table


def harder() -> Table:
    table = Table(
        "Off the fastest path",
        "Variations of the random problem, at n = 200.",
        ["case", *RATIO_COLUMNS],
    )
    A, Q = problem("lyap", 200)
    unit = np.eye(200)
    cases = [
        ("`lyap`, decimals of 6 digits", "lyap", (A.round(6), unit)),
        (
            "`lyap`, half of X exactly zero",
            "lyap",
            (scipy.linalg.block_diag(A[:100, :100], A[100:, 100:]), unit),
        ),
        ("`lyap`, eigenvalues on both sides", "lyap", (A + 1.5 * unit, Q)),
        ("`lyap`, Sylvester form, both stable", "lyap", (A, A.T - unit, Q)),
        ("`lyap` with E", "lyap", (A, Q, None, unit + Q / 10)),
    ]
    for name, function, data in cases:
        ours = best_time(partial(getattr(ca, function), *data), 3)
        table.rows.append([name, *compared(ours, slycot_time(function, data))])
    return table


def structured() -> Table:
    table = Table(
        "Large plants with structure",
        "The regulator and the input's Gramian: the ratio with the kernel (without it).",
        ["plant", "function", "n", *RATIO_COLUMNS, "without it"],
        across="n",
        cell="{ratio} ({without it})",
    )
    for name, generate in PLANTS.items():
        for n in (80, 200):
            for function, data in design_calls(generate(n)).items():
                ours = partial(getattr(ca, function), *data)
                our_time, peer = best_time(ours, 3, 1), slycot_time(function, data)
                without = rounded(time_without_kernel(ours, 3, 1) / peer)
                table.rows.append([name, f"`{function}`", str(n), *compared(our_time, peer), without])
    return table


def design_calls(plant: Plant) -> dict[str, tuple[np.ndarray, ...]]:
    """The arguments for the regulator and for the Gramian."""
    A, B, _, discrete = plant
    regulator = A, B, np.eye(len(A)), np.eye(B.shape[1])
    if discrete:
        return {"dlqr": regulator, "dlyap": (A, B @ B.T)}
    return {"lqr": regulator, "lyap": (A, B @ B.T)}


def slycot_time(function: str, data: tuple[object, ...]) -> float:
    return best_time(partial(getattr(control, function), *data, method="slycot"), 3)


def seasonal_arma() -> tuple[np.ndarray, np.ndarray]:
    """A and the noise covariance of a weekly model of 107 states, with double roots near the unit circle."""
    year = np.eye(53)[0], np.eye(53)[-1]  # The coefficients of lags 0 and 52.
    seasonal, trend = year[0] - 0.999 * year[1], [1, -0.99]
    autoregression = reduce(np.convolve, [seasonal, seasonal, trend, trend, [1, -0.5]])
    average = np.convolve([1, 0.4], year[0] + 0.6 * year[1])
    A = np.eye(len(autoregression) - 1, k=1)
    A[:, 0] = -autoregression[1:]
    noise = np.pad(average, (0, len(A) - len(average)))
    return A, np.outer(noise, noise)


def beyond_doubles() -> Table:
    table = Table(
        "Beyond doubles",
        "Each problem needs a solver of 128 bits. The peer is ctrlalg itself, on a well-conditioned problem "
        "of that size.",
        ["case", "n", *RATIO_COLUMNS],
    )
    rng, unit = np.random.default_rng(1), np.eye(100)
    A, B = rng.standard_normal((100, 100)), rng.standard_normal((100, 5))
    cases = [
        ("`dlyap`, seasonal ARMA model", "dlyap", seasonal_arma()),
        ("`lyap`, triangular and far from normal", "lyap", (np.triu(A, 1) - unit, unit)),
        ("`care`, unstable, three inputs", "care", (A, B[:, :3], unit, np.eye(3))),
        ("`dare`, unstable, five inputs", "dare", (0.35 * A, B, unit, np.eye(5))),
    ]
    for name, function, data in cases:
        solve, n = getattr(ca, function), len(data[0])
        with warnings.catch_warnings(action="ignore", category=ca.RoundedGainWarning):
            ours = best_time(partial(solve, *data), 3)
        table.rows.append([name, str(n), *compared(ours, best_time(partial(solve, *problem(function, n))))])
    return table


def growth() -> Table:
    table = Table(
        "Memory",
        "One call in a fresh interpreter. The memory is its peak resident size, imports and data included.",
        ["function", "n", "time", "memory"],
    )
    for function, sizes in GROWTH.items():
        for n in sizes:
            setup = (
                f"import sys; sys.path.insert(0, {str(Path(__file__).parent)!r})\n"
                f"from certified import ca, problem\nca.{function}(*problem({function!r}, 20))\n"
                f"data = problem({function!r}, {n})"
            )
            elapsed, megabytes = time_and_memory(setup, f"ca.{function}(*data)")
            table.rows.append([f"`{function}`", str(n), seconds(elapsed), f"{megabytes:,.0f} MB"])
    return table


def tables() -> Iterator[Table]:
    for function in FUNCTIONS:
        getattr(ca, function)(*problem(function, 20))  # The first call imports the solvers.
    for table in (large, harder, structured, beyond_doubles, growth):
        yield table()


if __name__ == "__main__":
    show(tables())
