"""Which poles are nearest to failing. Their places are proved; the order within a place is an estimate."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ctrlalg.analysis.poles.eigenvalue import Eigenvalue
from ctrlalg.analysis.poles.location import locate
from ctrlalg.analysis.regions.inequality import Form, Inequality, rational_inequality
from ctrlalg.analysis.verdict.findings import Findings

_PLACES = ("outside", "on the boundary", "inside")


class RankedPole(NamedTuple):
    """The lower its `urgency`, the more critical the pole."""

    pole: Eigenvalue
    urgency: tuple[int, float]


def poles_in_all(results: Sequence[Findings]) -> Sequence[Eigenvalue]:
    """The poles of one system, placed relative to all its regions and to plain stability at once."""
    plain = results[0].in_timebase
    failing = [findings for findings in (*results, plain) if findings is not None and not findings.stable]
    if len({findings.region for findings in failing}) < 2:
        return (failing or results)[0].eigenvalues
    parts = dict.fromkeys(part for findings in failing for part in findings.inequalities)
    return tuple(locate(results[0].system.similar, tuple(parts)))


def ranked_poles(results: Sequence[Findings]) -> list[RankedPole]:
    """Offenders first; then by the distance from the nearest boundary, relative to the pole's own rate.

    A model's error moves a pole in proportion to that rate, which is |s|, or |z log z| if it is sampled.
    """
    poles = poles_in_all(results)
    z = np.array([complex(pole) for pole in poles], dtype=complex)
    parts = [part for findings in results for part in findings.inequalities]
    discrete = results[0].discrete
    if results[0].system.dt is not None:
        parts.append(rational_inequality("disk", 0, 1) if discrete else rational_inequality("left_of", 0))
    with np.errstate(all="ignore"):
        rate = np.abs(z * np.log(z)) if discrete else np.abs(z)
        distance = np.min([_distance(part, z) for part in parts], axis=0)
        room = np.where(distance == 0, 0, distance / np.nan_to_num(rate, posinf=np.inf))
    # Six digits, so that conjugates stay together.
    rooms = [float(f"{x:.6g}") for x in np.nan_to_num(room, nan=np.inf)]
    ranked = [RankedPole(pole, (_PLACES.index(pole.place), x)) for pole, x in zip(poles, rooms)]
    return sorted(ranked, key=lambda item: item.urgency)


def _distance(part: Inequality, z: np.ndarray) -> np.ndarray:
    """From the boundary, and negative outside. For a general region, to first order."""
    values = [complex(M.balls(64)[0, 0]) for M in part.data]
    if part.kind in ("left_of", "right_of"):
        return np.asarray((values[0].real - z.real) * (1 if part.kind == "left_of" else -1))
    if part.kind == "disk":
        return np.asarray(values[1].real - np.abs(z - values[0]))
    if part.is_sector or part.is_spiral:
        zeta = values[0].real ** (0.5 if part.kind == "damping_squared" else 1)
        s = np.log(z) if part.is_spiral else z
        distance = -s.real * np.sqrt(1 - zeta**2) - np.abs(s.imag) * zeta
        return np.where(z == 0, 1, distance * np.abs(z)) if part.is_spiral else np.asarray(distance)
    return np.asarray(np.min([_newton_step(form, z) for form in part.forms], axis=0))


def _newton_step(form: Form, z: np.ndarray) -> np.ndarray:
    """h over the length of its gradient, which for a real h is twice that of its derivative in z."""
    c = np.array([[complex(x) for x in row] for row in form.c.balls(64).tolist()])
    polynomial = np.polynomial.polynomial
    slope = polynomial.polyval2d(z.conj(), z, polynomial.polyder(c, axis=1))
    return np.asarray(polynomial.polyval2d(z.conj(), z, c).real / (2 * np.abs(slope)))
