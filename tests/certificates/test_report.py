"""The three forms of a report, and what happens to an edited page."""

import html
import json
import os
import re
from hashlib import sha256
from html.parser import HTMLParser
from pathlib import Path

import control
import matplotlib
import numpy as np
import pytest
from control.exception import ControlArgument

import ctrlalg as ca
from ctrlalg.certificates import document

HOSTILE = (
    "</title></script><script>alert(1)</script> [x](http://a.b) ![y](z) | \\u003c "
    '`$\\frac{ \0\u202e\ud800 "ü"\n# h'
)


@pytest.fixture(scope="module")
def report():
    plant = control.ss([[0, 1], [-0.25, -0.1]], [[0], [1]], [[1, 0]], 0)
    return ca.certify(
        plant,
        ["lhp", "damping(0.9)"],
        K=[[3, 2]],
        title=HOSTILE,
        labels=[HOSTILE, "rate"],
        require={"phase_margin_deg": 45},
    )


@pytest.fixture(scope="module")
def page(report):
    return report.to_html()


def sealed(page):
    """With the hash that an editor would compute anew."""
    start = page[: page.rindex("<!-- sha256 ")] + "<!-- sha256 "
    return f"{start}{sha256(start.encode()).hexdigest()} -->\n"


def test_every_form_starts_with_the_verdict(report, page, tmp_path):
    assert [result.stable for result in report.results] == [True, False] and not report
    for name in ("report.HTML", "report.json"):
        checked = ca.verify(report.save(tmp_path / name))
        assert (checked.valid, checked.stable, len(checked.statement)) == (True, False, 6)
    assert sha256((tmp_path / "report.json").read_bytes()).hexdigest() in page
    assert checked == ca.verify(report) == ca.verify(page) == ca.verify(str(tmp_path / name))
    assert json.loads(report.to_json()) == report.certificate
    order = [
        "STABLE, but it FAILS",
        "Requirements",
        "Margins",
        "Nichols chart",
        "Poles",
        "Not every pole",
        "Data",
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


VERDICT = '<div class="banner fails"><h1>STABLE, but it FAILS a requirement</h1>'
EDITS = [
    (VERDICT, '<div class="banner holds"><h1>STABLE</h1>'),
    (VERDICT, f"<!--{VERDICT}-->"),
    (VERDICT, "<p>.</p>" * 500 + VERDICT),
    (VERDICT, '<img alt="" src="data:image/svg+xml;base64,AAAA">' + VERDICT),
    (VERDICT, VERDICT + '<div class="banner holds"><h1>STABLE</h1>'),
    ("<h1", "<h1 hidden"),
    ("<title>STABLE, but it FAILS a requirement", "<title>STABLE"),
    ('<td class="fail">FAIL', '<td class="pass">PASS'),
    (">FAIL: Not every pole", ">PASS: Every pole"),
    ("Timebase: continuous time", "Timebase: discrete time, sample time 0.01"),
    ("damping ratio &gt; 0.9", "damping ratio &gt; 0.1"),
    ("at least 45 degrees", "at least 60 degrees"),
    ("Not all requirements", "All requirements"),
    ("<td>unlimited down", "<td>3 down"),
    ("<td>-0.25</td>", "<td>-0.35</td>"),
    ("<td>3</td><td>2</td>", "<td>2</td><td>3</td>"),
    ("<span>Not verified</span>", "<span>Verified</span>"),
    ("Date: ", "Approved: "),
    ("</aside>", '<img alt="" src="data:image/svg+xml;base64,AAAA"></aside>'),
    ("</style>", ".verdict { display: none }</style>"),
    ("<h1", "<script>document.write('STABLE')</script><h1"),
    ('"-0.25"', '"-0.26"'),
    ('"phase_margin_deg": "45"', '"phase_margin_deg": "5"'),
]


@pytest.mark.parametrize(("old", "new"), EDITS, ids=range(len(EDITS)))
def test_an_edited_page_fails_even_with_a_new_seal(page, old, new):
    edited = page.replace(old, new, 1)
    assert edited != page and not ca.verify(edited)
    assert not ca.verify(sealed(edited))


def test_unverified_text_is_bounded_and_stays_below_the_verdict(report):
    flood = {"heading": "STABLE " * 999, "lines": ["PASS " * 999] * 99, "table": [["PASS"] * 99] * 99}
    certificate = report.certificate
    certificate["unchecked"] |= {"title": "STABLE " * 9999, "remarks": [flood] * 20}
    page = document.to_html(certificate, [])
    assert ca.verify(page).verdict == "STABLE, but it FAILS a requirement"
    body = page[page.index("</title>") : page.index("<script")]
    assert f"</header><main><div>\n{VERDICT}" in body[:700] and body.count("<h1") == 1 and len(body) < 150_000
    assert body.index('<td class="fail">') < min(2000, body.index("<aside>"))
    frames = re.findall("<aside>.*?</aside>", body, re.DOTALL)
    assert len(frames) == 8 and all("Not verified" in x and 'class="pass"' not in x for x in frames)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (">STABLE<", ">NOT STABLE<"),
        ("<h1", '<p alt="" class="holds verdict">STABLE</p><h1'),
        ("<h1", '<p class="&#118;erdict holds">STABLE</p><h1'),
        ('<div class="checked verdict', '<div hidden class="checked verdict'),
        ("</style>", ".verdict { display: none }</style>"),
        ("</td><td>", "<span></span>"),
    ],
)
def test_an_edited_page_of_version_1_fails(old, new):
    page = (Path(__file__).parent / "version1" / "stable-lqg.html").read_text(encoding="utf-8")
    start = page.index('<div class="checked matrix') if "<td>" in old else 0
    edited = page[:start] + page[start:].replace(old, new, 1)
    assert ca.verify(sealed(page)) and edited != page and not ca.verify(sealed(edited))


def test_a_certificate_of_version_2_cannot_use_the_free_layout_of_version_1():
    page = (Path(__file__).parent / "version1" / "stable-lqg.html").read_text(encoding="utf-8")
    assert not ca.verify(sealed(page.replace('"version": 1', '"version": 2')))


def test_the_same_input_and_date_give_the_same_bytes(monkeypatch):
    def forms(**options):
        plant = control.tf(1, [1, 1, 0])  # python-control numbers each new system.
        report = ca.certify({"one": plant}, controller=2, **options)
        return report.to_html(), report.to_markdown(), report.to_json()

    first = forms(date="2031-05-17")
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1936800000")
    with matplotlib.rc_context({"lines.linewidth": 7}):
        assert forms() == first
    assert all("2031-05-17" in text for text in first)


def test_any_other_edit_breaks_the_seal(page, tmp_path):
    assert sealed(page) == page
    assert "edited" in ca.verify(page.replace("base64,P", "base64,Q", 1)).problem
    with pytest.raises(ControlArgument, match="rewritten"):
        ca.verify(page + "<p>STABLE</p>")
    (tmp_path / "windows.html").write_bytes(page.replace("\n", "\r\n").encode("utf-8-sig"))
    assert ca.verify(tmp_path / "windows.html")


def test_no_white_space_pushes_the_verdict_out_of_sight(page, tmp_path):
    pushed = "\u00a0" * 50_000 + page
    (tmp_path / "report.html").write_text(pushed, encoding="utf-8")
    assert not ca.verify(tmp_path / "report.html") and not ca.verify(pushed)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_page_is_decoded_as_a_browser_would(page, encoding, tmp_path):
    """A browser reads the last three in another encoding, in which the letters of a remark can be markup."""
    (tmp_path / "report.html").write_bytes(page.encode(encoding))
    assert ca.verify(tmp_path / "report.html").valid is (encoding in ("utf-8-sig", "utf-16"))


def test_a_version_1_page_cannot_be_pushed_away_or_decoded_otherwise(tmp_path):
    page = (Path(__file__).parent / "version1" / "stable-lqg.html").read_text(encoding="utf-8")
    assert ca.verify(page) and not ca.verify("\u00a0" * 50_000 + page)
    (tmp_path / "report.html").write_bytes(page.encode("utf-16-le"))
    assert not ca.verify(tmp_path / "report.html")


def test_a_bare_matrix_with_too_little_damping_is_not_called_unstable():
    reports = ca.certify({"light": [[0, 1], [-1, -0.2]], "none": [[0, 1], [-1, 0.2]]}, "damping(0.7)")
    assert not reports["light"].stable and "NOT STABLE" not in str(reports["light"])
    assert "NOT STABLE" in str(reports["none"])
    assert str(reports).startswith("0 of 2 operating points pass.\n")


def test_the_gain_margin_of_each_loop_is_the_least_in_either_direction():
    """The first loop stands factors from 0.5 to 2.5, and the second those up to 2.2."""
    A, B, K = np.diag([1.5, 0.1]), np.eye(2), np.diag([1, 0.5])
    report = ca.certify(control.ss(A, B, B, 0, 0.1), K=K, require={"gain_margin_db": 6})
    assert "6.02059 dB down, 6.84845 dB up" in report.to_html()
    assert "delays of whole samples" in report.to_html()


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
