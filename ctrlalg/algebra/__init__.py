"""Exact fields, matrices, polynomials, algebraic numbers and modular arithmetic."""
