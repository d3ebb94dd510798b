import sys
import types
from decimal import Decimal
from fractions import Fraction

import flint
import numpy as np
import pytest
import scipy.sparse
import sympy as sp
from control.exception import ControlArgument, ControlDimension
from hypothesis import given
from hypothesis import strategies as st

from ctrlalg.errors import LimitExceededError
from ctrlalg.reading.checks import hermitian
from ctrlalg.reading.matrices import read_matrix
from ctrlalg.reading.polynomials import is_expression

TYPED = [[0.1, 2.0], [-3.0, 0.25]]
WANT = sp.Matrix([[sp.Rational(1, 10), 2], [-3, sp.Rational(1, 4)]])
a = sp.Symbol("a")


def read(value, floats="auto"):
    return read_matrix(value, "M", floats).exact.to_sympy()


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: TYPED,
        lambda: tuple(map(np.array, TYPED)),
        *(lambda t=t: np.array(TYPED, dtype=t) for t in ("f2", "f4", "f8", ">f8", "c8", "c16", object, str)),
        lambda: np.array(TYPED, order="F"),
        lambda: np.array([["0.1", "2"], ["-3", "0.25"]], dtype=np.longdouble),
        lambda: np.matrix(TYPED),
        lambda: scipy.sparse.csr_matrix(TYPED),
        lambda: scipy.sparse.coo_array(TYPED),
        lambda: sp.Matrix(TYPED),
        lambda: sp.ImmutableMatrix(WANT),
        lambda: flint.fmpq_mat([[flint.fmpq(1, 10), 2], [-3, flint.fmpq(1, 4)]]),
        lambda: [[Decimal("0.1"), np.int8(2)], [" -3e0 ", Fraction(1, 4)]],
        lambda: [[sp.Float("0.1", 40), "4/2"], [-3, 0.25]],
    ],
)
def test_every_container_gives_the_same_matrix(make):
    assert read(make()) == WANT


@pytest.mark.extras
def test_frames_keep_the_types_of_their_columns():
    pandas = pytest.importorskip("pandas")
    assert read(pandas.DataFrame(TYPED)) == WANT
    assert read(pandas.DataFrame({"x": np.float32([0.1, -3]), "y": [2, 0.25]})) == WANT
    assert read(pandas.DataFrame({"x": [2**60 + 1], "y": [0.5]}))[0] == 2**60 + 1


def test_one_computed_float_makes_the_whole_matrix_binary():
    assert read([0.1, 1 / 3])[0] == sp.Rational(0.1)
    assert read([0.1] * 40 + [1 / 3])[0] == sp.Rational(0.1)
    assert read([0.1 * a, 1 / 3])[0] == sp.Rational(0.1) * a
    assert read([0.1, 1 / 3], "decimal")[1] == sp.Rational("0.3333333333333333")
    assert read(0.1, "binary")[0] == sp.Rational(0.1)
    assert read(np.float32([0.1, 1 / 3]))[0] == sp.Rational(float(np.float32(0.1)))


def test_long_integers_are_not_rounded():
    assert read([2**70 + 1, 0.5]) == sp.Matrix([[2**70 + 1, sp.S.Half]])
    assert read(np.array([2**63 - 1]))[0] == 2**63 - 1


def test_complex_numbers_and_other_atoms():
    assert read([0.1 + 2j, "1 - 1e-2i", "-j"]) == sp.Matrix([["1/10 + 2*I", "1 - I/100", "-I"]])
    assert set(read_matrix([sp.pi, sp.cos(a) / a], "M").exact.field.symbols) == {sp.pi, sp.cos(a), a}


@given(st.fractions())
def test_fraction_strings(value):
    assert read(str(value))[0] == sp.Rational(value)


@pytest.mark.parametrize(
    "value",
    [np.nan, [[1, np.inf]], [[Fraction(1), np.nan]], sp.oo, Decimal("NaN"), None, {}, b"1", flint.arb(1, 1),
     "1/0", "", ".", "x", "1+1", "__import__('os')", sp.Eq(a, 1), np.ma.array([1.0], mask=True)],
)  # fmt: skip
def test_bad_entries_name_the_argument(value):
    with pytest.raises(ControlArgument, match=r"^M"):
        read(value)


@pytest.mark.parametrize(
    "value", [[], [[]], [[1, 2], [3]], [1, [2]], [[[1]]], np.ones((2, 2, 2)), sp.zeros(0, 0)]
)
def test_bad_shapes_name_the_argument(value):
    with pytest.raises(ControlDimension, match=r"^M"):
        read(value)


@pytest.mark.parametrize(
    "make",
    [
        lambda: "1e999999999",
        lambda: "1e" + "9" * 5000,
        lambda: Decimal("1e999999999"),
        lambda: sp.Float(2) ** 10**10,
        lambda: np.broadcast_to(1.0, (10**6, 10**6)),
        lambda: scipy.sparse.coo_array((10**6, 10**6)),
        lambda: range(10**12),
        lambda: a ** (10**9),
        lambda: sp.Add(*sp.symbols("x:20")) ** 400,
        lambda: list(sp.symbols("x:500")),
        lambda: sp.root(2, 10**6),
        lambda: [sp.sqrt(p) for p in sp.primerange(60)],
    ],
)
def test_huge_input_is_refused(make):
    with pytest.raises(LimitExceededError, match=r"ctrlalg\.limits"):
        read(make())


def test_the_callers_array_is_neither_kept_nor_frozen():
    array = np.array(TYPED)
    operand = read_matrix(array, "M")
    array[0, 0] = 5
    assert operand.exact.to_sympy() == WANT


def test_symmetry_up_to_rounding():
    x, y = 1 / 3, float(np.nextafter(1 / 3, 1))
    for Q in ([[1, x], [y, 1]], [[Fraction(1), x], [y, 1]]):
        M = hermitian(read_matrix(Q, "Q"), "Q", 2).exact.to_sympy()
        assert M[0, 1] == M[1, 0] == (sp.Rational(x) + sp.Rational(y)) / 2


@pytest.mark.parametrize(
    "Q",
    [
        [[1, 0], [1e-9, 1]],
        [[1, 1j], [1j, 1]],
        [[1, "1e-40"], [0, 1]],
        [[1, a], [0, 1]],
        [[0, 1e-300], [0, 0]],
    ],
)
def test_truly_unsymmetric(Q):
    with pytest.raises(ControlArgument, match="Q must be a symmetric matrix"):
        hermitian(read_matrix(Q, "Q"), "Q", 2)


def test_a_half_imported_sympy_is_not_consulted(monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", types.ModuleType("sympy"))
    assert read_matrix(np.eye(2), "A").shape == read_matrix([["1/3", 0], [0, 1]], "A").shape == (2, 2)
    assert not is_expression([1, 2])
