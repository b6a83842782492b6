"""The posterior over the plausible candidates: each draw comes from one of them, by its Akaike weight.

The sides are independent under the posterior too, so each family of each side is sampled once, for as many
draws as fall to it, and the sides' draws are then paired afresh. In the tree,

- `posterior` holds the answers, with the coordinate `family`;
- `by_family` holds each draw's parameters, such as `weibull.strength_shape`, with NaN under other families;
- `best_family` is the whole tree of the best candidate alone.
"""

from collections.abc import Iterator
from itertools import zip_longest
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import softmax

from bayes_ss.analyses.core.unknown_family.account import plausible
from bayes_ss.analyses.core.unknown_family.candidates import Candidates, SideFit
from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.draws.tree import by_draw, theta_of
from bayes_ss.inference.bayes.priors.sufficiency import check_sufficient
from bayes_ss.inference.bayes.sampling.chains import ACCEPTANCE, run_chains
from bayes_ss.inference.bayes.sampling.diagnostics import (
    DRAWS,
    group_of,
    mixing,
    note_attrs,
    notes_of,
)
from bayes_ss.inference.optimise.linalg import Index, Mask
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from xarray import DataTree

    from bayes_ss.analyses.core.core import Core

PARAMETERS, BEST = "by_family", "best_family"
SHORTEST, SHORT_TUNE, MOST_R_HAT = 200, 250, 1.05
"""Draws and warm-up in each of the two chains of a lesser family, and the R-hat that so few can meet."""


class Run(NamedTuple):
    """The arguments of `sample()`."""

    draws: int
    chains: int
    seed: int | None
    tune: int = 500
    target_accept: float | None = None


class Drawn(NamedTuple):
    """One family's parameters (slot, chain, draw), which hold in the draws that it is `among`."""

    core: "Core"
    among: Mask
    theta: Array


def mixed_labels(weights: Array, shape: tuple[int, ...], rng: np.random.Generator) -> Index:
    """For each draw, the part that it comes from. Each part gets its share of them, to the nearest draw."""
    places = (np.arange(np.prod(shape)) + 0.5) / np.prod(shape)
    return rng.permutation(np.searchsorted(np.cumsum(weights) / np.sum(weights), places)).reshape(shape)


def sample_mixture(candidates: Candidates, whole: "DataTree", settings: Run) -> "DataTree":
    """From the `whole` tree of the best candidate. It has as yet no variable in its `posterior`."""
    import xarray as xr

    rng, listed = np.random.default_rng(settings.seed), plausible(candidates)
    best = candidates.core(listed[0])
    theta = theta_of(best.problem, whole)
    chosen = np.array(listed)[
        mixed_labels(softmax(-candidates.delta_aic[listed, 0] / 2), theta.shape[1:], rng)
    ]
    places: dict[SideFit, Mask] = {}
    for index in listed:
        for part in candidates.members[index] if (chosen == index).any() else ():
            places[part] = places.get(part, False) | (chosen == index)
    drawn = {name: x for part in places for name, x in _blank(candidates, listed, part, chosen.shape)}
    diverging = np.zeros(chosen.shape, bool)

    def keep(index: int, parts: list[SideFit], theta: Array, diverged: Mask, spread: bool) -> None:
        for part in parts:
            these = np.flatnonzero(places[part])
            taken = these if spread else np.linspace(0, diverged.size - 1, len(these)).round().astype(int)
            diverging.flat[these] |= diverged.flat[taken]
            for name, slot in _variables(candidates, index, part):
                drawn[name].flat[these] = theta[slot].flat[taken]

    first = [part for part in candidates.members[listed[0]] if part in places]
    keep(listed[0], first, theta, np.asarray(whole["sample_stats"]["diverging"]), True)
    notes = [x.within(f"{candidates.names[listed[0]]}: ") for x in notes_of(whole)]
    converged = bool(whole.attrs["converged"])
    for index, parts in _lesser(candidates, listed[0], places):
        needed = max(int(places[part].sum()) for part in parts)
        theta, diverged, faults = _short_run(candidates.core(index), needed, settings, rng)
        keep(index, parts, theta, diverged, False)
        notes += [x.within(f"{candidates.names[index]}: ") for x in faults]
        converged &= not faults
    stats = by_draw({"diverging": diverging})
    names = np.array(candidates.names, object)[chosen]
    tree = xr.DataTree.from_dict(
        {
            "posterior": stats.drop_vars("diverging").assign_coords(family=(DRAWS, names)),
            "sample_stats": stats,
            "observed_data": whole["observed_data"].to_dataset(),
            PARAMETERS: by_draw(drawn),
        }
    )
    tree[BEST] = whole
    tree.attrs = whole.attrs | note_attrs(notes)
    tree.attrs |= {"converged": int(converged), "candidates": _listing(candidates)}
    return tree


def _variables(candidates: Candidates, index: int, part: SideFit) -> Iterator[tuple[str, int]]:
    """The name in the tree of each parameter of one part of a candidate, and its slot in that candidate."""
    model = candidates.core(index)
    blocks = (x for x in model.problem.blocks if x.sides[0].name in part.families)
    for slot in sorted({slot for block in blocks for slot in block.slots}):
        yield f"{part.name.replace('/', '-')}.{model.problem.slots[slot].variable}", slot


def _blank(
    candidates: Candidates, listed: list[int], part: SideFit, shape: tuple[int, ...]
) -> Iterator[tuple[str, Array]]:
    index = next(i for i in listed if part in candidates.members[i])
    return ((name, np.full(shape, np.nan)) for name, _ in _variables(candidates, index, part))


def _lesser(
    candidates: Candidates, best: int, places: dict[SideFit, Mask]
) -> Iterator[tuple[int, list[SideFit]]]:
    """A few candidates that between them have every other part with draws, the parts paired by need."""
    sides = [
        sorted((x for x in group if x in places and x is not first), key=lambda x: -places[x].sum())
        for group, first in zip(candidates.groups, candidates.members[best], strict=True)
    ]
    for parts in zip_longest(*sides):
        whole = tuple(x or y for x, y in zip(parts, candidates.members[best], strict=True))
        yield candidates.members.index(whole), [x for x in parts if x]


def _short_run(
    model: "Core", needed: int, settings: Run, rng: np.random.Generator
) -> tuple[Array, Mask, list[Note]]:
    """At least `needed` draws as (slot, chain, draw), which of them diverged, and any doubts."""
    check_sufficient(problem := model.posterior)
    size = (max(-(-needed // 2), SHORTEST), 2, min(settings.tune, SHORT_TUNE))
    for acceptance in (settings.target_accept or ACCEPTANCE, settings.target_accept):
        run = run_chains(problem, *size, int(rng.integers(2**31)), acceptance)
        r_hat = mixing(run.theta[problem.space.free])[1].max()
        if not run.divergences and r_hat <= MOST_R_HAT:
            return run.theta, run.statistics["diverging"], []
    fault = f"{run.divergences:,} of its draws diverged" if run.divergences else f"R-hat is {r_hat:.2f}"
    text = f"{fault}, so its part of the posterior is doubtful. Use firmer priors, or name a family."
    kind = "divergences" if run.divergences else "chains-disagree"
    return run.theta, run.statistics["diverging"], [Note(text, kind)]


def _listing(candidates: Candidates) -> str:
    return "\n".join(sorted(candidates.names[i] for i in plausible(candidates)))


def is_mixture(tree: object) -> bool:
    return BEST in getattr(tree, "children", ()) and "candidates" in getattr(tree, "attrs", ())


def best_tree(candidates: Candidates, tree: "DataTree") -> "DataTree":
    """The draws of the best candidate alone, from a tree that must be over these candidates."""
    if not is_mixture(tree) or tree.attrs.get("candidates") != _listing(candidates):
        text = (
            "These draws are not over this model's candidate families. Give the result of its own sample(), "
            "or name the family that they came from."
        )
        raise DataError(Note(text, "other-draws"))
    return tree.children[BEST].copy()


def by_family(candidates: Candidates, tree: "DataTree") -> list[Drawn]:
    """The draws of each candidate that the tree names."""
    names, drawn = group_of(tree)["family"].transpose(*DRAWS).values, group_of(tree, PARAMETERS)
    parts = []
    for name in np.unique(names):
        index = candidates.names.index(name)
        slots = {i: x for part in candidates.members[index] for x, i in _variables(candidates, index, part)}
        theta = np.array([drawn[slots[i]].transpose(*DRAWS).values for i in sorted(slots)])
        parts.append(Drawn(candidates.core(index), names == name, theta))
    return parts
