"""Families side by side: criteria, likelihood ratios and averaging."""
