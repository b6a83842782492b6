"""Our counterpart of a figure that a paper took from data."""

from math import log, nan, sqrt
from typing import Any

import numpy as np
from scipy.special import logit, ndtri

from bayes_ss.analyses.comparison.likelihood_ratio import likelihood_ratio_test
from bayes_ss.errors import FitError
from bayes_ss.families.arguments import paper_parameters
from bayes_ss.replication.fits import Fits, model_key
from bayes_ss.replication.papers import Query
from bayes_ss.replication.verdicts import ERRORS, Value
from bayes_ss.symbolic.kernel import Array

RESAMPLES, TAIL = 200, 0.025
"""No paper says how many resamples its data analyses used, so both sides are taken to use this many."""


class Quantities:
    """Answers queries from `fits`. `seed` is for the bootstrap."""

    def __init__(self, fits: Fits, seed: int) -> None:
        self.fits, self.seed = fits, seed
        self._intervals: dict[tuple[str, str], Any] = {}

    def __call__(self, query: Query) -> Value:
        try:
            if query["quantity"] in ("low", "high"):
                return self._limit(query)
            value = self._number(query)
            return Value(value, self._moved_by_rounding(query, value), "Our fit has no such value there.")
        except FitError as error:
            return Value(nan, nan, str(error))

    def _moved_by_rounding(self, query: Query, value: float) -> float:
        """How far the value can move while the `fixed` parameters still round to what was printed."""
        fixed, total = query.get("fixed", {}), 0.0
        for name, step in query.get("rounding", {}).items():
            moved = ({**query, "fixed": {**fixed, name: fixed[name] + x}} for x in (-step, step))
            total += max(abs(self._number(other) - value) for other in moved)
        return total

    def _limit(self, query: Query) -> Value:
        method = query["method"]
        if (key := (model_key(query), method)) not in self._intervals:
            self._intervals[key] = self.fits[query].interval(method, resamples=RESAMPLES, seed=self.seed)
        interval, z = self._intervals[key], -ndtri(TAIL)
        # The standard error of a sample quantile, for resamples that are about normal.
        density = np.exp(-z * z / 2) / sqrt(2 * np.pi) / ((interval.high - interval.low) / (2 * z))
        error = sqrt(TAIL * (1 - TAIL) / RESAMPLES) / density if method.startswith("boot") else 0.0
        return Value(getattr(interval, query["quantity"]), float(ERRORS * sqrt(2) * error))

    def _number(self, query: Query) -> float:
        fit, quantity = self.fits[query], query["quantity"]
        match quantity:
            case "R":
                return fit.reliability
            case "aic" | "aicc" | "bic":
                return getattr(fit, quantity) - (2 * _log_jacobian(fit) if query.get("scale") == "log" else 0)
            case "ks" | "plain_ks_exact" | "plain_ks_asymptotic":
                # These need no resamples, so the fewest will do.
                return getattr(fit.goodness_of_fit(19, self.seed)[query["side"]], quantity)
            case "likelihood_ratio":
                null = self.fits[{**query, "family": query["null"]}]
                return likelihood_ratio_test(null=null, alternative=fit).statistic
            case "expected":
                return float(expected_counts(fit)[fit.model.samples["sample"].lower == query["midpoint"]][0])
            case "expected_total":
                return float(expected_counts(fit).sum())
            case "mean_deviation":
                return float(np.abs(expected_counts(fit) - fit.model.samples["sample"].counts).mean())
        if query.get("statistic") == "p":
            return float(fit.coefficients["p_value"][quantity])
        value, error = _parameter(fit, quantity, query)
        return error if query.get("statistic") == "se" else value


def expected_counts(fit: Any) -> Array:
    """For a sample of the midpoints of equal classes."""
    midpoints = fit.model.samples["sample"].lower
    half = np.diff(midpoints).min() / 2
    return fit.n * (fit.law.cdf(midpoints + half) - fit.law.cdf(midpoints - half))


def _log_jacobian(fit: Any) -> float:
    """What the log-likelihood gains when the data are replaced by their logarithms."""
    sample = fit.model.samples["sample"]
    return sum(
        count * log(x)
        for x, count in zip(sample.lower[sample.exact], sample.counts[sample.exact], strict=True)
    )


def _parameter(fit: Any, name: str, query: Query) -> tuple[float, float]:
    """An estimate and its standard error, in the paper's own terms."""
    params, errors = fit.params, fit.standard_errors
    if name in params:
        return params[name], errors.get(name, nan)
    if name == "1/shape":
        return 1 / params["shape"], errors["shape"] / params["shape"] ** 2
    if name == "logit(eta)":
        return float(logit(eta := params["eta"])), errors["eta"] / (eta * (1 - eta))
    return float(paper_parameters(params["b"], params[f"{query['side']}_k"], query["q"])[name]), nan
