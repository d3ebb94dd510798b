"""Iterations that find one solvent."""
