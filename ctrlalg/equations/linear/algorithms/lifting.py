"""The lifting algorithm: the digits of an integer solution, guessed in floating point.

For a multiple D of the solution's denominator, Y = D X is an integer matrix. It is found as in
long division, from the top: a floating-point solve guesses the next digits, and their image is
taken from the remainder exactly. Nothing is assumed of the guesses. The last remainder is the
residual of Y, and is checked to be zero.

Each digit costs O(n^3) operations in BLAS, which are exact: integers are held as stacks of
16-bit words in doubles, so no sum of products reaches 2^53. A digit is `width` words long, one or two.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from flint import fmpz, fmpz_mat
from numpy.linalg import LinAlgError
from numpy.typing import NDArray

from ctrlalg.algebra.linear.matrices import Matrix
from ctrlalg.equations.linear.integer_form import ScaledValue, check_solution_size, pack, unpack
from ctrlalg.equations.linear.pencil_form import PencilForm
from ctrlalg.numerics.approximate.sylvester import by_eigenvectors
from ctrlalg.numerics.enclosures.interface import Array
from ctrlalg.runtime.progress import track

# An integer matrix, as a stack of matrices of words, lowest first.
Words = NDArray[np.float64]

_BASE = 2.0**16
# A digit may spill over its words by this factor, and data may have this many words. With orders
# up to _LARGEST_ORDER a sum of products stays below 2^(16 + 4) 2^16 2^4 2^11 = 2^51.
_SPILL = 16
_LONGEST_DATA = 16
_LARGEST_ORDER = 2**11
# The right-hand side is read this many words ahead of the digits, for operators with a large inverse.
_LOOKAHEAD = 2


def solve_lifting(form: PencilForm, denominator: Callable[[], fmpz]) -> ScaledValue | None:
    """Solve a nonsingular rational equation; None if doubles are too coarse for it.

    `denominator` gives a multiple of the denominator of the operator's inverse, on symmetric
    matrices if the equation is symmetric. It is called only once doubles have proved to serve.
    """
    try:
        with np.errstate(all="ignore"):
            division = _Division(form)
            width = next((width for width in (2, 1) if division.is_accurate(width)), None)
            if width is None:
                return None
            multiple = denominator()
            check_solution_size(form.shape, multiple)
            C, scale = form.C.raw.numer_denom()
            factor = multiple * division.scale
            numerators = division.run([factor * c for c in pack(C, form.symmetric)], width)
    except (LinAlgError, OverflowError):
        return None
    if numerators is None:
        return None
    return ScaledValue(numerators, multiple * scale, form.shape, form.symmetric)


class _Division:
    """The operator of `form` times `scale`, which makes it integral, and a guess of its inverse."""

    def __init__(self, form: PencilForm) -> None:
        self.shape, self.symmetric = form.shape, form.symmetric
        self.scale = form.scale
        self.A, self.P = _term(form.A, form.P, self.scale)
        self.B, self.S = _term(form.B, form.S, self.scale)
        longest = max(_term_length(self.A, self.P), _term_length(self.B, self.S))
        if longest > _LONGEST_DATA or max(self.shape) > _LARGEST_ORDER:
            raise OverflowError
        self.length = longest + _LOOKAHEAD + 5
        self.guess = _approximate_inverse(form, float(self.scale) * _BASE**_LOOKAHEAD)
        # Indices that take a matrix to its independent entries (a triangle, if symmetric), and back.
        cells = np.arange(self.shape[0] * self.shape[1]).reshape(self.shape)
        self.packed = cells[np.tril_indices(len(cells))] if self.symmetric else cells.ravel()
        self.unpacked = np.reshape(
            unpack(list(range(len(self.packed))), self.shape, self.symmetric), self.shape
        )

    def step(self, remainder: Words, incoming: Array) -> tuple[Array, Words] | None:
        """Append the packed words `incoming`; return the next packed digits and remainder."""
        width = len(incoming)
        if remainder[-width - 1 :].any():
            return None
        remainder = np.concatenate([incoming[:, self.unpacked], remainder[:-width]])
        value = np.tensordot(_BASE ** np.arange(self.length), remainder, 1)
        digits = np.rint(self.guess(value).ravel()[self.packed])
        if not np.abs(digits).max() <= _SPILL * _BASE**width:
            return None
        D = digits[self.unpacked][None]
        if width == 2:
            high = np.rint(D / _BASE)
            D = np.concatenate([D - high * _BASE, high])
        first, second = _product(D, self.A), _product(self.B, D)
        if self.P is not None:
            first = _product(self.P, _carried(first, 2))
        if self.S is not None:
            second = _product(_carried(second, 2), self.S)
        for term in (first, second):
            remainder[_LOOKAHEAD : _LOOKAHEAD + len(term)] -= term
        return digits, _carried(remainder)

    def is_accurate(self, width: int) -> bool:
        """Whether a trial division with digits of `width` words keeps its remainder small."""
        rng = np.random.default_rng(0)
        remainder = np.zeros((self.length, *self.shape))
        for _ in range(self.length + 4):
            result = self.step(remainder, rng.integers(0, 2**16, (width, len(self.packed))))
            if result is None or np.abs(result[0]).max() > 0.75 * _BASE**width:
                return False
            remainder = result[1]
        return True

    def run(self, constant: list[fmpz], width: int) -> list[fmpz] | None:
        """The packed integer solution for a packed right-hand side."""
        steps = (max(c.bit_length() for c in constant) // 16 + _LOOKAHEAD) // width + 2
        signs, words = _words(constant, steps * width, _LOOKAHEAD)
        remainder = np.zeros((self.length, *self.shape))
        digits = np.empty((steps, len(constant)), np.int64)
        for k in track(reversed(range(steps)), steps, "exact linear solve"):
            result = self.step(remainder, words[:, k * width : (k + 1) * width].T * signs)
            if result is None:
                return None
            digits[k], remainder = result
        return None if remainder.any() else _integers(digits, width)


def _approximate_inverse(form: PencilForm, scale: float) -> Callable[[Array], Array]:
    """Solve for `scale` times the operator in floating point. It is called for every digit."""

    def floats(M: Matrix | None, size: int) -> Array:
        return np.eye(size) if M is None else np.reshape(list(map(float, M.entries())), M.shape)

    m, n = form.shape
    if form.stein and form.P is None:
        F, G = floats(form.B, m), floats(form.S, n)
        return by_eigenvectors(np.eye(m), F, G, np.eye(n), discrete=True, scale=scale)
    form = form.with_invertible_weights()
    P, F, G, S = floats(form.P, m), floats(form.B, m), floats(form.A, n), floats(form.S, n)
    return by_eigenvectors(P, F, G, S, discrete=False, scale=scale)


def _words(numbers: list[fmpz], count: int, shift: int = 0) -> tuple[Array, NDArray[np.uint16]]:
    """The signs, and for each number a row of `count` words of its modulus, after `shift` zeros."""
    words = np.zeros((len(numbers), count), np.uint16)
    for row, x in zip(words, numbers):
        if x:
            row[shift:] = np.frombuffer(abs(int(x)).to_bytes(2 * (count - shift), "little"), "<u2")
    return np.array([-1.0 if x < 0 else 1.0 for x in numbers]), words


def _term(M: Matrix, weight: Matrix | None, scale: fmpz) -> tuple[Words, Words | None]:
    """The two factors of a term times `scale`, both integral."""
    if weight is None:
        return _matrix_words((M * scale).raw.numer_denom()[0]), None
    W, denominator = weight.raw.numer_denom()
    integral, _ = (M * (scale // denominator)).raw.numer_denom()
    return _matrix_words(integral), _matrix_words(W)


def _term_length(M: Words, weight: Words | None) -> int:
    return len(M) if weight is None else len(M) + len(weight)


def _matrix_words(M: fmpz_mat) -> Words:
    entries = M.entries()
    count = max(x.bit_length() for x in entries) // 16 + 1
    if count > _LONGEST_DATA:
        raise OverflowError
    signs, words = _words(entries, count)
    return np.ascontiguousarray(words.T * signs, dtype=np.float64).reshape(count, M.nrows(), M.ncols())


def _product(left: Words, right: Words) -> Words:
    """The matrix product by long multiplication, without carrying."""
    total = np.zeros((len(left) + len(right) - 1, left.shape[1], right.shape[2]))
    for k, word in enumerate(right):
        stacked = left.reshape(-1, len(word)) @ word
        total[k : k + len(left)] += stacked.reshape(len(left), -1, word.shape[1])
    return total


def _carried(words: Words, extra: int = 0) -> Words:
    """The same integers with `extra` more words, each but the last at most 2^15 in modulus."""
    if extra:
        words = np.concatenate([words, np.zeros((extra, *words.shape[1:]))])
    for word, above in pairwise(words):
        carry = np.rint(word / _BASE)
        above += carry
        word -= carry * _BASE
    return words


def _integers(digits: NDArray[np.int64], width: int) -> list[fmpz]:
    """The numbers whose signed digits, lowest first, are the columns."""
    bits = 16 * width
    for digit, above in pairwise(digits):
        above += digit >> bits
    # The cast drops what was carried. Only the top digit keeps a sign.
    kind = "<u4" if width == 2 else "<u2"
    top = bits * (len(digits) - 1)
    return [
        fmpz(int.from_bytes(column[:-1].astype(kind).tobytes(), "little") + (int(column[-1]) << top))
        for column in digits.T
    ]
