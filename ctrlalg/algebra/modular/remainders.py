"""From residues back to integers and fractions."""

from collections.abc import Sequence
from math import gcd, isqrt, prod

from flint import fmpq, fmpz, fmpz_mat


def idempotents(moduli: Sequence[int]) -> tuple[int, list[int]]:
    """The product of coprime moduli, and the weights of the Chinese remainder theorem."""
    modulus = prod(moduli)
    return modulus, [modulus // p * pow(modulus // p, -1, p) for p in moduli]


def balanced(x: fmpz, modulus: fmpz) -> fmpz:
    """The residue of least magnitude."""
    x %= modulus
    return x - modulus if 2 * x > modulus else x


def from_residues(moduli: Sequence[int], residues: Sequence[Sequence[int]]) -> list[fmpz]:
    """The integers of least magnitude with these `residues`, which has one row for each modulus."""
    modulus, weights = idempotents(moduli)
    sums = fmpz_mat([weights]) * fmpz_mat(residues)
    return [balanced(x, fmpz(modulus)) for x in sums.entries()]


def short_fractions(residues: Sequence[int], modulus: int) -> list[fmpq] | None:
    """Fractions with these residues and a short common denominator (Wang's algorithm), or None.

    They are a guess, which the caller must check.
    """
    limit = isqrt(modulus // 2)
    denominator, fractions = 1, []
    for residue in residues:
        # Euclid's algorithm, in which each remainder is its factor times the first one, modulo `modulus`.
        old, new = modulus, residue * denominator % modulus
        old_factor, factor = 0, 1
        while new > limit:
            quotient = old // new
            old, new = new, old - quotient * new
            old_factor, factor = factor, old_factor - quotient * factor
        denominator *= factor
        if abs(denominator) > limit or gcd(denominator, modulus) != 1:
            return None
        fractions.append(fmpq(new, denominator))
    return fractions
