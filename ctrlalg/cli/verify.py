"""The ``verify`` command."""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ctrlalg.cli.handling import FAILS, HOLDS, WithExamples, examples, reporting_errors, say, set_handler

if TYPE_CHECKING:
    from ctrlalg.analysis.regions.region import Region

MARGINS = (
    "the least gain_margin_db, phase_margin_deg, delay_margin, disk_margin or all_loops_disk_margin, or the "
    "highest sensitivity_peak"
)


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "verify",
        formatter_class=WithExamples,
        help="check JSON certificates or HTML reports",
        description="Check that a certificate proves what it says, which may be 'stable' or 'not stable'.",
        epilog="Exit status, the worst of all files: 0 if it is valid and meets all that is required, "
        "1 if not, 2 for bad input."
        + examples(
            "ctrlalg verify report.html",
            "ctrlalg verify reports/*.json --require-stable --require gain_margin_db=6",
            "ctrlalg verify --write-verifier verifier.py",
        ),
    )
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="*", default=[], type=Path)
    source.add_argument("--print-verifier", action="store_true", help="print the stand-alone verifier")
    source.add_argument("--write-verifier", type=Path, metavar="FILE", help="write it to a new file")
    parser.add_argument(
        "--require-stable",
        action="store_true",
        help="exit with 1 unless it is stable, and inside its regions",
    )
    parser.add_argument(
        "--require-pass", action="store_true", help="exit with 1 unless it meets its own requirements too"
    )
    parser.add_argument(
        "-r",
        "--region",
        action="append",
        default=[],
        help="as --require-pass, and all poles must be proved inside this region; may be repeated",
    )
    parser.add_argument(
        "--require",
        action="extend",
        type=read_margins,
        default=[],
        metavar="MARGIN=VALUE",
        help=f"the same for a margin: {MARGINS}",
    )
    parser.add_argument(
        "--at",
        choices=["input", "output"],
        default="input",
        help="the side of the plant at which --require demands its margins",
    )
    set_handler(parser, partial(_verify, parser.prog))


def read_margins(text: str) -> list[tuple[str, str]]:
    from ctrlalg.certificates.verifier.reading import read_positive
    from ctrlalg.certificates.verifier.requirements import REQUIREMENTS

    demands = []
    for item in text.lower().replace(" ", "").split(","):
        name, _, value = item.partition("=")
        if name not in REQUIREMENTS:
            raise argparse.ArgumentTypeError(f"the margins are {', '.join(REQUIREMENTS)}, not {name!r}")
        try:
            read_positive(value)
        except ValueError:
            raise argparse.ArgumentTypeError(f"write a positive number, such as {name}=0.5") from None
        demands.append((name, value))
    return demands


def _verify(program: str, arguments: argparse.Namespace) -> int:
    if not arguments.file:
        _hand_out_verifier(arguments.write_verifier)
        return HOLDS
    from ctrlalg.analysis.regions.region import Region

    regions = [Region.parse(text) for text in arguments.region]
    statuses = []
    for path in arguments.file:
        if len(arguments.file) > 1:
            say(f"{path}:")
            sys.stdout.flush()  # Before an error on the other stream.
        statuses.append(reporting_errors(program, partial(_verify_file, path, regions, arguments)))
    return max(statuses)


def _verify_file(path: Path, regions: list[Region], arguments: argparse.Namespace) -> int:
    from ctrlalg.certificates.verification import run_verifier

    checked = run_verifier(path, regions, arguments.require, arguments.at)
    say(checked)
    if arguments.require_pass or regions or arguments.require:
        return HOLDS if checked.passed else FAILS
    if arguments.require_stable:
        return HOLDS if checked.stable else FAILS
    return HOLDS if checked.valid else FAILS


def _hand_out_verifier(path: Path | None) -> None:
    from ctrlalg.certificates.standalone import standalone_verifier

    source = standalone_verifier()
    if path is None:
        sys.stdout.write(source)
        return
    # Any other file of that name, such as a report named by mistake, is left alone.
    if not path.exists():
        with path.open("xb") as file:
            file.write(source.encode())
    elif not (path.is_file() and path.read_bytes() == source.encode()):
        raise FileExistsError(f"{path} exists, and is not this verifier; remove it, or choose another name")
    say(f"Wrote {path}")
