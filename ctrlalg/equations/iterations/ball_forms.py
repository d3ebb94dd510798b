"""A quadratic form in ball arithmetic. Every function here runs inside a `precision` block."""

from __future__ import annotations

from flint import acb_mat, arb, arb_mat

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.algebra.numbers.balls import frobenius
from ctrlalg.equations.iterations.quadratic_forms import QuadraticForm


class BallForm:
    """The data of `form` at a precision, with N divided out."""

    def __init__(self, form: QuadraticForm, bits: int) -> None:
        def balls(M: Matrix) -> arb_mat | acb_mat:
            return M.balls(bits).real if M.is_real else M.balls(bits)

        self.C0, self.C1, self.C2, self.F, self.E = map(balls, (form.C0, form.C1, form.C2, form.F, form.E))
        if form.N is not None:
            divisor = balls(form.N).inv(nonstop=True)
            self.F, self.E = divisor * self.F, divisor * self.E

    def residual(self, Y: arb_mat | acb_mat) -> arb_mat | acb_mat:
        return self.C0 + self.C1 * Y + self.C2 * (Y * (self.F + self.E * Y))

    def derivative(
        self, Y: arb_mat | acb_mat
    ) -> tuple[arb_mat | acb_mat, arb_mat | acb_mat, arb_mat | acb_mat]:
        """P, C and T: the residual at Y + H is that at Y, plus ``P H + C H T``, plus ``C H E H``."""
        return self.C1 + self.C2 * Y * self.E, self.C2, self.F + self.E * Y

    def curvature(self) -> arb:
        """A bound on ``|C H E H| / |H|^2``."""
        return (frobenius(self.C2) * frobenius(self.E)).upper()
