"""Whether a printed number is a statistic of a set of values, and how likely that is by chance."""

import re
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_ss.samples.columns import Floats

# A specimen often ties with one of these, so they prove little alone.
TIES = frozenset(["min", "max", "median", "count"])
CENTRAL = frozenset(["mean", "sum"])
_CHANCE_OF_TIE = 0.3
# About how many other statistics a specimen has the chance to equal.
_RIVALS = 15
_MULTIPLES = (1, 1.645, 1.96, 2, 3)


class Match(NamedTuple):
    """The `statistic` that a row equals, in so many `columns`, and the `chance` of that for a specimen."""

    statistic: str
    chance: float
    columns: int = 1

    @property
    def chance_of_any(self) -> float:
        """The chance, allowing for all the statistics that were tried."""
        return self.chance if self.statistic in CENTRAL | TIES else min(1.0, _RIVALS * self.chance)


def resolution(cell: str, decimal: str) -> float:
    """The place of a number's last printed digit: 0.01 for 509.75."""
    found = re.search(rf"(?:[{decimal}](\d*))?(?:[eE]([+-]?\d{{1,3}}))?\D*$", cell[-60:])
    return 10.0 ** np.clip(int(found[2] or 0) - len(found[1] or ""), -300, 300) if found else 1.0


class Reference:
    """Values that a summary may have been computed from, which were printed to the `resolution` given."""

    def __init__(self, values: Floats, resolution: float) -> None:
        self.values, self.resolution = values[~np.isnan(values)], resolution

    @cached_property
    def statistics(self) -> dict[str, float]:
        x, n = self.values, len(self.values)
        if n < 2:
            return {}
        with np.errstate(all="ignore"):
            mean, sd, low, high = x.mean(), x.std(ddof=1), x.min(), x.max()
            found = {"mean": mean, "sum": x.sum(), "sd": sd, "population sd": x.std(), "variance": sd**2}
            found |= {"standard error": sd / n**0.5, "cv": sd / mean, "cv in percent": 100 * sd / mean}
            first, median, third = np.quantile(x, [0.25, 0.5, 0.75])
            found |= {"range": high - low, "min": low, "max": high, "median": median, "count": np.float64(n)}
            found |= {
                "first quartile": first,
                "third quartile": third,
                "geometric mean": np.exp(np.log(x).mean()),
            }
            found |= {f"{k} sd": k * sd for k in (2, 3, 6)}
            found |= {f"mean {sign * k:+g} sd": mean + sign * k * sd for k in _MULTIPLES for sign in (1, -1)}
        return {name: float(value) for name, value in found.items()}

    def matches(self, value: float, printed: float, *, loose: bool) -> list[Match]:
        """The statistics that print as `value`, the least likely by chance first.

        If `loose`, they may have been computed before the values themselves were rounded.
        """
        slack = 0.6 * self.resolution / max(len(self.values), 1) ** 0.5 if loose else 0.0
        found = []
        for name, statistic in self.statistics.items():
            exact = name in TIES or name == "sum"
            tolerance = 0.5 * printed + 1e-9 * abs(value) + (0 if exact or name.startswith("cv") else slack)
            if abs(value - statistic) <= tolerance:
                tie = name in TIES and self.statistics["min"] <= statistic <= self.statistics["max"]
                chance = self._chance(value, tolerance)
                found.append(Match(name, min(1.0, max(_CHANCE_OF_TIE, 3 * chance)) if tie else chance))
        return sorted(found, key=lambda match: match.chance_of_any)

    def _chance(self, value: float, tolerance: float) -> float:
        """Roughly, the probability that one more specimen falls so close to `value`."""
        mean, sd = self.statistics["mean"], self.statistics["sd"]
        spread = max(2.5 * sd, min(abs(value - mean), 1e150) ** 2 / sd) if sd > 0 else 0.0
        alike = float(np.mean(np.abs(self.values - value) <= tolerance))
        return min(1.0, max(2 * tolerance / spread, alike)) if spread > 0 else 1.0
