"""Riccati equations as pencils, and why one has no stabilizing solution."""
