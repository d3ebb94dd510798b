"""The coefficients of a spectral factor as numbers, where they have no formula and no parameter."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import sympy
from flint import acb, acb_poly, arb

from ctrlalg.algebra.symbolic.constants import EnclosedConstant, constant_precisions, formula_ball
from ctrlalg.numerics.theorems.smith import root_groups
from ctrlalg.runtime.precision import precision


class FactorCoefficient(EnclosedConstant):
    """One part of one coefficient of the monic factor that has a polynomial's roots on one side.

    The polynomial has constant `coefficients`, lowest first, and roots that are mirrored in the boundary.
    `side` is -1 for the stable roots, and 1 for the others. `place` counts the factor's real parts from
    the lowest power up, and then its imaginary parts.
    """

    def __new__(
        cls, coefficients: Iterable[sympy.Expr], discrete: int, side: int, place: int
    ) -> FactorCoefficient:
        return super().__new__(cls, sympy.Tuple(*coefficients), *map(sympy.Integer, (discrete, side, place)))

    def ball(self, bits: int) -> arb:
        coefficients, discrete, side, place = self.args
        lower = _factor(tuple(coefficients), bool(discrete), int(side), bits)[:-1]
        return [*(c.real for c in lower), *(c.imag for c in lower)][int(place)]


@lru_cache(maxsize=64)
def _factor(coefficients: tuple[sympy.Expr, ...], discrete: bool, side: int, least_bits: int) -> list[acb]:
    for bits in constant_precisions(lambda: "whether a closed-loop pole is on the boundary", least_bits):
        with precision(bits):
            groups = root_groups(acb_poly([formula_ball(c, bits, {}) for c in coefficients]), bits)
            if groups is None:
                continue
            roots = [group.ball for group in groups for _ in range(group.size)]
            distances = [abs(z) - 1 if discrete else z.real for z in roots]
            if all(distance > 0 or distance < 0 for distance in distances):
                wanted = [z for z, distance in zip(roots, distances) if distance * side > 0]
                return acb_poly.from_roots(wanted).coeffs()
    raise AssertionError("constant_precisions ends by raising")
