"""Invariant subspaces of a pencil, matrix polynomials and matrix roots."""
