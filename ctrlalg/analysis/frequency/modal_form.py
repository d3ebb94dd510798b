"""The frequency response as a sum over the modes, with a proved bound of what that sum leaves out.

For any invertible V and diagonal T, let ``E = V^-1 (A V - V T)`` and ``R = (sI - T)^-1``. Then ::

    G(s) = D + C V (I - R E)^-1 R V^-1 B.

**Theorem** (Neumann series). Let d_i be the distance of ``T[i, i]`` from the boundary of the stable region,
and ``|E| < d = min d_i``, in the 2-norm. Then A has no eigenvalue on the boundary, and there G differs from
the sum over the modes, ``D + C V R V^-1 B``, by at most ``|C V R| |E| |R V^-1 B| / (1 - |E| / d)``. There
``|R[i, i]| <= 1 / d_i``, which bounds the outer factors.

In use, V and T hold approximate eigenvectors and eigenvalues of A. E is the small *coupling* of the modes.

Call everything here inside `proof_context`.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from flint import acb, acb_mat, arb

from ctrlalg.analysis.frequency.response import BalancedMatrices, Response
from ctrlalg.numerics.approximate.digit_eigenvectors import Eigenpairs, find_eigenpairs
from ctrlalg.numerics.approximate.digit_factors import DOUBLES
from ctrlalg.numerics.eigenvalues.pencil import in_doubles
from ctrlalg.numerics.enclosures.double_enclosure import DoubleEnclosure, above, below, norm_above
from ctrlalg.numerics.enclosures.in_digits import DigitEnclosure
from ctrlalg.numerics.enclosures.interface import Array, Breakdown, binary_exponent
from ctrlalg.numerics.theorems.lyapunov import invert
from ctrlalg.runtime.precision import precision

# LAPACK's eigenpairs have this accuracy as they come, and two corrections give the other.
_FIRST_BITS, _MOST_BITS = 44, 140
_SPARE_BITS = 2
_WORKING_BITS = 170


class ModalForm(NamedTuple):
    """At each point t (see `response`), the balanced response is within `error`, in the 2-norm, of ::

        direct + sum over k of residues[k] / (i t - poles[k] - pole_corrections[k]).

    In continuous time, t is the frequency divided by a power of two near the norm of A. The form does not
    record that power, since the peak gain does not depend on it.

    Attributes
    ----------
    shape : that of G. `direct`, and each row of `residues`, holds such a matrix row by row.
    poles : the approximate poles, as doubles. A pole p of a sampled system is given as ``(p - 1) / (p + 1)``,
        a map that takes the unit circle to the imaginary axis.
    pole_corrections : a row that holds what the rounding has taken off them.
    error : infinite if the coupling is too large for the theorem.
    """

    shape: tuple[int, int]
    direct: DoubleEnclosure
    residues: DoubleEnclosure
    poles: Array
    pole_corrections: DoubleEnclosure
    error: float


def modal_form(response: Response, allowed_error: float) -> ModalForm:
    """Return a form whose error aims at `allowed_error`. Only the form's own `error` is proved.

    Raises `Breakdown` if that takes too many bits, as when the eigenvectors are nearly dependent.
    """
    discrete = response.system.discrete
    with precision(_WORKING_BITS):
        plant = response.balanced(DigitEnclosure, _WORKING_BITS)
        if not discrete:
            time = binary_exponent(plant.A.norm())
            plant = plant._replace(A=plant.A.scaled(-time), B=plant.B.scaled(-time))
        assert isinstance(plant.A, DigitEnclosure)
        A = plant.A.mid()
        pairs = find_eigenpairs(A, _FIRST_BITS)
        needed_bits = np.log2(_sensitivity(plant, pairs, discrete) / allowed_error) + _SPARE_BITS
        if not needed_bits <= _MOST_BITS:
            raise Breakdown("the modes do not give the response accurately enough")
        bits = math.ceil(max(needed_bits, _FIRST_BITS))
        if bits > _FIRST_BITS:
            pairs = find_eigenpairs(A, bits, start=pairs)
        return form_in_basis(plant, pairs, discrete, bits + _SPARE_BITS)


def _sensitivity(plant: BalancedMatrices, pairs: Eigenpairs, discrete: bool) -> float:
    """Guess the ratio of the theorem's bound to the relative residual of the eigenpairs."""
    V, V_inverse, values = pairs.V.floats(), pairs.V_inverse.floats(), pairs.T.floats().diagonal()
    distances = np.abs(np.abs(values) - 1) if discrete else np.abs(values.real)
    outputs = plant.C.floats() @ V / distances
    inputs = V_inverse @ plant.B.floats() / distances[:, None]
    return math.prod(float(np.linalg.norm(M)) for M in (outputs, inputs, plant.A.floats(), V, V_inverse))


def form_in_basis(plant: BalancedMatrices, pairs: Eigenpairs, discrete: bool, bits: int) -> ModalForm:
    """Apply the theorem to any V and the diagonal of any T, with residuals of `bits` bits."""
    A, B, C, D = plant
    assert isinstance(B, DigitEnclosure)
    V = pairs.V.mid()
    T = DigitEnclosure(
        [np.diag(digit.diagonal()) for digit in pairs.T.digits], pairs.T.exponent, V.shape, arb(0)
    )
    _, inverse_norm = invert(DOUBLES, V)
    coupling = inverse_norm * (A.times(V, bits) - V.times(T, bits)).norm()

    # For any X, V^-1 B is within |V^-1| |B - V X| of X.
    length = 80 + 2 * pairs.condition
    X = pairs.V_inverse.times(B, length).shortened(length)
    X = (X + pairs.V_inverse.times((B - V.times(X, length)).mid(), length)).shortened(length)
    inputs = in_doubles(X, inverse_norm * (B - V.times(X, length)).norm())
    outputs = in_doubles(C.times(V, length))

    eigenvalues = [acb(z) for z in T.entries_at(*np.diag_indices(T.shape[0]))]
    distances = [abs(abs(z) - 1) if discrete else abs(z.real) for z in eigenvalues]
    error = _coupling_error(outputs, inputs, distances, coupling)

    direct = _as_row(in_doubles(D))
    residues = _outer_products(outputs, inputs)
    if discrete:
        # With z = (1 + i t) / (1 - i t), 1 / (z - p) is -w + 2 w^2 / (i t - (p - 1) w), for w = 1 / (p + 1).
        weights = [1 / (z + 1) for z in eigenvalues]
        direct = direct - _row(weights) @ residues
        residues = _column([2 * w * w for w in weights]) * residues
        eigenvalues = [(z - 1) * w for z, w in zip(eigenvalues, weights)]
    poles = np.array([complex(z.mid()) for z in eigenvalues])
    corrections = _row([z - acb(pole) for z, pole in zip(eigenvalues, poles.tolist())])
    return ModalForm(D.shape, direct, residues, poles, corrections, error)


def _coupling_error(
    outputs: DoubleEnclosure, inputs: DoubleEnclosure, distances: list[arb], E_norm: arb
) -> float:
    """Return the theorem's bound, or infinity if it does not apply. `outputs` is C V, `inputs` is V^-1 B."""
    lower = below(np.array([float(distance.lower()) for distance in distances]))
    margin = 1 - E_norm / float(lower.min())
    if not (lower.min() > 0 and margin > 0):
        return np.inf
    left = norm_above(above(outputs.moduli() / lower))
    right = norm_above(above(inputs.moduli() / lower[:, None]))
    return above(float((E_norm * left * right / margin).upper()))


def _outer_products(outputs: DoubleEnclosure, inputs: DoubleEnclosure) -> DoubleEnclosure:
    """Return a row for each mode, with the product of its column of `outputs` and its row of `inputs`."""
    rows, columns = len(outputs.mid), inputs.mid.shape[1]
    left = DoubleEnclosure(outputs.mid.T.repeat(columns, axis=1), outputs.rad.T.repeat(columns, axis=1))
    right = DoubleEnclosure(np.tile(inputs.mid, rows), np.tile(inputs.rad, rows))
    return left * right


def _as_row(M: DoubleEnclosure) -> DoubleEnclosure:
    return DoubleEnclosure(M.mid.reshape(1, -1), M.rad.reshape(1, -1))


def _row(numbers: list[acb]) -> DoubleEnclosure:
    return DoubleEnclosure.of_balls(acb_mat(1, len(numbers), numbers))


def _column(numbers: list[acb]) -> DoubleEnclosure:
    return DoubleEnclosure.of_balls(acb_mat(len(numbers), 1, numbers))
