"""The loop that a gain closes around a system."""

from __future__ import annotations

import sympy
from control.exception import ControlArgument, ControlDimension

from ctrlalg.algebra.extensions import common_field
from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.function_fields import FunctionField, function_field
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.systems.models import StateModel, TransferModel
from ctrlalg.reading.types import Reading


def closed_loop_polynomial(plant: StateModel | TransferModel, gain: sympy.Symbol, floats: Reading) -> Poly:
    """``det(zI - A) det(I + k G(z))``, whose leading coefficient vanishes where the loop is ill-posed."""
    outputs, inputs = plant.shape
    if inputs != outputs:
        raise ControlDimension(f"a loop needs as many inputs as outputs, not {inputs} and {outputs}")
    gains = FunctionField(QQ, [gain])
    if isinstance(plant, StateModel):
        return _of_state_model(plant, gains, floats)
    if not plant.is_siso:
        raise ControlArgument("pass a MIMO loop as a StateSpace, whose states fix the closed-loop poles")
    top, bottom = plant.rows[0][0]
    field = common_field([gains, plant.field])
    return bottom.over(field) + top.over(field) * gains.generators[0]


def _of_state_model(plant: StateModel, gains: FunctionField, floats: Reading) -> Poly:
    D = read_matrix(plant.D, "D", floats).exact
    if not plant.A.shape[0]:
        difference = (D * gains.generators[0]).shifted(1)
        return Poly(difference.field, [difference.det()])
    operands = [read_matrix(getattr(plant, name), name, floats) for name in "ABC"]
    check_exact_size(*operands)
    A, B, C = (M.exact for M in operands)
    field = function_field(common_field([gains, A.field, B.field, C.field, D.field]))
    k, m = field(gains.generators[0]), D.shape[0]
    # The degree in k is at most m, so interpolate at m + 1 gains for which the loop is well-posed.
    nodes = [g for g in range(2 * m + 1) if (D * g).shifted(1).det()][: m + 1]
    total = Poly(field, [])
    for g in nodes:
        difference, weight = (D * g).shifted(1), field.one
        for other in set(nodes) - {g}:
            weight *= (k - other) / (g - other)
        total += (A - B @ difference.solve(C) * g).charpoly().over(field) * (weight * difference.det())
    return total
