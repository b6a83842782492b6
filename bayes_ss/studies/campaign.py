"""A test campaign whose number of specimens is still open: what is assumed, sampled and censored."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import ceil
from typing import Any

from bayes_ss.errors import DataError
from bayes_ss.laws.law import Law, as_side
from bayes_ss.laws.new_batch import NewBatchLaw
from bayes_ss.notes import Note
from bayes_ss.studies.pilot import Pilot
from bayes_ss.studies.scenario import Scenario
from bayes_ss.studies.settings import scenario_of
from bayes_ss.toml_files import located
from bayes_ss.validation import check_count, check_number

CENSORING = ("failures", "time", "stop", "censored", "censoring")
LEAST_BATCHES = 3
"""Fewer say next to nothing of how batches differ."""


@dataclass(frozen=True)
class Campaign:
    """A study's `settings` but for n. With neither `stress_n` nor `stress_ratio`, the stress is known.

    A side in `batch_sizes` gains batches as it grows.
    """

    settings: Mapping[str, Any]
    stress_n: int | None
    stress_ratio: float | None
    batch_sizes: Mapping[str, float]
    least: int
    notes: tuple[str, ...]

    def stresses(self, n: int) -> int | None:
        return max(round(self.stress_ratio * n), 2) if self.stress_ratio else self.stress_n

    def scenario(self, n: int) -> Scenario:
        sizes = {"strength": n, "stress": self.stresses(n) or 0}
        batches = {side: max(ceil(sizes[side] / size - 1e-9), 2) for side, size in self.batch_sizes.items()}
        return scenario_of({**self.settings, "n": (n, self.stresses(n)), "batches": batches})

    def describe(self, n: int) -> str:
        drawn = self.scenario(n).drawn
        words = {
            side: f"{x.n:,} {'specimens' if side == 'strength' else 'stresses'}"
            + (f" from {x.batches:,} batches" if x.batches else "")
            + ("" if x.label == "complete" else f" ({x.label})")
            for side, x in drawn.items()
        }
        return " and measure ".join(words.values())

    def with_known_strength(self) -> Scenario | None:
        """What endless specimens tend to, if a stress sample of fixed size leaves something unknown."""
        if self.stress_n is None:
            return None
        whole = self.scenario(self.least)
        if whole.fit_family and (whole.shared or whole.fixed):
            return None
        slots, stress = whole.true_model.problem.slots, whole.true_model.blocks["stress"].slots
        fixed: dict[str, Any] = {
            slots[i].parameter.name: float(whole.theta[i, 0]) if slots[i].fixed is None else slots[i].fixed
            for i in stress
            if slots[i].fixed is not None or slots[i].name in whole.shared
        }
        if len(fixed) == len(stress):
            return None
        laws = {**whole.laws, "strength": whole.drawn_from("strength")}
        return replace(whole, laws=laws, drawn={"stress": whole.drawn["stress"]}, shared=(), fixed=fixed)


def campaign_of(pilot: Pilot, given: Mapping[str, Any]) -> Campaign:
    """Check the arguments of `plan` that were `given`, which override the pilot's."""
    if "stress_n" in given and "stress_ratio" in given:
        raise DataError("Give `stress_n` for a stress sample of fixed size or `stress_ratio`, not both.")
    assumed, notes = pilot.assumed | dict(given), list(pilot.notes)
    stress_n, stress_ratio = assumed.pop("stress_n", None), assumed.pop("stress_ratio", None)
    stress_ratio = stress_ratio if stress_n is None else None
    for side in ("strength", "stress"):
        if side not in assumed:
            raise DataError(f"A plan needs the {side}: give `{side}=` as a law, or a pilot fit that has one.")
        with located(f"`{side}`"):
            assumed[side] = as_side(assumed[side])
    measured = stress_n is not None or stress_ratio is not None
    if not measured and not isinstance(assumed["stress"], float):
        text = "The stress law counts as known exactly. If it is to be measured, give {} or {}."
        cli = text.format("--stress-n", "--stress-ratio")
        notes.append(Note(text.format("stress_n", "stress_ratio"), "stress-known", cli))
    families, shares = {}, {}
    for side in ("strength", "stress")[: 1 + measured]:
        if isinstance(law := assumed[side], NewBatchLaw):
            law, shares[side] = law.within, float(law.values[-1])
        if not isinstance(law, Law):
            raise DataError(
                f"The {side} is to be sampled and fitted, so give it as ss.law(...); got {law!r}."
            )
        families[side], assumed[side] = law.family, dict(law.params)
    sizes = _batch_sizes(pilot, shares, assumed)
    if sizes and "batch_share" not in given:
        text = (
            f"Batches are taken to differ as the pilot's did, with {max(shares.values()):.0%} of the "
            "variance between them. A few batches say little of that: try a larger {}."
        )
        notes.append(Note(text.format("batch_share"), "pilot-batches", text.format("--batch-share")))
    least = [len(assumed["strength"]) + 1, round(LEAST_BATCHES * sizes.get("strength", 0))]
    if "failures" in assumed:
        least.append(check_count("failures", assumed["failures"]))
    if (fitted := assumed.pop("family", None)) is not None:
        assumed["fit_family"] = fitted
        least.append(3)
    schemes = {key: {"strength": assumed[key]} for key in CENSORING if key in assumed}
    return Campaign(
        {**assumed, **schemes, "family": families, "batch_share": shares, "side": "lower"},
        None if stress_n is None else check_count("stress_n", stress_n, least=2),
        None if stress_ratio is None else check_number("stress_ratio", stress_ratio, 0, 1e4),
        sizes,
        max(least),
        tuple(notes),
    )


def _batch_sizes(pilot: Pilot, shares: dict[str, float], assumed: dict[str, Any]) -> dict[str, float]:
    """For each side in batches. The user's own `batch_share` goes into `shares`."""
    sizes = {side: size for side, size in pilot.batch_sizes.items() if side in shares}
    if "batch_share" in assumed:
        shares["strength"] = assumed.pop("batch_share")
    if "batch_size" in assumed:
        sizes["strength"] = check_count("batch_size", assumed.pop("batch_size"))
    if sizes.keys() != shares.keys():
        text = (
            "To plan in batches, give both {}, the specimens from each, and {}, the share of the variance "
            "that lies between them."
        )
        cli = text.format("--batch-size", "--batch-share")
        raise DataError(Note(text.format("batch_size", "batch_share"), "batches-incomplete", cli))
    return sizes
