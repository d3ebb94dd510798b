"""Matrices and factors that prove a verdict to someone else."""
