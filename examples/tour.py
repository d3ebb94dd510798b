"""A tour of ctrlalg on an inverted pendulum on a cart."""

import tempfile
from fractions import Fraction as F
from pathlib import Path

import control
import numpy as np
import sympy

import ctrlalg as ca

np.set_printoptions(precision=5, suppress=True, linewidth=110)

# A 1 kg cart with viscous friction, and a 0.2 kg bob on a 0.5 m rod, linearized upright.
# The states are the cart's position and speed, and the rod's angle and its rate.
cart, bob, rod, friction, g = F(1), F(1, 5), F(1, 2), F(1, 10), F(981, 100)
A = sympy.Matrix(
    [
        [0, 1, 0, 0],
        [0, -friction / cart, -bob * g / cart, 0],
        [0, 0, 0, 1],
        [0, friction / (cart * rod), (cart + bob) * g / (cart * rod), 0],
    ]
)
B = sympy.Matrix([0, 1 / cart, 0, -1 / (cart * rod)])
Q, R = np.diag([1, 1, 10, 1]), 1
plant = control.ss(np.array(A, dtype=float), np.array(B, dtype=float), np.eye(4), 0)

ca.register()  # From here on, python-control's solvers know ctrlalg's methods.

print("1. An LQR design: control.lqr(..., method='certified'), right to the last bit\n")
K, X, poles = control.lqr(plant, Q, R, method="certified")
print("K =", K, "\npoles =", poles)
entry = ca.care_solution(A, B, Q, R).gain.enclosure(40)[0, 2]
print("K[0, 2] with 40 proved digits:", entry.str(40))

print("\n2. The exact cost matrix of that gain, rounded to one decimal: control.lyap(..., method='exact')\n")
deployed = sympy.Matrix([[F(f"{k:.1f}") for k in K[0]]])
closed = A - B * deployed
cost = sympy.Matrix(Q) + R * deployed.T * deployed
P = control.lyap(closed.T, cost, method="exact")
for row in P.tolist():
    print(" ", row)
print("The residual is exactly zero:", (closed.T * P + P * closed + cost).is_zero_matrix)

print("\n3. All solvents of the Riccati equation\n")
print(
    "Over the complex numbers there are",
    len(ca.care_solvents(A, B, Q, R)),
    "of them. The real symmetric ones:",
)
print(ca.care_solvents(A, B, Q, R, real=True, symmetric=True))

print("\n4. A stability proof through k(A)\n")
print("The deployed loop, for Re k(z) < 0 with k(z) = z + 1/2, a decay rate above 1/2:")
print(ca.stability(closed, ca.Region.from_k([1, F(1, 2)]), method="lyapunov"))
print("\nAnd with k(z) = -z^2, which asks for a damping ratio above 0.707 of a stable loop:")
print(ca.stability(closed, ca.Region.from_k([-1, 0, 0]), method="lyapunov"))
print("\nThe plant without feedback:")
print(ca.stability(A))

print("\n5. The margins of the deployed loop, each a bound on its safe side\n")
print(ca.loop_margins(plant, K=deployed))
print("\nWith a dead time of 20 ms at the motor:")
print(ca.loop_margins(plant, K=deployed, delay=0.02))

print("\n6. A report that a reviewer can check\n")
report = ca.certify(
    plant,
    "Re z < -0.5",
    K=deployed,
    require={"gain_margin_db": 4, "phase_margin_deg": 45},
    title="Inverted pendulum on a cart",
)
print(report)
folder = Path(tempfile.mkdtemp(prefix="ctrlalg-tour-"))  # A new folder, so no file of yours is replaced.
page = report.save(folder / "pendulum.html")
print("\nThe saved page proves what it shows:", ca.verify(page).valid)
print("Open it in a browser:", page)
