"""The primes of all modular arithmetic."""

from collections.abc import Iterator

from flint import fmpz

PRIME_BITS = 62


def primes() -> Iterator[int]:
    """The primes below 2^PRIME_BITS, downwards."""
    return (k for k in range(2**PRIME_BITS - 1, 2, -2) if fmpz(k).is_prime())
