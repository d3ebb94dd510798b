"""The invariant subspaces of a matrix, listed and parametrized."""
