"""The primes of all modular arithmetic."""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from itertools import count

from flint import fmpz, nmod, nmod_poly

PRIME_BITS = 62


@cache
def _prime_below(bound: int) -> int:
    """The next prime down that has the remainder of `bound` modulo 4."""
    return next(p for p in count(bound - 4, -4) if fmpz(p).is_prime())


def primes() -> Iterator[int]:
    """The primes below 2^PRIME_BITS that are 1 modulo 4, downwards. Modulo these, -1 has a square root."""
    p = 2**PRIME_BITS + 1
    while True:
        p = _prime_below(p)
        yield p


def first_prime() -> int:
    """The prime for a test that needs only one."""
    return next(primes())


def enough_primes(bound: int | fmpz, denominators: Sequence[fmpz] = ()) -> list[int]:
    """Primes whose residues tell apart all integers from -bound to bound, and that divide no denominator."""
    usable = (p for p in primes() if all(d % p for d in denominators))
    chosen = [next(usable)]
    modulus = fmpz(chosen[0])
    while modulus <= 2 * bound:
        chosen.append(next(usable))
        modulus *= chosen[-1]
    return chosen


@lru_cache(maxsize=256)
def root_modulo_a_prime(coefficients: tuple[int, ...]) -> nmod:
    """A root of an integer polynomial, modulo the first prime that keeps its degree and gives it one."""
    for p in primes():
        if coefficients[-1] % p:
            roots = [root for root, _ in nmod_poly(list(coefficients), p).roots()]
            if roots:
                return min(roots, key=int)
    raise AssertionError("every polynomial has a root modulo infinitely many of these primes")
