"""Whether the tail model can serve a model whose family is unknown, and its parts if it can."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bayes_ss.analyses.core.batches import has_batch_effect
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import Constraints, GivenPriors
from bayes_ss.analyses.core.sides import SIDES, Unknown
from bayes_ss.analyses.core.tail_model.layout import is_positive, layout_of, obstacle
from bayes_ss.analyses.core.tail_model.model import TailModel
from bayes_ss.analyses.core.tail_model.parts import NamedPart, Part, SplicedPart
from bayes_ss.analyses.core.tail_model.priors import tail_priors
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.families.spliced import TAIL_PARAMETERS
from bayes_ss.inference.bayes.priors.given import given_prior
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.laws.batch_effect import SHARE
from bayes_ss.notes import Note

if TYPE_CHECKING:
    from bayes_ss.analyses.core.core import Core

type Listed = Mapping[str, tuple[Family, ...]]
_NAMES = {prefix + name for prefix in ("", *(f"{side}_" for side in SIDES)) for name in TAIL_PARAMETERS}


def split_priors(priors: GivenPriors, listed: Listed) -> tuple[dict[str, Any], GivenPriors]:
    """Those on a tail's scale or bend, and the others."""
    if not isinstance(priors, Mapping) or not any(isinstance(x, Unknown) for x in listed.values()):
        return {}, priors
    own = {name: x for name, x in priors.items() if name in _NAMES}
    for name in own:
        if (side := name.partition("_")[0]) in SIDES and not isinstance(listed.get(side), Unknown):
            raise DataError(f"The prior for {name}: there is no measured {side} whose family is unknown.")
    return own, ({name: x for name, x in priors.items() if name not in own} or None) if own else priors


def tail_obstacle(data: Data, listed: Listed, constraints: Constraints) -> Note | None:
    """Why candidate families stand in for the tail model, where a side's family is unknown."""
    unknown = [side for side, x in listed.items() if isinstance(x, Unknown)]
    if not unknown:
        return None
    others = tuple(f"{side}_" for side in listed if side not in unknown)
    held = [x for x in constraints.fixed if not x.startswith(others) and not x.endswith(SHARE.name)]
    reasons = [
        *["the model has covariates"] * any(x.covariates or x.has_spread for x in data.designs.values()),
        *(f"{name} is a parameter of a family" for name in (*constraints.shared, *held)),
        *["the two sides are paired"] * data.together(constraints),
        *(f"the {side} {why}" for side in unknown if (why := obstacle(data.samples[side]))),
        *(
            f"the {side} has a list of families"
            for side, x in listed.items()
            if side not in unknown and len(x) > 1
        ),
        *(
            f"the {x} has batches and a named family"
            for x in listed
            if x not in unknown and has_batch_effect(data.samples[x])
        ),
    ]
    return in_its_place(reasons[0]) if reasons else None


def in_its_place(reason: str) -> Note:
    text = (
        f"The tail model does not apply, since {reason}. The standard list of families takes its place, and "
        "the bounds hold only if the truth is near one of those."
    )
    return Note(text, "list-in-place")


def tail_model(
    data: Data,
    listed: Listed,
    constraints: Constraints,
    priors: Mapping[str, Any],
    build: Callable[..., "Core"],
) -> TailModel | None:
    """None if no side's family is unknown, or there is an obstacle. `priors` are the user's own on the
    tails."""
    if (why := tail_obstacle(data, listed, constraints)) and priors:
        raise DataError(why.within(f"The prior for {next(iter(priors))} has no use. "))
    if why or not any(isinstance(x, Unknown) for x in listed.values()):
        return None
    parts: dict[str, Part] = {}
    for side, families in listed.items():
        if isinstance(families, Unknown):
            parts[side] = _spliced(data, side, priors)
        else:
            fixed = {k: x for k, x in constraints.fixed.items() if k.startswith(f"{side}_")}
            alone = Data({side: data.samples[side]})
            parts[side] = NamedPart(build(alone, {side: families[0]}, Constraints(fixed=fixed)))
    return TailModel(data, parts, build, any(map(has_batch_effect, data.samples.values())))


def _spliced(data: Data, side: str, given: Mapping[str, Any]) -> SplicedPart:
    sample = data.samples[side]
    layout = layout_of(sample, is_positive(sample) and is_positive(data.history.get(side, sample)))
    priors = tail_priors(layout)
    for i, parameter in enumerate(layout.family.params[: len(priors)]):
        if name := next((x for x in (f"{side}_{parameter.name}", parameter.name) if x in given), None):
            priors[i] = given_prior(given[name], slot := Slot(name, parameter))
            if not priors[i].is_proper(slot):
                raise DataError(f"The prior for {name} must be proper, since few values lie in a tail.")
    return SplicedPart(layout, tuple(priors))


def tail_beside(strength: "Core", stress: "Core", data: Data) -> TailModel | None:
    """For two models of one sample each, which `data` join, if either has a tail model and both can serve."""
    tails, parts = [x.tail for x in (strength, stress) if x.tail], dict[str, Part]()
    for side, core in zip(data.samples, (strength, stress), strict=True):
        if core.tail:
            (parts[side],) = core.tail.parts.values()
        elif tails and core.candidates is None and core.problem.plain:
            alone = Data(core.data.samples)
            fixed = {x.parameter.name: x.fixed for x in core.problem.slots if x.fixed is not None}
            if core.data.designs and fixed:
                return None
            parts[side] = NamedPart(type(core)(alone, core.families, Constraints(fixed=fixed)))
        else:
            return None
    return replace(tails[0], given=data, parts=parts, batched=any(x.batched for x in tails))
