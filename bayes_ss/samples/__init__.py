"""Samples, censoring schemes, users' files and the bundled data sets."""
