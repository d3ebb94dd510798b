"""Reports around a certificate, and the stand-alone verifier."""
