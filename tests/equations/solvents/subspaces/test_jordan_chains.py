"""Balls around Jordan vectors, and balls that tell nearly equal eigenvalues apart."""

from flint import fmpq, fmpq_poly

from ctrlalg.algebra.domains.fields import QQ
from ctrlalg.algebra.domains.number_fields import NumberField
from ctrlalg.algebra.domains.polynomials import Poly
from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import end_points
from ctrlalg.algebra.roots.algebraic_numbers import Algebraic
from ctrlalg.equations.solvents.problems.riccati import NonsymmetricRiccatiProblem
from ctrlalg.equations.solvents.subspaces.jordan_chains import eigenvalues


def roots_of(rows):
    return eigenvalues(NonsymmetricRiccatiProblem(Matrix.from_rows(QQ, rows), 1))


def test_the_balls_of_an_eigenvector_hold_it_despite_cancellation():
    # The eigenvalues are centre -+ sqrt(2), so the eigenvectors are (-+sqrt(2), 1).
    centre = 10**40
    for root in roots_of([[centre, 2], [1, centre]]):
        top, bottom = root.end_balls(0, 64)
        low, high = sorted(abs(end) * centre for end in end_points(top.real))
        assert low**2 < 2 < high**2
        assert high - low < fmpq(1, 2**60)
        low, high = sorted(abs(end) * centre for end in end_points(bottom.real))
        assert low <= 1 <= high


def test_the_multiplicities_of_two_nearly_equal_roots():
    field = NumberField(max(Algebraic.conjugates(fmpq_poly([-2, 0, 1]))))
    third, tiny = fmpq(1, 3), fmpq(1, 10**100)
    step = field.generator * tiny
    lower, upper = sorted(roots_of([[third, 2 * tiny], [tiny, third]]), key=lambda root: root.value)
    at_lower, at_upper = (Poly(field, [shift - third, 1]) for shift in (step, -step))
    polynomial = at_lower * at_upper * at_upper * at_upper
    assert (lower.multiplicity_in(polynomial), upper.multiplicity_in(polynomial)) == (1, 3)
