"""Where eigenvalues lie, relative to a region."""
