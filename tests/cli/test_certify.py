"""The certify and verify commands and their exit status."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

from ctrlalg.certificates.standalone import standalone_verifier
from ctrlalg.cli.main import main

LOOP = {
    "A": [[0, 1], [2, 0]],
    "B": [[0], [1]],
    "C": [[1, 0]],
    "Q": [[1, 0], [0, 1]],
    "R": 1,
    "QN": 1,
    "RN": 1,
}


@pytest.fixture(autouse=True)
def _models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("x;v\n0;1\n-0,5;-1,5\n")
    Path("loop.json").write_text(json.dumps(LOOP))
    Path("stuck.json").write_text(json.dumps(LOOP | {"B": [[0], [0]]}))
    Path("tuned.json").write_text(json.dumps(LOOP | {"K": [[1, 1]], "b": 0.3, "c": 2}))
    Path("folder.html").mkdir()
    Path("den.json").write_text('{"den": [1, -0.5], "dt": 0.1}')


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("a.csv", 0, "a: STABLE"),
        ("a.csv --dt 0.1", 1, "-1: on the boundary"),
        ("a.csv --region lhp --region half-plane:-0.75 --method kalman", 1, "-0.5: outside"),
        ("loop.json --rounding 4", 0, "A - BK - LC"),
        ("loop.json --open-loop", 1, "Not every eigenvalue z of A"),
        ("tuned.json", 1, "outside"),
        ("den.json", 0, "root z of p has |z| < 1"),
        ("stuck.json", 1, "error:"),
        ("missing.csv", 2, "missing.csv"),
        ("a.csv --region circle", 2, "cannot read the region"),
        ("a.csv -o report.pdf", 2, ".html, .md or .json"),
        ("a.csv -o nowhere/report.md", 2, "no directory"),
        ("a.csv -o folder.html", 2, "folder.html: it is a directory"),
        ("loop.json -o loop.json", 2, "is the model"),
        ("loop.json --rounding 0", 2, "rounding must be"),
        ("a.csv --limit model_bytes=5", 2, "--limit model_bytes="),
        ("a.csv --limit size=5", 2, "no limit 'size'"),
    ],
)
def test_certify(arguments, status, words, capsys):
    assert main(["certify", *arguments.split()]) == status
    assert words in capsys.readouterr()[status == 2 or "error" in words]


def test_unused_variables_are_named(capsys):
    model = {"A": [[-1.5]], "B": [[1]], "mass": [[2]], "checked": True}
    Path("odd.json").write_text(json.dumps(model))
    np.savez("odd.npz", **model)
    for name in ("odd.json", "odd.npz"):
        assert main(["certify", name]) == 0
        assert "not used: 'mass', 'checked'" in capsys.readouterr().err
    np.savez("lone.npz", [[-1]])
    assert main(["certify", "lone.npz"]) == main(["certify", "loop.json"]) == 0
    assert "not used" not in capsys.readouterr().err


def test_verify(capsys):
    assert main(["certify", "a.csv", "-o", "good.html", "-o", "good.json"]) == 0
    assert main(["certify", "a.csv", "-r", "unit-disk", "-o", "bad.json"]) == 1
    assert main(["verify", "good.html", "--require-stable"]) == main(["verify", "bad.json"]) == 0
    assert "VALID certificate. It proves: NOT STABLE" in capsys.readouterr().out
    assert main(["verify", "bad.json", "--require-stable"]) == 1
    Path("good.json").write_text(Path("good.json").read_text().replace('"-1.5"', '"1.5"'))
    assert main(["verify", "good.json"]) == 1
    assert main(["verify", "a.csv"]) == main(["verify", "missing.json"]) == 2


def test_the_verifier_can_be_handed_out(capsys):
    assert main(["verify", "--print-verifier"]) == 0
    assert capsys.readouterr().out == standalone_verifier()


def write(name, **variables):
    Path(name).write_text(json.dumps(variables))


def lag(gain):
    return {"num": [gain], "den": [1, 3, 3, 1]}


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("lag.json --require gain_margin_db=12,phase_margin_deg=60", 0, "PASS: Each loop has a phase"),
        ("lag.json --require gain_margin_db=13", 1, "STABLE, but it FAILS"),
        ("lag.json --controller nine.json", 1, "NOT STABLE"),
        ("lags.json --controller two.json", 1, "1 of 2 operating points pass"),
        ("lags.json --controller schedule.json", 0, "2 of 2 operating points pass"),
        ("motor.json --controller digital.json --rounding Q8.8", 0, "sample time 0.1"),
        ("motor.json --controller digital.json --rounding Q15", 2, "overflows Q15"),
        ("motor.json --controller two.json", 2, "timebases differ"),
        ("lag.json --controller digital.json", 2, "timebases differ"),
        ("motor.json --controller two.json --dt 0.1", 1, "NOT STABLE"),
        ("lag.json --controller schedule.json", 2, "holds 2 controllers"),
        ("a.csv --controller two.json", 2, "the plant has no B"),
        ("tuned.json --controller two.json", 2, "both a controller and a gain"),
        ("lag.json --controller two.json -o two.json", 2, "is the controller"),
        ("a.csv --require disk_margin=1", 2, "margins of a loop"),
    ],
)
def test_controllers_and_requirements(arguments, status, words, capsys):
    write("lag.json", plant=lag(1), ctrl={"num": [2], "den": [1]})
    write("lags.json", light=lag(1), heavy=lag(5))
    write("schedule.json", heavy={"num": [1], "den": [1]}, light={"num": [5], "den": [1]})
    write("two.json", num=[2], den=[1])
    write("nine.json", num=[9], den=[1])
    write("motor.json", A=[[0.5]], B=[[1]], C=[[1]], Ts=0.1)
    write("digital.json", A=[[1]], B=[[1]], C=[[0.125]], D=[[0.25]], Ts=0.1)
    assert main(["certify", *arguments.split()]) == status
    assert words in capsys.readouterr()[status == 2]


def test_one_report_says_what_was_read(capsys):
    write("lags.json", light=lag(1), heavy=lag(2), ctrl={"num": [2], "den": [1]}, inputs=["valve"], mass=3)
    for name in ("one.html", "two.html"):
        assert main(["certify", "lags.json", "-o", name, "--date", "2031-05-17"]) == 0
    page = Path("one.html").read_text(encoding="utf-8")
    shown = page[: page.index("<script")]
    assert page == Path("two.html").read_text(encoding="utf-8")
    digest = hashlib.sha256(Path("lags.json").read_bytes()).hexdigest()
    assert all(text in shown for text in (digest, "from ctrl.num", "Ignored: mass", "valve", "2031-05-17"))
    assert main(["verify", "one.html", "--require", "gain_margin_db=6"]) == 0
    assert main(["verify", "one.html", "--require", "gain_margin_db=7"]) == 1
