"""Each test's witness satisfies its equation, as SymPy finds by substitution."""

import numpy as np
import pytest
import sympy
from control.exception import ControlArgument

import ctrlalg as ca

A = sympy.Matrix([[0, 1, 0], [0, 0, 1], [-6, -11, -6]]) / 4
I = sympy.eye(3)


def only_witness(*arguments, **options):
    (witness,) = ca.stability(*arguments, **options).witnesses
    return witness


@pytest.mark.parametrize(
    ("region", "K"),
    [
        ("lhp", A),
        ("k(1, 0, -2)", A * A - 2 * I),
        ("unit-disk", (A + I).inv() * (A - I)),
        ("k([1+1j, 0], [1, 3])", (1 + sympy.I) * A * (A + 3 * I).inv()),
    ],
)
def test_lyapunov(region, K):
    witness = only_witness(A, region, "lyapunov")
    P = witness.P.to_sympy()
    assert (K.H * P + P * K).expand() == -witness.Q.to_sympy() == -I
    assert witness.inertia == (3, 0, 0) and np.linalg.eigvalsh(witness.P).min() > 0


def test_the_users_own_weight():
    C = sympy.Matrix([[1, 0, 0]])
    for weight in ({"C": C}, {"Q": C.T * C}):
        result = ca.stability(A, **weight)
        P = result.witnesses[0].P.to_sympy()
        assert A.T * P + P * A == -C.T * C
        assert result.method == "lyapunov" and ca.verify(result).stable
    assert ca.stability(-A, C=C).outside == 3


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128])
def test_a_weight_that_was_multiplied_in_floats(dtype):
    rng, changed = np.random.default_rng(0), 0
    for rows in (1, 1, 1, 2, 2, 2):
        C = rng.standard_normal((rows, 3)) * [1, 1e-4, 100]
        C = (C + 1j * rng.standard_normal((rows, 3)) if dtype is np.complex128 else C).astype(dtype)
        Q = C.conj().T @ C
        result = ca.stability(A, Q=Q)
        P, used = result.witnesses[0].P.to_sympy(), result.witnesses[0].Q
        assert result.stable and (A.T * P + P * A + used.to_sympy()).expand().is_zero_matrix
        np.testing.assert_allclose(np.asarray(used), Q, rtol=1e4 * np.finfo(dtype).eps)
        assert ca.stability(-A, Q=Q).outside == 3
        changed += any("rounding" in note for note in result.notes)
    assert changed


def test_observability_is_that_of_k_of_A():
    # Theorem 7.1 of Djaferis and Mitter asks only that (A, C) be observable, which holds here.
    with pytest.raises(ControlArgument, match=r"\(k\(A\), Q\) is not observable.*\(A, Q\) is"):
        ca.stability([[1, 0], [0, -1]], "k(1, 0, -2)", C=[[1, 1]])
    assert ca.stability([[1, 0], [0, -1]], "k(1, 0, -2)", "lyapunov").stable


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"Q": -np.eye(3)}, "semidefinite"),
        ({"Q": np.diag([1, 1, -1e-30])}, "semidefinite"),
        ({"Q": [[1, 1, 0], [1, 1 - 1e-9, 0], [0, 0, 1]]}, "semidefinite"),
        ({"Q": [[1e-300, 1e90, 0], [1e90, 1e-300, 0], [0, 0, 1]]}, "semidefinite"),
        ({"Q": np.zeros((3, 3))}, "not observable"),
        ({"Q": np.eye(3), "method": "krein"}, "only for"),
        ({"Q": np.eye(3), "region": "hermitian([[1, 0], [0, -1]])"}, "Re k"),
    ],
)
def test_bad_weights(options, message):
    with pytest.raises(ControlArgument, match=message):
        ca.stability(A, **options)


def test_kalmans_form_is_hermites_matrix():
    a, b, c = 2, 3, 5
    witness = only_witness([1, a, b, c], "lhp", "kalman")
    assert witness.form.to_sympy() == 2 * sympy.Matrix([[a, 0, c], [0, a * b - c, 0], [c, 0, b * c]])


@pytest.mark.parametrize("method", ["lyapunov", "kalman", "krein"])
def test_the_generalized_equation(method):
    c = [[2, 1, 0], [1, -1, 0], [0, 0, -1]]
    witness = only_witness(A / 2, ca.Region.from_hermitian(c), method)
    P, M = witness.P.to_sympy(), A / 2
    assert sum((c[i][j] * M.T**i * P * M**j for i in range(3) for j in range(3)), 0 * I) == I
    assert witness.is_necessary and witness.inertia == (3, 0, 0)
    assert method != "kalman" or witness.form.to_sympy().is_positive_definite


@pytest.mark.parametrize("method", ["lyapunov", "kalman", "krein"])
def test_a_test_that_is_only_sufficient_does_not_decide(method):
    # |z| < 1 or |z| > 2 has two positive squares. Both eigenvalues are inside, but P is indefinite.
    result = ca.stability([[0, 50], [0, 3]], "hermitian([[4, 0, 0], [0, -5, 0], [0, 0, 1]])", method)
    (witness,) = result.witnesses
    assert not witness.is_necessary and witness.inertia.negative and "only sufficient" in witness.conclusion
    assert result.stable and ca.verify(result).stable


def test_kreins_inertia_counts():
    M = sympy.Matrix([[1, 7, 0], [0, -2, 3], [0, 0, -4]])
    witness = only_witness(M, "lhp", "krein")
    P = witness.P.to_sympy()
    assert M.T * P + P * M == -I
    assert witness.inertia == (2, 0, 1)
    assert np.sign(np.linalg.eigvalsh(witness.P)).tolist() == [-1, 1, 1]


@pytest.mark.parametrize(("method", "words"), [("kalman", "Bezoutian"), ("krein", "moved in and out")])
def test_singular_equations_are_counted_by_the_test_itself(method, words):
    conclusion = only_witness(np.diag([1, -1, 0, -3]), "lhp", method).conclusion
    assert words in conclusion and "2 inside, 1 on the boundary, 1 outside" in conclusion


def test_an_lmi_witness():
    L, M = sympy.Matrix([[-2, 0], [0, -2]]), sympy.Matrix([[0, 1], [-1, 0]])
    witness = only_witness(A, ca.Region.from_lmi(L, M), "lyapunov")
    P, kron = witness.P.to_sympy(), sympy.kronecker_product
    assert kron(L, P) + kron(M, P * A) + kron(M.T, A.T * P) == -witness.Q.to_sympy()
    assert P.is_positive_definite and witness.Q.to_sympy().is_positive_definite


def test_a_large_witness_is_rounded_but_its_equation_is_exact():
    M = np.random.default_rng(0).integers(-3, 4, (14, 14)) - 20 * np.eye(14, dtype=int)
    witness, M = only_witness(M, "lhp", "lyapunov"), sympy.Matrix(M)
    P = witness.P.to_sympy()
    assert -witness.Q.to_sympy() == M.T * P + P * M
    assert np.allclose(np.asarray(witness.Q), np.eye(14))
