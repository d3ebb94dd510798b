"""Regions of the complex plane, and their text forms."""
