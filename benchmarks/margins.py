"""Proved margins beside python-control's estimates, and those of large loops beside their design."""

from collections.abc import Iterator
from functools import partial
from time import perf_counter

import control
import numpy as np
from harness import RATIO_COLUMNS, Table, best_time, compared, rounded, seconds, show
from plants import spring_chain

import ctrlalg as ca

FREQUENCIES = np.logspace(-2, 2, 1000)


def dense(states: int, inputs: int = 1) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    A = rng.standard_normal((states, states)) / states**0.5 - 0.9 * np.eye(states)
    return A, rng.standard_normal((states, inputs))


def modal(states: int, inputs: int) -> tuple[np.ndarray, np.ndarray]:
    """A flexible structure: modes from 0.6 to 60 rad/s, with a damping ratio of 0.005."""
    A, B = np.zeros((states, states)), np.zeros((states, inputs))
    for k, w in enumerate(np.geomspace(0.6, 60, states // 2)):
        A[2 * k : 2 * k + 2, 2 * k : 2 * k + 2] = [[0, 1], [-w * w, -0.01 * w]]
    B[1::2] = np.random.default_rng(0).standard_normal((states // 2, inputs)) / 10
    return A, B


def design(A: np.ndarray, B: np.ndarray) -> control.StateSpace:
    K, _, _ = control.lqr(A, B, np.eye(len(A)), np.eye(B.shape[1]), method="slycot")
    return control.ss(A, B, K, 0)


def estimates(L: control.StateSpace) -> None:
    control.stability_margins(L)
    control.disk_margins(L, FREQUENCIES)


def times_of_steps(L: control.StateSpace, sharp: bool) -> np.ndarray:
    clock = [perf_counter()]
    margins = ca.loop_margins(L, sharp=sharp)
    clock.append(perf_counter())
    certificate = margins.certificate
    clock.append(perf_counter())
    ca.verify(certificate)
    return np.diff([*clock, perf_counter()])


def small_loops() -> Table:
    table = Table(
        "Margins: beside python-control",
        "`loop_margins` of an LQR loop, beside `stability_margins` plus `disk_margins` on 1,000 frequencies. "
        "They get a dead time as a Pade model of order 6.",
        ["plant", "n", *RATIO_COLUMNS],
    )
    for states in (4, 20):
        for name, plant in (("dense", dense(states)), ("spring chain", spring_chain(states)[:2])):
            L = design(plant[0], plant[1][:, :1])
            ours, peer = (best_time(partial(f, L)) for f in (ca.loop_margins, estimates))
            table.rows.append([name, str(states), *compared(ours, peer)])
    L, delay = design(*dense(10)), 0.05
    assert ca.loop_margins(L, delay=delay).stable  # An unstable loop would need no search.
    ours, peer = (
        best_time(partial(ca.loop_margins, L, delay=delay)),
        best_time(partial(pade_estimates, L, delay)),
    )
    table.rows.append(["dense, with a dead time", "10", *compared(ours, peer)])
    return table


def pade_estimates(L: control.StateSpace, delay: float) -> None:
    estimates(L * control.ss(control.tf(*control.pade(delay, 6))))


def large_loops() -> Table:
    table = Table(
        "Margins: large loops",
        "One run each on an LQR loop. The ratio to Slycot's `lqr`, which designed it (ctrlalg's time).",
        ["plant", "n", "inputs", "sharp", "`loop_margins`", "its certificate", "`verify`"],
    )
    cases = ("dense", dense(100), True), ("modal", modal(100, 1), True), ("modal", modal(270, 3), False)
    for name, (A, B), sharp in cases:
        L, peer = design(A, B), best_time(partial(design, A, B), 3)
        cells = [f"{rounded(taken / peer)} ({seconds(taken)})" for taken in times_of_steps(L, sharp)]
        table.rows.append([name, *map(str, B.shape), "yes" if sharp else "no", *cells])
    return table


def tables() -> Iterator[Table]:
    yield small_loops()
    yield large_loops()


if __name__ == "__main__":
    show(tables())
