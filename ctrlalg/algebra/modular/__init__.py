"""Arithmetic modulo primes: the primes, guesses in number fields, and the way back to fractions."""
