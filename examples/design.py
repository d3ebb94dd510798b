"""An ordinary python-control script, whose gain does not stabilize. Try it with ``ctrlalg run``."""

import control
import numpy as np

A = np.diag([100, 200, 300, 400]) + np.eye(4, k=1)  # four unstable stages in series
B = np.array([[0], [0], [0], [1]])
K, X, poles = control.lqr(A, B, np.eye(4), 1e4)
print("stable:", np.linalg.eigvals(A - B @ K).real.max() < 0)
