"""The table that `compare` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from bayes_ss.formatting import listed, number, probability, with_notes
from bayes_ss.notes import Note

if TYPE_CHECKING:
    from bayes_ss.analyses.comparison.averaging import AveragedPosterior

COMPLEMENTS = {"reliability": "failure_probability", "low": "failure_high", "high": "failure_low"}
COMPLEMENTS |= {"bound": "failure_bound"}
_COMMON = ("not-positive",)
"""Kinds of refusal that lie in the data, and whose sentences differ only in the family that they name."""
_DECIMALS = {"loglik": 3, "aic": 2, "aicc": 2, "bic": 2, "weight": 3, "stacking_weight": 3, "pareto_k": 2}
_DECIMALS |= {"elpd_loo": 2, "elpd_se": 2, "p_loo": 2}


@dataclass(frozen=True)
class Annotations:
    """What a comparison holds besides its rows."""

    notes: tuple[str, ...] = ()
    level: float = 0.95
    posterior: "AveragedPosterior | None" = None
    complements: Mapping[tuple[Any, str, float], float] = field(default_factory=dict)
    """By family, column and value, so that R keeps its digits in a selection of columns."""
    quantile: float | None = None
    """For one sample, the share failed at the value in the `quantile` and `bound` columns."""


class Comparison(pd.DataFrame):
    """A DataFrame by family, whose `notes` and `posterior` survive sorting, slicing and copying."""

    _metadata: ClassVar[list[str]] = ["annotations"]
    annotations = Annotations()

    @property
    def _constructor(self) -> type["Comparison"]:
        return Comparison

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on how far the answer depends on the family, and on anything doubtful."""
        return self.annotations.notes

    @property
    def posterior(self) -> "AveragedPosterior | None":
        """The model-averaged posterior of R, if the comparison was of two sides with `bayesian=True`."""
        return self.annotations.posterior

    def _worded(self) -> tuple[pd.DataFrame, list[str]]:
        """The cells as text, so that no R reads as 1.000000, and the reasons that are too long for a cell."""
        frame = pd.DataFrame(self)
        if not frame.columns.is_unique or frame.empty:
            return frame, []
        text, numeric = frame.copy(), frame.select_dtypes("number")
        for name in numeric.columns.intersection(list(_DECIMALS)):
            text[name] = ["-" if math.isnan(x) else f"{x:.{_DECIMALS[name]}f}" for x in numeric[name]]
        rests = self.annotations.complements
        chances = [*COMPLEMENTS, *COMPLEMENTS.values()] if self.annotations.quantile is None else []
        for name in numeric.columns.intersection(chances):
            text[name] = [probability(x, rests.get((row, name, x))) for row, x in numeric[name].items()]
        if self.annotations.quantile is not None:
            for name in numeric.columns.intersection(["quantile", "bound"]):
                text[name] = [number(x, 5) for x in numeric[name]]
        reasons = []
        if "status" in frame:
            facts = [x.facts if isinstance(x, Note) else {} for x in frame["status"]]
            text["status"] = [
                x.get("outcome", status) for x, status in zip(facts, frame["status"], strict=True)
            ]
            reasons = grouped_reasons(
                {str(name): x["why"] for name, x in zip(frame.index, facts, strict=True) if "why" in x}
            )
        empty = [name for name in frame if frame[name].isna().all()]
        repeated = [COMPLEMENTS[name] for name in ("low", "high") if name in frame]
        return text.drop(columns=[*empty, *repeated], errors="ignore"), reasons

    def __repr__(self) -> str:
        text, reasons = self._worded()
        average = f"\n{self.posterior!r}" if self.posterior else ""
        return with_notes(text.to_string(na_rep="-") + average, [*reasons, *self.notes])

    def _repr_html_(self) -> Any:
        text, reasons = self._worded()
        lines = [repr(self.posterior)] if self.posterior else []
        lines += [f"Note: {note}" for note in (*reasons, *self.notes)]
        return text.to_html(na_rep="-") + "".join(f"<p>{escape(line)}</p>" for line in lines)


def grouped_reasons(reasons: dict[str, str]) -> list[str]:
    """One sentence for all the families that have the same reason: that of the first."""
    groups: dict[object, list[str]] = {}
    for name, why in reasons.items():
        note = Note.of(why)
        groups.setdefault((note.kind, note.facts.get("side")) if note.kind in _COMMON else why, []).append(
            name
        )
    return [f"{listed(names)}: {reasons[names[0]]}" for names in groups.values()]
