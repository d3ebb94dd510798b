"""Connections of realizations, formed without rounding. The states of the first system come first.

No state is ever removed, so a mode that cancels stays a pole. The result has the first system's `dt`.
"""

from __future__ import annotations

from control.exception import ControlArgument

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.systems.models import block_diagonal
from ctrlalg.systems.realization import Realization
from ctrlalg.systems.timebase import Dt


def series(first: Realization, second: Realization) -> Realization:
    """``second * first``: the output of the first drives the second."""
    A1, B1, C1, D1 = first.exact()
    A2, B2, C2, D2 = second.exact()
    if not second.order:
        return Realization.of_matrices(A1, B1, D2 @ C1, D2 @ D1, first.dt)
    A = Matrix.block([[A1, Matrix.zeros(QQ, first.order, second.order)], [B2 @ C1, A2]])
    B = Matrix.block([[B1], [B2 @ D1]])
    C = Matrix.block([[D2 @ C1, C2]])
    return Realization.of_matrices(A, B, C, D2 @ D1, first.dt)


def parallel(first: Realization, second: Realization) -> Realization:
    """``first + second``."""
    A1, B1, C1, D1 = first.exact()
    A2, B2, C2, D2 = second.exact()
    B = Matrix.block([[B1], [B2]])
    C = Matrix.block([[C1, C2]])
    return Realization.of_matrices(block_diagonal([A1, A2]), B, C, D1 + D2, first.dt)


def delay_line(channels: int, samples: int, dt: Dt) -> Realization:
    """``z^-samples`` in each channel. The newest values are the first states."""
    order = channels * samples
    shift = Matrix.from_entries(
        QQ, order, order, [int(row == column + channels) for row in range(order) for column in range(order)]
    )
    identity = Matrix.identity(QQ, order)
    first, last = identity.take(columns=slice(channels)), identity.take(slice(order - channels, order))
    return Realization.of_matrices(shift, first, last, Matrix.zeros(QQ, channels, channels), dt)


def unity_feedback(L: Realization) -> Realization:
    """``T = (I + L)^-1 L``, from r to y with u = r - y. Every other loop is closed through this one."""
    A, B, C, D = L.exact()
    if not D.is_zero:
        if not D.shifted(1).det():
            raise ControlArgument(
                "the feedback loop is ill-posed: I + D is singular, where D is the feedthrough around it"
            )
        U = D.shifted(1).inverse()
        return Realization.of_matrices(A - B @ (U @ C), B @ U, U @ C, U @ D, L.dt)
    return Realization.of_matrices(A - B @ C, B, C, D, L.dt)


def lower_lft(plant: Realization, controller: Realization) -> Realization:
    """Close ``u = +controller y`` from the last outputs y to the last inputs u, as ``plant.lft`` does.

    The result goes from the other inputs w to the other outputs z.
    """
    controls, measurements = controller.D.shape
    outputs, inputs = plant.D.shape
    w, u = slice(inputs - controls), slice(inputs - controls, inputs)
    z, y = slice(outputs - measurements), slice(outputs - measurements, outputs)
    A, B, C, D = plant.exact()
    # The open loop, from (w, u) to minus the controller's output.
    to_measurements = Realization.of_matrices(A, B, C.take(y), D.take(y), plant.dt)
    A_open, B_open, C_open, D_open = series(to_measurements, controller).exact()
    C_open, D_open = -C_open, -D_open
    around = Realization.of_matrices(A_open, B_open.take(columns=u), C_open, D_open.take(columns=u))
    A_closed, B_closed, C_closed, T = unity_feedback(around).exact()
    # With (I + D)^-1 = I - T, the control is u = -C_closed x - from_w w.
    D_w = D_open.take(columns=w)
    from_w = D_w - T @ D_w
    C_z = Matrix.block([[C.take(z), Matrix.zeros(QQ, outputs - measurements, controller.order)]])
    return Realization.of_matrices(
        A_closed,
        B_open.take(columns=w) - B_closed @ D_w,
        C_z - D.take(z, u) @ C_closed,
        D.take(z, w) - D.take(z, u) @ from_w,
        plant.dt,
    )


def feedback(forward: Realization, back: Realization, sign: int = -1) -> Realization:
    """From r to the output y of `forward`, whose input is ``r + sign * back y``."""
    A, B, C, D = forward.exact()
    twice = Realization.of_matrices(
        A,
        Matrix.block([[B, B * sign]]),
        Matrix.block([[C], [C]]),
        Matrix.block([[D, D * sign], [D, D * sign]]),
        forward.dt,
    )
    return lower_lft(twice, back)
