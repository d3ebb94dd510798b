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


def test_changed_files_come_first_and_the_seed_orders_the_rest():
    tools = runpy.run_path(str(HERE / "run.py"))
    choose, everything = tools["choose"], list(tools["weakenings"]())
    changed = {everything[0].file, everything[-1].test.partition("::")[0]}
    touched = choose(everything, changed, is_sample=False, seed="0")
    assert {everything[0], everything[-1]} <= set(touched) < set(everything)
    assert choose(everything, None, is_sample=False, seed="0") == everything
    sample = choose(everything, changed, is_sample=True, seed="0")
    assert set(sample[: len(touched)]) == set(touched) and sorted(sample) == sorted(everything)
    assert sample == choose(everything, changed, True, "0") != choose(everything, changed, True, "1")
