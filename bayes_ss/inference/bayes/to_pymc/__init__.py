"""A posterior as a PyMC model."""
