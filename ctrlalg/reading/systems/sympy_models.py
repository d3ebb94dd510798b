"""SymPy's systems and their connections. Importing this module loads SymPy.

Connections are worked out here. SymPy's own ``doit`` rounds Floats, leaves the open-loop poles in the
denominator of a `Feedback`, and in version 1.14 drops the third system of a `Series` in state space.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import sympy
from control.exception import ControlArgument
from sympy.physics.control import lti

from ctrlalg.algebra.extensions import common_field
from ctrlalg.algebra.fields import QQ, Element
from ctrlalg.algebra.function_fields import FunctionField, function_field
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.reading.polynomials import as_fraction, check_rational_in, plain_variable
from ctrlalg.reading.systems.models import Ratio, StateModel, TransferModel, block_diagonal

_SERIES = (lti.Series, lti.MIMOSeries)
_PARALLEL = (lti.Parallel, lti.MIMOParallel)
_FEEDBACK = (lti.Feedback, lti.MIMOFeedback)
_ILL_POSED = "the feedback loop is ill-posed, so it has no transfer function"


class _States(NamedTuple):
    A: Matrix
    B: Matrix
    C: Matrix
    D: Matrix


class _Transfer(NamedTuple):
    """A transfer matrix in lowest terms, and the polynomial of all its modes, as a 1 by 1 matrix."""

    G: Matrix
    modes: Matrix


def read_sympy_model(system: sympy.Basic, floats: str) -> StateModel | TransferModel:
    """SymPy gives its systems no timebase, so it is left open."""
    if isinstance(system, lti.StateSpace):
        return StateModel(system.A, system.B, system.C, system.D, None)
    leaves = list(_leaves(system))
    variables = {leaf.var for leaf in leaves if isinstance(leaf, lti.TransferFunction)}
    reader = _Reader(next(iter(variables), sympy.Dummy()), floats)
    if not any(isinstance(leaf, lti.StateSpace) for leaf in leaves):
        return reader.transfer_model(system)
    A, B, C, D = map(reader.operand, reader.states(system))
    return StateModel(A, B, C, D, None)


def _parts(system: sympy.Basic) -> list[sympy.Basic]:
    if isinstance(system, _FEEDBACK):
        return [system.sys1, system.sys2]
    if isinstance(system, _SERIES + _PARALLEL):
        return list(system.args)
    if isinstance(system, lti.TransferFunctionMatrix):
        return [entry for row in system.args[0] for entry in row]
    raise ControlArgument(f"SymPy's {type(system).__name__} cannot be read; pass its matrices")


def _leaves(system: sympy.Basic) -> Iterator[sympy.Basic]:
    if isinstance(system, lti.StateSpace | lti.TransferFunction):
        yield system
    else:
        for part in _parts(system):
            yield from _leaves(part)


class _Reader:
    """Reads the parts of a connection, and notes how their floats were read."""

    def __init__(self, variable: sympy.Symbol, floats: str) -> None:
        self.variable = plain_variable(variable)
        self.floats = floats
        self.sources: list[Operand] = []

    def read(self, value: object, name: str) -> Matrix:
        self.sources.append(read_matrix(value, name, self.floats))
        return self.sources[-1].exact

    def operand(self, M: Matrix) -> Operand:
        reading = min((source.reading for source in self.sources if source.reading), default=None)
        result = Exact(M.simplified(), reading, wants_sympy=True)
        result.epsilon = max(source.epsilon for source in self.sources)
        result.has_sympy_floats = any(source.has_sympy_floats for source in self.sources)
        return result

    def transfer_model(self, system: sympy.Basic) -> TransferModel:
        modes = None
        if isinstance(system, lti.TransferFunctionMatrix):
            rows = [[self.ratio(self.transfer(entry)) for entry in row] for row in system.args[0]]
        elif (whole := self.transfer(system)).G.shape == (1, 1):
            rows = [[self.ratio(whole)]]
        else:
            field = whole.G.field
            rows = [[Ratio(*as_fraction(x, field, self.variable)) for x in row] for row in whole.G.rows()]
            modes = self.polynomial(whole.modes)
        read = self.operand(Matrix.zeros(QQ, 1, 1))
        return TransferModel(rows, None, read.reading, read.epsilon, self.variable.name, modes)

    def polynomial(self, x: Matrix) -> Poly:
        top, bottom = as_fraction(x[0, 0], x.field, self.variable)
        return top // bottom

    def ratio(self, part: _Transfer) -> Ratio:
        return Ratio(self.polynomial(part.G @ part.modes), self.polynomial(part.modes))

    def transfer(self, system: sympy.Basic) -> _Transfer:
        if isinstance(system, lti.TransferFunction):
            return self.function(system)
        parts = [self.transfer(part) for part in _parts(system)]
        if isinstance(system, lti.TransferFunctionMatrix):
            return self.matrix(parts, system.num_inputs)
        modes = reduce(Matrix.__matmul__, (part.modes for part in parts))
        if isinstance(system, _SERIES):
            return _Transfer(reduce(Matrix.__matmul__, (part.G for part in reversed(parts))), modes)
        if isinstance(system, _PARALLEL):
            return _Transfer(reduce(Matrix.__add__, (part.G for part in parts)), modes)
        forward, back = (part.G for part in parts)
        difference = (forward @ back * -int(system.sign)).shifted(1)
        if not (determinant := difference.det()):
            raise ControlArgument(_ILL_POSED)
        return _Transfer(difference.solve(forward), modes @ _scalar(determinant, difference))

    def function(self, system: lti.TransferFunction) -> _Transfer:
        halves = [half.xreplace({system.var: self.variable}) for half in (system.num, system.den)]
        pair = self.read(halves, "the transfer function")
        check_rational_in(pair.field, self.variable, "a transfer function")
        pair = pair.over(common_field([pair.field, FunctionField(QQ, [self.variable])]))
        top, bottom = pair.entries()
        if not bottom:
            raise ControlArgument("the denominator of a transfer function is zero")
        # Either half may itself be a fraction, such as kp + ki/s.
        return _Transfer(_scalar(top / bottom, pair), _scalar(bottom * self.denominator(pair), pair))

    def matrix(self, entries: list[_Transfer], inputs: int) -> _Transfer:
        """The modes are the poles of all minors (McMillan), and those that cancel within an entry."""
        G = Matrix.block(
            [[entry.G for entry in entries[k : k + inputs]] for k in range(0, len(entries), inputs)]
        )
        check_exact_size(Exact(G))
        minors = [
            G.take(list(rows), list(columns)).det()
            for size in range(1, min(G.shape) + 1)
            for rows in combinations(range(G.shape[0]), size)
            for columns in combinations(range(inputs), size)
        ]
        poles = Matrix.from_rows(G.field, [minors])
        hidden = Matrix.block([[entry.modes.inverse() * self.denominator(entry.G) for entry in entries]])
        modes = _scalar(self.denominator(poles), poles) @ _scalar(self.denominator(hidden), hidden)
        return _Transfer(G, modes)

    def denominator(self, M: Matrix) -> Element:
        """The least common denominator of the entries, monic in the variable."""
        field = function_field(M.field)
        common = _least_multiple(as_fraction(x, field, self.variable)[1] for x in M.entries())
        return common.over(field)(field.generators[field.symbols.index(self.variable)])

    def states(self, system: sympy.Basic) -> _States:
        if isinstance(system, lti.StateSpace):
            return _States(*(self.read(getattr(system, letter), letter) for letter in "ABCD"))
        if not any(isinstance(leaf, lti.StateSpace) for leaf in _leaves(system)):
            return self.realized(system)
        parts = [self.states(part) for part in _parts(system)]
        if isinstance(system, _FEEDBACK):
            return _feedback(parts[0], parts[1], int(system.sign))
        if isinstance(system, _SERIES + _PARALLEL):
            return reduce(_series if isinstance(system, _SERIES) else _parallel, parts)
        raise ControlArgument("a TransferFunctionMatrix must hold transfer functions only")

    def realized(self, system: sympy.Basic) -> _States:
        model = self.transfer_model(system)
        parts = _States(*model.realization())
        # States beyond the modes would be copies of poles, which no feedback moves.
        if not model.is_siso and parts.A.shape[0] != self.polynomial(self.transfer(system).modes).degree:
            raise ControlArgument("to connect this transfer matrix with a StateSpace, give it as one too")
        return parts


def _scalar(x: Element, like: Matrix) -> Matrix:
    return Matrix.from_rows(like.field, [[x]])


def _least_multiple(polynomials: Iterable[Poly]) -> Poly:
    return reduce(lambda p, q: p * q // p.gcd(q), polynomials).monic()


def _parallel(one: _States, other: _States) -> _States:
    A = block_diagonal([one.A, other.A])
    return _States(A, Matrix.block([[one.B], [other.B]]), Matrix.block([[one.C, other.C]]), one.D + other.D)


def _series(first: _States, second: _States) -> _States:
    zero = Matrix.zeros(QQ, first.A.shape[0], second.A.shape[0])
    A = Matrix.block([[first.A, zero], [second.B @ first.C, second.A]])
    B = Matrix.block([[first.B], [second.B @ first.D]])
    return _States(A, B, Matrix.block([[second.D @ first.C, second.C]]), second.D @ first.D)


def _feedback(forward: _States, back: _States, sign: int) -> _States:
    """The input of `forward` is u = r + sign w, where w is the output of the two in series."""
    A, B, C, D = _series(forward, back)
    difference = (D * -sign).shifted(1)
    if not difference.det():
        raise ControlArgument(_ILL_POSED)
    from_input = difference.inverse()
    from_states = from_input @ C * sign
    output = Matrix.block([[forward.C, Matrix.zeros(QQ, forward.C.shape[0], back.A.shape[0])]])
    return _States(
        A + B @ from_states, B @ from_input, output + forward.D @ from_states, forward.D @ from_input
    )
