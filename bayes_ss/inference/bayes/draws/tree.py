"""Chains as the DataTree that ArviZ reads."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.bayes.sampling.chains import Chains
from bayes_ss.inference.bayes.sampling.diagnostics import DRAWS, doubts, group_of, note_attrs
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from xarray import Dataset, DataTree

FORMAT = 1
MOST_POINTWISE = 50_000_000
"""Draws times units: 400 MB."""
FINGERPRINT = "bayes_ss_fingerprint"


def to_tree(problem: PosteriorProblem, target: Target, run: Chains, settings: dict[str, Any]) -> "DataTree":
    """The draws with what is derived from them. Its attrs say whether they `converged`, with `notes`."""
    import xarray as xr

    theta, posterior = run.theta, problem.variables(run.theta)
    checked, faults, remarks = dict(posterior), [], _improper(problem)
    if target.name == "R":
        odds = values_of(target, theta)
        posterior |= chances(odds)
        if lost := int(np.isnan(odds).sum()):
            text = f"R could not be computed for {lost:,} of {odds.size:,} draws. Use firmer priors."
            faults.append(Note(text, "lost-draws"))
        elif odds.min() < odds.max():
            checked["R"] = odds.clip(-1e9, 1e9)
        if np.isinf(odds).mean() > 0.01:
            text = (
                f"R is exactly 0 or 1 in {np.isinf(odds).mean():.0%} of the draws, only because the "
                "laws there do not overlap. Use a family whose support has no end to bound R."
            )
            remarks.append(Note(text, "no-overlap"))
    faults += doubts(checked, run.statistics)
    groups = {
        "posterior": by_draw(posterior),
        "sample_stats": by_draw(run.statistics),
        "log_prior": by_draw(problem.log_priors(theta)),
        "observed_data": observed_rows(problem, theta[:, 0, 0]),
        "constant_data": xr.Dataset(
            {FINGERPRINT: ("fingerprint", fingerprint(problem, target, theta[:, 0, 0]))}
        ),
    }
    if (units := count_units(problem)) * theta[0].size <= MOST_POINTWISE:
        groups["log_likelihood"] = log_likelihood(problem, theta)
    else:
        text = (
            f"Pointwise log-likelihoods are left out, because {units:,} units times "
            f"{theta[0].size:,} draws is above {MOST_POINTWISE:,}. For az.loo take fewer draws; "
            "with this many units AIC serves as well."
        )
        remarks.append(Note(text, "no-pointwise"))
    tree = xr.DataTree.from_dict(groups)
    tree.attrs = settings | prior_attrs(problem) | note_attrs(faults + remarks)
    tree.attrs |= {
        "bayes_ss_posterior_format": FORMAT,
        "inference_library": "nutpie",
        "target_accept": run.target_accept,
        "converged": int(not faults),
    }
    return tree


def _improper(problem: PosteriorProblem) -> list[Note]:
    flat = [problem.subjects[i].name for i, x in problem.chosen.items() if not x.is_proper(problem.slots[i])]
    text = (
        f"The prior for {', '.join(flat)} is flat and improper. The posterior may then be improper too, "
        "which chains do not always show, and it favours large values of a positive parameter."
    )
    return [Note(text, "improper-prior")] if flat else []


def prior_attrs(problem: PosteriorProblem) -> dict[str, str]:
    """Each prior in words, and the names of those that are defaults, one a line."""
    named = [(problem.subjects[i].variable, prior) for i, prior in problem.chosen.items()]
    return {
        "priors": "\n".join(f"{name} ~ {prior.text}" for name, prior in named),
        "default_priors": "\n".join(name for name, prior in named if not prior.given),
    }


def by_draw(arrays: dict[str, Array]) -> "Dataset":
    """A group of variables that are each (chain, draw)."""
    import xarray as xr

    shape = next(iter(arrays.values())).shape
    coords = {name: np.arange(size) for name, size in zip(DRAWS, shape, strict=True)}
    return xr.Dataset({name: (DRAWS, x) for name, x in arrays.items()}, coords, {"sample_dims": list(DRAWS)})


def values_of(target: Target, theta: Array) -> Array:
    """A target on its working scale, at (slot, ...) parameters."""
    parts = _pieces(theta.reshape(len(theta), -1), 2000)
    return np.concatenate([target.value(part) for part in parts]).reshape(theta.shape[1:])


def chances(odds: Array) -> dict[str, Array]:
    return {"R": expit(odds), "failure_probability": expit(-odds)}


def with_quantity(tree: "DataTree", name: str, values: Array, is_probability: bool) -> "DataTree":
    """A copy with more draws. A probability's are log odds, and it gets its complement, for the digits."""
    added: dict[str, Any] = {name: (DRAWS, values)}
    if name == "R":
        added = {key: (DRAWS, x) for key, x in chances(values).items()}
    elif is_probability:
        rest = f"1 - {name}"
        added = {name: (DRAWS, expit(values), {"complement": rest}), rest: (DRAWS, expit(-values))}
    tree = tree.copy()
    tree["posterior"] = group_of(tree).assign(added)
    return tree


def fingerprint(problem: PosteriorProblem, target: Target, theta: Array) -> Array:
    """One parameter vector, then the log-likelihood, the log prior and the log odds of any R there.

    Other data, families, priors or loads give other numbers at the same parameters.
    """
    point = theta[:, None]
    with np.errstate(all="ignore"):
        odds = target.value(point) if target.name == "R" else np.zeros(1)
        prior = sum(problem.log_priors(point).values(), np.zeros(1))
        return np.concatenate([theta, problem.loglik(point, np.zeros(1, np.intp)).value, prior, odds])


def theta_of(problem: Problem, tree: "DataTree") -> Array:
    """The draws in a tree as (slot, chain, draw), with the fixed parameters filled in."""
    posterior = group_of(tree)
    for slot in problem.slots:
        if slot.fixed is None and (
            slot.variable not in posterior.data_vars or posterior[slot.variable].ndim != 2
        ):
            text = f"These draws have no {slot.name}. Give the result of this model's own sample()."
            raise DataError(Note(text, "other-draws"))
    shape = tuple(posterior.sizes[x] for x in DRAWS)
    values = (posterior[x.variable].transpose(*DRAWS) if x.fixed is None else x.fixed for x in problem.slots)
    return np.array([np.broadcast_to(np.asarray(x, float), shape) for x in values])


def _pieces(theta: Array, width: int) -> Iterator[Array]:
    return (theta[:, left : left + width] for left in range(0, theta.shape[1], width))


def count_units(problem: Problem) -> int:
    return sum(int(block.counts.sum()) for block in problem.blocks)


def count_terms(problem: Problem) -> int:
    return sum(int(block.repeats.sum()) for block in problem.blocks)


def log_likelihood(problem: Problem, theta: Array) -> "Dataset":
    """The group of pointwise log-likelihoods, in which a row with a count of m appears m times.

    The units of a batch are not independent, so each batch is one term.
    """
    import xarray as xr

    flat, units = theta.reshape(len(theta), -1), count_terms(problem)
    result, top = np.empty((flat.shape[1], units)), 0
    for part in _pieces(flat, max(1, 2**17 // count_units(problem) // (20 if problem.batched else 1))):
        first = np.zeros(part.shape[1], np.intp)
        rows = [np.repeat(x.independent(part, first).value, x.repeats, axis=0) for x in problem.blocks]
        result[top : top + part.shape[1]] = np.concatenate(rows).T
        top += part.shape[1]
    owners = np.repeat([x.name for x in problem.blocks], [x.repeats.sum() for x in problem.blocks])
    coords = {
        name: np.arange(size) for name, size in zip((*DRAWS, "unit"), (*theta.shape[1:], units), strict=True)
    }
    return xr.Dataset(
        {"units": ((*DRAWS, "unit"), result.reshape(*theta.shape[1:], -1))},
        coords | {"source": ("unit", owners.astype(object))},
    )


def observed_rows(problem: Problem, theta: Array) -> "Dataset":
    import xarray as xr

    return xr.Dataset({k: v for block in problem.blocks for k, v in _observed(block, theta).items()})


def _observed(block: BaseBlock, theta: Array) -> dict[str, tuple[str, Array]]:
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
