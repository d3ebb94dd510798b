"""The gcd of two polynomials over a number field Q[t] / (m), guessed from its images modulo primes.

This is the algorithm of Langemyr and McCallum (1989), with Encarnacion's rational reconstruction
(1995). Euclid's algorithm over the field itself has remainders far longer than its answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod

from flint import fmpq_poly, nmod, nmod_poly

from ctrlalg.algebra.modular.primes import primes
from ctrlalg.algebra.modular.remainders import from_residues, short_fractions

# A polynomial over the field: its coefficients, lowest first, each as a polynomial in t.
Coefficients = Sequence[fmpq_poly]


def gcd_guesses(a: Coefficients, b: Coefficients, modulus: fmpq_poly) -> Iterator[list[fmpq_poly]]:
    """Yield guesses of ``m'(t)`` times the monic gcd of two nonzero polynomials, until one is right.

    No guess has a lower degree than the gcd: the rank of Sylvester's matrix can only drop modulo
    a prime. So a guess that divides both polynomials is the gcd.

    The factor m'(t) clears the discriminant from the denominators of algebraic integers (Euler),
    which saves most of the primes.
    """
    degree, size = modulus.degree(), min(len(a), len(b))
    moduli: list[int] = []
    residues: list[list[int]] = []
    for p in primes():
        try:
            image = _scaled_gcd_modulo(a, b, modulus, p)
        except ZeroDivisionError:
            continue
        if len(image) > size:
            continue  # An unlucky prime.
        if len(image) < size:
            size, moduli, residues = len(image), [], []
        moduli.append(p)
        residues.append([int(c[k]) for c in image for k in range(degree)])
        if size == 1:
            yield [modulus.derivative()]
        elif len(moduli).bit_count() == 1:  # Reconstruct only when the number of primes has doubled.
            fractions = short_fractions([int(x) for x in from_residues(moduli, residues)], prod(moduli))
            if fractions is not None:
                yield [fmpq_poly(fractions[k * degree : (k + 1) * degree]) for k in range(size)]


def _scaled_gcd_modulo(a: Coefficients, b: Coefficients, modulus: fmpq_poly, p: int) -> list[nmod_poly]:
    """Euclid's algorithm modulo p. It raises ``ZeroDivisionError`` unless it divides by units only."""
    m = _image(modulus, p)
    old, new = (_monic([_image(c, p) for c in f], m) for f in (a, b))
    while remainder := _remainder(old, new, m):
        old, new = new, _monic(remainder, m)
    return [c * m.derivative() % m for c in new]


def _image(f: fmpq_poly, p: int) -> nmod_poly:
    return nmod_poly(f.numer(), p) * (1 / nmod(f.denom(), p))


def _monic(f: list[nmod_poly], m: nmod_poly) -> list[nmod_poly]:
    common, inverse, _ = f[-1].xgcd(m)
    if common.degree() != 0:
        raise ZeroDivisionError("the leading coefficient is no unit")
    return [c * inverse % m for c in f]


def _remainder(f: list[nmod_poly], monic: list[nmod_poly], m: nmod_poly) -> list[nmod_poly]:
    rest = list(f)
    while len(rest) >= len(monic):
        term = rest.pop() % m
        for k, c in enumerate(monic[:-1], len(rest) - len(monic) + 1):
            rest[k] = rest[k] - term * c
    rest = [c % m for c in rest]
    while rest and rest[-1].is_zero():
        rest.pop()
    return rest
