"""The verdict on where eigenvalues lie, and all that can be derived from it."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from contextlib import suppress
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from flint import fmpq

from ctrlalg.algebra.fields import QQ
from ctrlalg.algebra.gaussian_rationals import matrix_text
from ctrlalg.algebra.matrices import Matrix
from ctrlalg.algebra.number_fields import GAUSSIAN
from ctrlalg.analysis.poles.eigenvalue import Eigenvalue
from ctrlalg.analysis.poles.location import Counts, is_semisimple, locate
from ctrlalg.analysis.poles.system import System
from ctrlalg.analysis.regions.region import Region
from ctrlalg.analysis.verdict.pole_margins import Bounds, Margins
from ctrlalg.analysis.witnesses.not_stable import refute
from ctrlalg.analysis.witnesses.stable import Confirmation
from ctrlalg.analysis.witnesses.witness import Witness
from ctrlalg.equations.results.solution import value_of
from ctrlalg.errors import UndecidedError
from ctrlalg.reading.checks import check_exact_size
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import EXACT_ORDER

if TYPE_CHECKING:
    import control

FORMAT_VERSION = 1
_SHOWN_OFFENDERS = 10


class StabilityResult:
    """Where the eigenvalues lie relative to a region. `stability` makes these.

    The counts are known from the start. Eigenvalues, margins and the certificate are computed when they
    are first asked for. The truth value of a result is `stable`.

    Examples
    --------
    >>> import ctrlalg as ca
    >>> result = ca.stability([[0, 1], [0, 0]])
    >>> result.stable, result.marginal, result.on_boundary
    (False, False, 2)
    >>> result.offenders
    (0 (2 times): on the boundary,)
    """

    def __init__(
        self,
        subject: System,
        region: Region,
        counts: Counts,
        method: str | None = None,
        witnesses: tuple[tuple[Witness, ...], ...] = (),
    ) -> None:
        self._subject, self._region, self._counts, self._method = subject, region, counts, method
        self._witnesses = witnesses or ((),) * len(region._parts)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError("a StabilityResult is immutable")
        super().__setattr__(name, value)

    @property
    def region(self) -> Region:
        """The region that was tested."""
        return self._region

    @property
    def method(self) -> str | None:
        """The test that was asked for; None for the default."""
        return self._method

    @property
    def inside(self) -> int:
        """The number of eigenvalues inside the region, with multiplicity."""
        return self._counts.inside

    @property
    def on_boundary(self) -> int:
        """The number of eigenvalues exactly on the boundary, with multiplicity."""
        return self._counts.on_boundary

    @property
    def outside(self) -> int:
        """The number of eigenvalues neither inside nor on the boundary, with multiplicity."""
        return self._counts.outside

    @property
    def stable(self) -> bool:
        """Whether all eigenvalues are inside."""
        return not (self.on_boundary or self.outside)

    @cached_property
    def marginal(self) -> bool:
        """Whether none is outside, some are on the boundary, and those are semisimple."""
        if self.outside or not self.on_boundary:
            return False
        return self.on_boundary == 1 or all(is_semisimple(self._A, z) for z in self.offenders)

    @cached_property
    def eigenvalues(self) -> tuple[Eigenvalue, ...]:
        """All eigenvalues with their enclosures, from right to left."""
        return tuple(locate(self._subject.matrix, self._region._parts))

    @property
    def offenders(self) -> tuple[Eigenvalue, ...]:
        """The eigenvalues that are not inside."""
        return () if self.stable else tuple(z for z in self.eigenvalues if z.place != "inside")

    @property
    def witnesses(self) -> tuple[Witness, ...]:
        """What the named `method` found for each inequality of the region. Empty for the default."""
        return sum(self._witnesses, ())

    @cached_property
    def margins(self) -> Margins | None:
        """Proved decay rate, spectral radius, damping and perturbation radius; None unless stable."""
        return self._bounds.margins(self._radius, self._subject) if self.stable else None

    @property
    def readings(self) -> Mapping[str, str]:
        """For each matrix that held floats, how they were read: ``"decimal"`` or ``"binary"``."""
        return MappingProxyType(self._subject.readings)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader should know about the scope of the verdict."""
        sector = self._subject.discrete and any(p.kind.startswith("damping") for p in self._region._parts)
        warning = "The damping sector is a continuous-time region, but was applied to the z-plane as it is."
        return self._subject.remarks + (warning,) * bool(sector)

    @property
    def certificate(self) -> dict[str, Any]:
        """The exact data, the verdict and its witness, ready for `verify` and for ``json.dump``."""
        return copy.deepcopy(self._header() | {"claims": [self._claim]})

    def plot(self, ax: Any = None, title: str | None = None, **kwargs: Any) -> control.ControlPlot:
        """Draw the region and the eigenvalues, as crosses. Other keywords go to their lines."""
        from ctrlalg.analysis.verdict.plot import plot_results

        return plot_results([self], ax, title, kwargs)

    @cached_property
    def _A(self) -> Matrix:
        check_exact_size(self._subject.matrix)
        return self._subject.matrix.exact

    @property
    def _discrete(self) -> bool:
        """The timebase. A bare matrix counts as discrete if the region is in a disk of the unit circle."""
        if self._subject.discrete is not None:
            return self._subject.discrete
        disks = [part.data for part in self._region._parts if part.kind == "disk"]
        return any(c.is_zero and r.field.sign(r[0, 0] - 1) <= 0 for c, r in disks)

    @cached_property
    def _bounds(self) -> Bounds:
        return Bounds.of(self.eigenvalues, self._discrete)

    def _hints(self) -> list[list[Matrix]]:
        """For each part, the solutions that the test found and that a certificate can hold."""
        found = ([value_of(w.P).exact() for w in group if w.P is not None] for group in self._witnesses)
        return [[P for P in matrices if P.field in (QQ, GAUSSIAN)] for matrices in found]

    @cached_property
    def _confirmation(self) -> Confirmation:
        return Confirmation(self._A, self._region._parts, self._hints())

    @property
    def _radius(self) -> fmpq | None:
        possible = 0 < self.inside <= EXACT_ORDER.value and not self._subject.infinite
        return self._confirmation.radius if possible else None

    def _header(self) -> dict[str, Any]:
        subject = self._subject
        check_exact_size(*subject.data.values())
        header = {
            "format": "ctrlalg-certificate",
            "version": FORMAT_VERSION,
            "system": {"kind": subject.kind} | {k: matrix_text(M.exact, k) for k, M in subject.data.items()},
            "floats": {name: M.reading or "exact" for name, M in subject.data.items()},
        }
        if subject.kind == "descriptor":
            W, T, J, _ = subject.reduction
            header["reduction"] = {"W": matrix_text(W), "T": matrix_text(T), "finite": J.shape[0]}
        return header

    @cached_property
    def _claim(self) -> dict[str, Any]:
        parts = self._region._parts
        claim = {"region": [part.record() for part in parts], "stable": self.stable}
        if not self.stable:
            return claim | {"witness": refute(self._A, parts, self.eigenvalues, self._hints())}
        if not self.inside:
            return claim | {"witness": {"kind": "lyapunov", "P": [[]]}}
        return claim | self._confirmation.fields(with_radius=not self._subject.infinite)

    def _margin_claim(self) -> dict[str, Any] | None:
        """The margins as one more claim, if a witness for them, or for looser ones, is cheap to find."""
        for slack in (fmpq(1, 10**4), fmpq(1, 20), fmpq(1, 2)) if self.stable and self.inside else ():
            parts = self._bounds.parts(slack)
            confirmation = Confirmation(self._A, parts, most_bits=512 if self.inside <= 30 else 0)
            with suppress(UndecidedError):
                return {"region": [p.record() for p in parts], "stable": True} | confirmation.fields(False)
        return None

    def __bool__(self) -> bool:
        return self.stable

    def _verdict(self) -> str:
        return "stable" if self.stable else "not stable (marginal)" if self.marginal else "not stable"

    def __repr__(self) -> str:
        counts = "{} inside, {} on the boundary, {} outside".format(*self._counts)
        lines = [f"{self._verdict()} in {self._region}: {counts}"]
        if self.stable and 0 < self.inside <= 50:  # Printing stays quick.
            lines += repr(self.margins).splitlines()
        lines += map(repr, self.offenders[:_SHOWN_OFFENDERS])
        if len(self.offenders) > _SHOWN_OFFENDERS:
            lines.append(f"and {len(self.offenders) - _SHOWN_OFFENDERS} more")
        return "\n  ".join([*lines, *self.notes])
