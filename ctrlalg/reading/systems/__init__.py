"""Linear systems of python-control, SciPy and SymPy, read in one way."""
