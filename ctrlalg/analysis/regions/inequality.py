"""One inequality of a region, in the three shapes that the algorithms need.

* `Inequality.blocks`: the Hermitian matrix F(z), the sum of ``C[i, j] conj(z)^i z^j``, which is positive
  definite exactly inside. Lyapunov inequalities and certificates use it.
* `Inequality.forms`: scalar polynomials of that kind, which are all positive exactly inside, and all
  non-negative exactly where F(z) is semidefinite. Eigenvalues are located with them.
* `Inequality.maps`: where they exist, rational functions k with Re k(z) < 0 for all of them exactly inside.

The spiral of `discrete_damping` has none of these. `Inequality.curves` serves it and the forms alike.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from control.exception import ControlArgument
from flint import acb, acb_poly, arb

from ctrlalg.algebra.domains.fields import QQ, Element, Field
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.gaussian_rationals import number_text
from ctrlalg.algebra.linear.inertia import Inertia, inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import adjoin, common_field, conjugation_closure
from ctrlalg.analysis.regions.spiral import Spiral
from ctrlalg.runtime.caching import cached_property

Blocks = Mapping[tuple[int, int], Matrix]

# A number, a row of coefficients or a matrix, as text.
Argument = str | list[str] | list[list[str]]


@dataclass(frozen=True)
class Form:
    """The real function h(z), the sum of ``c[i, j] conj(z)^i z^j``, for a Hermitian matrix c."""

    c: Matrix

    @staticmethod
    def of_map(p: Poly, q: Poly) -> Form:
        """-2 Re(p conj(q)), which has the sign of -Re(p/q), and is zero at the poles."""
        size = max(p.degree, q.degree) + 1
        P, Q = (Matrix.from_rows(r.field, [[r[k] for k in range(size)]]) for r in (p, q))
        return Form(-(P.H @ Q + Q.H @ P).simplified())

    @property
    def blocks(self) -> Blocks:
        rows = enumerate(self.c.rows())
        return {(i, j): self.c.take([i], [j]) for i, row in rows for j, x in enumerate(row) if x}

    @cached_property
    def signature(self) -> Inertia:
        return inertia(self.c)

    @property
    def has_inertia_theorem(self) -> bool:
        """Whether c has signature (1, 1), so that the inertia of a solution P counts eigenvalues."""
        return self.signature.positive == self.signature.negative == 1

    def evaluator(self, bits: int) -> Callable[[acb], arb]:
        """A function from a ball z to a ball around h(z), to be called at this working precision."""
        rows = [acb_poly(row) for row in self.c.balls(bits).tolist()]

        def value(z: acb) -> arb:
            return acb_poly([row(z) for row in rows])(z.conjugate()).real

        return value


# What tells inside from outside, by the sign that its `evaluator` gives.
Curve = Form | Spiral


@dataclass(frozen=True)
class Inequality:
    """`kind` and `data` are those of the certificate format. Scalars are 1 by 1, polynomials are rows."""

    kind: str
    data: tuple[Matrix, ...]

    @cached_property
    def field(self) -> Field:
        return conjugation_closure(common_field(M.field for M in self.data))

    @property
    def _scalars(self) -> list[Element]:
        return [self.field(M[0, 0]) for M in self.data]

    @property
    def zeta_squared(self) -> Element:
        return self._scalars[0] ** (2 if self.kind == "damping" else 1)

    @property
    def is_lmi(self) -> bool:
        return self.kind in ("lmi", "damping", "damping_squared")

    @property
    def is_sector(self) -> bool:
        return self.kind in ("damping", "damping_squared")

    @property
    def is_spiral(self) -> bool:
        return self.kind == "discrete_damping"

    def implies_stability(self, discrete: bool) -> bool:
        """Whether this is a half plane, disk or damping region within the stable region of the timebase."""
        if self.is_spiral:
            return discrete
        if self.is_sector:
            return not discrete
        if self.kind == "left_of":
            return not discrete and self.field.sign(self._scalars[0]) <= 0
        if self.kind != "disk":
            return False
        center, radius = self._scalars
        conjugate = self.field.conjugate(center)
        if not discrete:
            return self.field.sign(center + conjugate + 2 * radius) <= 0
        room = 1 - radius
        return self.field.sign(room) >= 0 and self.field.sign(room * room - center * conjugate) >= 0

    @property
    def curves(self) -> tuple[Curve, ...]:
        return (Spiral(*self.data),) if self.is_spiral else self.forms

    @cached_property
    def blocks(self) -> Blocks:
        if self.kind == "lmi":
            L, M = self.data
            return {(0, 0): -L, (0, 1): -M, (1, 0): -M.H}
        if self.is_sector:
            w = self.zeta_squared
            M = Matrix.from_rows(self.field, [[w - 1, w], [-w, -w]])
            return {(0, 1): M, (1, 0): M.T}
        return self.forms[0].blocks

    @cached_property
    def forms(self) -> tuple[Form, ...]:
        """The last one is det F(z), which vanishes on the whole boundary."""
        if self.kind == "hermitian":
            return (Form(self.data[0]),)
        if self.is_lmi:
            return _elementary_forms(self.blocks, self.field)
        if self.kind == "disk":
            center, radius = self._scalars
            conjugate = self.field.conjugate(center)
            table = [[radius * radius - center * conjugate, conjugate], [center, -1]]
            return (Form(Matrix.from_rows(self.field, table)),)
        return (Form.of_map(*self.maps[0]),)

    @cached_property
    def maps(self) -> tuple[tuple[Poly, Poly], ...]:
        """The numerator and denominator of each k."""
        if self.is_spiral:
            raise ControlArgument(
                f"the boundary of {self} is a spiral, but this needs one that is algebraic; use a disk "
                "within it, or call stability or certify on rational data and without a method"
            )
        field, one = self.field, Poly(self.field, [1])
        if self.kind == "k":
            p, q = (Poly(field, M.entries()[::-1]) for M in self.data)
            return ((p, q),)
        if self.kind == "disk":
            c, r = self._scalars
            return ((Poly(field, [-c - r, 1]), Poly(field, [r - c, 1])),)
        if self.kind == "left_of":
            return ((Poly(field, [-self._scalars[0], 1]), one),)
        if self.kind == "right_of":
            return ((Poly(field, [self._scalars[0], -1]), one),)
        if self.kind in ("hermitian", "lmi"):
            return ()
        # The sector is two half planes, turned each way by the angle whose sine is zeta.
        w = self.zeta_squared
        i_tangent, _ = Poly(field, [w / (1 - w), 0, 1]).roots()[0]
        field, turn = adjoin(field, i_tangent)
        return tuple((Poly(field, [0, 1 + t]), one.over(field)) for t in (turn, -turn))

    def argument(self, rows: list[list[str]]) -> Argument:
        """The text of one of `data`, in the shape in which this kind is written."""
        if self.kind in ("hermitian", "lmi"):
            return rows
        return rows[0] if self.kind == "k" else rows[0][0]

    def __str__(self) -> str:
        """The short text form, which `Region.parse` reads."""
        arguments = ", ".join(str(self.argument(entry_texts(M))).replace("'", "") for M in self.data)
        if self.kind == "left_of":
            return f"Re z < {arguments}"
        if self.kind == "right_of":
            return f"Re z > {arguments}"
        if self.kind == "damping_squared":
            return f"damping(sqrt({arguments}))"
        return f"{self.kind}({arguments.removesuffix(', [1]')})"

    def __reduce__(self) -> tuple[type[Inequality], tuple[str, tuple[Matrix, ...]]]:
        return Inequality, (self.kind, self.data)


def entry_texts(M: Matrix) -> list[list[str]]:
    return [[number_text(M.field, x) for x in row] for row in M.rows()]


def forms_of(inequalities: Iterable[Inequality]) -> list[Form]:
    """Forms that are all positive exactly where all the inequalities hold."""
    return [form for inequality in inequalities for form in inequality.forms]


def curves_of(inequalities: Iterable[Inequality]) -> list[Curve]:
    """As `forms_of`, for those who need only signs, and so can take a spiral."""
    return [curve for inequality in inequalities for curve in inequality.curves]


def rational_inequality(kind: str, *values: Element) -> Inequality:
    return Inequality(kind, tuple(Matrix.from_rows(QQ, [[value]]) for value in values))


def _elementary_forms(blocks: Blocks, field: Field) -> tuple[Form, ...]:
    """The elementary symmetric functions of the eigenvalues of F(z), by Faddeev and LeVerrier.

    Real numbers are all positive, or all non-negative, exactly if these functions of them are.
    """
    order = blocks[0, 1].shape[0]
    identity, zero = Matrix.identity(field, order), Matrix.zeros(field, order, order)
    adjugate = {(0, 0): identity}
    forms = []
    for k in range(1, order + 1):
        product: dict[tuple[int, int], Matrix] = {}
        for (i, j), C in blocks.items():
            for (a, b), X in adjugate.items():
                product[i + a, j + b] = product.get((i + a, j + b), zero) + C @ X
        c = [[product.get((i, j), zero).trace() / k for j in range(k + 1)] for i in range(k + 1)]
        forms.append(Form(Matrix.from_rows(field, c).simplified()))
        adjugate = {(i, j): identity * c[i][j] - X for (i, j), X in product.items()}
    return tuple(forms)


def apply_blocks(blocks: Blocks, left: Matrix, P: Matrix, right: Matrix) -> Matrix:
    """The sum of the Kronecker products of ``C[i, j]`` and ``left^i P right^j``."""
    terms = []
    for (i, j), C in blocks.items():
        X = P
        for _ in range(i):
            X = left @ X
        for _ in range(j):
            X = X @ right
        terms.append(X * C[0, 0] if C.shape == (1, 1) else C.kron(X))
    return sum(terms[1:], terms[0])
