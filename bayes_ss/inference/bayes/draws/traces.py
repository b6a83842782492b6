"""Whether draws from anywhere are a model's posterior, and what they lack to be summarised as it."""

from typing import TYPE_CHECKING, Literal

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.draws.replicates import observed_units
from bayes_ss.inference.bayes.draws.summary import draws_of
from bayes_ss.inference.bayes.draws.tree import (
    FINGERPRINT,
    chances,
    count_terms,
    fingerprint,
    log_likelihood,
    observed_rows,
    theta_of,
    values_of,
)
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.bayes.sampling.diagnostics import DRAWS, group_of, note_attrs, notes_of
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from xarray import DataTree

type Origin = Literal["sample", "pymc", "own"]
_DATA = "other data, another family or other fixed values"
_PRIORS = "other priors or another history"
_LOAD = "another known stress or strength, system or load"


def adopt(problem: PosteriorProblem, target: Target, description: str, tree: "DataTree") -> "DataTree":
    """A copy of the tree with R, the checks of convergence and its `origin`, once it has passed."""
    origin = origin_of(problem, target, description, tree)
    posterior, tree = group_of(tree), tree.copy()
    added: dict[str, Array] = {}
    if origin == "own":
        reliability, failure = draws_of(posterior, "R")
        added = {"R": reliability, "failure_probability": np.asarray(failure)}
    elif target.name == "R" and not {"R", "failure_probability"} <= set(posterior.data_vars):
        added = chances(values_of(target, theta_of(problem, tree)))
    if origin != "own":
        found = problem.variables(theta_of(problem, tree))
        added |= {name: x for name, x in found.items() if name not in posterior.data_vars}
    tree["posterior"] = posterior.assign({name: (DRAWS, x) for name, x in added.items()})
    if "converged" not in tree.attrs:
        notes = notes_of(tree)
        tree.attrs = tree.attrs | note_attrs(notes) | {"converged": int(not notes)}
    tree.attrs = tree.attrs | {"origin": origin}
    return tree


def origin_of(
    problem: PosteriorProblem, target: Target, description: str, tree: "DataTree", priors: bool = True
) -> Origin:
    """From `sample()`, from `pm.sample` on `to_pymc()`, or from a user's own model of these data.

    Anything else is refused. Without `priors`, it may have been drawn under other priors.
    """
    posterior = group_of(tree)
    recorded = _variables(tree, "constant_data").get(FINGERPRINT)
    if recorded is not None:
        _check_fingerprint(problem, target, recorded, priors)
    if "bayes_ss_posterior_format" in tree.attrs:
        theta = theta_of(problem, tree)
        _check_draws(problem, target, tree, theta[:, :1, :3], priors)
        if recorded is None and "units" not in _variables(tree, "log_likelihood"):
            rows = _variables(tree, "observed_data")
            own = {str(name): x.values for name, x in observed_rows(problem, theta[:, 0, 0]).items()}
            same = rows.keys() == own.keys() and all(np.array_equal(rows[name], own[name]) for name in own)
            if tree.attrs.get("model") != description or not same:
                raise _other(_DATA)
        return "sample"
    observed, ours = _variables(tree, "observed_data"), observed_units(problem)
    if any(not _holds(ours[name], values) for name, values in observed.items() if name in ours):
        raise _other("other data")
    has_parameters = all(x.fixed is not None or x.variable in posterior.data_vars for x in problem.slots)
    if recorded is not None and has_parameters and set(observed) <= set(ours):
        return "pymc"
    if not {"R", "failure_probability"} & set(posterior.data_vars):
        text = (
            "These draws come neither from this model's sample() nor from its to_pymc() as it stands, and "
            "they have no R. Add R to your model, with ss.reliability, or sample this one."
        )
        raise DataError(Note(text, "other-draws"))
    pool = np.concatenate(list(ours.values()))
    with np.errstate(all="ignore"):
        if observed and not any(_holds(x, seen) for seen in observed.values() for x in (pool, np.log(pool))):
            raise _other("other data")
    return "own"


def own_theta(
    problem: PosteriorProblem, target: Target, description: str, tree: "DataTree", priors: bool
) -> Array:
    """The parameters as (slot, chain, draw), of a tree that must be this very model's."""
    if origin_of(problem, target, description, tree, priors) == "own":
        text = (
            "These draws come from a PyMC model of your own, which this model cannot replicate or check. "
            "Use PyMC's tools on them, or give the result of this model's own sample()."
        )
        raise DataError(Note(text, "other-draws"))
    return theta_of(problem, tree)


def _other(what: str) -> DataError:
    text = f"These draws are not this model's: they come from {what}. Give the result of its own sample()."
    return DataError(Note(text, "other-draws"))


def _variables(tree: "DataTree", group: str) -> dict[str, Array]:
    found = tree.children[group].to_dataset().variables if group in tree.children else {}
    return {str(name): x.values for name, x in found.items() if x.dtype.kind in "fiu" and x.dims != (name,)}


def _holds(whole: Array, part: Array) -> bool:
    """Whether every value of the part is in the whole, but for rounding."""
    whole, part = np.sort(whole[np.isfinite(whole)]), np.ravel(part)
    if not len(whole) or not len(part):
        return False
    after = np.searchsorted(whole, part).clip(0, len(whole) - 1)
    return bool(
        np.any([np.isclose(whole[i], part, rtol=1e-6, atol=0) for i in (after, after - 1)], axis=0).all()
    )


def _same(a: Array, b: Array, tolerance: float = 1e-7) -> bool:
    return np.shape(a) == np.shape(b) and np.allclose(a, b, tolerance, 10 * tolerance, equal_nan=True)


def _check_fingerprint(problem: PosteriorProblem, target: Target, recorded: Array, priors: bool) -> None:
    theta = recorded[:-3]
    if len(theta) != len(problem.slots):
        raise _other(_DATA)
    expected = np.array(
        [x if slot.fixed is None else slot.fixed for x, slot in zip(theta, problem.slots, strict=True)]
    )
    found = fingerprint(problem, target, expected)
    if not (np.array_equal(theta, expected) and _same(found[-3], recorded[-3])):
        raise _other(_DATA)
    if not _same(found[-1], recorded[-1], 1e-5):
        raise _other(_LOAD)
    if priors and not _same(found[-2], recorded[-2]):
        raise _other(_PRIORS)


def _check_draws(
    problem: PosteriorProblem, target: Target, tree: "DataTree", theta: Array, priors: bool
) -> None:
    """Compute again, for the first few draws, what the tree says of them."""

    def first(values: Array) -> Array:
        return values[:1, : theta.shape[2]]

    with np.errstate(all="ignore"):
        if (units := _variables(tree, "log_likelihood").get("units")) is not None:
            if units.shape[-1] != count_terms(problem):
                raise _other(_DATA)
            if not _same(
                np.sort(first(units)), np.sort(log_likelihood(problem, theta)["units"].values), 1e-6
            ):
                raise _other(_DATA)
        drawn = _variables(tree, "posterior")
        if target.name == "R" and {"R", "failure_probability"} <= set(drawn):
            odds = np.log(first(drawn["R"])) - np.log(first(drawn["failure_probability"]))
            if not _same(odds.clip(-600, 600), values_of(target, theta).clip(-600, 600), 1e-5):
                raise _other(_LOAD)
        if priors and (stated := _variables(tree, "log_prior")):
            found = problem.log_priors(theta)
            if set(found) != set(stated) or not all(
                _same(x, first(stated[k]), 1e-6) for k, x in found.items()
            ):
                raise _other(_PRIORS)
