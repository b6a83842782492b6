"""The horizontal axis of a plot of R, or of any other quantity."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit, logit

from bayes_ss.formatting import DOWN, RARE, UP, number, probability, small
from bayes_ss.reporting.plots.style import log_axis
from bayes_ss.symbolic.kernel import Array

_TINY = 1e-300


def log_odds_of(reliability: Any, failure: Any) -> Array:
    """From both probabilities, since either may have rounded to 1."""
    with np.errstate(divide="ignore"):
        return np.log(np.asarray(reliability, float)) - np.log(np.asarray(failure, float))


@dataclass(frozen=True)
class Scale:
    """Where values fall on an axis. Those of a probability are given as log odds, so that they keep digits.

    `kind` is "plain" or "positive" (on a log axis) for a quantity; for a probability it is "middle", or
    "failure" or "rare" to show its complement or itself on a log axis.
    """

    name: str
    kind: str

    @classmethod
    def of_probability(cls, name: str, log_odds: Any) -> Self:
        """The scale that suits these typical values."""
        edge = -logit(RARE)
        high, low = (np.any(sign * np.asarray(log_odds) > edge) for sign in (1, -1))
        return cls(name, "failure" if high else "rare" if low else "middle")

    @classmethod
    def of_quantity(cls, name: str, values: Any) -> Self:
        values = np.asarray(values)[np.isfinite(values)]
        wide = len(values) and values.min() > 0 and values.max() > 100 * values.min()
        return cls(name, "positive" if wide else "plain")

    @property
    def log(self) -> bool:
        return self.kind in ("failure", "rare", "positive")

    @property
    def label(self) -> str:
        if self.kind == "failure":
            return f"failure probability, 1 − {self.name} (log scale)"
        return self.name + " (log scale)" * self.log

    def place(self, values: Any) -> Array:
        values = np.asarray(values, float)
        if self.kind in ("plain", "positive"):
            return values
        return expit(-values if self.kind == "failure" else values)

    def words(self, value: float) -> str:
        """The number that the axis shows for a value."""
        if self.kind in ("plain", "positive"):
            return number(value, 4)
        if self.kind == "failure":
            return small(float(self.place(value)))
        return probability(float(self.place(value)), float(self.place(-value)))

    def span(self, ends: Any) -> str:
        """'low to high' as the axis shows them. A small failure probability is rounded outwards."""
        low, high = sorted(ends, key=self.place)
        if self.kind == "failure":
            return f"{small(float(self.place(low)), DOWN)} to {small(float(self.place(high)), UP)}"
        return f"{self.words(low)} to {self.words(high)}"

    def limits(self, values: Any, margin: float = 0.08) -> tuple[float, float]:
        """A range that holds every value that the axis can show."""
        x = self.place(values).ravel()
        x = x[np.isfinite(x) & ((x > _TINY) | (not self.log))]
        if not len(x):
            return (1e-12, 1.0) if self.log else (0.0, 1.0)
        low, high = np.log([x.min(), x.max()]) if self.log else (x.min(), x.max())
        room = margin * (high - low) or (1.0 if self.log else 0.05 * abs(high) or 1.0)
        low, high = np.exp([low - room, high + room]) if self.log else (low - room, high + room)
        if self.kind not in ("plain", "positive"):
            low, high = max(low, 0.0), min(high, 1.0)
        return float(low), float(high)

    def apply(self, ax: Axes, limits: tuple[float, float]) -> None:
        ax.set_xlim(*limits)
        if self.log:
            log_axis(ax.xaxis)
