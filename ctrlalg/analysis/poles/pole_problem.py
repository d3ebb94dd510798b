"""The matrix and the polynomial whose roots are the poles of a `Loop`."""

from __future__ import annotations

from dataclasses import dataclass, fields

from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.algebra.linear.pencils import pencil_polynomial
from ctrlalg.analysis.poles.descriptor import FinitePart, WeierstrassForm, weierstrass
from ctrlalg.analysis.poles.float_proofs import Quotient
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.reading.polynomials import as_poly, companion
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import DESCRIPTOR_ORDER
from ctrlalg.systems.loop import Loop


@dataclass(frozen=True, eq=False)
class PoleProblem(Loop):
    """A loop, with the forms of it in which poles are sought. Each is built when it is first needed."""

    @staticmethod
    def of(loop: Loop) -> PoleProblem:
        return PoleProblem(**{field.name: getattr(loop, field.name) for field in fields(Loop)})

    @cached_property
    def matrix(self) -> Operand:
        """The matrix whose eigenvalues are the poles."""
        if self.kind in ("matrix", "state_space"):
            return self.data["A"]
        if self._quotient is not None:
            return self._quotient
        check_exact_size(*self.data.values())
        if self.kind == "polynomial":
            return Exact(companion(self.polynomial))
        if self.kind == "descriptor":
            return Exact(self.reduction.J)
        return self.closed().A

    @property
    def return_difference(self) -> Matrix:
        """I + D for the feedthrough D around the loop. Where it is singular, the loop is ill-posed."""
        return (self.controller.D.exact @ self.plant.D.exact).shifted(1)

    @cached_property
    def _quotient(self) -> Quotient | None:
        """E^-1 A, if doubles prove E invertible."""
        if self.kind != "descriptor" or any(M.is_symbolic for M in self.data.values()):
            return None
        A, E = self.data["A"], self.data["E"]
        enclosure = DoubleEnclosure.of(E).solve(DoubleEnclosure.of(A))
        return None if enclosure is None else Quotient(E, A, enclosure)

    @cached_property
    def similar(self) -> Operand:
        """A matrix similar to `matrix`. It serves where the basis does not matter, and can be far cheaper."""
        if self.kind != "descriptor" or self._quotient is not None:
            return self.matrix
        DESCRIPTOR_ORDER.check(self.data["E"].shape[0])
        return FinitePart(self.data["A"], self.data["E"])

    @cached_property
    def polynomial(self) -> Poly:
        """The characteristic polynomial, which need not be monic."""
        if self.kind == "polynomial":
            return as_poly(self.data["p"])
        check_exact_size(*self.data.values())
        if self.kind == "descriptor":
            return pencil_polynomial(*unify(self.data["A"].exact, self.data["E"].exact))
        return self.matrix.exact.charpoly()

    @cached_property
    def reduction(self) -> WeierstrassForm:
        return weierstrass(self.data["A"].exact, self.data["E"].exact)

    @property
    def infinite(self) -> int:
        """The number of infinite eigenvalues."""
        return self.data["E"].shape[0] - self.similar.shape[0] if "E" in self.data else 0

    @property
    def infinite_note(self) -> str:
        is_impulsive = isinstance(self.similar, FinitePart) and self.similar.is_impulsive
        impulses = "has impulsive modes" if is_impulsive else "is free of impulses"
        noun = "eigenvalues" if self.infinite > 1 else "eigenvalue"
        return f"Not counted: {self.infinite} infinite {noun}. The pair {impulses}."
