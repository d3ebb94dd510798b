"""H-infinity synthesis beside Slycot's on regular problems, and by itself on singular and large ones."""

import multiprocessing
import statistics
import warnings
from collections.abc import Iterator
from functools import partial

import control
import numpy as np
from harness import RATIO_COLUMNS, Table, best_time, compared, seconds, show

import ctrlalg as ca

PROBLEMS = 5
# Slycot's search may not end, and cannot be interrupted, so it runs in a child process.
PEER_SECONDS = 4


def dense(states: int, seed: int = 0) -> control.StateSpace:
    """Two controls and two sensors, with noise on each and weights on the controls."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((states, states)) / states**0.5 - 0.9 * np.eye(states)
    B = np.insert(rng.standard_normal((states, 4)), [2, 2], 0, axis=1)
    C = np.insert(rng.standard_normal((4, states)), [2, 2], 0, axis=0)
    D = np.kron([[0, 0, 0], [0, 0, 1], [0, 1, 0]], np.eye(2))
    return control.ss(A, B, C, D)


def peer_time(states: int, seed: int) -> float:
    return best_time(partial(control.hinfsyn, dense(states, seed), 2, 2), 3, 0.5)


def beside_slycot() -> Table:
    method = (
        f"Medians over {PROBLEMS} dense plants with two controls and two sensors, at a proved gap of 1e-3. "
        f"A plant on which Slycot does not end in {PEER_SECONDS} s is left out."
    )
    table = Table("H-infinity synthesis, regular problems", method, ["n", "plants", *RATIO_COLUMNS])
    context = multiprocessing.get_context("fork")
    for states in (2, 5, 10, 20):
        pairs = []
        for seed in range(PROBLEMS):
            with context.Pool(1) as pool:
                try:
                    peer = pool.apply_async(peer_time, (states, seed)).get(PEER_SECONDS)
                except multiprocessing.TimeoutError:
                    continue
            pairs.append((best_time(partial(ca.hinfsyn, dense(states, seed), 2, 2), 3, 0.5), peer))
        if pairs:
            table.rows.append([str(states), str(len(pairs)), *compared(*map(statistics.median, zip(*pairs)))])
    return table


def alone() -> Table:
    s = control.tf("s")
    w1, w3 = (0.5 * s + 1) / (s + 0.001), (s + 5) / (0.01 * s + 10)
    motor = 1 / (s * (s + 1))
    problems = {
        "mixed sensitivity, no weight on the control": partial(ca.mixsyn, 1 / (s + 1) ** 3, w1, None, w3),
        "mixed sensitivity, double integrator": partial(ca.mixsyn, 1 / s**2, w1, 0.1),
        "mixed sensitivity, sampled motor": partial(
            ca.mixsyn, control.c2d(motor, 0.05), control.c2d(w1, 0.05, "tustin"), 0.1
        ),
        "dense, n=100": partial(ca.hinfsyn, dense(100), 2, 2),
    }
    method = "The time of one design, and its proved relative gap."
    table = Table("H-infinity synthesis, singular and large problems", method, ["problem", "ctrlalg", "gap"])
    for name, design in problems.items():
        results = []
        time = best_time(lambda design=design, results=results: results.append(design()), 3, 1.0)
        table.rows.append([name, seconds(time), f"{results[0].gam / results[0].lower - 1:.1e}"])
    return table


def tables() -> Iterator[Table]:
    with warnings.catch_warnings(action="ignore", category=ca.SynthesisWarning):
        measured = [beside_slycot(), alone()]
    yield from measured


if __name__ == "__main__":
    show(tables())
