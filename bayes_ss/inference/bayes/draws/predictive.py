"""Prior and posterior predictive draws, laid out as ArviZ wants them: one name a sample, in every group."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.formatting import listed
from bayes_ss.inference.bayes.draws.from_prior import prior_draws
from bayes_ss.inference.bayes.draws.replicates import by_unit, replicate, stacks_of
from bayes_ss.inference.bayes.draws.tree import (
    MOST_POINTWISE,
    by_draw,
    chances,
    count_units,
    log_likelihood,
    prior_attrs,
    values_of,
)
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.bayes.sampling.diagnostics import DRAWS, group_of, note_attrs
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from xarray import Dataset, DataTree

_KINDS = "0 exact, 1 right-censored, -1 left-censored, 2 within an interval"


def prior_predictive(problem: PosteriorProblem, target: Target, draws: int, seed: int | None) -> "DataTree":
    """One chain of draws from the priors, with R and a replicate for each."""
    import xarray as xr

    _check_size(problem, draws)
    rng = np.random.default_rng(seed)
    theta, notes = prior_draws(problem, draws, rng)
    theta = theta[:, None]
    variables = problem.variables(theta)
    if target.name == "R":
        with np.errstate(all="ignore"):
            odds = values_of(target, theta)
        variables |= chances(odds)
        if lost := int(np.isnan(odds).sum()):
            text = f"R could not be computed for {lost:,} of {draws:,} draws, whose laws are too extreme."
            notes.append(Note(text, "lost-draws"))
    if defaults := [problem.subjects[i].name for i, prior in problem.chosen.items() if not prior.given]:
        text = (
            f"The priors for {listed(defaults)} are defaults, taken from the data and very wide. "
            "They are nobody's belief, so judge the prior only once you have given your own."
        )
        notes.append(Note(text, "default-priors", parameters=tuple(defaults)))
    prior = by_draw(variables)
    tree = xr.DataTree.from_dict({"prior": prior, **_groups(problem, theta, prior, rng, "prior_predictive")})
    tree.attrs = prior_attrs(problem) | note_attrs(notes)
    return tree


def posterior_predictive(problem: Problem, tree: "DataTree", theta: Array, seed: int | None) -> "DataTree":
    """A copy of the tree with a replicate for each draw, and its data and likelihood unit by unit."""
    _check_size(problem, theta[0].size)
    posterior, tree = group_of(tree), tree.copy()
    groups = _groups(problem, theta, posterior, np.random.default_rng(seed), "posterior_predictive")
    whole = log_likelihood(problem, theta).assign_coords({x: posterior[x].values for x in DRAWS})
    parts = {
        name: ((*DRAWS, f"{name}_unit"), own)
        for block in problem.blocks
        for name in stacks_of(block)
        if (own := whole["units"].values[..., whole["source"].values == block.name]).shape[-1]
        == groups["observed_data"][name].size
    }
    whole = whole.assign(parts).assign_coords(
        {f"{x}_unit": groups["observed_data"][f"{x}_unit"] for x in parts}
    )
    # Given one variable, ArviZ takes it for whichever is asked for. A coordinate it finds only by name.
    aside = not parts or len(groups["observed_data"].data_vars) == 1
    groups["log_likelihood"] = whole.set_coords("units") if aside else whole
    for name, group in groups.items():
        tree[name] = group
    return tree


def _check_size(problem: Problem, draws: int) -> None:
    if (units := count_units(problem)) * draws > MOST_POINTWISE:
        raise DataError(
            f"{units:,} units times {draws:,} draws is above {MOST_POINTWISE:,} values. Use fewer draws, "
            "as in tree.isel(draw=slice(100)), or predictive_check(), which keeps only statistics."
        )


def _groups(
    problem: Problem, theta: Array, draws: "Dataset", rng: np.random.Generator, group: str
) -> dict[str, "Dataset"]:
    """The replicates, the data, and the kind of censoring of each value in both."""
    import xarray as xr

    seen, drawn, coords = {}, {}, {}
    kinds: dict[str, Any] = {}
    for block in problem.blocks:
        pieces = list(replicate(block, theta.reshape(len(theta), -1), rng, aligned=True))
        for name, stack in stacks_of(block).items():
            unit, (values, censoring) = f"{name}_unit", by_unit(stack)
            again = (np.concatenate(x) for x in zip(*(by_unit(piece[name]) for piece in pieces), strict=True))
            drawn[name], kinds[name] = (((*DRAWS, unit), x.reshape(*theta.shape[1:], -1)) for x in again)
            seen[name], kinds[f"{name}_observed"] = (unit, values[0]), (unit, censoring[0])
            coords[unit] = np.arange(values.shape[1])
    every: dict[str, Any] = {x: draws[x].values for x in DRAWS} | coords
    return {
        group: xr.Dataset(drawn, every, {"sample_dims": list(DRAWS)}),
        f"{group}_censoring": xr.Dataset(kinds, every, {"codes": _KINDS}),
        "observed_data": xr.Dataset(seen, coords),
    }
