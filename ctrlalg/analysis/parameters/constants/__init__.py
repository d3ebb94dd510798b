"""Data with constants such as pi: identities are proved with symbols, and inequalities with balls."""
