"""The ``certify`` command. Exit status: 0 holds, 1 does not hold, 2 bad input."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from ctrlalg.cli.handling import FAILS, HOLDS, WithExamples, examples, say, set_handler
from ctrlalg.cli.verify import MARGINS, read_margins

if TYPE_CHECKING:
    from ctrlalg.api.model_files import Files
    from ctrlalg.certificates.forms import Forms

_REGIONS = (
    "lhp, unit-disk, 'Re z < -0.5', '|z| < 0.9', 'disk(-2, 1)', 'damping(0.7)', 'discrete_damping(0.7)', "
    "'strip(-9, -1)', 'k([1, 0, -2])', 'lmi([[..]], [[..]])', or several joined by &. "
    "Repeat it for separate verdicts. The default follows the model's dt"
)
_EXAMPLES = examples(
    "ctrlalg certify design.mat -o report.html",
    "ctrlalg certify aircraft.m --map A=A_lon,B=B_lon,K=K_lon -r 'damping(0.5)'",
    "ctrlalg certify plants.json --controller lead.json --require phase_margin_deg=45",
    "ctrlalg certify matrix.csv --dt 0.01",
)


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "certify",
        formatter_class=WithExamples,
        help="prove where the poles of a model lie, and write a report",
        description="Prove where the poles of a model lie. A model with B and a gain K, or weights Q and R, "
        "is certified in closed loop; with C and a gain L, or QN and RN, the loop has an estimator. A "
        "controller may also be a system. A loop gets its margins, and many operating points get one report.",
        epilog="Exit status: 0 if it is stable and meets every region and requirement, 1 if not, "
        "2 for bad input." + _EXAMPLES,
    )
    parser.add_argument(
        "model", type=Path, help="a .mat, .m, .npz, .npy, .json, .xlsx or .mtx file, CSV or text"
    )
    parser.add_argument("-r", "--region", action="append", help=_REGIONS)
    parser.add_argument(
        "-o",
        "--output",
        action="append",
        type=Path,
        default=[],
        help="a .html, .md or .json file; may be repeated",
    )
    parser.add_argument("--method", choices=["lyapunov", "kalman", "krein"], help="the test to use")
    parser.add_argument(
        "--rounding",
        default="float64",
        help="of the gains or the controller: float64, float32, fixed point such as Q15 or Q8.8, none, "
        "or digits",
    )
    loop = parser.add_mutually_exclusive_group()
    loop.add_argument("--open-loop", action="store_true", help="ignore the model's gains and weights")
    loop.add_argument(
        "--controller",
        type=Path,
        metavar="FILE",
        help="a file with A, B, C, D or num, den of a controller, or of one for each operating point",
    )
    parser.add_argument(
        "--require",
        action="extend",
        type=read_margins,
        default=[],
        metavar="MARGIN=VALUE",
        help=MARGINS,
    )
    parser.add_argument(
        "--delay",
        type=_dead_time,
        metavar="TIME",
        help="a dead time at the plant's input, in the model's unit of time; it adds to those in the files",
    )
    parser.add_argument(
        "--at",
        choices=["input", "output"],
        default="input",
        help="the side of the plant at which the loops are broken for their margins",
    )
    parser.add_argument(
        "--dt",
        type=_sample_time,
        help="the sample time, in place of the model's: 0 is continuous, and true is discrete",
    )
    parser.add_argument(
        "--floats", choices=["auto", "decimal", "binary"], default="auto", help="how to read floats"
    )
    parser.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark of a text file")
    parser.add_argument("--encoding", help="the code page of a text file, such as cp1251 or shift_jis")
    parser.add_argument(
        "--map",
        action="extend",
        type=_mappings,
        default=[],
        metavar="ROLE=NAME",
        help="the variable for a role, as in A=plant.Ad,K=gain or plant=G,controller=C; "
        "E= says that there is none",
    )
    parser.add_argument("--title", help="the heading of the report")
    parser.add_argument("--date", help="of the report, such as 2031-05-17; the default is today")
    set_handler(parser, _certify)


def _mappings(text: str) -> list[tuple[str, str]]:
    pairs = [item.partition("=") for item in text.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise argparse.ArgumentTypeError("write a role and a variable, such as A=plant.A")
    return [(role, path) for role, _, path in pairs]


def _certify(arguments: argparse.Namespace) -> int:
    from ctrlalg.analysis.regions.region import Region
    from ctrlalg.api.model_files import cases_of
    from ctrlalg.api.point_certification import certify_cases, read_request
    from ctrlalg.certificates.about import About, read_date
    from ctrlalg.certificates.envelope import collected

    regions = [Region.parse(text) for text in arguments.region] if arguments.region else None
    rounding = _rounding(arguments.rounding)
    request = read_request(
        regions, dict(arguments.require), rounding, arguments.method, arguments.floats, arguments.at
    )
    _check_outputs(arguments)
    files = _read_files(arguments)
    title = arguments.title or files.title
    cases = cases_of(files, About(title, read_date(arguments.date)), arguments.delay)
    reports = certify_cases(cases, request)
    for report in reports:
        say(report)
    whole: Forms = reports[0]
    if len(reports) > 1:
        whole = collected({case.name: report for case, report in zip(cases, reports)}, title)
        say(f"{sum(report.passed for report in reports)} of {len(reports)} operating points pass.")
    for path in arguments.output:
        say(f"Wrote {whole.save(path)}")
    return HOLDS if whole.passed else FAILS


def _check_outputs(arguments: argparse.Namespace) -> None:
    from control.exception import ControlArgument

    from ctrlalg.certificates.forms import check_destination

    for path in arguments.output:
        check_destination(path)
        for role, source in (("model", arguments.model), ("controller", arguments.controller)):
            if source is not None and path.exists() and path.samefile(source):
                raise ControlArgument(f"{path} is the {role}; give the report another name")


def _read_files(arguments: argparse.Namespace) -> Files:
    from ctrlalg.api.model_files import read_files, read_options, what_was_read

    options = read_options(
        dict(arguments.map),
        arguments.dt,
        arguments.open_loop,
        arguments.decimal,
        arguments.encoding,
        arguments.floats,
    )
    if arguments.region and all(map(_is_in_z_plane, arguments.region)):
        options = replace(options, in_z_plane=True)
    files = read_files(arguments.model, arguments.controller, options)
    for line in what_was_read(files):
        say(line, sys.stderr)  # So that the output is the report alone.
    return files


def _is_in_z_plane(text: str) -> bool:
    from ctrlalg.analysis.regions.region import Region
    from ctrlalg.analysis.regions.timebase import timebase_of

    return bool(timebase_of([Region.parse(text)]).dt)


def _sample_time(text: str) -> float | bool:
    """MATLAB writes -1 for a sample time that is not stated, and python-control True."""
    try:
        return text.lower() in ("true", "-1") or float(text)
    except ValueError:
        raise argparse.ArgumentTypeError("write 0, a sample time such as 0.01, or true") from None


def _dead_time(text: str) -> Fraction:
    """Exactly the number that was typed."""
    from ctrlalg.certificates.verifier.reading import read_number

    try:
        return read_number(f"0{text}" if text.startswith(".") else text.lower())
    except ValueError:
        raise argparse.ArgumentTypeError("write a number such as 0.25 or 1/3, without a unit") from None


def _rounding(text: str) -> str | int | None:
    """The value of ``--rounding`` as an argument for `certify`, which checks it."""
    if text.isdecimal():
        return int(text)
    return None if text == "none" else text
