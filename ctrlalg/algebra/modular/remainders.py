"""From residues back to integers and fractions."""

from collections.abc import Sequence
from math import prod

from flint import fmpz


def idempotents(moduli: Sequence[int]) -> tuple[int, list[int]]:
    """The product of coprime moduli, and the weights of the Chinese remainder theorem."""
    modulus = prod(moduli)
    return modulus, [modulus // p * pow(modulus // p, -1, p) for p in moduli]


def balanced(x: fmpz, modulus: fmpz) -> fmpz:
    """The residue of least magnitude."""
    x %= modulus
    return x - modulus if 2 * x > modulus else x
