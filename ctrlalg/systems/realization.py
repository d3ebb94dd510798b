"""A state-space system whose matrices are checked `Operand`s."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ctrlalg.algebra.linear.krylov import unobservable_subspace
from ctrlalg.algebra.linear.matrices import Matrix, unify
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.systems.models import StateModel
from ctrlalg.systems.timebase import Dt


@dataclass(frozen=True, eq=False)
class Realization:
    """The system ``C (sI - A)^-1 B + D``. It may have no states.

    `dt` is python-control's timebase. None, which leaves it open, counts as continuous.
    """

    A: Operand
    B: Operand
    C: Operand
    D: Operand
    dt: Dt = 0

    @classmethod
    def of_matrices(cls, A: Matrix, B: Matrix, C: Matrix, D: Matrix, dt: Dt = 0) -> Realization:
        return cls(Exact(A), Exact(B), Exact(C), Exact(D), dt)

    @classmethod
    def of_model(cls, model: StateModel, floats: str) -> Realization:
        """Read the matrices of a model. `floats` says whether a float is its decimal or its binary value."""
        D = read_matrix(model.D, "D", floats)
        if not model.A.shape[0]:
            return cls.static(D, model.dt)
        A, B, C = (read_matrix(getattr(model, name), name, floats) for name in "ABC")
        return cls(A, B, C, D, model.dt)

    @classmethod
    def static(cls, D: Operand, dt: Dt = None) -> Realization:
        """The gain D, without states."""
        outputs, inputs = D.shape
        return cls(Floats.zeros(0, 0), Floats.zeros(0, inputs), Floats.zeros(outputs, 0), D, dt)

    @property
    def operands(self) -> tuple[Operand, Operand, Operand, Operand]:
        return self.A, self.B, self.C, self.D

    def named(self, suffix: str = "") -> dict[str, Operand]:
        """The matrices by their letters. Those of a controller have the suffix "c"."""
        return {letter + suffix: M for letter, M in zip("ABCD", self.operands)}

    @property
    def discrete(self) -> bool:
        return bool(self.dt)

    @property
    def order(self) -> int:
        return self.A.shape[0]

    @property
    def has_feedthrough(self) -> bool:
        if isinstance(self.D, Floats):  # This spares its exact form.
            return bool(self.D.array.any())
        return not self.D.exact.is_zero

    def exact(self) -> list[Matrix]:
        """Return A, B, C and D in exact form, over one field. The caller has checked their size."""
        return unify(self.A.exact, self.B.exact, self.C.exact, self.D.exact)

    def matrices(self) -> list[Matrix]:
        """As `exact`, but raise `LimitExceededError` if the system is too large for exact work."""
        check_exact_size(self.A)
        return self.exact()

    def transposed(self) -> Realization:
        """Return the dual system (A', C', B', D')."""
        return Realization(self.A.H, self.C.H, self.B.H, self.D.H, self.dt)

    def controllable_part(self) -> Realization:
        """Return the same transfer function without the states that no input reaches."""
        if not self.order:
            return self
        A, B, C, _ = self.matrices()
        # By duality, these columns span the directions that are orthogonal to every reachable state.
        unreachable = unobservable_subspace(A.T, B.T)
        if not unreachable.shape[1]:
            return self
        if unreachable.shape[1] == self.order:
            return Realization.static(self.D, self.dt)
        basis = unreachable.T.nullspace()
        # Solve basis A_new = A basis and basis B_new = B, on as many independent rows as there are unknowns.
        _, rows = basis.T.rref()
        square = basis.take(rows)
        A = square.solve((A @ basis).take(rows))
        B = square.solve(B.take(rows))
        return replace(self, A=Exact(A), B=Exact(B), C=Exact(C @ basis))

    def minimal(self) -> Realization:
        """Return the same transfer function with the fewest states."""
        dual = self.controllable_part().transposed()
        return dual.controllable_part().transposed()  # The dual's controllable part is the observable one.
