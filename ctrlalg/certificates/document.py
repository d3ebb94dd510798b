"""The blocks of a report, and their form in HTML and in Markdown. All text is escaped on the way out."""

from __future__ import annotations

import html
import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from hashlib import sha256
from importlib.resources import files
from typing import NamedTuple


class Block(NamedTuple):
    """`kind` is title, heading, text, note, code, image, verdict, claim, table, data, matrix or signature.

    The verifier compares each verdict, claim and data block of a page with the certificate. `style` is one
    of the style sheet's classes; an image has its address there.
    """

    kind: str
    text: str = ""
    rows: Sequence[Sequence[str]] = ()
    style: str = ""


def plain(text: object) -> str:
    """One line, without control characters or marks that reorder what follows them."""
    line = " ".join(str(text).split())
    unsafe = re.compile("[\u202a-\u202e\u2066-\u2069]")
    return "".join(
        "\ufffd" if unicodedata.category(c) in ("Cc", "Cs") or unsafe.match(c) else c for c in line
    )


def to_json(certificate: Mapping[str, object]) -> str:
    """JSON with a row of a matrix on each line."""

    def lines(value: object, indent: str) -> str:
        inner = indent + " "
        if isinstance(value, dict):
            items = [f"{inner}{json.dumps(key)}: {lines(item, inner)}" for key, item in value.items()]
        elif isinstance(value, list) and any(isinstance(x, list | dict) or " " in str(x) for x in value):
            items = [inner + lines(item, inner) for item in value]
        else:
            return json.dumps(value)
        opening, closing = "{}" if isinstance(value, dict) else "[]"
        return opening + "\n" + ",\n".join(items) + f"\n{indent}{closing}"

    return lines(dict(certificate), "") + "\n"


def page_head() -> str:
    """The fixed start of every page. The verifier knows its hash, so a change needs a new entry there."""
    style = files(__package__).joinpath("report.css").read_text(encoding="ascii")
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<style>\n{style}</style>\n<title>"
    )


def to_html(blocks: Sequence[Block], certificate: Mapping[str, object]) -> str:
    title = next(block.text for block in blocks if block.kind == "title")
    body = "\n".join(map(_html, blocks))
    data = to_json(certificate).replace("<", "\\u003c")
    return sealed(
        f'{page_head()}{html.escape(title)}</title>\n{body}\n<script type="application/json">\n'
        f"{data}</script>"
    )


def sealed(page: str) -> str:
    """The page with its own hash at the end, by which the verifier notices an edit."""
    page += "\n<!-- sha256 "
    return f"{page}{sha256(page.encode()).hexdigest()} -->\n"


def _html(block: Block) -> str:
    kind, text, style = block.kind, html.escape(block.text), block.style
    rows = [[html.escape(cell) for cell in row] for row in block.rows]
    if kind in ("verdict", "claim"):
        return f'<div class="checked {kind} {style}">{text}</div>'
    if kind == "image":
        return f'<img alt="{text}" src="{style}">'
    if kind in ("data", "matrix"):
        width = max((sum(len(cell) + 2 for cell in row) for row in rows), default=0)
        classes = "checked matrix" if kind == "data" else "matrix"
        if width > 112:
            classes += " wide"
        return f'<div class="{classes}"><span>{text}</span>{_table(rows, 0)}</div>'
    if kind in ("table", "signature"):
        return f'<div class="{kind} {style}">{_table(rows, 1)}</div>'
    tag = {"title": "h1", "heading": "h2", "code": "code"}.get(kind, "p")
    return f'<{tag} class="{kind} {style}">{text}</{tag}>'


def _table(rows: Sequence[Sequence[str]], headers: int) -> str:
    tags = ["th"] * headers + ["td"] * len(rows)
    lines = ("".join(f"<{tag}>{cell}</{tag}>" for cell in row) for tag, row in zip(tags, rows))
    return "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>"


def to_markdown(blocks: Sequence[Block]) -> str:
    images = [f"[plot]: {block.style}" for block in blocks if block.kind == "image"]
    return "\n\n".join([*map(_markdown, blocks), *images]) + "\n"


def _escaped(text: str) -> str:
    special = r"[][\\`*_{}<>#|~&$!@]|:(?=/)|(?<=www)\.|^[-+=](?![0-9])|(?<=^[0-9])[.)](?= )"
    return re.sub(special, r"\\\g<0>", text)


def _markdown(block: Block) -> str:
    kind, text = block.kind, _escaped(block.text)
    if kind in ("table", "signature"):
        header, *rows = ([_escaped(cell) for cell in row] for row in block.rows)
        return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))
    if kind in ("data", "matrix"):
        width = max((len(cell) for row in block.rows for cell in row), default=0)
        lines = ("  ".join(cell.rjust(width) for cell in row) for row in block.rows)
        return "\n".join(["```text", f"{block.text} =", *lines, "```"])
    forms = {
        "title": "# {}",
        "heading": "## {}",
        "verdict": "**{}**",
        "claim": "- {}",
        "note": "> {}",
        "image": "![{}][plot]",
    }
    if kind == "code":
        return f"```text\n{block.text}\n```"
    return forms.get(kind, "{}").format(text)
