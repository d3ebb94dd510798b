"""The entry point of the command."""

import argparse
from collections.abc import Sequence

from ctrlalg import __version__
from ctrlalg.cli import certify, run


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="ctrlalg", description="Proved answers to the matrix equations of control."
    )
    parser.add_argument("--version", action="version", version=f"ctrlalg {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    run.add_commands(subparsers)
    certify.add_commands(subparsers)
    arguments = parser.parse_args(argv)
    if getattr(arguments, "runs_script", False):  # Ctrl-C in a script ends it as under python.
        return arguments.handler(arguments)
    try:
        return arguments.handler(arguments)
    except KeyboardInterrupt:
        return 130  # What shells report for a command that Ctrl-C ended.
