"""How much of a posterior, and of its bound on the failure probability, hangs on the priors."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from bayes_ss.errors import DataError, FitError
from bayes_ss.inference.bayes.draws.tree import by_draw, values_of
from bayes_ss.inference.bayes.priors.defaults import default_priors
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem, with_priors
from bayes_ss.inference.bayes.priors.sufficiency import check_sufficient
from bayes_ss.inference.bayes.sampling.chains import run_chains
from bayes_ss.inference.bayes.sampling.diagnostics import mixing
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    import pandas as pd

SENSITIVE = 0.05
"""The threshold of Kallioinen and others (2024)."""
LEVEL, NOTABLE = 0.95, 1.25
"""The priors matter if they change the bound at this level by this factor."""
_LITTLE = "the prior matters little"


def prior_sensitivity(
    problem: PosteriorProblem, target: Target, theta: Array, informed: bool
) -> "pd.DataFrame":
    """A row a variable, from (slot, chain, draw) parameters."""
    odds = values_of(target, theta) if target.name == "R" else None
    table = _power_scaling(problem, theta, odds)
    return _with_bound(table, odds, _unaided(problem, target)) if informed and odds is not None else table


def _unaided(problem: PosteriorProblem, target: Target) -> Array | None:
    """The log odds of R under the default priors and no history, if those give a posterior."""
    alone = Problem(problem.unconfined, problem.blocks, mix=problem.mix, scales=problem.scales)
    plain = with_priors(alone, default_priors(alone))
    try:
        check_sufficient(plain)
        # The seed is part of the method, so that the same draws always get the same diagnosis.
        return values_of(target, run_chains(plain, 1000, 4, 500, 0, None).theta)
    except (DataError, FitError):
        return None


def _power_scaling(problem: PosteriorProblem, theta: Array, odds: Array | None) -> "pd.DataFrame":
    """ArviZ's power-scaling sensitivities, from (slot, chain, draw) parameters and the log odds of any R."""
    import pandas as pd
    import xarray as xr
    from arviz_stats import psense
    from scipy.special import expit

    flat, which = theta.reshape(len(theta), -1), np.zeros(theta[0].size, np.intp)
    prior = np.sum(list(problem.log_priors(theta).values()), axis=0)
    if np.ptp(prior) == 0:
        raise DataError(
            "These priors are flat, so raising them to a power changes nothing. "
            "Sample again under other priors and compare."
        )
    variables = problem.variables(theta)
    if odds is not None:
        variables = {"R": -expit(-odds) if np.nanmedian(odds) > 0 else expit(odds)} | variables
    # The distance that ArviZ measures wants numbers of ordinary size, whatever the unit of the data.
    standard = {name: (x - np.median(x)) / np.ptp(x) for name, x in variables.items() if np.ptp(x) > 0}
    totals = xr.DataTree.from_dict(
        {
            "posterior": by_draw(standard),
            "log_prior": by_draw({"total": prior}),
            "log_likelihood": by_draw({"total": problem.loglik(flat, which).value.reshape(prior.shape)}),
        }
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz_stats")
        parts = {part: psense(totals, group=part).to_pandas() for part in ("prior", "likelihood")}
    table = pd.DataFrame(parts).rename_axis("variable")
    table["diagnosis"] = np.select(
        [table["prior"] < SENSITIVE, table["likelihood"] < SENSITIVE],
        [_LITTLE, "the prior may outweigh the data"],
        "the prior and the data both matter, and may conflict",
    )
    return table


def _with_bound(table: "pd.DataFrame", odds: Array, unaided: Array | None) -> "pd.DataFrame":
    """The table with R judged by its failure bound against that under the default priors, if there is one.

    Power scaling changes a prior only slightly, and so can miss one that has halved the bound.
    """
    bound, error = _log_bound(odds)
    other, other_error = (np.nan, np.nan) if unaided is None else _log_bound(unaided)
    ratio, scaled = np.exp(bound - other), table.loc["R", "diagnosis"]
    both = bool((table.loc["R", ["prior", "likelihood"]] >= SENSITIVE).all())
    table = table.assign(failure_bound=np.nan, default_bound=np.nan)
    table.loc["R", ["failure_bound", "default_bound"]] = np.exp([bound, other])
    if unaided is None:
        verdict = "the data alone give no bound, so this one rests on the prior"
    elif abs(bound - other) > max(np.log(NOTABLE), 3 * np.hypot(error, other_error)):
        change = (
            f"divides the failure bound by {1 / ratio:.3g}"
            if ratio < 1
            else f"multiplies the failure bound by {ratio:.3g}"
        )
        verdict = f"the prior matters: it {change}" + ", and may conflict with the data" * both
    else:
        verdict = _LITTLE if scaled == _LITTLE else f"{scaled}; the failure bound moves little"
    table.loc["R", "diagnosis"] = verdict
    return table[["prior", "likelihood", "failure_bound", "default_bound", "diagnosis"]]


def _log_bound(odds: Array) -> tuple[float, float]:
    """The log of the upper bound on the failure probability, and its Monte Carlo error."""
    logs = -np.logaddexp(0, odds.clip(-700, 700))
    ess = mixing(logs[None])[0][0]
    step = np.sqrt(LEVEL * (1 - LEVEL) / (ess if ess > 20 else 20))
    low, bound, high = np.nanquantile(logs, [LEVEL - step, LEVEL, LEVEL + step])
    return float(bound), float(high - low) / 2
