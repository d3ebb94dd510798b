"""Weaken each rigorous bound in turn, and check that a test notices.

    python tests/weakenings/run.py [TEXT ...]

The TOML files beside this one list the weakenings. Each names a source `file`, the text `old` that
stands in it once, the weaker text `new`, the `test` that must then fail, and `what` is lost.
With TEXT, only those whose list, file or `what` holds one are tried. No file is changed. Needs fork,
and a C compiler for the kernel's.
"""

import importlib
import os
import runpy
import signal
import sys
import tempfile
import tomllib
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import NamedTuple

import pytest

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SECONDS = 120


class Weakening(NamedTuple):
    group: str
    what: str
    file: str
    old: str
    new: str
    test: str


def weakenings():
    for path in sorted(HERE.glob("*.toml")):
        for entry in tomllib.loads(path.read_text())["weakening"]:
            yield Weakening(path.stem, **entry)


def load_weakened(weakening, objects):
    """Make later imports in this process see the weakened source. C is compiled in the folder `objects`."""
    target, original = ROOT / weakening.file, SourceFileLoader.get_code
    source = target.read_text().replace(weakening.old, weakening.new)
    if target.suffix in (".c", ".h"):
        tools = runpy.run_path(str(ROOT / "tests" / "numerics" / "kernel" / "build.py"))
        module = tools["as_extension"](tools["build"](objects, {target: source}))
        sys.modules["ctrlalg.numerics.kernel._native"] = module
        os.environ.pop("CTRLALG_KERNEL", None)
        return
    os.environ["CTRLALG_KERNEL"] = "off"  # Or it would answer in place of the weakened code.
    code = compile(source, str(target), "exec")

    def get_code(loader, name):
        return code if Path(loader.path).resolve() == target else original(loader, name)

    SourceFileLoader.get_code = get_code


def is_noticed(weakening, objects):
    """Run the test in a child process. A crash, a hang, a failed build or a missing test is no noticing."""
    child = os.fork()
    if child == 0:
        status = pytest.ExitCode.INTERNAL_ERROR
        try:
            signal.alarm(SECONDS)
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            load_weakened(weakening, objects)
            options = ["-x", "--tb=no", "-p", "no:cacheprovider", "--hypothesis-profile=unshrunk"]
            status = pytest.main([*options, weakening.test])
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == pytest.ExitCode.TESTS_FAILED


def main(*texts):
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    os.environ.update(MPLBACKEND="Agg", OPENBLAS_NUM_THREADS="1")
    for slow_to_import in ("control", "sympy", "flint", "hypothesis"):
        importlib.import_module(slow_to_import)
    chosen = [
        w for w in weakenings() if any(text in f"{w.group} {w.file} {w.what}" for text in texts or [""])
    ]
    with tempfile.TemporaryDirectory() as objects:
        missed = [w for w in chosen if not is_noticed(w, Path(objects))]
    for weakening in missed:
        print(f"not noticed: {weakening.file}: {weakening.what}")
    print(f"weakenings: {len(chosen) - len(missed)} passed, {len(missed)} failed")
    return bool(missed or not chosen)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
