"""Check a certificate with its words, a page with its layout, or a file that holds either."""

from __future__ import annotations

import json
import os
import re
import sys
from hashlib import sha256

from ctrlalg.certificates.verifier.claims import check_claims
from ctrlalg.certificates.verifier.facts import Outcome, is_tested_everywhere, plain_stability
from ctrlalg.certificates.verifier.grades import statement_3
from ctrlalg.certificates.verifier.presentation_1 import HEAD_1, check_page_1, statement_1
from ctrlalg.certificates.verifier.presentation_2 import HEAD_2, PICTURE_ADDRESS, page_2, statement_2
from ctrlalg.certificates.verifier.presentation_3 import HEAD_3, page_3
from ctrlalg.certificates.verifier.refusals import (
    ALLOWANCE,
    EDITED,
    FILE_BYTES,
    JSON_CONTAINERS,
    Json,
    Rejected,
    TooLarge,
    confirm,
    expect,
)

STATEMENTS = {1: statement_1, 2: statement_2, 3: statement_3}
PAGE_HEADS = {1: HEAD_1, 2: HEAD_2, 3: HEAD_3}
PAGES = {2: page_2, 3: page_3}
PAGE = re.compile(
    r"(?P<head>(?>.*?<title>))[^<]*</title>"
    r"(?P<body>[^\0]*)"
    r'<script type="application/json">(?P<certificate>[^<]*)</script>\n'
    r"<!-- sha256 (?P<seal>[0-9a-f]{64}) -->",
    re.DOTALL,
)
PICTURE = re.compile(f'src="{re.escape(PICTURE_ADDRESS)}([A-Za-z0-9+/=]*)"')
BLANKS = " \t\r\n"  # Other white space takes room on a page.
BROWSER_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16")  # The last two start with a byte order mark.
PARTLY_TESTED = "A requirement is tested at only some of the operating points, so the whole does not pass."
NO_FEEDTHROUGH = (
    "The margins assume that the plant has D = 0. Version 2 does not record the D of a loop with an "
    "estimator; if there is one, certify the loop again."
)
FREE_LAYOUT = (
    "This is a page of version 1, whose layout is not checked: other text may cover its verdict. "
    "Rely on the words above."
)


def outcome_of(certificate: Json) -> Outcome:
    """What a certificate says, in the words of its version. Only `check` shows that it is true."""
    points = certificate.get("points", [certificate])
    lines = STATEMENTS[certificate["version"]](certificate)
    in_regions = all(claim["stable"] for point in points for claim in point["claims"])
    stable = in_regions and all(map(plain_stability, points))
    is_complete = is_tested_everywhere(points)
    cautions = [] if is_complete else [PARTLY_TESTED]
    if certificate["version"] == 2 and any(map(may_ignore_feedthrough, points)):
        cautions.append(NO_FEEDTHROUGH)
    return Outcome(lines, stable, lines[0].holds and is_complete, points, cautions)


def may_ignore_feedthrough(point: Json) -> bool:
    """Version 2 left the plant's D out of a loop with an estimator. That moves no pole, but the margins."""
    return point["system"]["kind"] == "lqg" and ("margins" in point or "all_loops" in point)


def check(certificate: Json) -> Outcome:
    """Return what a certificate proves, or raise Rejected, TooLarge or ValueError."""
    try:
        check_claims(certificate)
        outcome = outcome_of(certificate)
        confirm(
            certificate.get("statement", outcome.statement) == outcome.statement, "the words were changed"
        )
    except (LookupError, TypeError, AttributeError, ZeroDivisionError) as error:
        raise ValueError(f"a field is missing or of the wrong type ({error!s:.80})") from None
    return outcome


def check_page(text: str, encoding: str) -> Outcome:
    """Check the certificate of a report, and that the page shows what is proved."""
    page = PAGE.fullmatch(text.strip())
    if page is None:
        raise ValueError("not a ctrlalg report, or one that was rewritten after it was sealed")
    certificate = read_json(page["certificate"])
    outcome = check(certificate)
    confirm(sha256(page["head"].encode()).hexdigest() == PAGE_HEADS[certificate["version"]], EDITED)
    confirm(encoding in BROWSER_ENCODINGS, "a browser would read other text from the page")
    confirm(text.strip(BLANKS) == text.strip(), EDITED)
    if certificate["version"] == 1:
        check_page_1(page, certificate)
        return outcome._replace(cautions=[*outcome.cautions, FREE_LAYOUT])
    try:
        build = PAGES[certificate["version"]]
        due = build(page["head"], certificate, page["certificate"], PICTURE.findall(page["body"]))
    except (LookupError, TypeError, AttributeError):
        raise ValueError("the title or a remark of the page is missing or of the wrong type") from None
    confirm(text.rstrip(BLANKS) == due, EDITED)
    return outcome


def read_json(text: str) -> Json:
    def without_repeats(pairs: list[tuple[str, Json]]) -> Json:
        expect(len(dict(pairs)) == len(pairs), "a field appears twice")
        return dict(pairs)

    if sum(map(text.count, "[{:")) > JSON_CONTAINERS * ALLOWANCE.get():
        raise TooLarge("too large: over 2^20 lists and fields times the allowance")
    return json.loads(text, object_pairs_hook=without_repeats)


def check_length(content: str | bytes) -> None:
    if len(content) > FILE_BYTES * ALLOWANCE.get():
        raise TooLarge("too large: over 32 MiB times the allowance")


def check_text(text: str, encoding: str = "utf-8") -> Outcome:
    check_length(text)
    is_page = text.lstrip().startswith("<")
    return check_page(text, encoding) if is_page else check(read_json(text.strip()))


def check_file(path: str | os.PathLike[str]) -> Outcome:
    with open(path, "rb") as file:
        content = file.read(FILE_BYTES * ALLOWANCE.get() + 1)
    check_length(content)
    encoding = json.detect_encoding(content)
    return check_text(content.decode(encoding).replace("\r\n", "\n"), encoding)


def main(arguments: list[str]) -> int:
    try:
        expect(len(arguments) in (1, 2), "usage: python verifier.py FILE [ALLOWANCE]")
        if len(arguments) == 2:
            ALLOWANCE.set(int(arguments[1]))
        outcome = check_file(arguments[0])
    except Rejected as error:
        print(f"INVALID certificate: {error}", file=sys.stderr)
        return 1
    except (ValueError, OSError, RecursionError) as error:
        print(f"Cannot read the file: {error}", file=sys.stderr)
        return 2
    words = "\n  ".join([*outcome.statement, *(f"Note: {caution}" for caution in outcome.cautions)])
    print("VALID certificate. It proves:", words.encode("ascii", "backslashreplace").decode())
    return 0
