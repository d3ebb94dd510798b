"""Floating point proposes (`approximate`); `theorems` confirm, on `enclosures`."""
