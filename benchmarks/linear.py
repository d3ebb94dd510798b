"""Exact Lyapunov solutions: against SymPy and FLINT, and the algorithms side by side."""

from collections.abc import Iterator
from functools import partial
from inspect import getsource

import numpy as np
import sympy
from flint import fmpq, fmpq_mat
from harness import RATIO_COLUMNS, Table, best_time, compared, seconds, show, time_and_memory

import ctrlalg as ca
from ctrlalg.equations.results.solution import value_of


def plant(n, doubles=False):
    """A dense stable A: integers up to 9, or normal doubles, with a shift."""
    rng = np.random.default_rng(n)
    A = rng.standard_normal((n, n)) if doubles else rng.integers(-9, 10, (n, n))
    return A - int(np.linalg.eigvals(A).real.max() + 2) * np.eye(n, dtype=int)


def kronecker_system(A):
    """The integer system for the lower triangle of X, and the number of each entry in it."""
    n = len(A)
    rows, scale = fmpq_mat(n, n, [fmpq(*x.as_integer_ratio()) for x in A.ravel().tolist()]).numer_denom()
    size = n * (n + 1) // 2
    number = [[max(i, j) * (max(i, j) + 1) // 2 + min(i, j) for j in range(n)] for i in range(n)]
    K, c = type(rows)(size, size), type(rows)(size, 1)
    for i in range(n):
        c[number[i][i], 0] = -scale
        for j in range(i + 1):
            for k in range(n):
                K[number[i][j], number[k][j]] += rows[i, k]
                K[number[i][j], number[i][k]] += rows[j, k]
    return K, c, number


def by_flint(A):
    """The seconds of FLINT's solve alone, and the first row of X."""
    (K, c, number), results = kronecker_system(A), []
    elapsed = best_time(lambda: results.append(K.solve(c)), 1)
    return elapsed, [sympy.Rational(int(x.p), int(x.q)) for x in (results[0][k, 0] for k in number[0])]


def by_sympy(A):
    """The seconds of ``linsolve`` alone, and the first row of X."""
    n, results = len(A), []
    X = sympy.Matrix(n, n, lambda i, j: sympy.Symbol(f"x{max(i, j)}_{min(i, j)}"))
    residual = sympy.Matrix(A) * X + X * sympy.Matrix(A).T + sympy.eye(n)
    cells = [(i, j) for j in range(n) for i in range(j, n)]
    equations, unknowns = [residual[cell] for cell in cells], [X[cell] for cell in cells]
    elapsed = best_time(lambda: results.append(sympy.linsolve(equations, unknowns)), 1)
    return elapsed, list(next(iter(results[0]))[:n])


def in_lowest_terms(A):
    return value_of(ca.lyap_solution(A, np.eye(len(A)))).exact()


def against_peers() -> Table:
    table = Table(
        "Exact Lyapunov solutions",
        "`lyap_solution(A, I)` for a dense A, with every entry in lowest terms. The peers solve the "
        "symmetric Kronecker system, whose construction is not timed.",
        ["against", "entries of A", "n", *RATIO_COLUMNS],
    )
    for n, doubles, peer in ((20, False, by_sympy), (40, False, by_flint), (30, True, by_flint)):
        A = plant(n, doubles)
        theirs, row = peer(A)
        if list(in_lowest_terms(A).take([0]).to_sympy()) != row:
            raise RuntimeError(f"the answers differ at n = {n}")
        ours = best_time(partial(in_lowest_terms, A), 3)
        entries = "53-bit floats" if doubles else "integers up to 9"
        name = "`sympy.linsolve`" if peer is by_sympy else "FLINT"
        table.rows.append([name, entries, str(n), *compared(ours, theirs)])
    return table


def measured(n: int, method: str) -> str:
    constant = "np.ones((n, n))" if method == "low-rank" else "np.eye(n)"
    setup = f"import numpy as np, ctrlalg as ca\n{getsource(plant)}\nn = {n}\nA, Q = plant(n), {constant}"
    warm = f"{setup}\nca.lyap_solution(A[:6, :6], Q[:6, :6])"
    elapsed, megabytes = time_and_memory(warm, f"ca.lyap_solution(A, Q, method={method!r})")
    return f"{seconds(elapsed)}, {megabytes:.0f} MB"


def side_by_side() -> Table:
    sizes = (30, 60, 100)
    largest = {"lifting": 100, "low-rank": 100, "integer": 60, "modular": 60, "rational": 60, "kronecker": 30}
    return Table(
        "The exact linear algorithms",
        "The same with integers, by `method`; for `low-rank`, Q has rank one. One call in a fresh "
        "interpreter, and its peak memory with the imports. Empty cells were not run.",
        ["method", *(f"n={n}" for n in sizes)],
        [
            [f"`{method}`", *(measured(n, method) if n <= limit else "" for n in sizes)]
            for method, limit in largest.items()
        ],
    )


def newton() -> Table:
    n = 200
    T = 3 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    results = []
    elapsed = best_time(lambda: results.append(ca.iterate_solvent([np.eye(n), 10 * T, 5 * T])), 1)
    return Table(
        "One solvent by Newton's method",
        "`iterate_solvent` on X^2 + 10 T X + 5 T = 0, where T is tridiagonal with the entries -1, 3, -1.",
        ["n", "steps", "proved", "time"],
        [
            [
                str(n),
                str(len(results[0].history) - 1),
                "yes" if results[0].is_proved else "**no**",
                seconds(elapsed),
            ]
        ],
    )


def tables() -> Iterator[Table]:
    yield against_peers()
    yield side_by_side()
    yield newton()


if __name__ == "__main__":
    show(tables())
