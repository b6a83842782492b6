"""The posterior over the plausible candidates: each draw comes from one of them, by its Akaike weight.

The sides are independent under the posterior too, so each family of each side is sampled once, as part of
some candidate, and the sides' draws are then paired afresh. The tree's `posterior` holds R, with the
coordinate `family`; `by_family` holds the whole tree of each candidate that was sampled, the best first.
"""

import warnings
from collections.abc import Callable, Mapping
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit, softmax

from bayes_ss.analyses.models.unknown_family.account import plausible
from bayes_ss.analyses.models.unknown_family.candidates import Candidates, SideFit
from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.diagnostics import ConvergenceWarning
from bayes_ss.inference.bayes.tree import theta_of
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from xarray import DataTree

GROUP = "by_family"
_DRAWS = ("chain", "draw")


def sample_mixture(candidates: Candidates, seed: int | None, **settings: Any) -> "DataTree":
    """`settings` are those of `sample()`."""
    import xarray as xr

    rng, listed = np.random.default_rng(seed), plausible(candidates)
    weights = softmax(-candidates.excess[listed, 0] / 2)
    trees = {}
    for index in _covering(candidates, listed):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            trees[index] = candidates.model(index).sample(seed=int(rng.integers(2**31)), **settings)
    best = trees[listed[0]]
    coords = {name: best["posterior"][name].values for name in _DRAWS}
    chosen = rng.choice(listed, tuple(map(len, coords.values())), p=weights)
    names = np.array(candidates.names, object)[chosen]
    posterior = xr.Dataset(coords=coords | {"family": (_DRAWS, names)}, attrs=best["posterior"].attrs)
    diverging = np.any([tree["sample_stats"]["diverging"].values for tree in trees.values()], axis=0)
    mixed = xr.DataTree.from_dict(
        {
            "posterior": posterior,
            "sample_stats": xr.Dataset({"diverging": (_DRAWS, diverging)}, coords),
            "observed_data": best["observed_data"].to_dataset(),
        }
    )
    mixed[GROUP] = xr.DataTree(children={_key(candidates, i): tree for i, tree in trees.items()})
    notes = [
        f"{candidates.names[i]}: {x}" for i, tree in trees.items() for x in tree.attrs["notes"].splitlines()
    ]
    mixed.attrs = {name: x for name, x in best.attrs.items() if name not in ("seed", "priors")} | {
        "converged": min(tree.attrs["converged"] for tree in trees.values()),
        "notes": "\n".join(notes),
        "best_family": candidates.names[listed[0]],
    }
    mixed.attrs |= {} if seed is None else {"seed": str(seed)}
    if "R" in best["posterior"].data_vars:
        odds = mixed_values(candidates, mixed, lambda model, theta: model.target.value(theta))
        mixed["posterior"] = posterior.assign(
            R=(_DRAWS, expit(odds)), failure_probability=(_DRAWS, expit(-odds))
        )
    return mixed


def _covering(candidates: Candidates, listed: list[int]) -> list[int]:
    """A few candidates, the best first, that between them have every plausible family of every side."""
    sides = [dict.fromkeys(parts) for parts in zip(*(candidates.members[i] for i in listed), strict=True)]
    best = candidates.members[listed[0]]
    pairs = (tuple(x or y for x, y in zip(parts, best, strict=True)) for parts in zip_longest(*sides))
    return [candidates.members.index(pair) for pair in pairs]


def _key(candidates: Candidates, index: int) -> str:
    return candidates.names[index].replace("/", "-")


def _own_trees(candidates: Candidates, tree: "DataTree") -> Mapping[int, "DataTree"]:
    """Each sampled candidate's tree, once it is known to be that model's."""
    held = tree[GROUP].children if GROUP in getattr(tree, "children", ()) else {}
    wanted = {index: _key(candidates, index) for index in _covering(candidates, plausible(candidates))}
    if set(held) != set(wanted.values()):
        raise DataError(
            "These draws are not over this model's candidate families. Give the result of its own sample(), "
            "or name the family that they came from."
        )
    return {index: held[key] for index, key in wanted.items()}


def best_tree(candidates: Candidates, tree: "DataTree") -> "DataTree":
    """The draws of the best candidate alone."""
    return _own_trees(candidates, tree)[int(candidates.best[0])]


def mixed_values(candidates: Candidates, tree: "DataTree", value: Callable[[Any, Array], Array]) -> Array:
    """`value(model, theta)` as (chain, draw), each under the candidate that the draw names."""
    draws: dict[SideFit, Array] = {}
    for index, own in _own_trees(candidates, tree).items():
        model = candidates.model(index)
        theta = theta_of(model.problem, own)
        for part in candidates.members[index]:
            slots = sorted({slot for side in part.families for slot in model.blocks[side].slots})
            draws.setdefault(part, theta[slots])
    names = np.asarray(tree["posterior"]["family"].values)
    values = np.empty(names.shape)
    for name in np.unique(names):
        index, these = candidates.names.index(name), names == name
        theta = np.concatenate([draws[part][:, these] for part in candidates.members[index]])
        values[these] = value(candidates.model(index), theta)
    return values
