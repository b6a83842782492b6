"""A model's posterior: drawing it, checking that draws are of it, and their answers to any question."""

from contextlib import suppress
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.fitted import Fitted
from bayes_ss.analyses.core.questions import CentralQuantile, Question
from bayes_ss.analyses.core.unknown_family import mixture
from bayes_ss.analyses.core.unknown_family.mixture import Drawn, Run
from bayes_ss.errors import DataError, FitError
from bayes_ss.families.spliced import TAIL, TAIL_PARAMETERS
from bayes_ss.inference.bayes.draws import traces
from bayes_ss.inference.bayes.draws.tree import to_tree, values_of, with_quantity
from bayes_ss.inference.bayes.priors.sufficiency import check_sufficient
from bayes_ss.inference.bayes.sampling.chains import run_chains
from bayes_ss.inference.bayes.sampling.diagnostics import DRAWS, group_of, note_attrs, notes_of
from bayes_ss.inference.intervals.confidence import Request
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from xarray import DataTree


def stated(core: Core) -> Core:
    """The model whose priors users see: the tail model, unless they gave priors that only a family has."""
    return (
        core.tail.core if core.tail and not (core.candidates and core.candidates.constraints.priors) else core
    )


def sampled(core: Core) -> Core:
    """The model whose posterior is drawn. With batches, it is the one that sets the bound on the usual
    question."""
    if core.tail and core.tail.batched and stated(core) is not core:
        with suppress(DataError, FitError):
            if (
                not core.data.history
                and Fitted.of(core).limits(_usual(core), Request(side="lower")).method == TAIL
            ):
                return core.tail.core
        return core
    return stated(core)


def owner(core: Core, tree: "DataTree") -> Core:
    """The model that draws claim to be of: the tail model, if they have its parameters."""
    names = group_of(tree).data_vars if core.tail else ()
    return core.tail.core if core.tail and any(str(x).endswith(TAIL_PARAMETERS[1]) for x in names) else core


def _usual(core: Core) -> Question:
    return core.question if core.data.two_sided else CentralQuantile(0.1)


def sample(core: Core, run: Run) -> "DataTree":
    """Draws by NUTS, of the tail model or over any candidates. The attrs say whether they converged."""
    description = "\n".join(core.describe())
    if core.candidates:
        best = sample(core.candidates.core(int(core.candidates.best[0])), run)
        if (own := sampled(core)) is core:
            tree = mixture.sample_mixture(core.candidates, best, run)
        else:
            tree = _as_a_mixture(sample(own, run), best)
        tree.attrs["model"] = description
        # The candidates have no parameter in common, so the posterior holds an answer in their place.
        return tree if "R" in tree["posterior"] else with_answer(core, tree, _usual(core))[0]
    if not core.priors:
        text = "Every parameter is fixed, so there is nothing to sample."
        raise DataError(Note(f"{text} Use fit().", "nothing-free", f"{text} Leave out --posterior."))
    check_sufficient(core.posterior)
    chains = run_chains(core.posterior, run.draws, run.chains, run.tune, run.seed, run.target_accept)
    settings = {"model": description, "tune": run.tune} | (
        {} if run.seed is None else {"seed": str(run.seed)}
    )
    return to_tree(core.posterior, core.target, chains, settings)


def _as_a_mixture(tree: "DataTree", best: "DataTree") -> "DataTree":
    """The tail model's draws, with the coordinate and the groups that programs read in draws over
    candidates."""
    posterior = group_of(tree)
    names = np.full([posterior.sizes[x] for x in DRAWS], TAIL, object)
    own = posterior.drop_vars(["R", "failure_probability"], errors="ignore")
    tree["posterior"] = posterior.assign_coords(family=(DRAWS, names))
    tree[mixture.PARAMETERS] = own.rename({x: f"{TAIL}.{x}" for x in own.data_vars})
    tree[mixture.BEST] = best
    return tree


def checked(core: Core, tree: "DataTree") -> tuple[Core, "DataTree"]:
    """The model and the draws that checks run on. Over candidates, those are the best one's."""
    core = owner(core, tree)
    return core, mixture.best_tree(core.candidates, tree) if core.candidates else tree


def theta_of(core: Core, tree: "DataTree", priors: bool = False) -> Array:
    """The `checked` parameters as (slot, chain, draw), if they are of this likelihood, and `priors` if
    asked."""
    core, tree = checked(core, tree)
    return traces.own_theta(core.posterior, core.target, "\n".join(core.describe()), tree, priors)


def adopt(core: Core, tree: "DataTree") -> "DataTree":
    """A copy of the draws, once they have passed as this model's, with what they lack to be reported."""
    core = owner(core, tree)
    mixed = core.candidates is not None and mixture.is_mixture(tree)
    adopted = traces.adopt(
        core.posterior, core.target, "\n".join(core.describe()), checked(core, tree)[1] if mixed else tree
    )
    if mixed:
        adopted = tree.copy()
        adopted.attrs = tree.attrs | {"origin": "sample"}
    elif adopted.attrs["origin"] != "own":
        # Draws of the best candidate alone would pass for draws over them all.
        checked(core, adopted)
    return adopted


def _by_family(core: Core, tree: "DataTree") -> list[Drawn]:
    theta, core = theta_of(core, tree), owner(core, tree)
    if core.candidates:
        return mixture.by_family(core.candidates, tree)
    return [Drawn(core, np.ones(theta.shape[1:], bool), theta)]


def with_answer(
    core: Core, tree: "DataTree", question: Question, seed: int | None = None
) -> tuple["DataTree", str]:
    """A copy of the draws with the answer in each, and its name. `seed` is for the draws of a measured
    stress."""
    parts, notes = _by_family(core, tree), question.extrapolation(core.data)
    chains, draws = shape = parts[0].among.shape
    if other := question.measured:
        if "stress" in core.data.samples:
            raise DataError(
                "These draws have a measured stress of their own. Sample the model that you mean."
            )
        stresses = sample(other, Run(draws, chains, seed))
        notes += [x.within("The stress: ") for x in notes_of(stresses)]
        parts = [
            Drawn(x.core.joined(y.core), x.among & y.among, np.vstack([x.theta, y.theta]))
            for x, y in product(parts, _by_family(other, stresses))
        ]
    values = np.empty(shape)
    for part in (part for part in parts if part.among.any()):
        target = (question if part.core.data.designs else question.anywhere(core.data)).held(part.core)
        with np.errstate(all="ignore"):
            working = values_of(target, part.theta[:, part.among])
            values[part.among] = working if target.link.is_probability else target.link.natural(working)
    if not core.data.two_sided and target.name == "R" and (lost := int(np.isnan(values).sum())):
        text = f"R could not be computed for {lost:,} of {values.size:,} draws. Use firmer priors."
        raise FitError(Note(text, "not-computable"))
    tree = with_quantity(tree, target.name, values, target.link.is_probability)
    if notes:
        tree.attrs = tree.attrs | note_attrs(list(dict.fromkeys([*notes_of(tree), *notes])))
    if other:
        tree.attrs["converged"] = int(tree.attrs.get("converged", 1) and stresses.attrs["converged"])
    return tree, target.name
