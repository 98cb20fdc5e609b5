"""Approximations of a source, and parity networks that choose their own terms."""
