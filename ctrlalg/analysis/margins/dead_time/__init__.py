"""Stability and margins of a single loop with a dead time, which is never approximated."""
