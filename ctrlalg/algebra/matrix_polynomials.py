"""Polynomials of matrices and pencils, denominators and resultants, over any field."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from itertools import accumulate, islice
from math import prod
from typing import Any

import numpy as np
from flint import fmpz, fmpz_mat, nmod_mat
from scipy.sparse.csgraph import connected_components

from ctrlalg.algebra.fields import QQ, Element, Field, PrimeField
from ctrlalg.algebra.function_fields import FunctionField
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.modular import PRIME_BITS, balanced, common_factor, idempotents, primes
from ctrlalg.algebra.number_fields import NumberField
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.runtime.progress import track


def common_denominator(field: Field, elements: Iterable[Element]) -> Element:
    """A nonzero element whose products with `elements` can be added and multiplied without gcds."""
    if isinstance(field, FunctionField):
        multiple = field.ring.constant(1)
        for x in elements:
            multiple *= x.denominator / multiple.gcd(x.denominator)
        return field.fraction(multiple)
    if field.characteristic:
        return field.one
    total = fmpz(1)
    for x in elements:
        total = total.lcm(x.residue.denom() if isinstance(field, NumberField) else x.q)
    return field(total)


def cleared(M: Matrix) -> tuple[Matrix, Element]:
    """A matrix without denominators, and the scalar that M is its quotient by."""
    denominator = common_denominator(M.field, M.entries())
    return M * denominator, denominator


def krylov(A: Matrix, V: Matrix, count: int) -> list[Matrix]:
    """V, AV, ..., A^(count-1) V."""
    return list(accumulate(range(count - 1), lambda W, _: A @ W, initial=V))


def minimal_polynomial(A: Matrix, characteristic: Poly | None = None) -> Poly:
    """The monic polynomial of least degree that is zero at A."""
    characteristic = characteristic or A.charpoly()
    if common_factor(characteristic, characteristic.derivative()).degree == 0:
        return characteristic
    if A.field is QQ:
        return Poly.from_flint(A.raw.minpoly())
    n = A.shape[0]
    powers = krylov(A, Matrix.identity(A.field, n), n + 1)
    relations = Matrix.from_rows(A.field, [M.entries() for M in powers]).T.nullspace()
    return Poly(A.field, relations.T.rows()[0])


def primary_part(f: Poly, shared: Poly) -> Poly:
    """The largest monic divisor of f whose roots are all roots of `shared`."""
    rest = f
    while (shared := rest.gcd(shared)).degree > 0:
        rest //= shared
    return (f // rest).monic()


def substitute(f: Poly, degree: int, top: Poly, bottom: Poly) -> Poly:
    """``bottom^degree f(top / bottom)``."""
    total, power = Poly(f.field, []), Poly(f.field, [1])
    for k in reversed(range(degree + 1)):
        total, power = total * top + power * f[k], power * bottom
    return total


def diagonal_blocks(
    A: Matrix, E: Matrix | None, connection: str
) -> list[tuple[list[int], Matrix, Matrix | None]]:
    """The indices and blocks of a permutation to block diagonal ("weak") or triangular ("strong") form."""
    n, tables = A.shape[0], [M.rows() for M in (A, E) if M is not None]
    pattern = np.array([[list(map(bool, row)) for row in table] for table in tables]).any(axis=0)
    count, labels = (1, ()) if pattern.all() else connected_components(pattern, connection=connection)
    if count == 1:
        return [(list(range(n)), A, E)]
    blocks = []
    for indices in sorted(np.flatnonzero(labels == label).tolist() for label in range(count)):
        parts = [Matrix.from_rows(A.field, [[M[i][j] for j in indices] for i in indices]) for M in tables]
        blocks.append((indices, parts[0], None if E is None else parts[1]))
    return blocks


def pencil_polynomial(A: Matrix, E: Matrix | None) -> Poly:
    """det(xE - A), where None is the identity."""
    blocks = diagonal_blocks(A, E, "strong") if A.shape[0] > 2 else [([], A, E)]
    return reduce(Poly.__mul__, (_determinant(block, weight) for _, block, weight in blocks))


def _determinant(A: Matrix, E: Matrix | None) -> Poly:
    if E is None:
        return A.charpoly()
    field, n = A.field, A.shape[0]
    if field is QQ:
        return _rational_pencil_polynomial(A, E)
    if determinant := E.det():
        return E.solve(A).charpoly() * determinant
    for shift in range(n + 1):
        base = E * shift - A
        if determinant := base.det():
            # xE - A = base (I + (x - shift) base^-1 E)
            return (-base.solve(E)).charpoly().reversed()(Poly(field, [-shift, 1])) * determinant
    return Poly(field, [])


def _rational_pencil_polynomial(A: Matrix, E: Matrix) -> Poly:
    """By the Chinese remainder theorem, since E^-1 A has entries n times as long as the data."""
    n = A.shape[0]
    if min(Matrix.block([[A, E]]).rank(), Matrix.block([[A], [E]]).rank()) < n:
        return Poly(QQ, [])
    (top, a), (bottom, e) = A.raw.numer_denom(), E.raw.numer_denom()
    # Hadamard's inequality on the unit circle, with Cauchy's estimate, bounds every coefficient.
    bound = prod(sum(map(abs, r + s)) for r, s in zip(top.tolist(), bottom.tolist()))
    moduli = list(islice(primes(), bound.bit_length() // (PRIME_BITS - 1) + 2))
    images = []
    for p in track(moduli, len(moduli), "determinant of a pencil"):
        field = PrimeField(p)
        image = _determinant(*(Matrix(field, (n, n), nmod_mat(M, p)) for M in (top, bottom)))
        images.append([int(image[k]) for k in range(n + 1)])
    modulus, weights = idempotents(moduli)
    lifted = (fmpz_mat([weights]) * fmpz_mat(images)).entries()
    return Poly(QQ, (QQ(balanced(c, fmpz(modulus))) / (e**k * a ** (n - k)) for k, c in enumerate(lifted)))


def resultant(f: Sequence[Any], g: Sequence[Any], divider: Callable[[Any], Any]) -> tuple[Any, list[Any]]:
    """The resultant r of f and g up to its sign, and t with ``t g = r`` modulo f.

    Polynomials are lists over an integral domain, lowest power first, with ``deg f > deg g``.
    ``divider(d)`` returns the function that divides exactly by d. This is the subresultant
    algorithm of Collins and Brown, which forms no fractions.
    """
    zero, one = f[-1] * 0, f[-1] ** 0
    old: tuple[list[Any], list[Any]] = list(f), []
    new = _trimmed(g), [one]
    lead = scale = one
    while new[0]:
        gap = len(old[0]) - len(new[0])
        if len(new[0]) == 1:
            factor, divide = new[0][0] ** (gap - 1), divider(scale ** (gap - 1))
            return divide(new[0][0] * factor), [divide(c * factor) for c in new[1]]
        divide = divider(lead * scale**gap)
        rest, cofactor = _pseudo_remainder(old, new, zero)
        old, new = new, ([divide(c) for c in rest], [divide(c) for c in cofactor])
        lead = old[0][-1]
        scale = divider(scale ** (gap - 1))(lead**gap)
    return zero, []


def _pseudo_remainder(old: Any, new: Any, zero: Any) -> tuple[list[Any], list[Any]]:
    """Reduce the first member of the pair `old` by that of `new`, and treat the second members alike."""
    lead, steps = new[0][-1], len(old[0]) - len(new[0]) + 1
    rest, cofactor = old[0], old[1] + [zero] * (len(new[1]) + steps - 1 - len(old[1]))
    for shift in reversed(range(steps)):
        top = rest[-1]
        rest, cofactor = [c * lead for c in rest[:-1]], [c * lead for c in cofactor]
        for target, source in ((rest, new[0][:-1]), (cofactor, new[1])):
            for k, c in enumerate(source):
                target[shift + k] -= top * c
    return _trimmed(rest), _trimmed(cofactor)


def _trimmed(coefficients: Sequence[Any]) -> list[Any]:
    values = list(coefficients)
    while values and not values[-1]:
        values.pop()
    return values


def bezout(f: Poly, g: Poly) -> tuple[Element, Poly]:
    """r and t with ``t g = r`` modulo the nonzero f. Up to sign and powers of f's leading
    coefficient, r is their resultant."""
    if f.degree == 0:
        return f.field.one, Poly(f.field, [])
    r, t = resultant(f.coefficients, (g % f).coefficients, lambda d: (1 / d).__mul__)
    return r, Poly(f.field, t)


def inverse_modulo(g: Poly, f: Poly) -> tuple[Poly, Element]:
    """The numerator and denominator of 1/g modulo the monic f; the denominator is 0 if there is none."""
    field = f.field
    if f.degree > 1 and f[0] and f.reflected() in (g, -g):
        return _inverse_of_reflection(f, 1 if g == f.reflected() else -1)
    if field is QQ:
        shared, inverse, _ = (g % f).to_flint().xgcd(f.to_flint())
        return Poly(QQ, inverse.numer().coeffs()), QQ(inverse.denom() if shared == 1 else 0)
    denominator, numerator = bezout(f, g)
    return numerator, denominator


def _inverse_of_reflection(f: Poly, sign: int) -> tuple[Poly, Element]:
    """Invert f(-x) from polynomials of half the degree, which halves the length of every number.

    For f = h(x^2) + x g(x^2), f(-x) is both 2 h(x^2) and -2 x g(x^2) modulo f. So u h + v g = r
    gives f(-x) (u(x^2) - v(x^2) / x) = 2 r, and 1/x is -(f - f(0)) / (x f(0)).
    """
    field = f.field
    h, g = Poly(field, f.coefficients[0::2]), Poly(field, f.coefficients[1::2])
    monic, other = (g, h) if f.degree % 2 else (h, g)
    t, r = inverse_modulo(other, monic)
    s = (-(t * other) + r) // monic
    u, v = (
        Poly(field, [x for c in p.coefficients for x in (c, 0)]) for p in ((t, s) if monic is g else (s, t))
    )
    numerator = u * f[0] - Poly(field, (v * f[0] - f * v[0]).coefficients[1:])
    return numerator % f, r * f[0] * 2 * sign
