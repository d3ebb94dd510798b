"""A Riccati equation as one exact matrix, whose invariant graph subspaces are its solutions."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ, Field
from ctrlalg.algebra.domains.number_fields import GAUSSIAN
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.riccati.modular import pencil_charpoly
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property

# Up to this many states FLINT's own characteristic polynomial is the faster, whatever the entries.
_DIRECT_CHARPOLY_ORDER = 8


class SingularPencil(ArithmeticError):
    """R is singular (continuous time), or R + B'XB is singular at every solution (discrete time)."""


@dataclass(frozen=True)
class RiccatiMatrices:
    """The matrices of a `RiccatiEquation`, over one field. E is invertible, or None for the identity."""

    discrete: bool
    A: Matrix
    B: Matrix
    Q: Matrix
    R: Matrix
    S: Matrix
    E: Matrix | None = None

    @staticmethod
    def of(equation: RiccatiEquation) -> RiccatiMatrices:
        check_exact_size(*equation.operands)
        n, m = equation.B.shape
        A, B, Q, R, S, E = unify(
            *(M.exact for M in (equation.A, equation.B, equation.Q, equation.R)),
            Matrix.zeros(QQ, n, m) if equation.S is None else equation.S.exact,
            Matrix.identity(QQ, n) if equation.E is None else equation.E.exact,
        )
        if Matrix.identity(E.field, n) == E:
            return RiccatiMatrices(equation.discrete, A, B, Q, R, S)
        if E.rank() < n:
            name = equation.name("E")
            raise ControlArgument(
                f"{name} must be nonsingular, or the closed loop has fewer than {n} poles; "
                "eliminate the algebraic states first"
            )
        return RiccatiMatrices(equation.discrete, A, B, Q, R, S, E)

    @property
    def field(self) -> Field:
        return self.A.field

    @property
    def order(self) -> int:
        return self.A.shape[0]

    @property
    def matrices(self) -> list[Matrix]:
        return [M for M in (self.A, self.B, self.Q, self.R, self.S, self.E) if M is not None]

    @cached_property
    def is_real(self) -> bool:
        return all(M.is_real for M in self.matrices)

    @cached_property
    def inverse_E(self) -> Matrix | None:
        return None if self.E is None else self.E.inverse()

    @cached_property
    def standard(self) -> RiccatiMatrices:
        """The plant in the state Ex, which has the same solutions X and no E."""
        F = self.inverse_E
        if F is None:
            return self
        return RiccatiMatrices(self.discrete, self.A @ F, self.B, F.H @ self.Q @ F, self.R, F.H @ self.S)

    @cached_property
    def cross_gain(self) -> Matrix | None:
        """R^-1 S', unless S is zero or R is singular."""
        if self.S.is_zero or self.R.rank() < self.R.shape[0]:
            return None
        return self.R.solve(self.S.H)

    @cached_property
    def without_cross_term(self) -> RiccatiMatrices:
        """The plant after the feedback that cancels S, if R is invertible. X is the same again."""
        F = self.cross_gain
        if F is None:
            return self
        return RiccatiMatrices(
            self.discrete, self.A - self.B @ F, self.B, self.Q - self.S @ F, self.R, self.S * 0, self.E
        )

    def simplified(self) -> RiccatiMatrices:
        """The plant over the rationals if all its entries are rational."""
        if self.field is QQ or not all(M.is_rational for M in self.matrices):
            return self
        return RiccatiMatrices(self.discrete, *(M.simplified() for M in self.matrices))

    def posed_like(self, equation: RiccatiEquation) -> RiccatiEquation:
        """The equation with these matrices, and with the options and names of another."""
        A, B, Q, R = (Exact(M.simplified()) for M in (self.A, self.B, self.Q, self.R))
        S = None if self.S.is_zero else Exact(self.S.simplified())
        E = None if self.E is None else Exact(self.E.simplified())
        return replace(equation, A=A, B=B, Q=Q, R=R, S=S, E=E, states=None)

    def gain(self, X: Matrix) -> Matrix:
        """K for a solution X, symmetric or not."""
        BX = self.B.H @ X
        if self.discrete:
            return (self.R + BX @ self.B).solve(BX @ self.A + self.S.H)
        BXE = BX if self.E is None else BX @ self.E
        return self.R.inverse() @ (BXE + self.S.H)

    def extended_pencil(self) -> tuple[Matrix, Matrix]:
        """M and N with M V = N V T for V = [I; XE; -K] and T = E^-1 (A - BK) (Van Dooren, 1981)."""
        A, B, Q, R, S = self.A, self.B, self.Q, self.R, self.S
        n, m = B.shape
        E = Matrix.identity(self.field, n) if self.E is None else self.E
        O, small = Matrix.zeros(self.field, n, n), Matrix.zeros(self.field, m, m)
        tall, wide = Matrix.zeros(self.field, n, m), Matrix.zeros(self.field, m, n)
        if self.discrete:
            M = [[A, O, B], [-Q, E.H, -S], [S.H, wide, R]]
            N = [[E, O, tall], [O, A.H, tall], [wide, -B.H, small]]
        else:
            M = [[A, O, B], [-Q, -A.H, -S], [S.H, B.H, R]]
            N = [[E, O, tall], [O, E.H, tall], [wide, wide, small]]
        return Matrix.block(M), Matrix.block(N)


class RiccatiPencil:
    """A matrix W of order 2n: X is a solution exactly when W [I; X] = [I; X] T for an admissible T.

    In continuous time W is the Hamiltonian matrix, every T is admissible, and T is similar to the
    closed loop. In discrete time W is the symplectic pencil under the map w = 1/(z - shift), and T
    must be invertible: w = 0 stands for z = infinity. The closed loop is then similar to
    shift + T^-1. For a symmetric X, R + B'XB is then invertible, since its determinant is a factor of
    the pencil's. For any other X that needs a check: T must take all of the eigenvalue z = 0.

    Raises `SingularPencil` if the equation has no solution for want of an inverse of R or R + B'XB.

    Attributes
    ----------
    matrix : W.
    shift : an integer in discrete time, otherwise None.
    """

    def __init__(self, plant: RiccatiMatrices) -> None:
        self.plant = plant
        self.shift: int | None = None
        if plant.discrete:
            self.shift, self.matrix = _shifted_symplectic(plant)
        else:
            self.matrix = _hamiltonian(plant)

    @cached_property
    def charpoly(self) -> Poly:
        """det(wI - W)."""
        plant, n = self.plant, self.plant.order
        if n <= _DIRECT_CHARPOLY_ORDER or self.matrix.field not in (QQ, GAUSSIAN):
            return self.matrix.charpoly()
        M, N = plant.extended_pencil()
        if self.shift is not None:
            return pencil_charpoly(self.matrix, M, N, self.shift, [M - N * self.shift])
        blocks = [plant.R] if plant.E is None else [plant.R, plant.E, plant.E.H]
        return pencil_charpoly(self.matrix, M, N, 0, blocks)

    @cached_property
    def polynomial(self) -> Poly:
        """The monic polynomial of the finite eigenvalues s or z, from which the closed loop takes n."""
        return self.to_poles(self.charpoly)

    @cached_property
    def roots(self) -> list[tuple[Algebraic, int]]:
        """The distinct roots of `polynomial` with their multiplicities, for numeric data."""
        return self.polynomial.roots()

    def to_poles(self, factor: Poly) -> Poly:
        """A monic factor of `charpoly` as one of `polynomial`; roots at infinity drop out."""
        if self.shift is None:
            return factor
        return factor.reversed().monic()(Poly(factor.field, [-self.shift, 1]))

    def from_poles(self, factor: Poly) -> Poly:
        """A factor of `polynomial` as a factor of `charpoly`, up to a constant."""
        if self.shift is None:
            return factor
        return factor(Poly(factor.field, [self.shift, 1])).reversed()


def _hamiltonian(plant: RiccatiMatrices) -> Matrix:
    if plant.R.rank() < plant.R.shape[0]:
        raise SingularPencil
    plain = plant.without_cross_term.standard
    return Matrix.block([[plain.A, -(plain.B @ plain.R.solve(plain.B.H))], [-plain.Q, -plain.A.H]])


def _shifted_symplectic(plant: RiccatiMatrices) -> tuple[int, Matrix]:
    M, N = plant.standard.extended_pencil()
    states = slice(2 * plant.order)
    for shift in _shifts(plant):
        try:
            return shift, (M - N * shift).solve(N.take(columns=states)).take(states)
        except ZeroDivisionError:
            continue
    raise SingularPencil


def _shifts(plant: RiccatiMatrices) -> Iterator[int]:
    """More points than det(M - zN), of degree 2n at most, can have roots."""
    yield 0
    for size in range(1, plant.order + 1):
        yield from (size, -size)
