"""Riccati equations with parameters. Importing these modules loads SymPy."""
