"""X and K as rational functions of the closed-loop polynomial's coefficients."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate, islice
from random import Random

import sympy
from flint import acb, acb_poly, arb, fmpq, fmpq_mpoly

from ctrlalg.algebra.domains.fields import Element
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.riccati.closed_loop import side
from ctrlalg.equations.riccati.elimination import final_step, reduce_rows
from ctrlalg.equations.riccati.pencil import RiccatiMatrices, RiccatiPencil
from ctrlalg.equations.riccati.symbolic.signs import sign_of
from ctrlalg.equations.riccati.symbolic.spectral_factor import SpectralFactor
from ctrlalg.errors import UndecidedError
from ctrlalg.runtime.precision import precision

_SAMPLE_BITS = 512
_SAMPLES = 200
_USABLE_SAMPLES = 3


def pencil_determinant(plant: RiccatiMatrices, z: int) -> Element:
    M, N = plant.standard.extended_pencil()
    return (M - N * z).det()


def by_pole_placement(pencil: RiccatiPencil, closed: Poly) -> tuple[Matrix, Matrix] | None:
    """X and K for a controllable plant with one input, or None for any other.

    Ackermann's formula gives K. The equation is then linear in X, and yields it one vector A^k B at
    a time, so both are polynomials in the coefficients: no determinant of them is divided by.
    """
    plant, n = pencil.plant.standard, pencil.plant.order
    A, B, Q, R, S = plant.A, plant.B, plant.Q, plant.R, plant.S
    vectors = list(accumulate([A] * (n - 1), lambda b, _: A @ b, initial=B))
    if B.shape[1] > 1:
        return None
    C = Matrix.block([vectors])
    if not C.det():
        return None
    inverse = C.inverse()
    K = reduce_rows(inverse.take([n - 1]), A, closed)
    if plant.discrete:
        weight = _discrete_weight(pencil, closed)
        step = C.H @ (K.H @ K * weight - Q) @ C
        first = [weight - R[0, 0], *(C.H @ (K.H * weight - S)).entries()[:-1]]
        rows = [[closed.field.conjugate(x) for x in first]]
        for i in range(1, n):  # Entry (i, j) is B'A'^i X A^j B.
            rows.append([first[i], *(rows[-1][j] + step[i - 1, j] for j in range(n - 1))])
        X = inverse.H @ Matrix.from_rows(closed.field, rows) @ inverse
    else:
        lyapunov = K.H @ R @ K - Q
        images = accumulate(vectors[:-1], lambda Xb, b: lyapunov @ b - A.H @ Xb, initial=K.H @ R - S)
        X = Matrix.block([list(images)]) @ inverse
    return X, K if pencil.plant.E is None else K @ pencil.plant.E


def _discrete_weight(pencil: RiccatiPencil, closed: Poly) -> Element:
    """R + B'XB: the pencil's determinant is that times (-1)^n, the closed polynomial and its reversal."""
    n, field, shift = pencil.plant.order, closed.field, pencil.shift or 0
    constant = pencil_determinant(pencil.plant, shift) / pencil.polynomial(pencil.plant.field(shift))
    return field(constant * pencil.polynomial[n] * (-1) ** n) / (closed * closed.conjugate().reversed())[n]


def by_elimination(pencil: RiccatiPencil, spectral: SpectralFactor) -> tuple[Matrix, Matrix]:
    """X and K from n of the linear equations that Cayley-Hamilton elimination gives.

    As functions of free coefficients these equations are inconsistent, and more of them are
    independent than at the true ones. So they are chosen at the true coefficients for a sample of
    the parameters. Any choice is right where its determinant is not zero.
    """
    W, n = pencil.matrix, pencil.plant.order
    stages = [(Matrix.identity(W.field, 2 * n), spectral.polynomial)]
    stages += [(rows, spectral.product(spectral.interior)) for rows in spectral.chains]
    KJ = Matrix.block([[reduce_rows(rows, W, pencil.from_poles(polynomial))] for rows, polynomial in stages])
    J = KJ.take(columns=slice(n, None))
    for point in islice(_samples(spectral), _USABLE_SAMPLES):
        with precision(_SAMPLE_BITS):
            rows = _independent_rows([[_value(x, point) for x in row] for row in J.rows()])
        if len(rows) == n:
            X = final_step(KJ.take(rows))
            return X, pencil.plant.gain(X)
    raise UndecidedError(
        "at no sample of the parameters does elimination determine X, so there may be no stabilizing "
        "solution, as when R is indefinite; substitute numbers to get the diagnosis"
    )


def _independent_rows(rows: list[list[acb]]) -> list[int]:
    """The first rows that balls prove to be independent."""
    chosen: list[int] = []
    echelon: list[tuple[int, list[acb]]] = []
    for i, row in enumerate(rows):
        for j, pivot_row in echelon:
            row = [x - row[j] * y for x, y in zip(row, pivot_row)]
        j = max(range(len(row)), key=lambda k: row[k].abs_lower())
        if row[j].abs_lower() > 0:
            chosen.append(i)
            echelon.append((j, [x / row[j] for x in row]))
    return chosen


def _value(x: Element, point: dict[sympy.Expr, acb]) -> acb:
    field = x.field

    def value(polynomial: fmpq_mpoly) -> acb:
        total = acb(0)
        for powers, c in field.coefficients(polynomial).items():
            term = field.base.ball(c, _SAMPLE_BITS)
            for symbol, power in zip(field.symbols, powers):
                term *= point[symbol] ** power
            total += term
        return total

    return value(x.numerator) / value(x.denominator)


def _samples(spectral: SpectralFactor) -> Iterator[dict[sympy.Expr, acb]]:
    """Balls for the parameters and the unknowns, at points where the spectral factor exists."""
    field = spectral.parameter_field
    random = Random(0)
    for _ in range(_SAMPLES):
        values = {symbol: _random_value(symbol, random) for symbol in field.symbols}
        try:
            with precision(_SAMPLE_BITS):
                point = _with_unknowns(spectral, values)
        except ZeroDivisionError:
            continue
        if point is not None:
            yield point


def _random_value(symbol: sympy.Expr, random: Random) -> fmpq:
    """A rational number between 1/24 and 27 in size, with the sign that the symbol is known to have."""
    size = fmpq(random.randint(100, 999), 300) * fmpq(2) ** random.randint(-3, 3)
    return size * (sign_of(symbol) or random.choice((1, -1)))


def _with_unknowns(spectral: SpectralFactor, values: dict[sympy.Expr, fmpq]) -> dict[sympy.Expr, acb] | None:
    """The parameters' `values` and balls for the unknowns there; None if the spectral factor is not there."""
    field = spectral.parameter_field
    point = {symbol: acb(value) for symbol, value in values.items()}
    for half, piece in spectral.defined:
        numeric = Poly(field.base, (field.evaluate(c, values, field.base) for c in piece.coefficients))
        roots = [
            z.ball(_SAMPLE_BITS) for z, _ in numeric.roots() if side(z, spectral.discrete) == spectral.wanted
        ]
        if len(roots) != half.degree:
            return None
        for unknown, ball in zip(half.coefficients[:-1], acb_poly.from_roots(roots).coeffs()):
            symbols = sorted(half.field.to_sympy(unknown).free_symbols, key=spectral.unknowns.implicit.index)
            point.update(zip(symbols, (acb(ball.real), acb(ball.imag))))
    for symbol, (radicand, exponent, scale) in spectral.unknowns.powers.items():
        base = _value(radicand, point).real
        if not base > 0:
            return None
        point[symbol] = acb(base ** arb(exponent) * _constant(scale))
    return point


def _constant(expr: sympy.Expr) -> arb:
    """A ball around a constant. With ``strict``, SymPy gives all the digits asked for, or raises."""
    digits = expr.evalf(_SAMPLE_BITS // 3 + 20, strict=True)
    return arb(str(digits)) * (1 + arb(0, arb(2) ** -_SAMPLE_BITS))
