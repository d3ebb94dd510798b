"""A margin that is missed is disproved, and no margin that is met can be."""

import math
from fractions import Fraction
from itertools import pairwise

import control
import numpy as np
import pytest

import ctrlalg as ca
from ctrlalg.certificates.verifier.reading import read_quotient
from ctrlalg.certificates.verifier.requirements import REQUIREMENTS
from ctrlalg.certificates.verifier.shortfalls import curve_of_loop, misses, read_stretch
from ctrlalg.certificates.verifier.systems import matrix_names

LAG = control.tf(2, [1, 3, 3, 1])
COUPLED = control.ss(
    [[-1, 2, 0], [0, -2, 1], [1, 0, -3]], [[0, 1], [0, 0], [4, 0]], [[3, 0, 0], [0, 2, 0]], 0
)
LOOPS = {
    "lag": (LAG, {"controller": 1}),
    "unstable plant": (control.tf(1.5, [0.1, 0.9, -1]), {"controller": 1}),
    "sampled": (control.c2d(LAG, 0.3), {"controller": 1}),
    "past a quarter turn": (control.tf(1.3, [1, -0.5], 0.1), {"controller": 1}),
    "dead time": (control.tf(2, [5, 1]), {"controller": control.tf([2.5, 0.5], [1, 0]), "delay": 0.6}),
    "delayed samples": (control.tf(0.1, [1, -0.95], 0.5), {"controller": 1, "delay": 3.5}),
    "output": (COUPLED, {"controller": [[1, 0.2], [0.1, 0.3]], "at": "output"}),
}
ATTRIBUTES = {
    "gain_margin_db": "gain_db",
    "phase_margin_deg": "phase_deg",
    "delay_margin": "delay",
    "disk_margin": "disk",
    "sensitivity_peak": "sensitivity_peak",
}


def limits(name, excess):
    """Each true margin, made harder by this share."""
    plant, options = LOOPS[name]
    margins = ca.loop_margins(plant, **options)
    factors = {key: 1 - excess if REQUIREMENTS[key].at_most else 1 + excess for key in ATTRIBUTES}
    found = {key: getattr(margins, attribute) * factors[key] for key, attribute in ATTRIBUTES.items()}
    return {key: limit for key, limit in found.items() if limit < math.inf}


def failing(name, excess=1e-5):
    plant, options = LOOPS[name]
    return ca.certify(plant, require=limits(name, excess), **options).certificate


@pytest.mark.parametrize("name", LOOPS)
def test_a_narrow_miss_is_disproved_and_a_narrow_pass_cannot_be(name):
    certificate = failing(name)
    checked = ca.verify(certificate)
    assert checked.stable and not checked.passed
    assert sum(line.startswith("FAIL: ") for line in checked.statement) == len(certificate["require"])
    data = {x: read_quotient(certificate["system"][x], 0) for x in matrix_names(certificate)}
    for key, limit in limits(name, -1e-7).items():
        record = certificate["shortfalls"][key] | {"limit": repr(limit)}
        curve = curve_of_loop(certificate, data, record["loop"])
        low, high = map(float, record["band"])
        side = -1 if low < 0 else 1
        # The band that served, wider and shifted ones, and a cover of the first arc.
        bands = [
            (low * (1 - a * side), high * (1 + b * side)) for a in (0, 1e-3, 0.1) for b in (0, 1e-3, 0.1)
        ]
        grid = np.linspace(0, 1 if certificate["dt"] != "0" else 4, 41).tolist()
        bands += [*pairwise(grid), *((t, t + 1e-6) for t in grid[:-1])]
        for band in bands:
            if max(map(abs, band)) <= 1 or certificate["dt"] == "0":
                stretch = read_stretch(curve, [*map(repr, band)])
                assert not misses(REQUIREMENTS[key].field, stretch, record)
                if "factor" in record:
                    assert not misses(
                        "gain", stretch, record | {"factor": repr(10 ** (limit / 20) * 0.999999)}
                    )


def test_a_false_shortfall_is_refused():
    certificate = failing("lag")
    del certificate["statement"]
    certificate["shortfalls"]["phase_margin_deg"]["limit"] = "60"
    assert ca.verify(certificate).problem == "phase_margin_deg is not disproved"


@pytest.mark.parametrize("key", ["phase_margin_deg", "sensitivity_peak"])
def test_a_shortfall_disproves_only_its_own_limit_and_harder_ones(key):
    certificate = failing("lag", 0.1)
    del certificate["statement"]
    for excess, grade in ((0.2, "FAIL"), (0.05, "NOT PROVED")):
        certificate["require"] = {key: str(Fraction(limits("lag", excess)[key]))}
        assert ca.verify(certificate).statement[-2].startswith(grade)


def test_the_disk_of_all_loops_fails_only_where_one_loop_does():
    satellite = control.ss([[0, 10], [-10, 0]], np.eye(2), [[1, 10], [-10, 1]], 0)
    for limit, grade in ((0.09, "PASS"), (0.11, "NOT PROVED"), (2.1, "FAIL")):
        report = ca.certify(satellite, controller=np.eye(2), require={"all_loops_disk_margin": limit})
        assert ca.verify(report).statement[-2].startswith(grade) and report.passed is (grade == "PASS")


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("delay", [1e-4, 1, 300])
def test_a_miss_at_the_highest_frequencies_of_a_delayed_loop_is_disproved(sign, delay):
    """|L| rises to 0.6, as with an ideal PID on a lag. So the margins are 4.437 dB, 0.5 and 2.5."""
    plant = control.tf([0.6 * sign, 0.1], [1, 1])
    require = {"gain_margin_db": 4.44, "disk_margin": 0.5001, "sensitivity_peak": 2.4999}
    checked = ca.verify(ca.certify(plant, controller=1, delay=delay, require=require))
    assert sum(line.startswith("FAIL: ") for line in checked.statement) == 3
