"""The kernel's C functions, on exact rationals. Matrices are NumPy arrays of Fractions."""

import ctypes
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_ssize_t, c_uint64, c_void_p
from fractions import Fraction

import numpy as np

BASE = Fraction(2**22)


def structure(**fields):
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


def doubles(names):
    return dict.fromkeys(names.split(), c_double)


Matrix = structure(rows=c_int, columns=c_int, stride=c_int, at=POINTER(c_double))
Ball = POINTER(
    structure(
        **dict.fromkeys(["rows", "columns", "level", "count"], c_int),
        digits=c_void_p,
        norms=c_double * 32,
        **doubles("mid_norm radius"),
    )
)
View = structure(
    data=c_void_p,
    rows=c_int,
    columns=c_int,
    row_step=c_ssize_t,
    column_step=c_ssize_t,
    reading=c_int,
    is_complex=c_bool,
)
Pattern = structure(rows=c_int, columns=c_int, words=c_int, bits=POINTER(c_uint64))
NearDiagonal = structure(D=Matrix, **doubles("E_norm condition"))
Sparsity = structure(discrete=c_bool, states=c_int, inputs=c_int, **dict.fromkeys("ABQRS", Pattern))
Balance = structure(states=c_int * 200, time=c_int)
LyapunovFunction = structure(discrete=c_bool, **doubles("F_norm P_norm margin"))
Residuals = structure(**doubles("N W B M H_inverse drift"))
Radii = structure(**doubles("solution gain drift"))
Findings = structure(
    is_proved=c_bool,
    radii=Radii,
    **dict.fromkeys(["loop", "next_X", "next_K", "next_N", "next_W", "next_H", "next_F"], Ball),
    **doubles("next_drift next_proved_drift"),
    flags=c_int,
)

# Every other function returns a ball.
RESULTS = {
    c_double: "add_up multiply_up divide_up subtract_down norm inverse_bound lyapunov_bound separation_bound "
    "sylvester_bound least_eigenvalue factor_radius",
    c_bool: "round_solution round_unscaled round_gain round_factor kantorovich gershgorin prove_poles closed",
    c_int: "poles_at_zero",
    Matrix: "zeros digit midpoint deviations",
    LyapunovFunction: "check_lyapunov_function",
    Pattern: "factor_pattern pattern_of",
    NearDiagonal: "diagonalize",
    Findings: "riccati_findings",
}


class Declined(Exception):
    pass


class Probe:
    """``probe.name(...)`` calls that C function. Floats pass as doubles, and arrays of them as a Matrix."""

    Declined, LyapunovFunction, Residuals, Radii = Declined, LyapunovFunction, Residuals, Radii
    Sparsity, Balance = Sparsity, Balance

    def __init__(self, path):
        self.library = ctypes.CDLL(str(path))
        self.library.last_reason.restype = c_char_p
        self.library.set_arithmetic.restype = c_bool

    def __getattr__(self, name):
        function = getattr(self.library, f"probe_{name}")
        function.restype = next((kind for kind, names in RESULTS.items() if name in names.split()), Ball)

        def call(*arguments):
            result = function(*map(self._passed, arguments))
            if reason := self.library.last_reason():
                raise Declined(reason.decode())
            return result

        return call

    def _passed(self, value):
        if isinstance(value, np.ndarray):
            return self.matrix(value)
        return c_double(value) if isinstance(value, float) else value

    @staticmethod
    def exact(M):
        return np.vectorize(Fraction, otypes=[object])(np.atleast_2d(np.array(M, dtype=object)))

    @staticmethod
    def array(M):
        """A NumPy view of a Matrix."""
        return np.ctypeslib.as_array(M.at, (M.rows, M.stride))[:, : M.columns]

    @staticmethod
    def view(array, reading="a"):
        return View(array.ctypes.data, *array.shape, *array.strides, ord(reading))

    def pattern(self, M):
        return self.pattern_of(np.atleast_2d(np.array(M, dtype=float)))

    @staticmethod
    def mask(pattern, rows, columns):
        assert pattern.words == 1
        return np.array([[pattern.bits[i] >> j & 1 for j in range(columns)] for i in range(rows)], dtype=bool)

    def near_diagonal(self, D, E_norm, condition=1.0):
        return NearDiagonal(self.matrix(np.array(D, dtype=float)), E_norm, condition)

    def matrix(self, array):
        M = self.zeros(*array.shape)
        self.array(M)[:] = array
        return M

    def ball(self, M, radius=0.0):
        """The ball around a matrix of dyadic numbers."""
        M = self.exact(M)
        level = -((max(x.denominator for x in M.flat).bit_length() + 20) // 22)
        whole = np.vectorize(int, otypes=[object])(M / BASE**level)
        assert (whole * BASE**level == M).all()
        count = max(abs(x) for x in whole.flat).bit_length() // 22 + 1
        ball = self.blank_ball(*M.shape, level, count)
        for k in range(count):
            self.array(self.digit(ball, k))[:] = np.sign(whole) * (abs(whole) >> 22 * k & 2**22 - 1)
        ball.contents.radius = radius
        return self.finished(ball)

    def mid(self, ball):
        total = self.exact(np.zeros((ball.contents.rows, ball.contents.columns)))
        for k in range(ball.contents.count):
            digit = self.array(self.digit(ball, k))
            assert (np.abs(digit) <= 2**21).all()
            total += self.exact(digit) * BASE ** (ball.contents.level + k)
        return total

    def holds(self, ball, M):
        """Whether the ball holds M, and its norm bounds that of M."""
        M = self.exact(M)
        is_inside = ((self.mid(ball) - M) ** 2).sum() <= Fraction(ball.contents.radius) ** 2
        return is_inside and (M**2).sum() <= Fraction(self.norm(ball)) ** 2
