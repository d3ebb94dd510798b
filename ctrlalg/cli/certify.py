"""The ``certify`` and ``verify`` commands. Exit status: 0 holds, 1 does not hold, 2 bad input."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any, TextIO

HOLDS, FAILS, BAD_INPUT = 0, 1, 2

_REGIONS = (
    "lhp, unit-disk, 'Re z < -0.5', '|z| < 0.9', 'disk(-2, 1)', 'damping(0.7)', 'strip(-9, -1)', "
    "'k([1, 0, -2])', 'lmi([[..]], [[..]])', or several joined by &. Repeat it for separate verdicts. "
    "The default follows the model's dt"
)


def add_commands(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    parser = subparsers.add_parser(
        "certify",
        help="prove where the poles of a model lie, and write a report",
        description="Prove where the poles of a model lie. A model with B and a gain K, or weights Q and R, "
        "is certified in closed loop; with C and a gain L, or QN and RN, the loop has an estimator.",
        epilog="Exit status: 0 if all poles are inside, 1 if not, 2 for bad input.",
    )
    parser.add_argument(
        "model", type=Path, help="a .mat, .npz, .npy or .json file, or a matrix in CSV or text"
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
        "--rounding", default="float64", help="of the gains: float64, float32, none, or digits"
    )
    parser.add_argument("--open-loop", action="store_true", help="ignore the model's gains and weights")
    parser.add_argument("--dt", type=float, help="the sample time, in place of the model's; 0 is continuous")
    parser.add_argument(
        "--floats", choices=["auto", "decimal", "binary"], default="auto", help="how to read floats"
    )
    parser.add_argument("--decimal", choices=["point", "comma"], help="the decimal mark of a text file")
    parser.add_argument("--title", help="the heading of the report")
    _set_handler(parser, _certify)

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
    _set_handler(parser, _verify)


def _set_handler(parser: argparse.ArgumentParser, command: Callable[[argparse.Namespace], int]) -> None:
    """Run the command under the limits of ``--limit``, and turn its errors into messages and statuses."""
    parser.add_argument(
        "--limit", action="append", type=_limit, default=[], metavar="NAME=VALUE", help="raise a size limit"
    )

    def handler(arguments: argparse.Namespace) -> int:
        from control.exception import ControlArgument, ControlDimension

        from ctrlalg.api.limits import limits
        from ctrlalg.errors import CtrlAlgError, LimitExceededError, NoStabilizingSolutionError

        try:
            try:
                raised = limits(**dict(arguments.limit))
            except TypeError as error:
                raise ControlArgument(str(error)) from None
            with raised:
                return command(arguments)
        except LimitExceededError as error:
            advice = f"; to go on, add --limit {error.limit}={error.size or 'VALUE'}"
            problem = str(error).split("; to go on")[0] + advice
            status = BAD_INPUT
        except (CtrlAlgError, ControlArgument, ControlDimension, OSError) as error:
            problem = str(error)
            status = FAILS if isinstance(error, NoStabilizingSolutionError) else BAD_INPUT
        _say(f"{parser.prog}: error: {problem}", sys.stderr)
        return status

    parser.set_defaults(handler=handler)


def _limit(text: str) -> tuple[str, int]:
    name, _, value = text.partition("=")
    if not value.isdecimal():
        raise argparse.ArgumentTypeError("write a name and a whole number, such as exact_order=1000")
    return name, int(value)


def _say(text: object, stream: TextIO | None = None) -> None:
    """Print, also where the terminal cannot show a character of a title."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(str(text).encode(encoding, "replace").decode(encoding), file=stream)


def _certify(arguments: argparse.Namespace) -> int:
    from control.exception import ControlArgument

    from ctrlalg.analysis.regions.region import Region
    from ctrlalg.api.certification import certify
    from ctrlalg.certificates.report import check_destination
    from ctrlalg.cli.models import read_model

    regions = [Region.parse(text) for text in arguments.region] if arguments.region else None
    for path in arguments.output:
        check_destination(path)
        if path.exists() and path.samefile(arguments.model):
            raise ControlArgument(f"{path} is the model; give the report another name")
    decimal_mark = {"point": ".", "comma": ","}.get(arguments.decimal)
    model = read_model(arguments.model, arguments.floats, decimal_mark)
    if model.ignored:  # A misnamed gain or sample time would otherwise change the verdict unseen.
        _say(f"Note: these variables of the model are not used: {_short_list(model.ignored)}", sys.stderr)
    report = certify(
        model.subject,
        regions,
        arguments.method,
        **model.others(loop=not arguments.open_loop),
        rounding=_rounding(arguments.rounding),
        dt=model.dt if arguments.dt is None else arguments.dt,
        title=arguments.title or model.title or arguments.model.stem,
        labels=model.states,
        floats=arguments.floats,
    )
    _say(report)
    for path in arguments.output:
        _say(f"Wrote {report.save(path)}")
    return HOLDS if report.stable else FAILS


def _short_list(names: Sequence[str]) -> str:
    shown = [repr(name[:40]) for name in names[:20]]
    if len(names) > len(shown):
        shown.append("...")
    return ", ".join(shown)


def _rounding(text: str) -> Any:
    """The value of ``--rounding`` as an argument for `certify`, which checks it."""
    if text.isdecimal():
        return int(text)
    return None if text == "none" else text


def _verify(arguments: argparse.Namespace) -> int:
    if arguments.print_verifier:
        sys.stdout.write(files("ctrlalg.certificates").joinpath("verifier.py").read_text(encoding="ascii"))
        return HOLDS
    from ctrlalg.certificates.verification import run_verifier

    checked = run_verifier(arguments.file)
    _say(checked)
    return HOLDS if checked.valid and (checked.stable or not arguments.require_stable) else FAILS
