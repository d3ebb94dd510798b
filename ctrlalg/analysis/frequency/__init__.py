"""Norms and Hankel singular values of linear systems."""
