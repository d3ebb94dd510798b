"""Proofs on boxes of parameters, against sampling them."""

import itertools
from functools import partial

import control
import numpy as np
import sympy
from harness import Table, best_time, rounded, seconds, show
from sympy.physics.control import StateSpace, TransferFunction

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


def margin_cases():
    s, m, c, k, w, zeta = sympy.symbols("s m c k w zeta")
    step, M = sympy.Rational(1, 1000), sympy.Matrix
    mass = StateSpace(M([[1, step], [0, 1]]), M([step**2 / 2 / m, step / m]), M([[1, 0]]))
    digital = control.c2d(control.tf([40, 480, 800], [1 / 150, 1, 0]), 0.001, "tustin")
    yield "sampled mass, PID", mass, {"controller": digital, "dt": 0.001}, {m: (0.7, 1.5)}, (23, 54, 0.98)
    stage, pid = TransferFunction(1, m * s**2 + c * s + k, s), control.tf([6, 14, 10], [0.02, 1, 0])
    yield (
        "sprung mass, PID",
        stage,
        {"controller": pid},
        {m: (0.5, 2), c: (0.2, 0.6), k: (2, 6)},
        (20, 50, 0.83),
    )
    arm = TransferFunction(k * w**2, s**2 * (s**2 + 2 * zeta * w * s + w**2), s)
    lead = control.tf([0.5, 0.1], [0.02, 0.3, 1])
    over = {w: (25, 40), zeta: (0.005, 0.02), k: (0.8, 1.2)}
    yield "flexible arm, lead", arm, {"controller": lead}, over, (26, 57, 1.04)


def margin_row(name, plant, options, over, sizes):
    def certify(require):
        assert ca.certify(plant, over=over, require=require, **options).passed

    plain = best_time(lambda: certify({}), 3)
    names = ("gain_margin_db", "phase_margin_deg", "disk_margin")
    times = [best_time(partial(certify, {key: size}), 3) for key, size in zip(names, sizes)]
    return [name, len(over), seconds(plain), *(rounded(time / plain) for time in times)]


def tables():
    yield Table(
        "Margins over a box",
        "The time of `certify` with one required margin, over its time with none. The phase and the disk are "
        "within 2% of the least in the box.",
        ["loop", "parameters", "stability alone", "gain", "phase", "disk"],
        [margin_row(*case) for case in margin_cases()],
    )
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
