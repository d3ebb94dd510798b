"""Gain, phase, delay and disk margins of a feedback loop."""
