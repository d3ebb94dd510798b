"""X from its closed-loop polynomial, by Cayley-Hamilton elimination (McDonald, 1987, chapter 4).

Write W in blocks, so that T = W11 + W12 X and the equation says X T = W21 + W22 X. Then the product
of a linear expression K + J X with T is linear again, with [K J] replaced by [K J] W. So every
power of T is linear in X, and the characteristic equation of T becomes J X + K = 0.

McDonald inverts W12 = -B R^-1 B' to pass to a unilateral equation in T; the recurrence here needs
no inverse. The J that it ends with is singular if the plant has uncontrollable modes. Then the
characteristic equation, multiplied by X from the left, is reduced in the same way. The two
together say that [I; X] lies in the null space of the polynomial's value at W, which determines X.
"""

from __future__ import annotations

from contextlib import suppress
from random import Random

from flint import acb_mat, acb_poly, arb_mat

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.equations.riccati.closed_loop import Roots
from ctrlalg.equations.riccati.pencil import RiccatiPencil
from ctrlalg.equations.riccati.pole_selection import PoleSelection
from ctrlalg.runtime.precision import precision
from ctrlalg.runtime.progress import track


def reduce_rows(rows: Matrix, W: Matrix, polynomial: Poly) -> Matrix:
    """[K J] for the expression ``rows`` [I; X] times the polynomial's value at T."""
    total = Matrix.zeros(common_field([W.field, polynomial.field]), *rows.shape)
    for k, coefficient in enumerate(track(polynomial.coefficients, polynomial.degree + 1, "eliminating")):
        if k:
            rows = rows @ W  # The powers stay in the small field of the data.
        if coefficient:
            total = total + rows * coefficient
    return total


def eliminate(
    pencil: RiccatiPencil, closed: Poly, chains: Matrix | None = None, blocks: int = 0
) -> Matrix | None:
    """The X whose closed loop has the polynomial `closed`, in s or z; None if there is none.

    `closed` takes each root of the pencil with its whole multiplicity, except that it may take half
    of those that `chains` belong to, as in `PoleSelection`. A positive `blocks` saves work on large
    equations, as in `eliminate_in_balls`.
    """
    W, n = pencil.matrix, pencil.plant.order
    identity, polynomial = Matrix.identity(W.field, 2 * n), pencil.from_poles(closed)
    if blocks:
        with suppress(ZeroDivisionError):
            return final_step(_few_equations(W, polynomial, blocks))
    first = reduce_rows(identity.take(slice(n)), W, polynomial)
    try:
        return final_step(first)
    except ZeroDivisionError:
        equations = [first, reduce_rows(identity.take(slice(n, None)), W, polynomial)]
    if chains is not None:
        halved = closed.gcd(pencil.polynomial.over(closed.field) // closed)
        equations.append(reduce_rows(chains, W, pencil.from_poles(closed // halved)))
    KJ = Matrix.block([[rows] for rows in equations])
    return KJ.take(columns=slice(n, None)).particular_solution(-KJ.take(columns=slice(n)))


def final_step(KJ: Matrix) -> Matrix:
    """The X with K + J X = 0; raises ``ZeroDivisionError`` if J is singular."""
    n = KJ.shape[0]
    return -KJ.take(columns=slice(n, None)).solve(KJ.take(columns=slice(n)))


def _few_equations(W: Matrix, polynomial: Poly, blocks: int) -> Matrix:
    """n equations [K J], from `blocks` random combinations and their products with powers of T."""
    n, random = W.shape[0] // 2, Random(0)

    def mixture(rows: int, columns: int) -> Matrix:
        entries = (random.randint(-99, 99) for _ in range(rows * columns))
        return Matrix.from_entries(QQ, rows, columns, entries)

    multiples = [reduce_rows(mixture(blocks, 2 * n), W, polynomial)]
    for _ in range(n - 1):
        multiples.append(multiples[-1] @ W)
    equations = Matrix.block([[rows] for rows in multiples])
    return equations if blocks == 1 else mixture(n, n * blocks) @ equations


def eliminate_in_balls(selection: PoleSelection, blocks: int, bits: int) -> acb_mat | None:
    """An enclosure of X, or None if these balls do not prove that J is invertible.

    Only `blocks` random combinations of the equations are reduced, a bound on the number of Jordan
    blocks of a pole. Multiplying by T gives more linear equations from them, at the cost of one
    matrix product in all. Any n true equations with an invertible J prove the result.
    """
    pencil, random = selection.pencil, Random(bits)
    n, real = pencil.plant.order, pencil.plant.is_real
    kind = arb_mat if real else acb_mat

    def balls(M: Matrix) -> arb_mat | acb_mat:
        return M.balls(bits).real if real else M.balls(bits)

    def mixture(rows: int, columns: int) -> arb_mat | acb_mat:
        return kind(rows, columns, [random.randint(-(2**20), 2**20) for _ in range(rows * columns)])

    def reduced(start: arb_mat | acb_mat, roots: Roots) -> arb_mat | acb_mat:
        """As `reduce_rows`, for the polynomial with these poles, by Horner's rule."""
        poles = [root.ball(bits) for root, multiplicity in roots for _ in range(multiplicity)]
        eigenvalues = poles if pencil.shift is None else [1 / (z - pencil.shift) for z in poles]
        polynomial = acb_poly.from_roots(eigenvalues)
        rows = start
        for coefficient in track(polynomial.coeffs()[-2::-1], len(poles), f"eliminating at {bits} bits"):
            rows = rows * W + start * (coefficient.real if real else coefficient)
        return rows

    with precision(bits):
        W = balls(pencil.matrix)
        count, steps = (blocks, n) if 3 * blocks < n else (n, 1)
        rows = reduced(mixture(count, 2 * n), selection.roots)
        equations = rows.tolist()
        for _ in range(steps - 1):
            rows = rows * W
            equations += rows.tolist()
        if selection.chains is not None:
            equations += reduced(balls(selection.chains), selection.interior).tolist()
        if len(equations) > n:
            equations = (mixture(n, len(equations)) * kind(equations)).tolist()
        K = kind([row[:n] for row in equations])
        J = kind([row[n:] for row in equations])
        try:
            X = J.solve(-K)
        except ZeroDivisionError:
            return None
        return acb_mat(X) if all(x.is_finite() for x in X.entries()) else None
