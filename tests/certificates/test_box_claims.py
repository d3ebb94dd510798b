"""Claims about every plant in a box of parameters, built by hand."""

import copy

import pytest
import sympy
from control.exception import ControlArgument
from flint import fmpq

import ctrlalg as ca
from ctrlalg.analysis.regions.region import inequalities_of
from ctrlalg.analysis.verdict import certificate_format as write
from ctrlalg.analysis.verdict.result import findings_of
from ctrlalg.analysis.witnesses.cover import (
    BernsteinMatrix,
    Eigenvectors,
    Leaf,
    RationalMatrix,
    SectorMatrices,
    Split,
)
from ctrlalg.reading.matrices import read_matrix

a, b = sympy.symbols("a b")


def exact(rows):
    return read_matrix(sympy.Matrix(rows), "M", "auto").exact


def quotient(rows, denominator=1):
    M = sympy.Matrix(rows)
    powers = {k for x in M for k in sympy.Poly(x, a, b).monoms()}
    numerator = {k: exact(M.applyfunc(lambda x, k=k: sympy.Poly(x, a, b).coeff_monomial(k))) for k in powers}
    return RationalMatrix(numerator, {k: fmpq(c.p, c.q) for k, c in sympy.Poly(denominator, a, b).terms()})


def boxed(kind, matrices, ranges, claim, dt=None):
    box = {name: tuple(fmpq(str(end)) for end in ends) for name, ends in zip("ab", ranges)}
    return write.system_fields(kind, matrices, dt) | write.box_field(box) | {"claims": [claim]}


def cover(tested, tree, region="lhp"):
    return write.cover_claim(inequalities_of(ca.Region.parse(region)), tested, tree)


def holds(tested, ranges, tree, region="lhp"):
    return ca.verify(boxed("matrix", {"A": tested}, ranges, cover(tested, tree, region))).valid


ONE = Leaf([exact([[1]])])
OSCILLATOR = quotient([[0, 1], [-a, -b]])


def corner(k, c):
    return exact([[k + sympy.Rational(1, 2) * c, sympy.Rational(1, 2)], [sympy.Rational(1, 2), 1]])


def test_p_may_vary_where_no_constant_one_exists():
    varying = Leaf([BernsteinMatrix((1, 1), [corner(k, c) for k in (1, 100) for c in (1, 2)])])
    certificate = boxed("matrix", {"A": OSCILLATOR}, [(1, 100), (1, 2)], cover(OSCILLATOR, varying), dt=0)
    checked = ca.verify(certificate)
    assert checked.passed and "for all a from 1 to 100 and b from 1 to 2" in checked.statement[0]
    assert not holds(OSCILLATOR, [(1, 100), (1, 2)], Leaf([corner(50, 1)]))
    assert not holds(OSCILLATOR, [(1, 100), (0, 2)], varying)


def test_bernstein_coefficients_have_their_binomial_weights():
    # The same P of degree 1, written with degree 2. Without the weights it would be another polynomial.
    elevated = Leaf([BernsteinMatrix((2, 0), [corner(k, 1) for k in (1, 50, 99)])])
    assert holds(OSCILLATOR, [(1, 99), (1, 1)], elevated)


def test_the_box_is_closed():
    assert holds(quotient([[a - 1]]), [(0, "999/1000"), (0, 0)], ONE)
    assert not holds(quotient([[a - 1]]), [(0, 1), (0, 0)], ONE)


def test_an_island_between_the_corners():
    tree = Split(0, fmpq(1), *[Split(1, fmpq(1), ONE, ONE)] * 2)
    for depth, valid in ((-1, True), (1, False)):
        tested = quotient([[sympy.Rational(depth, 10**12) - (a - 1) ** 2 - (b - 1) ** 2]])
        assert holds(tested, [(0, 3), (0, 2)], tree) is valid
        assert not holds(tested, [(0, 3), (0, 2)], ONE)


def test_no_cell_can_be_left_out():
    for tested in (quotient([[a]]), quotient([[-a]])):
        for at in (-2, -1, fmpq(-1, 2), fmpq(1, 2), 1, 2):
            assert not holds(tested, [(-1, 1), (0, 0)], Split(0, fmpq(at), ONE, ONE))
    tested = quotient([[-1 - a]])
    certificate = boxed(
        "matrix", {"A": tested}, [(0, 1), (0, 0)], cover(tested, Split(0, fmpq(1, 2), ONE, ONE))
    )
    assert ca.verify(certificate)
    for field, value in (("above", {}), ("above", {"P": []}), ("split", -1), ("split", 2)):
        damaged = copy.deepcopy(certificate)
        damaged["claims"][0]["witness"]["tree"][field] = value
        with pytest.raises(ControlArgument):
            ca.verify(damaged)


def test_a_split_lies_within_its_cell():
    assert not holds(quotient([[-1]]), [(0, 1), (0, 0)], Split(0, fmpq(2), ONE, ONE))


def test_p_must_be_positive_and_so_must_the_denominator():
    assert not holds(quotient([[a]]), [(1, 2), (0, 0)], Leaf([exact([[-1]])]))
    assert not holds(quotient([[-1]], -a), [(1, 2), (0, 0)], ONE)


def test_the_cover_is_of_the_systems_own_matrix():
    claim = cover(quotient([[-a]]), ONE)
    assert ca.verify(boxed("matrix", {"A": quotient([[-a * b]], b)}, [(1, 2), (1, 2)], claim))
    assert (
        "not that of" in ca.verify(boxed("matrix", {"A": quotient([[a]])}, [(1, 2), (1, 2)], claim)).problem
    )


@pytest.mark.parametrize("divisor", [a, (3 * a - 1) ** 2, a**2 + b**2 - sympy.Rational(1, 9)])
def test_nothing_that_is_divided_by_may_vanish(divisor):
    claim, minus = cover(quotient([[-1]]), ONE), quotient([[-divisor]])
    for kind, matrices in (
        ("matrix", {"A": quotient([[-divisor]], divisor)}),
        ("polynomial", {"p": quotient([[divisor, divisor]])}),
        ("descriptor", {"A": minus, "E": quotient([[divisor]])}),
        ("loop", {"A": exact([[0]]), "B": exact([[-1]]), "C": minus, "D": quotient([[divisor - 1]])}),
    ):
        assert ca.verify(boxed(kind, matrices, [(1, 2), (0, 1)], claim)).stable
        assert "vanish" in ca.verify(boxed(kind, matrices, [(-1, 2), (0, 1)], claim)).problem


def test_a_controller_around_a_plant_with_parameters():
    plant = {"A": exact([[1]]), "B": quotient([[1]], b), "C": exact([[1]]), "D": exact([[0]])}
    claim = cover(quotient([[b - a]], b), ONE)
    for low, valid in (("201/100", True), (2, False)):
        certificate = boxed("feedback", plant | {"Dc": quotient([[a]])}, [(low, 5), (1, 2)], claim, dt=0)
        assert ca.verify(certificate).valid is valid


@pytest.mark.parametrize(
    ("region", "witness", "inside", "outside"),
    [
        ("|z| < 1", exact([[1]]), "86/100", "87/100"),
        ("damping(0.6)", exact([[1]]), "66/100", "67/100"),
        ("damping(0.6)", SectorMatrices(fmpq(3, 4), [exact([[1]])] * 2), "66/100", "67/100"),
        ("discrete_damping(0.1)", Eigenvectors(exact([[1]]), exact([[1]])), "1/4", "62/100"),
    ],
)
def test_other_regions(region, witness, inside, outside):
    tested = quotient([[b * (2 * sympy.I * a - 1)]], 2 * b)
    assert holds(tested, [(0, inside), (1, 3)], Leaf([witness]), region)
    assert not holds(tested, [(0, outside), (1, 3)], Leaf([witness]), region)


def test_a_counterexample_lies_in_the_box():
    findings = findings_of(ca.stability([[0, 1], [-1, 1]]))
    claim = write.counterexample_claim(findings, [fmpq(1), fmpq(-1)])
    checked = ca.verify(boxed("matrix", {"A": OSCILLATOR}, [(1, 2), (-1, 1)], claim, dt=0))
    assert checked.verdict == "NOT STABLE" and "at a = 1, b = -1" in checked.statement[0]
    assert not ca.verify(boxed("matrix", {"A": OSCILLATOR}, [(1, 2), (1, 2)], claim))
    assert not ca.verify(boxed("matrix", {"A": OSCILLATOR}, [(1, 2), (-1, 1)], claim | {"at": ["1", "1"]}))


def test_a_witness_for_one_plant_does_not_serve_a_box():
    claim = ca.stability([[-1]]).certificate["claims"][0]
    claim.pop("perturbation_radius")
    assert not ca.verify(boxed("matrix", {"A": quotient([[a - 1]])}, [(0, 2), (0, 0)], claim))


@pytest.mark.parametrize("kind", ["descriptor", "loop"])
def test_a_counterexample_is_a_system_that_exists(kind):
    """The pole is -a or -a / (1 + a). At a = 0, E or D is infinite."""
    infinite, one = quotient([[1]], a), exact([[1]])
    matrices = {
        "descriptor": {"A": exact([[-1]]), "E": infinite},
        "loop": {"A": exact([[0]]), "B": one, "C": one, "D": infinite},
    }
    claim = write.counterexample_claim(findings_of(ca.stability([[0]])), [fmpq(0), fmpq(0)])
    checked = ca.verify(boxed(kind, matrices[kind], [(0, 1), (0, 0)], claim, dt=0))
    assert checked.problem == "a denominator vanishes"
