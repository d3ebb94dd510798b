"""Check a ctrlalg certificate (JSON) or report (HTML), in exact arithmetic.

Usage: python verifier.py FILE [ALLOWANCE], which multiplies the size limits. It needs only Python 3.11.
Exit status 0: the certificate is valid, whether it proves "stable" or "not stable". 1: it does not prove
what it says. 2: the file is malformed or too large.

The mathematics comes first. To review it, start from `check_claims` in the part `claims`. The presentations
after it put what is proved into words and pages, one for each version of the format; the mathematics never
calls them. X* is the conjugate transpose of X, and X > 0 means that X is Hermitian and positive definite.
"""
