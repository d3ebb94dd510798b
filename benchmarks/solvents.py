"""All solvents, beside SymPy, a bare FLINT loop and Singular's Groebner basis."""

import shutil
import subprocess
import time
from collections.abc import Iterable
from itertools import combinations

import numpy as np
import sympy
from flint import acb_mat, ctx
from harness import RATIO_COLUMNS, Table, best_time, compared, seconds, show

import ctrlalg as ca

SINGULAR_SECONDS = 10
Plant = tuple[np.ndarray, np.ndarray, np.ndarray]


def plant(n: int) -> Plant:
    """Dense A and B with entries up to 9, and Q = I."""
    rng = np.random.default_rng(n)
    return rng.integers(-9, 10, (n, n)), rng.integers(-9, 10, (n, max(n // 2, 1))), np.eye(n, dtype=int)


def fresh(n: int) -> Iterable[Plant]:
    """The plant with a new diagonal for each run, so that no run finds its roots in a cache."""
    A, B, Q = plant(n)
    return ((A + k * Q, B, Q) for k in range(1000))


def as_floats(plants: Iterable[Plant], expected: int, **options: bool) -> None:
    found = [np.asarray(X) for X in ca.care_solvents(*next(iter(plants)), **options)]
    if len(found) != expected:
        raise RuntimeError(f"found {len(found)} solvents, not {expected}")


def flint_loop(A: np.ndarray, B: np.ndarray, Q: np.ndarray) -> None:
    """One 128-bit ball solve for each subset of the eigenvectors: no rounding, no classification."""
    n, before = len(A), ctx.prec
    ctx.prec = 128
    try:
        _, vectors = acb_mat(np.block([[A, -B @ B.T], [-Q, -A.T]]).tolist()).eig(right=True)
        rows = vectors.transpose().tolist()
        for subset in combinations([(row[:n], row[n:]) for row in rows], n):
            acb_mat([top for top, _ in subset]).solve(acb_mat([bottom for _, bottom in subset]))
    finally:
        ctx.prec = before


def residual(A: np.ndarray, B: np.ndarray, Q: np.ndarray) -> tuple[list[sympy.Expr], list[sympy.Symbol]]:
    X = sympy.Matrix(*A.shape, lambda i, j: sympy.Symbol(f"x{i}{j}"))
    A, B, Q = map(sympy.Matrix, (A, B, Q))
    return list((A.T * X + X * A - X * B * B.T * X + Q).expand()), list(X)


def sympy_time(data: Plant) -> tuple[float, float]:
    """All solvents as floats, by ctrlalg and by ``sympy.solve``, with SymPy's cache cleared."""
    equations = residual(*data)
    sympy.core.cache.clear_cache()
    start = time.perf_counter()
    floats = [list(map(complex, found.values())) for found in sympy.solve(*equations, dict=True)]
    peer = time.perf_counter() - start
    return best_time(lambda: as_floats([data], len(floats))), peer


def singular_time(n: int) -> str:
    equations, unknowns = residual(*plant(n))
    ideal = ",".join(str(equation).replace("**", "^") for equation in equations)
    script = f"ring r = 0, ({','.join(map(str, unknowns))}), dp; ideal I = {ideal}; vdim(std(I)); quit;"
    start = time.perf_counter()
    try:
        run = subprocess.run(
            ["Singular", "-q"], input=script, text=True, capture_output=True, timeout=SINGULAR_SECONDS
        )
    except subprocess.TimeoutExpired:
        return f"not finished in {SINGULAR_SECONDS} s"
    return f"{seconds(time.perf_counter() - start)} ({run.stdout.strip()} solvents)"


def tables() -> Iterable[Table]:
    table = Table(
        "All solvents",
        "`care_solvents` as floats, for dense A and B with entries up to 9 and n/2 inputs. The FLINT loop "
        "does one 128-bit ball solve for each of 12,870 subsets of eigenvectors, and nothing else. Singular "
        "only counts the solvents, by a Groebner basis; its time includes its start.",
        ["work", "against", *RATIO_COLUMNS],
    )
    integrator = np.array([[0, 1], [0, 0]]), np.array([[0], [1]]), np.eye(2, dtype=int)
    as_floats([integrator], 6)  # Loads the modules.
    for work, data in (("all 6, n=2", plant(2)), ("all 6, double integrator", integrator)):
        table.rows.append([work, "`sympy.solve`", *compared(*sympy_time(data))])

    plants = {n: fresh(n) for n in (3, 4, 8, 10, 30)}
    loop = best_time(lambda: flint_loop(*plant(8)), 1)
    everything = best_time(lambda: as_floats(plants[8], 12870), 1)
    table.rows.append(["all 12,870, n=8", "the FLINT loop", *compared(everything, loop)])
    symmetric = best_time(lambda: as_floats(plants[10], 1024, symmetric=True), 1)
    table.rows.append(["all 1,024 symmetric, n=10", "the FLINT loop", *compared(symmetric, loop)])

    for n, count in ((3, 20), (4, 70)):
        ours = best_time(lambda n=n, count=count: as_floats(plants[n], count))
        peer = singular_time(n) if shutil.which("Singular") else "not installed"
        table.rows.append([f"all {count}, n={n}", "Singular", seconds(ours), peer, ""])
    first = best_time(lambda: np.asarray(ca.care_solvents(*next(iter(plants[30]))).isolated[0]), 2)
    table.rows.append(["the first of 1.2e17, n=30", "", seconds(first), "", ""])
    yield table


if __name__ == "__main__":
    show(tables())
