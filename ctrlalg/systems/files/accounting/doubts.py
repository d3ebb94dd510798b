"""Stop at the first doubt."""

from __future__ import annotations

from collections.abc import Iterator

from control.exception import ControlArgument

from ctrlalg.systems.files.accounting import controllers, gains, points, timebase
from ctrlalg.systems.files.accounting.ledger import Doubt, Ledger


def stop_if_in_doubt(ledger: Ledger) -> None:
    for find in (_unseen, points.doubts, controllers.doubts, gains.doubts, timebase.doubts):
        for doubt in find(ledger):
            raise ControlArgument(f"{doubt.problem}; {doubt.remedy}")


def _unseen(ledger: Ledger) -> Iterator[Doubt]:
    """A statement such as ``load`` may have defined the gain or the sample time that the file lacks."""
    point, options = ledger.points[0], []
    may_close = point.inputs and not (point.is_closed or ledger.is_half_of_a_loop)
    if may_close and not ledger.settled & {"K", "controller"}:
        options.append("--open-loop")
    if point.dt is None and "dt" not in ledger.settled:
        options.append("--dt 0")
    for place, text, _ in ledger.workspace.unseen if options else ():
        yield Doubt(
            f"{place}, {text}, is not run, and may define a gain or a sample time",
            f"write out what it defines, or if it does not, add {' and '.join(options)}",
        )
