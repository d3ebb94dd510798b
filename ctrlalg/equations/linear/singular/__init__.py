"""Linear equations with no solution or with many."""
