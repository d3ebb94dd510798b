"""The part of the Control System Toolbox that is evaluated. As there, no pole is ever cancelled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from control.exception import ControlArgument, ControlDimension
from flint import fmpq

from ctrlalg.errors import CtrlAlgError, LimitExceededError
from ctrlalg.reading.riccati_equation import read_estimator, read_riccati
from ctrlalg.systems.files.matlab import numbers
from ctrlalg.systems.files.matlab.arrays import (
    Arithmetic,
    Array,
    as_matrix,
    as_number,
    as_vector,
    filled,
    row,
    scalar,
)
from ctrlalg.systems.files.matlab.functions import poly
from ctrlalg.systems.files.matlab.numbers import NotEvaluated, Number
from ctrlalg.systems.files.matlab.values import Export, Held, Lti
from ctrlalg.systems.files.options import ReadOptions
from ctrlalg.systems.files.values import as_matrix as as_file_matrix
from ctrlalg.systems.files.workspace import Unreadable

_FIELDS = ["A", "B", "C", "D", "E", "Ts", "InputDelay", "OutputDelay", "IODelay", "TimeUnit", "Notes"]
_FIELDS += ["StateName", "InputName", "OutputName"]
_FIELD_OF = {name.lower(): name for name in _FIELDS} | {"u": "InputName", "y": "OutputName", "name": "title"}
_WITHOUT_EFFECT = ("stateunit", "inputunit", "outputunit", "displayformat")
_DELAYS = ("InputDelay", "OutputDelay", "IODelay")
_ONE: list[Number] = [fmpq(1)]


def property_of(system: Lti, name: str) -> Held:
    field = _FIELD_OF.get(name.lower())
    if field is None or field not in system.fields:
        raise NotEvaluated(f"the property {name} of a system")
    return system.fields[field]


def with_property(system: Lti, name: str, value: Held) -> Lti:
    field = _FIELD_OF.get(name.lower())
    if name.lower() in _WITHOUT_EFFECT:
        return system
    if field is None or (field in "ABCDE" and "den" in system.fields):
        raise NotEvaluated(f"the property {name} of a system")
    return replace(system, fields={**system.fields, field: value})


def with_properties(system: Lti, pairs: Sequence[Held]) -> Lti:
    """`pairs` are names and values in turn."""
    if len(pairs) % 2 or not all(isinstance(name, str) for name in pairs[::2]):
        raise NotEvaluated("a system with such arguments")
    for name, value in zip(pairs[::2], pairs[1::2]):
        system = with_property(system, str(name), value)
    return system


def _built(fields: dict[str, Held], rest: Sequence[Held]) -> Lti:
    """After the data come the sample time, if there is one, and then properties."""
    has_sample_time = len(rest) % 2 == 1
    if has_sample_time and not isinstance(rest[0], np.ndarray | Unreadable):
        raise NotEvaluated("a system with such arguments")
    dt = rest[0] if has_sample_time else scalar(0)
    if isinstance(dt, np.ndarray) and not dt.size:
        dt = scalar(-1)
    return with_properties(Lti({**fields, "Ts": dt}), rest[has_sample_time:])


def _state_space(arithmetic: Arithmetic, letters: str, arguments: Sequence[Held]) -> Lti:
    fields = {x: M if isinstance(M, Unreadable) else as_matrix(M) for x, M in zip(letters, arguments)}
    if len(fields) < len(letters):
        raise NotEvaluated("a conversion to state space")
    B, C, D = (fields[letter] for letter in "BCD")
    are_known = isinstance(B, np.ndarray) and isinstance(C, np.ndarray) and isinstance(D, np.ndarray)
    if are_known and as_matrix(B).size and as_matrix(C).size and all(z == 0 for z in as_matrix(D).flat):
        fields["D"] = arithmetic.constant((len(as_matrix(C)), as_matrix(B).shape[1]), 0)  # 0 and [] fit all.
    return _built(dict(fields), arguments[len(letters) :])


def _ratio(top: Sequence[Number], bottom: Sequence[Number]) -> dict[str, Held]:
    if not top or all(z == 0 for z in bottom):
        raise NotEvaluated("a transfer function without a numerator or a denominator")
    return {"num": row(_trimmed(top)), "den": row(_trimmed(bottom))}


def _trimmed(p: Sequence[Number]) -> Sequence[Number]:
    return p[next((k for k, z in enumerate(p) if not z == 0), len(p) - 1) :]  # noqa: SIM201 (a ball may be 0)


def _tf(_: Arithmetic, first: Held, *rest: Held) -> Lti:
    if isinstance(first, str) and (first, len(rest)) in (("s", 0), ("z", 1)):
        return _built(_ratio([fmpq(1), fmpq(0)], _ONE), rest)
    if not rest:
        return first if isinstance(first, Lti) and "den" in first.fields else _as_transfer_function(first)
    if len(as_matrix(first)) != 1 or len(as_matrix(rest[0])) != 1:
        raise NotEvaluated("a transfer function whose coefficients are no rows")
    return _built(_ratio(as_vector(first), as_vector(rest[0])), rest[1:])


def _zpk(arithmetic: Arithmetic, first: Held, *rest: Held) -> Lti:
    if len(rest) < 2:
        return _tf(arithmetic, first, *rest) if isinstance(first, str) else _tf(arithmetic, first)
    top = arithmetic.convolution(as_vector(poly(arithmetic, first)), [as_number(rest[1])])
    return _built(_ratio(top, as_vector(poly(arithmetic, rest[0]))), rest[2:])


def _pid(arithmetic: Arithmetic, *gains: Held) -> Lti:
    """``Kp + Ki / s + Kd s / (Tf s + 1)``. A term whose gain is 0 adds no pole."""
    if not 1 <= len(gains) <= 4:
        raise NotEvaluated("a sampled pid")
    zero, one = fmpq(0), fmpq(1)
    Kp, Ki, Kd, Tf = [*map(as_number, gains), zero, zero, zero][:4]
    terms = [(Ki, _ratio([Ki], [one, zero])), (Kd, _ratio([Kd, zero], [Tf, one]))]
    total = _built(_ratio([Kp], _ONE), [])
    for gain, term in terms:
        if not gain == 0:  # noqa: SIM201
            total = combined(arithmetic, "+", total, _built(term, []))
    return total


def _as_transfer_function(value: Held) -> Lti:
    if not isinstance(value, Lti):
        return _built(_ratio([as_number(value)], _ONE), [])
    if "den" not in value.fields or "TimeUnit" in value.fields:
        raise NotEvaluated("a connection or a conversion of state-space models")
    return value


def _polynomials(system: Lti) -> tuple[list[Number], list[Number]]:
    return as_vector(system.fields["num"]), as_vector(system.fields["den"])


def _delay(system: Lti) -> Number:
    return sum((as_number(system.fields[name]) for name in _DELAYS if name in system.fields), fmpq(0))


def _common_sample_time(systems: Sequence[Lti]) -> Held:
    """A gain whose Ts is 0 goes with any timebase."""
    times = []
    for system in systems:
        dt, is_static = as_number(system.fields["Ts"]), all(len(p) == 1 for p in _polynomials(system))
        if not (is_static and dt == 0 and _delay(system) == 0):
            times.append(dt)
    if not all(dt == times[0] for dt in times[1:]):
        raise NotEvaluated("a connection of systems with different sample times")
    return scalar(times[0] if times else 0)


def _polynomial_sum(p: Sequence[Number], q: Sequence[Number]) -> list[Number]:
    zero, length = [fmpq(0)], max(len(p), len(q))
    return [x + y for x, y in zip([*zero * (length - len(p)), *p], [*zero * (length - len(q)), *q])]


def combined(arithmetic: Arithmetic, symbol: str, left: Held, right: Held) -> Lti:
    """The arithmetic of transfer functions, and their ``feedback``."""
    if symbol == "^":
        return _power(arithmetic, _as_transfer_function(left), right)
    G, H = _as_transfer_function(left), _as_transfer_function(right)
    (a, b), (c, d), times = _polynomials(G), _polynomials(H), arithmetic.convolution
    delay = _delay(G) + _delay(H)
    if not (delay == 0 or symbol == "*" or (symbol == "/" and _delay(H) == 0)):
        raise NotEvaluated("a connection that puts a delay inside a system")
    if symbol in ("+", "-"):
        ratio = _ratio(
            _polynomial_sum(times(a, d), times([-z for z in c] if symbol == "-" else c, b)), times(b, d)
        )
    elif symbol == "*":
        ratio = _ratio(times(a, c), times(b, d))
    elif symbol == "/":
        ratio = _ratio(times(a, d), times(b, c))
    elif symbol == "feedback":
        ratio = _ratio(times(a, d), _polynomial_sum(times(b, d), times(a, c)))
    else:
        raise NotEvaluated(f"the operator {symbol} between systems")
    fields = {**ratio, "Ts": _common_sample_time([G, H]), "IODelay": scalar(delay)}
    return Lti(fields, symbol == "feedback" or G.is_closed_loop or H.is_closed_loop)


def _power(arithmetic: Arithmetic, base: Lti, exponent: Held) -> Lti:
    k = numbers.whole(as_number(exponent))
    if k is None:
        raise NotEvaluated("a power of a system that is not whole")
    arithmetic.spend(20 * abs(k))
    result = _as_transfer_function(scalar(1))
    for _ in range(abs(k)):
        result = combined(arithmetic, "*" if k > 0 else "/", result, base)
    return result


def dead_time(exponent: Lti) -> Lti:
    """``exp(-T * s)``."""
    top, bottom = _polynomials(_as_transfer_function(exponent))
    is_continuous = as_number(exponent.fields["Ts"]) == 0 and _delay(exponent) == 0
    if not (is_continuous and len(top) == 2 and top[1] == 0 and len(bottom) == 1):
        raise NotEvaluated("the exponential of a system other than -T * s")
    return _built(_ratio(_ONE, _ONE), ["IODelay", scalar(-top[0] * numbers.reciprocal(bottom[0]))])


def _feedback(arithmetic: Arithmetic, forward: Held, backward: Held, sign: Held | None = None) -> Lti:
    if sign is not None:
        if as_number(sign) not in (1, -1):
            raise NotEvaluated("feedback with such a sign")
        backward = combined(arithmetic, "*", scalar(-as_number(sign)), backward)
    return combined(arithmetic, "feedback", forward, backward)


def _plain_state_space(value: Held) -> Lti:
    if not isinstance(value, Lti) or "A" not in value.fields or value.fields.keys() & {"E", *_DELAYS}:
        raise NotEvaluated("a function of a system that is no plain ss object")
    return value


def _c2d(arithmetic: Arithmetic, value: Held, dt: Held, method: Held = "zoh") -> Lti:
    """With a zero-order hold, ``[Ad, Bd; 0, I] = expm([A, B; 0, 0] Ts)``."""
    system, step = _plain_state_space(value), as_number(dt)
    is_hold = isinstance(method, str) and method.lower() == "zoh"
    if (
        not is_hold
        or as_number(system.fields["Ts"]) != 0
        or isinstance(step, numbers.Complex)
        or not step > 0
    ):
        raise NotEvaluated("c2d other than with a zero-order hold")
    top = arithmetic.joined([as_matrix(system.fields[letter]) for letter in "AB"], 1)
    n, size = top.shape
    square = arithmetic.joined([top, arithmetic.constant((max(size - n, 0), size), 0)], 0)
    M = arithmetic.exponential(arithmetic.binary("*", square, scalar(step)))
    return Lti({**system.fields, "A": M[:n, :n], "B": M[:n, n:], "Ts": dt})


def matrices_of(value: Held) -> list[Held]:
    """The outputs of ``ssdata``."""
    return [_plain_state_space(value).fields[name] for name in ("A", "B", "C", "D", "Ts")]


def controller_form(arithmetic: Arithmetic, num: Held, den: Held) -> list[Held]:
    """The outputs of MATLAB's ``tf2ss``: the first row of A holds the coefficients of the denominator."""
    top, bottom = _polynomials(_tf(arithmetic, num, den))
    n = len(bottom) - 1
    if not n or len(top) > len(bottom):
        raise NotEvaluated("tf2ss of a gain, or of a transfer function that is not proper")
    top = _polynomial_sum(top, [fmpq(0)] * len(bottom))
    b, a = (arithmetic.binary("/", row(p), scalar(bottom[0])) for p in (top, bottom))
    A = arithmetic.joined([-a[:, 1:], arithmetic.identity(n - 1, n)], 0)
    C = arithmetic.binary("-", b[:, 1:], arithmetic.binary("*", b[:, :1], a[:, 1:]))
    return [A, arithmetic.identity(n, 1), C, b[:, :1]]


def designed_gain(
    arithmetic: Arithmetic, name: str, arguments: Sequence[Held], options: ReadOptions
) -> Array:
    """The gain of ``lqr``, ``dlqr`` or ``lqe``, correctly rounded to float64."""
    discrete = name == "dlqr"
    if name == "lqr" and arguments and isinstance(arguments[0], Lti):
        A, B, _, _, dt = matrices_of(arguments[0])
        discrete, arguments = as_number(dt) != 0, [A, B, *arguments[1:]]
    arrays = [as_matrix(argument) for argument in arguments]
    if options.solve is None or len(arrays) not in ((5,) if name == "lqe" else (4, 5)):
        raise NotEvaluated(f"{name} with such arguments")
    arithmetic.spend(10_000 + 5 * arrays[0].size)
    try:
        M = [as_file_matrix(Export(arithmetic).value(array), "a matrix", options.floats) for array in arrays]
        if name == "lqe":
            gain = options.solve(read_estimator(False, *M, floats=options.floats)).conj().T
        else:
            gain = options.solve(read_riccati(discrete, *M, floats=options.floats))
    except LimitExceededError:
        raise
    except (CtrlAlgError, ControlArgument, ControlDimension) as error:
        raise NotEvaluated(f"{name} that fails ({error})") from None
    exact = [[fmpq(*part.as_integer_ratio()) for part in (z.real, z.imag)] for z in map(complex, gain.flat)]
    return filled(gain.shape, [numbers.from_parts(*parts) for parts in exact])


FUNCTIONS: dict[str, Callable[..., Held]] = {
    "ss": lambda arithmetic, *arguments: _state_space(arithmetic, "ABCD", arguments),
    "dss": lambda arithmetic, *arguments: _state_space(arithmetic, "ABCDE", arguments),
    "tf": _tf,
    "zpk": _zpk,
    "pid": _pid,
    "series": lambda arithmetic, first, other: combined(arithmetic, "*", first, other),
    "parallel": lambda arithmetic, first, other: combined(arithmetic, "+", first, other),
    "feedback": _feedback,
    "c2d": _c2d,
}
