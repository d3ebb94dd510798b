"""The solvent functions on the papers' examples, on sets known in closed form, and on bad input."""

import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from math import comb

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument, ControlDimension
from scipy.linalg import block_diag

import ctrlalg as ca
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import round_balls
from ctrlalg.equations.solvents.search import SolventSearch

I2, O2 = np.eye(2, dtype=int), np.zeros((2, 2), dtype=int)
INTEGRATOR = np.array([[0, 1], [0, 0]]), np.array([[0], [1]]), I2
methods = pytest.mark.parametrize("method", ["exact", "elimination"])


def counts(solvents):
    """The isolated solvents, the real ones among them, and the dimensions of the families."""
    isolated = solvents.isolated
    return len(isolated), sum(X.is_real for X in isolated), [family.dimension for family in solvents.families]


def random_plant(n, seed=0):
    rng = np.random.default_rng(seed)
    return rng.integers(-9, 10, (n, n)), rng.integers(-9, 10, (n, 2)), np.eye(n, dtype=int)


@methods
def test_mcdonald_4_4_2_has_six_rational_solvents(method):
    R = [["11/7", "-9/7"], ["-9/7", "8/7"]]
    solvents = ca.care_solvents([[-1, 0], [1, 2]], I2, [[1, 0], [0, 0]], R, method=method)
    printed = [
        (2, -1, -1, 4),
        (2, 0, -1, 0),
        ("7/4", 0, 0, 0),
        (2, -1, -1, "2/11"),
        ("-7/2", 0, 0, 0),
        (2, -1, 0, 0),
    ]
    expected = {tuple(sympy.Rational(x) / 7 for x in entries) for entries in printed}
    assert {tuple(X.to_sympy()) for X in solvents} == expected
    assert all(X.is_rational for X in solvents)
    assert sum(X.is_symmetric for X in solvents) == 4


@methods
def test_mcdonald_4_3_1_where_the_last_step_is_singular(method):
    solvents = ca.polynomial_solvents([I2, [[-1, -6], [2, -9]], [[0, 12], [-2, 14]]], method=method)
    spectra = sorted(sorted(X.to_sympy().eigenvals()) for X in solvents)
    assert spectra == [[1, 2], [1, 3], [1, 4], [2, 3], [2, 4]]


@methods
@pytest.mark.parametrize(
    ("coefficients", "B", "expected"),
    [
        ([1, 1, 0], [[2, 2, 2]] * 3, (4, 4, [2, 2])),
        ([1, 0, 0], np.diag([4, 0, 0]), (0, 0, [2, 2])),
        ([1, -6, 11, 0], 6 * I2, (3, 3, [2, 2, 2])),
        ([1, 0, 0], [[0, 1], [0, 0]], (0, 0, [])),
        ([1, 0, 0], [[4, 1], [0, 4]], (2, 2, [])),
        ([1, 0, 0], [[6, 2], [3, 1]], (2, 2, [])),
        ([1, 0, 0], [[0, 1, 4], [3, 3, 2], [2, 6, 1]], (8, 4, [])),
        ([1, 0, 0], [[4, 1, 0], [0, 4, 0], [0, 0, 4]], (2, 2, [2, 2])),
        ([1, 0, 0, 0], [[-1, 3], [0, 8]], (9, 1, [])),
        ([0, 2, 1], [[3, 2], [0, 5]], (1, 1, [])),
        ([5], 5 * I2, (0, 0, [4])),
        ([5], I2, (0, 0, [])),
    ],
)
def test_scalar_polynomials(coefficients, B, expected, method):
    solvents = ca.scalar_polynomial_solvents(coefficients, B, method=method)
    assert counts(solvents) == expected
    for X in map(np.asarray, [*solvents.isolated, *(family.sample(1) for family in solvents.families)]):
        value = sum(a * np.linalg.matrix_power(X, k) for k, a in enumerate(coefficients[::-1]))
        np.testing.assert_allclose(value, B, atol=1e-9)


@pytest.mark.parametrize(("n", "p", "dimension"), [(2, 2, 2), (3, 2, 4), (3, 3, 6), (4, 3, 10), (6, 2, 18)])
def test_the_roots_of_zero_are_one_nilpotent_orbit_closure(n, p, dimension):
    (family,) = ca.matrix_roots(np.zeros((n, n)), p).families
    assert family.dimension == dimension
    assert np.zeros((n, n)) in family


def test_two_points_and_a_continuum():
    solvents = ca.care_solvents(3 * I2, I2, I2, symmetric=True)
    assert [X.to_sympy()[0, 0] for X in solvents.isolated] == [3 + sympy.sqrt(10), 3 - sympy.sqrt(10)]
    (family,) = solvents.families
    X = family.to_sympy()
    assert family.dimension == 1
    assert (6 * X - X**2 + sympy.eye(2)).applyfunc(sympy.simplify).is_zero_matrix
    assert X in solvents
    assert sympy.diag(3 - sympy.sqrt(10), 3 + sympy.sqrt(10)) in family
    assert solvents.isolated[0] not in family


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, (6, 2, [4] + [2] * 12)),
        ({"symmetric": True}, (4, 2, [2, 1, 1, 1, 1])),
        ({"real": True}, (2, 2, [4])),
        ({"real": True, "symmetric": True}, (2, 2, [2])),
    ],
)
def test_two_identical_double_integrators(options, expected):
    A, B, Q = (np.kron(I2, M) for M in INTEGRATOR)
    solvents = ca.care_solvents(A, B, Q, **options)
    assert counts(solvents) == expected
    assert solvents.isolated[0].is_stabilizing
    family = solvents.families[0]
    assert block_diag(*(np.asarray(X) for X in ca.care_solvents(*INTEGRATOR, real=True))) not in solvents
    assert sympy.diag(*(X.to_sympy() for X in ca.care_solvents(*INTEGRATOR, real=True))) in family
    formula = family.to_sympy()
    assert not (options.get("real") and formula.has(sympy.I))
    X = np.array(formula.subs(zip(family.parameters, [0.3, 0.7, -0.2, 1.9])), dtype=complex)
    np.testing.assert_allclose(A.T @ X + X @ A - X @ B @ B.T @ X + Q, 0, atol=1e-10)


def test_the_two_rulings_are_separate_families_that_meet_in_zero():
    first, second = ca.care_solvents(O2, I2, O2, symmetric=True).families
    X = np.array([[1, 1j], [1j, -1]])
    assert (X in first) != (X in second)
    assert (X in first) == (X.conj() in second)
    assert O2 in first
    assert O2 in second


def test_the_sign_characteristic_decides_what_is_real():
    # X R^-1 X = 0 has only the real solution 0 for a definite R, and two lines for an indefinite one.
    definite = ca.care_solvents(O2, I2, O2, symmetric=True, real=True)
    assert counts(definite) == (0, 0, [0])
    assert [np.asarray(X).tolist() for X in definite] == [O2.tolist()]
    assert len(definite) == 1
    assert counts(ca.care_solvents(O2, I2, O2, np.diag([1, -2]), symmetric=True, real=True)) == (0, 0, [1, 1])


def test_a_family_without_a_real_member_is_left_out():
    # X^2 = -I has real solutions, but no real symmetric one.
    assert counts(ca.care_solvents(O2, I2, -I2, symmetric=True)) == (2, 0, [1])
    assert not ca.care_solvents(O2, I2, -I2, symmetric=True, real=True)
    (family,) = ca.care_solvents(O2, I2, -I2, real=True).families
    assert family.sample(0).is_real
    assert [[0, 1], [-1, 0]] in family
    assert [[1j, 0], [0, -1j]] not in family


def test_an_undamped_uncontrollable_mode_on_the_unit_circle():
    rotation = [["3/5", "4/5"], ["-4/5", "3/5"]]
    (family,) = ca.dare_solvents(rotation, [[0], [0]], O2, symmetric=True, real=True).families
    assert family.dimension == 1
    assert 7 * I2 in family


def test_hermitian_families_have_real_parameters():
    A = np.diag([1j, 1j])
    solvents = ca.care_solvents(A, I2, I2, symmetric=True)
    assert counts(solvents) == (2, 2, [2])
    (family,) = solvents.families
    X = family.to_sympy()
    assert (X - X.H).applyfunc(sympy.simplify).is_zero_matrix
    assert [[0, 1j], [-1j, 0]] in family
    assert [[1, 1], [0, -1]] not in solvents


def test_dare_needs_an_invertible_weight():
    # The pencil has a third graph subspace, at which R + B'XB is singular.
    A, B = INTEGRATOR[:2]
    assert len(ca.dare_solvents(A, B, [[1, 2], [2, 4]], 1)) == 2
    assert len(ca.dare_solvents(A, [[0], [0]], I2, 0)) == 0


@pytest.mark.parametrize("solve", [ca.care_solvents, ca.dare_solvents])
def test_cross_term_and_descriptor(solve):
    A, B, Q = random_plant(2)
    R, S, E = np.diag([2, 3]), np.array([[1, 0], [1, -1]]), np.array([[2, 1], [0, 1]])
    solvents = solve(A, B, 5 * Q, R, S, E)
    assert len(solvents) == 6
    for solvent in solvents:
        X, K = np.asarray(solvent), np.asarray(solvent.gain)
        if solve is ca.care_solvents:
            residual = A.T @ X @ E + E.T @ X @ A - (E.T @ X @ B + S) @ K + 5 * Q
        else:
            residual = A.T @ X @ A - E.T @ X @ E - (A.T @ X @ B + S) @ K + 5 * Q
        np.testing.assert_allclose(residual, 0, atol=1e-8)
        np.testing.assert_allclose(np.poly(solvent.poles), np.poly(np.linalg.solve(E, A - B @ K)), atol=1e-8)


def test_rectangular_coefficients():
    tall = [[[-2, 1], [0, 2], [1, 0]], [[1, 0], [2, -1], [0, 3]], [[5, -3], [-16, 6], [-13, 3]]]
    assert counts(ca.polynomial_solvents(tall)) == (1, 1, [])
    wide = [sympy.Matrix([row]) for row in ([2, 1], [-1, 1], [1, -2])]
    (family,) = ca.polynomial_solvents([A.T for A in wide], "left").families
    for X, conditions in family.charts():
        assert (X**2 * wide[0].T + X * wide[1].T + wide[2].T).applyfunc(sympy.cancel).is_zero_matrix
        assert not any(condition.is_zero for condition in conditions)


def test_the_charts_of_a_singular_polynomial_reach_its_special_members():
    # The first row of X is (1, 0). The identity has no cyclic vector, so it needs a second chart.
    solvents = ca.polynomial_solvents([[[1, 0]], [[-1, 0]]])
    charts = [(X, family.parameters) for family in solvents.families for X, _ in family.charts()]
    for target in (sympy.eye(2), sympy.Matrix([[1, 0], [3, 1]]), sympy.Matrix([[1, 0], [0, 5]])):
        assert any(target == X or sympy.solve(list(X - target), parameters) for X, parameters in charts)


def test_algebraic_data():
    solvents = ca.matrix_roots(sympy.Matrix([[sympy.sqrt(2), 0], [0, sympy.sqrt(2)]]))
    assert counts(solvents) == (2, 2, [2])
    assert sympy.Matrix([[0, 1], [sympy.sqrt(2), 0]]) in solvents.families[0]
    assert solvents.isolated[0].minimal_polynomial(0, 0).all_coeffs() == [1, 0, 0, 0, -2]


def test_real_solvents_of_complex_data():
    assert counts(ca.polynomial_solvents([1j * I2, O2, -1j * I2], real=True)) == (2, 2, [2])
    assert counts(ca.riccati_solvents(1j * I2, O2, O2, -1j * I2, real=True)) == (2, 2, [2])
    assert counts(ca.care_solvents(O2, 1j * I2, I2, real=True, symmetric=True)) == (2, 2, [1])
    assert [
        np.asarray(X).tolist() for X in ca.scalar_polynomial_solvents([1, -1 - 1j, 1j], O2, real=True)
    ] == [I2.tolist()]


def test_a_determinant_that_only_liouville_proves_zero():
    # The eigenvectors of s and -s have the same top, though the characteristic polynomial is irreducible.
    Q = np.array([[2, 1, 0], [1, 3, 1], [0, 1, 5]])
    assert counts(ca.care_solvents(0 * Q, np.eye(3), Q)) == (8, 8, [])


def test_a_tiny_determinant_is_not_taken_for_zero():
    Q = np.array([[2, 1], [1, 3]])
    solvents = ca.care_solvents([[0, Fraction(1, 10**100)], [0, 0]], I2, Q)
    assert len(solvents) == 6
    assert max(np.abs(np.asarray(X)).max() for X in solvents) > 1e99


@methods
@pytest.mark.parametrize("solve", [ca.care_solvents, ca.dare_solvents])
def test_floats_are_correctly_rounded_also_where_symmetry_saved_the_solve(solve, method):
    solvents = solve(*random_plant(3), method=method)
    assert len(solvents) == 20
    for X in solvents:
        np.testing.assert_array_equal(np.asarray(X), round_balls(X.enclosure(80)))
        assert X.is_symmetric == np.array_equal(np.asarray(X), np.asarray(X).T)


def test_real_and_symmetric_keep_the_order_and_skip_the_rest():
    plant = random_plant(4)
    everything = list(ca.care_solvents(*plant))
    for option, keep in (("real", "is_real"), ("symmetric", "is_symmetric")):
        narrow = ca.care_solvents(*plant, **{option: True})
        expected = {np.asarray(X).tobytes() for X in everything if getattr(X, keep)}
        assert narrow[0].is_stabilizing
        assert {np.asarray(X).tobytes() for X in narrow} == expected
        assert narrow._source.search.rigid.size == len(expected)


def test_the_first_of_a_huge_set_and_the_limit():
    solvents = ca.care_solvents(*random_plant(16))
    assert solvents.isolated[0].is_stabilizing
    assert solvents.isolated[:2][1].shape == (16, 16)
    assert "not yet enumerated" in repr(solvents)
    with pytest.raises(ca.LimitExceededError, match=f"{comb(32, 16):,}.*solvents="):
        len(solvents)
    with ca.limits(solvents=5), pytest.raises(ca.LimitExceededError):
        list(iter(ca.care_solvents(*INTEGRATOR)))


def test_an_interrupted_enumeration_loses_nothing(monkeypatch):
    solvents, decide, calls = ca.care_solvents(*random_plant(3)), SolventSearch.decide, []

    def interrupted(search, ranks):
        calls.append(ranks)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return decide(search, ranks)

    monkeypatch.setattr(SolventSearch, "decide", interrupted)
    with pytest.raises(KeyboardInterrupt):
        len(solvents)
    np.testing.assert_array_equal(list(solvents), list(ca.care_solvents(*random_plant(3))))


@pytest.mark.parametrize("pool", [ProcessPoolExecutor, ThreadPoolExecutor])
def test_an_executor_gives_the_serial_result(pool):
    A, B, Q = random_plant(4)
    A[2:, :2] = B[2:] = 0
    submitted = []

    class Counting(pool):
        def submit(self, *arguments):
            submitted.append(arguments)
            return super().submit(*arguments)

    with Counting(2) as executor:
        parallel = [np.asarray(X) for X in ca.care_solvents(A, B, Q, executor=executor)]
    assert submitted
    np.testing.assert_array_equal(parallel, [np.asarray(X) for X in ca.care_solvents(A, B, Q)])


def test_threads_share_one_set():
    def look(solvents):
        return [
            np.asarray(X).tolist() for X in (*solvents.isolated, *(f.sample(0) for f in solvents.families))
        ]

    data = [np.kron(I2, M) for M in INTEGRATOR]
    with ThreadPoolExecutor(4) as pool:
        seen = list(pool.map(look, [ca.care_solvents(*data, symmetric=True)] * 4))
    assert seen == [look(ca.care_solvents(*data, symmetric=True))] * 4


def test_everything_pickles():
    solvents = ca.dare_solvents(2 * I2, I2, I2, symmetric=True)
    (family,) = solvents.families
    parts = solvents, solvents.isolated[0], family, family.sample(3)
    copy, first, other, sample = pickle.loads(pickle.dumps(parts))
    assert counts(copy) == counts(solvents)
    assert first.gain.to_sympy() == parts[1].gain.to_sympy()
    assert other.to_sympy() == family.to_sympy()
    assert sample.to_sympy() == parts[3].to_sympy()
    assert sample in family


def test_floats_are_read_as_asked():
    solvents = ca.matrix_roots(0.01)
    assert "1/10" in solvents
    assert solvents[0].readings == {"B": "decimal"}
    assert "1/10" not in ca.matrix_roots(0.01, floats="binary")


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: ca.care_solvents(I2, I2, I2, O2), ControlArgument, "R must be nonsingular"),
        (lambda: ca.dare_solvents(I2, I2, I2, E=O2), ControlArgument, "E must be nonsingular"),
        (
            lambda: ca.care_solvents(sympy.Symbol("a"), 1, 1).maximal,
            ControlArgument,
            "depends on the parameters",
        ),
        (lambda: ca.care_solvents(1, 1, 1, method="scipy"), ControlArgument, "Unknown method"),
        (lambda: ca.care_solvents(1, 1, 1, executor=4), ControlArgument, "executor"),
        (lambda: ca.riccati_solvents(1, I2, I2, I2), ControlDimension, "E matrix"),
        (lambda: ca.polynomial_solvents([I2, 1]), ControlDimension, "A1 matrix"),
        (lambda: ca.polynomial_solvents([]), ControlDimension, "empty"),
        (lambda: ca.polynomial_solvents(3), ControlArgument, "list of matrices"),
        (lambda: ca.polynomial_solvents([1, 1], side="both"), ControlArgument, "side"),
        (lambda: ca.scalar_polynomial_solvents(I2, I2), ControlDimension, "list of numbers"),
        (lambda: ca.matrix_roots([[1, 2]]), ControlDimension, "square"),
        (lambda: ca.matrix_roots(I2, 0), ControlArgument, "positive integer"),
        (lambda: ca.matrix_roots(I2, 0.5), ControlArgument, "positive integer"),
        (lambda: ca.matrix_roots(I2, 10**9), ca.LimitExceededError, "degree"),
        (lambda: ca.matrix_roots(np.eye(1000)), ca.LimitExceededError, "exact_order"),
    ],
)
def test_bad_input(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("equation", ["care", "dare"])
def test_membership_of_solutions_of_the_same_equation_needs_no_number_field(equation):
    every, one = getattr(ca, f"{equation}_solvents"), getattr(ca, f"{equation}_solution")
    A, B, Q = random_plant(6)
    with ca.limits(algebraic_degree=4, resolvent_degree=4):
        solvents, symmetric = every(A, B, Q), every(A, B, Q, symmetric=True)
        assert one(A, B, Q) in solvents
        assert one(A, B, Q, stabilizing=False) in symmetric
        assert pickle.loads(pickle.dumps(solvents[3])) in solvents
        assert symmetric[1] in solvents.isolated
        assert solvents.maximal in solvents.isolated
        unsymmetric = next(X for X in solvents.isolated if not X.is_symmetric)
        assert unsymmetric not in symmetric.isolated
    assert one(1, 1, 2) not in every(1, 1, 1)
    assert every(1, 1, 2)[0] not in every(1, 1, 1)


def test_a_delay_needs_no_inverse_of_the_shifted_pencil(monkeypatch):
    """Its entries are so long that the inverse took most of a minute for 30 states in floats."""
    A, B, Q = random_plant(5)
    A[0] = 0
    expected = ca.dare(A, B, Q, np.eye(2))[0]
    with monkeypatch.context() as patch:
        patch.setattr(Matrix, "inverse", None)
        solvents = ca.dare_solvents(A, B, Q)
    assert np.array_equal(solvents[0], expected)
    assert len(solvents) == comb(8, 4)
