"""What all text formats share: the encoding, lines, and the spelling of a number."""

from __future__ import annotations

import json
import re
import unicodedata
from typing import NamedTuple

from control.exception import ControlArgument

REAL = r"(?:[0-9]+/[0-9]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?)"
NUMBER = re.compile(rf"[+-]?{REAL}(?:[+-]{REAL}j|j)?")

_RAISED = "[\u00b2\u00b3\u00b9\u00bc-\u00be\u2070-\u207f\u2150-\u215f]"
_PUNCTUATION = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u2010": "-", "\u2011": "-", "\u2019": "'", "\u2044": "/"}
    | dict.fromkeys("\ufeff\u200b\u200e\u200f\x1a")
)
_WESTERN_SIGNS = "\u00a0°±²³µ·©®§«»€£\u00d7\u2013\u2014\u2018\u2019\u201c\u201d\u201e\u2026\u2022\u2122"
_UNITS = "\u00a0°²³µ·\u2013\u2014\u2018\u2019\u201c\u201d\u201e"


class Decoded(NamedTuple):
    """`is_legible` is false if the characters beyond ASCII are probably not those that were meant."""

    text: str
    note: str | None = None
    is_legible: bool = True


def decode(content: bytes, encoding: str | None = None) -> Decoded:
    """Decode UTF-8, -16 or -32, or the given encoding. A code page cannot be told from its bytes."""
    try:
        decoded = Decoded(content.decode(encoding or json.detect_encoding(content)))
    except LookupError:
        raise ControlArgument(f"there is no text encoding {encoding!r}") from None
    except UnicodeError as error:
        if encoding:
            raise ControlArgument(f"the text is not in {encoding} ({error})") from None
        decoded = _as_western(content)
    if "\0" in decoded.text.rstrip("\0"):
        raise ControlArgument("this is not a text file; save the model as .mat, .npz, .json or CSV")
    return decoded._replace(text=decoded.text.rstrip("\0\x1a"))


def _as_western(content: bytes) -> Decoded:
    text = content.decode("cp1252", "replace")
    if all(_looks_western(word) for word in re.findall(r"[^\x00-\x40\x5b-\x60\x7b-\x7f]+", text)):
        return Decoded(text, "The text was read as Windows-1252; --encoding names another code page.")
    note = "The code page is unknown, so titles and names beyond ASCII are left out; name it with --encoding."
    return Decoded(text, note, is_legible=False)


def _looks_western(word: str) -> bool:
    """Other scripts turn into runs of accented letters, odd signs, or capitals inside a word."""
    if word.isascii():
        return True
    word = word.translate(dict.fromkeys(map(ord, _UNITS)))
    if len(word) <= 1:
        return not word or word.isalpha() or word in _WESTERN_SIGNS
    accented = sum(not letter.isascii() for letter in word)
    has_one_case = word.isupper() or word[1:].islower()
    return word.isalpha() and has_one_case and accented < len(word) and not re.search(r"[^\0-\x7f]{3}", word)


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines, with the typographic forms of digits and signs made plain."""
    if re.search(f"[0-9]{_RAISED}", text):
        text = re.sub(_RAISED, "?", text)  # Otherwise ten squared would become 102.
    text = unicodedata.normalize("NFKC", text).translate(_PUNCTUATION)
    return list(enumerate(re.split(r"\r\n|\r|\n", text), 1))


def plain_number(text: str) -> str | None:
    """The number in Python's notation, also from Fortran's and MATLAB's; None if it is no finite number."""
    text = text.lower().replace("d", "e").replace("i", "j").replace("+-", "-")
    return text if NUMBER.fullmatch(text) else None


def negated(number: str) -> str:
    """Minus a `plain_number`, with its digits as they were written."""
    flipped = re.sub(r"(?<!e)[+-]", lambda sign: "+" if sign[0] == "-" else "-", number)
    return flipped.removeprefix("+") if number[0] in "+-" else "-" + flipped


def conjugated(number: str) -> str:
    """The complex conjugate of a `plain_number`."""
    if not number.endswith("j"):
        return number
    *real, imaginary = re.split(r"(?<=[0-9.])(?=[+-])", number)
    return complex_number("".join(real) or "0", negated(imaginary[:-1]))


def complex_number(real: str, imaginary: str) -> str:
    return f"{real}{'' if imaginary[0] in '+-' else '+'}{imaginary}j"
