"""Balls and rationals: their end points, their rounding and their text."""
