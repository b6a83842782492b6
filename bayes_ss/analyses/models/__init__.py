"""Lifetime, StressStrength, Regression and Paired, and their fits."""
