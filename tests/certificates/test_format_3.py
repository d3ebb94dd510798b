"""What format 3 adds, and what the verifier says of older and newer formats."""

import ast
import inspect
import json
import os
import re
from hashlib import sha256
from pathlib import Path

import control
import numpy as np
import pytest
from control.exception import ControlArgument

import ctrlalg as ca
from ctrlalg.certificates import document
from ctrlalg.certificates.verifier import requirements
from ctrlalg.cli.main import main

HERE = Path(__file__).parent
LAG = control.tf(2, [1, 3, 3, 1])
# Its loops stand far less at the outputs than at the inputs.
SKEWED = control.ss(
    -np.eye(2), np.eye(2), [[1, 8], [0, 1]], 0, inputs=["thrust", "vane"], outputs=["speed", "height"]
)
GAIN = [[2, 0], [0.5, 2]]


def without_words(report):
    certificate = report.certificate
    del certificate["statement"]
    return certificate


def visible(report):
    """The page without its pictures and its certificate."""
    return document.to_html(report.certificate, []).partition("<script")[0]


def test_margins_belong_to_their_side_of_the_plant(tmp_path):
    plant = control.ss(-np.diag([1, 3]), [[1, 0], [2, 1]], [[1, 8], [0, 1]], 0)
    reports = {at: ca.certify(plant, controller=GAIN, at=at) for at in ("input", "output")}
    frequencies = 1j * np.geomspace(1e-3, 1e4, 4000)
    P = plant(frequencies).transpose(2, 0, 1)
    for at, L in (("input", GAIN @ P), ("output", P @ GAIN)):
        peak = abs(np.linalg.inv(np.eye(2) + L).diagonal(axis1=1, axis2=2)).max()
        assert reports[at].margins.sensitivity_peak == pytest.approx(peak, rel=1e-3) and ca.verify(
            reports[at]
        )
    moved = without_words(reports["output"])
    del moved["at"]
    assert not ca.verify(moved)
    path = str(reports["output"].save(tmp_path / "report.json"))
    assert [
        main(["verify", path, "--require", "disk_margin=0.01", *at]) for at in ([], ["--at", "output"])
    ] == [1, 0]
    with pytest.raises(ControlArgument, match="break points"):
        ca.ReportDict(reports).to_json()


def test_the_sensitivity_peak_that_a_disk_implies():
    """With L = -1/2, S is 2 and the disk 2/3, so the bound 1/2 + 1/disk is attained."""
    certificate = without_words(ca.certify(control.ss([], [], [], -np.eye(2) / 2, 0), controller=np.eye(2)))
    del certificate["margins"]
    passes = [
        ca.verify(certificate | {"require": {"sensitivity_peak": x}}).passed for x in ("2.001", "1.999")
    ]
    assert passes == [True, False]


def test_loops_carry_their_names():
    page = visible(ca.certify(SKEWED, controller=GAIN))
    assert "<td>Input 2 &quot;vane&quot;</td>" in page
    assert 'loop at output 1 "speed"' in repr(ca.certify(SKEWED, controller=GAIN, at="output"))
    assert 'loop at state 2 "rate"' in repr(ca.certify(SKEWED, K=GAIN, labels=["x", "rate"], at="output"))


def test_an_estimator_keeps_the_feedthrough_of_its_plant():
    certificate = without_words(ca.certify(control.ss(-1, 1, 1, 0.5), K=3, L=4))
    assert certificate["system"]["kind"] == "lqg" and ca.verify(certificate)
    del certificate["system"]["D"]
    assert not ca.verify(certificate)


def test_the_banner_counts_requirements_and_points():
    plants = {gain: gain * LAG for gain in (0.5, 1, 2)}
    for phase, words in (
        (20, "Both requirements are met, at 3 of 3 operating points."),
        (45, "Not all requirements are met (1 of 2 failed). All are met at 2 of 3 operating points."),
    ):
        report = ca.certify(plants, controller=1, require={"phase_margin_deg": phase}, title="Lags")
        header, _, body = visible(report).partition("</header>")
        digest = sha256(report.to_json().encode()).hexdigest()
        assert f"</h1>\n<p>{words}</p>" in body and all(x in header for x in (words, "Lags", digest))


def test_names_of_any_direction():
    hebrew, persian = "\u05e9\u05d9\u05d5\u05d8", "\u0645\u06cc\u200c\u0631\u0648\u062f"
    plants = {f"{hebrew}\u200f": 2 * LAG, persian: LAG, "</bdi>\u2069<b>": LAG}
    report = ca.certify(plants, controller=1, require={"phase_margin_deg": 10})
    page = visible(report)
    assert f"&quot;<bdi>{hebrew}</bdi>&quot;: 27." in page and f"<bdi>{persian}</bdi>" in page
    assert page.count("<bdi>") == page.count("</bdi>") and "<b>" not in page
    assert [point["name"] for point in ca.verify(report).proved][:2] == [hebrew, persian]


def test_a_new_row_of_the_table_reaches_the_page_and_leaves_others_alone(monkeypatch):
    certificate = ca.certify(SKEWED, controller=GAIN).certificate
    before = document.to_html(certificate, [])
    row = requirements.Requirement(
        "later", "Later", "dB", "luck of {}", within_disk=lambda x: (x,), since_version=4
    )
    monkeypatch.setitem(requirements.REQUIREMENTS, "later_margin", row)
    assert ca.verify(before)
    certificate["require"] = {"later_margin": "0.001"}
    assert '<td class="pass">PASS</td><td>Each loop has luck of 0.001 dB' in document.to_html(certificate, [])


@pytest.mark.parametrize("version", [2, 3])
def test_a_partly_tested_requirement_does_not_pass(version):
    certificate = without_words(ca.certify({"fast": [[-3]], "slow": [[-0.5]]}, "Re z < -1"))
    slow = certificate["points"][1]
    slow["claims"] = [claim for claim in slow["claims"] if claim["stable"]]
    checked = ca.verify(certificate | {"version": version})
    assert checked.valid and not checked.passed and "only some" in repr(checked)


def test_reports_for_different_regions_pass_together_only_if_each_point_meets_both():
    strict, lenient = ca.certify([[-3]], "Re z < -1"), ca.certify([[-0.5]], "Re z < -0.1")
    for other, passed in ((lenient, False), (ca.certify([[-2]], "Re z < -0.1"), True)):
        envelope = ca.ReportList([strict, other])
        assert envelope.passed is ca.verify(envelope).passed is passed


def test_what_older_formats_leave_open_is_said():
    assert "layout is not checked" in repr(ca.verify(HERE / "version1" / "stable-lqg.html"))
    assert not ca.verify(HERE / "version1" / "not-disk.json").notes
    certificate = without_words(ca.certify(control.ss(-1, 1, 1, 0), K=3, L=4))
    assert not ca.verify(certificate).notes
    del certificate["deployed"]
    with pytest.raises(ControlArgument, match="version 2 has no sensitivity_peak"):
        ca.verify(certificate | {"version": 2})
    del certificate["margins"]["loops"][0]["sensitivity_peak"]
    assert "assume that the plant has D = 0" in repr(ca.verify(certificate | {"version": 2}))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"version": 3', '"version": 4'),
        ('"floats"', '"passivity": {}, "floats"'),
        ('"phase_deg"', '"bandwidth": "1", "phase_deg"'),
        ('"disk_margin"', '"bandwidth"'),
        ('"feedback"', '"cascade"'),
        ('"left_of"', '"parabola"'),
        ('"lyapunov"', '"squares"'),
        ('"float64"', '"bfloat16"'),
        ('"transfer_function"', '"lattice"'),
    ],
)
def test_an_unknown_claim_needs_a_newer_verifier(old, new):
    text = json.dumps(
        ca.certify(LAG, controller=control.tf(1, [1, 9]), require={"disk_margin": 0.1}).certificate
    )
    assert old in text
    with pytest.raises(ControlArgument, match="a newer verifier is needed"):
        ca.verify(text.replace(old, new))


def test_a_large_system_has_its_perturbation_radius():
    """Above 250 states, where the certificate's own claim cannot hold one."""
    summary = ca.certify(-np.eye(251)).certificate["unchecked"]["results"][0]
    assert 0.5 < float(summary["margins"]["perturbation radius"].removeprefix("at least ")) <= 1


@pytest.mark.skipif(os.name == "nt", reason="symbolic links need a privilege")
def test_an_output_that_cannot_be_written_is_noticed_first(tmp_path, capsys):
    (tmp_path / "model.json").write_text('{"A": [[-1]]}')
    (tmp_path / "link.html").symlink_to(tmp_path / "gone" / "report.html")
    (tmp_path / "circle.html").symlink_to(tmp_path / "circle.html")
    for name in ("link.html", "circle.html", "x" * 300 + ".html"):
        assert main(["certify", str(tmp_path / "model.json"), "-o", str(tmp_path / name)]) == 2
        out, error = capsys.readouterr()
        assert not out and name in error and not re.search(r"\.tmp|Read ", error)
    assert len(os.listdir(tmp_path)) == 3


def test_the_command_takes_a_delay_a_side_and_the_new_requirements(tmp_path):
    """L = 2 / s has a delay margin of pi / 4."""
    model, report = tmp_path / "model.json", tmp_path / "report.json"
    model.write_text('{"A": [[0]], "B": [[1]], "K": [[2]], "Ts": 0}')
    assert [main(["certify", str(model), "--delay", x]) for x in ("0.785", ".786", "-1")] == [0, 1, 2]
    options = ["--delay", "0.3", "--at", "output", "-o", str(report), "--require"]
    for peak, status in (("1.78", 0), ("1.77", 1)):
        required = f"sensitivity_peak={peak},all_loops_disk_margin=0.5"
        assert main(["certify", str(model), *options, required]) == status
    certificate = json.loads(report.read_text())
    assert (certificate["delay"], certificate["at"]) == ("0.3", "output") and ca.verify(report)


def test_the_stub_offers_every_keyword_of_certify():
    stub = ast.parse(Path(inspect.getfile(ca.certify)).with_suffix(".pyi").read_text())
    [options] = [node for node in stub.body if isinstance(node, ast.ClassDef)]
    keywords = [x.name for x in inspect.signature(ca.certify).parameters.values() if x.kind is x.KEYWORD_ONLY]
    assert [node.target.id for node in options.body] == keywords
