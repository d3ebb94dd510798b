"""Linear systems, read as exact state-space data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import control
from control.exception import ControlArgument

from ctrlalg.algebra.krylov import unobservable_subspace
from ctrlalg.algebra.matrices import Matrix, unify
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Floats, Operand
from ctrlalg.reading.scalars import check_floats
from ctrlalg.reading.systems.libraries import is_system, library_of, read_model
from ctrlalg.reading.systems.models import StateModel

_LINEAR = (control.StateSpace, control.TransferFunction)


@dataclass(frozen=True, eq=False)
class Realization:
    """The real, numeric system ``C (sI - A)^-1 B + D``, which may have no states.

    `dt` is python-control's timebase. None, which leaves it open, counts as continuous.
    """

    A: Operand
    B: Operand
    C: Operand
    D: Operand
    dt: float | bool | None = 0

    @classmethod
    def of_matrices(
        cls, A: Matrix, B: Matrix, C: Matrix, D: Matrix, dt: float | bool | None = 0
    ) -> Realization:
        return cls(Exact(A), Exact(B), Exact(C), Exact(D), dt)

    @property
    def discrete(self) -> bool:
        return bool(self.dt)

    @property
    def order(self) -> int:
        return self.A.shape[0]

    @property
    def has_feedthrough(self) -> bool:
        return bool(self.D.array.any()) if isinstance(self.D, Floats) else not self.D.exact.is_zero

    def matrices(self) -> list[Matrix]:
        """Return A, B, C and D in exact form, over one field."""
        check_exact_size(self.A)
        return unify(self.A.exact, self.B.exact, self.C.exact, self.D.exact)

    def transposed(self) -> Realization:
        return Realization(self.A.H, self.C.H, self.B.H, self.D.H, self.dt)

    def controllable_part(self) -> Realization:
        """Return the same transfer function without the states that no input reaches."""
        if not self.order:
            return self
        A, B, C, _ = self.matrices()
        relations = unobservable_subspace(A.T, B.T)
        if not relations.shape[1]:
            return self
        if relations.shape[1] == self.order:
            return _static(self.D, self.dt)
        basis = relations.T.nullspace()
        independent = basis.T.rref()[1]
        square = basis.take(independent)
        A, B = (square.solve(M.take(independent)) for M in (A @ basis, B))
        return replace(self, A=Exact(A), B=Exact(B), C=Exact(C @ basis))

    def minimal(self) -> Realization:
        """Return the same transfer function with the fewest states."""
        return self.controllable_part().transposed().controllable_part().transposed()


def read_state_space(system: object, floats: str = "auto", *, cancel: bool = False) -> Realization:
    """Read a state-space model or a transfer function, of python-control, ``scipy.signal`` or SymPy.

    Nothing is rounded. Each input of a transfer function gets the companion form of the least common
    multiple of its denominators. With `cancel`, each entry is first reduced to lowest terms, so that
    every eigenvalue of A is a pole.
    """
    check_floats(floats)
    if isinstance(system, Realization):
        return system
    if not is_system(system) or (library_of(system) == "control" and not isinstance(system, _LINEAR)):
        raise TypeError(
            f"the system must be a `StateSpace` or `TransferFunction`, not a {type(system).__name__}"
        )
    model = read_model(system, floats)
    if isinstance(model, StateModel):
        return _from_state_model(model, floats)
    if model.dt is None and model.variable in ("z", "Z"):
        raise ControlArgument(
            "this transfer function is in z, but SymPy's systems have no sample time; "
            "pass control.tf(num, den, dt)"
        )
    polynomials = [p for row in model.rows for ratio in row for p in ratio]
    if not all(p.field.is_real(c) for p in polynomials for c in p.coefficients):
        raise ControlArgument(
            "the transfer function must hold real numbers, so its zeros and poles must be real or come in "
            "exactly conjugate pairs"
        )
    if cancel:
        model = replace(model, rows=[[ratio.lowest_terms() for ratio in row] for row in model.rows])
    A, B, C, D = (_real(Exact(M.simplified()), "the transfer function") for M in model.realization())
    return Realization(A, B, C, D, model.dt) if A.shape[0] else _static(D, model.dt)


def _real(M: Operand, name: str) -> Operand:
    if M.is_complex or M.is_symbolic:
        raise ControlArgument(f"{name} must hold real numbers, without parameters or constants such as pi")
    return M


def _from_state_model(model: StateModel, floats: str) -> Realization:
    def read(name: str) -> Operand:
        return _real(read_matrix(getattr(model, name), name, floats), name)

    if not model.A.shape[0]:
        return _static(read("D"), model.dt)
    return Realization(read("A"), read("B"), read("C"), read("D"), model.dt)


def _static(D: Operand, dt: float | bool | None) -> Realization:
    outputs, inputs = D.shape
    return Realization(Floats.zeros(0, 0), Floats.zeros(0, inputs), Floats.zeros(outputs, 0), D, dt)
