"""Work beside the fastest path: SciPy's linear solvers, middle sizes, and hard equations."""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from unittest import mock

import control
import numpy as np
import scipy.linalg
from certified import FUNCTIONS, problem
from harness import RATIO_COLUMNS, Table, best_time, compared, seconds, show
from plants import flexible_structure, heat_rod

import ctrlalg as ca

Work = Callable[[], object]


def in_turns(ours: Work, peer: Work, rounds: int = 3) -> list[str]:
    """Cells for the best times of both, taken in turns so that a busy spell of the machine hits both."""
    our_times, peer_times = [], []
    for _ in range(rounds):
        our_times.append(best_time(ours, 10, 0.03))
        peer_times.append(best_time(peer, 10, 0.03))
    return compared(min(our_times), min(peer_times))


def scipy_calls(n: int, is_complex: bool) -> dict[str, tuple[str, tuple[np.ndarray, ...]]]:
    """The name of a solver and its arguments, for each case."""
    rng = np.random.default_rng(0)
    matrices = rng.standard_normal((3, n, n))
    if is_complex:
        matrices = (matrices + 1j * rng.standard_normal((3, n, n))) / 2**0.5
    a, b, q = matrices / n**0.5  # The eigenvalues fill the unit disk.
    shift = 1.5 * np.eye(n)
    covariance = q * rng.random(n) @ q.conj().T
    covariance[0, 1] = covariance[1, 0].conj() * (1 + 2.0**-52)
    return {
        "continuous Lyapunov, q unsymmetric": ("solve_continuous_lyapunov", (a - shift, q)),
        "discrete Lyapunov, q symmetric up to rounding": ("solve_discrete_lyapunov", (0.7 * a, covariance)),
        "Sylvester, both stable": ("solve_sylvester", (a - shift, b - shift, q)),
        "Sylvester, eigenvalues on both sides": ("solve_sylvester", (a, b, q)),
    }


def scipy_solvers() -> Table:
    table = Table(
        "SciPy's linear solvers",
        "Dense random data: the ratio to SciPy's function of the same name.",
        ["equation", "data", "n", *RATIO_COLUMNS],
        across="n",
        cell="{ratio}",
    )
    for kind in ("real", "complex"):
        for n in (4, 10, 30, 60):
            for case, (name, data) in scipy_calls(n, kind == "complex").items():
                cells = in_turns(
                    partial(getattr(ca, name), *data), partial(getattr(scipy.linalg, name), *data)
                )
                table.rows.append([case, kind, str(n), *cells])
    return table


def middle_sizes() -> Table:
    table = Table(
        "Random problems of middle size",
        "Dense and well conditioned, with n/4 inputs. The kernel stops at 200 states.",
        ["function", "n", *RATIO_COLUMNS],
        across="n",
        cell="{ratio}",
    )
    for function in FUNCTIONS:
        for n in (65, 80, 130, 160, 201):
            data = problem(function, n)
            peer = partial(getattr(control, function), *data, method="slycot")
            table.rows.append(
                [f"`{function}`", str(n), *in_turns(partial(getattr(ca, function), *data), peer)]
            )
    return table


def nearly_singular() -> Table:
    table = Table(
        "Equations that are singular up to rounding",
        "`lyap(A, I)` at n = 100, beside SciPy's solver, whose result has no correct digit.",
        ["eigenvalues of A", *RATIO_COLUMNS],
    )
    rng, unit = np.random.default_rng(1), np.eye(100)
    U = np.linalg.qr(rng.standard_normal((100, 100)))[0]
    U[:, 0] *= -np.sign(np.linalg.det(U))  # Now both 1 and -1 are eigenvalues.
    V, values = rng.standard_normal((100, 100)), rng.uniform(1, 2, 50)
    cases = {
        "two are opposite": 0.9**0.5 * U,
        "all are opposite in pairs": V * np.concatenate([values, -values]) @ np.linalg.inv(V),
    }
    for case, A in cases.items():
        peer = partial(scipy.linalg.solve_continuous_lyapunov, A, -unit)
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            table.rows.append([case, *in_turns(partial(ca.lyap, A, unit), peer, rounds=2)])
    return table


def delays() -> Table:
    table = Table(
        "Regulators of plants with an input delay",
        "`dlqr` of a dense sampled plant behind a line of delays, which gives a Jordan block of poles at 0.",
        ["states of the plant", "delay", *RATIO_COLUMNS, "without `delay_lines`"],
    )
    for order, delay in ((2, 78), (30, 40)):
        A = np.eye(order + delay, k=1)
        A[:order, : order + 1] = (
            np.random.default_rng(0).standard_normal((order, order + 1)) * 0.8 / order**0.5
        )
        data = A, np.eye(len(A))[:, -1:], np.eye(len(A)), np.eye(1)
        ours, peer = partial(ca.dlqr, *data), partial(control.dlqr, *data, method="slycot")
        cells = in_turns(ours, peer)
        with mock.patch("ctrlalg.equations.certified.pole_proof.without_delays", return_value=None):
            *_, ratio_without = in_turns(ours, peer)
        table.rows.append([str(order), str(delay), *cells, ratio_without])
    return table


def light_damping() -> Table:
    table = Table(
        "Peak gains of lightly damped plants",
        "A beam of 160 states whose modes, from 1 to 6,400 rad/s, have a damping of 1e-7, and a flexible "
        "structure of 120 states. `linfnorm` has the tolerance 1e-10.",
        ["plant", "function", *RATIO_COLUMNS],
        across="function",
    )
    frequencies = np.arange(1.0, 81) ** 2
    A = np.kron(np.diag(frequencies), [[-1e-7, 1], [-1, -1e-7]])
    shapes = np.kron(np.sin(frequencies**0.5), [0, 1])
    plants = {
        "beam": control.ss(A, shapes[:, None], shapes, 0),
        "flexible structure": control.ss(*flexible_structure(120)[:3], 0),
    }
    for name, plant in plants.items():
        cells = in_turns(
            partial(ca.norm, plant, "inf"), partial(control.norm, plant, "inf", print_warning=False)
        )
        table.rows.append([name, "`norm`", *cells])
        cells = in_turns(partial(ca.linfnorm, plant), partial(control.linfnorm, plant))
        table.rows.append([name, "`linfnorm`", *cells])
    return table


def large_hankel() -> Table:
    table = Table(
        "Leading Hankel singular values",
        "Above 400 states the floor is 2^-32 of the largest value. One run each.",
        ["plant", "n", "values above the floor", "time"],
    )
    for name, generate in (("heat rod", heat_rod), ("flexible structure", flexible_structure)):
        plant = control.ss(*generate(480)[:3], 0)
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore", category=ca.HankelFloorWarning):
            values = ca.hsvd(plant)
        table.rows.append([name, "480", str(np.count_nonzero(values)), seconds(time.perf_counter() - start)])
    return table


def tables() -> Iterator[Table]:
    yield scipy_solvers()
    yield middle_sizes()
    yield nearly_singular()
    yield delays()
    yield light_damping()
    yield large_hankel()


if __name__ == "__main__":
    show(tables())
