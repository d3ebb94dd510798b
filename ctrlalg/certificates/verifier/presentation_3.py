"""The page of format 3. It lays out the rows that `grades` and `exhibits` give, whatever they are about.

A page is a function of its certificate and its pictures. To check one is to build it again, and compare.
The author's title, remarks and pictures stand below the verdict, in labelled frames of a bounded size.

Frozen: stored pages depend on every byte that is written here.
"""

from __future__ import annotations

import html
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from hashlib import sha256
from math import inf

from ctrlalg.certificates.verifier.exhibits import (
    Exhibit,
    Section,
    data_sections,
    margin_meaning,
    point_columns,
    scope_sentences,
    shown_matrices,
)
from ctrlalg.certificates.verifier.grades import (
    FAIL,
    NOT_PROVED,
    NOT_TESTED,
    PASS,
    RequirementRow,
    margin_table,
    requirement_rows,
    statement_3,
)
from ctrlalg.certificates.verifier.presentation_2 import (
    COMMANDS,
    MOST_POINTS_IN_FULL,
    PICTURE_ADDRESS,
    Block,
    clipped,
    remark_blocks,
)
from ctrlalg.certificates.verifier.refusals import Json, expect
from ctrlalg.certificates.verifier.wording import END_ISOLATE, ISOLATE, quoted

HEAD_3 = "0aabbc55840666e17491c0f6af209e4a8d02c4e65e97e64cee2649d929970f9e"  # The SHA-256 of a page's start.
# From the worst grade to the best, each with its class in the style sheet.
GRADE_STYLES = {FAIL: "fail", NOT_PROVED: "open", NOT_TESTED: "open", PASS: "pass"}
SHORTFALLS = {FAIL: "failed", NOT_PROVED: "not proved", NOT_TESTED: "partly tested"}
CHECKING = (
    "The HTML and JSON forms of this report hold the certificate. Check either with ctrlalg, or with its "
    "verifier alone: one Python file that uses only the standard library, works in exact arithmetic and "
    "shares no code with the solvers. It proves all that stands outside the dashed frames anew from the "
    "data, and refuses a page that shows anything else. The title and the names in quotes are the author's. "
    "Whether the data describe the real plant is for the signatories to judge."
)
MARKUP = {
    "verdict": '<div class="banner {style}"><h1>{text}</h1>',
    "tally": "<p>{text}</p></div>",
    "title": '<div class="title"><span>Title, not verified</span><p dir="auto">{text}</p></div>',
    "heading": "<h2>{text}</h2>",
    "text": '<p class="{style}">{text}</p>',
    "claim": '<p class="claim {style}">{text}</p>',
    "code": "<code>{text}</code>",
    "table": '<div class="table {style}">{table}</div>',
    "matrix": '<div class="matrix {style}"><span>{text}</span>{table}</div>',
    "remark": "<aside><h3><span>Not verified</span>{text}</h3>",
    "picture": '<img alt="{plain}" src="' + PICTURE_ADDRESS + '{style}">',
    "end": "</aside>",
}
# A browser repeats the head of a table on each printed sheet, so the whole page is set as one.
SHEETS = """<div class="sheets"><header><div>
<p><b class="{style}">{verdict}.</b> {tally}</p>
<p class="author"><i>Title, not verified:</i> <bdi>{title}</bdi></p>
<p class="digest">{digest}</p>
</div></header><main><div>
{body}
</div></main></div>"""


def worst_grade(results: Sequence[str]) -> str:
    return next(result for result in GRADE_STYLES if result in results)


def row_grade(row: RequirementRow) -> str:
    return worst_grade([grade.result for grade in row.grades])


def tally_words(points: list[Json], rows: list[RequirementRow]) -> str:
    """Whether all requirements are met, and at how many points."""
    total, counts = len(rows), Counter(map(row_grade, rows))
    if total == 1:
        words = "The one requirement is " + ("met" if counts[PASS] else "not met")
    elif counts[PASS] == total:
        words = "Both requirements are met" if total == 2 else f"All {total} requirements are met"
    else:
        shortfalls = [
            f"{counts[grade]} of {total} {what}" for grade, what in SHORTFALLS.items() if counts[grade]
        ]
        words = f"Not all requirements are met ({', '.join(shortfalls)})"
    if "name" not in points[0]:
        return words + (" in all of the box." if "box" in points[0] and counts[PASS] == total else ".")
    passing = sum(all(row.grades[k].result == PASS for row in rows) for k in range(len(points)))
    share = f"{passing} of {len(points)} operating point{'s' if len(points) > 1 else ''}"
    if counts[PASS] == total:
        return f"{words}, at {share}."
    return f"{words}. {'It is' if total == 1 else 'All are'} met at {share}."


def finding_words(points: list[Json], row: RequirementRow) -> str:
    """For each measure, the point with the worst grade at which it is lowest."""
    worst = row_grade(row)
    indices = [k for k, grade in enumerate(row.grades) if grade.result == worst]
    findings: dict[int, list[str]] = {}
    for measures in row.measures or [[None] * len(points)]:
        scores = {k: found.score if (found := measures[k]) else -inf for k in indices}
        index = min(indices, key=scores.__getitem__)
        texts = findings.setdefault(index, [])
        if measure := measures[index]:
            texts.append(measure.text)
    sentences = []
    for index, texts in findings.items():
        text = "; ".join(filter(None, [*texts, row.grades[index].reason]))
        if "name" in points[index] and (text or worst != PASS):
            text = quoted(points[index]["name"]) + (f": {text}" if text else "")
        sentences.append(text)
    return "; ".join(filter(None, sentences))


def result_blocks(points: list[Json], rows: list[RequirementRow]) -> Iterator[Block]:
    is_envelope = "name" in points[0]
    table = [["No.", "Result", "Requirement", "Worst point, and what it has" if is_envelope else "Proved"]]
    for number, row in enumerate(rows, 1):
        table.append([str(number), row_grade(row), row.words, finding_words(points, row)])
    yield Block("heading", "Requirements")
    yield Block("table", rows=table, style="results")
    if not is_envelope:
        return
    columns = point_columns(points)
    table = [["Point", *(f"No. {number}" for number in range(1, len(rows) + 1)), *columns]]
    for k, point in enumerate(points):
        grades = [row.grades[k].result for row in rows]
        table.append([quoted(point["name"]), *grades, *(cells[k] for cells in columns.values())])
    yield Block("heading", "Requirements at each point")
    yield Block("table", rows=table, style="results")


def exhibit_blocks(point: Json, exhibits: list[Exhibit]) -> Iterator[Block]:
    for exhibit in exhibits:
        if exhibit.value is None:
            yield Block("text", exhibit.label, style="lead")
        else:
            yield from (
                Block("matrix", label, rows) for label, rows in shown_matrices(point, exhibit).items()
            )


def section_blocks(points: list[Json], section: Section) -> Iterator[Block]:
    """What all points share is shown once."""
    first, *others = section.exhibits
    shared = [exhibit for exhibit in first if all(exhibit in exhibits for exhibits in others)]
    yield Block("heading", section.heading)
    yield Block("text", section.explanation, style="quiet lead")
    if shared and others:
        yield Block("text", "At every point:", style="lead point")
    yield from exhibit_blocks(points[0], shared)
    for point, exhibits in zip(points, section.exhibits):
        own = [exhibit for exhibit in exhibits if exhibit not in shared]
        if own and len(points) > MOST_POINTS_IN_FULL:
            yield Block("text", "The certificate holds the numbers that differ from point to point.")
            return
        if own:
            yield Block("text", f"At {quoted(point['name'])}:", style="lead point")
            yield from exhibit_blocks(point, own)


def digest_words(json_form: str) -> str:
    return f"Certificate format 3. SHA-256 of the JSON form: {sha256(json_form.encode()).hexdigest()}"


def blocks_3(certificate: Json, json_form: str, pictures: Sequence[str]) -> Iterator[Block]:
    """All that a page shows, from the top."""
    verdict, *lines = statement_3(certificate)
    points, unchecked = certificate.get("points", [certificate]), certificate["unchecked"]
    expect(not any("box" in p and "name" in p for p in points), "a page shows one box, or operating points")
    rows = list(requirement_rows(points, certificate.get("require", {})))
    yield Block("verdict", verdict.text, style="holds" if verdict.holds else "fails")
    yield Block("tally", tally_words(points, rows))
    yield Block("title", clipped(unchecked["title"], 160))
    yield Block("text", scope_sentences(points))
    yield from result_blocks(points, rows)
    if margins := margin_table(points):
        yield Block("heading", "Margins")
        yield Block("table", rows=margins, style="margins")
        yield Block("text", margin_meaning(points), style="quiet")
    yield from remark_blocks(unchecked["remarks"], pictures)
    if len(points) == 1:
        yield Block("heading", "What is proved")
        yield from (Block("claim", text, style="holds" if holds else "fails") for text, holds in lines)
    for section in data_sections(points):
        yield from section_blocks(points, section)
    yield Block("heading", "How to check this report")
    yield Block("text", CHECKING, style="lead")
    yield Block("code", COMMANDS)
    yield Block("text", digest_words(json_form), style="quiet lead")
    roles = [[role, "", "", ""] for role in ("Prepared by", "Reviewed by")]
    yield Block("table", rows=[["", "Name", "Signature", "Date"], *roles], style="signature")


def text_markup(text: str) -> str:
    """Text stays text. Only the marks around a right-to-left name become an element."""
    return re.sub(f"{ISOLATE}([^{ISOLATE}{END_ISOLATE}]*){END_ISOLATE}", r"<bdi>\1</bdi>", html.escape(text))


def table_markup(block: Block) -> str:
    rows = []
    for index, row in enumerate(block.rows):
        tag = "th" if index == 0 and block.kind == "table" else "td"
        cells = ""
        for text in row:
            is_grade = block.style == "results" and text in GRADE_STYLES
            opening = f'{tag} class="{GRADE_STYLES[text]}"' if is_grade else tag
            cells += f"<{opening}>{text_markup(text)}</{tag}>"
        rows.append(f"<tr>{cells}</tr>")
    if block.kind == "table" and rows:
        rows[0] = f"<thead>{rows[0]}</thead>"
    return "<table>" + "\n".join(rows) + "</table>"


def block_markup(block: Block) -> str:
    style = block.style
    if block.kind == "matrix":
        widths = [max(map(len, column)) + 2 for column in zip(*block.rows)]
        style = "wide" if len(block.text) + sum(widths) > 104 else ""
    text, plain = text_markup(block.text), html.escape(block.text)
    return MARKUP[block.kind].format(text=text, plain=plain, style=style, table=table_markup(block))


def page_3(head: str, certificate: Json, script: str, pictures: Sequence[str]) -> str:
    """`script` is the JSON form on a new line, with each < escaped. The page ends with its own hash."""
    json_form = re.sub(r"\\\\|\\u003c", lambda found: found[0].replace("\\u003c", "<"), script[1:])
    blocks = list(blocks_3(certificate, json_form, pictures))
    verdict, tally, title = (html.escape(block.text) for block in blocks[:3])
    body = "\n".join(map(block_markup, blocks))
    sheets = SHEETS.format(
        style=blocks[0].style,
        verdict=verdict,
        tally=tally,
        title=title,
        digest=digest_words(json_form),
        body=body,
    )
    page = f"{head}{verdict}: {title}</title>\n{sheets}\n"
    page += f'<script type="application/json">{script}</script>\n<!-- sha256 '
    return f"{page}{sha256(page.encode()).hexdigest()} -->"
