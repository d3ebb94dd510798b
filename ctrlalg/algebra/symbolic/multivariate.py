"""Products and substitutions of FLINT's polynomials in several variables, within the limit on terms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import comb, prod

from flint import fmpq_mpoly, fmpq_mpoly_ctx

from ctrlalg.runtime.limits import TERMS

# One call of FLINT may make this many times the limit on terms.
_STEP_SLACK = 10

# A numerator and a denominator.
Quotient = tuple[fmpq_mpoly, fmpq_mpoly]


def product_within_limit(p: fmpq_mpoly, q: fmpq_mpoly) -> fmpq_mpoly:
    """The product, within the limit on terms: FLINT aborts the process when it runs out of memory."""
    pairs, allowed = len(p) * len(q), TERMS.value
    if pairs <= allowed:
        return p * q
    degrees = [int(a + b) for a, b in zip(p.degrees(), q.degrees()) if a + b]
    total = int(p.total_degree() + q.total_degree())
    bound = min(pairs, prod(d + 1 for d in degrees), comb(total + len(degrees), total))
    short, long = sorted((p, q), key=len)
    # The bound is often a thousand times too high, so past it the product is made and measured in parts.
    fits = bound <= _STEP_SLACK * allowed
    parts = [short] if fits else _parts(short, max(_STEP_SLACK * allowed // len(long), 1))
    product = p.context().constant(0)
    for part in parts:
        product += part * long
        TERMS.check(len(product), "a product of formulas")
    return product


def _parts(p: fmpq_mpoly, length: int) -> Iterator[fmpq_mpoly]:
    """Polynomials of at most `length` terms, whose sum is p."""
    for start in range(0, len(p), length):
        places = range(start, min(start + length, len(p)))
        yield p.context().from_dict({p.monomial(k): p.coefficient(k) for k in places})


def at_fractions(polynomial: fmpq_mpoly, fractions: Sequence[Quotient]) -> Quotient:
    """The polynomial with one of the `fractions` for each variable. The result is not in lowest terms."""
    degrees = [max(int(degree), 0) for degree in polynomial.degrees()]
    # Each variable gets a partner that makes the polynomial homogeneous, and takes the denominator.
    terms = {}
    for powers, coefficient in polynomial.terms():
        complements = (degree - power for degree, power in zip(degrees, powers))
        terms[(*powers, *complements)] = coefficient
    homogeneous = fmpq_mpoly_ctx.get(("x", 2 * len(fractions)), "lex").from_dict(terms)
    numerators, denominators = zip(*fractions)
    top = homogeneous.compose(*numerators, *denominators, ctx=numerators[0].context())
    TERMS.check(len(top), "a formula in related constants")
    return top, prod(p**degree for p, degree in zip(denominators, degrees))
