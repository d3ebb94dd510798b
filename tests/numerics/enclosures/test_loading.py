"""Every kind of operand is enclosed under every scaling."""

from fractions import Fraction

import numpy as np
import pytest

from ctrlalg.numerics.enclosures.in_arb import ArbEnclosure
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.in_doubles import DoubleEnclosure
from ctrlalg.numerics.enclosures.loading import load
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
