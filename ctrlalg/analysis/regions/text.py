"""The short text forms of regions."""

from __future__ import annotations

import json
import re
import unicodedata
from typing import TypeAlias

from control.exception import ControlArgument

from ctrlalg.runtime.limits import DIGITS, REGION_PARTS

# A number as text, or a list of arguments.
Parsed: TypeAlias = "str | list[Parsed]"

# For each name: the constructor of Region, and the depths of the lists that it takes as arguments.
_CALLS: dict[str, tuple[str, list[list[int]]]] = {
    "halfplane": ("half_plane", [[], [0]]),
    "disk": ("disk", [[], [0, 0]]),
    "disc": ("disk", [[], [0, 0]]),
    "damping": ("damping", [[0]]),
    "discretedamping": ("discrete_damping", [[0]]),
    "strip": ("strip", [[0, 0]]),
    "k": ("from_k", [[1], [1, 1]]),
    "hermitian": ("from_hermitian", [[2]]),
    "lmi": ("from_lmi", [[2, 2]]),
}
_CALLS |= dict.fromkeys(["lhp", "lefthalfplane", "hurwitz"], ("half_plane", [[]]))
_CALLS |= dict.fromkeys(["unitdisk", "unitdisc", "schur"], ("disk", [[]]))
_USAGE = (
    "write lhp, unit-disk, 'Re z < a', '|z| < r', half_plane(a), disk(center, radius), damping(zeta), "
    "discrete_damping(zeta), strip(low, high), k([...]), k([...], [...]), hermitian([[...]]) or "
    "lmi([[...]], [[...]]), joined by &"
)


def read_terms(text: str) -> list[tuple[str, list[Parsed]]]:
    """The name of a constructor and its arguments, as number strings, for each term of the text."""
    if not isinstance(text, str):
        raise ControlArgument(f"a region's text form is a string, not {type(text).__name__}")
    DIGITS.check(len(text), "the region's text")
    REGION_PARTS.check(text.count("&") + 1)
    plain = unicodedata.normalize("NFC", text).lower().replace("\N{MINUS SIGN}", "-")
    if re.search(r"[<>]=|[\u2264\u2265]", plain):
        raise ControlArgument(f"in the region {text[:80]!r}: regions are open, so write < or >")
    terms = []
    for term in plain.split("&"):
        # A space between digits is a forgotten comma, not a part of one number.
        found = None if re.search(r"[0-9.]\s+[0-9.]", term) else _term(term)
        if found is None:
            raise ControlArgument(f"cannot read the region {term.strip()[:80]!r}; {_USAGE}")
        terms.append(found)
    return terms


def _term(spaced: str) -> tuple[str, list[Parsed]] | None:
    term = "".join(spaced.split())
    return _comparison(term) or _call(term, spaced)


def _comparison(term: str) -> tuple[str, list[Parsed]] | None:
    """A term such as ``rez<-1`` or ``|z-1|<2``."""
    real_part = r"re(?:[sz]|\([sz]\))?"
    if match := re.fullmatch(rf"{real_part}([<>])([^<>]+)", term):
        return "half_plane" if match[1] == "<" else "right_of", [match[2]]
    if match := re.fullmatch(rf"([^<]+)<{real_part}<(.+)", term):
        return "strip", [match[1], match[2]]
    if match := re.fullmatch(r"\|[sz]\|<(.+)", term):
        return "disk", ["0", match[1]]
    if match := re.fullmatch(r"\|[sz]-\(([^()]+)\)\|<(.+)", term):
        return "disk", [match[1], match[2]]
    if match := re.fullmatch(r"\|[sz]([+-])([0-9./]+(?:e[+-]?[0-9]+)?j?)\|<(.+)", term):
        center = "-" + match[2] if match[1] == "+" else match[2]
        return "disk", [center, match[3]]
    return None


def _call(term: str, spaced: str) -> tuple[str, list[Parsed]] | None:
    """A term such as ``disk(0,1)``, ``disk:0,1`` or ``lhp``. `spaced` is the term as it was typed."""
    term = re.sub(r"^(zeta|damping|dampingratio)>", "damping:", term)
    match = re.fullmatch(r"([a-z_-]+)(?:\((.*)\)|[:=](.*))?", term)
    name = re.sub("^from|[_-]", "", match[1]) if match else ""
    if match is None or name not in _CALLS:
        return None
    inner = match[2] or match[3] or ""
    if name == "damping" and (root := re.fullmatch(r"sqrt\((.+)\)", inner)):
        return "damping_squared", [root[1]]
    # Too deep, not plain JSON once quoted, or two numbers without a comma, as in [1 -2].
    if re.search(r"\[\[\[|[\"\\{}]|[0-9j] +[+-][0-9.]+ *(,|\]|\)|$)", spaced) or inner.count("[") > 200:
        return None
    try:
        arguments = json.loads("[" + re.sub(r"[^][,]+", r'"\g<0>"', inner) + "]")
    except ValueError:
        return None
    depths = list(map(_depth, arguments))
    if name == "k" and depths and not any(depths):
        arguments, depths = [arguments], [1]
    constructor, shapes = _CALLS[name]
    return (constructor, arguments) if depths in shapes else None


def _depth(value: Parsed) -> int:
    return 1 + max(map(_depth, value), default=0) if isinstance(value, list) else 0
