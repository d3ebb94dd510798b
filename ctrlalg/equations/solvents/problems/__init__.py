"""Each kind of equation as a search for invariant subspaces that are graphs."""
