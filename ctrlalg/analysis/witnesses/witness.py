"""What one of the three tests found."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from ctrlalg.algebra.linear.inertia import Inertia
from ctrlalg.analysis.poles.location import Counts
from ctrlalg.equations.results.solution import Solution


@dataclass(frozen=True)
class Witness:
    """The outcome of a test on one inequality of a region.

    Attributes
    ----------
    condition : str
        The inequality of the region, in its text form.
    equation : str
        The equation that P and Q satisfy exactly.
    P, Q : Solution or None
        Both are None if the equation is singular. For a large matrix P is rounded, and Q is its
        exact residual, which is proved positive definite.
    inertia : tuple or None
        The numbers of positive, zero and negative eigenvalues of P.
    form : Solution or None
        For ``"kalman"``, the Hermitian form made from the characteristic polynomial.
    is_necessary : bool
        True if the test is necessary and sufficient for this inequality, False if only sufficient.
    conclusion : str
        What follows, in words.
    """

    condition: str
    equation: str
    conclusion: str
    P: Solution | None = None
    Q: Solution | None = None
    inertia: Inertia | None = None
    form: Solution | None = None
    is_necessary: bool = True

    def __repr__(self) -> str:
        return f"Witness for {self.condition}\n  {self.equation}\n  {self.conclusion}"


class Outcome(NamedTuple):
    """A witness, whether all eigenvalues satisfy its inequality, and how many do. None is not known."""

    witness: Witness
    holds: bool | None
    counts: Counts | None = None
