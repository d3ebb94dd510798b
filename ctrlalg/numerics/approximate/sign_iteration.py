"""Roberts' sign iteration: a Sylvester solver that needs only inverses and products, at any precision."""

from __future__ import annotations

import math
from collections.abc import Callable

from ctrlalg.numerics.approximate.interface import Approximation, Approximator, Decomposition, adjoint
from ctrlalg.runtime.progress import track


def by_sign(
    approximator: Approximator[Approximation, Decomposition], F: Approximation, G: Approximation
) -> Callable[[Approximation], Approximation] | None:
    """Return a solver of ``F X + X G' = C``, or None unless F and G seem to lie in one half plane."""
    log_norm, bits = approximator.log_norm, approximator.bits

    def mean(first: Approximation, second: Approximation, scale: int) -> Approximation:
        """Return the mean of ``2^scale first`` and ``2^-scale second``."""
        return approximator.scaled(first, scale - 1) + approximator.scaled(second, -scale - 1)

    steps: list[tuple[int, Approximation, Approximation]] = []
    scale = 0
    sign = 1 if approximator.real_trace(F) > 0 else -1
    for _ in track(range(bits), None, f"sign iteration at {bits} bits"):
        F_inverse = approximator.inverse(F)
        G_inverse = F_inverse if G is F else approximator.inverse(G)
        traces = [approximator.real_trace(M) * sign for M in (F, G, F_inverse, G_inverse)]
        if not all(trace > 0 for trace in traces):
            return None
        size = max(log_norm(F), log_norm(G))
        # Scaling shortens a slow start, and would only disturb the rest. Unlike a norm, a trace depends
        # on the eigenvalues alone.
        if len(steps) < 2 or abs(scale) > 1:
            ratio = (traces[2] + traces[3]) / (traces[0] + traces[1])
            scale = round(float(ratio.log()) / math.log(4))
        else:
            scale = 0
        steps.append((scale, F_inverse, adjoint(G_inverse)))
        F_next = mean(F, F_inverse, scale)
        G_next = F_next if G is F else mean(G, G_inverse, scale)
        change = log_norm(F_next - F) - size
        if G is not F:
            change = max(change, log_norm(G_next - G) - size)
        F, G = F_next, G_next
        if change < -bits / 2:
            break
    else:
        return None
    if any(log_norm(M - approximator.identity(len(M)) * sign) > -2 for M in (F, G)):
        return None

    def solve(C: Approximation) -> Approximation:
        for scale, left, right in steps:
            C = mean(C, left @ C @ right, scale)
        return C * (sign / 2)

    return solve
