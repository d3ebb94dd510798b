"""The ``verify`` command."""

from __future__ import annotations

import argparse
import sys
from importlib.resources import files
from pathlib import Path

from ctrlalg.cli.handling import FAILS, HOLDS, say, set_handler


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "verify",
        help="check a JSON certificate or an HTML report",
        description="Check that a certificate proves what it says, which may be 'stable' or 'not stable'.",
        epilog="Exit status: 0 if it is valid, 1 if not, 2 for bad input.",
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path)
    source.add_argument("--print-verifier", action="store_true", help="print the stand-alone verifier")
    parser.add_argument("--require-stable", action="store_true", help="exit with 1 unless it proves 'stable'")
    set_handler(parser, _verify)


def _verify(arguments: argparse.Namespace) -> int:
    if arguments.print_verifier:
        sys.stdout.write(files("ctrlalg.certificates").joinpath("verifier.py").read_text(encoding="ascii"))
        return HOLDS
    from ctrlalg.certificates.verification import run_verifier

    checked = run_verifier(arguments.file)
    say(checked)
    return HOLDS if checked.valid and (checked.stable or not arguments.require_stable) else FAILS
