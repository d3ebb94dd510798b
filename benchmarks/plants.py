"""Generated plants with the structure of real ones: zeros, short decimals, repeated poles and wide scales."""

from typing import NamedTuple

import numpy as np
import scipy.linalg


class Plant(NamedTuple):
    """dx/dt = A x + B u and y = C x, or the same in discrete time."""

    A: np.ndarray
    B: np.ndarray
    C: np.ndarray
    discrete: bool = False


def _second_difference(size: int) -> np.ndarray:
    return np.eye(size, k=1) + np.eye(size, k=-1) - 2 * np.eye(size)


def heat_rod(states: int) -> Plant:
    """A rod that is heated at one end and measured at the other. Its Gramians are numerically singular."""
    unit = np.eye(states)
    conduction = (states + 1) ** 2 / 100
    return Plant(conduction * _second_difference(states), conduction * unit[:, :1], unit[-1:])


def spring_chain(states: int) -> Plant:
    """Lightly damped masses in a row, pushed at one end. Its Gramian has zeros by cancellation."""
    masses = states // 2
    unit, springs = np.eye(masses), _second_difference(masses)
    A = np.block([[0 * unit, unit], [2.5 * springs, 0.02 * springs]])
    return Plant(A, np.eye(2 * masses)[:, [masses]], np.eye(2 * masses)[[masses - 1]])


def twin_axes(states: int) -> Plant:
    """Two equal spring chains that nothing couples, so every pole is double. Takes a multiple of 4."""
    A, B, C, _ = spring_chain(states // 2)
    return Plant(*(scipy.linalg.block_diag(M, M) for M in (A, B, C)))


def flexible_structure(states: int) -> Plant:
    """Modes from 0.6 to 60 rad/s with a damping of 0.5%, which three inputs reach very unequally."""
    rng, modes = np.random.default_rng(0), states // 2
    frequencies = np.sort(rng.uniform(0.6, 60, modes))
    unit = np.eye(modes)
    A = np.block([[0 * unit, unit], [-np.diag(frequencies**2), -np.diag(0.01 * frequencies)]])
    shapes = rng.standard_normal((modes, 3)) * 10 ** rng.uniform(-6, 0, (modes, 1))
    B = np.vstack([0 * shapes, shapes])
    return Plant(A, B, B.T.copy())


def input_delay(states: int) -> Plant:
    """A sampled oscillator whose input comes `states` - 2 steps late, which is a Jordan block at zero."""
    A = np.eye(states, k=1)
    A[:2, :3] = [[0.98, 0.097, 0.005], [-0.39, 0.94, 0.097]]
    return Plant(A, np.eye(states)[:, -1:], np.eye(states)[:1], discrete=True)


def sampled(plant: Plant, step: float) -> Plant:
    """The plant behind a zero-order hold."""
    states, inputs = plant.B.shape
    joint = np.block([[plant.A, plant.B], [np.zeros((inputs, states + inputs))]])
    flow = scipy.linalg.expm(step * joint)
    return Plant(flow[:states, :states].copy(), flow[:states, states:].copy(), plant.C, discrete=True)


PLANTS = {
    "heat rod": heat_rod,
    "spring chain": spring_chain,
    "twin axes": twin_axes,
    "input delay": input_delay,
}
