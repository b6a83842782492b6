"""Chains as the DataTree that ArviZ reads."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.diagnostics import check_tree, doubts
from bayes_ss.inference.bayes.posterior import Chains
from bayes_ss.inference.bayes.priors import Priors
from bayes_ss.inference.likelihood.blocks import Block
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from xarray import DataTree

FORMAT = 1
MOST_POINTWISE = 50_000_000
"""Draws times units: 400 MB."""
_DRAWS = ("chain", "draw")


def to_tree(
    problem: Problem, priors: Priors, target: Target, run: Chains, settings: dict[str, Any]
) -> "DataTree":
    """The draws with what is derived from them. Its attrs say whether they `converged`, with `notes`."""
    import xarray as xr

    names, shape = [slot.variable for slot in problem.slots], run.theta.shape[1:]
    theta = run.theta.reshape(len(names), -1)
    posterior = {names[i]: run.theta[i] for i in priors}
    checked, faults, remarks = dict(posterior), [], []
    if target.name == "R":
        odds = np.concatenate([target.value(part) for part in _pieces(theta, 2000)]).reshape(shape)
        posterior |= {"R": expit(odds), "failure_probability": expit(-odds)}
        if lost := int(np.isnan(odds).sum()):
            faults.append(f"R could not be computed for {lost:,} of {odds.size:,} draws. Use firmer priors.")
        elif odds.min() < odds.max():
            checked["R"] = odds.clip(-1e9, 1e9)
        if np.isinf(odds).mean() > 0.01:
            remarks.append(
                f"R is exactly 0 or 1 in {np.isinf(odds).mean():.0%} of the draws, only because the "
                "laws there do not overlap. Use a family whose support has no end to bound R."
            )
    endless = [i for i, x in enumerate(problem.slots) if np.isinf(x.parameter.high - x.parameter.low)]
    if flat := [names[i] for i, prior in priors.items() if not prior.formula and i in endless]:
        remarks.append(
            f"The prior for {', '.join(flat)} is flat and improper. The posterior may then be improper too, "
            "which chains do not always show, and it favours large values of a positive parameter."
        )
    faults += doubts(checked, run.statistics)
    coords = {name: np.arange(size) for name, size in zip(_DRAWS, shape, strict=True)}

    def by_draw(arrays: dict[str, Array]) -> xr.Dataset:
        return xr.Dataset(
            {name: (_DRAWS, x) for name, x in arrays.items()}, coords, {"sample_dims": list(_DRAWS)}
        )

    groups = {
        "posterior": by_draw(posterior),
        "sample_stats": by_draw(run.statistics),
        "log_prior": by_draw({names[i]: prior.logpdf(run.theta[i]) for i, prior in priors.items()}),
        "observed_data": xr.Dataset(
            {k: v for block in problem.blocks for k, v in _observed(block, theta[:, 0]).items()}
        ),
    }
    units = [int(block.counts.sum()) for block in problem.blocks]
    if sum(units) * theta.shape[1] <= MOST_POINTWISE:
        owners = np.repeat([block.name for block in problem.blocks], units).astype(object)
        groups["log_likelihood"] = xr.Dataset(
            {"units": ((*_DRAWS, "unit"), _pointwise(problem, theta, sum(units)).reshape(*shape, -1))},
            coords | {"unit": np.arange(sum(units)), "source": ("unit", owners)},
        )
    else:
        remarks.append(
            f"Pointwise log-likelihoods are left out, because {sum(units):,} units times "
            f"{theta.shape[1]:,} draws is above {MOST_POINTWISE:,}. For az.loo take fewer draws; "
            "with this many units AIC serves as well."
        )
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = settings | {
        "bayes_ss_posterior_format": FORMAT,
        "inference_library": "nutpie",
        "target_accept": run.target_accept,
        "priors": "\n".join(f"{names[i]} ~ {prior.text}" for i, prior in priors.items()),
        "converged": int(not faults),
        "notes": "\n".join(faults + remarks),
    }
    return tree


def theta_of(problem: Problem, tree: "DataTree") -> Array:
    """The draws in a tree as (slot, chain, draw), with the fixed parameters filled in."""
    check_tree(tree)
    posterior = tree.children["posterior"].dataset
    if missing := [
        x.name for x in problem.slots if x.fixed is None and x.variable not in posterior.data_vars
    ]:
        raise DataError(f"These draws have no {missing[0]}. Give the result of this model's own sample().")
    values = (posterior[x.variable].values if x.fixed is None else x.fixed for x in problem.slots)
    return np.array(np.broadcast_arrays(*values))


def _pieces(theta: Array, width: int) -> Iterator[Array]:
    return (theta[:, left : left + width] for left in range(0, theta.shape[1], width))


def _pointwise(problem: Problem, theta: Array, units: int) -> Array:
    """Log-likelihoods as (draw, unit), in which a row with a count of m appears m times."""
    result, top = np.empty((theta.shape[1], units)), 0
    for part in _pieces(theta, max(1, 2**17 // units)):
        which = np.zeros(part.shape[1], np.intp)
        rows = [
            np.repeat(block.pointwise(part, which).value, block.counts[:, 0].astype(int), axis=0)
            for block in problem.blocks
        ]
        result[top : top + len(which)] = np.concatenate(rows).T
        top += len(which)
    return result


def _observed(block: Block, theta: Array) -> dict[str, tuple[str, Array]]:
    """A block's rows: its values if all are exact or else their two ends, and any counts and windows."""
    observed: dict[str, tuple[str, Array]] = {}
    for margin in block.margins(theta):
        name, stack = margin.name, margin.stack
        lower, upper, counts, below, above = (np.broadcast_to(x, stack.shape)[0] for x in stack.columns)
        columns = (
            {name: lower} if (lower == upper).all() else {f"{name}_lower": lower, f"{name}_upper": upper}
        )
        extras = (
            ("count", counts, 1),
            ("truncated_below", below, -np.inf),
            ("truncated_above", above, np.inf),
        )
        columns |= {f"{name}_{label}": x for label, x, usual in extras if (x != usual).any()}
        observed |= {label: (f"{name}_row", x.copy()) for label, x in columns.items()}
    return observed
