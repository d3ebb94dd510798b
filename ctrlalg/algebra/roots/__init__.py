"""Roots of integer polynomials: isolating them, writing them in radicals, and algebraic numbers."""
