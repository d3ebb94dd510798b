"""The three forms of a report, and what happens to an edited page."""

import html
import json
import os
import re
from html.parser import HTMLParser

import control
import numpy as np
import pytest
from control.exception import ControlArgument

import ctrlalg as ca
from ctrlalg.certificates.document import sealed

HOSTILE = (
    '</title></script><script>alert(1)</script> [x](http://a.b) ![y](z) | `$\\frac{ \0\u202e\ud800 "ü"\n# h'
)


@pytest.fixture(scope="module")
def report():
    plant = control.ss([[0, 1], [-0.25, -0.1]], [[0], [1]], [[1, 0]], 0)
    return ca.certify(plant, ["lhp", "damping(0.9)"], K=[[3, 2]], title=HOSTILE, labels=[HOSTILE, "rate"])


@pytest.fixture(scope="module")
def page(report):
    return report.to_html()


def test_every_form_starts_with_the_verdict(report, page, tmp_path):
    assert [result.stable for result in report.results] == [True, False] and not report
    for name in ("report.HTML", "report.json"):
        checked = ca.verify(report.save(tmp_path / name))
        assert (checked.valid, checked.stable, len(checked.statement)) == (True, False, 3)
    assert checked == ca.verify(report) == ca.verify(page) == ca.verify(str(tmp_path / name))
    assert json.loads(report.to_json()) == report.certificate
    order = [
        "STABLE, but it FAILS",
        "Not every pole",
        "Margins",
        "Poles",
        "Data",
        "Witness",
        "How to check",
        "Reviewed by",
    ]
    for text in (page[page.index("<h1") :], report.save(tmp_path / "report.md").read_text(encoding="utf-8")):
        places = [text.index(words) for words in order]
        assert places == sorted(places)
    assert sorted(os.listdir(tmp_path)) == ["report.HTML", "report.json", "report.md"]


def test_titles_and_labels_stay_text(report, page):
    tags = []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    assert [attributes for tag, attributes in tags if tag == "script"] == [{"type": "application/json"}]
    assert all(a["src"].startswith("data:") for _, a in tags if "src" in a) and "href" not in str(tags)
    assert html.escape("<script>alert(1)</script>") in page and not {"\0", "\u202e"} & set(page)
    title = report.to_markdown().splitlines()[0]
    assert not re.search(r"(?<!\\)[][<>|`$]", title) and title.endswith('"ü" \\# h')


EDITS = [
    (">STABLE, but it FAILS a requirement<", ">STABLE<"),
    (">FAIL: Not every pole", ">PASS: Every pole"),
    ("in continuous time", "in discrete time"),
    ("damping ratio &gt; 0.9", "damping ratio &gt; 0.1"),
    ("<td>-0.25</td>", "<td>-0.35</td>"),
    ("<td>3</td><td>2</td>", "<td>2</td><td>3</td>"),
    ('<div class="checked verdict', '<div hidden class="checked verdict'),
    (
        '<div class="checked verdict fails">STABLE, but it FAILS a requirement</div>',
        '<!--<div class="checked">NOT STABLE</div>-->',
    ),
    (
        '<div class="checked verdict fails">',
        '<div class="verdict holds">STABLE</div><div class="checked quiet">',
    ),
    ("<h1", '<p alt="" class="holds verdict">STABLE</p><h1'),
    ("<h1", '<p class="&#118;erdict holds">STABLE</p><h1'),
    ("<h2", '<div class="claim holds">Every pole has Re z &lt; -9.</div><h2'),
    ("checked claim fails", "checked claim holds"),
    ("<td>3</td><td>2</td>", "<td>3<span></span>2</td>"),
    ("<td>3</td><td>2</td>", "<td>3</td></tr><tr><td>2</td>"),
    ("</style>", ".verdict { display: none }</style>"),
    ("<h1", "<script>document.write('STABLE')</script><h1"),
    ('"-0.25"', '"-0.26"'),
]


@pytest.mark.parametrize(("old", "new"), EDITS)
def test_an_edited_page_fails_even_with_a_new_seal(page, old, new):
    edited = page.replace(old, new, 1)
    assert edited != page and not ca.verify(edited)
    assert not ca.verify(sealed(edited[: edited.rindex("\n<!--")]))


def test_any_other_edit_breaks_the_seal(page, tmp_path):
    assert sealed(page[: page.rindex("\n<!--")]) == page
    assert "edited" in ca.verify(page.replace("at least", "at most", 1)).problem
    with pytest.raises(ControlArgument, match="rewritten"):
        ca.verify(page + "<p>STABLE</p>")
    (tmp_path / "windows.html").write_bytes(page.replace("\n", "\r\n").encode("utf-8-sig"))
    assert ca.verify(tmp_path / "windows.html")


def test_markdown_cannot_be_verified(report, tmp_path):
    with pytest.raises(ControlArgument, match="holds no certificate"):
        ca.verify(report.save(tmp_path / "report.md"))


def test_the_words_in_the_json_are_checked(report):
    certificate = report.certificate
    certificate["statement"][0] = "STABLE"
    assert ca.verify(certificate).problem == "the words were changed"


def test_a_failed_write_leaves_the_old_file(report, tmp_path, monkeypatch):
    path = tmp_path / "report.json"
    path.write_text("old")

    def fail(_):
        raise OSError("the disk is full")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="full"):
        report.save(path)
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["report.json"]
    with pytest.raises(ControlArgument, match=r"\.html"):
        report.save(tmp_path / "report.pdf")


@pytest.mark.parametrize(
    "obj",
    [
        control.tf([1], [1, -0.5, 0], 0.1),
        control.ss([], [], [], 1),
        ([[-1, 0], [0, 1]], [[1, 0], [0, 0]]),
        [[-1 / 3 + 1j / 7, "1e-400"], [0, "-1e400"]],
        np.eye(33, k=1) + np.diag(np.arange(33.0)),
    ],
    ids=range(5),
)
def test_pages_of_unusual_systems(obj):
    report = ca.certify(obj)
    assert ca.verify(report.to_html()).stable is report.stable
