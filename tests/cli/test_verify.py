"""``ctrlalg verify`` on several files, with demands, and handing out the verifier."""

from pathlib import Path

import pytest

from ctrlalg.certificates.standalone import standalone_verifier
from ctrlalg.cli.main import main

STORED = Path(__file__).parents[1] / "certificates"
LOOP, WEAK = (str(STORED / "version2" / f"{name}.json") for name in ("stable-margins", "fails-requirement"))
UNSTABLE = str(STORED / "version1" / "not-inertia.json")


def test_every_file_is_checked_and_the_worst_status_is_returned(capsys):
    assert main(["verify", LOOP, UNSTABLE]) == 0
    assert main(["verify", UNSTABLE, LOOP, "--require-stable"]) == 1
    capsys.readouterr()
    assert main(["verify", "missing.json", LOOP]) == 2
    printed = capsys.readouterr()
    assert f"{LOOP}:\nVALID" in printed.out and "missing.json" in printed.err


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ([WEAK, "--require-stable"], 0),
        ([WEAK, "--require-pass"], 1),
        ([LOOP, "--require-pass"], 0),
        ([LOOP, "-r", "Re z < 1 & lhp"], 0),
        ([LOOP, "-r", "lhp", "-r", "lhp & damping(0.9)"], 1),
        ([UNSTABLE, "-r", "lhp"], 1),
        ([LOOP, "-r", "nowhere"], 2),
        ([LOOP, "--require", "gain_margin_db=6,phase_margin_deg=45"], 0),
        ([LOOP, "--require", "phase_margin_deg=70", "--require", "phase_margin_deg=45"], 1),
    ],
)
def test_demands(arguments, status):
    assert main(["verify", *arguments]) == status


@pytest.mark.parametrize(
    "arguments", [[], [LOOP, "--require", "gain=6"], [LOOP, "--require", "disk_margin=-1"]]
)
def test_bad_arguments(arguments):
    with pytest.raises(SystemExit, match="2"):
        main(["verify", *arguments])


def test_the_verifier_is_written_over_no_other_file(tmp_path):
    path = tmp_path / "verifier.py"
    assert (
        main(["verify", "--write-verifier", str(path)])
        == main(["verify", "--write-verifier", str(path)])
        == 0
    )
    assert path.read_text() == standalone_verifier()
    path.write_text("my report")
    assert main(["verify", "--write-verifier", str(path)]) == 2 and path.read_text() == "my report"
