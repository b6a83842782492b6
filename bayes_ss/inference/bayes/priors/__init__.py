"""Priors: the defaults, a user's own, and an earlier test."""
