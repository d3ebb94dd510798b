"""Proofs on boxes of parameters, against sampling them."""

import itertools

import control
import numpy as np
import sympy
from harness import Table, best_time, rounded, seconds, show

import ctrlalg as ca

SAMPLES = 100_000


def chain(masses, springs, damper):
    """Masses in a row, tied to a wall at one end and pushed at the other."""
    n = len(masses)
    stiffness = sympy.zeros(n)
    for i, spring in enumerate(springs):
        stretch = sympy.Matrix([int(j == i) - int(j == i - 1) for j in range(n)])
        stiffness += spring * stretch * stretch.T
    inverse = sympy.diag(*(sympy.S.One / mass for mass in masses))
    lower = sympy.Matrix.hstack(-inverse * stiffness, -inverse * damper)
    A = sympy.Matrix.vstack(sympy.Matrix.hstack(sympy.zeros(n), sympy.eye(n)), lower)
    return A, sympy.Matrix.vstack(sympy.zeros(n, 1), inverse[:, -1])


def dense(states, parameters):
    random = np.random.default_rng(states)
    A = sympy.Matrix(random.integers(-9, 10, (states, states))) / 5
    for p in parameters:
        A += (p - 1) * sympy.Matrix(random.integers(-9, 10, (states, states))) / 30
    return A, sympy.Matrix(random.integers(-9, 10, (states, 3))) / 5


def cases():
    p = sympy.symbols("p:5")
    damper = sympy.Rational(1, 10)
    yield "two masses", p[:3], chain([1, p[0]], p[1:3], damper)
    yield "dense", p[:3], dense(4, p[:3])
    yield "four masses", p, chain([1, p[0], 1, p[1]], [p[2], p[3], 1, p[4]], damper)
    yield "dense", p, dense(8, p)


def row(name, parameters, A, B):
    nominal = [np.array(M.subs(dict.fromkeys(parameters, 1)), dtype=float) for M in (A, B)]
    K = control.lqr(*nominal, np.eye(A.rows), np.eye(B.cols))[0].round(3)
    loop = sympy.lambdify(parameters, A - B * sympy.Matrix(K))
    corners = itertools.product((0.8, 1.2), repeat=len(parameters))
    points = [*corners, *np.random.default_rng(0).uniform(0.8, 1.2, (2000, len(parameters)))]
    matrices = [loop(*point) for point in points]
    decay = -np.linalg.eigvals(matrices).real.max()
    assert decay > 0
    region = ca.Region.half_plane(f"{-0.9 * decay:.4g}")
    over = dict.fromkeys(parameters, (0.8, 1.2))
    results = []

    def sample():
        for M in itertools.islice(itertools.cycle(matrices), SAMPLES):
            np.linalg.eigvals(M)

    proof = best_time(lambda: results.append(ca.stability(A, region, over=over, B=B, K=K)), 3)
    certificate = results[0].certificate
    check = best_time(lambda: results.append(ca.verify(certificate)), 1)
    assert all(result.stable for result in results)
    peer = best_time(sample, 1)
    cells = repr(results[0]).split("proved on ")[1].split()[0]
    return [name, A.rows, len(parameters), cells, *map(seconds, (proof, check, peer)), rounded(proof / peer)]


def tables():
    yield Table(
        "Boxes of parameters",
        "An LQR loop, designed for the nominal plant, with each parameter within 20% of its nominal value. "
        "The proof is of 90% of the least decay rate in the box. Sampling is "
        f"{SAMPLES:,} calls of `numpy.linalg.eigvals` on matrices that are already formed.",
        ["plant", "states", "parameters", "cells", "proof", "`verify`", "sampling", "ratio"],
        [row(name, parameters, *plant) for name, parameters, plant in cases()],
    )


if __name__ == "__main__":
    show(tables())
