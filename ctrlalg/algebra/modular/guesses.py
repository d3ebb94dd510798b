"""Gcds, echelon forms and minimal polynomials in a number field Q[t] / (m), guessed modulo primes.

Over the field itself, Euclid's and Gauss's algorithms pass through numbers far longer than their answers.
For the gcd this is the method of Langemyr and McCallum (1989), with rational reconstruction.

A guessed number is m'(t) times the true one. That factor clears the discriminant from the denominators
of algebraic integers (Euler), which saves most of the primes. The caller must check a guess.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import prod

from flint import fmpq_poly, fmpz, fmpz_mat, nmod, nmod_mat, nmod_poly

from ctrlalg.algebra.modular.primes import primes
from ctrlalg.algebra.modular.remainders import idempotents, short_fractions

# Elements of the field, each as a polynomial in t.
Numbers = Sequence[fmpq_poly]
# The outline of an answer modulo a prime. That of an unlucky prime compares as larger than the true one.
Profile = tuple[int, ...]
Image = tuple[Profile, list[nmod_poly]]


def gcd_guesses(a: Numbers, b: Numbers, modulus: fmpq_poly) -> Iterator[list[fmpq_poly]]:
    """Yield guesses of the monic gcd of two nonzero polynomials, without its leading coefficient.

    No guess has a lower degree than the gcd: the rank of Sylvester's matrix can only drop modulo
    a prime. So a guess that divides both polynomials is the gcd.
    """
    return (numbers for _, numbers in _guesses(partial(_gcd_modulo, a, b), modulus))


def echelon_guesses(rows: Sequence[Numbers], modulus: fmpq_poly) -> Iterator[tuple[Profile, list[fmpq_poly]]]:
    """Yield guesses of a reduced echelon form: its pivots, and its nonzero rows in the other columns.

    No guess has a higher rank than the matrix. So a guess whose rows span the given ones is right.
    """
    return ((profile[1:], numbers) for profile, numbers in _guesses(partial(_echelon_modulo, rows), modulus))


def minimal_polynomial_guesses(x: fmpq_poly, modulus: fmpq_poly) -> Iterator[fmpq_poly]:
    """Yield guesses of the monic minimal polynomial of a number.

    The rank of its powers can only drop modulo a prime. So a guess that is zero at the number is right.
    """

    def image_modulo(rationals: nmod_poly) -> Image:
        p = rationals.modulus()
        minimal = minimal_polynomial_modulo(x, modulus, p)
        return (-minimal.degree(),), [nmod_poly([c], p) for c in minimal.coeffs()]

    # Its coefficients lie in the field Q[t] / (t).
    return (fmpq_poly([c[0] for c in numbers]) for _, numbers in _guesses(image_modulo, fmpq_poly([0, 1])))


def minimal_polynomial_modulo(x: fmpq_poly, modulus: fmpq_poly, p: int) -> nmod_poly:
    """That of the number's image; raises ``ZeroDivisionError`` if p divides a denominator."""
    m, multiple, rows = _image(modulus, p), _image(x, p), []
    for _ in range(m.degree()):
        rows.append(_padded(multiple, m.degree()))
        multiple = multiple.left_shift(1) % m
    return nmod_mat(rows, p).minpoly()


def _guesses(
    image_modulo: Callable[[nmod_poly], Image], modulus: fmpq_poly
) -> Iterator[tuple[Profile, list[fmpq_poly]]]:
    """`image_modulo` takes the image of m. It raises ``ZeroDivisionError`` if a divisor is no unit."""
    degree, wanted = modulus.degree(), 1
    best: Profile | None = None
    moduli: list[int] = []
    residues: list[list[int]] = []
    for p in primes():
        try:
            m = _image(modulus, p)
            profile, numbers = image_modulo(m)
        except ZeroDivisionError:
            continue
        if best is None or profile < best:
            best, moduli, residues, wanted = profile, [], [], 1
        elif profile > best:
            continue
        if not numbers:
            yield profile, []
            continue
        moduli.append(p)
        derivative = m.derivative()
        residues.append([c for x in numbers for c in _padded(x * derivative % m, degree)])
        if len(moduli) == wanted:
            wanted += wanted // 2 + 1
            if (found := _reconstructed(moduli, residues, degree)) is not None:
                yield profile, found


def _padded(x: nmod_poly, size: int) -> list[int]:
    return [*map(int, x.coeffs()), *[0] * (size - x.length())]


def _reconstructed(moduli: list[int], residues: list[list[int]], degree: int) -> list[fmpq_poly] | None:
    """Short numbers with these residues, or None as soon as one has no such form."""
    numbers, modulus = [], prod(moduli)
    weights = fmpz_mat([idempotents(moduli)[1]])
    denominator = fmpz(1)  # Most of it is shared, so one number shows it to the next.
    for start in range(0, len(residues[0]), degree):
        sums = weights * fmpz_mat([row[start : start + degree] for row in residues]) * denominator
        fractions = short_fractions([int(x % modulus) for x in sums.entries()], modulus)
        if fractions is None:
            return None
        scaled = fmpq_poly(fractions)
        numbers.append(scaled / denominator)
        denominator *= scaled.denom()
        if denominator**2 > modulus:
            return None
    return numbers


def _gcd_modulo(a: Numbers, b: Numbers, m: nmod_poly) -> Image:
    old, new = (_monic([_image(c, m.modulus()) for c in f], m) for f in (a, b))
    while remainder := _remainder(old, new, m):
        old, new = new, _monic(remainder, m)
    return (len(new),), new[:-1]


def _echelon_modulo(rows: Sequence[Numbers], m: nmod_poly) -> Image:
    """Gauss-Jordan elimination. An unlucky prime loses rank, or moves a pivot to the right."""
    p, columns = m.modulus(), range(len(rows[0]))
    zero = m * 0
    waiting = [[_image(x, p) if x else zero for x in row] for row in rows]
    done: list[list[nmod_poly]] = []
    pivots = []
    for j in columns:
        # Entries are reduced by m only when they are used.
        for row in (*done, *waiting):
            row[j] = row[j] % m
        place = next((i for i, row in enumerate(waiting) if row[j]), None)
        if place is None:
            continue
        top = waiting.pop(place)
        scale = _inverse(top[j], m)
        used = [k for k in columns[j + 1 :] if top[k]]
        for k in used:
            top[k] = top[k] % m * scale % m
        for row in (*done, *waiting):
            if row[j]:
                for k in used:
                    row[k] = row[k] - row[j] * top[k]
        done.append(top)
        pivots.append(j)
    return (-len(pivots), *pivots), [row[j] for row in done for j in columns if j not in pivots]


def _image(f: fmpq_poly, p: int) -> nmod_poly:
    return nmod_poly(f.numer(), p) * (1 / nmod(f.denom(), p))


def _inverse(x: nmod_poly, m: nmod_poly) -> nmod_poly:
    common, inverse, _ = x.xgcd(m)
    if common.degree() != 0:
        raise ZeroDivisionError("the image is no unit")
    return inverse


def _monic(f: list[nmod_poly], m: nmod_poly) -> list[nmod_poly]:
    inverse = _inverse(f[-1], m)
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
