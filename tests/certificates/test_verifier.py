"""The verifier accepts what is true and proved, and nothing false.

The files in version1/ were written by the first release. They must stay as they are, and stay valid.
"""

import ast
import copy
import json
import random
import subprocess
import sys
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st

import ctrlalg as ca
from ctrlalg.certificates.standalone import standalone_verifier
from ctrlalg.certificates.verifier.matrices import Matrix, identity, multiply_rows
from ctrlalg.certificates.verifier.reading import read_matrix

STORED = sorted((Path(__file__).parent / "version1").iterdir())
CERTIFICATES = {path.stem: json.loads(path.read_text()) for path in STORED if path.suffix == ".json"}


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.name)
def test_version_1_stays_valid(path):
    checked = ca.verify(path)
    assert checked.valid and checked.stable is path.name.startswith("stable")


def test_it_runs_alone(tmp_path):
    nodes = list(ast.walk(ast.parse(standalone_verifier())))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert {name.partition(".")[0] for name in modules} <= sys.stdlib_module_names
    script = tmp_path / "verifier.py"
    script.write_text(standalone_verifier(), encoding="ascii")
    (tmp_path / "false.json").write_text(json.dumps(changed("not-inertia", ("claims", 0, "stable"), True)))
    (tmp_path / "junk.json").write_text("[" * 10**5)
    for path, status, words in (
        (STORED[0].with_name("stable-lqg.html"), 0, "VALID certificate. It proves: STABLE"),
        (STORED[0].with_name("not-disk.json"), 0, "VALID certificate. It proves: NOT STABLE"),
        (tmp_path / "false.json", 1, "INVALID"),
        (tmp_path / "junk.json", 2, "Cannot read"),
    ):
        run = subprocess.run([sys.executable, "-I", "-S", script, path], capture_output=True, text=True)
        assert run.returncode == status and (run.stdout + run.stderr).startswith(words)


def changed(name, path, value):
    certificate = target = copy.deepcopy(CERTIFICATES[name])
    certificate.pop("statement", None)
    for key in path[:-1]:
        target = target[key]
    target[path[-1]] = value
    return certificate


def nodes(value, path=()):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, child in children:
        if key not in ("statement", "unchecked"):
            yield (*path, key), child
            yield from nodes(child, (*path, key))


def accepted(certificate):
    try:
        return ca.verify(certificate).valid
    except (ControlArgument, ca.LimitExceededError):
        return False


def numbers(value):
    if isinstance(value, list):
        return np.array([numbers(x) for x in value])
    return complex(value if value.endswith("j") else F(value))


def system_matrix(system):
    M = {name: numbers(rows) for name, rows in system.items() if name != "kind"}
    if "p" in M:
        return scipy.linalg.companion(M["p"][0])
    if "E" in M:
        z = scipy.linalg.eigvals(M["A"], M["E"])
        return np.linalg.solve(M["E"], M["A"]) if np.all(abs(z) < 1e6) else np.diag(z[abs(z) < 1e6])
    return M["A"] - M["B"] @ M["K"] if "K" in M else M["A"]


def depth(part, z):
    """Positive exactly inside, from the definitions in the manual."""
    v = {name: numbers(value) for name, value in part.items() if name != "kind"}
    definitions = {
        "left_of": lambda: v["alpha"] - z,
        "right_of": lambda: z - v["alpha"],
        "disk": lambda: v["radius"] - abs(z - v["center"]),
        "damping": lambda: -z - v["zeta"] * abs(z),
        "damping_squared": lambda: -z - v["zeta_squared"] ** 0.5 * abs(z),
        "k": lambda: -np.polyval(v["p"], z) * np.polyval(v["q"], z).conjugate(),
        "hermitian": lambda: np.polynomial.polynomial.polyval2d(z.conjugate(), z, v["c"]),
        "lmi": lambda: -np.linalg.eigvalsh(v["L"] + v["M"] * z + (v["M"] * z).conj().T).max(),
    }
    return definitions[part["kind"]]().real


def is_true(certificate):
    """Whether floating point, on the matrix and on some perturbations of it, finds no fault."""
    A, rng = system_matrix(certificate["system"]), np.random.default_rng(0)
    for claim in certificate["claims"]:
        radius = float(F(claim.get("perturbation_radius", 0)))
        moves = [0 * A, *(radius * np.linalg.qr(rng.normal(size=A.shape))[0] for _ in range(10))]
        least = min(depth(p, z) for D in moves for z in np.linalg.eigvals(A + D) for p in claim["region"])
        if (least > 1e-10) != claim["stable"]:
            return False
    return True


@pytest.mark.parametrize("name", CERTIFICATES)
def test_no_mutation_makes_a_false_claim_pass(name):
    """Change each number in turn: whatever is still accepted must still be true."""
    outcomes = set()
    for path, value in nodes(CERTIFICATES[name]):
        if isinstance(value, str) and value[-1] in "0123456789j":
            number = numbers(value)
            for new in (
                "0",
                f"{-number.real - 0.01:.4f}",
                f"{5 * number.real + 1:.4f}",
                f"{number.real:.4f}+3j",
            ):
                certificate = changed(name, path, new)
                outcomes.add(passes := accepted(certificate))
                assert not passes or is_true(certificate), (path, new)
    assert False in outcomes


@pytest.mark.parametrize("name", CERTIFICATES)
def test_the_verdict_cannot_be_turned(name):
    claim = CERTIFICATES[name]["claims"][0]
    assert not accepted(changed(name, ("claims", 0, "stable"), not claim["stable"]))
    for other in CERTIFICATES.values():
        if (borrowed := other["claims"][0])["stable"] != claim["stable"]:
            assert not accepted(changed(name, ("claims",), [borrowed | {"region": claim["region"]}]))


def forged(A, region, witness, **extra):
    claim = {"region": [region], "stable": witness["kind"] == "lyapunov", "witness": {"part": 0} | witness}
    rows = [[str(x) for x in row] for row in A]
    system = {"kind": "matrix", "A": rows}
    return {
        "format": "ctrlalg-certificate",
        "version": 1,
        "system": system,
        "floats": {},
        "claims": [claim | extra],
    }


LEFT = {"kind": "left_of", "alpha": "0"}
RING = {"kind": "hermitian", "c": [["4", "0", "0"], ["0", "-5", "0"], ["0", "0", "1"]]}
ZERO = {"kind": "boundary", "factor": ["1", "0"], "vector": ["1"], "minimal": ["1", "0"]}
ZERO |= {"interval": ["0", "0"], "point": ["0"], "direction": ["1"]}
DISK = {"kind": "disk", "center": "1", "radius": "0.5", "direction": ["1"], "multiplier": "0.5"}
DISK |= {"P": [["-1"]], "vector": ["1"]}


def test_the_forgeries_below_start_from_valid_certificates():
    assert accepted(forged([[0]], LEFT, ZERO)) and accepted(forged([[1]], LEFT, DISK))
    assert accepted(forged([[-1]], LEFT, {"kind": "lyapunov", "P": [[["1"]]]}, perturbation_radius="0.999"))


@pytest.mark.parametrize(
    "certificate",
    [
        forged([[1]], LEFT, {"kind": "lyapunov", "P": [[["-1"]]]}),  # Only the inequality holds.
        forged([[0]], LEFT, {"kind": "lyapunov", "P": [[["1"]]]}),  # It holds, but not strictly.
        forged(
            [[0, 1], [-1, 0]], LEFT, {"kind": "lyapunov", "P": [[["1", "1"], ["-1", "1"]]]}
        ),  # Unsymmetric.
        forged([[-1]], LEFT, {"kind": "lyapunov", "P": [[["1"]]]}, perturbation_radius="1"),
        forged([[-1]], LEFT, {"kind": "inertia", "P": [["1"]], "vector": ["0"]}),
        forged([[-1]], LEFT, {"kind": "inertia", "P": [["-1"]], "vector": ["1"]}),
        forged([[-1]], LEFT, DISK | {"center": "-1"}),  # The disk is inside.
        forged([[-1]], LEFT, DISK | {"radius": "3", "multiplier": "1"}),  # It reaches inside.
        forged([[-1]], LEFT, DISK | {"center": "-1", "multiplier": "-0.5"}),
        forged([[-1]], LEFT, DISK | {"center": "-1", "direction": ["0"]}),
        forged([[-1]], LEFT, ZERO),
        forged([[-1]], LEFT, ZERO | {"vector": ["0"]}),
        forged(
            [[-1, 0], [0, -1]], LEFT, ZERO | {"factor": ["1", "1", "0"], "vector": ["1", "0"]}
        ),  # Not minimal.
        forged([[-1]], LEFT, ZERO | {"factor": ["1", "1"]}),  # The point is no root.
        forged([[-1]], LEFT, ZERO | {"factor": ["1", "1"], "point": ["-1"]}),
        forged([[-1]], LEFT, ZERO | {"factor": ["1", "1"], "point": ["-1"], "direction": ["0"]}),
        forged([[-1]], LEFT, {"kind": "lyapunov", "P": [[["1"]]]}, stable="false"),
        forged([[-1]], LEFT, {"kind": "lyapunov", "P": [[["1"]], [["1"]]]}),
        # A constant form never multiplies P by A, which would show that their orders differ.
        forged([[5]], {"kind": "k", "p": ["1"], "q": ["1"]}, {"kind": "lyapunov", "P": [[]]}),
        forged([[5]], {"kind": "hermitian", "c": [["-1"]]}, {"kind": "lyapunov", "P": [[]]}),
        forged(
            [], {"kind": "k", "p": ["1"], "q": ["1"]}, {"kind": "inertia", "P": [["-1"]], "vector": ["1"]}
        ),
        # With t = i, which is not real, the eigenvalue it = -1 would seem to lie on the axis.
        forged(
            [[0, 1], [1, 0]],
            {"kind": "hermitian", "c": [["0", "0", "1"], ["0", "2", "0"], ["1", "0", "0"]]},
            ZERO
            | {"factor": ["1", "0", "-1"], "vector": ["1", "0"], "minimal": ["1", "0", "1"]}
            | {"point": ["0+1j", "0"], "direction": ["0", "1"]},
        ),
    ],
)
def test_forgeries_are_rejected(certificate):
    checked = ca.verify(certificate)
    assert (checked.valid, checked.stable, checked.statement) == (False, None, ())
    assert "INVALID" in repr(checked) and not checked


@pytest.mark.parametrize("finite", [-(10**15), -1, 10**15])
def test_the_number_of_finite_eigenvalues_is_in_range(finite):
    certificate = ca.stability(([[-1]], [[2]])).certificate
    certificate["reduction"]["finite"] = finite
    assert "reduction" in ca.verify(certificate).problem


def test_half_planes_must_lie_within_their_sector():
    # The eigenvalue -1 + i has the damping ratio 0.707, and is inside the half planes of slope 0.9.
    witness = {"kind": "lyapunov", "P": [{"slope": "0.9", "P": [[["1"]], [["1"]]]}]}
    for part, valid in (
        ({"kind": "damping", "zeta": "0.6"}, True),
        ({"kind": "damping", "zeta": "0.8"}, False),
        ({"kind": "damping_squared", "zeta_squared": "0.36"}, True),
        ({"kind": "damping_squared", "zeta_squared": "0.6"}, False),
        ({"kind": "left_of", "alpha": "-2"}, False),
    ):
        assert accepted(forged([["-1+1j"]], part, witness)) is valid
    for z in ("-1+2j", "-1-2j"):
        assert not accepted(forged([[z]], {"kind": "damping", "zeta": "0.6"}, witness))


def test_one_half_plane_serves_only_a_real_matrix():
    witness = {"kind": "lyapunov", "P": [{"slope": "0.9", "P": [[["1"]]]}]}
    for z, valid in (("-1", True), ("-1+2j", False), ("-1-2j", False)):
        assert accepted(forged([[z]], {"kind": "damping", "zeta": "0.6"}, witness)) is valid


@pytest.mark.parametrize("bits", range(1, 9))
def test_packed_products_at_their_largest(bits):
    X = np.full((31, 31), 2**bits - 1)
    X[::3] *= -1
    assert multiply_rows(X.tolist(), X.T.tolist()) == (X @ X.T).tolist()


@pytest.mark.parametrize("seed", range(10))
def test_large_matrices_at_the_edge(seed):
    B = np.random.default_rng(seed).integers(-999, 999, (20, 19))
    for sign in (1, -1):
        S = Matrix((B @ B.T).tolist()) + identity(20).times(F(sign, 10**40))
        assert S.is_positive_definite() is (sign > 0)


def test_no_inertia_argument_without_its_theorem():
    # Both eigenvalues are inside, though the equation of this form has an indefinite solution.
    result = ca.stability([[0, 50], [0, 3]], "hermitian([[4, 0, 0], [0, -5, 0], [0, 0, 1]])", "krein")
    P = result.witnesses[0].P.to_sympy()
    vector = np.linalg.eigh(np.array(P, dtype=float))[1][:, 0]
    witness = {
        "kind": "inertia",
        "P": [list(map(str, row)) for row in P.tolist()],
        "vector": [f"{x:.9f}" for x in vector],
    }
    assert ca.verify(forged([[0, 50], [0, 3]], RING, witness)).problem == "no inertia theorem"


@given(st.integers(0, 10**6), st.sampled_from([0, 1, -1]), st.booleans())
def test_definiteness_is_decided_at_the_edge(seed, sign, is_complex):
    rng = random.Random(seed)
    B = sympy.Matrix(3, 4, lambda *_: rng.randint(-9, 9) + int(is_complex) * sympy.I * rng.randint(-9, 9))
    S = (B.H * B).expand() + sign * sympy.eye(4) / 10**40
    rows = [[f"{sympy.re(x)}{int(sympy.im(x)):+}j" for x in row] for row in S.tolist()]
    assert read_matrix(rows).is_positive_definite() is (sign > 0)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("version",), 4, "newer verifier"),
        (("version",), True, "newer verifier"),
        (("format",), "other", "not a ctrlalg certificate"),
        (("claims",), [], "expected 1 to 32"),
        (("margin",), "9", "newer verifier"),
        (("floats", "A"), "rounded", "reading"),
        (("system", "A", 0, 0), 1.0, "wrong type"),
        (("system", "A", 0, 0), "1/0", "no number"),
        (("system", "A", 0, 0), "1e999999999", "no number"),
        (("system", "A", 0, 0), "\u0661", "no number"),
        (("system", "A", 0), ["1"], "differ in length"),
        (("claims", 0, "witness", "part"), -1, "no such part"),
        (("claims", 0, "perturbation_radius"), "1", "out of place"),
    ],
)
def test_malformed_certificates(path, value, message):
    with pytest.raises(ControlArgument, match=message):
        ca.verify(changed("not-inertia", path, value))


def test_malformed_and_oversized_files(tmp_path):
    path, text = tmp_path / "file.json", json.dumps(CERTIFICATES["not-inertia"])
    for content in (
        b"",
        b"\xff\xfe\xfa",
        b"# Report",
        b"<html>",
        b"[]",
        text.replace("{", '{"version": 1, ', 1).encode(),
    ):
        path.write_bytes(content)
        with pytest.raises(ControlArgument, match="not a readable"):
            ca.verify(path)
    for encoding in ("utf-8-sig", "utf-16"):
        path.write_text(text, encoding=encoding)
        assert ca.verify(path)
    path.write_text(text + " " * 2**25)
    with pytest.raises(ca.LimitExceededError, match="32 MiB"):
        ca.verify(path)
    with ca.limits(certificate_allowance=2):
        assert ca.verify(path)
    denominators = [[f"1/{10**40 + 100 * i + j}" for j in range(100)] for i in range(100)]
    for A in ([["9" * 10**6]], denominators):
        with pytest.raises(ca.LimitExceededError, match="too large"):
            ca.verify(changed("not-inertia", ("system", "A"), A))


JUNK = [
    None,
    True,
    0,
    -1,
    10**30,
    1.5,
    "",
    "j",
    "0",
    "1j",
    "0+0j",
    [],
    [[]],
    ["0"],
    [["0"]],
    [[["1"]]],
    {},
    "disk",
]


@settings(max_examples=150)
@given(st.sampled_from(list(CERTIFICATES)), st.integers(0, 10**6), st.sampled_from(JUNK))
def test_damaged_structure_is_refused_or_harmless(name, place, junk):
    paths = [path for path, _ in nodes(CERTIFICATES[name])]
    certificate = changed(name, paths[place % len(paths)], junk)
    assert not accepted(certificate) or is_true(certificate)
