"""A user's script. test_types.py checks it with mypy, and runs `valid_calls`."""

from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, assert_type

import control
import flint
import numpy as np
import scipy.sparse
import sympy

import ctrlalg as ca

Arrays = tuple[np.ndarray, np.ndarray, np.ndarray]

A = np.array([[0, 1], [-2, -3]])
B = np.array([[0.0], [1.0]])
C = [[1, 0]]
I = np.eye(2)
MIXED = [[0, 1], [-2.5, "-1/3"]]
k = sympy.Symbol("k", positive=True)
plant = control.ss(A, B, C, 0)
sampled = plant.sample(0.5)


def numbers_give_arrays() -> None:
    assert_type(ca.lyap(A, I), np.ndarray)
    assert_type(ca.lyap([[0, 1], [-2.5, "-1/3"]], I, method="exact"), np.ndarray)
    assert_type(ca.dlyap(Decimal("0.5"), np.int64(1), E=2j), np.ndarray)
    assert_type(ca.care(A, B, I, 1), Arrays)
    assert_type(ca.dare(A, B, I, S=[[0], [0.1]], method=None, floats="binary"), Arrays)
    assert_type(ca.lqr(A, B, I, 1), Arrays)
    assert_type(ca.lqr(plant, np.eye(3), 1, integral_action=C), Arrays)
    assert_type(ca.dlqr(sampled, np.diag([1, 2]), [[1]]), Arrays)
    assert_type(ca.lqe(A, B, C, 1, 1, method="scipy"), Arrays)
    assert_type(ca.dlqe(sampled, 1, 1, 0.1), Arrays)
    assert_type(ca.gram(plant, "c"), np.ndarray)
    assert_type(ca.gram(plant, "cf"), np.ndarray)
    assert_type(ca.norm(plant, "inf"), float)
    assert_type(ca.linfnorm(plant), tuple[float, float])
    assert_type(ca.hsvd(plant), np.ndarray)
    assert_type(ca.loop_margins(plant), ca.LoopMargins)
    assert_type(ca.loop_margins(plant, controller=2, at="output"), ca.LoopMargins)
    assert_type(ca.stability(plant, controller=2), ca.StabilityResult)
    assert_type(ca.loop_margins(plant).gain, tuple[float, float] | None)
    assert_type(ca.norm_certificate(plant), dict[str, Any])
    assert_type(ca.solve_continuous_are(A, B, I, 1, balanced=False), np.ndarray)
    assert_type(ca.solve_discrete_are(A, B, I, 1, e=I, s=B), np.ndarray)
    assert_type(ca.solve_continuous_lyapunov(MIXED, I), np.ndarray)
    assert_type(ca.solve_discrete_lyapunov(A / 4, I, method="direct"), np.ndarray)
    assert_type(ca.solve_sylvester(A, A, I), np.ndarray)


def exact_data_give_sympy_matrices() -> None:
    ca.lyap(Fraction(-1, 2), 1).subs(k, 1)
    ca.lyap([[0, 1], [-k, -1]], I).subs(k, 1)
    ca.dlyap([[0, 1], [Fraction(1, 2), 0]], I).subs(k, 1)
    ca.lqr(A, B, sympy.eye(2), 1)[0].subs(k, 1)
    ca.lqr(plant, I, Fraction(1, 2))[0].subs(k, 1)
    ca.care(sympy.Matrix([[0]]), 1, k)[0].subs(k, 1)


def other_matrices_are_accepted() -> None:
    ca.lyap(MIXED, scipy.sparse.eye(2))
    ca.lyap(flint.fmpq_mat([[-1]]), flint.fmpq(1, 3))
    ca.lyap(A, ca.lyap_solution(A, I))
    ca.lqr(plant, I, 1, [[0], [0.1]])


def results_have_their_classes() -> None:
    assert_type(ca.lyap_solution(MIXED, I, method="kronecker"), ca.Solution)
    assert_type(ca.dlyap_solution("1/2", 1), ca.Solution)
    assert_type(ca.care_solution(A, B, I).gain, ca.Solution)
    assert_type(ca.dare_solution(1, 1, 1, method="certified"), ca.RiccatiSolution)
    assert_type(ca.linear_solution([[0, 1], [1, 0]], 1, 2, 6), ca.LinearSolution)
    assert_type(ca.linear_solvents([[0, 1], [1, 0]], 1, 2, 6), ca.SolventSet)
    assert_type(ca.LinearOperator([[0, 1], [1, 0]], A, A).solve(I), ca.LinearSolution)
    assert_type(ca.lyap_solvents(A, I), ca.SolventSet)
    assert_type(ca.dlyap_solvents(0, 1), ca.SolventSet)
    assert_type(ca.care_solvents(1, 1, 1, method="elimination"), ca.SolventSet)
    assert_type(ca.dare_solvents(1, 1, 1), ca.SolventSet)
    assert_type(ca.riccati_solvents(1, 0, 0, -1), ca.SolventSet)
    assert_type(ca.polynomial_solvents(np.array([1, -3, 2]), "left"), ca.SolventSet)
    assert_type(ca.scalar_polynomial_solvents([1, 0, 0], 4), ca.SolventSet)
    assert_type(ca.matrix_roots(4), ca.SolventSet)
    assert_type(ca.iterate_solvent([1, -3, 2], "bernoulli", which="minimal"), ca.IteratedSolvent)
    assert_type(ca.iterate_riccati(1, 0, 0, -1, X0=2), ca.IteratedSolvent)
    assert_type(ca.iterate_care(A, B, I), ca.IteratedSolvent)
    assert_type(ca.iterate_dare(1, 1, 1, K0=1), ca.IteratedSolvent)
    assert_type(ca.stability(plant, ca.Region.damping("1/2"), "krein"), ca.StabilityResult)
    assert_type(ca.stability([1, sympy.Symbol("k")], over={"k": (1, 2)}), ca.BoxResult)
    assert_type(ca.stability(np.poly1d([1, 2])).stable, bool)
    assert_type(ca.stability(np.polynomial.Polynomial([2, 1])).stable, bool)
    assert_type(ca.stability_conditions([1, k, 1]), list[sympy.Basic])
    assert_type(ca.stable_range([1, k, 1], k), sympy.Set)
    assert_type(ca.verify(ca.certify(A)).valid, bool)
    assert_type(ca.verify(ca.stability(A).certificate).valid, bool)
    with ca.limits(exact_order=9) as limits, ca.register("exact"), ca.audit(quiet=True) as audit:
        assert_type(limits, dict[str, int])
        assert_type(audit, ca.Audit)


def certify_follows_its_argument() -> None:
    assert_type(ca.certify(plant, "damping(0.5)", Q=I, R=1, rounding="float32"), ca.Report)
    assert_type(ca.certify(A, B=B, K=np.array([[1, 1]]), rounding=np.float32), ca.Report)
    assert_type(ca.certify([[0, 1], [-2, -3]]), ca.Report)
    assert_type(ca.certify([[plant.A[0, 1] - 2]]), ca.Report)
    assert_type(ca.certify(MIXED), ca.Report)
    assert_type(ca.certify([1, 3, 2]), ca.Report)
    assert_type(ca.certify((A, I)), ca.Report)
    assert_type(ca.certify([plant, sampled]), ca.ReportList)
    assert_type(ca.certify([A, -I], dt=0), ca.ReportList)
    assert_type(ca.certify([[[-1]], [[-2]]]), ca.ReportList)
    assert_type(ca.certify({"light": plant, "heavy": plant}), ca.ReportDict)
    assert_type(
        ca.certify(plant, controller=plant, require={"disk_margin": 0.5}, rounding="Q8.8").passed, bool
    )
    assert_type(ca.certify({"light": plant}, controller={"light": plant}).passed, bool)
    assert_type(ca.certify({0.5: A}), ca.ReportDict)


def valid_calls() -> None:
    numbers_give_arrays()
    exact_data_give_sympy_matrices()
    other_matrices_are_accepted()
    results_have_their_classes()
    certify_follows_its_argument()


def slips() -> None:
    """mypy must object to each line, or it reports the comment as unused."""
    ca.lyap(A, I, method="certfied")  # type: ignore
    ca.dlyap(A, I, floats="decimals")  # type: ignore
    ca.care(A, B, I, method="certfied")  # type: ignore
    ca.dare(A, B, I, metod="exact")  # type: ignore
    ca.lqr(plant, I, 1, method="certfied")  # type: ignore
    ca.dlqr(A, B, sympy.eye(2), 1, method="certfied")  # type: ignore
    ca.lqe(plant, 1, 1, floats="exact")  # type: ignore
    ca.dlqe(A, B, C, 1, 1, integral_action=C)  # type: ignore
    ca.lqr(plant, I)  # type: ignore
    ca.lyap(None, I)  # type: ignore
    ca.gram(plant, "controllability")  # type: ignore
    ca.gram(A, "c")  # type: ignore
    ca.register("scipy")  # type: ignore
    ca.lyap_solution(A, I, method="certfied")  # type: ignore
    ca.lyap_solvents(A, I, method="certified")  # type: ignore
    ca.care_solution(A, B, I, method="certfied")  # type: ignore
    ca.care_solvents(A, B, I, method="eliminate")  # type: ignore
    ca.linear_solution(1, A, A, I, method="lift")  # type: ignore
    ca.polynomial_solvents([I, A], side="both")  # type: ignore
    ca.iterate_solvent([I, A], "bernouli")  # type: ignore
    ca.iterate_solvent([I, A], which="largest")  # type: ignore
    ca.stability(A, method="lyapunow")  # type: ignore
    ca.stability(A, floats="float")  # type: ignore
    ca.stable_range([1, k], k, floats="float")  # type: ignore
    ca.stability_conditions([1, k], floats="float")  # type: ignore
    ca.Region.disk(0, 1, floats="float")  # type: ignore
    ca.certify(plant, method="certified")  # type: ignore
    ca.certify(plant, Q=I, rounding=0.5)  # type: ignore
    ca.certify(Path("model.mat"))  # type: ignore
    ca.verify(A)  # type: ignore


def a_model_file_is_certified() -> None:
    model = ca.read_model("model.mat", map={"K": "gain", "E": None}, dt=0.1)
    assert_type(model, ca.ModelFile)
    assert_type(model.unused, tuple[str, ...])
    print(model.plant.A, ca.certify(model, "damping(0.5)").passed)


def synthesis(plant: Any) -> float:
    result: ca.SynthesisResult = ca.hinfsyn(plant, 1, 1, tol=1e-2)
    _K, _CL, (gamma, _rcond) = ca.mixsyn(plant, 1, gamma=2.0)
    warning: type[UserWarning] = ca.SynthesisWarning
    print(ca.h2syn(plant, nmeas=1, ncon=1), gamma, warning)
    return result.gam - result.lower
