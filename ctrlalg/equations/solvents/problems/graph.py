"""The one problem behind every equation: the invariant subspaces of a matrix that are graphs."""

from __future__ import annotations

from abc import ABC, abstractmethod

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.runtime.caching import cached_property


class GraphProblem(ABC):
    """The solvents are ``bottom V (top V)^-1``, for each invariant subspace V of `M` with an invertible top.

    Distinct subspaces give distinct solvents. All matrices lie over one field.
    """

    M: Matrix
    top: Matrix
    bottom: Matrix
    # Whether the data are complex, so that "symmetric" means Hermitian.
    complex_data: bool = False
    # Whether the solvent is the transpose of that quotient.
    transposed: bool = False
    # Whether the eigenvalues of `M` are those of the user's equation.
    has_own_poles: bool = True
    # For care and dare: `M` is Hamiltonian, or symplectic away from its eigenvalue 0, for the form
    # top' bottom - bottom' top. In discrete time every solvent takes all of that eigenvalue.
    discrete: bool | None = None
    # For a matrix polynomial P with a null space: the coefficients, lowest first, of a minimal basis
    # G of it. `M` then describes the solutions of P(d/dt) w = 0 up to those of the form G(d/dt) y.
    null_space: tuple[Matrix, ...] = ()
    # For p(X) = B: the polynomial and B.
    scalar: tuple[Poly, Matrix] | None = None

    @property
    def order(self) -> int:
        """The dimension of the subspaces."""
        return self.top.shape[0]

    @property
    def shape(self) -> tuple[int, int]:
        shape = self.bottom.shape[0], self.order
        return shape[::-1] if self.transposed else shape

    @cached_property
    def ends(self) -> Matrix:
        """`top` stacked on `bottom`."""
        return Matrix.block([[self.top], [self.bottom]])

    @cached_property
    def characteristic(self) -> Poly:
        return self.M.charpoly()

    def is_same(self, other: GraphProblem) -> bool:
        """Whether both are posed alike, without a null space, and so have the same solvents."""
        names = "discrete", "complex_data", "transposed", "M", "top", "bottom"
        if self.null_space or other.null_space:
            return False
        return all(getattr(self, name) == getattr(other, name) for name in names)

    @abstractmethod
    def subspace(self, X: Matrix) -> Matrix | None:
        """A basis of the invariant subspace that belongs to X, or None if X is no solvent."""


def finite_part(L: Matrix, M: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """Reduce ``L z' = M z``, of any shape and rank, to ``z = V x`` with ``x' = Z x + B u``.

    Return V, Z and B. The range of V is the limit of Wong's sequence, which holds every deflating
    subspace with finite eigenvalues. B has no columns iff the pencil has full column rank.
    """
    V = Matrix.identity(L.field, L.shape[1])
    while (Z := (L @ V).particular_solution(M @ V)) is None:
        V = ((L @ V).T.nullspace().T @ M).nullspace()
    return V, Z, (L @ V).nullspace()


def solved(A: Matrix, B: Matrix) -> Matrix:
    """Some X with ``A @ X == B``, for a system of any shape that is known to have one."""
    X = A.particular_solution(B)
    if X is None:
        raise ArithmeticError("a linear system that must be consistent is not; please report this")
    return X
