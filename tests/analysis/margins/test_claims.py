"""What the verifier accepts of undamped loops, infinite delays and requirements, and what it does not."""

import control as ct
import pytest

import ctrlalg as ca


def claiming(L, **changes):
    certificate = ca.loop_margins(L).certificate
    certificate["margins"]["loops"][0] |= changes
    return certificate


def test_a_crossing_cannot_be_passed_off_as_an_undamped_pole():
    L = ct.tf(2, [1, 3, 3, 1])  # It is -1/4 at w^2 = 3.
    assert not ca.verify(claiming(L, gain=["0", "5"], undamped=[["1", "-3"]])).valid


def test_nor_as_a_common_root_of_a_padded_denominator():
    certificate = claiming(ct.tf(2, [1, 3, 3, 1]))
    certificate["margins"] = {
        "denominator": ["1", "3", "6", "12", "9", "9"],  # That of the loop, times s^2 + 3.
        "loops": [{"gain": ["0", "5"], "undamped": [["1", "-3"]] * 2}],
    }
    assert "vanishes on the boundary" in str(ca.verify(certificate))


def test_a_factor_must_divide_the_imaginary_part_each_time():
    L = ct.tf([1, 0, 4], [1, 3, 3, 1])
    assert ca.verify(claiming(L, undamped=[["1", "-4"]])).valid
    assert not ca.verify(claiming(L, gain=["0", "9"], undamped=[["1", "-4"]] * 2)).valid


def test_an_undamped_pole_limits_the_gain_at_zero():
    assert not ca.verify(claiming(ct.tf([1, 1], [1, 0, 1]), gain=["-0.5", "2"])).valid


def test_a_crossover_limits_the_delay():
    assert not ca.verify(claiming(ct.tf(1.000001, [1, 1]), delay="inf")).valid


def test_a_sampled_loop_that_does_not_roll_off_stands_less_than_a_sample():
    L = ct.tf(2, 1, 0.1)
    assert ca.verify(claiming(L, delay="0.1")).valid
    assert not ca.verify(claiming(L, delay="0.1000001")).valid


@pytest.mark.parametrize(
    ("name", "met", "missed"),
    [
        ("gain_margin_db", "6.02", "6.021"),
        ("phase_margin_deg", "36.86", "36.87"),
        ("disk_margin", "0.666", "0.667"),
    ],
)
def test_a_disk_of_all_loops_meets_the_requirements_inside_it(name, met, missed):
    certificate = ca.loop_margins(ct.tf(2, [1, -1]), sharp=False).certificate  # Its disk is 2/3.
    assert ca.verify(certificate | {"require": {name: met}}).passed
    assert not ca.verify(certificate | {"require": {name: missed}}).passed
    assert not ca.verify(certificate | {"require": {"delay_margin": "1e-9"}}).passed


def test_an_infinite_delay_meets_any_requirement():
    assert ca.verify(claiming(ct.tf(0.5, [1, 1])) | {"require": {"delay_margin": "1e9"}}).passed
