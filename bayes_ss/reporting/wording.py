"""A result's answer in sentences, the same in a terminal and in a report."""

import math
from collections.abc import Mapping
from typing import Any

from bayes_ss.formatting import number, percent, probability
from bayes_ss.reporting.result import Result


def figure(value: float | None, digits: int = 6) -> str:
    return "-" if value is None else number(value, digits)


def decimals(value: float | None, places: int) -> str:
    return "-" if value is None or math.isnan(value) else f"{value:,.{places}f}".replace(",", "")


def chance(value: float | None, complement: float | None = None) -> str:
    return "-" if value is None else probability(value, complement)


def ranges(limits: Mapping[str, Any]) -> tuple[str, str]:
    """'low to high' for a probability, and for its complement."""
    low, high, least, most = (limits[name] for name in ("low", "high", "failure_low", "failure_high"))
    if low is None:
        return "-", "-"
    return f"{chance(low, most)} to {chance(high, least)}", f"{chance(least, high)} to {chance(most, low)}"


def answer(result: Result) -> str:
    """What a reader who stops here must know."""
    if result.kind == "comparison":
        return _best_family(result)
    bound, confidence = result.bound, f"With {percent(result.level)} confidence"
    if result.of is None:
        return f"{result.model['description'][0]}, fitted by {result.model['estimator']}."
    if bound is None:
        return f"There is no lower bound on {result.of} for this model and these data; the notes say why."
    if result.reliability is None:
        return f"{confidence}, the {result.of} life is at least {_in_unit(bound.low, result)}."
    return (
        f"{confidence}, R is at least {chance(bound.low, bound.failure_high)}, so the failure probability is "
        f"at most {chance(bound.failure_high, bound.low)}."
    )


def estimate(result: Result) -> list[str]:
    """The best estimate, and what the answer means."""
    if result.kind == "comparison":
        return _spread(result)
    chosen = f"No family was named, so this uses {result.family}, the best of {len(result.families)} by AIC."
    return _meaning(result) + [chosen] * bool(result.families)


def _meaning(result: Result) -> list[str]:
    if result.of is None:
        return ["For a life, or for R against a stress, say at which covariates (--at, or at= in Python)."]
    method = f" The bound is one-sided, by the {result.bound.method} method." if result.bound else ""
    if result.reliability is None:
        meaning = (
            f"{result.of} is the value by which {result.of[1:]}% of units have failed{_setting(result)}."
        )
        return [f"Best estimate: {result.of} = {_in_unit(result.estimate, result)}.", meaning + method]
    reliability, failure = result.reliability, result.failure_probability
    system = result.model["system"]
    event = "the strength exceeds the stress"
    if stress := result.model["known"].get("stress"):
        event += f" of {stress.removesuffix('.0')}"
    if system:
        event = "at least {} of {} components withstand their common stress".format(*system)
    return [
        f"Best estimate: R = {chance(reliability, failure)}, failure probability "
        f"{chance(failure, reliability)}.",
        f"R is the probability that {event}{_setting(result)}.{method}",
    ]


def convergence(posterior: Mapping[str, Any]) -> str:
    """The sampler's diagnostics, for R if the model has one and else for the worst parameter."""
    checked = [posterior] if "ess" in posterior else list(posterior["parameters"].values())
    ess = min((x["ess"] for x in checked if x["ess"] is not None), default=None)
    r_hat = max((x["r_hat"] for x in checked if x["r_hat"] is not None), default=None)
    return (
        f"{posterior['chains']} × {posterior['draws']:,} draws: effective size {decimals(ess, 0)}, "
        f"R-hat {decimals(r_hat, 3)}, divergences {posterior['divergences']:,}. "
        + ("The checks of convergence pass." if posterior["converged"] else "The checks of convergence FAIL.")
    )


def criteria(result: Result) -> str:
    return (
        f"Log-likelihood {decimals(result.loglik, 4)}, AIC {decimals(result.aic, 2)}, "
        f"AICc {decimals(result.aicc, 2)}, BIC {decimals(result.bic, 2)}."
    )


def _in_unit(value: float | None, result: Result) -> str:
    return f"{figure(value, 5)} {result.unit}".strip()


def _setting(result: Result) -> str:
    values = ", ".join(
        f"{k} = {x if isinstance(x, str) else figure(x)}" for k, x in result.model.get("at", {}).items()
    )
    return f" at {values}" if values else ""


def _fitted(result: Result) -> list[tuple[str, Mapping[str, Any]]]:
    rows = [(name, row) for name, row in result.families.items() if row["aic"] is not None]
    return sorted(rows, key=lambda entry: entry[1]["aic"])


def _best_family(result: Result) -> str:
    if not (fitted := _fitted(result)):
        return "No family could be fitted."
    name, best = fitted[0]
    lead = f"The best fit by AIC is {name}" if len(fitted) > 1 else f"The only family fitted is {name}"
    if best["reliability"] is None:
        return f"{lead}."
    limits = "" if best["low"] is None else f" ({percent(result.level)} interval {ranges(best)[0]})"
    return f"{lead}, with R = {chance(best['reliability'], best['failure_probability'])}{limits}."


def _spread(result: Result) -> list[str]:
    from bayes_ss.analyses.comparison.compare import CLOSE_AIC

    fitted = _fitted(result)
    close = [(name, row) for name, row in fitted if row["aic"] <= fitted[0][1]["aic"] + CLOSE_AIC]
    lines = []
    if len(close) > 1:
        lines.append(f"About as good (AIC within {CLOSE_AIC:g}): {', '.join(name for name, _ in close[1:])}.")
    if len(close) > 1 and close[0][1]["reliability"] is not None:
        rows = sorted((row for _, row in close), key=lambda row: -row["failure_probability"])
        low, high = (chance(row["reliability"], row["failure_probability"]) for row in (rows[0], rows[-1]))
        lines.append(f"Among these, the estimate of R runs from {low} to {high}.")
    if average := result.posterior:
        lines.append(
            f"Averaged over the families, the posterior mean of R is "
            f"{chance(average['mean'], average['failure_mean'])} ({percent(result.level)} credible interval "
            f"{ranges(average)[0]})."
        )
    return lines
