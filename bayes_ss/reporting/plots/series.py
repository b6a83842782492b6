"""A fit as the plots see it: each law with its sample, and the sample's own distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_ss.analyses.checks.goodness import margins_of
from bayes_ss.analyses.checks.positions import Positions, cox_snell
from bayes_ss.analyses.models.fit import Fit, fitted_of
from bayes_ss.errors import DataError
from bayes_ss.laws.law import law
from bayes_ss.reporting.plots.style import colour, with_unit
from bayes_ss.samples.sample import Sample
from bayes_ss.symbolic.kernel import Array

RESIDUAL = "Cox-Snell residual"


@dataclass(frozen=True, eq=False)
class Series(Positions):
    """One variable of a plot."""

    name: str
    colour: str

    @property
    def family(self) -> str:
        return getattr(getattr(self.law, "family", None), "name", "")

    @property
    def label(self) -> str:
        if self.sample is None:
            return f"{self.name}: known"
        censored = int(self.sample.counts[self.sample.right_censored | self.sample.left_censored].sum())
        name = "residuals" if self.name == RESIDUAL else f"{self.name}: {self.family}"
        return f"{name}, n = {self.sample.n:,}" + (f", {censored:,} censored" if censored else "")


def check_fit(fit: Any) -> None:
    if not isinstance(fit, Fit):
        raise DataError(f"This plot needs a fit, such as model.fit(); got {type(fit).__name__}.")


def series_of(fit: Any, known: bool = False) -> list[Series]:
    """The samples of a fit, and with `known` also any side that was given as a law or a number."""
    check_fit(fit)
    estimate = fitted_of(fit).maximum
    margins = [margin for block in estimate.problem.blocks for margin in block.margins(fit.theta)]
    parts: dict[str, tuple[Any, Sample | None]] = {}
    for margin, stacked in zip(margins, margins_of(estimate), strict=True):
        if any(np.size(value) > 1 for value in stacked.law.values):
            parts[RESIDUAL] = law("exponential", lam=1.0), cox_snell(stacked)
        else:
            parts[margin.name] = margin.law, margin.stack.sample(0)
    if known:
        parts |= {side: (given, None) for side, given in fitted_of(fit).core.data.known.items()}
    ordered = sorted(parts, key=lambda name: name == "stress")
    return [Series(*parts[name], name, colour(name, i)) for i, name in enumerate(ordered)]


def value_label(series: list[Series], unit: str | None) -> str:
    names = [one.name for one in series]
    return RESIDUAL if RESIDUAL in names else with_unit(" and ".join(names).replace("sample", "value"), unit)


def spans_decades(values: Array, ratio: float = 300) -> bool:
    return bool(values.min() > 0 and values.max() > ratio * values.min())


def grid(low: float, high: float, log: bool, size: int = 400) -> Array:
    return np.geomspace(low, high, size) if log else np.linspace(low, high, size)


def padded(values: Array, log: bool, margin: float = 0.04) -> tuple[float, float]:
    """A range a little wider than that of the values."""
    low, high = np.log([values.min(), values.max()]) if log else (values.min(), values.max())
    room = margin * (high - low) or (0.5 if log else 0.5 * abs(high) or 1.0)
    return (np.exp(low - room), np.exp(high + room)) if log else (low - room, high + room)
