"""The ``certify`` command. Exit status: 0 holds, 1 does not hold, 2 bad input."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ctrlalg.cli.handling import FAILS, HOLDS, say, set_handler
from ctrlalg.cli.model_files.names import role_of

if TYPE_CHECKING:
    from ctrlalg.cli.model_files.model import Model, ModelFile, ReadOptions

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
        "--rounding", default="float64", help="of the gains: float64, float32, none, or digits"
    )
    parser.add_argument("--open-loop", action="store_true", help="ignore the model's gains and weights")
    parser.add_argument("--dt", type=float, help="the sample time, in place of the model's; 0 is continuous")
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
        help="the variable for a role, as in A=plant.Ad,K=gain; E= says that there is none",
    )
    parser.add_argument("--title", help="the heading of the report")
    set_handler(parser, _certify)


def _mappings(text: str) -> list[tuple[str, str]]:
    pairs = [item.partition("=") for item in text.split(",")]
    if not all(equals for _, equals, _ in pairs):
        raise argparse.ArgumentTypeError("write a role and a variable, such as A=plant.A")
    return [(role_of(role) or role, path.strip()) for role, _, path in pairs]


def _certify(arguments: argparse.Namespace) -> int:
    from control.exception import ControlArgument

    from ctrlalg.analysis.regions.region import Region
    from ctrlalg.api.certification import certify
    from ctrlalg.certificates.report import check_destination
    from ctrlalg.cli.model_files.model import read_model

    regions = [Region.parse(text) for text in arguments.region] if arguments.region else None
    for path in arguments.output:
        check_destination(path)
        if path.exists() and path.samefile(arguments.model):
            raise ControlArgument(f"{path} is the model; give the report another name")
    file = read_model(arguments.model, _read_options(arguments))
    _say_what_was_read(file)
    if len(file.points) > 1 and arguments.output:
        raise ControlArgument("a report holds one operating point; choose one with --map A=NAME")
    if any(model.controller for model in file.points):
        raise ControlArgument("a controller that is a system is not supported; close the loop in the model")
    title = arguments.title or file.title or arguments.model.stem
    status = HOLDS
    for model in file.points:
        others: dict[str, Any] = {name: M for name, M in model.matrices.items() if name not in ("A", "den")}
        report = certify(
            _subject(model, arguments.floats),
            regions,
            arguments.method,
            **others,
            rounding=_rounding(arguments.rounding),
            dt=model.dt if arguments.dt is None else arguments.dt,
            title=f"{title}: {model.name}" if len(file.points) > 1 else title,
            labels=model.labels.get("states"),
            floats=arguments.floats,
        )
        say(report)
        for path in arguments.output:
            say(f"Wrote {report.save(path)}")
        if not report.stable:
            status = FAILS
    return status


def _read_options(arguments: argparse.Namespace) -> ReadOptions:
    from ctrlalg.cli.model_files.model import ReadOptions

    mapping = dict(arguments.map)
    if arguments.dt is not None:
        mapping["dt"] = ""
    decimal_mark = {"point": ".", "comma": ","}.get(arguments.decimal)
    in_z_plane = bool(arguments.region) and all(re.search(r"disk|\|z\|", text) for text in arguments.region)
    return ReadOptions(
        arguments.floats, decimal_mark, arguments.encoding, mapping, arguments.open_loop, in_z_plane
    )


def _subject(model: Model, floats: str) -> Any:
    """The matrix A, or else the polynomial, as `certify` takes it."""
    from ctrlalg.analysis.poles.system import polynomial_system
    from ctrlalg.reading.matrices import read_matrix
    from ctrlalg.reading.polynomials import read_coefficients

    if "A" in model.matrices:
        return read_matrix(model.matrices["A"], "A", floats)
    return polynomial_system(read_coefficients(model.matrices["den"], "den", floats))


def _say_what_was_read(file: ModelFile) -> None:
    """On the error stream, so that the output is the report alone."""
    lines = [f"Read {file.name} ({file.format}): {'; '.join(_shortened(file.read))}"]
    if file.unneeded:
        lines.append(f"Note: the verdict does not depend on {_quoted(file.unneeded)}")
    if file.unknown:  # A misnamed gain or sample time would otherwise change the verdict unseen.
        lines.append(f"Note: these variables of the model are not used: {_quoted(file.unknown)}")
    lines += [f"Note: {note}" for note in _shortened(file.notes)]
    for line in lines:
        say("".join(c if c.isprintable() else "?" for c in line), sys.stderr)


def _shortened(items: Sequence[str]) -> list[str]:
    return [*items[:20], f"and {len(items) - 20} more"] if len(items) > 20 else list(items)


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(_shortened([repr(name[:40]) for name in names]))


def _rounding(text: str) -> Any:
    """The value of ``--rounding`` as an argument for `certify`, which checks it."""
    if text.isdecimal():
        return int(text)
    return None if text == "none" else text
