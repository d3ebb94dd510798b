"""Solutions, families, solvent sets and their display."""
