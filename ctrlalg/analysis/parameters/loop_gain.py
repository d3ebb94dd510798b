"""The loop that a gain closes around a system."""

from __future__ import annotations

import sympy

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.algebra.symbolic.function_fields import FunctionField, function_field
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.systems.connections import unity_feedback
from ctrlalg.systems.loop import Loop
from ctrlalg.systems.realization import Realization


def closed_loop_polynomial(loop: Loop, gain: sympy.Symbol) -> Poly:
    """``det(zI - A) det(I + k L(z))`` for the open loop L. Its degree drops where the loop is ill-posed."""
    gains = FunctionField(QQ, [gain])
    if loop.ratio is None:
        return _of_realization(loop.open(), gains)
    top, bottom = loop.ratio
    field = common_field([gains, top.field, bottom.field])
    return bottom.over(field) + top.over(field) * gains.generators[0]


def _of_realization(L: Realization, gains: FunctionField) -> Poly:
    check_exact_size(L.A, L.B, L.C)
    A, B, C, D = L.exact()
    if not L.order:
        difference = (D * gains.generators[0]).shifted(1)
        return Poly(difference.field, [difference.det()])
    field = function_field(common_field([gains, A.field, B.field, C.field, D.field]))
    k, m = field(gains.generators[0]), D.shape[0]
    # The degree in k is at most m, so interpolate at m + 1 gains for which the loop is well-posed.
    nodes = [g for g in range(2 * m + 1) if (D * g).shifted(1).det()][: m + 1]
    total = Poly(field, [])
    for g in nodes:
        difference, weight = (D * g).shifted(1), field.one
        for other in set(nodes) - {g}:
            weight *= (k - other) / (g - other)
        closed = unity_feedback(Realization.of_matrices(A, B, C * g, D * g))
        total += closed.A.exact.charpoly().over(field) * (weight * difference.det())
    return total
