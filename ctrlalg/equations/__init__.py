"""Lyapunov, Stein, Sylvester, Riccati and polynomial matrix equations."""
