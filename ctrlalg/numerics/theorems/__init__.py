"""The theorems that turn an approximation into a proof, one in each file."""
