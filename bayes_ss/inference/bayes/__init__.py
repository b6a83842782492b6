"""Priors, NUTS, the PyMC model and the checks of a posterior."""
