"""Jordan bases in which it is easy to say which subspaces give symmetric solvents.

X is symmetric iff the form ``top' bottom - bottom' top`` vanishes on its subspace. The form pairs the
generalized eigenspace of each root with that of its mirror image, and with no other. For two different
roots, `dual_basis` makes that pairing the identity. For a root that is its own mirror image,
`normal_basis` makes it antidiagonal on each Jordan chain.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpq_poly

from ctrlalg.algebra.domains.fields import Element, Field
from ctrlalg.algebra.domains.number_fields import GAUSSIAN, Number, NumberField
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.algebra.symbolic.extensions import adjoin, conjugation_closure
from ctrlalg.equations.solvents.subspaces.jordan_chains import ExactEigenvalue
from ctrlalg.equations.solvents.subspaces.jordan_strata import offsets
from ctrlalg.equations.solvents.subspaces.lagrangian_strata import NormalForm


@dataclass(frozen=True)
class JordanBasis:
    """The Jordan basis of `root`, times the matrix `change`, with its columns times `scales`."""

    root: ExactEigenvalue
    change: Matrix | None = None
    scales: tuple[Algebraic, ...] = ()


def _jordan_ends(root: ExactEigenvalue) -> Matrix:
    """The top and bottom of the Jordan basis, over the field of the eigenvalue."""
    field, value = adjoin(root.factor.f.field, root.value, root.factor.f)
    powers = Matrix.from_rows(field, [[value**k] for k in range(root.factor.f.degree)])
    return Matrix.block([[vector @ powers for vector in root.factor.chain_ends]])


def _conjugated(A: Matrix) -> Matrix:
    """The complex conjugate, over the conjugate field, which is no larger than that of A."""
    if not isinstance(A.field, NumberField) or A.field.theta.is_real:
        return A
    field = NumberField(A.field.theta.conjugate())
    return A.map(lambda x: Number(field, x.residue), field)


def _gram(left: ExactEigenvalue, right: ExactEigenvalue, hermitian: bool) -> Matrix:
    """The matrix of the form between the Jordan bases of two roots."""
    U, V, n = _jordan_ends(left), _jordan_ends(right), left.factor.problem.order
    U = (_conjugated(U) if hermitian else U).over(V.field)
    top, bottom = slice(n), slice(n, None)
    return U.take(top).T @ V.take(bottom) - U.take(bottom).T @ V.take(top)


def dual_basis(root: ExactEigenvalue, mirror: ExactEigenvalue, hermitian: bool) -> JordanBasis:
    """The basis at `mirror` that is dual to the Jordan basis of `root`."""
    return JordanBasis(mirror, _gram(root, mirror, hermitian).inverse())


def normal_basis(root: ExactEigenvalue, hermitian: bool, real: bool) -> tuple[JordanBasis, NormalForm]:
    """A basis in which the form is a multiple of the returned normal form.

    With `real` the basis keeps the real structure, and the signs are the sign characteristic
    (Gohberg, Lancaster and Rodman, "Indefinite Linear Algebra and Applications", chapter 5).
    Otherwise imaginary scales make the signs alternate, so that every stratum has a rational chart.
    """
    gram, sizes = _gram(root, root, hermitian), root.factor.sizes
    field, unit = adjoin(gram.field, GAUSSIAN.theta) if hermitian else (gram.field, 1)
    field = conjugation_closure(field)
    gram, unit, total = gram.over(field), field(unit), sum(sizes)
    shift = [[int(j == i + 1 and j not in offsets(sizes)) for j in range(total)] for i in range(total)]
    N = Matrix.from_rows(field, shift)
    if root.factor.problem.discrete:
        # The Cayley transform has the same invariant subspaces, and is skew for the form.
        N = N @ N.shifted(2 * adjoin(field, root.value)[1]).inverse()
    chains, values = _orthogonal_chains(gram, N, sizes, hermitian, unit)
    paired = [not hermitian and size % 2 == 1 for size in sizes]
    common = next((value for value, pair in zip(values, paired) if not pair), field.one)
    signs: list[int] = []
    squares = []
    for block, value in enumerate(values):
        alternate = (-1) ** sum(sizes[j] % 2 == sizes[block] % 2 for j in range(block))
        if paired[block]:
            signs.append(alternate)
            squares.append(field.one)
            if alternate == 1:
                chains[block] = chains[block] * (common / value)
        else:
            signs.append(field.sign(value / common) if real else alternate)
            squares.append(common * signs[-1] / value)
    form = NormalForm(sizes, tuple(signs), hermitian)
    scales = [_square_root(field, square) for square in squares] if len(set(signs)) > 1 else []
    columns = tuple(scale for scale, size in zip(scales, sizes) for _ in range(size))
    return JordanBasis(root, Matrix.block([chains]), columns), form


def _orthogonal_chains(
    gram: Matrix, N: Matrix, sizes: tuple[int, ...], hermitian: bool, unit: Element
) -> tuple[list[Matrix], list[Element]]:
    """Chains of ``unit * N`` on which the form is antidiagonal, and its value on each."""

    def form(U: Matrix, V: Matrix) -> Matrix:
        return (U.H if hermitian else U.T) @ gram @ V

    space = Matrix.identity(N.field, N.shape[0])
    chains: list[Matrix] = []
    values: list[Element] = []
    while len(chains) < len(sizes):
        size = sizes[len(chains)]
        highest = N ** (size - 1)
        P = space @ _pivot(form(space, highest @ space), not hermitian and size % 2 == 1, unit)
        leading = form(P, highest @ P)
        for k in reversed(range(size - 1)):
            # This cancels the form between P and N^k P, and keeps it for the higher powers.
            P = P - N ** (size - 1 - k) @ P @ leading.solve(form(P, N**k @ P)) / 2
        for column in range(P.shape[1]):
            generator = P.take(columns=[column])
            chains.append(Matrix.block([[(N * unit) ** k @ generator for k in reversed(range(size))]]))
            twist = unit ** (size - 1) if hermitian else (-1) ** (size - 1 - size // 2)
            values.append(leading[0, P.shape[1] - 1] * twist)
        space = form(Matrix.block([chains]), Matrix.identity(N.field, N.shape[0])).nullspace()
    return chains, values


def _pivot(form: Matrix, alternating: bool, unit: Element) -> Matrix:
    """One vector, or two for an alternating form, on which a nonzero form is nondegenerate."""
    size = form.shape[0]
    identity = Matrix.identity(form.field, size)
    for i in range(size):
        if form[i, i]:
            return identity.take(columns=[i])
    i, j = next((i, j) for i in range(size) for j in range(size) if form[i, j])
    if alternating:
        return identity.take(columns=[i, j])
    weight = 1 if form[i, j] + form[j, i] else unit
    return identity.take(columns=[i]) + identity.take(columns=[j]) * weight


def _square_root(field: Field, square: Element) -> Algebraic:
    """A square root of a real number."""
    number = field.algebraic(square)
    return Algebraic.identify(number.polynomial(fmpq_poly([0, 0, 1])), lambda bits: number.ball(bits).sqrt())
