"""Floating-point solvers at any precision. They propose, and prove nothing."""
