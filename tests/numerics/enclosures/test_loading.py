"""Every kind of operand is enclosed under every scaling."""

from fractions import Fraction

import numpy as np
import pytest
from flint import arb

from ctrlalg.numerics.enclosures import decimals
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.loading import _gather, load
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Adjoint, Block, HermitianPart, Product
from ctrlalg.runtime.precision import precision

RANDOM = np.random.default_rng(0).standard_normal((2, 3, 3))
ARRAYS = {
    "computed": RANDOM[0],
    "typed": RANDOM[0].round(3),
    "significant digits": np.vectorize(lambda x: float(f"{x:.14e}"))(RANDOM[0] * 10.0 ** (4 * RANDOM[1])),
    "complex": RANDOM[0].round(2) + 1j * RANDOM[1].round(9),
    "extreme": np.array([[1e150, 5e-324, 0], [1e-9, 1e15, 1e22], [0.1, 1e-150, 999999999999999.0]]),
    "zero": np.zeros((3, 3)),
}


def operands(gaussian, name, floats):
    M, exact = read_matrix(ARRAYS[name], "M", floats), gaussian.of(ARRAYS[name], floats == "decimal")
    thirds = exact * Fraction(1, 3)
    yield M, exact
    yield read_matrix(thirds.strings(), "M"), thirds
    yield HermitianPart(M), (exact + exact.H) * Fraction(1, 2)
    yield Product(M, Adjoint(M)), exact @ exact.H
    parts = [[ARRAYS[name][rows, columns] for columns in np.s_[:2, 2:]] for rows in np.s_[:1, 1:]]
    yield Block([[read_matrix(part, "M", floats) for part in row] for row in parts]), exact


@pytest.mark.parametrize("kind", [DigitEnclosure, ArbEnclosure])
@pytest.mark.parametrize("floats", ["binary", "decimal"])
@pytest.mark.parametrize("name", ARRAYS)
def test_load(gaussian, name, floats, kind):
    for bits, rows, columns in [
        (60, [0, 0, 0], [0, 0, 0]),
        (300, [3, -9, 0], [1, 0, 5]),
        (500, [900, 0, -900], [0] * 3),
    ]:
        left, right = (gaussian.of(np.diag([Fraction(2) ** k for k in side])) for side in (rows, columns))
        for operand, exact in operands(gaussian, name, floats):
            with precision(bits), np.errstate(all="ignore"):
                M = load(operand, np.array(rows), np.array(columns), kind, bits)
                (left @ exact @ right).check_norm_ball(M)
                assert isinstance(operand, Product) or M.radius() * 2 ** (bits - 12) <= M.norm()


@pytest.mark.parametrize("floats", ["binary", "decimal"])
@pytest.mark.parametrize("name", ARRAYS)
def test_enclosure_of_an_operand(gaussian, name, floats):
    for operand, exact in operands(gaussian, name, floats):
        exact.check_enclosure(DoubleEnclosure.of(operand))


@pytest.mark.parametrize("kind", [DigitEnclosure, ArbEnclosure])
@pytest.mark.parametrize("value", [0.1, 0.7 + 0.7j, 1 / 3, 2.0**70, 1.23456789e-7])
def test_equal_decimals_whose_errors_all_add_up(gaussian, value, kind):
    array, unscaled = np.full((6, 6), value), np.zeros(6, dtype=int)
    operand, exact = read_matrix(array, "M", "decimal"), gaussian.of(array, decimal=True)
    for bits in (51, 60, 103, 155, 450):
        with precision(bits), np.errstate(all="ignore"):
            exact.check_norm_ball(load(operand, unscaled, unscaled, kind, bits))


@pytest.mark.parametrize("bits", [10, 60, 400])
def test_long_division_states_what_it_leaves(bits):
    array = np.array([[0.1, -0.7, 123456.789, 1e-22, 0.999999999999999]])
    words, errors, others = decimals.expand(array, bits)
    assert not others.any()
    for k, value in enumerate(array[0].tolist()):
        left = abs(Fraction(repr(value)) - sum(Fraction(word[0, k]) for word in words))
        assert left <= errors[0, k] <= 2 * left


@pytest.mark.parametrize(
    ("mid", "radius", "exponent"),
    [(1, 0.999, 0), (2**400 + 1, 0, 0), (1, 0, -1001)],
    ids=["radius", "long midpoint", "far below the largest"],
)
def test_what_does_not_fit_into_words_goes_into_the_radius(gaussian, mid, radius, exponent):
    exponents = np.array([[0] + [exponent] * 15])
    with precision(500):
        M = _gather([arb(mid, radius)], np.zeros((1, 16), dtype=int), exponents, DigitEnclosure, 100)
        farthest = [[(mid + Fraction(radius)) * Fraction(2) ** k for k in exponents[0].tolist()]]
        gaussian.of(farthest).check_norm_ball(M)


@pytest.mark.parametrize("kind", [DigitEnclosure, ArbEnclosure])
@pytest.mark.parametrize(("value", "floats"), [(1 + 2.0**-52, "binary"), (0.123, "decimal")])
def test_a_scaling_past_the_range_of_doubles_loses_nothing(gaussian, value, floats, kind):
    operand, exact = read_matrix(np.array([[value]]), "M", floats), gaussian.of(value, floats == "decimal")
    with precision(100), np.errstate(all="ignore"):
        M = load(operand, np.array([-1110]), np.array([0]), kind, 100)
        (exact * Fraction(1, 2**1110)).check_norm_ball(M)
