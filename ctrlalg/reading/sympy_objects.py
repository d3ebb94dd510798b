"""Recognize SymPy's objects without importing SymPy for anything else."""

from functools import lru_cache

_BASES = ("Basic", "MatrixBase", "NDimArray")


def is_sympy(value: object) -> bool:
    """Whether `value` is an expression, matrix or array of SymPy.

    The type tells. ``sys.modules`` cannot: it holds SymPy half built while another thread imports it.
    """
    kind: type = type(value)
    return _is_sympy_type(kind)


@lru_cache(maxsize=256)
def _is_sympy_type(kind: type) -> bool:
    return any(base.__name__ in _BASES and base.__module__.startswith("sympy.") for base in kind.__mro__)
