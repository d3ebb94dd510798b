"""Sides of roots that depend on a positive parameter, against planted roots."""

import pytest
import sympy

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.symbolic.function_fields import FunctionField
from ctrlalg.equations.riccati.symbolic.root_location import locate
from ctrlalg.errors import UndecidedError

FIELD = FunctionField(QQ, [sympy.Symbol("a", positive=True)])
(a,) = FIELD.generators


@pytest.mark.parametrize(
    ("coefficients", "sides"),
    [
        ([a, 1, 1], [-1, -1]),
        ([a, 0, 0, 1], [-1, 1, 1]),  # Routh's array has a zero.
        ([a, 0, 1], [0, 0]),
        ([a, 0, 0, 0, 1], [-1, -1, 1, 1]),
        ([-a, 0, 1, 0, 1], [-1, 0, 0, 1]),
        ([a * a, 0, a * 3, 0, 1], [0, 0, 0, 0]),
        ([a * a, 0, a, 0, 1], [-1, -1, 1, 1]),
    ],
)
def test_sides(coefficients, sides):
    assert locate(Poly(FIELD, coefficients), False)[0] == sides


def test_signs_that_depend_on_the_parameter_decide_nothing():
    with pytest.raises(UndecidedError):
        locate(Poly(FIELD, [a - 1, 0, 0, 0, 0, 0, 0, 0, 1 - a * 2]), False)
