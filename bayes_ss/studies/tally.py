"""Replicates reduced to sums, which add up across blocks and give every statistic with its error."""

from collections import Counter
from dataclasses import dataclass, field
from math import nan, sqrt
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from bayes_ss.inference.likelihood.targets import LOG_ODDS, Link
from bayes_ss.symbolic.kernel import Array


class Outcome(NamedTuple):
    """One row's results for the replicates that could be analysed, on the working scale; NaN for none."""

    estimates: Array
    reasons: NDArray[np.object_]
    limits: Array | None = None
    methods: NDArray[np.object_] | None = None
    warned: NDArray[np.bool_] | None = None


@dataclass(frozen=True)
class Tally:
    """Sums over replicates; why some gave no answer; and which methods answered for the others.

    A median is no sum. So `lows` counts each error of the lower limit, to three figures, where a median is
    wanted; and `known_lows` does the same for someone who knows the families.
    """

    sums: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, int] = field(default_factory=dict)
    methods: dict[str, int] = field(default_factory=dict)
    lows: dict[str, int] = field(default_factory=dict)
    known_lows: dict[str, int] = field(default_factory=dict)

    @classmethod
    def refused(cls, reasons: list[str], intervals: bool) -> Self:
        """Replicates that were not analysed at all, each for its reason."""
        size = len(reasons)
        outcome = Outcome(np.full(size, np.nan), np.array(reasons, object))
        if intervals:
            outcome = outcome._replace(limits=np.full((2, size), np.nan), methods=np.full(size, "", object))
        return cls.of(outcome, LOG_ODDS, 0.0, 0.5, False)

    @classmethod
    def of(cls, outcome: Outcome, link: Link, truth: float, goal: float | None, median: bool) -> Self:
        """`truth` and the outcome are on the working scale of `link`."""
        errors = _errors(outcome.estimates[~np.isnan(outcome.estimates)], link, truth)
        sums: dict[str, Any] = {"replicates": len(outcome.estimates), "estimates": len(errors)}
        with np.errstate(all="ignore"):
            quantities, methods, lows = {"bias": errors, "mse": errors**2}, [], []
            if outcome.limits is not None and outcome.methods is not None:
                answered = ~np.isnan(outcome.limits).any(axis=0)
                low, high = _errors(outcome.limits[:, answered], link, truth)
                quantities |= {"low": low, "high": high, "length": high - low}
                sums |= {"intervals": len(low), "low_too_high": sum(low > 0), "high_too_low": sum(high < 0)}
                if goal is not None:
                    sums["shown"] = np.sum(outcome.limits[0, answered] >= logit(goal))
                methods = list(outcome.methods[answered])
                lows = [f"{x:.3g}" for x in outcome.limits[0, answered] - truth] if median else []
                if outcome.warned is not None:
                    sums["warned"] = np.sum(outcome.warned[answered])
                    sums["too_high_unwarned"] = np.sum(~outcome.warned[answered] & (low > 0))
            for name, values in quantities.items():
                sums |= {name: values.sum(), f"{name}^2": (values**2).sum()}
        reasons = Counter(filter(None, outcome.reasons))
        floats = {name: float(x) for name, x in sums.items()}
        return cls(floats, dict(reasons), dict(Counter(methods)), dict(Counter(lows)))

    def __add__(self, other: Self) -> Self:
        return type(self)(**{name: _added(own, getattr(other, name)) for name, own in vars(self).items()})

    def share(self, count: float, among: str) -> tuple[float, float]:
        """A proportion and its Monte Carlo standard error."""
        if not (total := self.sums.get(among, 0)):
            return nan, nan
        return count / total, sqrt(count * (total - count) / total**3)

    def _mean(self, name: str, among: str, offset: float = 0.0) -> tuple[float, float]:
        if not (total := self.sums.get(among, 0)):
            return nan, nan
        mean = self.sums[name] / total
        spread = self.sums[f"{name}^2"] / total - mean * mean
        return offset + mean, sqrt(max(spread, 0.0) / (total - 1)) if total > 1 else nan

    def statistics(self, link: Link, truth: float) -> dict[str, Any]:
        """The columns of one row of a study's table."""
        true = float(link.natural(np.array(truth)))
        sums, replicates = self.sums, int(self.sums["replicates"])
        high, low = sums.get("low_too_high", nan), sums.get("high_too_low", nan)
        covered = sums.get("intervals", nan) - high - low
        failed = replicates - int(sums.get("intervals", sums["estimates"]))
        pairs = {
            "mean": self._mean("bias", "estimates", true),
            "bias": self._mean("bias", "estimates"),
            "mse": self._mean("mse", "estimates"),
            "coverage": self.share(covered, "intervals"),
            "low_too_high": self.share(high, "intervals"),
            "high_too_low": self.share(low, "intervals"),
            "length": self._mean("length", "intervals"),
            "mean_low": self._mean("low", "intervals", true),
            "mean_high": self._mean("high", "intervals", true),
            "coverage_all": self.share(covered, "replicates"),
            "failed": (failed, replicates * self.share(failed, "replicates")[1]),
        }
        return {
            "true": true,
            **{
                name + end: x
                for name, pair in pairs.items()
                for end, x in zip(("", "_se"), pair, strict=True)
            },
            "failed_fits": replicates - int(sums["estimates"]),
            "replicates": replicates,
            "used": _commonest_first(self.methods),
            "reason": _commonest_first(self.reasons),
            **self._caution(link, truth),
        }

    def _caution(self, link: Link, truth: float) -> dict[str, float]:
        """How low the lower limit typically is, and how often it came with a warning, if those are kept."""
        columns = {}
        low, known = (truth + _median(counts) for counts in (self.lows, self.known_lows))
        if self.lows:
            columns["median_low"] = float(link.natural(np.array(low)))
            if link.is_probability:
                columns["median_failure_high"] = float(expit(-low))
        if self.lows and self.known_lows:
            above, below = expit([-low, -known]) if link.is_probability else (known, low)
            columns["price"] = float(above / below) if min(above, below) > 0 else nan
        for name in ("warned", "too_high_unwarned"):
            if name in self.sums:
                columns[name] = self.share(self.sums[name], "intervals")[0]
        return columns


def _median(counts: dict[str, int]) -> float:
    """Of numbers that are written out, each with how often it came."""
    if not counts:
        return nan
    values, weights = np.array(sorted((float(x), count) for x, count in counts.items())).T
    return float(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def _errors(values: Array, link: Link, truth: float) -> Array:
    """Differences from the truth on the natural scale, with their digits even where R is all but 1."""
    if link == LOG_ODDS and truth > 0:
        return expit(-truth) - expit(-values)
    return link.natural(values) - link.natural(np.array(truth))


def _added[N: (int, float)](first: dict[str, N], second: dict[str, N]) -> dict[str, N]:
    return {key: first.get(key, 0) + second.get(key, 0) for key in first | second}


def _commonest_first(counts: dict[str, int]) -> str:
    ordered = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    return "; ".join(f"{name} ({count})" for name, count in ordered)
