"""`stability` and its result: counts, margins of the poles, and plots."""
