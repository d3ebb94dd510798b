"""The theorems that place the eigenvalues of one matrix inside a region, or not."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from operator import add
from typing import TypeVar

from ctrlalg.certificates.verifier.matrices import Matrix, diagonal, identity, scalar, side_by_side, zeros
from ctrlalg.certificates.verifier.polynomials import Polynomial
from ctrlalg.certificates.verifier.reading import (
    read_column,
    read_exactly,
    read_fields,
    read_index,
    read_list,
    read_matrix,
    read_number,
    read_positive,
    read_quotient,
    read_scalar,
)
from ctrlalg.certificates.verifier.refusals import Json, confirm, expect, reserve
from ctrlalg.certificates.verifier.regions import (
    SECTORS,
    Form,
    form_of,
    is_inside_spiral,
    is_outside_spiral,
    zeta_squared,
)
from ctrlalg.certificates.verifier.systems import companion

MatrixOrPolynomial = TypeVar("MatrixOrPolynomial", Matrix, Polynomial)


def sandwiches(
    F: Form, A: MatrixOrPolynomial, P: MatrixOrPolynomial
) -> Iterator[tuple[int, int, MatrixOrPolynomial]]:
    """Each i and j of F with A*^i P A^j, for a Hermitian P. One at a time, since there may be a thousand."""
    on_diagonal = P
    for i in range(max(map(min, F)) + 1):
        if i:
            on_diagonal = (on_diagonal @ A).adjoint() @ A
        if (i, i) in F:
            yield i, i, on_diagonal
        term, last = on_diagonal, max((j for row, j in F if row == i), default=0)
        for j in range(i + 1, last + 1):
            term = term @ A
            if (i, j) in F:  # A form has (j, i) as well.
                yield i, j, term
                yield j, i, term.adjoint()


def lyapunov_form(F: Form, A: Matrix, P: Matrix) -> Matrix:
    """F(A, P): the sum of the Kronecker products of F[i, j] and A*^i P A^j."""
    confirm(P.shape == A.shape, "P does not have the order of the matrix")
    confirm(P.is_hermitian, "P fails its test")
    return reduce(add, (F[i, j].kronecker(X) for i, j, X in sandwiches(F, A, P)))


def lyapunov_theorem(F: Form, A: Matrix, P: Matrix) -> bool:
    """True only if all eigenvalues are inside F. If Av = zv, F(z) v*Pv is a compression of F(A, P)."""
    return P.is_positive_definite() and lyapunov_form(F, A, P).is_positive_definite()


def perturbed_lyapunov_theorem(F: Form, A: Matrix, P: Matrix, radius: Fraction) -> bool:
    """True only if `lyapunov_theorem` holds for each A + D with |D| <= radius.

    Z takes the vector (x, Dx, D(A + D)x, ...) to that of (A + D)x. On such vectors the first form is
    F(A + D, P), and the second, a sum of terms |Dy|^2 - radius^2 |y|^2, is not positive.
    """
    confirm(P.shape == A.shape, "P does not have the order of the matrix")
    degree, one = max(1, *(j for _, j in F)), identity(A.height)
    first = diagonal([1] + [0] * degree)
    Z = first.kronecker(A) + identity(degree + 1, -1).kronecker(one)
    gain = (diagonal([0, 1] + [0] * (degree - 1)) - first.times(radius * radius)).kronecker(one)
    steps = {(k, k): identity(next(iter(F.values())).height) for k in range(degree)}
    total = lyapunov_form(F, Z, first.kronecker(P)) + lyapunov_form(steps, Z, gain)
    return P.is_positive_definite() and total.is_positive_definite()


def gershgorin_theorem(part: Json, matrices: list[Matrix], witness: Json) -> bool:
    """True only if each convex combination A of the matrices has all eigenvalues inside the spiral.

    If WAV u = z WV u, and u[i] is largest, then |z - center| <= reach + |z| defect, with the sums of row i
    of |WAV - center I| and |WV - I|. Defects below 1 make V invertible, so each eigenvalue has such a u.
    """
    V, W = map(read_matrix, read_fields(witness, "V W"))
    confirm(V.shape == W.shape == matrices[0].shape, "V or W does not have the order of the matrix")
    reserve(V.bits + W.bits + max(A.bits for A in matrices), len(matrices) * V.height**2)
    one = identity(V.height)
    defects, similar = W @ V - one, [W @ (A @ V) for A in matrices]
    for i in range(V.height):
        center = reduce(add, (X.entry(i, i) for X in similar)).times(Fraction(1, len(similar)))
        reach = max((X[i : i + 1, :] - center @ one[i : i + 1, :]).size() for X in similar)
        defect = defects[i : i + 1, :].size()
        if defect >= 1 or not is_inside_spiral(part, center, (reach + defect * center.size()) / (1 - defect)):
            return False
    return True


def forms_within(part: Json, witness: Json, is_real: bool) -> list[tuple[Form, Json]]:
    """Forms whose intersection lies within the part, each with its P: its own, or two half planes."""
    if type(witness) is not dict or "slope" not in witness:
        return [(form_of(part), witness)]
    slope, matrices = read_fields(witness, "slope P")
    expect(part["kind"] in SECTORS, "only a damping sector has a slope")
    t, w = read_number(slope), zeta_squared(part)
    confirm(t * t * (1 - w) >= w, "a wide sector")  # Otherwise x < -|ty| does not imply x^2 > w |z|^2.
    turns = [Matrix([[t.denominator]], [[sign * t.numerator]], t.denominator) for sign in (1, -1)]
    halves = [{(0, 1): turn.times(-1), (1, 0): turn.adjoint().times(-1)} for turn in turns]
    if is_real and len(matrices) == 1:  # The conjugate of P serves the mirror image.
        halves.pop()
    return list(zip(halves, read_exactly(matrices, len(halves))))


def with_witnesses(region: list[Json], witnesses: Json) -> Iterator[tuple[Json, Json]]:
    confirm(len(read_list(witnesses, 32)) in (1, len(region)), "there must be one P, or one for each part")
    return zip(region, witnesses * len(region))


def check_inside(A: Matrix, region: list[Json], witnesses: Json, radius: Fraction | None) -> None:
    for part, witness in with_witnesses(region, witnesses):
        if part["kind"] == "discrete_damping":
            expect(radius is None, "a perturbation radius is out of place")
            confirm(not A.height or gershgorin_theorem(part, [A], witness), "a disk leaves the spiral")
            continue
        for F, rows in forms_within(part, witness, A.imag is None):
            P = read_matrix(rows)
            holds = (
                lyapunov_theorem(F, A, P) if radius is None else perturbed_lyapunov_theorem(F, A, P, radius)
            )
            confirm(holds, "P fails its test")


def check_inertia(F: Form, A: Matrix, witness: Json) -> None:
    """Were all eigenvalues inside a scalar form with one positive square, F(A, P) > 0 would make P > 0."""
    P, v = read_matrix(witness["P"]), read_column(witness["vector"])
    confirm(lyapunov_form(F, A, P).is_positive_definite(), "P fails its test")
    confirm((v.adjoint() @ P @ v).value() < 0, "P is not negative along the vector")


def check_disk_outside(part: Json, A: Matrix, witness: Json) -> None:
    """A closed disk is outside the part, and not all eigenvalues are outside the disk."""
    center, radius = read_scalar(witness["center"]), read_positive(witness["radius"])
    if part["kind"] == "discrete_damping":
        outside = is_outside_spiral(part, center, radius)
    else:  # On all of the disk, u* F(z) u < 0.
        u = read_column(witness["direction"])
        violation = {key: (u.adjoint() @ C @ u).times(-1) for key, C in form_of(part).items()}
        outside = perturbed_lyapunov_theorem(violation, center, read_scalar(witness["multiplier"]), radius)
    confirm(outside, "a misplaced disk")
    interior = form_of({"kind": "disk", "center": witness["center"], "radius": witness["radius"]})
    check_inertia({key: C.times(-1) for key, C in interior.items()}, A, witness)


def horner(coefficients: Json, A: Matrix, v: Matrix) -> Matrix:
    """p(A) v. Coefficients are always written highest first."""
    result = zeros(*v.shape)
    for c in read_list(coefficients):
        result = A @ result + read_scalar(c).kronecker(v)
    return result


def check_factor(factor: Json, A: Matrix, v: Matrix) -> None:
    """If f(A) v = 0, and v, Av, ... are independent below the degree of f, its roots are eigenvalues."""
    expect(not read_scalar(read_list(factor)[0]).is_zero, "a leading coefficient is zero")
    degree = len(factor) - 1
    confirm(0 < degree <= A.height and horner(factor, A, v).is_zero, "factor(A) v is not 0")
    K = v
    for _ in range(degree - 1):
        v = A @ v
        K = side_by_side(K, v)
    confirm((K.adjoint() @ K).is_positive_definite(), "the factor is not the minimal polynomial of v")


def check_boundary(F: Form, A: Matrix, witness: Json) -> None:
    """With t a real root of `minimal`, point(t) is an eigenvalue at which F is singular."""
    names = "factor vector minimal interval point direction"
    factor, vector, minimal, interval, point, direction = read_fields(witness, names, "kind part")
    check_factor(factor, A, read_column(vector))
    low, high = (
        horner(minimal, scalar(read_number(t)), scalar(1)).value() for t in read_exactly(interval, 2)
    )
    confirm(read_column(minimal).imag is None and low * high <= 0, "the interval holds no real root")
    # Polynomials in t modulo `minimal` are columns of coefficients, and T multiplies them by t.
    T = companion(read_quotient([minimal], 0)).at().adjoint()
    order, u = T.height, read_column(direction)
    Z, one = horner(point, T, identity(order)), identity(order)[:, -1:]
    confirm(horner(factor, Z, one).is_zero, "the point is not a root of the factor")
    confirm(any((u[k : k + order, :] - one).is_zero for k in range(0, u.height, order)), "no entry of u is 1")
    monomials = {(i, j): [Z.conjugate()] * i + [Z] * j for i, j in F}
    terms = (C.kronecker(reduce(Matrix.__matmul__, monomials[key], identity(order))) for key, C in F.items())
    confirm((reduce(add, terms) @ u).is_zero, "the point is not on the boundary")


def check_not_inside(A: Matrix, region: list[Json], witness: Json) -> None:
    part = region[read_index(witness["part"], len(region), "part")]
    if witness["kind"] == "inertia":
        confirm(
            part["kind"] in ("left_of", "right_of", "disk", "k", "discrete_damping"), "no inertia theorem"
        )
        check_inertia(form_of(part), A, witness)
    elif witness["kind"] == "disk":
        check_disk_outside(part, A, witness)
    else:
        expect(witness["kind"] == "boundary", "unknown kind of witness")
        check_boundary(form_of(part), A, witness)
