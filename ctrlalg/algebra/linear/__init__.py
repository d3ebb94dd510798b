"""Exact matrices over any field, and their subspaces, inertia, pencils and images modulo a prime."""
