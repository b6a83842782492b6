"""Checks of a posterior: whether the model reproduces the data, and how much hangs on the priors."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.tree import theta_of
from bayes_ss.inference.likelihood.blocks import Block
from bayes_ss.inference.likelihood.problem import Problem, add_terms
from bayes_ss.progress import track
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataTree

REPLICATES = 1000
SENSITIVE = 0.05
"""The threshold of Kallioinen and others (2024)."""


def predictive_check(problem: Problem, tree: "DataTree", seed: int | None) -> "pd.DataFrame":
    """A row for each sample and statistic. Ties count half in the p-value."""
    import pandas as pd

    theta, rng = theta_of(problem, tree).reshape(len(problem.slots), -1), np.random.default_rng(seed)
    chosen = theta[:, rng.permutation(theta.shape[1])[:REPLICATES]].T
    observed, replicates = _statistics(problem.blocks, chosen[0]), []
    with track("Replicating", len(chosen)) as advance:
        for values in chosen:
            replicates.append(
                _statistics([block.sampler(values, 0)(1, rng) for block in problem.blocks], values)
            )
            advance(1)
    rows = {}
    for key, seen in observed.items():
        drawn = np.array([replicate[key] for replicate in replicates])
        drawn = drawn[~np.isnan(drawn)]
        # A statistic that the design fixes, such as the share censored under Type II, checks nothing.
        if len(drawn) and not np.isnan(seen) and not (drawn == seen).all():
            p_value = np.mean((drawn > seen) + (drawn == seen) / 2)
            rows[key] = (seen, *np.quantile(drawn, [0.5, 0.025, 0.975], method="nearest"), p_value)
    index = pd.MultiIndex.from_tuples(rows, names=["sample", "statistic"])
    return pd.DataFrame(list(rows.values()), index, ["observed", "replicated", "low", "high", "p_value"])


def _statistics(blocks: Sequence[Block], theta: Array) -> dict[tuple[str, str], float]:
    return {
        (margin.name, statistic): value
        for block in blocks
        for margin in block.margins(theta)
        for statistic, value in _describe(margin.stack).items()
    }


def _describe(stack: Stack) -> dict[str, float]:
    """Of the values as recorded, taking an interval at its middle or its one finite end."""
    lower, upper, counts = (np.broadcast_to(x, stack.shape)[0] for x in stack.columns[:3])
    lower, upper, shares = (x[counts > 0] for x in (lower, upper, counts / counts.sum()))
    with np.errstate(all="ignore"):
        x = np.where(np.isinf(lower), upper, np.where(np.isinf(upper), lower, (lower + upper) / 2))
        mean = shares @ x
        sd = np.sqrt(shares @ (x - mean) ** 2)
        return {
            "mean": mean,
            "sd": sd,
            "skewness": shares @ ((x - mean) / sd) ** 3,
            "smallest": x.min(),
            "largest": x.max(),
            "right-censored": float(np.round(shares @ (upper == np.inf), 12)),
            "left-censored": float(np.round(shares @ (lower == -np.inf), 12)),
        }


def prior_sensitivity(problem: Problem, tree: "DataTree") -> "pd.DataFrame":
    """ArviZ's power-scaling sensitivities, for a problem that has its priors."""
    import pandas as pd
    import xarray as xr
    from arviz_stats import psense

    theta = theta_of(problem, tree)
    flat, which = theta.reshape(len(theta), -1), np.zeros(theta[0].size, np.intp)
    prior = add_terms(problem.priors, flat, which, order=0).value
    if np.ptp(prior) == 0:
        raise DataError(
            "These priors are flat, so raising them to a power changes nothing. "
            "Sample again under other priors and compare."
        )
    posterior = tree.children["posterior"].dataset
    variables = {problem.slots[i].variable: theta[i] for i in problem.space.free}
    if "R" in posterior.data_vars:
        reliability, failure = posterior["R"].values, posterior["failure_probability"].values
        variables = {"R": -failure if np.nanmedian(reliability) > 0.5 else reliability} | variables

    def group(arrays: dict[str, Array]) -> xr.Dataset:
        return xr.Dataset(
            {name: (("chain", "draw"), x.reshape(theta.shape[1:])) for name, x in arrays.items()}
        )

    # The distance that ArviZ measures wants numbers of ordinary size, whatever the unit of the data.
    standard = {name: (x - np.median(x)) / np.ptp(x) for name, x in variables.items() if np.ptp(x) > 0}
    totals = xr.DataTree.from_dict(
        {
            "posterior": group(standard),
            "log_prior": group({"total": prior}),
            "log_likelihood": group({"total": problem.loglik(flat, which).value}),
        }
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz_stats")
        parts = {part: psense(totals, group=part).to_pandas() for part in ("prior", "likelihood")}
    table = pd.DataFrame(parts).rename_axis("variable")
    table["diagnosis"] = np.select(
        [table["prior"] < SENSITIVE, table["likelihood"] < SENSITIVE],
        ["the prior matters little", "the prior may outweigh the data"],
        "the prior and the data both matter, and may conflict",
    )
    return table
