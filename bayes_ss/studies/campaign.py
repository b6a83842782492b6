"""A test campaign whose number of specimens is still open: what is assumed, sampled and censored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from bayes_ss.analyses.models.lifetime import LifetimeFit
from bayes_ss.analyses.models.stress_strength import StressStrengthFit
from bayes_ss.errors import DataError
from bayes_ss.laws.law import Law, as_side
from bayes_ss.studies.scenario import Scenario
from bayes_ss.studies.settings import scenario_of
from bayes_ss.toml_files import located
from bayes_ss.validation import check_count, check_number


@dataclass(frozen=True)
class Campaign:
    """A study's `settings` but for n. With neither `stress_n` nor `stress_ratio`, the stress is known."""

    settings: Mapping[str, Any]
    stress_n: int | None
    stress_ratio: float | None
    least: int
    notes: tuple[str, ...]

    def stresses(self, n: int) -> int | None:
        return max(round(self.stress_ratio * n), 2) if self.stress_ratio else self.stress_n

    def scenario(self, n: int) -> Scenario:
        return scenario_of({**self.settings, "n": (n, self.stresses(n))})

    def describe(self, n: int) -> str:
        label = self.scenario(n).drawn["strength"].label
        specimens = f"{n:,} specimens" + ("" if label == "complete" else f" ({label})")
        return f"{specimens} and measure {count:,} stresses" if (count := self.stresses(n)) else specimens

    def with_known_strength(self) -> Scenario | None:
        """What endless specimens tend to, if a stress sample of fixed size leaves something unknown."""
        if self.stress_n is None:
            return None
        whole = self.scenario(self.least)
        slots, stress = whole.model.problem.slots, whole.model.blocks["stress"].slots
        fixed = {
            slots[i].parameter.name: float(whole.theta[i, 0]) if slots[i].fixed is None else slots[i].fixed
            for i in stress
            if slots[i].fixed is not None or slots[i].name in whole.shared
        }
        if len(fixed) == len(stress):
            return None
        return replace(whole, drawn={"stress": whole.drawn["stress"]}, shared=(), fixed=fixed)


def campaign_of(
    fit: Any,
    truth: Mapping[str, Any],
    censoring: Mapping[str, Any],
    analysis: Mapping[str, Any],
    stress_n: Any,
    stress_ratio: Any,
) -> Campaign:
    """Check the arguments of `plan`. Those in `truth` that are given override the pilot `fit`."""
    if stress_n is not None and stress_ratio is not None:
        raise DataError("Give `stress_n` for a stress sample of fixed size or `stress_ratio`, not both.")
    given = {key: value for key, value in truth.items() if value is not None}
    notes = []
    assumed: dict[str, Any] = {}
    if fit is not None:
        assumed, pilot_ratio = _from_pilot(fit, keep_stress="stress" not in given)
        stress_ratio = pilot_ratio if stress_n is None and stress_ratio is None else stress_ratio
        notes.append(
            "The pilot's estimates stand for the truth, and a small pilot can flatter. "
            "Plan again from weaker laws to see how much that matters."
        )
    assumed |= given
    for side in ("strength", "stress"):
        if side not in assumed:
            raise DataError(f"A plan needs the {side}: give `{side}=` as a law, or a pilot fit that has one.")
        with located(f"`{side}`"):
            assumed[side] = as_side(assumed[side])
    measured = stress_n is not None or stress_ratio is not None
    if not measured and not isinstance(assumed["stress"], float):
        notes.append(
            "The stress law counts as known exactly. If it is to be measured, give stress_n or stress_ratio."
        )
    families = {}
    for side in ("strength", "stress")[: 1 + measured]:
        if not isinstance(law := assumed[side], Law):
            raise DataError(
                f"The {side} is to be sampled and fitted, so give it as ss.law(...); got {law!r}."
            )
        families[side], assumed[side] = law.family, dict(law.params)
    schemes = {key: {"strength": value} for key, value in censoring.items() if value is not None}
    failures = censoring["failures"]
    return Campaign(
        {**assumed, **schemes, **analysis, "family": families, "side": "lower"},
        None if stress_n is None else check_count("stress_n", stress_n, least=2),
        None if stress_ratio is None else check_number("stress_ratio", stress_ratio, 0, 1e4),
        max(len(assumed["strength"]) + 1, 0 if failures is None else check_count("failures", failures)),
        tuple(notes),
    )


def _from_pilot(fit: Any, keep_stress: bool) -> tuple[dict[str, Any], float | None]:
    """The pilot's laws and model, and how many stresses it measured for each specimen."""
    if not isinstance(fit, StressStrengthFit | LifetimeFit):
        raise DataError(
            f"A pilot must be the fit() of a StressStrength or Lifetime model; got a {type(fit).__name__}. "
            "Give assumed laws by name, as strength= and stress=."
        )
    model, slots = fit.model, fit.model.problem.slots
    if isinstance(fit, LifetimeFit):
        fixed = {f"strength_{slot.name}": slot.fixed for slot in slots if slot.fixed is not None}
        return {"strength": fit.law, "fixed": fixed}, None
    if "strength" not in model.samples:
        raise DataError("A plan counts strength specimens, but this pilot takes the strength as known.")
    assumed = {"strength": fit.strength, "stress": fit.stress, "system": model.system}
    if not keep_stress or "stress" not in model.samples:
        own = [slots[i] for i in model.blocks["strength"].slots]
        fixed = {f"strength_{slot.parameter.name}": slot.fixed for slot in own if slot.fixed is not None}
        return assumed | {"fixed": fixed}, None
    assumed["shared"] = [slot.name for slot in slots if slot.name == slot.parameter.name]
    assumed["fixed"] = {slot.name: slot.fixed for slot in slots if slot.fixed is not None}
    return assumed, model.samples["stress"].n / model.samples["strength"].n
