"""Margins at every point of a box of parameters."""
