"""Fields with parameters and constants such as pi, their zero tests, and the joining of fields."""
