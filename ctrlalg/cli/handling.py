"""What the commands share: examples in their help, exit statuses, ``--limit``, and errors as messages."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable
from functools import partial
from typing import TextIO

HOLDS, FAILS, BAD_INPUT = 0, 1, 2
_EXAMPLES = "examples:\n"


def examples(*commands: str) -> str:
    """The end of an epilog, for `WithExamples`."""
    return _EXAMPLES + "\n".join(f"  {command}" for command in commands)


class WithExamples(argparse.HelpFormatter):
    """Wraps the prose of a help page, and leaves each of its examples on one line."""

    def add_text(self, text: str | None) -> None:
        if text is not None and _EXAMPLES in text:
            prose, _, commands = text.partition(_EXAMPLES)
            super().add_text(prose or None)
            text = _EXAMPLES + commands
        super().add_text(text)

    def _fill_text(self, text: str, width: int, indent: str) -> str:
        return text if text.startswith(_EXAMPLES) else super()._fill_text(text, width, indent)


def set_handler(parser: argparse.ArgumentParser, command: Callable[[argparse.Namespace], int]) -> None:
    """Run the command under the limits of ``--limit``, and turn its errors into messages and statuses."""
    parser.add_argument(
        "--limit", action="append", type=_limit, default=[], metavar="NAME=VALUE", help="raise a size limit"
    )

    def limited(arguments: argparse.Namespace) -> int:
        from control.exception import ControlArgument

        from ctrlalg.api.limits import limits

        try:
            raised = limits(**dict(arguments.limit))
        except TypeError as error:
            raise ControlArgument(str(error)) from None
        with raised:
            return command(arguments)

    parser.set_defaults(handler=lambda arguments: reporting_errors(parser.prog, partial(limited, arguments)))


def reporting_errors(program: str, work: Callable[[], int]) -> int:
    """The exit status of the work, or of the error that it raises, which is printed."""
    from control.exception import ControlArgument, ControlDimension

    from ctrlalg.errors import CtrlAlgError, LimitExceededError, NoStabilizingSolutionError

    try:
        return work()
    except LimitExceededError as error:
        advice = f"; to go on, add --limit {error.limit}={error.size or 'VALUE'}"
        problem = error.problem + advice
        status = BAD_INPUT
    except (CtrlAlgError, ControlArgument, ControlDimension, OSError) as error:
        problem = str(error)
        status = FAILS if isinstance(error, NoStabilizingSolutionError) else BAD_INPUT
    say(f"{program}: error: {problem}", sys.stderr)
    return status


def _limit(text: str) -> tuple[str, int]:
    name, _, value = text.partition("=")
    if not value.isdecimal():
        raise argparse.ArgumentTypeError("write a name and a whole number, such as exact_order=1000")
    return name, int(value)


def say(text: object, stream: TextIO | None = None) -> None:
    """Print, also where the terminal cannot show a character of a title."""
    stream = stream or sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    print(str(text).encode(encoding, "replace").decode(encoding), file=stream)
