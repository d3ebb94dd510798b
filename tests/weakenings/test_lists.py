"""The lists of weakenings follow the code and the tests."""

import runpy
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def test_each_weakening_applies_once_and_names_a_test():
    weakenings = list(runpy.run_path(str(HERE / "run.py"))["weakenings"]())
    assert weakenings
    for weakening in weakenings:
        assert (ROOT / weakening.file).read_text().count(weakening.old) == 1, weakening
        path, _, name = weakening.test.partition("::")
        assert f"def {name.partition('[')[0]}(" in (ROOT / path).read_text(), weakening
