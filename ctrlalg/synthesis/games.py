"""The game of the control against the disturbance, and floating-point guesses at its value.

With full information, u minimizes and w maximizes the integral of ``|z|^2 - level^2 |w|^2``. The value is
``x' X x``, where X is the stabilizing solution of a Riccati equation. The dual plant gives Y in the same way.
"""

from __future__ import annotations

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy.linalg
from flint import acb_mat, arb_mat, ctx

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.certified.refinement import SOLUTION, Targets
from ctrlalg.equations.certified.riccati import BalancedRiccati
from ctrlalg.equations.certified.rising_precision import RisingPrecision
from ctrlalg.numerics.approximate.balancing import balancing_exponents
from ctrlalg.numerics.approximate.multiprecision import Floating, Multiprecision
from ctrlalg.numerics.enclosures.interface import (
    Array,
    Breakdown,
    binary_exponent,
    ldexp,
    power_of_two,
    powers_of_two,
)
from ctrlalg.numerics.enclosures.rounding import ScaledEnclosure
from ctrlalg.reading.operands import Exact
from ctrlalg.reading.riccati_equation import RiccatiEquation
from ctrlalg.runtime.caching import cached_property
from ctrlalg.runtime.limits import PRECISE_SYNTHESIS_ORDER
from ctrlalg.runtime.precision import precision
from ctrlalg.synthesis.arithmetic import doubles, identity, inverse, long, rational, spectral_norm
from ctrlalg.synthesis.plants import Plant
from ctrlalg.systems.models import block_diagonal

# These say when doubles are trusted, relative to the norm of the Hamiltonian matrix. They decide no verdict.
_NOISE = 2.0**-46
_LEAST_FREQUENCY = 2.0**-20
_LEAST_REAL_PART = 2.0**-36
_WORST_CONDITION = 2.0**36
# An eigenvalue with a damping of 2^-k needs about k steps of the sign iteration, and one on the axis
# takes all that it is given.
_USUAL_SIGN_STEPS = 32
_MOST_SIGN_STEPS = 128
# Any number will do that is no eigenvalue of the anti-stabilizing solution.
_GENERIC = 0.7390851332151607


class FactoredMatrix(NamedTuple):
    """The matrix ``L L'``, in long numbers."""

    L: Floating


class Values(NamedTuple):
    """Guesses at X and Y."""

    X: Array | Floating
    Y: Array | Floating


class Game:
    """The game of a plant whose D12 is injective. It ignores the measurements.

    Its matrices are those after the feedback that makes ``D12' z`` zero. Then the Riccati equation is ::

        A'X + XA + Q - X G X + (X B + S) (level^2 I - R)^-1 (X B + S)' = 0
    """

    def __init__(self, plant: Plant) -> None:
        self.plant, self.order = plant, plant.order
        self._control_weight = plant.D12.T @ plant.D12
        weight_inverse = self._control_weight.inverse()
        from_states = weight_inverse @ (plant.D12.T @ plant.C1)
        from_disturbances = weight_inverse @ (plant.D12.T @ plant.D11)
        self.A = plant.A - plant.B2 @ from_states
        self.B = plant.B1 - plant.B2 @ from_disturbances
        self.C = plant.C1 - plant.D12 @ from_states
        self.D = plant.D11 - plant.D12 @ from_disturbances
        self.G = plant.B2 @ (weight_inverse @ plant.B2.T)
        self.Q, self.S, self.R = self.C.T @ self.C, self.C.T @ self.D, self.D.T @ self.D
        self._values: dict[tuple[float, bool], Array | FactoredMatrix | None] = {}

    def equation(self, level: float) -> RiccatiEquation:
        """The Riccati equation, exactly, with w and u as its inputs."""
        B = Matrix.block([[self.B, self.plant.B2]])
        R = block_diagonal([self.R.shifted(-(rational(level) ** 2)), self._control_weight])
        S = Matrix.block([[self.S, Matrix.zeros(QQ, *self.plant.B2.shape)]])
        cross_term = None if S.is_zero else Exact(S)
        return RiccatiEquation(False, Exact(self.A), Exact(B), Exact(self.Q), Exact(R), cross_term)

    @cached_property
    def _doubles(self) -> list[Array]:
        return [doubles(M) for M in (self.A, self.B, self.G, self.Q, self.S, self.R)]

    @cached_property
    def least_level(self) -> float:
        """The gain at infinite frequency that no control removes."""
        return spectral_norm(doubles(self.D))

    def _hamiltonian(self, level: float) -> tuple[Array, Array]:
        """Return the Hamiltonian matrix in doubles, for balanced states, and their binary exponents."""
        A, B, G, Q, S, R = self._doubles
        n = self.order
        weighted = np.linalg.solve(level * level * np.eye(len(R)) - R, np.vstack([S, B]).T)
        H = np.empty((2 * n, 2 * n))
        H[:n] = B @ weighted + np.hstack([A, -G])
        H[n:, :n] = -Q - S @ weighted[:, :n]
        H[n:, n:] = -H[:n, :n].T
        if not np.isfinite(H).all():
            raise Breakdown("the game is beyond the range of doubles")
        free = balancing_exponents(H - np.diag(H.diagonal()))
        states = (free[:n] - free[n:]) // 2
        both = np.concatenate([states, -states])
        return ldexp(H, both - both[:, None]), states

    def _long_hamiltonian(self, level: float) -> Floating:
        A, B, G, Q, S = map(long, (self.A, self.B, self.G, self.Q, self.S))
        weight = inverse(long((-self.R).shifted(rational(level) ** 2)))
        F = A + B @ weight @ S.T
        blocks = [[F, B @ weight @ B.T - G], [-Q - S @ weight @ S.T, -F.T]]
        rows = [a + b for left, right in blocks for a, b in zip(left.matrix.tolist(), right.matrix.tolist())]
        return Floating(arb_mat(rows))

    def eigenvalues(self, level: float, precisely: bool = False) -> Array:
        """Guess the eigenvalues of the Hamiltonian matrix."""
        if not self.order:
            return np.zeros(0, complex)
        if not precisely:
            return np.linalg.eigvals(self._hamiltonian(level)[0])
        values = acb_mat(self._long_hamiltonian(level).matrix).eig(algorithm="approx", nonstop=True)
        return np.array([complex(value) for value in values])

    def value(self, level: float, precisely: bool, damping_bits: int) -> Array | FactoredMatrix | None:
        """Guess X; None if there seems to be no semidefinite one.

        Unless `precisely` is set, doubles are tried first, and no damping far below ``2^-damping_bits`` is
        waited for. Long numbers have FLINT's precision.
        """
        if (level, precisely) not in self._values:
            self._values[level, precisely] = self._guess(level, precisely, damping_bits)
        return self._values[level, precisely]

    def _guess(self, level: float, precisely: bool, damping_bits: int) -> Array | FactoredMatrix | None:
        if level <= self.least_level:
            return None
        if not self.order:
            return np.zeros((0, 0))
        if not precisely:
            with suppress(Breakdown, np.linalg.LinAlgError):
                return self._value_in_doubles(level)
        if self.order > PRECISE_SYNTHESIS_ORDER.value:
            return None
        return self._long_value(level, _MOST_SIGN_STEPS if precisely else _USUAL_SIGN_STEPS + damping_bits)

    def _value_in_doubles(self, level: float) -> Array | None:
        """Laub's Schur method. Raises `Breakdown` if doubles cannot tell, and longer numbers may."""
        n = self.order
        H, states = self._hamiltonian(level)
        _, stable, real, imaginary, U, _, failed = scipy.linalg.lapack.dgees(_is_stable, H, sort_t=1)
        size = np.linalg.norm(H, 1)
        if ((np.abs(real) < _NOISE * size) & (np.abs(imaginary) > _LEAST_FREQUENCY * size)).any():
            return None
        if failed or stable != n:
            raise Breakdown("doubles do not split the spectrum")
        if n <= PRECISE_SYNTHESIS_ORDER.value:
            _check_accuracy(real / size, U[:n, :n])
        X = np.linalg.solve(U[:n, :n].T, U[n:, :n].T)
        X = ldexp(X + X.T, -1 - states - states[:, None])
        # By Lyapunov's theorem X is semidefinite exactly if its control alone stabilizes. Unlike the
        # eigenvalues of X, these are seldom near 0.
        A, _, G, *_ = self._doubles
        return X if np.linalg.eigvals(A - G @ X).real.max() < 0 else None

    def _long_value(self, level: float, steps: int) -> FactoredMatrix | None:
        n = self.order
        try:
            _, states = self._hamiltonian(level)
            both = np.concatenate([states, -states])
            H = _powers_of_two(-both) @ self._long_hamiltonian(level) @ _powers_of_two(both)
            # I - sign(H) projects onto the stable subspace, which is the graph of X.
            start = long(np.vstack([np.eye(n), _GENERIC * np.eye(n)]))
            rows = (start - _matrix_sign(H, steps) @ start).matrix.tolist()
            X = Floating(arb_mat(rows[n:])) @ inverse(Floating(arb_mat(rows[:n])))
            return FactoredMatrix(_powers_of_two(-states) @ _square_root((X + X.T) * 0.5))
        except (Breakdown, np.linalg.LinAlgError):
            return None


def _powers_of_two(exponents: Array) -> Floating:
    return long(np.diag(powers_of_two(exponents)))


def stabilizing_solution(equation: RiccatiEquation, bits: int, ceiling: int) -> acb_mat | None:
    """Enclose X to about `bits` bits, by solvers of up to `ceiling` bits, and prove it stabilizing.

    None decides nothing. Unlike ``solve_riccati``, it does not go on to exact arithmetic.
    """

    def aim(estimates: list[ScaledEnclosure]) -> Targets:
        return [((estimates[SOLUTION].mid.norm() + 1) * power_of_two(-bits)).upper(), None]

    enclosures = RisingPrecision(BalancedRiccati(equation))
    if not enclosures.prove(ceiling, aim):
        return None
    with precision(2 * bits):
        return enclosures.latest()[SOLUTION].balls()


def _is_stable(real: float, imaginary: float) -> bool:
    return real < 0


def _check_accuracy(real_parts: Array, basis: Array) -> None:
    """Raise `Breakdown` unless the eigenvalues come in clear mirrored pairs, and X is of moderate size."""
    ordered = np.sort(real_parts)
    are_mirrored = (np.abs(ordered + ordered[::-1]) <= 2.0**-10 * np.abs(ordered)).all()
    if not are_mirrored or np.abs(ordered).min() < _LEAST_REAL_PART:
        raise Breakdown("the eigenvalues are too near the axis for doubles")
    if np.linalg.svd(basis, compute_uv=False)[-1] * _WORST_CONDITION < 1:
        raise Breakdown("the solution is too large for doubles")


def _matrix_sign(H: Floating, steps: int) -> Floating:
    """Roberts' iteration. Unlike doubling it is quick on stiff matrices, and finds no other solution."""
    arithmetic = Multiprecision(ctx.prec)
    for _ in range(steps):
        H_inverse = inverse(H)
        size = arithmetic.log_norm(H)
        # Center the moduli of the eigenvalues on 1. Unlike a norm, a trace depends on them alone.
        large, small = (binary_exponent(arithmetic.real_trace(M @ M)) for M in (H, H_inverse))
        scale = round((small - large) / 4)
        previous, H = H, arithmetic.scaled(H, scale - 1) + arithmetic.scaled(H_inverse, -scale - 1)
        if arithmetic.log_norm(H - previous) < size - ctx.prec / 3:
            return H
    raise Breakdown("there are eigenvalues on the imaginary axis")


def _square_root(X: Floating) -> Floating:
    """Return L with ``L L' = X``, but for noise. Raises `Breakdown` if X is indefinite."""
    arithmetic = Multiprecision(ctx.prec)
    noise = round(max(arithmetic.log_norm(X), 0) - 0.4 * ctx.prec)
    return arithmetic.cholesky(X + arithmetic.scaled(identity(len(X)), noise))


class Games:
    """The games of control and of estimation. `link` is ``T U'``, if their states are ``T x`` and ``U x``."""

    def __init__(self, control: Game, estimation: Game, link: Matrix | None = None) -> None:
        self.control, self.estimation = self.both = control, estimation
        self.link = Matrix.identity(QQ, control.order) if link is None else link
        self.allow_long_numbers = max(self.link.shape) <= PRECISE_SYNTHESIS_ORDER.value

    @cached_property
    def _link_in_doubles(self) -> Array:
        return doubles(self.link)

    def values(self, level: float, precisely: bool, damping_bits: int = 0) -> Values | None:
        """Guess X and Y, if the conditions of Glover and Doyle seem to hold. See `Game.value`."""
        if (X := self.control.value(level, precisely, damping_bits)) is None:
            return None
        if (Y := self.estimation.value(level, precisely, damping_bits)) is None:
            return None
        if isinstance(X, np.ndarray) and isinstance(Y, np.ndarray):
            link = self._link_in_doubles
            radius = np.linalg.eigvals(X @ link @ Y @ link.T).real.max(initial=0)
            return Values(X, Y) if math.sqrt(radius) < level else None
        # X and Y may be so graded that only the product of their roots bears rounding to doubles.
        X_root, Y_root = _root(X), _root(Y)
        if spectral_norm(doubles(X_root.T @ long(self.link) @ Y_root)) >= level:
            return None
        return Values(X_root @ X_root.T, Y_root @ Y_root.T)


def _root(value: Array | FactoredMatrix) -> Floating:
    if isinstance(value, FactoredMatrix):
        return value.L
    sizes = np.sqrt(np.abs(value.diagonal()))
    sizes = np.maximum(sizes, 2.0**-26 * sizes.max(initial=0) or 1.0)
    eigenvalues, vectors = np.linalg.eigh(value / sizes / sizes[:, None])
    return long(sizes[:, None] * vectors * np.sqrt(np.maximum(eigenvalues, 0)))
