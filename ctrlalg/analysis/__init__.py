"""Where the poles of a system lie, and how far it is from failing."""
