"""Three ways to enclose the isolated solvent that takes given eigenvalues.

Each returns balls only where they also prove that the choice gives a solvent. Call them inside a
`precision` block.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import accumulate
from math import isqrt
from operator import mul

from flint import acb, acb_mat, acb_poly

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import adjoint
from ctrlalg.equations.solvents.problems.graph import GraphProblem
from ctrlalg.equations.solvents.subspaces.jordan_chains import ExactEigenvalue

# How many times the solvent takes each root, in the order of the roots.
Ranks = tuple[int, ...]

# The balls of higher precisions serve one solvent at a time, and are not worth their memory.
_CACHED_BITS = 1024


class IsolatedFormula(ABC):
    def __init__(self, problem: GraphProblem, roots: Sequence[ExactEigenvalue]) -> None:
        self.problem, self.roots = problem, roots

    @abstractmethod
    def enclose(self, ranks: Ranks, bits: int) -> acb_mat:
        """Balls around ``bottom V (top V)^-1``; raises ``ZeroDivisionError`` if there are none."""

    def _characteristic(self, ranks: Ranks, bits: int) -> acb_poly:
        return acb_poly.from_roots(
            [root.value.ball(bits) for root, k in zip(self.roots, ranks) for _ in range(k)]
        )


class EigenvectorFormula(IsolatedFormula):
    """One solve with the Jordan vectors, which all solvents share."""

    def __init__(self, problem: GraphProblem, roots: Sequence[ExactEigenvalue]) -> None:
        super().__init__(problem, roots)
        self._known: dict[tuple[int, int, int], tuple[list[acb], list[acb]]] = {}

    def vectors(self, ranks: Ranks, bits: int) -> list[tuple[list[acb], list[acb]]]:
        """The top and the bottom of each chosen Jordan vector."""
        keys = [(root, index, bits) for root, rank in enumerate(ranks) if rank for index in range(rank)]
        return [self._known.get(key) or self._vector(*key) for key in keys]

    def _vector(self, root: int, index: int, bits: int) -> tuple[list[acb], list[acb]]:
        balls = self.roots[root].end_balls(index, bits)
        halves = balls[: self.problem.order], balls[self.problem.order :]
        if bits <= _CACHED_BITS:
            self._known[root, index, bits] = halves
        return halves

    def enclose(self, ranks: Ranks, bits: int) -> acb_mat:
        tops, bottoms = zip(*self.vectors(ranks, bits))
        return acb_mat(tops).solve(acb_mat(bottoms)).transpose()


class EliminationFormula(IsolatedFormula):
    """Cayley-Hamilton elimination (McDonald 1987, chapters 4 and 6; Choudhry).

    A solvent satisfies its characteristic polynomial f. Reducing f(X) = 0 by the equation leaves
    the linear system ``f(M) V = 0`` with ``top V = I``, which has one solution iff the choice gives
    an isolated solvent. If it is singular, the strata of the null space of f(M) give the families.
    """

    def enclose(self, ranks: Ranks, bits: int) -> acb_mat:
        problem, f = self.problem, self._characteristic(ranks, bits).coeffs()
        if problem.scalar is not None and problem.scalar[0].coefficients == (0, 0, 1):
            # For X^2 = B, f(X) = even(B) + odd(B) X.
            B = problem.scalar[1].balls(bits)
            return evaluate_at(f[1::2], B).solve(-evaluate_at(f[::2], B))
        reduced, top = evaluate_at(f, problem.M.balls(bits)), problem.top.balls(bits)
        # The null space of f(M) has the dimension of the solvent, so the normal equations are exact.
        top_adjoint = adjoint(top)
        V = (adjoint(reduced) * reduced + top_adjoint * top).solve(top_adjoint)
        return problem.bottom.balls(bits) * V


class InterpolationFormula(IsolatedFormula):
    """p(X) = B where B has a minimal polynomial of degree 2 at most.

    An isolated solvent commutes with all that commutes with B, so it is ``a B + b I``; the line
    interpolates the chosen roots (Gonzalez-Santander and Sanchez Lasheras, 2024).
    """

    def __init__(
        self, problem: GraphProblem, roots: Sequence[ExactEigenvalue], polynomial: Poly, B: Matrix
    ) -> None:
        super().__init__(problem, roots)
        self.polynomial, self.B = polynomial, B
        self.is_scalar = B.shifted(-B[0, 0]).is_zero

    def enclose(self, ranks: Ranks, bits: int) -> acb_mat:
        p, B = self.polynomial.balls(bits), self.B.balls(bits)
        first, *others = (root.value.ball(bits) for root, rank in zip(self.roots, ranks) if rank)
        if self.is_scalar:
            return evaluate_at([first], B)
        if others:
            second = others[0]
            slope = (second - first) / (p(second) - p(first))
        else:
            slope = 1 / p.derivative()(first)
        if not slope.is_finite():
            raise ZeroDivisionError
        return evaluate_at([first - slope * p(first), slope], B)


def evaluate_at(coefficients: Sequence[acb], A: acb_mat) -> acb_mat:
    """The polynomial's value at A, in about 2 sqrt(degree) products (Paterson and Stockmeyer)."""
    zero, stride = acb_mat(A.nrows(), A.ncols()), isqrt(len(coefficients))
    powers = [zero + 1, *accumulate([A] * stride, mul)]  # FLINT adds a scalar to the diagonal.
    value = zero
    for start in reversed(range(0, len(coefficients), stride)):
        terms = map(mul, powers, coefficients[start : start + stride])
        value = sum(terms, value * powers[-1])
    return value


def choose_formula(problem: GraphProblem, eigenvectors: EigenvectorFormula, method: str) -> IsolatedFormula:
    """The formula that `method` asks for, or else the cheapest that applies."""
    if method == "elimination":
        return EliminationFormula(problem, eigenvectors.roots)
    if problem.scalar is not None:
        B = problem.scalar[1]
        powers = Matrix.block([[(B**k).reshape(1, B.shape[0] ** 2)] for k in range(3)])
        if powers.rank() < 3:
            return InterpolationFormula(problem, eigenvectors.roots, *problem.scalar)
    return eigenvectors
