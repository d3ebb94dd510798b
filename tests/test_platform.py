"""A quick check of a platform: these solves must give the same bits everywhere.

A correctly rounded result is unique, so it depends on no processor, compiler or BLAS. The data come from
Python's own generator, whose stream is fixed, and are formed without any sum that could round.
"""

import hashlib
import random

import control
import numpy as np
import pytest

import ctrlalg as ca
from ctrlalg.numerics.kernel import extension


def entries(kind, rows, columns, seed):
    """Entries between -1 and 1: decimals of two places, or doubles with all their bits."""
    stream = random.Random(seed)
    values = [2 * stream.random() - 1 for _ in range(rows * columns)]
    if kind == "decimal":
        values = [round(value, 2) for value in values]
    return np.reshape(values, (rows, columns))


def plant(kind, states, discrete):
    """A and B. The diagonal of A dominates its rows, or they are small, so A is stable."""
    A, B = entries(kind, states, states, seed=1), entries(kind, states, 2, seed=2)
    if discrete:
        return A / 2 ** states.bit_length(), B
    np.fill_diagonal(A, -states)
    if kind == "scaled":
        units = np.array([float(2 ** (9 * k)) for k in range(states)])
        return A * units / units[:, None], B / units[:, None]
    if kind == "tiny":
        return np.array([[float(f"{x:.2f}e-30") for x in row] for row in A]), B
    if kind == "banded":
        return np.triu(np.tril(A, 1), -1), B
    if kind == "unstable":
        A[0, 0] = 0.5
    if kind == "complex":
        return A + 1j * entries(kind, states, states, seed=3), B
    return A, B


def solve(function, kind, states):
    A, B = plant(kind, states, discrete=function in ("dlyap", "dare", "dlqr"))
    Q, R = np.diag(np.arange(1.0, states + 1)), np.array([[2, 0.5], [0.5, 1]])
    match function:
        case "lyap" | "dlyap":
            return getattr(ca, function)(A, Q)
        case "care" | "dare":
            return getattr(ca, function)(A, B, Q, R)[0]
        case "lqr" | "dlqr":
            return getattr(ca, function)(A, B, Q, R)[0]
        case "sylvester":
            return ca.lyap(A, -R, B)
        case "gramian":
            return ca.gram(control.ss(A, B, B.T, 0), "c")
        case "factor":
            return ca.gram(control.ss(A, B, B.T, 0), "cf")
        case "h2":
            return ca.norm(control.ss(A, B, B.T, 0), 2)


def fingerprint(result):
    result = np.asarray(result)
    little_endian = result.astype(result.dtype.newbyteorder("<"))
    return hashlib.sha256(little_endian.tobytes()).hexdigest()[:16]


# Function, kind of data, states, and the fingerprint of the result.
PINNED = [
    ("lyap", "decimal", 3, "3a0593028a8c6b14"),
    ("lyap", "binary", 9, "08739b71f6339d54"),
    ("lyap", "binary", 20, "f39092a7eb5285d5"),
    ("dlyap", "decimal", 3, "5e7a05198874444f"),
    ("dlyap", "binary", 9, "8653bc9d40c694ce"),
    ("dlyap", "binary", 20, "a18ae1818b7f07cf"),
    ("care", "decimal", 3, "f9951e644dbc61e1"),
    ("care", "binary", 9, "c9cc87e1635fabf2"),
    ("care", "binary", 20, "bc9d86daff3e5050"),
    ("dare", "decimal", 3, "b44fed4be6f8817a"),
    ("dare", "binary", 9, "6af896770aa2d6e0"),
    ("dare", "binary", 20, "8bd7ae57131921bf"),
    ("lqr", "decimal", 3, "00c9fa41f07ab908"),
    ("lqr", "binary", 9, "8c2db3624249e737"),
    ("lqr", "binary", 20, "4105f4a3d4c4eae4"),
    ("dlqr", "decimal", 3, "771a17abdb3c21f7"),
    ("dlqr", "binary", 9, "f2118cf8f6a12128"),
    ("dlqr", "binary", 20, "173e7aa532574460"),
    ("gramian", "decimal", 3, "ea75d9d1d10302a3"),
    ("gramian", "binary", 9, "33b9ef60ea099d5f"),
    ("gramian", "binary", 20, "8f5752e877ce6c83"),
    ("factor", "decimal", 3, "73e498e80a7f9b92"),
    ("factor", "binary", 9, "3526f01dde039039"),
    ("factor", "binary", 20, "5d810f849f73bade"),
    ("h2", "decimal", 3, "3c8e67109ab1ceac"),
    ("h2", "binary", 9, "fdd58a86e05f0eb9"),
    ("h2", "binary", 20, "2c20aa9f4232e5db"),
    ("lyap", "scaled", 6, "1866c3c77ea374a7"),
    ("care", "scaled", 6, "6285b36ce3a0a684"),
    ("lyap", "tiny", 6, "218b33db9f4d69f5"),
    ("gramian", "tiny", 6, "b2acf29996b37a9b"),
    ("lyap", "unstable", 6, "13bed3a394ffd25c"),
    ("lqr", "unstable", 6, "73d2040323c6c9d5"),
    ("lyap", "complex", 5, "fdf9b923b8f86e1d"),
    ("sylvester", "decimal", 5, "b55d64ab0c5f18ab"),
    ("sylvester", "binary", 9, "319f46a5990d11c6"),
    ("lyap", "binary", 64, "1dab698bc1d05298"),
    ("lyap", "binary", 70, "e14e3c8bf3333c83"),
    ("care", "binary", 70, "8f62168c1e65566e"),
    ("lyap", "banded", 100, "adf69473335ea9a8"),
]


@pytest.fixture(params=["python", "portable", "avx2", "avx512"])
def _each_path(request, monkeypatch):
    """Run without the kernel, and with each of its instruction sets."""
    native = extension.native
    if request.param == "python":
        monkeypatch.setattr(extension, "native", None)
        return
    if native is None:
        pytest.skip(f"the kernel is {extension.status}")
    request.addfinalizer(lambda: native.use_loops(extension.status.split()[-1]))
    if native.use_loops(request.param) != request.param:
        pytest.skip(f"this processor has no {request.param}")


@pytest.mark.usefixtures("_each_path")
def test_solves_have_their_pinned_bits():
    found = [(*case, fingerprint(solve(*case))) for *case, _ in PINNED]
    assert found == PINNED


def test_the_kernel_itself_answers_and_declines():
    """Python takes over when the kernel declines, so the bits alone would not show one that always does."""
    if extension.native is None:
        pytest.skip(f"the kernel is {extension.status}")
    for kind in ("decimal", "binary", "tiny"):
        A, B = plant(kind, 6, discrete=False)
        assert extension.attempt_gramian(False, A, B).reason is None
    A, B = plant("unstable", 6, discrete=False)
    assert extension.attempt_riccati(False, A, B, None, np.eye(6), np.eye(2), None).outputs() is not None
    assert extension.attempt_gramian(False, A, B).reason == "the matrix is not proved stable"


def test_exponents_reach_numpy_in_32_bits(monkeypatch):
    """With NumPy 1 on Windows, ldexp takes no others."""
    ldexp, kinds = np.ldexp, set()

    def recording_ldexp(x, exponents):
        kinds.add(np.asarray(exponents).dtype)
        return ldexp(x, exponents)

    monkeypatch.setattr(np, "ldexp", recording_ldexp)
    monkeypatch.setattr(extension, "native", None)
    A, B = plant("binary", 3, discrete=False)
    system = control.ss(A, B, B.T / 8, 0)
    assert ca.loop_margins(system).certificate
    assert ca.certify(system, K=np.round(system.C, 2)).to_json()
    solve("factor", "binary", 44)
    assert kinds == {np.dtype(np.int32)}
