"""The words and the page of format 1. Format 2 builds on them.

Frozen: stored certificates and pages depend on every byte that is written here.
"""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterator
from decimal import Context
from hashlib import sha256

from ctrlalg.certificates.verifier.facts import Line
from ctrlalg.certificates.verifier.reading import UNSIGNED_NUMBER, read_number
from ctrlalg.certificates.verifier.refusals import EDITED, Json, confirm
from ctrlalg.certificates.verifier.systems import matrix_names

HEAD_1 = "bc5c2ca027b4761a36ebe5fc50e4083692c7cb9ddcdd22d67b6946092bcee603"  # The SHA-256 of a page's start.
DEPLOYED = ("K", "L", "Ac", "Bc", "Cc", "Dc")
POLE_WORDS = {
    "matrix": "eigenvalue z of A",
    "descriptor": "finite eigenvalue z of the pair (A, E)",
    "polynomial": "root z of p",
    "lqr": "pole z of the closed loop A - BK",
    "lqg": "pole z of the closed loop [[A, -BK], [LC, A - BK - LC]]",
    "state_space": "eigenvalue z of A",
    "loop": "pole z of the loop closed by u = -y",
    "feedback": "pole z of the plant in feedback with the controller",
}
TESTED_WORDS = {
    "matrix": "A",
    "descriptor": "E^-1 A",
    "polynomial": "its companion matrix",
    "lqr": "that matrix",
    "lqg": "that matrix",
    "state_space": "A",
    "loop": "its state matrix",
    "feedback": "its state matrix",
}
PART_WORDS = {
    "left_of": "Re z < {alpha}",
    "right_of": "Re z > {alpha}",
    "disk": "|z - ({center})| < {radius}",
    "damping": "damping ratio > {zeta}",
    "damping_squared": "damping ratio > sqrt({zeta_squared})",
    "discrete_damping": "damping ratio of log z > {zeta}",
    "k": "Re p(z)/q(z) < 0 for the coefficients p = {p} and q = {q}",
    "hermitian": "the sum of c[i][j] conj(z)^i z^j > 0 for c = {c}",
    "lmi": "L + M z + M* conj(z) < 0 for L = {L} and M = {M}",
}
HARMLESS_TAG = re.compile(
    r'</?(div|span|p|h[123]|table|t[rhd]|code|img)( class="[a-z ]*"| (alt|src)="[^"<>]*")*+>'
)
STYLED_AS_RESULT = re.compile(r'<[^<]*class="[a-z ]*(?:checked|verdict|claim).*?(?:</div>|$)', re.DOTALL)


def region_words(region: Json) -> str:
    words = " and ".join(PART_WORDS[part["kind"]].format(**part) for part in region)
    return words.replace("'", "").replace(" - (0)", "")


def pole_words(point: Json, claim: Json, caution: str = "") -> str:
    """A claim, without its first word."""
    kind = point["system"]["kind"]
    text = f"{POLE_WORDS[kind]} has {region_words(claim['region'])}{caution}"
    if "perturbation_radius" in claim:
        text += (
            f", also if {TESTED_WORDS[kind]} is perturbed by up to {claim['perturbation_radius']} in 2-norm"
        )
    return text


def every_or_not(claim: Json, text: str) -> Line:
    return Line(f"Every {text}.") if claim["stable"] else Line(f"Not every {text}.", False)


def statement_1(certificate: Json) -> list[Line]:
    """The verdict, and then each claim."""
    lines = [every_or_not(claim, pole_words(certificate, claim)) for claim in certificate["claims"]]
    stable = all(line.holds for line in lines)
    return [Line("STABLE" if stable else "NOT STABLE", stable), *lines]


def table(name: str, rows: Json) -> list[list[str]]:
    """A matrix as a report shows it: a rounded number ends in *, and a large matrix is a hash."""

    def shown(found: re.Match[str]) -> str:
        if len(found[0]) <= 8:
            return found[0]
        exact = read_number(found[0])
        digits = 6
        if name in DEPLOYED:  # Enough to tell two numbers of single or double precision apart.
            digits = 17 if exact.numerator >> 24 else 9
        short = Context(digits).divide(exact.numerator, exact.denominator)
        return f"{short:g}" if short == exact else f"{short:g}*"

    if sum(map(len, rows)) > 1000:
        return [["SHA-256", sha256(json.dumps(rows).encode()).hexdigest()]]
    return [[re.sub(UNSIGNED_NUMBER, shown, text) for text in row] for row in rows]


def version_1_results(certificate: Json) -> Iterator[str]:
    """All that such a page must show as checked, in order: the verdict, the claims and the data."""
    for i, (text, holds) in enumerate(statement_1(certificate)):
        style = ("claim " if i else "verdict ") + ("holds" if holds else "fails")
        yield f'<div class="checked {style}">{html.escape(text)}</div>'
    for name in matrix_names(certificate):
        rows = table(name, certificate["system"][name])
        lines = "\n".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in rows)
        yield f'<div class="checked matrix"><span>{name}</span><table>{lines}</table></div>'


def check_page_1(page: re.Match[str], certificate: Json) -> None:
    """Its layout is free, so only its results, its markup and its seal are checked."""
    shown = STYLED_AS_RESULT.findall(page["body"].replace('matrix wide"', 'matrix"'))
    confirm(shown == list(version_1_results(certificate)), "the page shows other claims")
    confirm("<" not in HARMLESS_TAG.sub("", page["body"]), EDITED)
    confirm(sha256(page.string[: page.start("seal")].encode()).hexdigest() == page["seal"], EDITED)
