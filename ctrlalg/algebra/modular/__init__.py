"""Arithmetic modulo primes: the primes, images of exact data, and the way back."""
