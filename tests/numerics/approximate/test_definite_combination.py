import numpy as np
import pytest

from ctrlalg.numerics.approximate.definite_combination import definite_combination


@pytest.mark.parametrize("unit", [0, 1j])
@pytest.mark.parametrize("room", [1e-4, -1e-4])
def test_a_planted_narrow_answer_is_found_and_none_is_made_up(unit, room):
    random = np.random.default_rng(1)
    terms = random.standard_normal((6, 5, 3, 3)) + unit * random.standard_normal((6, 5, 3, 3))
    terms = terms + terms.conj().swapaxes(-1, -2)
    # Two diagonal entries of every combination are room x[0] + y and room x[0] - y. A third is x[0].
    terms[0] = np.diag([room, room, 1])
    terms[1:, :, 1, 1] = -terms[1:, :, 0, 0]
    terms[1:, :, 2, 2] = 0
    terms[0] += terms[1] - 2 * terms[2]
    x = definite_combination(terms.copy())
    if room < 0:
        assert x is None
    else:
        assert np.linalg.eigvalsh(np.tensordot(x, terms, 1)).min() > 0
