"""A Riccati solution that depends on parameters."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from types import MappingProxyType
from typing import Any, TypeAlias, overload

import sympy
from control.exception import ControlArgument
from flint import acb_mat

from ctrlalg.algebra.linear.inertia import Inertia
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.constants import Point, formula_ball
from ctrlalg.equations.results.riccati import ClosedLoop, RiccatiSolution, Sides
from ctrlalg.equations.results.solution import Solution
from ctrlalg.equations.results.values import ExactValue, MatrixValue
from ctrlalg.errors import CtrlAlgError, UndecidedError
from ctrlalg.reading.checks import hermitian
from ctrlalg.reading.expressions import is_algebraic
from ctrlalg.reading.matrices import read_matrix, read_scalar
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.reading.types import Reading, ScalarLike
from ctrlalg.runtime.long_integers import all_digits

_LONGEST_PRINTED = 5000  # Nodes of the expression trees.

Substitutions: TypeAlias = (
    Mapping[sympy.Expr | str, ScalarLike] | Iterable[tuple[sympy.Expr | str, ScalarLike]]
)


class SymbolicValue(MatrixValue):
    """A SymPy matrix with parameters, which may stand under root signs.

    `numbers` has the values of those unknowns in it that depend on constants alone.
    """

    numbers: Point = MappingProxyType({})

    def __init__(
        self,
        matrix: sympy.Matrix,
        symbols: tuple[sympy.Expr, ...],
        conditions: tuple[sympy.Expr, ...],
        numbers: Point,
        *,
        complex_data: bool,
        known_symmetric: bool,
    ) -> None:
        self.matrix = matrix.as_immutable()
        self.shape = matrix.shape
        self.symbols = symbols
        self.complex_data = complex_data
        self.known_symmetric = known_symmetric
        self._conditions = conditions
        self.numbers = numbers

    def balls(self, bits: int) -> acb_mat:
        entries = [entry.xreplace(self.numbers) for entry in self.matrix]
        if not all(entry.is_number for entry in entries):
            raise ControlArgument("this solution has parameters; substitute numbers with subs()")
        return acb_mat(*self.shape, [formula_ball(entry, bits, {}) for entry in entries])

    def exact(self) -> Matrix:
        return read_matrix(self.matrix, "the solution").exact

    def is_real(self) -> bool:
        return not self.complex_data or self.exact().is_real

    def is_rational(self) -> bool:
        return False

    def is_zero(self) -> bool:
        return False

    def is_symmetric(self) -> bool:
        return self.known_symmetric or (self.shape[0] == self.shape[1] and super().is_symmetric())

    def to_sympy(self) -> sympy.Matrix:
        return self.matrix.as_mutable()

    def conditions(self) -> tuple[sympy.Expr, ...]:
        return self._conditions


def as_value(
    matrix: sympy.Matrix,
    symbols: tuple[sympy.Expr, ...],
    conditions: tuple[sympy.Expr, ...],
    numbers: Point,
    **facts: bool,
) -> MatrixValue:
    """A `SymbolicValue`, unless the parameters and constants have dropped out."""
    if not all(map(is_algebraic, matrix)):
        return SymbolicValue(matrix, symbols, conditions, numbers, **facts)
    return ExactValue(read_matrix(matrix, "the solution").exact, conditions=conditions, **facts)


@dataclass(frozen=True, kw_only=True)
class SymbolicLoop(ClosedLoop):
    """The loop of a solution with parameters. Everything in it holds for all their admissible values.

    Attributes
    ----------
    roots, located : the poles, and how many lie on each side.
    sign : 1 or -1 if X is proved positive or negative semidefinite, otherwise 0.
    counts : the inertia of X, or why it is not known.
    polynomial, unknowns, equations : as in `SymbolicRiccatiSolution`.
    """

    K: MatrixValue
    roots: tuple[sympy.Expr, ...]
    located: Sides
    marginal: tuple[sympy.Expr, ...]
    cost_sign: int
    sign: int
    counts: Inertia | str
    polynomial: sympy.Expr
    unknowns: tuple[sympy.Symbol, ...]
    equations: tuple[sympy.Eq, ...]
    discrete: bool

    def gain(self) -> MatrixValue:
        return self.K

    def poles(self) -> list[sympy.Expr]:
        return list(self.roots)

    def exact_poles(self) -> list[sympy.Expr]:
        if self.unknowns:
            raise CtrlAlgError(
                "no formula in radicals was found for this solution; "
                f"{'dare' if self.discrete else 'care'}_solution gives it in terms of the closed-loop "
                "polynomial's coefficients, with their equations, and can substitute numbers"
            )
        return list(self.roots)

    def sides(self) -> Sides:
        return self.located

    def inertia(self, X: MatrixValue) -> Inertia:
        if isinstance(self.counts, str):
            raise UndecidedError(self.counts)
        return self.counts


class SymbolicRiccatiSolution(RiccatiSolution):
    """A `RiccatiSolution` with parameters.

    It is the solution for all values that meet the symbols' assumptions and leave the `conditions`
    nonzero. Where square roots do not reach, X and K are rational functions of the `unknowns`: the
    one real solution of `equations` that puts the roots of `polynomial` on the wanted side.

    Examples
    --------
    >>> import ctrlalg as ca, sympy
    >>> q = sympy.Symbol("q", positive=True)
    >>> X = ca.care_solution([[0, 1, 0], [0, 0, 1], [0, 0, 0]], [[0], [0], [1]], q * sympy.eye(3))
    >>> X.gain.to_sympy()
    Matrix([[a0, a1, a2]])
    >>> X.equations
    (Eq(a0**2, q), Eq(-2*a0*a2 + a1**2, q), Eq(-2*a1 + a2**2, q))
    >>> X.subs({q: 1}).gain.to_sympy()
    Matrix([[1, 1 + sqrt(2), 1 + sqrt(2)]])
    """

    _loop: SymbolicLoop

    def __init__(
        self,
        value: MatrixValue,
        loop: SymbolicLoop,
        equation: RiccatiEquation,
        solve_again: Callable[[RiccatiEquation], RiccatiSolution],
    ) -> None:
        super().__init__(value, loop, equation.readings)
        self._equation = equation
        self._solve_again = solve_again

    @property
    def polynomial(self) -> sympy.Expr:
        """The monic closed-loop polynomial in s or z, as a product of factors."""
        return self._loop.polynomial

    @property
    def unknowns(self) -> tuple[sympy.Symbol, ...]:
        """The coefficients of factors of `polynomial` that have no formula; empty if radicals suffice."""
        return self._loop.unknowns

    @property
    def equations(self) -> tuple[sympy.Eq, ...]:
        """The equations that tie the `unknowns` to the parameters."""
        return self._loop.equations

    @property
    def is_positive_semidefinite(self) -> bool:
        """Whether X has no negative eigenvalue, for every admissible value of the parameters."""
        return self._loop.sign > 0 or super().is_positive_semidefinite

    @overload
    def subs(self, values: Substitutions, /, *, floats: Reading = "auto") -> RiccatiSolution: ...

    @overload
    def subs(
        self, symbol: sympy.Expr | str, value: ScalarLike, /, *, floats: Reading = "auto"
    ) -> RiccatiSolution: ...

    def subs(self, *args: Any, floats: Reading = "auto") -> RiccatiSolution:
        """Solve the equation again, for given values of some or all parameters.

        The result is right even where a condition vanishes.

        Parameters
        ----------
        *args : mapping, pairs, or a symbol and a value
            ``subs({symbol: value})``, ``subs([(symbol, value)])`` or ``subs(symbol, value)``. A name may
            stand for its symbol.
        floats : {"auto", "decimal", "binary"}, optional
            Whether a float such as 0.1 stands for 1/10 or for its binary value.

        Returns
        -------
        RiccatiSolution
            It is numeric if no parameter is left.

        Raises
        ------
        ControlArgument
            If a symbol is no parameter of the equation.
        NoStabilizingSolutionError
            If there is no stabilizing solution for these values.
        """
        if len(args) not in (1, 2):
            raise TypeError("subs takes a mapping, a list of pairs, or a symbol and a value")
        if len(args) == 2:
            pairs = [args]
        elif isinstance(args[0], Mapping):
            pairs = list(args[0].items())
        else:
            pairs = args[0]
        given = {letter: getattr(self._equation, letter) for letter in "ABQRSE"}
        data = {letter: M.exact.to_sympy() for letter, M in given.items() if M is not None and M.is_symbolic}
        atoms = {atom for letter in data for atom in given[letter].exact.field.symbols}
        atoms.update(*(M.atoms(sympy.Function) for M in data.values()))  # Also those behind a generator.
        parameters = {str(p): p for atom in atoms for p in (atom, *atom.free_symbols)}
        values = {}
        for key, value in pairs:
            if str(key) not in parameters:
                raise ControlArgument(f"{key} is not a parameter; they are {', '.join(sorted(parameters))}")
            values[parameters[str(key)]] = read_scalar(value, f"the value of {key}", floats).to_sympy()[0]
        changed = {
            letter: read_matrix(M.subs(values, simultaneous=True), self._equation.name(letter))
            for letter, M in data.items()
        }
        equation = replace(self._equation, **changed)  # type: ignore[arg-type]
        for letter in "QR":
            hermitian(getattr(equation, letter), equation.name(letter), given[letter].shape[0])
        return self._solve_again(equation)

    @property
    def gain(self) -> Solution:
        """The feedback gain K, as a `Solution`."""
        if self._gain is None:
            self._gain = SymbolicGain(self._loop, self._equation)
        return self._gain

    def _remarks(self) -> list[str]:
        return [*_definitions(self._loop, self._equation), *super()._remarks()]

    def __repr__(self) -> str:
        return _summary(self, type(self).__name__) or super().__repr__()

    def _repr_latex_(self) -> str:
        summary = _summary(self, type(self).__name__)
        return summary or super()._repr_latex_() + _latex_definitions(self._loop, self._equation)


class SymbolicGain(Solution):
    """A gain that says, when it is printed, what its unknowns are."""

    _title = "Solution"

    def __init__(self, loop: SymbolicLoop, equation: RiccatiEquation) -> None:
        super().__init__(loop.gain(), equation.readings)
        self._loop, self._equation = loop, equation

    def _remarks(self) -> list[str]:
        return [*_definitions(self._loop, self._equation), *super()._remarks()]

    def __repr__(self) -> str:
        return _summary(self, self._title) or super().__repr__()

    def _repr_latex_(self) -> str:
        summary = _summary(self, self._title)
        return summary or super()._repr_latex_() + _latex_definitions(self._loop, self._equation)


@all_digits()
def _definitions(loop: SymbolicLoop, equation: RiccatiEquation) -> list[str]:
    """The lines that define the unknowns."""
    if not loop.unknowns:
        return []
    stable = "stable" if equation.stabilizing else "unstable"
    return [
        f"where {', '.join(map(str, loop.unknowns))} make {loop.polynomial} {stable}, and",
        *(f"  {relation.lhs} = {relation.rhs}" for relation in loop.equations),
    ]


@all_digits()
def _latex_definitions(loop: SymbolicLoop, equation: RiccatiEquation) -> str:
    if not loop.unknowns:
        return ""
    stable = "stable" if equation.stabilizing else "unstable"
    relations = r",\ ".join(map(sympy.latex, loop.equations))
    return f" where ${relations}$, and ${sympy.latex(loop.polynomial)}$ is {stable}"


def _summary(solution: Solution, title: str) -> str | None:
    """A line to print in place of formulas that would fill pages."""
    nodes = sympy.preorder_traversal(solution.to_sympy().as_immutable())
    if next(islice(nodes, _LONGEST_PRINTED, None), None) is None:
        return None
    return f"{title} of shape {solution.shape}, too long to print; try sympy.cse(to_sympy())"
