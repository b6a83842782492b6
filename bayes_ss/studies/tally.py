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


@dataclass(frozen=True)
class Tally:
    """Sums over replicates; why some gave no answer; and which methods answered for the others."""

    sums: dict[str, float] = field(default_factory=dict)
    reasons: dict[str, int] = field(default_factory=dict)
    methods: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, outcome: Outcome, refused: list[str], link: Link, truth: float, goal: float | None) -> Self:
        """`refused` holds a reason for each further replicate, which was not analysed at all."""
        errors = _errors(outcome.estimates[~np.isnan(outcome.estimates)], link, truth)
        sums: dict[str, Any] = {"replicates": len(outcome.estimates) + len(refused), "estimates": len(errors)}
        with np.errstate(all="ignore"):
            quantities, methods = {"bias": errors, "mse": errors**2}, []
            if outcome.limits is not None and outcome.methods is not None:
                answered = ~np.isnan(outcome.limits).any(axis=0)
                low, high = _errors(outcome.limits[:, answered], link, truth)
                quantities |= {"low": low, "high": high, "length": high - low}
                sums |= {"intervals": len(low), "low_too_high": sum(low > 0), "high_too_low": sum(high < 0)}
                if goal is not None:
                    sums["shown"] = np.sum(outcome.limits[0, answered] >= logit(goal))
                methods = list(outcome.methods[answered])
            for name, values in quantities.items():
                sums |= {name: values.sum(), f"{name}^2": (values**2).sum()}
        reasons = Counter(filter(None, [*refused, *outcome.reasons]))
        return cls({name: float(x) for name, x in sums.items()}, dict(reasons), dict(Counter(methods)))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            _added(self.sums, other.sums),
            _added(self.reasons, other.reasons),
            _added(self.methods, other.methods),
        )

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

    def statistics(self, true: float) -> dict[str, Any]:
        """The columns of one row of a study's table."""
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
        }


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
