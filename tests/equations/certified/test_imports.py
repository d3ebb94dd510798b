"""A numeric call pays only for the code that it runs."""

import subprocess
import sys

PROGRAM = """
import sys, control, numpy as np, ctrlalg as ca
A, B, Q = np.array([[-0.9, 0.3], [0, -0.5]]), np.ones((2, 1)), np.eye(2)
ca.lqr(A, B, Q, 1), ca.dlqr(A, B, Q, 1), ca.lqe(A, B, B.T, 1, 1), ca.lyap(A, Q), ca.dlyap(A, Q)
ca.gram(control.ss(A, B, B.T, 0), "c"), ca.gram(control.ss(A, B, B.T, 0, True), "o")
print(*sys.modules)
"""


def test_numeric_calls_load_neither_the_exact_solvers_nor_sympy():
    loaded = set(subprocess.check_output([sys.executable, "-c", PROGRAM], text=True, timeout=120).split())
    assert "ctrlalg.equations.certified.solve" in loaded
    exact = {f"ctrlalg.equations.{package}" for package in ("linear", "riccati", "solvents")}
    assert not loaded & {*exact, "ctrlalg.analysis", "sympy"}
