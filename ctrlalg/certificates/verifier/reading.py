"""From the JSON of a certificate to exact numbers and matrices."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from math import gcd, lcm

from ctrlalg.certificates.verifier.matrices import Matrix, Rows, scalar
from ctrlalg.certificates.verifier.polynomials import Polynomial, Powers, Quotient
from ctrlalg.certificates.verifier.refusals import ALLOWANCE, Json, expect, expect_known, reserve

UNSIGNED_NUMBER = r"[0-9]+(?:/[1-9][0-9]*|(?:\.[0-9]+)?(?:e[+-]?[0-9]{1,4})?)"  # 3, 1/3, 0.25 or 1e-30
REAL_NUMBER = re.compile(f"[+-]?{UNSIGNED_NUMBER}")
COMPLEX_NUMBER = re.compile(f"(?P<real>-?{UNSIGNED_NUMBER})(?P<imag>[+-]{UNSIGNED_NUMBER})j")


def read_list(value: Json, most: int = 1000, least: int = 1) -> list[Json]:
    most *= ALLOWANCE.get()
    expect(type(value) is list and least <= len(value) <= most, f"expected {least} to {most} items")
    return list(value)


def read_exactly(value: Json, length: int) -> list[Json]:
    expect(type(value) is list and len(value) == length, f"expected {length} items")
    return list(value)


def read_fields(value: Json, required: str, optional: str = "") -> list[Json]:
    """The required fields of an object, which may have no others than the optional ones."""
    names = required.split()
    known = {*names, *optional.split()}
    for name in value.keys():  # noqa: SIM118 (a list has no keys, and so is refused)
        expect_known(name, known, "field")
    expect({*names} <= value.keys(), f"expected the fields: {required}")
    return [value[name] for name in names]


def read_index(value: Json, length: int, name: str) -> int:
    expect(type(value) is int and 0 <= value < length, f"no such {name}")
    return int(value)


def read_name(value: Json) -> str:
    without_joiners = value.replace("\u200c", "").replace("\u200d", "")  # Persian and Indic words need them.
    expect(
        without_joiners.isprintable() and 0 < len(value) <= 1000, "a name is empty, too long or not printable"
    )
    return json.dumps(value, ensure_ascii=False)


def read_ratio(text: Json) -> tuple[int, int]:
    """A numerator and a positive denominator."""
    if type(text) is not str or not REAL_NUMBER.fullmatch(text):
        raise ValueError(f"{text!r:.40} is no number")
    if len(text) > 100:
        reserve(3 * len(text))
    if "/" not in text:
        return Decimal(text).as_integer_ratio()
    top, bottom = (int(Decimal(part)) for part in text.split("/"))  # int alone reads only 4300 digits.
    common = gcd(top, bottom)
    return top // common, bottom // common


def read_number(text: Json) -> Fraction:
    return Fraction(*read_ratio(text))


def read_positive(text: Json) -> Fraction:
    value = read_number(text)
    expect(value > 0, f"{text:.40} is not positive")
    return value


def read_matrix(value: Json) -> Matrix:
    rows = [read_list(row) for row in read_list(value, least=0)]
    expect(len({len(row) for row in rows}) <= 1, "the rows of a matrix differ in length")
    entries, denominator, largest = sum(map(len, rows)), 1, -1
    ratios: dict[str, list[tuple[int, int]]] = {}  # The real part, and any imaginary part.
    for text in dict.fromkeys(chain.from_iterable(rows)):
        both = text.endswith("j") and COMPLEX_NUMBER.fullmatch(text)
        ratios[text] = list(map(read_ratio, both.groups())) if both else [read_ratio(text)]
        for top, bottom in ratios[text]:
            exponent = top.bit_length() - bottom.bit_length()
            if denominator % bottom or exponent > largest:
                denominator, largest = lcm(denominator, bottom), max(largest, exponent)
                reserve(denominator.bit_length() + largest, entries)

    def part(k: int) -> Rows:
        whole = {text: x[k][0] * (denominator // x[k][1]) for text, x in ratios.items() if k < len(x)}
        return [[whole.get(text, 0) for text in row] for row in rows]

    return Matrix(part(0), part(1), denominator)


def read_column(entries: Json) -> Matrix:
    return read_matrix([[text] for text in read_list(entries)])


def read_scalar(text: Json) -> Matrix:
    return read_matrix([[text]])


def read_powers(value: Json, parameters: int) -> Powers:
    return tuple(read_index(k, 1000, "exponent") for k in read_exactly(value, parameters))


def read_polynomial(terms: Json, parameters: int, read_coefficient: Callable[[Json], Matrix]) -> Polynomial:
    pairs = (read_exactly(term, 2) for term in read_list(terms, 2**16))
    return Polynomial((read_powers(powers, parameters), read_coefficient(c)) for powers, c in pairs)


def read_quotient(value: Json, parameters: int) -> Quotient:
    one = Polynomial([((0,) * parameters, scalar(1))])
    if not parameters or type(value) is not dict:
        return Quotient(one.constant(read_matrix(value)), one)
    (terms,) = read_fields(value, "numerator", "denominator")
    numerator = read_polynomial(terms, parameters, read_matrix)
    if "denominator" not in value:
        return Quotient(numerator, one)
    denominator = read_polynomial(value["denominator"], parameters, lambda text: scalar(read_number(text)))
    return Quotient(numerator, denominator, [denominator])


def read_sample_time(dt: Json) -> Fraction | None:
    """None for continuous time. Without a stated sample time, the unit of time is one sample."""
    if dt == "unspecified":
        return Fraction(1)
    return read_positive(dt) if read_number(dt) else None
