"""Weaken each rigorous bound in turn, and check that a test notices.

    python tests/weakenings/run.py [TEXT ...] [--since COMMIT] [--seconds SECONDS] [--seed SEED]

The TOML files beside this one list the weakenings. Each names a source `file`, the text `old` that
stands in it once, the weaker text `new`, the `test` that must then fail, and `what` is lost.
With TEXT, only those whose list, file or `what` holds one are tried. No file is changed. Needs fork,
and a C compiler for the kernel's.

--since picks those whose source or test has changed since a commit. With --seconds these only come first,
the others follow in an order that the seed fixes, and the run ends when the time is up.
"""

import argparse
import importlib
import math
import os
import random
import runpy
import signal
import subprocess
import sys
import tempfile
import time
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


class BrokenWeakening:
    """A pytest plugin. A weakening that uses an undefined name fails any test, and so shows nothing."""

    def pytest_exception_interact(self, call):
        if call.excinfo.errisinstance(NameError):
            os._exit(pytest.ExitCode.INTERNAL_ERROR)


def is_noticed(weakening, objects, seconds=SECONDS):
    """Run the test in a child process. A crash, a hang, a failed build or a missing test is no noticing."""
    child = os.fork()
    if child == 0:
        status = pytest.ExitCode.INTERNAL_ERROR
        try:
            signal.alarm(math.ceil(seconds))
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            load_weakened(weakening, objects)
            options = ["-x", "--tb=no", "-p", "no:cacheprovider", "--hypothesis-profile=unshrunk"]
            status = pytest.main([*options, weakening.test], plugins=[BrokenWeakening()])
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == pytest.ExitCode.TESTS_FAILED


def changed_files(commit):
    """The files that differ from a commit."""
    command = ["git", "diff", "--name-only", commit, "--"]
    return set(subprocess.check_output(command, cwd=ROOT, text=True).splitlines())


def choose(candidates, changed, is_sample, seed):
    """Return the weakenings to try, in order. `changed` is None if no commit was named."""

    def is_touched(weakening):
        return changed is None or weakening.file in changed or weakening.test.partition("::")[0] in changed

    if not is_sample:
        return list(filter(is_touched, candidates))
    shuffled = random.Random(seed).sample(candidates, len(candidates))
    return sorted(shuffled, key=is_touched, reverse=True)


def try_in_turn(chosen, deadline):
    """Yield each weakening with whether it was noticed. One that the deadline cuts short does not count."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as objects:
        for weakening in chosen:
            left = deadline - time.monotonic()
            if left <= 0:
                return
            noticed = is_noticed(weakening, Path(objects), min(left, SECONDS))
            if noticed or time.monotonic() < deadline:
                yield weakening, noticed


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("texts", nargs="*", default=[""], metavar="TEXT")
    parser.add_argument("--since", metavar="COMMIT")
    parser.add_argument("--seconds", type=float, default=math.inf)
    parser.add_argument("--seed", default="0")
    arguments = parser.parse_args()
    deadline = time.monotonic() + arguments.seconds

    candidates = [
        w for w in weakenings() if any(text in f"{w.group} {w.file} {w.what}" for text in arguments.texts)
    ]
    if not candidates:
        parser.error("no weakening holds that text")
    changed = changed_files(arguments.since) if arguments.since else None
    chosen = choose(candidates, changed, math.isfinite(deadline), arguments.seed)

    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    os.environ.update(MPLBACKEND="Agg", OPENBLAS_NUM_THREADS="1")
    for slow_to_import in ("control", "sympy", "flint", "hypothesis"):
        importlib.import_module(slow_to_import)
    outcomes = list(try_in_turn(chosen, deadline))
    missed = [weakening for weakening, noticed in outcomes if not noticed]
    for weakening in missed:
        print(f"not noticed: {weakening.file}: {weakening.what}")
    if len(outcomes) < len(chosen):
        print(f"the time was up after {len(outcomes)} of {len(chosen)}, with the seed {arguments.seed}")
    print(f"weakenings: {len(outcomes) - len(missed)} passed, {len(missed)} failed")
    return bool(missed or (chosen and not outcomes))


if __name__ == "__main__":
    sys.exit(main())
