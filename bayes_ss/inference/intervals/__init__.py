"""Confidence intervals: one file a method, and the table that lists them."""
