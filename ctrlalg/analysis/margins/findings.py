"""The one entry point to the margins of a loop, for `loop_margins` and for reports.

``MarginFindings(loop)`` breaks a `Loop` at the plant's input or output. If it is `stable`, it gives:

- `worst`, `loops` and `all_loops`, as exact `Bounds`; `bounds.in_doubles` makes those printable;
- `certificate_fields()`, to be joined by ``|`` to a certificate of the same loop that proves it stable;
- `plot(ax)`, the Nichols chart.

Unless `sharp` is given, the margins are sharp where that is quick. Otherwise they are those that one disk
margin of all loops implies: proved, but conservative, and the verifier does not check their delay.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.polynomials import Poly
from ctrlalg.analysis.frequency.poles import count_poles
from ctrlalg.analysis.frequency.quick_witness import EnclosedSystem
from ctrlalg.analysis.margins.all_loops import DiskProof, delay_within_disk, implied_by_disk, prove_disk
from ctrlalg.analysis.margins.bounds import Bounds, worst_of
from ctrlalg.analysis.margins.crossings import loops_on_axis, undamped_factors
from ctrlalg.analysis.margins.one_loop import sharp_margins
from ctrlalg.analysis.poles.location import Counts
from ctrlalg.analysis.verdict.certificate_format import LoopBounds, Record, all_loops_field, margins_field
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.reading.scalars import shortest_decimal
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import MARGIN_ORDER
from ctrlalg.runtime.progress import track
from ctrlalg.systems.connections import unity_feedback
from ctrlalg.systems.loop import BreakPoint, Loop
from ctrlalg.systems.realization import Realization

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes

# The work for sharp margins grows as the inputs times the fourth power of the order. This much takes
# about a second, and as long to verify.
_QUICK_WORK = 60**4
# Only L = 1 has an infinite disk margin, which the format cannot state.
_HUGE_DISK = fmpq(10**9)


class MarginFindings:
    """The margins of a loop, each computed when it is first asked for."""

    def __init__(self, loop: Loop, sharp: bool | None = None, at: BreakPoint = "input") -> None:
        _check_has_margins(loop)
        self.loop, self.at = loop, at
        self.open = loop.open(at)
        self.inputs, order = self.open.D.shape[0], self.open.order
        if sharp is None:
            sharp = self.inputs * order**4 <= _QUICK_WORK and order <= MARGIN_ORDER.value
        if sharp:
            MARGIN_ORDER.check(order, "sharp=False gives conservative margins of larger loops")
        self.sharp = sharp
        self.closed = unity_feedback(_over_rationals(self.open))

    def __getstate__(self) -> dict[str, object]:
        """Without the working data, which need not pickle. A report comes back from a worker this way."""
        return {name: x for name, x in vars(self).items() if name not in ("_on_axis", "_enclosed")}

    @property
    def sample_time(self) -> fmpq | None:
        """None in continuous time, and 1 where it is not stated."""
        return shortest_decimal(float(self.loop.dt)) if self.loop.dt else None

    @cached_property
    def counts(self) -> Counts:
        """Of the closed loop's poles."""
        return count_poles(self.closed)

    @property
    def stable(self) -> bool:
        return self.counts.inside == self.open.order

    @cached_property
    def loops(self) -> list[Bounds]:
        """The margins of each loop, with the others closed."""
        if not self.sharp:
            return [self.all_loops] * self.inputs
        return [bounds for bounds, _ in self._sharp_loops]

    @property
    def worst(self) -> Bounds:
        """The worst of one loop at a time."""
        return worst_of(self.loops)

    @cached_property
    def all_loops(self) -> Bounds:
        """Margins for independent changes in all loops at once."""
        if self._is_one_sharp_loop:
            return self.loops[0]
        disk = self._disk_proof.disk
        return implied_by_disk(disk, delay_within_disk(self._enclosed, disk, self.sample_time))

    def certificate_fields(self) -> Record:
        fields: Record = {}
        if self.sharp:
            fields |= margins_field(self._characteristic, [_claimed(*loop) for loop in self._sharp_loops])
        if not self._is_one_sharp_loop:
            disk, scaling, P = self._disk_proof
            fields |= all_loops_field(disk.value, scaling, P)
        return fields

    def plot(
        self, ax: Axes | None = None, title: str | None = None, style: Mapping[str, object] | None = None
    ) -> control.ControlPlot:
        """Draw each loop on a Nichols chart; `style` goes to the curves."""
        from ctrlalg.analysis.margins.nichols import plot_loops

        return plot_loops(self.closed, self.loops if self.stable else None, ax, title, style or {})

    @property
    def _is_one_sharp_loop(self) -> bool:
        return self.sharp and self.inputs == 1

    @cached_property
    def _characteristic(self) -> Poly:
        return self.closed.A.exact.charpoly()

    @cached_property
    def _sharp_loops(self) -> list[tuple[Bounds, list[Poly]]]:
        """The margins of each loop, and the factors that their certificate needs."""
        assert self.stable
        loops = track(loops_on_axis(self.closed, self._characteristic), self.inputs, "loops")
        return [(sharp_margins(L, self.sample_time), undamped_factors(L)) for L in loops]

    @cached_property
    def _enclosed(self) -> EnclosedSystem:
        return EnclosedSystem.of(self.closed)

    @cached_property
    def _disk_proof(self) -> DiskProof:
        assert self.stable
        return prove_disk(self.closed, self._enclosed)


def _check_has_margins(loop: Loop) -> None:
    if loop.dt is None:
        raise ControlArgument("margins need a timebase; give dt=0 or a sample time")
    if not loop.can_be_opened:
        raise ControlArgument("margins need a loop that is proper")
    if any(M.is_complex or M.is_symbolic for M in loop.data.values()):
        raise ControlArgument(
            "margins need real numbers, without parameters or constants such as pi; zeros and poles must be "
            "real or come in exactly conjugate pairs"
        )
    check_exact_size(loop.data["A"], loop.data.get("Ac"))


def _over_rationals(L: Realization) -> Realization:
    A, B, C, D = (M.simplified() for M in L.matrices())
    if any(M.field is not QQ for M in (A, B, C, D)):
        raise ControlArgument("margins need rational data, but the loop has an irrational entry; round it")
    return Realization.of_matrices(A, B, C, D, L.dt)


def _claimed(bounds: Bounds, undamped: list[Poly]) -> LoopBounds:
    low, high, phase, delay, disk, _ = (bound.value for bound in bounds)
    return LoopBounds(
        gain=(low or fmpq(0), high),
        phase_deg=phase or fmpq(180),
        delay="inf" if delay is None else delay or None,  # A delay of 0 is no claim.
        disk=disk or _HUGE_DISK,
        undamped=undamped,
    )
