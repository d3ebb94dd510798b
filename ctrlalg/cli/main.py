"""The entry point of the command."""

import argparse
from collections.abc import Sequence

from ctrlalg import __version__
from ctrlalg.cli import certify, run, verify
from ctrlalg.cli.handling import WithExamples, examples


class _Version(argparse.Action):
    """Loads the kernel only when it is asked for, since that imports NumPy and SciPy."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from ctrlalg.numerics.kernel.extension import status

        print(f"ctrlalg {__version__} (compiled kernel: {status})")
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="ctrlalg",
        description="Proved answers to the matrix equations of control.",
        formatter_class=WithExamples,
        epilog=examples(
            "ctrlalg certify design.mat -o report.html   prove that a loop is stable",
            "ctrlalg verify report.html                  check such a report",
            "ctrlalg run --audit design.py               count the right digits of a script",
            "ctrlalg certify --help                      the options of one command",
        ),
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, help="show the version, and whether the kernel is in use"
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    run.add_commands(subparsers)
    certify.add_commands(subparsers)
    verify.add_commands(subparsers)
    arguments = parser.parse_args(argv)
    if getattr(arguments, "runs_script", False):  # Ctrl-C in a script ends it as under python.
        return arguments.handler(arguments)
    try:
        return arguments.handler(arguments)
    except KeyboardInterrupt:
        return 130  # What shells report for a command that Ctrl-C ended.
