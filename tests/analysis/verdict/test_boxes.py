"""Boxes of parameters, against planted islands, exact ranges and dense sampling."""

import json
import runpy
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument, ControlDimension
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from sympy import Rational
from sympy.physics.control import Feedback, StateSpace, TransferFunction, TransferFunctionMatrix

import ctrlalg as ca
from ctrlalg.analysis.parameters.boxes import cell_proof, proposals, search
from ctrlalg.analysis.verdict.box_result import box_findings_of

s, z, a, b, k, m = sympy.symbols("s z a b k m")
TINY = Rational(1, 10**30)
SPRING = sympy.Matrix([[0, 1], [-k / m, -3 / m]])
SPRING_BOX = {k: (1, 2), m: (0.5, 1)}
ISLAND_BOX = {a: ("0.3", "2.5"), b: (0, "1.7")}


def decided(*arguments, **options):
    """The result, once the stand-alone verifier has agreed with it."""
    result = ca.stability(*arguments, **options)
    checked = ca.verify(json.loads(json.dumps(result.certificate)))
    assert checked.valid and checked.stable == result.stable
    assert (result.counterexample is None) == result.stable
    return result


def island(square, x=a, y=b):
    """Hurwitz's determinant is (x - 1)^2 + (y - 1)^2 - square."""
    return s**3 + (x + y + 1) * s**2 + (x + y + 3) * s + 1 + square + 6 * x + 6 * y + 2 * x * y


@pytest.mark.parametrize("square", [Rational(1, 10**8), TINY, 0])
def test_a_planted_island_is_found(square):
    x, y = a + Rational(1234567891234567, 10**16), b - Rational(98765432198765, 10**15)
    point = decided(island(square, x, y), over=ISLAND_BOX).counterexample
    assert ((x - 1) ** 2 + (y - 1) ** 2).subs(point) <= square


def test_a_narrow_miss_is_proved():
    assert decided(island(-Rational(1, 10**4)), over=ISLAND_BOX).stable


def test_a_slow_pole_does_not_hide_an_island_in_a_valley():
    damping = (
        (a - Rational(1237, 1000)) ** 2 + 1000 * (b - a) ** 2 + (k - Rational(1, 7)) ** 2 - Rational(1, 10**9)
    )
    p = (s + Rational(1, 10**6)) * (s**2 + damping * s + 1)
    assert damping.subs(decided(p, over={a: (1, 2), b: (1, 2), k: (0, 1)}).counterexample) <= 0


@pytest.mark.parametrize(
    "region",
    [
        "lhp",
        "Re z < -0.2",
        "damping(0.5)",
        "damping(sqrt(1/2))",
        "disk(-2, 1.9)",
        "disk(-2+0.1j, 2)",
        ca.Region.strip(-3, -0.1),
        ca.Region.from_k([1, 0, -9]),
        ca.Region.from_hermitian([[9, 0], [0, -1]]),
        ca.Region.from_lmi([[-3, 0], [0, -3]], [[0, 1], [0, 0]]),
    ],
    ids=str,
)
def test_the_verdict_changes_at_the_end_of_the_exact_range(region):
    p = (s + 1) ** 2 * (s + 2) + k / (1 + k / 100)
    pieces = ca.stable_range(p, k, region)
    [piece] = [x for x in (pieces.args if pieces.is_Union else [pieces]) if 0 in x]
    end = Rational(str(piece.end.evalf(12)))
    assert decided(p, region, over={k: (0, end * Rational(999, 1000))}).stable
    beyond = decided(p, region, over={k: (0, end * Rational(1001, 1000))})
    assert beyond.counterexample[k] not in pieces


def test_the_box_is_closed():
    assert decided((s + 1) ** 3 + k, over={k: (0, 8)}).counterexample == {k: 8}
    assert decided(s + k, over={k: (TINY, 1)}).stable
    assert decided(s + k, over={k: (0, 1)}).at_counterexample.on_boundary == 1


@settings(max_examples=16, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([-0.02, 0.02]))
def test_dense_sampling_agrees(seed, discrete, slack):
    M = [sympy.Matrix(X) / 4 for X in np.random.default_rng(seed).integers(-4, 5, (4, 3, 3))]
    A = M[0] + a * M[1] + (b * M[2] + a * b * M[3]) / (2 + b)
    grid = np.linspace(-1, 1, 41)
    at = sympy.lambdify((a, b), A)
    poles = np.linalg.eigvals([at(x, y) for x in grid for y in grid])
    bound = round((abs(poles) if discrete else poles.real).max() + slack, 3)
    region = ca.Region.disk(0, bound) if discrete else ca.Region.half_plane(bound)
    result = decided(A, region, over={a: (-1, 1), b: (-1, 1)})
    assert result.stable == (slack > 0)
    assert result.stable or not ca.stability(A.subs(result.counterexample), region)


@pytest.mark.parametrize(
    ("plant", "region", "over"),
    [
        ((s**2 + s / 10**4 + a) * (s**2 + s / 10**4 + b), None, {a: (1, 2), b: (3, 4)}),
        (
            (z - 1 + a / 10**4) ** 2 * (z - 1 + b / 10**4) + Rational(1, 10**13),
            "unit-disk",
            {a: (1, 2), b: (1, 2)},
        ),
        ((s + Rational(1, 10**4)) * (s**2 + a * s + 100) * (s + 10**6), None, {a: (0.01, 1)}),
        (sympy.prod(s + i for i in range(1, 21)) + 10**18 * k, None, {k: (0, 1)}),
        (SPRING, None, {k: (1e-3, 1e3), m: (1e-3, 1e3)}),
        (sympy.diag(SPRING, SPRING), "damping(0.7)", SPRING_BOX),
        (sympy.Matrix([[-1 + sympy.I * k, 1], [0, -m]]), "damping(0.3)", SPRING_BOX),
        ((SPRING, sympy.diag(1, m)), None, SPRING_BOX),
        ((SPRING, sympy.diag(1, 0)), None, SPRING_BOX),
        (z**3 + k, ca.Region.discrete_damping(0.3), {k: (-0.01, 0.01)}),
        (s + 1 / (k**2 - k + Rational(3, 10)), None, {k: (0, 1)}),
        (-(s**2) + k * s + k, None, {k: (-2, -1)}),
        (Feedback(TransferFunction(k, s**2 + m * s, s), TransferFunction(1, 1, s)), None, SPRING_BOX),
    ],
    ids=[
        "light",
        "sampled",
        "stiff",
        "long",
        "wide",
        "twins",
        "complex",
        "pair",
        "singular",
        "deadbeat",
        "dip",
        "negative",
        "feedback",
    ],
)
def test_plants_with_structure_need_few_cells(plant, region, over):
    with ca.limits(box_cells=60):
        assert decided(plant, region, over=over).stable


def test_a_counterexample_among_poles_too_sensitive_for_doubles():
    p = (z - 1 + Rational(1, 10**5)) ** 4 + k / 10**20  # Stable up to k near 4.
    assert decided(p, "unit-disk", over={k: (0, 3.9)}).stable
    assert decided(p, "unit-disk", over={k: (0, 4.1)}).counterexample[k] > 3.99


def test_a_wrong_proposal_proves_nothing(monkeypatch):
    monkeypatch.setattr(proposals.Proposer, "holds", lambda self, P: True)
    monkeypatch.setattr(
        cell_proof, "eigenvectors_in_doubles", lambda A: [cell_proof.Eigenvectors(A**0, A**0)]
    )
    assert not decided(island(Rational(1, 10**8)), over=ISLAND_BOX).stable
    bump = sympy.Matrix([[1 + Rational(1, 10**8) - (k - Rational(1, 3)) ** 2]])
    assert not decided(bump, ca.Region.discrete_damping(0.1), over={k: (0, 1)}).stable


def test_gains_and_controllers():
    plant = StateSpace(sympy.Matrix([[0, 1], [k, 0]]), sympy.Matrix([0, 1]), sympy.Matrix([[1, 0]]))
    assert decided(plant, over={k: (-1, 1.9)}, K=[2, 1]).stable
    assert decided(plant, over={k: (-1, 2)}, K=[2, 1]).counterexample == {k: 2}
    assert decided(plant.A, over={k: (0, 1), a: (2, 3)}, B=[0, 1], K=[a, 1]).stable
    with pytest.warns(ca.ControllerWarning, match="rebuilt"):
        assert decided(plant, over={k: (0, 3)}, K=[4, 1], L=[1, 3]).counterexample == {k: 3}
    lag = control.tf(1, [1, 3, 3, 1])
    # With kp = 5, Hurwitz's limit on ki is 2, and 4 with the derivative.
    for system in (lag, control.ss([[-1, 1, 0], [0, -1, 1], [0, 0, -1]], [0, 0, 1], [1, 0, 0], 0)):
        for derivative, limit in ((0, 2), (1, 4)):
            pid = TransferFunction(derivative * s**2 + 5 * s + k, s, s)
            assert decided(system, controller=pid, over={k: (0.1, limit - 0.01)}).stable
            assert decided(system, controller=pid, over={k: (0.1, limit)}).counterexample == {k: limit}


def test_a_sampled_loop_with_feedthrough():
    plant = control.tf([1, -2], [1, -0.5], 0.1)  # The pole is (0.5 + 2k) / (1 + k).
    assert decided(plant, controller=k, over={k: (0, 0.49)}).stable
    assert decided(plant, controller=k, over={k: (0, 0.5)}).counterexample == {k: Rational(1, 2)}


def test_plain_stability_is_decided_with_a_timebase():
    result = ca.stability(control.tf(1, [1, 0]), "Re z < 2", controller=k, over={k: (-1, 1)})
    assert not result.stable and result.counterexample[k] <= 0 and "NOT stable" in result.notes[-1]
    assert ca.verify(result).stable is False
    with pytest.warns(ca.RegionWarning, match="s-plane"):
        report = ca.certify(sympy.Matrix([[k]]), "Re z < 0", over={k: (-2, -0.5)}, dt=0.1)
    assert not report.stable and ca.verify(report).valid


def test_a_report_saves_and_verifies(tmp_path):
    report = ca.certify(
        SPRING, ["lhp", "damping(0.5)"], over=SPRING_BOX, B=[0, 1], K=[0.123456, 0], rounding=2
    )
    assert report.stable and report.K.tolist() == [[0.12, 0]]
    assert report.certificate["system"]["K"] == [["0.12", "0"]]
    assert ca.verify(report.save(tmp_path / "box.json")).stable


@pytest.mark.parametrize(
    ("plant", "options", "words"),
    [
        (SPRING, {"over": {k: (1, 2), m: (-1, 1)}}, "factor m, which vanishes in the box"),
        ((1 - m) * s**2 + s + 1, {"over": {m: (0, 1)}}, "leading coefficient .* at m = 1"),
        (m * s**2 + s + 1, {"over": {m: (0, 1)}}, "leading coefficient .* at m = 0"),
        (sympy.Matrix([[-1 / (k**2 - 2) ** 2]]), {"over": {k: (1, 2)}}, "between k = 1 and k = 2"),
        (sympy.Matrix([[-1 / ((3 * a - 1) ** 2 + (b - 1) ** 2)]]), {"over": ISLAND_BOX}, "at a = 1/3, b = 1"),
        ((sympy.Matrix([[-k]]), sympy.Matrix([[k]])), {"over": {k: (-1, 1)}}, "determinant of E"),
        (control.tf([1, 1], [1, 2]), {"over": {k: (-2, 0)}, "controller": k}, "I . Dc D .* k = -1"),
        (SPRING, {"over": {k: (1, 2)}}, "depend on m"),
        (SPRING, {"over": SPRING_BOX | {a: (0, 1)}}, "lists a, on which"),
        (s + k, {"over": {k: (2, 1)}}, "empty"),
        (s + k, {"over": {k: 1}}, "pair"),
        (s + k, {"over": {k: "12"}}, "pair"),
        (s + k, {"over": {k: (1, np.inf)}}, "range of k"),
        (s + k, {"over": {k: (1, sympy.pi)}}, "rational"),
        (s + k, {"over": {k: sympy.Interval.open(0, 1)}}, "closed"),
        (s + k, {"over": {k: (1, 2), "k": (1, 2)}}, "twice"),
        (s + k, {"over": {}}, "must map"),
        (s + k * sympy.pi, {"over": {k: (1, 2)}}, "hold pi"),
        (s + k * sympy.sqrt(2), {"over": {k: (1, 2)}}, "irrational"),
        (s + sympy.Symbol("k", positive=True), {"over": {"k": (-1, 2)}}, "declared"),
        (s + k, {"over": {k: (1, 2)}, "method": "krein"}, "leave out"),
        (SPRING, {"over": SPRING_BOX, "K": [1, 1]}, "needs B"),
        (SPRING, {"executor": ProcessPoolExecutor}, "goes with over"),
    ],
)
def test_what_is_refused(plant, options, words):
    with pytest.raises(ControlArgument, match=words):
        ca.stability(plant, **options)


def test_a_transfer_matrix_gets_no_copies_of_its_poles():
    twins = control.tf([[[1], [0]], [[0], [1]]], [[[1, -1], [1]], [[1], [1, -1]]])
    assert decided(twins, controller=k * sympy.eye(2), over={k: (1.1, 2)}).stable
    shared = control.tf([[[1], [1]]], [[[1, -1], [1, -1]]])
    assert decided(shared, controller=sympy.Matrix([k, k]), over={k: (1, 2)}).stable
    uncertain = TransferFunctionMatrix([[TransferFunction(1, s - k, s)] * 2])
    with pytest.raises(ControlArgument, match="inputs share"):
        ca.stability(uncertain, controller=[[2], [2]], over={k: (1, 2)})


def test_a_loop_in_z_is_sampled():
    assert not decided(TransferFunction(1, z, z), controller=k, over={k: (1, 2)}).stable
    assert decided(TransferFunction(1, z, z), controller=k, over={k: (-0.9, 0.9)}).stable


def test_a_controller_must_fit():
    with pytest.raises(ControlDimension):
        ca.stability(control.tf(1, [1, 1]), controller=[k, 1], over={k: (0, 1)})


def test_ends_and_keys_as_people_write_them():
    result = decided(SPRING, over={"k": ["1/3", 0.7], m: sympy.Interval(1, 2)})
    assert result.over == {"k": (Rational(1, 3), Rational(7, 10)), m: (1, 2)}
    assert decided(SPRING, over={k: (0, 0), m: np.array([1.0, 1.0])}).counterexample == {k: 0, m: 1}
    assert decided(TransferFunction(a, s + k, s), over={a: (0, 1), k: (1, 2)}).stable


def test_the_limit_on_cells_leaves_the_doubtful_part():
    with ca.limits(box_cells=20), pytest.raises(ca.UndecidedError, match="box_cells") as caught:
        ca.stability(island(-Rational(1, 10**8)), over=ISLAND_BOX)
    cells = caught.value.remaining
    assert any(all(low <= 1 <= high for low, high in cell.values()) for cell in cells)
    assert sum(sympy.prod(high - low for low, high in cell.values()) for cell in cells) < 1


def test_a_touch_at_an_irrational_point_is_undecided(monkeypatch):
    monkeypatch.setattr(search, "_MOST_DEPTH", 20)
    with pytest.raises(ca.UndecidedError, match="too near") as caught:
        ca.stability(s + (k**2 - 2) ** 2, over={k: (1, 2)})
    assert any(cell[k][0] ** 2 < 2 < cell[k][1] ** 2 for cell in caught.value.remaining)


def test_an_executor_gives_the_same_certificate():
    p = island(-Rational(1, 10))
    with ProcessPoolExecutor(1) as executor:
        result = ca.stability(p, over=ISLAND_BOX, executor=executor)
    assert result.certificate == ca.stability(p, over=ISLAND_BOX).certificate


def test_the_map_agrees_with_the_conditions():
    result = ca.stability(s**3 + a * s**2 + b * s + 1, over={a: (0, 2), b: (0, 2)})  # Stable if ab > 1.
    ax = Figure().subplots()
    legend = result.plot(ax).legend
    assert [x.get_text() for x in legend.get_texts()] == ["proved", "failing", "undecided", "counterexample"]
    cells = box_findings_of(result).cell_map
    assert all(x[0] * y[0] > 1 for x, y in cells.proved)
    assert all(x[1] * y[1] <= 1 for x, y in cells.failing)
    areas = [sum((x[1] - x[0]) * (y[1] - y[0]) for x, y in group) for group in cells]
    assert sum(areas) == 4 and float(areas[2]) < 0.15
    with pytest.raises(ControlArgument, match="one or two"):
        ca.stability(s + a + b + k, over=dict.fromkeys((a, b, k), (1, 2))).plot(ax)


def test_the_two_mass_spring_benchmark():
    example = runpy.run_path(str(Path(__file__).parents[3] / "examples" / "two_mass_spring.py"))
    assert example["checked"].stable
    stiffness = float(example["softer"].counterexample[k])
    plant = control.tf(stiffness, [1, 0, 2 * stiffness, 0, 0])
    assert control.feedback(plant, example["controller"]).poles().real.max() > 0
