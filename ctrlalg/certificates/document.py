"""A report as JSON, HTML and Markdown. The verifier lays out the page; all text is escaped on the way out."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from importlib.resources import files

from ctrlalg.analysis.verdict.certificate_format import Record
from ctrlalg.certificates.verifier.presentation_2 import PICTURE_ADDRESS, Block
from ctrlalg.certificates.verifier.presentation_3 import blocks_3, page_3

_LONGEST_NAME = 200
_JOINERS = "\u200c\u200d"
_DIRECTION_MARKS = re.compile("[\u200e\u200f\u061c]")


def plain(text: object) -> str:
    """One line, without control characters or marks that reorder what follows them.

    Joiners stay, since they are part of the spelling in Persian and in Indic scripts.
    """
    line = " ".join(_DIRECTION_MARKS.sub("", str(text)).split())
    return "".join(c if c.isprintable() or c in _JOINERS else "\ufffd" for c in line)


def printable_name(name: object) -> str:
    """The name of a point or a signal, as a certificate can hold it."""
    return plain(name)[:_LONGEST_NAME] or "unnamed"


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
    """The fixed start of every page. The verifier knows its hash, so a change needs a new version."""
    style = files(__package__).joinpath("report.css").read_text(encoding="ascii")
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"<style>\n{style}</style>\n<title>"
    )


def to_html(certificate: Record, pictures: Sequence[str]) -> str:
    script = "\n" + to_json(certificate).replace("<", "\\u003c")
    return page_3(page_head(), certificate, script, pictures) + "\n"


def to_markdown(certificate: Record, pictures: Sequence[str]) -> str:
    """The blocks of the page, under its title."""
    blocks = blocks_3(certificate, to_json(certificate), pictures)
    parts = [f"# {_escaped(certificate['unchecked']['title'])}"]
    addresses: list[str] = []
    for block in blocks:
        if block.kind == "picture":
            addresses.append(f"[picture{len(addresses)}]: {PICTURE_ADDRESS}{block.style}")
            parts.append(f"![{_escaped(block.text)}][picture{len(addresses) - 1}]")
        elif block.kind not in ("title", "end"):
            parts.append(_markdown(block))
    return "\n\n".join([*parts, *addresses]) + "\n"


def _escaped(text: str) -> str:
    special = r"[][\\`*_{}<>#|~&$!@]|:(?=/)|(?<=www)\.|^[-+=](?![0-9])|(?<=^[0-9])[.)](?= )"
    return re.sub(special, r"\\\g<0>", text)


def _markdown(block: Block) -> str:
    kind = block.kind
    if kind == "table":
        header, *rows = ([_escaped(cell) for cell in row] for row in block.rows)
        return "\n".join("| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows))
    if kind == "matrix":
        width = max((len(cell) for row in block.rows for cell in row), default=0)
        lines = ("  ".join(cell.rjust(width) for cell in row) for row in block.rows)
        return "\n".join(["```text", f"{block.text} =", *lines, "```"])
    if kind == "code":
        return f"```text\n{block.text}\n```"
    forms = {"heading": "## {}", "remark": "## {} (not verified)", "verdict": "**{}**", "claim": "- {}"}
    return forms.get(kind, "{}").format(_escaped(block.text))
