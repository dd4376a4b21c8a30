"""Hints that a micrograph is bad throughout, which no mask can express."""
