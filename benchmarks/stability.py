"""Proved eigenvalue counts beside ``numpy.linalg.eigvals``, and the cost of ranges and certificates."""

import json
from collections.abc import Iterator
from functools import partial

import control
import numpy as np
from harness import RATIO_COLUMNS, Table, best_time, compared, seconds, show
from plants import flexible_structure

import ctrlalg as ca


def dense(n: int) -> np.ndarray:
    """A matrix whose eigenvalues fill the unit disk."""
    return np.random.default_rng(0).standard_normal((n, n)) / n**0.5


def counts() -> Table:
    table = Table(
        "Stability: exact counts",
        "`stability(A, region)` at n = 200, beside `numpy.linalg.eigvals(A)`.",
        ["matrix", "region", *RATIO_COLUMNS],
    )
    M, I = dense(200), np.eye(200)
    Q = np.linalg.qr(M)[0]
    for name, A, region in (
        ("dense, stable", M - 1.2 * I, "lhp"),
        ("dense, half outside", M, "lhp"),
        ("dense, stable", 0.8 * M, "unit-disk"),
        ("dense, stable", M - 2 * I, "damping(0.5)"),
        ("one Jordan block in a dense basis", Q @ (np.eye(200, k=1) - 2 * I) @ Q.T, "lhp"),
    ):
        ours, peer = (best_time(f) for f in (partial(ca.stability, A, region), partial(np.linalg.eigvals, A)))
        table.rows.append([name, f"`{region}`", *compared(ours, peer)])
    return table


def hard_cases() -> Table:
    table = Table(
        "Stability: eigenvalues on the boundary, and parameter ranges",
        "One run each. Doubles cannot decide these counts. The loop is `control.rss(10, 2, 2)`.",
        ["work", "time"],
    )
    weights = np.random.default_rng(0).integers(0, 3, (200, 200))
    laplacian = weights - np.diag(weights.sum(axis=1))
    work = {
        "counts, n = 200, an integer Laplacian (one eigenvalue is 0)": partial(ca.stability, laplacian),
        "counts, n = 200, the same times pi (one is within rounding of 0)": partial(
            ca.stability, laplacian * np.pi
        ),
    }
    np.random.seed(1)
    ca.stable_range(control.tf(1, [1, 1]), "k")  # Loads SymPy.
    sys = control.rss(10, 2, 2)
    for region in ("lhp", "damping(0.1)"):
        work[f"`stable_range` of a loop gain, `{region}`"] = partial(ca.stable_range, sys, "k", region)
    table.rows += [[name, seconds(best_time(function, 1))] for name, function in work.items()]
    return table


def certificates() -> Table:
    table = Table(
        "Stability: certificates",
        "A dense stable matrix in the left half plane, with a perturbation radius. One run each.",
        ["n", "writing", "verifying", "data", "witness"],
    )
    for n in (10, 50, 200):
        result = ca.stability(dense(n) - 1.5 * np.eye(n))
        times = [
            best_time(work, 1)
            for work in (partial(getattr, result, "certificate"), partial(ca.verify, result))
        ]
        sizes = [f"{len(json.dumps(result.certificate[key])) / 1000:.1f} kB" for key in ("system", "claims")]
        table.rows.append([str(n), *map(seconds, times), *sizes])
    return table


def large_report() -> Table:
    table = Table(
        "Stability: the report of a large loop",
        "`certify(plant, Q=I, R=I)`, which designs the loop and proves its decay rate and damping, and "
        "`verify`, beside Slycot's `lqr`. The plant is a flexible structure of 270 states. One run each.",
        ["work", "time", "ratio to Slycot's `lqr`"],
    )
    A, B, C, _ = flexible_structure(270)
    Q, R = np.eye(len(A)), np.eye(B.shape[1])
    peer = best_time(partial(control.lqr, A, B, Q, R, method="slycot"))
    reports: list[ca.Report] = []
    times = {"`certify`": best_time(lambda: reports.append(ca.certify(control.ss(A, B, C, 0), Q=Q, R=R)), 1)}
    times["`verify`"] = best_time(partial(ca.verify, reports[0].certificate), 1)
    table.rows += [[name, seconds(time), f"{time / peer:.1f}"] for name, time in times.items()]
    return table


def tables() -> Iterator[Table]:
    ca.verify(ca.stability([[-1.0, 1], [1, -3]]))  # Loads the modules.
    yield from (counts(), hard_cases(), certificates(), large_report())


if __name__ == "__main__":
    show(tables())
