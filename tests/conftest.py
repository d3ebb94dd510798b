"""Exact arithmetic that shares nothing with the solvers, and generators of hard matrices."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from flint import acb, arb, ctx, fmpq, fmpq_mat

from ctrlalg.equations.certified import rising_precision
from ctrlalg.numerics.enclosures import in_digits
from ctrlalg.numerics.kernel import extension


def rational(x):
    x = Fraction(x)
    return fmpq(x.numerator, x.denominator)


class Gaussian:
    """A matrix of Gaussian rationals, as its real and imaginary part."""

    def __init__(self, real, imag=None):
        self.real, self.imag = real, real * 0 if imag is None else imag
        self.shape = real.nrows(), real.ncols()

    @classmethod
    def of(cls, array, decimal=False):
        array = np.atleast_2d(array)
        read = (lambda x: Fraction(repr(float(x)))) if decimal else (lambda x: x)
        parts = [
            [rational(read(getattr(z, part))) for z in array.ravel().tolist()] for part in ("real", "imag")
        ]
        return cls(*(fmpq_mat(*array.shape, part) for part in parts))

    def __add__(self, other):
        return Gaussian(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other):
        return self + other * -1

    def __mul__(self, scalar):
        return Gaussian(self.real * rational(scalar), self.imag * rational(scalar))

    def __matmul__(self, other):
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return Gaussian(a * c - b * d, a * d + b * c)

    @property
    def H(self):
        return Gaussian(self.real.transpose(), -self.imag.transpose())

    def pairs(self):
        return list(zip(self.real.entries(), self.imag.entries()))

    def solve(self, other):
        a, b = self.real.tolist(), self.imag.tolist()
        system = [r + [-x for x in i] for r, i in zip(a, b)] + [i + r for r, i in zip(a, b)]
        rows = fmpq_mat(system).solve(fmpq_mat(other.real.tolist() + other.imag.tolist())).tolist()
        return Gaussian(fmpq_mat(rows[: len(a)]), fmpq_mat(rows[len(a) :]))

    def strings(self):
        """The matrix as input that is read exactly."""
        texts = [f"{a}" if not b else f"{a}{'+' if b > 0 else '-'}{abs(b)}j" for a, b in self.pairs()]
        return np.array(texts, dtype=object).reshape(self.shape).tolist()

    def floats(self):
        values = np.array([complex(*(int(x.p) / int(x.q) for x in pair)) for pair in self.pairs()])
        return (values if values.imag.any() else values.real).reshape(self.shape)

    def check(self, solution, digits=60):
        """Assert that `solution` rounds to this matrix by the documented rule, and encloses it."""
        got, want = np.asarray(solution), self.floats()
        slack = max(abs(x) for pair in self.pairs() for x in pair) / 2**158
        for a, b in zip(got.ravel().tolist(), want.ravel().tolist()):
            for x, y in ((a.real, b.real), (a.imag, b.imag)):
                assert x == y or abs(rational(x) - rational(y)) <= slack
        if hasattr(solution._value, "enclosure"):
            with rising_precision.proof_context():
                self.check_balls(solution._value.enclosure().balls())
        self.check_balls(solution.enclosure(digits))

    def check_balls(self, balls):
        for ball, pair in zip(balls.entries(), self.pairs(), strict=True):
            for part, x in zip((acb(ball).real, acb(ball).imag), pair):
                assert abs(dyadic(part.mid()) - x) <= dyadic(part.rad())

    def check_norm_ball(self, enclosure):
        """Assert that an `Enclosure` holds this matrix, and that its norm bounds this one's."""
        mids = [(dyadic(acb(z).real), dyadic(acb(z).imag)) for z in enclosure.entries()]
        distance = sum((a - c) ** 2 + (b - d) ** 2 for (a, b), (c, d) in zip(mids, self.pairs(), strict=True))
        assert distance <= dyadic(enclosure.radius()) ** 2
        assert sum(a * a + b * b for a, b in self.pairs()) <= dyadic(enclosure.norm()) ** 2

    def check_enclosure(self, enclosure):
        differences = (self - Gaussian.of(enclosure.mid)).pairs()
        for (a, b), radius in zip(differences, enclosure.rad.ravel().tolist(), strict=True):
            assert a * a + b * b <= rational(radius) ** 2


def dyadic(x: arb):
    mantissa, exponent = x.man_exp()
    return fmpq(mantissa) * fmpq(2) ** int(exponent)


class Maker:
    """Random exact matrices with planted eigenvalues."""

    Gaussian = Gaussian

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.is_complex = self.chance(0.3)

    def chance(self, probability):
        return bool(self.rng.random() < probability)

    def integers(self, rows, columns, top=4, density=1.0):
        real, imag = self.rng.integers(-top, top + 1, (2, rows, columns))
        keep = self.rng.random((rows, columns)) < density
        return Gaussian.of((real + 1j * imag if self.is_complex and self.chance(0.6) else real) * keep)

    def hermitian(self, size, density=1.0):
        M = self.integers(size, size, 50, density) * Fraction(1, int(self.rng.choice([1, 7, 10, 64])))
        return M + M.H

    def identity(self, size):
        return Gaussian.of(np.eye(size, dtype=int))

    def diagonal(self, values):
        return Gaussian.of(np.diag(np.array(values, dtype=object)))

    def invertible(self, size, density=0.6):
        lower, upper = (self.integers(size, size, 2, density).floats() for _ in range(2))
        unit = np.eye(size)
        return Gaussian.of(np.tril(lower, -1) + unit) @ Gaussian.of(np.triu(upper, 1) + unit)

    def grading(self, size, decades):
        return self.diagonal([Fraction(10) ** int(k) for k in self.rng.integers(-decades, decades + 1, size)])

    def eigenvalues(self, size, discrete, sides):
        """Real eigenvalues on the given sides (1 is stable), some repeated, some next to the boundary."""
        values = []
        while len(values) < size:
            depth = Fraction(int(self.rng.integers(1, 100)), 101)
            if self.chance(0.15):
                depth /= 10 ** int(self.rng.choice([4, 9, 14, 20, 35]))
            side = int(self.rng.choice(sides))
            value = (1 - side * depth) * int(self.rng.choice([1, -1])) if discrete else -side * depth
            values += [value] * int(self.rng.choice([1, 1, 1, 2, 4]))
        return values[:size]

    def similar(self, values):
        """A matrix with these eigenvalues; equal neighbours mostly share a Jordan block."""
        size = len(values)
        links = [int(a == b and self.chance(0.8)) for a, b in zip(values, values[1:])]  # noqa: RUF007
        T = self.invertible(size, float(self.rng.choice([0, 0.2, 0.7])))
        return T.solve((self.diagonal(values) + Gaussian.of(np.diag(np.array(links, int), 1))) @ T)


@pytest.fixture(autouse=True)
def _python_path_for_its_own_tests(request, monkeypatch):
    """The tests of the Python solvers reach them through the drop-ins too, where the kernel would answer."""
    folders = request.path.relative_to(Path(__file__).parent).parts
    if folders[0] in ("analysis", "equations", "numerics", "runtime") and "kernel" not in folders:
        monkeypatch.setattr(extension, "native", None)


@pytest.fixture(scope="session")
def maker():
    return Maker


@pytest.fixture(scope="session")
def gaussian():
    return Gaussian


@pytest.fixture(params=["arb", "digits"])
def backend(request, monkeypatch):
    """Run a test as small problems run, and again with every path that large ones take."""
    monkeypatch.setattr(extension, "native", None)
    if request.param == "digits":
        monkeypatch.setattr(rising_precision, "_LARGEST_IN_ARB", 0)
        monkeypatch.setattr(in_digits, "_SMALLEST_TRIANGLE", 2)
    before = ctx.prec
    yield request.param
    assert ctx.prec == before
