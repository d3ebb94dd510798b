"""``ctrlalg run``: a script with the certified solvers behind python-control, or under audit."""

from __future__ import annotations

import argparse
import atexit
import os
import sys
from threading import RLock
from typing import TYPE_CHECKING

from ctrlalg.adapter import scipy_stand_ins
from ctrlalg.cli.handling import WithExamples, examples
from ctrlalg.cli.on_import import ImportWatcher
from ctrlalg.cli.script import can_run, run_script

if TYPE_CHECKING:
    from ctrlalg.adapter.audits import Audit


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "run",
        help="run a Python script with certified solvers behind python-control",
        description="Run a script, unedited, with python-control's Lyapunov and Riccati solvers replaced by "
        "certified ones. Its arguments and exit status are kept.",
        usage="%(prog)s [-h] [--scipy] [--audit] script [argument ...]",
        formatter_class=WithExamples,
        epilog=examples("ctrlalg run design.py --its-own-option", "ctrlalg run --audit design.py"),
    )
    parser.add_argument("--scipy", action="store_true", help="replace the five solvers of scipy.linalg too")
    parser.add_argument(
        "--audit",
        action="store_true",
        help="keep python-control's and SciPy's results, then report on standard error how many digits "
        "were right",
    )
    parser.add_argument(
        "command", nargs=argparse.REMAINDER, metavar="script", help="the script, then its arguments"
    )
    parser.set_defaults(handler=lambda arguments: _run(parser, arguments), runs_script=True)


def _run(parser: argparse.ArgumentParser, arguments: argparse.Namespace) -> int:
    command = arguments.command[1:] if arguments.command[:1] == ["--"] else arguments.command
    if not command:
        parser.error("give the script to run")
    if not can_run(command[0]):
        parser.error(f"cannot open {command[0]!r}: no such file, or it cannot be read")
    _ScriptRegistration(audited=arguments.audit, scipy=arguments.scipy).prepare()
    run_script(command)
    return 0


class _ScriptRegistration:
    """The registration or audit of a script. It starts on demand, and ends with the process."""

    def __init__(self, audited: bool, scipy: bool) -> None:
        self._audited = audited
        self._scipy = scipy
        self._audit: Audit | None = None
        self._started = False
        self._lock = RLock()
        self._process = os.getpid()

    def prepare(self) -> None:
        if self._audited:
            atexit.register(self._report)  # Before the script's exit handlers, so it runs after them.
        sys.meta_path.insert(0, ImportWatcher(self._start, self._await_scipy_call))
        # A sitecustomize module may have imported them already.
        if "scipy.linalg" in sys.modules:
            self._await_scipy_call()
        if "control" in sys.modules:
            self._start()

    def _await_scipy_call(self) -> None:
        """Starting would import python-control and Matplotlib, so that waits for the first call."""
        if (self._scipy or self._audited) and not self._started:
            scipy_stand_ins.install(self._first_scipy_call)

    def _first_scipy_call(self, call: scipy_stand_ins.ScipyCall) -> object:
        self._start()
        from ctrlalg.adapter.registry import route_scipy_call

        return route_scipy_call(call)

    def _start(self) -> None:
        from ctrlalg.adapter.audits import audit
        from ctrlalg.adapter.registry import register

        with self._lock:
            if self._started:
                return
            self._started = True
            if self._audited:
                self._audit = audit(quiet=True).__enter__()
            else:
                register(default="certified", scipy=self._scipy)

    def _report(self) -> None:
        if os.getpid() == self._process:  # A child of fork() inherits the handler, and the parent's calls.
            print(self._audit or "ctrlalg audit: 0 solver calls", file=sys.__stderr__)
