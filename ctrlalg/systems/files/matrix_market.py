"""One matrix in the Matrix Market format (Boisvert, Pozo and Remington, NISTIR 5935).

SciPy's reader rounds to doubles and passes over the rest of a line. Here every digit and word counts.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from control.exception import ControlArgument

from ctrlalg.runtime.limits import MODEL_BYTES
from ctrlalg.systems.files.text import complex_number, conjugated, negated, numbered_lines, plain_number
from ctrlalg.systems.files.workspace import Remark, Value, Workspace, shown

_BANNER = re.compile(
    r"%%?matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)
_MIRRORS: dict[str, Callable[[str], str]] = {
    "symmetric": str,
    "skew-symmetric": negated,
    "hermitian": conjugated,
}


def is_matrix_market(text: str) -> bool:
    return bool(re.search(r"%matrixmarket", text, re.IGNORECASE))


def read_matrix_market(text: str) -> Workspace:
    (number, first), *lines = [(k, line.strip()) for k, line in numbered_lines(text) if line.strip()]
    if not (banner := _BANNER.fullmatch(first.lower())):
        raise ControlArgument(f"line {number}, {shown(first)}, does not announce a matrix of numbers")
    layout, field, symmetry = banner.groups()
    is_listed = layout == "coordinate"
    data = [(k, line.split()) for k, line in lines if line[0] != "%"]
    if not data:
        raise ControlArgument("the line with the sizes is missing")
    (number, sizes), *entries = data
    m, n, *count = _integers(number, sizes, 3 if is_listed else 2)
    MODEL_BYTES.check(8 * max(m, 1) * max(n, 1))
    if symmetry != "general" and m != n:
        raise ControlArgument(f"line {number}: a {symmetry} matrix is square")
    places = [] if is_listed else list(_array_places(m, n, symmetry))
    expected = count[0] if is_listed else len(places)
    if len(entries) != expected:
        raise ControlArgument(f"line {number} announces {expected} entries, but {len(entries)} follow")
    given: dict[tuple[int, int], str] = {}
    for k, (number, words) in enumerate(entries):
        i, j = _integers(number, words[:2], 2) if is_listed else places[k]
        if not (1 <= i <= m and 1 <= j <= n):
            raise ControlArgument(f"line {number}: entry ({i}, {j}) is outside the matrix")
        if (i, j) in given:
            raise ControlArgument(f"line {number}: entry ({i}, {j}) is given twice")
        given[i, j] = _entry(number, words[2:] if is_listed else words, field)
        if symmetry != "general" and i != j:
            given[j, i] = _MIRRORS[symmetry](given[i, j])
    rows: Value = [[given.get((i, j), "0") for j in range(1, n + 1)] for i in range(1, m + 1)]
    comments = [Remark(f"line {k}", line.lstrip("%")) for k, line in lines if line[0] == "%"]
    return Workspace("Matrix Market", {"A": rows}, remarks=comments)


def _array_places(m: int, n: int, symmetry: str) -> Iterator[tuple[int, int]]:
    """Column by column; of a matrix with symmetry, only the lower triangle."""
    for j in range(1, n + 1):
        first = {"general": 1, "skew-symmetric": j + 1}.get(symmetry, j)
        yield from ((i, j) for i in range(first, m + 1))


def _integers(number: int, words: list[str], count: int) -> list[int]:
    if len(words) != count or not all(re.fullmatch(r"[0-9]{1,18}", word) for word in words):
        raise ControlArgument(f"line {number}: expected {count} whole numbers, not {shown(' '.join(words))}")
    return [int(word) for word in words]


def _entry(number: int, words: list[str], field: str) -> str:
    if len(words) == (2 if field == "complex" else 1):
        entry = plain_number(complex_number(*words) if field == "complex" else words[0])
        if entry:
            return entry
    raise ControlArgument(f"line {number}: {shown(' '.join(words))} is not one finite {field} number")
