"""Certify an LQG yaw damper for a jet transport, with its margins and single-precision gains.

The airframe is the lateral motion of a Boeing 747 in cruise at Mach 0.8 and 40,000 ft, with the numbers of
MathWorks' case study "Yaw Damper for a 747 Jet Transport". The servos, weights and noise levels are chosen
for this example. The script writes yaw-damper.html, .md and .json, and yaw-damper-envelope.html, into the
current directory.
"""

import control
import numpy as np

import ctrlalg as ca

A = [
    [-0.0558, -0.9968, 0.0802, 0.0415, 0.00729, 0],
    [0.598, -0.115, -0.0318, 0, -0.475, 0.00775],
    [-3.05, 0.388, -0.465, 0, 0.153, 0.143],
    [0, 0.0805, 1, 0, 0, 0],
    [0, 0, 0, 0, -10, 0],
    [0, 0, 0, 0, 0, -8],
]
B = [[0, 0], [0, 0], [0, 0], [0, 0], [10, 0], [0, 8]]
C = [[0, 1, 0, 0, 0, 0], [0, 0, 0, 1, 0, 0]]
plant = control.ss(
    A,
    B,
    C,
    0,
    states=["sideslip", "yaw rate", "roll rate", "bank angle", "rudder", "aileron"],
    inputs=["rudder command", "aileron command"],
    outputs=["yaw gyro", "bank sensor"],
)

# Every mode must decay faster than exp(-0.3 t) and be damped above 0.5, and none may outrun the servos.
requirement = ca.Region.half_plane(-0.3) & ca.Region.damping(0.5) & ca.Region.disk(0, 15)

print("The bare aircraft, whose Dutch roll is hardly damped:")
print(ca.stability(plant, requirement))

report = ca.certify(
    plant,
    requirement,
    Q=np.diag([10, 40, 4, 4, 0, 0]),
    R=np.diag([1, 0.25]),
    G=np.eye(6)[:, :3],  # Gusts act on the sideslip and on both rates.
    QN=np.diag([1e-4, 1e-4, 4e-4]),
    RN=np.diag([2e-5, 1e-4]),
    rounding="float32",
    require={"gain_margin_db": 6, "phase_margin_deg": 45, "all_loops_disk_margin": 0.5},
    title="Yaw damper, Boeing 747 in cruise",
)
print("", report, f"K =\n{report.K}", f"L =\n{report.L}", sep="\n")

# The controller that will fly is fixed. It must also cope with servos that are weaker or stronger.
K, L = np.asarray(report.K, dtype=float), np.asarray(report.L, dtype=float)
controller = control.ss(plant.A - plant.B @ K - L @ plant.C, L, K, 0)
aircraft = {f"servo gain {g}": control.ss(plant.A, g * plant.B, plant.C, 0) for g in (0.7, 1.0, 1.3)}
envelope = ca.certify(
    aircraft,
    ca.Region.damping(0.3),
    controller=controller,
    rounding="float32",
    require={"gain_margin_db": 6, "phase_margin_deg": 45},
    title="Yaw damper, fixed controller",
)
envelope.save("yaw-damper-envelope.html")
print("", {name: point.passed for name, point in envelope.items()}, sep="\n")

for suffix in ("html", "md", "json"):
    report.save(f"yaw-damper.{suffix}")
print("", ca.verify("yaw-damper.html"), sep="\n")
