"""Guesses at a P that serves a whole cell, cheapest first. Nothing here is trusted.

A P is given by its Bernstein coefficients. It is constant, or a polynomial in the parameters that matter.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import comb, prod

import numpy as np

from ctrlalg.analysis.parameters.boxes.cell_model import CellModel, FloatBlocks
from ctrlalg.analysis.witnesses.eigenvectors import modes_in_doubles
from ctrlalg.analysis.witnesses.interior_point import hermitian_basis
from ctrlalg.analysis.witnesses.shortening import roundings_in_doubles
from ctrlalg.numerics.approximate.definite_combination import adjoints, definite_combination
from ctrlalg.numerics.approximate.region_lyapunov import solve_for_circle, solve_for_curve
from ctrlalg.numerics.enclosures.interface import Array

# The largest interior-point problem: its unknowns, and the doubles in its terms (128 MB).
_LARGEST_PROBLEM = 700, 2**24
# Where F changes by this many times its own size, as with lightly damped modes, an affine P would need
# very many cells. A small problem then tries the highest of these degrees that it can afford.
_STRONG_INFLUENCE = 100
_HIGHER_DEGREES = 4, 3, 2
_LARGEST_OF_HIGHER_DEGREE = 320, 2**21
# P varies only while the inequality keeps within so many coefficients, each of which the verifier tests.
_MOST_COEFFICIENTS = 4096


class Proposer:
    """For one inequality on one cell. It works in coordinates in which the P of the center is I.

    Raises LinAlgError if doubles find no P even for the center.
    """

    def __init__(self, model: CellModel, blocks: FloatBlocks, free: Sequence[int]) -> None:
        self.blocks, self.axes = blocks, model.d.ndim
        self.real = not any(map(np.iscomplexobj, (model.N, *blocks.values())))
        self.T, self.whiten = self._coordinates(model.center)
        self.inverse = np.linalg.inv(self.T)
        self.model = model.similar(self.T, self.inverse)
        self.constant = np.eye(len(self.T)).reshape((1,) * self.axes + self.T.shape)
        degree = max(i + j for i, j in blocks)
        self.shape = tuple(degree * (length - 1) + 1 for length in model.d.shape)
        self.influence = self._influence(free)

    def _coordinates(self, A: Array) -> tuple[Array, Array]:
        """T with T'T = P for the center, and the congruence that takes F to I there."""
        for P in self._guesses_for(A):
            with suppress(np.linalg.LinAlgError):
                T = adjoints(np.linalg.cholesky(P))
                F = self._form_at(T @ A @ np.linalg.inv(T), np.eye(len(A)))
                whiten = np.linalg.inv(np.linalg.cholesky(F))
                if np.isfinite(whiten).all():
                    return T, whiten
        raise np.linalg.LinAlgError("no P was found for the center of the cell")

    def _guesses_for(self, A: Array) -> Iterator[Array]:
        """From the region's equation; then from eigenvectors, as `guesses.by_modes_in_doubles` explains."""
        if self._is_scalar:
            with suppress(np.linalg.LinAlgError, ValueError):
                yield self._solve(A, np.eye(len(A)))
        for modes in modes_in_doubles(A, (1e-2, 1e-4, 1e-7, 1e-10, 0)):
            yield self._hermitian(adjoints(modes.W) @ modes.W)

    @property
    def _is_scalar(self) -> bool:
        return all(C.shape == (1, 1) for C in self.blocks.values())

    def _hermitian(self, P: Array) -> Array:
        P = (P + adjoints(P)) / 2
        return P.real if self.real else P

    def _solve(self, A: Array, R: Array) -> Array:
        """The P with F(A, P) = R'R."""
        size = 1 + max(map(max, self.blocks))
        c = np.zeros((size, size), float if self.real else complex)
        for index, C in self.blocks.items():
            c[index] = C.item()
        solve = solve_for_circle if size == 2 else solve_for_curve
        return self._hermitian(adjoints(R) @ solve(R @ A @ np.linalg.inv(R), c) @ R)

    def _form_at(self, A: Array, P: Array) -> Array:
        power = np.linalg.matrix_power
        terms = [np.kron(C, adjoints(power(A, i)) @ P @ power(A, j)) for (i, j), C in self.blocks.items()]
        return np.sum(terms, axis=0)

    def _influence(self, free: Sequence[int]) -> Array:
        """How much F changes across the cell along each axis, relative to its value at the center."""
        influence = np.zeros(self.axes)
        for axis in free:
            places = np.random.default_rng(0).random((4, 1, self.axes)).repeat(5, axis=1)
            places[0] = 0.5
            places[:, :, axis] = np.linspace(0, 1, 5)
            F = self._form_at(self.model.at(places.reshape(-1, self.axes)), np.eye(len(self.T)))
            F = (self.whiten @ F @ adjoints(self.whiten)).reshape(4, 5, -1)
            influence[axis] = np.linalg.norm(np.diff(F, axis=1), axis=2).sum()
        return influence

    def holds(self, P: Array) -> bool:
        F = self.model.form(self.blocks, P[..., None, :, :])
        try:
            return all(np.isfinite(np.linalg.cholesky(M)).all() for M in (P, F))
        except np.linalg.LinAlgError:
            return False

    def find(self) -> Array | None:
        """A short multiple of a P for the model's states, in Python integers, with an axis for its parts."""
        try:
            P = self._guess()
        except np.linalg.LinAlgError:
            return None
        return None if P is None else self._in_integers(P)

    def _guess(self) -> Array | None:
        if self.holds(self.constant):
            return self.constant
        varying = [int(axis) for axis in np.argsort(-self.influence) if self.influence[axis] > 0]
        while varying and self._coefficients(varying) > _MOST_COEFFICIENTS:
            varying.pop()
        with suppress(np.linalg.LinAlgError, ValueError):
            if self._is_scalar and varying and self.holds(guess := self._at_corners(varying)):
                return guess
        while varying and not self._is_affordable(varying):
            varying.pop()
        if not self._is_affordable(varying):
            return None
        P = self._optimized(varying, 1)
        if P is None and varying and self.influence.max() > _STRONG_INFLUENCE:
            affordable = (degree for degree in _HIGHER_DEGREES if self._is_affordable(varying, degree))
            if (degree := next(affordable, None)) is not None:
                return self._optimized(varying, degree)
        return P

    def _shape_of_P(self, varying: Sequence[int], degree: int = 1) -> tuple[int, ...]:
        return tuple(degree + 1 if axis in varying else 1 for axis in range(self.axes))

    def _coefficients(self, varying: Sequence[int], degree: int = 1) -> int:
        return prod(a + b - 1 for a, b in zip(self.shape, self._shape_of_P(varying, degree)))

    def _is_affordable(self, varying: Sequence[int], degree: int = 1) -> bool:
        n = len(self.T)
        unknowns = comb(len(varying) + degree, degree) * (n * (n + 1) // 2 if self.real else n * n)
        entries = unknowns * self._coefficients(varying, degree) * self.whiten.nbytes // 8
        most_unknowns, most_entries = _LARGEST_PROBLEM if degree == 1 else _LARGEST_OF_HIGHER_DEGREE
        return unknowns <= most_unknowns and entries <= most_entries

    def _at_corners(self, varying: Sequence[int]) -> Array:
        """Interpolate the solutions of the equation. On a small cell, the error is of second order."""
        shape = self._shape_of_P(varying)
        places = np.where(np.array(shape) == 2, list(np.ndindex(shape)), 0.5)
        R = adjoints(np.linalg.inv(self.whiten))
        return np.array([self._solve(A, R) for A in self.model.at(places)]).reshape(shape + self.T.shape)

    def _optimized(self, varying: Sequence[int], degree: int) -> Array | None:
        """The Bernstein coefficients are linear in a P of this total degree. Make all positive definite."""
        basis, shape = self._basis(), self._shape_of_P(varying, degree)
        monomials = [powers for powers in np.ndindex(shape) if sum(powers) <= degree]
        functions = np.array([_times_monomial(np.ones((1,) * self.axes), k, shape) for k in monomials])
        F = self.model.form(self.blocks, basis.reshape((1,) * self.axes + basis.shape))
        F = self.whiten @ F @ adjoints(self.whiten)
        # Where d is large the coefficients are too, and would outweigh the others.
        one = CellModel(self.model.d[..., None, None], self.model.d, self.model.scales)
        power = max(i + j for i, j in self.blocks)
        sizes = one.form({(0, power): np.ones((1, 1))}, np.ones((*shape, 1, 1, 1))).reshape(-1, 1, 1)
        repeated = np.kron(np.eye(len(self.whiten) // len(self.T)), basis)
        terms = []
        for powers, function in zip(monomials, functions):
            products = _times_monomial(F, powers, shape).reshape(-1, *F.shape[-3:]).swapaxes(0, 1) / sizes
            definite = function.reshape(-1, 1, 1) * repeated[:, None]
            terms.append(np.concatenate([products, definite], axis=1))
        x = definite_combination(np.ascontiguousarray(np.concatenate(terms)))
        if x is None:
            return None
        return np.tensordot(functions, np.tensordot(x.reshape(len(functions), -1), basis, 1), (0, 0))

    def _basis(self) -> Array:
        """Hermitian matrices that are orthonormal, together with their F at the center."""
        basis = hermitian_basis(len(self.T), self.real)
        F = self.whiten @ self._form_at(self.model.center, basis) @ adjoints(self.whiten)
        rows = np.concatenate([M.reshape(len(basis), -1) for M in (F, basis)], axis=1).view(float)
        return np.tensordot(np.linalg.inv(np.linalg.qr(rows.T, mode="r")).T, basis, 1)

    def _in_integers(self, P: Array) -> Array | None:
        """Move P to the model's states, round it to as few digits as still hold, and clear its fractions."""
        scales = self.model.scales
        in_states = self._hermitian(adjoints(self.T) @ P @ self.T) / scales / scales[:, None]
        short = None
        for short in roundings_in_doubles(in_states, (3, 5, 8, 12, 17)):
            back = short.in_doubles() * scales * scales[:, None]
            if self.holds(adjoints(self.inverse) @ back @ self.inverse):
                break
        if short is None:
            return None
        mantissas = short.mantissas
        parts = np.stack([mantissas.real] if self.real else [mantissas.real, mantissas.imag], axis=-3)
        shifts = (short.exponents - short.exponents.min()).astype(object)
        return np.frompyfunc(int, 1, 1)(parts) * 10**shifts


def _times_monomial(F: Array, powers: Sequence[int], shape: Sequence[int]) -> Array:
    """The Bernstein coefficients of F times powers of 2t - 1, which count as polynomials of this shape."""
    for axis, (power, length) in enumerate(zip(powers, shape)):
        F = np.moveaxis(F, axis, 0)
        for step in range(length - 1):
            # The factor is t - (1 - t), or t + (1 - t), which only raises the degree.
            sign = -1 if step < power else 1
            share = np.linspace(0, 1, len(F) + 1).reshape(-1, *(1,) * (F.ndim - 1))
            raised = np.zeros((len(F) + 1, *F.shape[1:]), F.dtype)
            raised[1:] = share[1:] * F
            raised[:-1] += sign * (1 - share[:-1]) * F
            F = raised
        F = np.moveaxis(F, 0, axis)
    return F
