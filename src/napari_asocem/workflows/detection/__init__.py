"""Masking a data set: one job for each micrograph, a summary and a report."""
