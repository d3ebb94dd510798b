"""SymPy's systems and their connections. Importing this module loads SymPy.

Connections are worked out here. SymPy's own ``doit`` rounds Floats, leaves the open-loop poles in the
denominator of a `Feedback`, and in version 1.14 drops the third system of a `Series` in state space.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import sympy
from control.exception import ControlArgument
from sympy.physics.control import lti

from ctrlalg.algebra.domains.fields import QQ, Element
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.symbolic.extensions import common_field
from ctrlalg.algebra.symbolic.function_fields import FunctionField, function_field
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.operands import Exact, Operand
from ctrlalg.reading.polynomials import as_fraction, check_rational_in, plain_variable
from ctrlalg.systems.connections import feedback, parallel, series
from ctrlalg.systems.models import Model, Ratio, StateModel, TransferModel
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.timebase import IN_Z_WITH_STATES, OPEN, Timebase, of_variable, read_dt, settled

# After version 1.14, each of these classes has a discrete twin, and a base that both share.
STATE_SPACES = getattr(lti, "StateSpaceBase", lti.StateSpace)
TRANSFER_FUNCTIONS = getattr(lti, "TransferFunctionBase", lti.TransferFunction)

_SERIES = (lti.Series, lti.MIMOSeries)
_PARALLEL = (lti.Parallel, lti.MIMOParallel)
_FEEDBACK = (lti.Feedback, lti.MIMOFeedback)
_ILL_POSED = "the feedback loop is ill-posed, so it has no transfer function"


class _Transfer(NamedTuple):
    """A transfer matrix G in lowest terms, and the polynomial of its `modes`: its poles, and hidden ones.

    The polynomial is held as a 1 by 1 matrix, since products of matrices join their fields of parameters.
    """

    G: Matrix
    modes: Matrix


def read_sympy_model(system: sympy.Basic, floats: str) -> Model:
    """A `TransferModel` if all blocks are transfer functions, and otherwise a `StateModel`."""
    leaves = list(_leaves(system))
    timebase = _timebase(leaves)
    if isinstance(system, STATE_SPACES):
        return StateModel(system.A, system.B, system.C, system.D, timebase)
    variables = [leaf.var for leaf in leaves if isinstance(leaf, TRANSFER_FUNCTIONS)]
    reader = _ConnectionReader(variables[0] if variables else sympy.Dummy(), floats)
    if not any(isinstance(leaf, STATE_SPACES) for leaf in leaves):
        return replace(reader.transfer_model(system), timebase=timebase)
    A, B, C, D = map(reader.operand, reader.state_space(system).exact())
    return StateModel(A, B, C, D, timebase)


def sampling_time(leaf: sympy.Basic) -> sympy.Expr | None:
    """The sample time of a block of one of SymPy's discrete classes; None for any other block."""
    return getattr(leaf, "sampling_time", None) or None


def _timebase(leaves: list[sympy.Basic]) -> Timebase:
    """The timebase of a connection. A block states one by its sample time, or by a variable such as z."""
    said = {}
    for number, leaf in enumerate(leaves, 1):
        if (step := sampling_time(leaf)) is not None:
            said[f"block {number}"] = read_dt(float(step) if step.is_number else True)
        elif isinstance(leaf, TRANSFER_FUNCTIONS) and (leaf.num.has(leaf.var) or leaf.den.has(leaf.var)):
            said[f"block {number}"] = of_variable(leaf.var.name, "sympy")
    has_states = any(isinstance(leaf, STATE_SPACES) for leaf in leaves)
    timebase = settled(said, fallback=Timebase(None, "SymPy", "sympy") if has_states else OPEN)
    return IN_Z_WITH_STATES if has_states and timebase == of_variable("z", "sympy") else timebase


def _parts(system: sympy.Basic) -> list[sympy.Basic]:
    """The systems that a connection joins, or the entries of a transfer matrix."""
    if isinstance(system, _FEEDBACK):
        return [system.sys1, system.sys2]
    if isinstance(system, _SERIES + _PARALLEL):
        return list(system.args)
    if isinstance(system, lti.TransferFunctionMatrix):
        return [entry for row in system.args[0] for entry in row]
    raise ControlArgument(f"SymPy's {type(system).__name__} cannot be read; pass its matrices")


def _leaves(system: sympy.Basic) -> Iterator[sympy.Basic]:
    """The single blocks of a connection, however deeply it is nested."""
    if isinstance(system, (STATE_SPACES, TRANSFER_FUNCTIONS)):
        yield system
    else:
        for part in _parts(system):
            yield from _leaves(part)


class _ConnectionReader:
    """Reads the parts of a connection, and notes how their floats were read."""

    def __init__(self, variable: sympy.Symbol, floats: str) -> None:
        self.variable = plain_variable(variable)
        self.floats = floats
        self.sources: list[Operand] = []

    def read(self, value: object, name: str) -> Matrix:
        """Read a matrix of the user's exactly, and keep it among the `sources`."""
        self.sources.append(read_matrix(value, name, self.floats))
        return self.sources[-1].exact

    @property
    def reading(self) -> str | None:
        """How floats were read: "binary" if any was read so, else "decimal"; None if there were none."""
        return min((source.reading for source in self.sources if source.reading), default=None)

    @property
    def epsilon(self) -> float:
        return max(source.epsilon for source in self.sources)

    def operand(self, M: Matrix) -> Operand:
        """Wrap a matrix that was computed from the `sources`, with what is known of their floats."""
        result = Exact(M.simplified(), self.reading, wants_sympy=True)
        result.epsilon = self.epsilon
        result.has_sympy_floats = any(source.has_sympy_floats for source in self.sources)
        return result

    def transfer_model(self, system: sympy.Basic) -> TransferModel:
        """Model a connection of transfer functions. Hidden modes stay in the denominators or in `modes`."""
        modes = None
        if isinstance(system, lti.TransferFunctionMatrix):
            rows = [[self.ratio(self.transfer(entry)) for entry in row] for row in system.args[0]]
        elif (whole := self.transfer(system)).G.shape == (1, 1):
            rows = [[self.ratio(whole)]]
        else:
            field = whole.G.field
            rows = [[Ratio(*as_fraction(x, field, self.variable)) for x in row] for row in whole.G.rows()]
            modes = self.polynomial(whole.modes)
        return TransferModel(
            rows, reading=self.reading, epsilon=self.epsilon, modes=modes, is_rounded=self.reading == "binary"
        )

    def polynomial(self, x: Matrix) -> Poly:
        """A 1 by 1 matrix that is known to be polynomial in the variable, as a `Poly`."""
        top, bottom = as_fraction(x[0, 0], x.field, self.variable)
        return top // bottom

    def ratio(self, part: _Transfer) -> Ratio:
        """A single transfer function over the denominator of all its modes, so that none is cancelled."""
        return Ratio(self.polynomial(part.G @ part.modes), self.polynomial(part.modes))

    def transfer(self, system: sympy.Basic) -> _Transfer:
        """Work out a connection of transfer functions, from the inside out."""
        if isinstance(system, TRANSFER_FUNCTIONS):
            return self.read_function(system)
        parts = [self.transfer(part) for part in _parts(system)]
        if isinstance(system, lti.TransferFunctionMatrix):
            return self.join_entries(parts, system.num_inputs)
        modes = reduce(Matrix.__matmul__, (part.modes for part in parts))
        if isinstance(system, _SERIES):
            return _Transfer(reduce(Matrix.__matmul__, (part.G for part in reversed(parts))), modes)
        if isinstance(system, _PARALLEL):
            return _Transfer(reduce(Matrix.__add__, (part.G for part in parts)), modes)
        forward, back = (part.G for part in parts)
        return_difference = (forward @ back * -int(system.sign)).shifted(1)
        determinant = return_difference.det()
        if not determinant:
            raise ControlArgument(_ILL_POSED)
        # The closed loop's characteristic polynomial is the open loop's times this determinant.
        closed_modes = modes @ _scalar(determinant, return_difference)
        return _Transfer(return_difference.solve(forward), closed_modes)

    def read_function(self, system: lti.TransferFunction) -> _Transfer:
        """Read a single transfer function. Its modes are the roots of its denominator as it was written."""
        halves = [half.xreplace({system.var: self.variable}) for half in (system.num, system.den)]
        pair = self.read(halves, "the transfer function")
        check_rational_in(pair.field, self.variable, "a transfer function")
        pair = pair.over(common_field([pair.field, FunctionField(QQ, [self.variable])]))
        top, bottom = pair.entries()
        if not bottom:
            raise ControlArgument("the denominator of a transfer function is zero")
        # Either half may itself be a fraction, such as kp + ki/s.
        return _Transfer(_scalar(top / bottom, pair), _scalar(bottom * self.common_denominator(pair), pair))

    def join_entries(self, entries: list[_Transfer], inputs: int) -> _Transfer:
        """Join `entries`, which come row by row, into a transfer matrix.

        Its modes are the poles of all its minors (McMillan), and those that cancel within an entry.
        """
        functions = [entry.G for entry in entries]
        G = Matrix.block([functions[k : k + inputs] for k in range(0, len(entries), inputs)])
        check_exact_size(Exact(G))
        minors = [
            G.take(list(rows), list(columns)).det()
            for size in range(1, min(G.shape) + 1)
            for rows in combinations(range(G.shape[0]), size)
            for columns in combinations(range(inputs), size)
        ]
        poles = Matrix.from_rows(G.field, [minors])
        # An entry's own denominator, divided by its modes, leaves 1 over the factor that cancelled.
        cancelled = [entry.modes.inverse() * self.common_denominator(entry.G) for entry in entries]
        hidden = Matrix.block([cancelled])
        pole_polynomial = _scalar(self.common_denominator(poles), poles)
        modes = pole_polynomial @ _scalar(self.common_denominator(hidden), hidden)
        return _Transfer(G, modes)

    def common_denominator(self, M: Matrix) -> Element:
        """The least common denominator of the entries, monic in the variable."""
        field = function_field(M.field)
        common = _least_multiple(as_fraction(x, field, self.variable)[1] for x in M.entries())
        variable = field.generators[field.symbols.index(self.variable)]
        return common.over(field)(variable)

    def state_space(self, system: sympy.Basic) -> Realization:
        """Work out a connection in state space, from the inside out."""
        if isinstance(system, STATE_SPACES):
            A, B, C, D = (self.read(getattr(system, letter), letter) for letter in "ABCD")
            return Realization.of_matrices(A, B, C, D)
        if not any(isinstance(leaf, STATE_SPACES) for leaf in _leaves(system)):
            return self.realize(system)
        parts = [self.state_space(part) for part in _parts(system)]
        if isinstance(system, _FEEDBACK):
            return feedback(parts[0], parts[1], int(system.sign))
        if isinstance(system, _SERIES + _PARALLEL):
            return reduce(series if isinstance(system, _SERIES) else parallel, parts)
        raise ControlArgument("a TransferFunctionMatrix must hold transfer functions only")

    def realize(self, system: sympy.Basic) -> Realization:
        """Realize a part of a connection that holds transfer functions only."""
        model = self.transfer_model(system)
        realization = Realization.of_matrices(*model.realization())
        # States beyond the modes would be copies of poles, which no feedback moves.
        if not model.is_siso and realization.order != self.polynomial(self.transfer(system).modes).degree:
            raise ControlArgument("to connect this transfer matrix with a StateSpace, give it as one too")
        return realization


def _scalar(x: Element, like: Matrix) -> Matrix:
    """x as a 1 by 1 matrix over the field of `like`."""
    return Matrix.from_rows(like.field, [[x]])


def _least_multiple(polynomials: Iterable[Poly]) -> Poly:
    return reduce(lambda p, q: p * q // p.gcd(q), polynomials).monic()
