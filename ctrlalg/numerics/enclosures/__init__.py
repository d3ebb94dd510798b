"""Sets of matrices, with operations that hold every exact result."""
