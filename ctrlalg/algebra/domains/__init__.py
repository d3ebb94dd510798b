"""The rationals, prime fields and number fields, and polynomials in one variable over any field."""
