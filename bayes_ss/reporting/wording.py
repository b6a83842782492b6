"""A result's answer in sentences, the same in a terminal and in a report."""

import math
from collections.abc import Mapping
from typing import Any

from bayes_ss.formatting import RARE, UP, percent, small
from bayes_ss.inference.intervals.table import METHODS, TAIL
from bayes_ss.reporting.digits import at_least, chance, complement, decimals, figure, least_r, share
from bayes_ss.reporting.parts import Posterior
from bayes_ss.reporting.record import Record

_WITHOUT_FAMILY = {
    TAIL: "a quantile of the tail model's posterior, which learns each tail from its own data",
    "score": "ranks alone, by the Mann-Whitney statistic; it assumes no family",
    "binomial": "the count of survivors, by Clopper and Pearson's limits; it assumes no family",
}


def by_tail(result: Record) -> bool:
    """Whether the tail model set the bound."""
    return result.bound is not None and result.bound.method == TAIL


def near_one(result: Record) -> bool:
    """Whether the failure probability should lead."""
    failure = result.failure_probability
    if failure is None:
        failure = (result.posterior or {}).get("failure_median")
    return failure is not None and failure < RARE


def verdict(result: Record) -> str | None:
    """What was asked for outright: whether the data show the target, or else the basis values."""
    if (target := result.target) is None:
        return _basis(result)
    if result.bound is None:
        return f"Not shown: there is no confidence bound to show R ≥ {target['reliability']:.15g}."
    claim = f"R ≥ {target['reliability']:.15g} with {percent(result.level)} confidence"
    if target.get("contradicted"):
        subject = "the tail model" if result.bound.method == TAIL else "the family"
        return (
            f"Not shown: {_broken(result, target['broken'])}, too many for R ≥ {target['reliability']:.15g}. "
            f"So {subject} is contradicted, and its bound is not to be signed."
        )
    text = (
        f"Shown: the data show {claim}." if target["shown"] else f"Not shown: the data do not show {claim}."
    )
    if broken := target.get("broken"):
        text += f" {'But' if target['shown'] else 'In the test,'} {_broken(result, broken)}."
    return text


def _broken(result: Record, count: int | None, allowable: bool = False) -> str:
    units = next(x["units"] for side, x in result.data.items() if side in ("strength", "sample"))
    where = "that load" if allowable else "the load"
    if result.model.get("load") is None:
        where = "the largest measured stress" if "stress" in result.data else "the median stress"
        where = "that factor times " * allowable + where
    return f"{count:,} of the {units:,} specimens broke at or below {where}"


def answer(result: Record) -> str:
    """What a reader who stops here must know."""
    if result.kind == "comparison":
        from bayes_ss.reporting.ranking import best_family

        return best_family(result)
    if result.of is None:
        return f"{result.model['description'][0]}, fitted by {result.model['estimator']}."
    if (bound := result.bound) is not None:
        return f"With {percent(result.level)} confidence, {_claim(result, bound.low, bound.failure_high)}."
    return (
        _credible(result)
        or f"There is no lower bound on {result.of} for this model and these data; the notes say why."
    )


def consequences(result: Record) -> list[str]:
    """The lines that follow the answer: the posterior's bound, and what the target allows and asks next."""
    credible = _credible(result) if result.bound else None
    return [*([credible] if credible else []), *_of_target(result)]


def context(result: Record) -> list[str]:
    """The best estimate, what the data alone show, and what the answer means."""
    if result.kind == "comparison":
        from bayes_ss.reporting.ranking import spread

        return spread(result)
    if result.of is None:
        return ["For a life, or for R against a stress, say at which covariates (--at, or at= in Python)."]
    lines = (result.target and _basis(result), _estimate(result), _data_alone(result), _meaning(result))
    return [x for x in lines if x]


def _claim(result: Record, low: float, failure: float | None) -> str:
    if failure is None:
        noun = "value" if result.basis else "life"
        return f"the {result.of} {noun} is at least {_in_unit(at_least(low), result)}"
    if near_one(result) or failure < RARE:
        most, least = small(failure, UP), least_r(low, failure)
        return f"the failure probability is at most {most}, so R is at least {least}"
    return (
        f"R is at least {chance(low, failure)}, so the failure probability is at most {chance(failure, low)}"
    )


def _credible(result: Record) -> str | None:
    """The posterior's bound, where it holds something of the user's own or is all that there is."""
    found = result.posterior
    if not found or "lower_bound" not in found or (result.bound and not found.get("informed")):
        return None
    claim = _claim(result, found["lower_bound"], found.get("failure_bound"))
    label = "Posterior bound, with your priors" if found.get("informed") else "Posterior bound"
    label += ", averaged over families" * bool(result.candidates and not found.get("tail"))
    return f"{label}: with probability {percent(result.level)}, {claim}."


def _of_target(result: Record) -> list[str]:
    if (target := result.target) is None:
        return []
    lines = []
    if (factor := target["allowable"]) is not None:
        times = f"{at_least(factor, 4)} times the"
        if (load := target["allowable_load"]) is None:
            lines.append(f"Allowable load: {times} stress, at most, for the target to be shown.")
        else:
            lines.append(f"Allowable load: {_in_unit(at_least(load, 4), result)}, or {times} load given.")
        if broken := target.get("broken_at_allowable"):
            lines[-1] += f" But {_broken(result, broken, allowable=True)}."
    elif result.bound:
        lines.append("There is no allowable load; the notes say why.")
    if target["probability"] is not None:
        lines.append(f"The posterior chance of meeting the target is {share(target['probability'])}.")
    if target["shown"] or target.get("contradicted"):
        return lines
    more = "more batches" if _in_batches(result) and not by_tail(result) else "more specimens"
    if target["attainable"]:
        rows = result.candidates.items()
        short = [
            k for k, x in rows if x["plausible"] and x["failure_probability"] >= 1 - target["reliability"]
        ]
        short = [] if by_tail(result) else short
        unless = f", unless the truth is nearer {short[0]}, which also fits and falls short" if short else ""
        lines.append(
            f"Not shown is not unsafe: the best estimate meets the target, so {more} could show it{unless}."
        )
    elif target["attainable"] is None:
        lines.append("Not shown is not unsafe: it means only that no bound reaches the target.")
    else:
        lines.append(
            f"The best estimate falls short of the target too, so {more} are unlikely to show it. "
            "Lower the load, or raise the strength."
        )
    return lines


def plan(result: Record) -> str | None:
    """The command that says how large a test would show the target."""
    return result.target["plan"] if result.target else None


def _estimate(result: Record) -> str | None:
    if result.estimate is None or math.isinf(result.estimate) or result.failure_probability == 0:
        return None
    if (failure := result.failure_probability) is None:
        return f"Best estimate: {result.of} = {_in_unit(figure(result.estimate, 5), result)}."
    if near_one(result):
        return f"Best estimate: failure probability {small(failure)}, R = {complement(failure)}."
    holds = result.reliability
    return f"Best estimate: R = {chance(holds, failure)}, failure probability {chance(failure, holds)}."


def _data_alone(result: Record) -> str | None:
    found = result.nonparametric
    if not found or "bound" not in found or not result.parameters:
        return None
    lead = "With no model at all" if result.model.get("tail") else "With no family assumed"
    if not (low := found["bound"]):
        return f"{lead}, the data alone give no lower bound on {result.of}."
    shown = _in_unit(at_least(low), result)
    if (failure := found.get("failure_bound")) is not None:
        shown = least_r(low, failure)
    proviso = "if the batches are alike" if _in_batches(result) else "at the same confidence"
    return f"{lead}, the data alone show {result.of} ≥ {shown}, {proviso}."


def _basis(result: Record) -> str | None:
    if not (found := result.basis):
        return None
    b, a = ("none" if found[x] is None else _in_unit(at_least(found[x]), result) for x in "ba")
    return f"B-basis {b}, A-basis {a}, by the handbook's {found['method']} method."


def _meaning(result: Record) -> str:
    method = f" The bound is one-sided ({result.bound.method})." if result.bound else ""
    model = result.model
    if result.of != "R":
        percentage = str(result.of)[1:]
        setting = _setting(model.get("at", {}))
        return f"{result.of} is the value by which {percentage}% of units have failed{setting}.{method}"
    stress = f"the worst of {model['loads']:,} loads" if model.get("loads") else "the stress"
    if model.get("load") is not None:
        stress += f" of {_in_unit(figure(model['load']), result)}"
    elif known := model.get("known", {}).get("stress"):
        stress += f" of {known.removesuffix('.0')}"
    elif model.get("stress_at") is not None:
        stress = f"that of another unit{_setting(model['stress_at'])}" + f", {stress}" * bool(
            model.get("loads")
        )
    elif "stress" in result.samples and "sample" in result.samples:
        stress = stress.replace("the stress", "the measured stress")
    if (limit := model.get("stress_limit")) is not None:
        stress += f", limited to {_in_unit(figure(limit), result)}"
    setting = _setting(model.get("at", {}))
    event = f"the strength{setting} exceeds {stress}"
    if system := model.get("system"):
        event = "at least {} of {} components{} withstand {}".format(*system, setting, stress)
    return f"R is the probability that {event}.{method}"


def convergence(posterior: Posterior) -> str:
    """The sampler's diagnostics, for the main quantity if there is one and else for the worst parameter."""
    checked: list[Mapping[str, Any]] = (
        [posterior] if "ess" in posterior else [*posterior["parameters"].values()]
    )
    ess = min((x["ess"] for x in checked if x["ess"] is not None), default=None)
    r_hat = max((x["r_hat"] for x in checked if x["r_hat"] is not None), default=None)
    return (
        f"{posterior['chains']} × {posterior['draws']:,} draws: effective size {decimals(ess, 0)}, "
        f"R-hat {decimals(r_hat, 3)}, divergences {decimals(posterior.get('divergences'), 0)}. "
        + ("The checks of convergence pass." if posterior["converged"] else "The checks of convergence FAIL.")
    )


def priors(result: Record) -> dict[str, str]:
    """Each prior, marked as the user's or a default where the result records which."""
    found = result.posterior or {}
    marks = {
        name: " (given)" if name in found.get("given", ()) else " (default)"
        for name in found.get("priors", {})
    }
    return {name: text + marks[name] * ("given" in found) for name, text in found.get("priors", {}).items()}


def criteria(result: Record) -> str:
    return (
        f"Log-likelihood {decimals(result.loglik, 4)}, AIC {decimals(result.aic, 2)}, "
        f"AICc {decimals(result.aicc, 2)}, BIC {decimals(result.bic, 2)}."
    )


def methods(result: Record) -> dict[str, str]:
    """A line on each method that the result shows."""
    shown = [result.bound, *result.intervals.values(), *result.parameter_intervals.values()]
    names = [x.method for x in shown if x] + [x.get("method") for x in result.families.values()]
    names.append((result.nonparametric or {}).get("method"))
    caveat = "; for comparison only, since its bound is often too bold when R is near 1"
    known = {name: x.description + caveat * x.for_comparison for name, x in METHODS.items()} | _WITHOUT_FAMILY
    lines = {name: known[name] for name in names if name in known}
    if result.candidates and (not by_tail(result) or _in_batches(result)):
        lines["unknown family"] = (
            "the most cautious of the candidates' limits, with a lower level for a poorer fit"
        )
    if result.batches:
        lines["ADK"] = "the k-sample Anderson-Darling test that the batches are alike"
    if result.basis:
        lines["basis"] = "the procedure of the Composite Materials Handbook (CMH-17), volume 1, chapter 8"
    if result.posterior:
        lines["posterior"] = "the likelihood times the priors; its intervals are credible, with equal tails"
    return lines


def repetition(result: Record) -> str | None:
    """What the seed repeats."""
    if result.seed is None:
        return None
    if (result.posterior or {}).get("supplied"):
        return f"The posterior's draws were made beforehand. The other figures used seed {result.seed}."
    return f"Seed {result.seed} repeats these figures."


def _in_batches(result: Record) -> bool:
    return any(x["count"] > 1 for x in result.batches.values())


def _in_unit(digits: str, result: Record) -> str:
    return f"{digits} {result.unit}".strip()


def _setting(at: Mapping[str, Any]) -> str:
    values = ", ".join(f"{k} = {x if isinstance(x, str) else figure(x)}" for k, x in at.items())
    return f" at {values}" if values else ""
