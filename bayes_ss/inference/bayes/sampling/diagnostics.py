"""Whether chains have converged, and the notes that a tree carries about it."""

import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from xarray import Dataset, DataTree

MOST_R_HAT, LEAST_ESS, LEAST_BFMI = 1.01, 400, 0.3
"""The thresholds of Vehtari and others (2021), and of Betancourt (2016) for the energy."""
DRAWS = ("chain", "draw")
_MOST_CHECKED = 200


class ConvergenceWarning(UserWarning):
    """The draws may not represent the posterior."""


def mixing(draws: Array) -> tuple[Array, Array]:
    """The lesser of the bulk and tail effective sizes, and the rank R-hat, of (variable, chain, draw)."""
    from arviz_stats.base import array_stats

    half = draws.shape[2] // 2
    several = draws if draws.shape[1] > 1 else np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    with np.errstate(all="ignore"):
        bulk, tail = (
            array_stats.ess(draws, method="bulk"),
            array_stats.ess(draws, method="tail", prob=(0.05, 0.95)),
        )
        return np.minimum(bulk, tail), array_stats.rhat(several)


def doubts(draws: Mapping[str, Array], statistics: Mapping[str, Array]) -> list[Note]:
    """A note for each sign that chains of (chain, draw) have not converged."""
    notes = []
    if diverged := int(np.sum(statistics.get("diverging", 0))):
        start = (
            f"{diverged:,} of {statistics['diverging'].size:,} draws diverged, so part of the posterior may "
            "have been missed. Use firmer priors"
        )
        text = f"{start}, a family with fewer parameters, or a target_accept nearer 1."
        notes.append(Note(text, "divergences", f"{start} or a family with fewer parameters.", count=diverged))
    if draws:
        names, (ess, r_hat) = list(draws), mixing(np.array(list(draws.values())))
        if not r_hat.max() <= MOST_R_HAT:
            text = (
                f"The chains disagree: R-hat is {r_hat.max():.3f} for {names[r_hat.argmax()]}, "
                f"above {MOST_R_HAT}. Take more draws, or use firmer priors."
            )
            notes.append(Note(text, "chains-disagree"))
        if not ess.min() >= LEAST_ESS:
            text = (
                f"The draws of {names[ess.argmin()]} are worth only {ess.min():.0f} independent ones, "
                f"and an interval needs {LEAST_ESS}. Take more draws."
            )
            notes.append(Note(text, "few-draws"))
    energy = statistics.get("energy")
    if energy is not None and ((np.diff(energy) ** 2).mean(axis=1) < LEAST_BFMI * energy.var(axis=1)).any():
        text = "The sampler moved slowly between energy levels, and may have missed tails. Use firmer priors."
        notes.append(Note(text, "slow-energy"))
    return notes


def group_of(tree: object, name: str = "posterior") -> "Dataset":
    """One group of draws, from a tree that `sample()` or `pm.sample` returned."""
    children = getattr(tree, "children", None)
    if not isinstance(children, Mapping) or name not in children:
        text = (
            f"This needs a DataTree with a {name} group, such as sample() or pm.sample returns; "
            f"got a {type(tree).__name__} without one."
        )
        raise DataError(Note(text, "not-draws"))
    group = children[name].to_dataset()
    if not all(group.sizes.get(x) for x in DRAWS):
        text = f"The {name} needs the dimensions chain and draw. To keep one chain, use sel(chain=[0])."
        raise DataError(Note(text, "not-draws"))
    return group


def statistics_of(tree: "DataTree") -> dict[str, Array]:
    """Those of the sampler's statistics that show trouble. Not every sampler has them."""
    found = tree.children["sample_stats"].data_vars if "sample_stats" in tree.children else {}
    return {x: found[x].values for x in ("diverging", "energy") if x in found and found[x].dims == DRAWS}


def scalars_of(group: "Dataset") -> dict[str, Array]:
    """Every element of every continuous variable as (chain, draw), named like `mu[2]` if one of several."""
    found = {}
    for name, variable in group.data_vars.items():
        if variable.dtype.kind == "f" and set(DRAWS) <= set(variable.dims):
            values = variable.transpose(..., *DRAWS)
            for place in list(np.ndindex(values.shape[:-2]))[:_MOST_CHECKED]:
                labels = (str(values[dim].values[i]) for dim, i in zip(values.dims, place, strict=False))
                found[f"{name}[{', '.join(labels)}]" if place else str(name)] = values.values[place]
    return found


def note_attrs(notes: Iterable[str]) -> dict[str, Any]:
    """A tree's attrs for its notes: the sentences, one a line, and beside them what a `Note` adds."""
    found = [Note.of(x) for x in notes]
    details = {str(x): [x.kind, x.cli] for x in found if x.kind}
    return {"notes": "\n".join(found), "note_kinds": json.dumps(details)}


def notes_of(tree: "DataTree") -> list[Note]:
    """The notes that a tree carries. `pm.sample` may have checked nothing, so its chains are checked here."""
    if "converged" in tree.attrs or "posterior" not in tree.children:
        details = json.loads(tree.attrs.get("note_kinds", "{}"))
        return [Note(x, *details.get(x, ())) for x in str(tree.attrs.get("notes", "")).splitlines()]
    draws = scalars_of(group_of(tree))
    # Draws of R that round to 1 would look like a chain that is stuck.
    moving = {x: v for x, v in draws.items() if np.isfinite(v).all() and np.ptp(v) > 1e-12 * np.abs(v).max()}
    return doubts(moving, statistics_of(tree))


def has_converged(tree: "DataTree") -> bool:
    return bool(tree.attrs["converged"]) if "converged" in tree.attrs else not notes_of(tree)
