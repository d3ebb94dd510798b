"""The two-mass spring benchmark of Wie and Bernstein, proved for every stiffness from 0.5 to 2.

Two unit masses are joined by a spring, with no damping. The force acts on the first mass, and only the
position of the second is measured. One fixed controller has to serve all stiffnesses.
"""

import control
import sympy
from sympy.physics.control import StateSpace

import ctrlalg as ca

k = sympy.Symbol("k")
plant = StateSpace(
    sympy.Matrix([[0, 0, 1, 0], [0, 0, 0, 1], [-k, k, 0, 0], [k, -k, 0, 0]]),
    sympy.Matrix([0, 0, 1, 0]),
    sympy.Matrix([[0, 1, 0, 0]]),
)
# An LQG design, with its coefficients then tuned for the least decay rate over a few stiffnesses.
controller = control.tf([-28.1, 0, 9.63, 0.83], [1, 6.78, 56.9, 56.8, 19.7])

result = ca.stability(plant, "Re z < -0.15", over={k: (0.5, 2)}, controller=controller)
print(result)
checked = ca.verify(result.certificate)
print(checked)
assert result.stable and checked.stable

# The same controller does not serve a much softer spring.
softer = ca.stability(plant, over={k: (0.2, 2)}, controller=controller)
print(softer)
assert not softer.stable
