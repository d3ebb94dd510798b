"""The verifier's modules join into one file, and released presentations stay as they are."""

import ast
import re
import subprocess
import sys
from collections import Counter
from hashlib import sha256
from pathlib import Path

import pytest

from ctrlalg.certificates import verifier
from ctrlalg.certificates.standalone import read_part, standalone_verifier

# Stored reports are compared with what these write. Other words or another layout need a new format.
FROZEN = {
    "presentation_1": "5776f3b1eb82e84cce27783c8db34cb1bd9d1b0ae8c2c65f542569c943c1ec58",
    "presentation_2": "4c65c0d6181702b6993c33a4426adcf489cdb6a5f5c3beee0fa1a858a857dd5f",
    "presentation_3": "b82321c2e881adab86da6ad23c440a0546abc186b11a1b3ec42bfe954ad6dc11",
}


@pytest.mark.parametrize("name", FROZEN)
def test_a_released_presentation_is_unchanged(name):
    assert sha256(read_part(name).code.encode()).hexdigest() == FROZEN[name]


def test_no_two_modules_define_one_name():
    names = Counter()
    for node in ast.parse(standalone_verifier()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names[node.name] += 1
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            names.update(x.id for x in ast.walk(target) if isinstance(x, ast.Name))
        elif isinstance(node, ast.Import | ast.ImportFrom):
            names.update(alias.asname or alias.name for alias in node.names)
    assert [name for name, count in names.items() if count > 1] == []


def test_every_module_is_joined_and_the_mathematics_comes_first():
    folder = Path(verifier.__file__).parent
    paths = [path.relative_to(folder) for path in folder.rglob("*.py") if path.name != "__init__.py"]
    order = re.findall(r"^# \d+\. (\S+) -+$", standalone_verifier(), re.MULTILINE)
    assert sorted(order) == sorted(".".join(path.with_suffix("").parts) for path in paths)
    assert not any(name.startswith("presentation") for name in order[: order.index("claims")])
    for name in order:
        renamed = [alias for node in read_part(name).imports for alias in node.names if alias.asname]
        assert not renamed


def test_the_joined_file_accepts_every_stored_report(tmp_path):
    (tmp_path / "verifier.py").write_text(standalone_verifier(), encoding="ascii")
    stored = sorted(Path(__file__).parent.glob("version[0-9]/*"))
    script = "import sys, verifier; sys.exit(max(verifier.main([path]) for path in sys.argv[1:]))"
    run = subprocess.run(
        [sys.executable, "-E", "-S", "-c", script, *stored], cwd=tmp_path, capture_output=True
    )
    assert run.returncode == 0 and run.stdout.count(b"VALID certificate") == len(stored), run.stderr
    assert b"Note: This is a page of version 1" in run.stdout
