"""``ctrlalg run``: a script with the certified solvers behind python-control, or under audit."""

from __future__ import annotations

import argparse
import runpy
import sys
from contextlib import nullcontext
from pathlib import Path


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "run",
        help="run a Python script with certified solvers behind python-control",
        description="Run a script, unedited, with python-control's Lyapunov and Riccati solvers replaced by "
        "certified ones. Its arguments and exit status are kept.",
        usage="%(prog)s [-h] [--audit] script [argument ...]",
    )
    parser.add_argument(
        "--audit",
        action="store_true",
        help="keep python-control's results, then report on standard error how many digits were right",
    )
    parser.add_argument(
        "command", nargs=argparse.REMAINDER, metavar="script", help="the script, then its arguments"
    )
    parser.set_defaults(handler=lambda arguments: _run(parser, arguments.command, arguments.audit))


def _run(parser: argparse.ArgumentParser, command: list[str], audited: bool) -> int:
    from ctrlalg.adapter.audits import audit
    from ctrlalg.adapter.registry import register

    if command[:1] == ["--"]:
        command = command[1:]
    if not command:
        parser.error("give the script to run")
    script = Path(command[0])
    if not script.is_file():
        parser.error(f"cannot open {command[0]!r}: no such file")
    # As under `python script.py`. The registration stays, for the script's threads and exit handlers.
    sys.argv = command
    if not sys.flags.safe_path:
        sys.path[0] = str(script.resolve().parent)
    if not audited:
        register(default="certified")
    with audit() if audited else nullcontext():
        try:
            runpy.run_path(command[0], run_name="__main__")
        except Exception as error:
            # The traceback starts in the script, as it would without this command.
            trace = error.__traceback__
            while trace is not None and trace.tb_frame.f_code.co_filename != command[0]:
                trace = trace.tb_next
            sys.excepthook(type(error), error.with_traceback(trace), trace)
            return 1
    return 0
