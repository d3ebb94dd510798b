"""A region is not stability; and what a report lists and draws of the poles."""

import warnings

import control
import numpy as np
import pytest
import sympy
from scipy.linalg import block_diag

import ctrlalg as ca
from ctrlalg.analysis.verdict.critical_poles import ranked_poles
from ctrlalg.analysis.verdict.result import findings_of
from ctrlalg.certificates import pictures

DIVERGING = control.ss([[-1.5, 0.1], [0, -0.5]], [[0], [1]], [[1, 0]], 0, 0.01)


@pytest.mark.parametrize("method", [None, "lyapunov", "krein"])
@pytest.mark.parametrize("region", ["damping(0.7)", "lhp", "disk(-1, 0.9)"])
def test_a_diverging_system_is_never_stable(region, method):
    with pytest.warns(ca.RegionWarning, match="s-plane"):
        result = ca.stability(DIVERGING, region, method)
    assert result.inside == 2 and not result.stable and "NOT STABLE" in repr(result)
    with pytest.warns(ca.RegionWarning, match="s-plane") as caught:
        reports = ca.certify([DIVERGING] * 2, region, method)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert not (reports[0].stable or reports.passed) and ca.verify(reports).verdict == "NOT STABLE"


def test_regions_of_the_right_plane_give_no_warning():
    with warnings.catch_warnings(action="error"):
        assert not ca.stability(DIVERGING, "|z| < 2")
        assert not ca.stability(DIVERGING, ca.Region.disk(0, sympy.pi))
        assert not ca.stability(control.tf(1, [1, -1]), "Re z < 2")
        assert ca.stability([[1]], "Re z < 2")  # A matrix has no timebase.
        assert ca.stability(control.tf(1, [1, -0.5], 0.1), "Re z > 0 & |z| < 0.9")


def test_too_little_damping_is_not_instability():
    system = control.tf(1, [1, 0.2, 1])
    assert repr(ca.stability(system, "damping(0.7)")).startswith("stable, but not within")
    report = ca.certify(system, "damping(0.7)")
    assert not report.stable and "NOT STABLE" not in repr(report) + report.to_markdown()


def mode(frequency, zeta):
    return [[0, frequency], [-frequency, -2 * zeta * frequency]]


@pytest.mark.parametrize(
    ("region", "first"), [("damping(0.1)", 900), ("Re z < -0.09", 0.1), ("disk(0, 5100)", 5000)]
)
def test_the_critical_poles_are_nearest_to_failing(region, first):
    A = block_diag(np.diag(-0.1 * np.arange(1, 30)), mode(900, 0.12), -5000)
    result = ca.stability(A, region)
    assert result.stable and abs(complex(ranked_poles([findings_of(result)])[0].pole)) == pytest.approx(first)


def test_poles_that_fail_any_region_come_first():
    report = ca.certify(np.diag([-1, -2, -3, -9]), ["Re z < -1.5", "Re z > -5"])
    ranked = [item.pole for item in ranked_poles([*map(findings_of, report.results)])]
    assert {complex(z) for z in ranked if z.place == "outside"} == {-1, -9} == {*map(complex, ranked[:2])}


def test_poles_near_one_are_drawn_in_the_s_plane():
    system = control.c2d(
        control.ss(block_diag(mode(2, 0.5), mode(3, 0.1)), np.ones((4, 1)), np.ones(4), 0), 1e-4
    )
    result = ca.stability(system)
    _, view = pictures._views([[findings_of(result)]]).values()
    assert sorted(abs(view.drawn(complex(z))) for z in result.eigenvalues) == pytest.approx([2, 2, 3, 3])


@pytest.mark.parametrize("bits", [26, 52])
def test_rounding_grows_with_the_condition_of_E(bits):
    """The last bit of an entry of E moves these poles across the axis."""
    E = np.array([[1, 1], [1, 1 + 2.0**-bits]])
    A = E @ np.array([[-(2.0**-30), 1], [-1, -(2.0**-30)]])
    margins = ca.stability((A, E), floats="binary").margins
    assert margins.below_rounding and margins.data_rounding > 2.0 ** (bits - 54)


def test_the_units_of_the_equations_do_not_count_as_rounding():
    E = np.diag([1, 1e-14])
    assert not ca.stability((E @ np.array([[-1, 1], [-1, -1]]), E)).margins.below_rounding
