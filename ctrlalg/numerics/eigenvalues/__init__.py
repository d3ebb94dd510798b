"""Proved eigenvalues of an enclosed pencil: simple ones at once, clusters through their own blocks."""
