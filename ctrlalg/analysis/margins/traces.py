"""The curve of each loop on a Nichols chart, traced in doubles. Nothing here is a proof.

A point t of the frequency axis is as in `crossings`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from flint import acb, acb_poly

from ctrlalg.analysis.frequency.response import Response
from ctrlalg.analysis.frequency.search import Approximation
from ctrlalg.analysis.margins.bounds import Bounds
from ctrlalg.analysis.margins.crossings import positive_roots
from ctrlalg.analysis.margins.dead_time.loop import DelayedLoop
from ctrlalg.equations.certified.rising_precision import proof_context
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure
from ctrlalg.numerics.enclosures.interface import Array, powers_of_two
from ctrlalg.runtime.precision import precision
from ctrlalg.systems.realization import Realization

_GRID = 200
_MOST_ADDED = 3000
_MOST_HALVINGS = 36
# A step along the curve changes log L by at most this, where it can.
_STEP = 0.08
# So many turns of a dead time are drawn from frequency 0 on, and half as many around each notable frequency.
_TURNS = 8
_POINTS_IN_A_TURN = 120


class Trace(NamedTuple):
    """The phase in degrees and the gain in decibels, at rising frequencies. NaN is a gap in the curve."""

    phase: Array
    gain: Array


def rational_traces(T: Realization) -> list[Trace]:
    """Trace each loop ``L = T[i, i] / (1 - T[i, i])`` of the complementary sensitivity T."""
    with proof_context():
        rows = _values_of_loops(T)
    return [_unwrapped(L) for L in rows]


def _values_of_loops(T: Realization) -> Array:
    """Return a row for each loop, with its values at rising frequencies."""
    if not T.order:
        entries = DoubleEnclosure.of(T.D).mid.diagonal().astype(complex)
        return (entries / (1 - entries))[:, None]
    response = Response(T)
    system, scale = Approximation(response), powers_of_two(response.exponent)

    def values(points: Array) -> Array:
        entries = scale * np.array([system.response(t).diagonal() for t in points]).T
        return entries / (1 - entries)

    # A resonance of L lies at a pole of that loop when it is open, and one of T at its own poles.
    A, B, C, D = system.matrices
    poles = [system.poles]
    for i in range(len(D)):
        feedthrough = (1 - scale * D[i, i]) or 1
        opened = A + np.outer(B[:, i], C[i]) * (scale / feedthrough)
        poles.append(np.linalg.eigvals(np.nan_to_num(opened)))
    _, rows = _refined(values, _first_points(np.concatenate(poles), T.discrete))
    return rows


def _first_points(poles: Array, discrete: bool) -> Array:
    """Return a grid, and points across each resonance, however thin."""
    sizes = np.abs(poles)
    sizes = sizes[sizes > sizes.max(initial=0) * 1e-12]
    if discrete or not len(sizes):
        sizes = np.append(sizes, 1.0)
    grid = np.geomspace(sizes.min() / 1000, sizes.max() * 1000, _GRID)
    resonant = poles[poles.imag > 10 * np.abs(poles.real)]
    widths = np.maximum(np.abs(resonant.real), resonant.imag * 1e-13)
    across = resonant.imag[:, None] + widths[:, None] * np.array([-4, -1, -0.3, 0.3, 1, 4])
    return np.unique(np.concatenate([grid, across.ravel()]))


def _refined(values: Callable[[Array], Array], points: Array) -> tuple[Array, Array]:
    """Halve the steps along which a loop changes much, the longest first. Return the points and values."""
    L, most = values(points), len(points) + _MOST_ADDED
    for _ in range(_MOST_HALVINGS):
        steps = np.nan_to_num(np.abs(np.log(L[:, 1:] / L[:, :-1])), posinf=0)
        is_visible = np.abs(np.log10(np.abs(L))) < 8  # Beyond, rounding errors would be traced.
        steps = (steps * (is_visible[:, 1:] | is_visible[:, :-1])).max(axis=0)
        steps[np.diff(points) < 1e-14 * points[1:]] = 0
        longest = np.argsort(-steps)[: most - len(points)]
        longest = longest[steps[longest] > _STEP]
        if not len(longest):
            break
        added = np.sqrt(points[longest] * points[longest + 1])
        points, order = np.unique(np.concatenate([points, added]), return_index=True)
        L = np.hstack([L, values(added)])[:, order]
    return points, L


def _unwrapped(L: Array) -> Trace:
    """Return a continuous curve, which comes nearest to -1 between -360 and 0 degrees."""
    L = L[np.isfinite(L) & (L != 0)]
    if not len(L):
        return Trace(np.zeros(0), np.zeros(0))
    turns = np.diff(np.degrees(np.unwrap(np.angle(L))))
    # The phase jumps by half a turn at an undamped pole or zero: down at a pole, as with a little damping.
    is_pole = np.abs(L[1:]) > 1
    turns = np.where(np.abs(turns) > 170, (turns % 360) - 360 * is_pole, turns)
    phase = np.degrees(np.angle(L[0])) + np.concatenate([[0], np.cumsum(turns)])
    nearest = np.argmin(np.abs(np.log(-L)))
    phase -= 360 * math.ceil(phase[nearest] / 360)
    return Trace(phase, 20 * np.log10(np.abs(L)))


def delayed_trace(loop: DelayedLoop, bounds: Bounds | None) -> Trace:
    """Trace a loop with a dead time. Its phase falls without end, so it is wrapped into -360 to 0 degrees.

    Only the first turns are drawn, and those around a crossover or a frequency that limits a margin.
    """
    N, M = loop.fraction
    delay, is_sampled = float(loop.delay), loop.dt is not None

    def lags_at(points: Array) -> Array:
        return 2 * loop.samples * np.arctan(points) if is_sampled else delay * points

    def points_at(lags: Array) -> Array:
        lags = lags[(lags > 0) & (lags <= lags_at(np.array(math.inf)))]
        return np.abs(np.tan(lags / (2 * loop.samples))) if is_sampled else lags / delay

    with np.errstate(all="ignore"), precision(128 + 4 * M.degree()):
        top, bottom = acb_poly(N.coeffs()), acb_poly(M.coeffs())

        def undelayed(points: Array) -> Array:
            return np.array([[complex(top(acb(0, t)) / bottom(acb(0, t))) for t in points]])

        crossovers = [math.sqrt(root.ball(40)) for root in positive_roots(loop.on_axis.excess)]
        limiting = [bound.frequency * delay for bound in bounds or () if bound.frequency is not None]
        notable = np.array([0, *lags_at(np.array(crossovers)), *filter(math.isfinite, limiting)])
        turns = _turns_around(notable)
        lags = 2 * math.pi * (turns[:, None] + np.arange(_POINTS_IN_A_TURN + 1) / _POINTS_IN_A_TURN).ravel()
        roots = [complex(z) for p in (N, M) if p.degree() > 0 for z, _ in p.complex_roots()]
        first = _first_points(np.array([*roots, *crossovers, *points_at(np.ones(1))], complex), is_sampled)
        points, [L] = _refined(undelayed, np.union1d(first, points_at(lags)))
        is_drawn = np.isin(lags_at(points) // (2 * math.pi), turns)
        return _wrapped(np.where(is_drawn, L * np.exp(-1j * lags_at(points)), np.nan))


def _turns_around(lags: Array) -> Array:
    """Return the numbers of the turns that are drawn."""
    near = lags[:, None] // (2 * math.pi) + np.arange(-_TURNS // 4, _TURNS // 4 + 1)
    return np.union1d(np.arange(_TURNS), near[near >= 0])


def _wrapped(L: Array) -> Trace:
    """Return the curve between -360 and 0 degrees, with a gap wherever it leaves at one side."""
    phase = -(-np.degrees(np.angle(L)) % 360)
    gain = 20 * np.log10(np.abs(L))
    jumps = 1 + np.flatnonzero(np.abs(np.diff(phase)) > 170)
    return Trace(np.insert(phase, jumps, np.nan), np.insert(gain, jumps, np.nan))
