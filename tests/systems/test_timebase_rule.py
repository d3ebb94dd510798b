"""What a source says of the timebase is honoured by every route. A pole at -2 tells the two apart."""

import control
import numpy as np
import pytest
import sympy
from control.exception import ControlArgument
from scipy import signal
from sympy.physics.control import lti

import ctrlalg as ca

s, z, k, T = sympy.symbols("s z k T")
ONE = sympy.Matrix([[1]])
LAG = lti.StateSpace(-2 * ONE, ONE, ONE, 0 * ONE)


class WithSamplingTime(lti.TransferFunction):
    """As the discrete classes of SymPy's main branch, whose variable may have any name."""

    def __new__(cls, num, den, var, sampling_time):
        system = super().__new__(cls, num, den, var)
        system.sampling_time = sympy.sympify(sampling_time)
        return system


DiscreteTransferFunction = getattr(lti, "DiscreteTransferFunction", WithSamplingTime)
CONTINUOUS = [control.tf(1, [1, 2]), signal.lti(1, [1, 2]), lti.TransferFunction(1, s + 2, s), LAG]
SAMPLED = [
    control.tf(1, [1, 2], 0.1),
    signal.dlti(1, [1, 2], dt=None),
    signal.dlti([], [-2], 1, dt=None),
    signal.dlti(-2, 1, 1, 0, dt=None),
    lti.TransferFunction(1, z + 2, z),
    lti.Series(lti.TransferFunction(1, z + 2, z), lti.TransferFunction(1, 1, z)),
    DiscreteTransferFunction(1, s + 2, s, 0.1),
    DiscreteTransferFunction(1, z + 2, z, T),
]
ROUTES = [
    lambda P, C: ca.stability(P, controller=C).stable,
    lambda P, C: ca.certify(P, controller=C).stable,
    lambda P, C: ca.certify([P], controller=C).stable,
    lambda P, C: ca.loop_margins(P, controller=C).stable,
    lambda P, C: bool(ca.stable_range(P, k, controller=C).contains(1)),
]


@pytest.mark.parametrize("plant", CONTINUOUS + SAMPLED, ids=range(12))
def test_every_route_takes_the_timebase_of_the_plant(plant):
    is_continuous = any(plant is other for other in CONTINUOUS)
    verdicts = [route(plant, 0.1) for route in ROUTES]
    verdicts += [ca.stability(plant).stable, ca.certify(plant).stable, ca.loop_margins(plant).stable is True]
    verdicts += [
        function(plant, controller=k, over={k: (0, 0.1)}).stable for function in (ca.stability, ca.certify)
    ]
    verdicts.append(ca.stability_conditions(plant) == [])
    assert verdicts == [is_continuous] * len(verdicts)


@pytest.mark.parametrize("route", ROUTES)
def test_timebases_that_differ_are_refused_by_every_route(route):
    for continuous in CONTINUOUS:
        for sampled in SAMPLED:
            for pair in ((continuous, sampled), (sampled, continuous)):
                with pytest.raises(ControlArgument, match="timebases differ"):
                    route(*pair)
    with pytest.raises(ControlArgument, match="same sample time"):
        route(SAMPLED[0], DiscreteTransferFunction(1, z, z, 0.2))


@pytest.mark.parametrize("function", [ca.stability, ca.certify])
def test_the_advice_suits_the_library_of_the_plant(function):
    digital = control.tf(0.1, [1, 0], 0.01)
    advice = {
        lti.TransferFunction(k, s + 2, s): r"bilinear\(G, 0.01\)",
        lti.StateSpace(-k * ONE, ONE, ONE): "say so with dt=0.01",
    }
    for plant, words in advice.items():
        with pytest.raises(ControlArgument, match=words):
            function(plant, controller=digital, over={k: (1, 2)})
    for plant, words in zip(CONTINUOUS, (r"c2d\(sys, 0.01\)", r"to_discrete\(0.01\)")):
        with pytest.raises(ControlArgument, match=words):
            function(plant, controller=digital)
    with pytest.raises(ControlArgument, match="dt= cannot change"):
        function(CONTINUOUS[2], dt=0.1)


def test_dt_or_a_region_makes_a_sympy_state_space_sampled():
    half = lti.StateSpace(ONE / 2, ONE, ONE)
    digital = control.tf(0.1, [1, 0], 0.01)
    assert not ca.stability(half) and not ca.stability(half, "Re z < 2")
    assert ca.stability(half, dt=True) and ca.stability(half, "|z| < 0.9")
    assert ca.stability(half, ca.Region.disk(0, sympy.exp(-sympy.Rational(1, 10))))
    assert ca.certify(half, "unit-disk", controller=digital).certificate["dt"] == "0.01"
    assert ca.loop_margins(half, controller=digital, dt=0.01).stable


def test_the_variable_of_a_polynomial_stands_in_for_a_region():
    assert (
        not ca.stability(z + 2)
        and not ca.certify(z + 2)
        and not ca.stability(np.poly1d([1, 2], variable="z"))
    )
    assert ca.stability(z + 2, "lhp") and ca.stability(s - 0.5, "unit-disk") and ca.stability(z + 2, dt=0)
    assert ca.stable_range(z + k, k) == sympy.Interval.open(-1, 1)


def test_a_transfer_function_in_s_is_not_sampled_by_its_region():
    with pytest.warns(ca.RegionWarning, match="write it in z"):
        assert not ca.stability(lti.TransferFunction(1, s - 0.5, s), "unit-disk")


def test_weights_design_in_the_timebase_of_the_regions():
    report = ca.certify([[2]], "unit-disk", B=1, Q=1)
    assert pytest.approx(control.dlqr(2, 1, 1, 1)[0]) == report.K and report.stable


@pytest.mark.parametrize(
    ("arguments", "subject"),
    [
        (([[-1]],), "open loop, continuous time assumed"),
        (([[0.5]], "unit-disk"), "open loop, discrete time by the regions"),
        ((SAMPLED[0],), "open loop, sample time 0.1"),
        ((SAMPLED[4],), "open loop, discrete time by the variable z"),
        (([[1]], "Re z < 3"), "open loop, no timebase"),
    ],
)
def test_a_report_says_what_it_is_about(arguments, subject):
    assert repr(ca.certify(*arguments)).splitlines()[0].endswith(f"({subject})")


def test_a_norm_and_a_deployed_controller_keep_the_timebase():
    assert ca.norm(lti.TransferFunction(1, z - 0.5, z), "inf") == pytest.approx(2, rel=1e-5)
    deployed = ca.certify(
        SAMPLED[0], controller=DiscreteTransferFunction(0.123, z, z, 0.1), rounding=2
    ).controller
    assert (deployed.num, float(deployed.sampling_time)) == (sympy.Rational(12, 100), 0.1)


def test_a_controller_that_is_not_causal_is_refused_on_a_box():
    plant, ahead = lti.TransferFunction(1, z - 0.5, z), lti.TransferFunction(k * z, 1, z)
    with pytest.raises(ControlArgument, match="not causal"):
        ca.stability(plant, controller=ahead, over={k: (0.1, 0.2)})


def test_a_state_space_is_not_sampled_by_the_block_beside_it():
    loop = lti.Series(lti.TransferFunction(1, 10 * z, z), lti.StateSpace(ONE / 2, ONE, ONE, 0 * ONE))
    for route in (ca.stability, ca.certify, ca.loop_margins):
        with pytest.raises(ControlArgument, match="say so with dt=True"):
            route(loop)
        assert route(loop, dt=True).stable
    assert ca.stability(loop, "unit-disk").stable
    with pytest.raises(ControlArgument, match="which is continuous"):
        ca.norm(loop, "inf")
