"""Margins over a box, against those of single points, which other code proves; and their witnesses."""

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from sympy.physics.control import StateSpace, TransferFunction

import ctrlalg as ca
from ctrlalg.analysis.margins.over_box import bisection
from ctrlalg.analysis.margins.over_box.polynomials import Condition
from ctrlalg.certificates.verifier.box_frequencies import has_room

s, z, k, m = sympy.symbols("s z k m")
LAG = TransferFunction(k, (s + 1) ** 3, s)
SAMPLED = TransferFunction(k * (z + 1), 8 * z**2 * (z - sympy.Rational(3, 4)), z)
# Its gain is largest at k = 4/3, which is neither a corner nor the middle, nor a cut.
HUMP = TransferFunction(2 - (k - sympy.Rational(4, 3)) ** 2, (s + 1) ** 3, s)
BOX = {k: (1, 2)}
ATTRIBUTES = {
    "gain_margin_db": "gain_db",
    "phase_margin_deg": "phase_deg",
    "disk_margin": "disk",
    "sensitivity_peak": "sensitivity_peak",
}


def near(plant, worst, name, room):
    """A requirement that the loop at k = `worst` meets with this relative room; or misses, if negative."""
    margin = getattr(ca.loop_margins(plant.subs(k, worst)), ATTRIBUTES[name])
    return {name: margin * (1 + room if name == "sensitivity_peak" else 1 - room)}


def certified(plant, require, over=BOX, **options):
    report = ca.certify(plant, over=over, require=require, **(options or {"controller": 1}))
    checked = ca.verify(report)
    assert checked.valid and checked.passed == report.passed
    return report


def editable(report):
    certificate = report.certificate
    del certificate["statement"]
    return certificate


@pytest.mark.parametrize("name", ATTRIBUTES)
@pytest.mark.parametrize("plant", [LAG, SAMPLED], ids=["continuous", "sampled"])
def test_a_requirement_next_to_the_least_margin(plant, name):
    met = certified(plant, near(plant, 2, name, 1e-6))
    assert met.passed and met.counterexample is None
    missed = certified(plant, near(plant, 2, name, -1e-6))
    assert missed.stable and not missed.passed and missed.counterexample == {k: 2}
    assert "FAIL" in repr(missed) and "misses it at k = 2" in repr(missed)


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_a_margin_that_fails_only_inside_the_box(name):
    worst = sympy.Rational(4, 3)
    assert certified(HUMP, near(HUMP, worst, name, 1e-5)).passed
    report = certified(HUMP, near(HUMP, worst, name, -1e-5))
    assert not report.passed and abs(report.counterexample[k] - worst) < 0.01


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from(["input", "output"]), st.sampled_from([*ATTRIBUTES]))
def test_a_random_loop_of_several_signals(seed, at, name):
    generator = np.random.default_rng(seed)
    A, dA, B, C, D, K = (
        sympy.Matrix(generator.integers(-5, 6, shape)) / 10
        for shape in ((2, 2), (2, 2), (2, 2), (3, 2), (3, 2), (2, 3))
    )
    plant = StateSpace(A + dA * (k - 1) - sympy.eye(2), 4 * B / k, C, D)
    options = {"controller": 2 * K, "at": at}
    limit = {"gain_margin_db": 9, "phase_margin_deg": 100, "disk_margin": 1.2, "sensitivity_peak": 1.3}[name]

    def passes_at(value):
        margins = ca.loop_margins(plant.subs(k, value), **options)
        if not margins.stable:
            return False
        margin = getattr(margins, ATTRIBUTES[name])
        return margin < limit if name == "sensitivity_peak" else margin > limit

    report = certified(plant, {name: limit}, rounding=None, **options)
    if report.passed:
        assert all(passes_at(sympy.Rational(n, 4)) for n in range(4, 9))
    else:
        assert not passes_at(report.counterexample[k])


def test_a_tie_is_neither_proved_nor_disproved():
    """At k = 1 a tenth of the gain puts a pole at 0, so the margin is exactly 20 dB."""
    report = certified(TransferFunction(10 * k, s - 1, s), {"gain_margin_db": 20})
    assert not report.passed and report.counterexample is None and "too near" in repr(report)


def test_the_disk_of_all_loops_is_that_of_the_one_loop():
    assert certified(LAG, {"all_loops_disk_margin": 0.8, "disk_margin": 0.5}).passed
    report = certified(LAG, {"all_loops_disk_margin": 0.81, "disk_margin": 0.5})
    assert not report.passed and "PASS: Each loop has a disk margin of at least 0.5" in repr(report)
    with pytest.raises(ControlArgument, match="several loops"):
        certified(-k * sympy.eye(2), {"all_loops_disk_margin": 0.1}, B=np.eye(2), K=np.eye(2))


def test_the_limit_on_the_work():
    with ca.limits(margin_coefficients=300), pytest.raises(ca.UndecidedError, match="margin_coefficients"):
        certified(HUMP, near(HUMP, sympy.Rational(4, 3), "disk_margin", 1e-5))


def test_the_map_shows_the_margin_that_fails():
    plant = TransferFunction(k, (m * s + 1) * (s + 1) ** 2, s)
    report = certified(plant, {"gain_margin_db": 6}, {k: (1, 7), m: (1, 2)})
    ax = Figure().subplots()
    report.plot(ax)
    assert "gain margin of at least 6 dB" in ax.get_title()
    proved, failing, _ = ([path.vertices for path in cells.get_paths()] for cells in ax.collections)

    def room(corners):  # By Routh, the loop is stable up to the gain 2 (m + 1)^2 / m.
        gain, mass = corners.T
        return 2 * (mass + 1) ** 2 / mass - gain * 10**0.3

    assert min(room(cell).min() for cell in proved) > 0 > max(room(cell).max() for cell in failing)
    assert ca.verify(report.to_html()).valid


def test_a_negative_room_is_no_failure_without_a_crossing():
    """1 - x + x^2 has no real zero, though its coefficients change sign."""
    room, crossing = np.array([[-1, -2, -1], [1, -1, 1]], dtype=object)
    assert bisection.decide(Condition(room, crossing), ()).splits is not None


def test_a_wrong_multiplier_proves_nothing(monkeypatch):
    monkeypatch.setattr(bisection, "_multipliers", lambda room, crossing: (-1.0, 1.0))
    report = ca.certify(HUMP, controller=1, over=BOX, require={"gain_margin_db": 12.1})
    assert not report.passed


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_a_proof_does_not_serve_a_larger_margin(name):
    certificate = editable(certified(LAG, near(LAG, 2, name, 1e-4)))
    [(field, _)] = certificate["margins"]["loops"][0].items()
    [failure] = certified(LAG, near(LAG, 2, name, -1e-4)).certificate["margins"]["failures"]
    certificate["margins"]["loops"][0][field] = failure["size"]
    assert not ca.verify(certificate)
    if "cosine" in failure:
        certificate["margins"]["covers"][0][field]["cosine"] = str(float(failure["cosine"]) - 1e-8)
        assert not ca.verify(certificate)


def test_a_falsified_witness_is_refused():
    def cover(plant):
        certificate = editable(certified(plant, {"disk_margin": 0.8}))
        return certificate, certificate["margins"]["covers"][0]

    certificate, own = cover(LAG)
    own["disk"]["splits"] = own["disk"]["splits"][:-1]
    assert "do not cover" in ca.verify(certificate).problem
    # Another loop, which has the margin, with its own right steps.
    certificate, own = cover(LAG)
    own |= cover(TransferFunction(k, (s + 2) ** 3, s))[1]
    assert "denominator is not" in ca.verify(certificate).problem
    certificate, own = cover(LAG)
    own["fraction"]["numerator"] = [["0"] * 4]
    assert "numerator is not" in ca.verify(certificate).problem


@pytest.mark.parametrize("name", ATTRIBUTES)
@pytest.mark.parametrize(("room", "problem"), [(0.2, "not shown on a cell"), (-0.2, "not shown to fail")])
def test_the_fraction_zero_over_zero_proves_nothing(name, room, problem):
    """It satisfies the equations of every loop."""
    certificate = editable(certified(LAG, near(LAG, 2, name, room)))
    zeros = {"numerator": [["0"] * 4], "denominator": [["0"] * 4], "steps": [["0"] * 3] * 3}
    certificate["margins"]["covers"][0]["fraction"] = zeros
    assert problem in ca.verify(certificate).problem


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_a_falsified_failure_is_refused(name):
    report = certified(LAG, near(LAG, 2, name, -0.2))
    for change in ({"at": ["1"]}, {"at": ["3"]}, {"band": ["0.99", "1"]}):
        certificate = editable(report)
        certificate["margins"]["failures"][0] |= change
        assert not ca.verify(certificate)
    if name in ("gain_margin_db", "phase_margin_deg"):
        certificate = editable(report)
        [failure] = certificate["margins"]["failures"]
        failure["band"][1] = failure["band"][0]
        assert "no crossing" in ca.verify(certificate).problem


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_a_failure_disproves_only_what_it_rules_out(name):
    certificate = editable(certified(LAG, near(LAG, 2, name, -0.01)))
    certificate["require"][name] = str(near(LAG, 2, name, 0.01)[name])
    assert "NOT PROVED" in repr(ca.verify(certificate))


@pytest.mark.parametrize(
    ("room", "crossing", "holds"),
    [([-1, 3], [-1, 1], True), ([-1, 1], [-1, 1], False), ([-1, -1], [1, 2], True), ([0, 1], [0, 1], False)],
)
def test_the_room_at_the_zeros_of_the_crossing(room, crossing, holds):
    assert has_room(room, crossing) is holds


def test_a_sampled_mass_under_pid_control():
    step, M = sympy.Rational(1, 1000), sympy.Matrix
    mass = StateSpace(M([[1, step], [0, 1]]), M([step**2 / 2 / m, step / m]), M([[1, 0]]))
    x = control.tf("s")
    pid = control.c2d(400 * (1 + 2 / x) * (x / 10 + 1) / (x / 150 + 1), 0.001, "tustin")
    require = {"disk_margin": 0.99, "gain_margin_db": 23, "phase_margin_deg": 54}
    assert certified(mass, require, {m: (0.7, 1.5)}, controller=pid, dt=0.001).passed
