"""A rounded solution of the region's equation counts only if its right-hand side is proved definite."""

import numpy as np
from flint import fmpq

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.analysis.regions.inequality import Form
from ctrlalg.analysis.witnesses import region_equation

LEFT = Form(Matrix.from_rows(QQ, [[0, -1], [-1, 0]]))


def test_a_guess_with_an_indefinite_right_hand_side_is_refused(monkeypatch):
    monkeypatch.setattr(region_equation.float_proofs, "guess_solution", lambda A, form: np.eye(2))
    # For P = I the right-hand side is [2 -c; -c 2].
    just_definite, just_indefinite = (
        Matrix.from_rows(QQ, [[-1, 2 + fmpq(sign, 10**6)], [0, -1]]) for sign in (-1, 1)
    )
    assert region_equation._rounded(just_definite, LEFT).inertia == (2, 0, 0)
    assert region_equation._rounded(just_indefinite, LEFT) is None
