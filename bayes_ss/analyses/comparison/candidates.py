"""The standard list, under the name by which the command line imports it."""

from bayes_ss.analyses.models.sides import STANDARD

__all__ = ["STANDARD"]
