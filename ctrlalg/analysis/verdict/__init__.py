"""`stability` and its result: counts, margins of the poles, the certificate and plots."""
