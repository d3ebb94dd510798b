"""The accuracy of the default solvers on the CAREX, DAREX, CTLEX and DTLEX collections.

The collections are by Abels, Benner, Kressner, Laub, Mehrmann and Penzl. The ``ctrlsys`` package
generates those of their examples that need no data file.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import control
import ctrlsys
import numpy as np
from flint import arb_mat, ctx
from harness import Table, best_time, seconds, show

import ctrlalg as ca

CAREX = "1.1 1.2 2.1 2.2 2.3 2.4 2.5 2.6 2.7 2.8 3.1 3.2 4.1 4.2 4.3"
DAREX = "1.1 1.2 1.3 1.4 1.9 2.1 2.2 2.3 2.4 2.5 4.1"
# The example, its size parameter and its real parameters: the defaults, then harder choices.
CTLEX = [
    (1, 10, 1.5, 1.5), (1, 20, 1.5, 1.5), (1, 20, 2, 2), (2, 10, -0.5, 1.5), (2, 20, -0.2, 1.5),
    (3, 10, 10, 0), (3, 20, 30, 0), (4, 5, 1.5, 0), (4, 10, 1.5, 0),
]  # fmt: skip
DTLEX = [
    (1, 10, 1.5, 1.5), (1, 20, 1.5, 1.5), (1, 20, 2, 2), (2, 10, -0.5, 1.5), (2, 20, -0.8, 1.5),
    (3, 10, 10, 0), (3, 20, 30, 0), (4, 5, 1.5, 0), (4, 10, 1.5, 0),
]  # fmt: skip
LARGEST_EXACT_RICCATI = 6
NEWTON_BITS = 448


class Problem(NamedTuple):
    name: str
    function: str
    data: dict[str, np.ndarray]


def problems() -> Iterator[Problem]:
    def number(text: str) -> np.ndarray:
        return np.array(text.split("."), dtype=np.int32)

    def checked(name: str, info: int) -> str:
        if info:
            raise RuntimeError(f"ctrlsys could not generate {name}: info = {info}")
        return name

    for text in CAREX.split():
        flags = np.array([0, 1, 1, 1, 1, 1], dtype=bool)
        _, n, m, _, A, B, _, R, Q, _, info = ctrlsys.bb01ad(
            "D", number(text), np.zeros(7), np.zeros(4, "i4"), flags
        )
        R, Q = full(R, m), full(Q, n)
        yield Problem(
            checked(f"CAREX {text}", info), "care", {"A": A[:n, :n], "B": B[:n, :m], "Q": Q, "R": R}
        )
    for text in DAREX.split():
        flags = np.array([1, 1, 1, 0, 1, 1, 1], dtype=bool)
        _, n, m, _, A, B, _, Q, R, S, _, info = ctrlsys.bb02ad(
            "D", number(text), np.zeros(4), np.zeros(3, "i4"), flags
        )
        data = {"A": A[:n, :n], "B": B[:n, :m], "Q": full(Q, n), "R": full(R, m)}
        yield Problem(
            checked(f"DAREX {text}", info), "dare", data | ({"S": S[:n, :m]} if S[:n, :m].any() else {})
        )
    for name, function, generate, choices in (
        ("CTLEX", "lyap", ctrlsys.bb03ad, CTLEX),
        ("DTLEX", "dlyap", ctrlsys.bb04ad, DTLEX),
    ):
        for example, size, *reals in choices:
            given, n, _, E, A, Y, *_, info = generate(
                "N", number(f"4.{example}"), np.array(reals, dtype=float), np.array([size], "i4")
            )
            data = {"A": A.T, "Q": -full(Y, n)} | ({"E": E.T} if given[2] else {})
            shown = ", ".join(f"{x:g}" for x in reals if x)
            yield Problem(checked(f"{name} 4.{example} ({shown})", info), function, data)


def full(M: np.ndarray, order: int) -> np.ndarray:
    """The symmetric matrix of this order with the upper triangle of M."""
    return np.triu(M[:order, :order]) + np.triu(M[:order, :order], 1).T


def newton(problem: Problem, start: np.ndarray) -> np.ndarray:
    """Newton's method in high precision, which shares no code with ctrlalg. S must be absent."""
    A, B, Q, R = (arb_mat(problem.data[name].tolist()) for name in "ABQR")
    X, unit = arb_mat(start.tolist()), arb_mat(len(start), len(start), 1)

    def size(M: arb_mat) -> float:
        return max(abs(float(x)) for x in M.entries())

    for _ in range(20):
        if problem.function == "dare":
            K = (R + B.transpose() * X * B).solve(B.transpose() * X * A).mid()
            F = (A - B * K).mid()
            C = (F.transpose() * X * F - X + Q + K.transpose() * R * K).mid()
        else:
            K = R.solve(B.transpose() * X).mid()
            F = A - B * K
            C = F.transpose() * X + X * F + Q + K.transpose() * R * K
            inverse = (unit - F).mid().solve(unit, algorithm="approx")
            F, C = ((unit + F) * inverse).mid(), (2 * inverse.transpose() * C * inverse).mid()
        # Smith's iteration sums the series of the Stein equation; it converges only for a stable loop.
        for _ in range(200):
            if size(F) < 1e-20:
                break
            C, F = (C + F.transpose() * C * F).mid(), (F * F).mid()
        else:
            raise RuntimeError(f"{problem.name}: the closed loop is not stable")
        X = (X + C).mid()
        if size(C) <= 1e-45 * size(X):
            return np.array([float(x) for x in X.entries()]).reshape(start.shape)
    raise RuntimeError(f"{problem.name}: Newton's method did not converge")


def solve(library: object, problem: Problem, **options: str) -> np.ndarray:
    result = getattr(library, problem.function)(**problem.data, **options)
    return result[0] if isinstance(result, tuple) else result


def error(problem: Problem, reference: np.ndarray, method: str) -> float | None:
    try:
        return float(
            np.linalg.norm(solve(control, problem, method=method) - reference) / np.linalg.norm(reference)
        )
    except (ArithmeticError, ValueError, TypeError):
        return None


def tables() -> Iterator[Table]:
    detail = Table(
        "Accuracy, problem by problem",
        "Relative errors of X in the Frobenius norm. Parameters of the Lyapunov examples are in brackets; "
        "all but the first choice for each example are meant to be hard. A dash is an exception: SciPy "
        "has no generalized Lyapunov solver.",
        ["problem", "n", "slycot", "scipy", "ctrlalg", "time of ctrlalg"],
        in_manual=False,
    )
    errors: dict[str, list[float | None]] = {"slycot": [], "scipy": [], "ctrlalg": []}
    ctx.prec = NEWTON_BITS
    warnings.simplefilter("ignore")
    for problem in problems():
        ours = solve(ca, problem, floats="binary")
        if "B" in problem.data and len(ours) > LARGEST_EXACT_RICCATI:
            reference = newton(problem, ours)
        else:
            reference = solve(ca, problem, floats="binary", method="exact")
        # Entries under the floor, which is below 2^-160 of the largest, are returned as zero.
        wrong = np.where(abs(ours - reference) > 2.0**-158 * abs(reference).max(), ours - reference, 0)
        errors["ctrlalg"].append(float(np.linalg.norm(wrong) / np.linalg.norm(reference)))
        for method in ("slycot", "scipy"):
            errors[method].append(error(problem, reference, method))
        cells = [
            "-" if found[-1] is None else f"{found[-1]:.0e}" if found[-1] else "0"
            for found in errors.values()
        ]
        elapsed = best_time(lambda problem=problem: solve(ca, problem, floats="binary"), repeats=2)
        detail.rows.append([problem.name, str(len(ours)), *cells, seconds(elapsed)])
    summary = Table(
        "Accuracy",
        "The relative error of X on the CAREX, DAREX, CTLEX and DTLEX collections. Of the last two we take "
        "the default parameters and harder ones. All solvers get the same doubles. "
        "The reference is the exact solution, or for Riccati equations of more than "
        f"{LARGEST_EXACT_RICCATI} states Newton's method at {NEWTON_BITS} bits, rounded once. "
        "SciPy has no Lyapunov solver with E.\n\n![The correct digits on each problem](images/accuracy.png)",
        ["solver", "problems", "right to the last bit", "error above 1e-8", "error above 1e-2", "exceptions"],
    )
    for method, found in errors.items():
        values = np.array([x for x in found if x is not None])
        counts = (values == 0).sum(), (~(values <= 1e-8)).sum(), (~(values <= 1e-2)).sum(), found.count(None)
        summary.rows.append(
            [method if method == "ctrlalg" else f"python-control, {method}", *map(str, [len(found), *counts])]
        )
    yield summary
    yield detail


if __name__ == "__main__":
    show(tables())
