"""Regions of the complex plane, their text forms, and on which side of one a number lies."""
