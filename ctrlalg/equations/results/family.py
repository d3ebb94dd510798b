"""A parametrized set of solvents."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice
from typing import TYPE_CHECKING

import numpy as np
from flint import fmpq

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.comparisons import comparing_values
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.equations.results import display
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.values import ExactValue
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.types import MatrixLike
from ctrlalg.runtime.long_integers import all_digits

if TYPE_CHECKING:
    import sympy

# A matrix in the parameters, and the expressions that must not vanish.
ChartFormula = tuple["sympy.Matrix", tuple["sympy.Expr", ...]]


class FamilyValue(ABC):
    """The back end of a `Family`. It must pickle."""

    shape: tuple[int, int]
    dimension: int
    # Whether the parameters stand for real numbers.
    real: bool = False
    # The parameters of the equation's data.
    symbols: tuple[sympy.Expr, ...] = ()
    # How many eigenvalues move with the parameters, besides `poles`.
    free_poles: int = 0

    @abstractmethod
    def charts(self) -> Iterator[ChartFormula]:
        """Parametrizations that together give every member; the first has all the parameters."""

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Solution: ...

    @abstractmethod
    def contains(self, X: Matrix) -> bool:
        """Whether a matrix of the right shape is a member."""

    def owns(self, solution: Solution) -> bool:
        """True if `solution` is a member by its construction. False decides nothing."""
        return False

    def poles(self) -> np.ndarray | None:
        """The eigenvalues that every member takes, if the equation has a spectrum."""
        return None

    def shows_exactly(self) -> bool:
        """Whether the first chart is cheap enough to be computed just for printing."""
        return True

    def parameters(self) -> tuple[sympy.Symbol, ...]:
        import sympy

        taken = {str(symbol) for expression in self.symbols for symbol in expression.free_symbols}
        candidates = (f"t{k}" for k in count(1))
        names = islice((name for name in candidates if name not in taken), self.dimension)
        assumptions = {"real": True} if self.real else {}
        return tuple(sympy.Symbol(name, **assumptions) for name in names)


class AffineFamily(FamilyValue):
    """`particular` plus all combinations of the independent `directions`; real ones if `real`."""

    def __init__(
        self,
        particular: Matrix,
        directions: Sequence[Matrix],
        *,
        real: bool = False,
        complex_data: bool = False,
        conditions: tuple[sympy.Expr, ...] = (),
        readings: Mapping[str, str] | None = None,
    ) -> None:
        self.particular = particular
        self.directions = tuple(directions)
        self.shape = particular.shape
        self.dimension = len(self.directions)
        self.real = real
        self.symbols = common_field(M.field for M in (particular, *directions)).symbols
        self.complex_data = complex_data
        self.conditions = conditions
        self.readings = dict(readings or {})

    def charts(self) -> Iterator[ChartFormula]:
        terms = (t * D.to_sympy() for t, D in zip(self.parameters(), self.directions))
        yield sum(terms, self.particular.to_sympy()), self.conditions

    def sample(self, rng: np.random.Generator) -> Solution:
        values = random_rationals(rng, self.dimension)
        X = sum((D * t for t, D in zip(values, self.directions)), self.particular)
        value = ExactValue(X, complex_data=self.complex_data, conditions=self.conditions)
        return Solution(value, self.readings)

    def contains(self, X: Matrix) -> bool:
        size = self.shape[0] * self.shape[1]
        span = Matrix.block([[D.reshape(size, 1) for D in self.directions]])
        values = span.particular_solution((X - self.particular).reshape(size, 1))
        return values is not None and (not self.real or values.is_real)


def random_rationals(rng: np.random.Generator, size: int, spread: int = 12) -> list[fmpq]:
    """Short fractions of moderate size, from more values the larger `spread` is."""
    numerators = rng.integers(-spread, spread + 1, size)
    denominators = rng.integers(1, spread // 2, size)
    return [fmpq(int(p), int(q)) for p, q in zip(numerators, denominators)]


class Family:
    """A continuum of solvents, given by parameters. Solvers make these; users do not.

    ``X in family`` is exact, and also true of the members that `to_sympy` reaches only in the
    limit; `charts` gives formulas for those too. It raises `UndecidedError` if the answer rests on an
    unknown identity between constants.

    See Also
    --------
    SolventSet : Its ``families`` are these.

    Examples
    --------
    >>> import numpy as np, ctrlalg as ca
    >>> (family,) = ca.matrix_roots(np.eye(2)).families
    >>> family.dimension, np.array([[0.0, 1.0], [1.0, 0.0]]) in family
    (2, True)
    >>> family.sample(0).to_sympy() ** 2
    Matrix([
    [1, 0],
    [0, 1]])
    """

    def __init__(self, value: FamilyValue) -> None:
        self._value = value
        self._first: ChartFormula | None = None

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("a Family is immutable")
        super().__setattr__(name, value)

    @property
    def dimension(self) -> int:
        """The number of parameters: complex ones, or real ones among real or Hermitian solvents."""
        return self._value.dimension

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The free symbols of `to_sympy`."""
        return self._value.parameters()

    @property
    def conditions(self) -> tuple[sympy.Expr, ...]:
        """Expressions that must not vanish for `to_sympy` to be a solvent."""
        return self._chart()[1]

    def to_sympy(self) -> sympy.Matrix:
        """Give the formula for the general member.

        Returns
        -------
        sympy.Matrix
            Its entries are rational functions of `parameters`. Where they would be enormous (more than 8
            columns, or a large number field), it is the unevaluated product of one such matrix and the
            inverse of another.
        """
        from ctrlalg.equations.results.long_matrix import printable

        X = self._chart()[0]
        return X if getattr(X, "is_MatMul", False) else printable(X)

    def charts(self) -> Iterator[ChartFormula]:
        """Give formulas that together reach every member, that of `to_sympy` first.

        Returns
        -------
        iterator of (sympy.Matrix, tuple)
            Each formula, with the expressions that must not vanish for it to be a solvent.
        """
        return self._value.charts()

    def sample(self, rng: np.random.Generator | int | None = None) -> Solution:
        """Draw a random member, exactly.

        Parameters
        ----------
        rng : numpy.random.Generator or int, optional
            A generator, or a seed.

        Returns
        -------
        Solution
            The member.
        """
        return self._value.sample(np.random.default_rng(rng))

    def __contains__(self, X: MatrixLike) -> bool:
        if isinstance(X, Solution) and self._value.owns(X):
            return True
        operand = read_matrix(X, "X")
        if operand.shape != self._value.shape:
            return False
        with comparing_values(operand.is_symbolic or bool(self._value.symbols)):
            return self._value.contains(operand.exact)

    def _chart(self) -> ChartFormula:
        if self._first is None:
            self._first = next(self._value.charts())
        return self._first

    def _title(self) -> str:
        return f"Family of {'real ' if self._value.real else ''}dimension {self.dimension}"

    @all_digits()
    def __repr__(self) -> str:
        if not self._value.shows_exactly():
            return f"{self._title()}; to_sympy() gives its formula"
        rows = ",\n ".join(map(str, self.to_sympy().tolist()))
        return "\n".join([f"{self._title()}:", f"[{rows}]", *display.provided(self.conditions)])

    def _repr_latex_(self) -> str | None:
        if not self._value.shows_exactly():
            return None
        return display.exact_latex(self.to_sympy(), self.conditions)


def family_value_of(family: Family) -> FamilyValue:
    """The back end of a family, for the package's own use."""
    return family._value
