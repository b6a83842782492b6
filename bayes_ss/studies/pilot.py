"""What a plan takes from a pilot's fit."""

from typing import Any, NamedTuple

from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.analyses.models.lifetime import LifetimeFit
from bayes_ss.analyses.models.stress_strength import StressStrengthFit
from bayes_ss.errors import DataError
from bayes_ss.notes import Note


class Pilot(NamedTuple):
    """Arguments of `plan` as the pilot gives them, the mean size of each side's batches, and notes."""

    assumed: dict[str, Any]
    batch_sizes: dict[str, float]
    notes: list[Note]


def pilot_of(fit: object, keep_stress: bool) -> Pilot:
    """The pilot's laws and model, and how many stresses it measured for each specimen."""
    if fit is None:
        return Pilot({}, {}, [])
    if not isinstance(fit, StressStrengthFit | LifetimeFit):
        raise DataError(
            f"A pilot must be the fit() of a StressStrength or Lifetime model; got a {type(fit).__name__}. "
            "Give assumed laws by name, as strength= and stress=."
        )
    model = fitted_of(fit).core
    assumed: dict[str, Any]
    if isinstance(fit, LifetimeFit):
        assumed, own = {"strength": fit.law}, {"strength": "sample"}
    elif "strength" in model.data.samples:
        assumed = {"strength": fit.strength, "stress": fit.stress, **model.data.service.record}
        own = {side: side for side in model.data.samples if keep_stress or side == "strength"}
    else:
        raise DataError("A plan counts strength specimens, but this pilot takes the strength as known.")
    samples = {side: model.data.samples[name] for side, name in own.items()}
    if "stress" in own:
        assumed["stress_ratio"] = samples["stress"].n / samples["strength"].n
    notes = [
        Note(
            "The pilot's estimates stand for the truth, and a small pilot can flatter. "
            "Plan again from weaker laws to see how much that matters.",
            "pilot",
        )
    ]
    if model.candidates is None:
        assumed |= _constraints(model, own)
    else:
        constraints = model.candidates.constraints
        assumed["family"] = {side: model.listed[name] for side, name in own.items()}
        assumed["shared"] = list(constraints.shared) if "stress" in own else []
        fixed = constraints.fixed or {}
        assumed["fixed"] = {k: x for k, x in fixed.items() if "stress" in own or not k.startswith("stress_")}
        best = "/".join(model.families[name].name for name in own.values())
        text = (
            f"The pilot names no family. Tests are simulated from its best fit, {best}, and each is analysed "
            "with the family unknown. Naming one on physical grounds may need fewer specimens."
        )
        notes.append(Note(text, "pilot-family", family=best))
    return Pilot(assumed, {side: x.n / len(x.batches) for side, x in samples.items() if x.batches}, notes)


def _constraints(model: Any, own: dict[str, str]) -> dict[str, Any]:
    slots = model.problem.slots
    if "stress" in own:
        return {
            "shared": [slot.name for slot in slots if slot.name == slot.parameter.name],
            "fixed": {slot.name: slot.fixed for slot in slots if slot.fixed is not None},
        }
    kept = [slots[i] for i in model.blocks[own["strength"]].slots]
    return {
        "fixed": {f"strength_{slot.parameter.name}": slot.fixed for slot in kept if slot.fixed is not None}
    }
