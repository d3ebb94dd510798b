"""What is proved about the margins of a loop. `loop_margins` and reports both show these findings.

`LoopFindings` says what all findings offer. `MarginFindings` are those of a loop in state space, and
`dead_time.findings` has those of a single loop with a dead time.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, NamedTuple

from control.exception import ControlArgument
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.analysis.frequency.poles import count_poles
from ctrlalg.analysis.frequency.quick_witness import EnclosedSystem
from ctrlalg.analysis.margins.all_loops import DiskProof, delay_within_disk, implied_by_disk, prove_disk
from ctrlalg.analysis.margins.bounds import Bounds, worst_of
from ctrlalg.analysis.margins.certificates import stability_claim
from ctrlalg.analysis.margins.crossings import loops_on_axis, undamped_factors
from ctrlalg.analysis.margins.one_loop import sharp_margins
from ctrlalg.analysis.poles.location import Counts, counts_text
from ctrlalg.analysis.verdict.certificate_format import (
    Claim,
    LoopBounds,
    Record,
    all_loops_field,
    break_point_field,
    loop_fields,
    margins_field,
)
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import MARGIN_ORDER
from ctrlalg.runtime.progress import track
from ctrlalg.systems.connections import unity_feedback
from ctrlalg.systems.dead_time import sample_time
from ctrlalg.systems.loop import BreakPoint, Loop
from ctrlalg.systems.realization import Realization

if TYPE_CHECKING:
    import control
    from matplotlib.axes import Axes

# The work for sharp margins grows as the inputs times the fourth power of the order. This much takes
# about a second, and as long to verify.
_QUICK_WORK = 60**4
# A claim is a positive number. These stand for the infinite disk of L = 1, and for a sensitivity of 0.
_HUGE_DISK = fmpq(10**9)
_TINY_PEAK = fmpq(1, 10**9)


class LoopFindings(ABC):
    """The margins of a loop, each computed when it is first asked for. Only a `stable` loop has any.

    Attributes
    ----------
    loop, at : the loop, and the side of the plant at which it is broken.
    inputs : the number of signals there.
    sharp : whether the margins of each loop are within 1e-6 of the true ones.
    """

    loop: Loop
    at: BreakPoint
    inputs: int
    sharp: bool

    @property
    def sample_time(self) -> fmpq | None:
        """None in continuous time, and 1 where it is not stated."""
        return sample_time(self.loop.dt)

    @property
    @abstractmethod
    def stable(self) -> bool:
        """Whether the closed loop is stable, hidden modes included."""

    @property
    @abstractmethod
    def instability(self) -> str:
        """In words, why it is not."""

    @cached_property
    @abstractmethod
    def loops(self) -> list[Bounds]:
        """The margins of each loop, with the others closed."""

    @property
    def worst(self) -> Bounds:
        """The worst of one loop at a time."""
        return worst_of(self.loops)

    @property
    @abstractmethod
    def all_loops(self) -> Bounds:
        """Margins for independent changes in all loops at once."""

    @abstractmethod
    def stability_claim(self) -> Claim:
        """Return the claim of a certificate that the loop is stable, or that it is not."""

    @abstractmethod
    def certificate_fields(self) -> Record:
        """Return the claims of the margins, to be joined to a certificate that proves the loop stable."""

    def certificate(self) -> Record:
        """Return a certificate that stands alone."""
        certificate = (
            loop_fields(self.loop) | break_point_field(self.at) | {"claims": [self.stability_claim()]}
        )
        return certificate | self.certificate_fields() if self.stable else certificate

    @abstractmethod
    def plot(
        self, ax: Axes | None = None, title: str | None = None, style: Mapping[str, object] | None = None
    ) -> control.ControlPlot:
        """Draw each loop on a Nichols chart; `style` goes to the curves."""


class _SharpLoop(NamedTuple):
    """The margins of one loop, and the factors that their certificate needs."""

    bounds: Bounds
    undamped: list[Poly]


class MarginFindings(LoopFindings):
    """A loop in state space. A sampled one may have a dead time, which then has states of its own.

    Unless `sharp` is given, the margins are sharp where that is quick. Otherwise they are those that one disk
    margin of all loops implies: proved, but conservative, and the verifier does not check their delay.

    Attributes
    ----------
    open, closed : the loop L, and its complementary sensitivity T.
    """

    def __init__(self, loop: Loop, sharp: bool | None = None, at: BreakPoint = "input") -> None:
        check_has_margins(loop)
        self.loop, self.at = loop, at
        self.open = loop.open(at)
        self.inputs, order = self.open.D.shape[0], self.open.order
        if sharp is None:
            sharp = self.inputs * order**4 <= _QUICK_WORK and order <= MARGIN_ORDER.value
        if sharp:
            MARGIN_ORDER.check(order, "sharp=False gives conservative margins of larger loops")
        self.sharp = sharp
        self.closed = unity_feedback(over_rationals(self.open))

    def __getstate__(self) -> dict[str, object]:
        """Without the working data, which need not pickle. A report comes back from a worker this way."""
        return {name: x for name, x in vars(self).items() if name != "_enclosed"}

    @cached_property
    def counts(self) -> Counts:
        """Of the closed loop's poles."""
        return count_poles(self.closed)

    @property
    def stable(self) -> bool:
        return self.counts.inside == self.open.order

    @property
    def instability(self) -> str:
        return f"Closed-loop poles: {counts_text(self.counts)}"

    @cached_property
    def loops(self) -> list[Bounds]:
        if not self.sharp:
            return [self.all_loops] * self.inputs
        return [loop.bounds for loop in self._sharp_loops]

    @cached_property
    def all_loops(self) -> Bounds:
        if self._is_one_sharp_loop:
            return self.loops[0]
        disk = self._disk_proof.disk
        return implied_by_disk(disk, delay_within_disk(self._enclosed, disk, self.sample_time))

    def stability_claim(self) -> Claim:
        # A certificate tests the loop that is closed at the input. It has the same poles.
        tested = self.closed if self.at == "input" else self.loop.closed()
        return stability_claim(tested, self.counts)

    def certificate_fields(self) -> Record:
        fields: Record = {}
        if self.sharp:
            claims = [claimed_bounds(loop.bounds, loop.undamped) for loop in self._sharp_loops]
            fields |= margins_field(self._characteristic, claims)
        if not self._is_one_sharp_loop:
            disk, scaling, P = self._disk_proof
            fields |= all_loops_field(disk.value, scaling, P)
        return fields

    def plot(
        self, ax: Axes | None = None, title: str | None = None, style: Mapping[str, object] | None = None
    ) -> control.ControlPlot:
        from ctrlalg.analysis.margins.nichols import draw_chart
        from ctrlalg.analysis.margins.traces import rational_traces

        worst = self.worst if self.stable else None
        return draw_chart(rational_traces(self.closed), worst, ax, title, style or {})

    @property
    def _is_one_sharp_loop(self) -> bool:
        return self.sharp and self.inputs == 1

    @cached_property
    def _characteristic(self) -> Poly:
        return self.closed.A.exact.charpoly()

    @cached_property
    def _sharp_loops(self) -> list[_SharpLoop]:
        assert self.stable
        loops = track(loops_on_axis(self.closed, self._characteristic), self.inputs, "loops")
        return [_SharpLoop(sharp_margins(L, self.sample_time), undamped_factors(L)) for L in loops]

    @cached_property
    def _enclosed(self) -> EnclosedSystem:
        return EnclosedSystem.of(self.closed)

    @cached_property
    def _disk_proof(self) -> DiskProof:
        assert self.stable
        return prove_disk(self.closed, self._enclosed)


def check_has_margins(loop: Loop) -> None:
    """Refuse a loop whose margins are not defined, or not within reach of exact arithmetic."""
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


def over_rationals(L: Realization) -> Realization:
    """Return the same loop with rational entries, or refuse it."""
    A, B, C, D = (M.simplified() for M in L.matrices())
    if any(M.field is not QQ for M in (A, B, C, D)):
        raise ControlArgument("margins need rational data, but the loop has an irrational entry; round it")
    return Realization.of_matrices(A, B, C, D, L.dt)


def claimed_bounds(bounds: Bounds, undamped: list[Poly]) -> LoopBounds:
    """Return the margins of one loop as a certificate claims them."""
    return LoopBounds(
        gain=(bounds.low_gain.value or fmpq(0), bounds.high_gain.value),
        phase_deg=bounds.phase.value or fmpq(180),  # Without a crossover, every shift is allowed.
        delay=_claimed_delay(bounds.delay.value),
        disk=bounds.disk.value or _HUGE_DISK,
        sensitivity_peak=bounds.sensitivity_peak.value or _TINY_PEAK,
        undamped=undamped,
    )


def _claimed_delay(delay: fmpq | None) -> fmpq | Literal["inf"] | None:
    if delay is None:  # Nothing limits it.
        return "inf"
    if delay == 0:  # The loop stands no delay, so there is nothing to claim.
        return None
    return delay
