"""Families of distributions, each written once in PyTensor."""
