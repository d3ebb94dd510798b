"""An upper bound of the peak gain, by subdividing the frequencies, on the sum over the modes.

Unlike the bounded-real Riccati equation, this is no harder for a level very near the peak, or for light
damping. It needs a basis of eigenvectors, and modes that do not cancel each other to many digits.

**Theorem** (linear interpolation). On an interval of width h, a function f differs from the line through
its end values by at most ``h^2 / 8 max |f''|``, and by at most ``2 max |f|``. For ``f = r / (i t - p)``, with
p at the distance d from the interval, these are ``h^2 |r| / (4 d^3)`` and ``2 |r| / d``. A norm is convex, so
on a line it is largest at an end. So the gain is at most the larger of those at the ends, plus the sum of
the modes' bounds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import arb, fmpq

from ctrlalg.analysis.frequency.modal_form import ModalForm, modal_form
from ctrlalg.analysis.frequency.response import Response
from ctrlalg.numerics.enclosures.double_enclosure import (
    UNIT,
    DoubleEnclosure,
    above,
    below,
    modulus_above,
    modulus_below,
)
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, power_of_two

# Rounding errors of doubles leave no room for a finer tolerance.
_FINEST_TOLERANCE = 2.0**-38
# The most entries of G, and how many points are tried for any system and for each mode.
_MOST_ENTRIES = 256
_MOST_POINTS, _MOST_POINTS_A_MODE = 2000, 16
# Within these powers of two, no cube of a distance overflows or underflows.
_RANGE = 2.0**200


class _Intervals(NamedTuple):
    """Intervals of points, with upper bounds of the gain at their ends."""

    starts: Array
    ends: Array
    start_gains: Array
    end_gains: Array


class ModalBound:
    """Tries levels against the gain of one system, and keeps its modes. Use it in `proof_context`."""

    def __init__(self, response: Response) -> None:
        self._response = response
        self._form: ModalForm | None = None
        outputs, inputs = response.system.D.shape
        self._is_hopeless = outputs * inputs > _MOST_ENTRIES

    def is_below(self, level: fmpq, tolerance: float) -> bool:
        """Whether the gain is proved below `level` at every frequency. False decides nothing.

        The level is thought to exceed the peak by a quarter of `tolerance` at least, relatively.
        """
        scaled_level = below(float((arb(level) * power_of_two(-self._response.exponent)).lower()))
        if self._is_hopeless or tolerance < _FINEST_TOLERANCE or not 1 / _RANGE < scaled_level < _RANGE:
            return False
        try:
            self._form = self._form or modal_form(self._response, allowed_error=scaled_level * tolerance / 16)
            return stays_below(self._form, scaled_level)
        except (Breakdown, np.linalg.LinAlgError):
            self._is_hopeless = True
            return False


def stays_below(form: ModalForm, level: float) -> bool:
    """Whether the gain of every response that `form` describes is proved below `level` for all t >= 0."""
    level = below(level - form.error)
    in_range = (np.abs(form.poles) < _RANGE) & (_dampings(form) > 1 / _RANGE)
    if not in_range.all() or (last := _last_point(form, level)) is None:
        return False
    resonances = form.poles.imag[form.poles.imag > 0]
    octaves = np.exp2(np.arange(np.floor(np.log2(np.abs(form.poles).min())), np.log2(last)))
    points = np.unique([0.0, *resonances, *octaves[octaves < last], last])
    gains = _gains(form, points)
    intervals = _Intervals(points[:-1], points[1:], gains[:-1], gains[1:])

    budget = _MOST_POINTS + _MOST_POINTS_A_MODE * len(form.poles)
    while (gains < level).all() and budget >= 0:
        at_ends = np.maximum(intervals.start_gains, intervals.end_gains)
        is_open = ~(above(at_ends + _interpolation_errors(form, intervals.starts, intervals.ends)) < level)
        if not is_open.any():
            return True
        starts, ends, start_gains, end_gains = (column[is_open] for column in intervals)
        # Each open interval is cut into four. Rounding is monotone, so the cuts stay in order.
        cuts = starts[:, None] + (ends - starts)[:, None] * [0.25, 0.5, 0.75]
        gains = _gains(form, cuts.ravel()).reshape(cuts.shape)
        budget -= cuts.size
        intervals = _Intervals(
            starts=np.column_stack([starts, cuts]).ravel(),
            ends=np.column_stack([cuts, ends]).ravel(),
            start_gains=np.column_stack([start_gains, gains]).ravel(),
            end_gains=np.column_stack([gains, end_gains]).ravel(),
        )
    return False


def _dampings(form: ModalForm) -> Array:
    """Return lower bounds of the distances of the poles from the imaginary axis."""
    corrections = form.pole_corrections
    return below(np.abs(form.poles.real) - above(np.abs(corrections.mid.real) + corrections.rad)[0])


def _residue_norms(form: ModalForm) -> Array:
    return _row_norms(form.residues.moduli())


def _row_norms(moduli: Array) -> Array:
    return above(np.sqrt(above((moduli * moduli).sum(axis=1), moduli.shape[1] + 1)))


def _last_point(form: ModalForm, level: float) -> float | None:
    """Return a point from which on the gain is below the level, if there is one in range.

    Beyond all poles, a mode adds at most ``|r| / (t - |p|)`` to the gain at infinity.
    """
    room = below(level - _norms(form.direct, form.shape)[0])
    if not room > 0:
        return None
    largest_pole = above(modulus_above(form.poles) + form.pole_corrections.moduli()).max()
    total_residue = above(_residue_norms(form).sum(), len(form.poles))
    last = above(largest_pole + total_residue / room, 2)
    return float(last) if last < _RANGE else None


def _interpolation_errors(form: ModalForm, starts: Array, ends: Array) -> Array:
    """Return the sum of the theorem's bounds over all modes, for each interval."""
    frequencies = form.poles.imag
    outside = np.maximum(starts[:, None] - frequencies, frequencies - ends[:, None])
    outside = np.maximum(below(below(outside) - form.pole_corrections.moduli()), 0)
    distances = below(np.sqrt(below(outside**2 + _dampings(form) ** 2, 2)))
    ratios = (ends - starts)[:, None] / distances
    errors = (np.minimum(ratios * ratios / 4, 2) / distances) @ _residue_norms(form)
    return np.asarray(above(errors, len(frequencies) + 8))


def _gains(form: ModalForm, points: Array) -> Array:
    """Return upper bounds of the norm of the sum over the modes."""
    # Near a pole the first difference is exact, so the correction counts in full.
    differences = DoubleEnclosure.rounded(1j * points[:, None] - form.poles) - form.pole_corrections
    return _norms(form.direct + _reciprocals(differences) @ form.residues, form.shape)


def _reciprocals(M: DoubleEnclosure) -> DoubleEnclosure:
    """Enclose 1 / z for each entry. Moving z by r moves it by at most ``r / (|z| (|z| - r))``."""
    mid = M.mid.conj() * (1 / (M.mid.real**2 + M.mid.imag**2))  # Each part has four roundings.
    size = modulus_below(M.mid)
    least_product = below(size * below(size - M.rad))
    moved = np.where(least_product > 0, M.rad / least_product, np.inf)
    return DoubleEnclosure(mid, above(moved + 5 * UNIT * modulus_above(mid), 3))


def _norms(rows: DoubleEnclosure, shape: tuple[int, int]) -> Array:
    """Return upper bounds of the 2-norms of matrices of this shape, one in each row, to about 14 digits.

    For any square V, ``|M| <= |M V| / (least singular value of V)``. With approximate singular vectors, both
    ``(M V)'(M V)`` and ``V'V`` are nearly diagonal, and Gershgorin's theorem bounds their eigenvalues.
    """
    M = rows.mid.reshape(-1, *shape)
    if shape[0] < shape[1]:
        M = M.transpose(0, 2, 1)
    if not np.isfinite(M).all():
        return np.full(len(M), np.inf)
    V = _singular_vectors(M)
    W = M @ V
    # A computed product is wrong by at most this fraction of the Frobenius norms of its factors.
    rounding = 8 * (max(shape) + 2) * UNIT
    M_size, V_size, W_size = (_row_norms(modulus_above(X).reshape(len(X), -1)) for X in (M, V, W))
    W_norm = above(np.sqrt(above(_largest_row_sums(_gram(W)) + rounding * W_size**2, 3)))
    defect = above(_largest_row_sums(_gram(V) - np.eye(min(shape))) + rounding * V_size**2, 4)
    least = below(np.sqrt(np.maximum(below(1 - defect), 0)))
    mid_norms = np.where(least > 0, (W_norm + rounding * M_size * V_size) / least, np.inf)
    return above(mid_norms + _row_norms(rows.rad), 5)


def _singular_vectors(M: Array) -> Array:
    return np.linalg.eigh(_gram(M))[1]


def _gram(M: Array) -> Array:
    return np.asarray(M.conj().transpose(0, 2, 1) @ M)


def _largest_row_sums(M: Array) -> Array:
    return np.asarray(above(modulus_above(M).sum(axis=2).max(axis=1), M.shape[2]))
