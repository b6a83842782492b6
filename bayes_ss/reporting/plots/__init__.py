"""Plots. Each is one call that returns its matplotlib figure, and draws on `ax` if one is given.

The figures are not pyplot's: one appears once as the last value of a notebook cell, needs no closing in a
script, and is written by `savefig` or opened by `show`.
"""

from bayes_ss.reporting.plots.batches import batches
from bayes_ss.reporting.plots.checks import probability, qq, survival
from bayes_ss.reporting.plots.curves import densities, shapes
from bayes_ss.reporting.plots.fans import fan
from bayes_ss.reporting.plots.forests import families, intervals
from bayes_ss.reporting.plots.loads import allowable
from bayes_ss.reporting.plots.simulations import coverage, plan
from bayes_ss.reporting.plots.tails import tails
from bayes_ss.reporting.plots.uncertainty import diagnostics, posterior, profile

__all__ = [
    "allowable",
    "batches",
    "coverage",
    "densities",
    "diagnostics",
    "families",
    "fan",
    "intervals",
    "plan",
    "posterior",
    "probability",
    "profile",
    "qq",
    "shapes",
    "survival",
    "tails",
]
