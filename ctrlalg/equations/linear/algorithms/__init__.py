"""The exact algorithms for a linear equation with one solution."""
