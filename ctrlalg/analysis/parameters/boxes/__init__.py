"""Stability for every point of a box of parameters: a cover of proved cells, or a counterexample."""
