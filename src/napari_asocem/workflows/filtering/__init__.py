"""Dropping the picks that lie on contamination."""
