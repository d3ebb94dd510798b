"""Exact Lyapunov, Stein, Sylvester and general linear equations."""
