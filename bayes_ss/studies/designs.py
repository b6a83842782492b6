"""From a study's sizes and censoring keys to a plan that draws one side's samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.laws.law import Law
from bayes_ss.samples.schemes import Complete, Progressive, RandomCensoring, Sampling, TypeI, TypeII
from bayes_ss.validation import check_count, check_number, unknown

KINDS = ("none", "type1", "type2", "progressive", "random")
AMOUNTS = {"failures": "type2", "time": "type1", "removed": "progressive", "censored": None}
"""The keys that say how much is censored, and the kind that each implies."""
MOST_UNITS = 10_000_000


class Design(NamedTuple):
    plan: Sampling
    n: int
    label: str


@dataclass(frozen=True)
class ProportionalHazard:
    """Censoring times whose hazard is `ratio` times the law's, so that ratio / (1 + ratio) are censored."""

    law: Law
    ratio: float

    def cdf(self, x: Any) -> Any:
        return -np.expm1(self.ratio * self.law.logsf(x))

    def sf(self, x: Any) -> Any:
        return np.exp(self.ratio * self.law.logsf(x))

    def ppf(self, p: Any) -> Any:
        return self.isf(1 - p)

    def isf(self, p: Any) -> Any:
        # No unit is drawn from so far in the tail, and a numerical quantile might not reach further.
        return self.law.isf(np.maximum(p ** (1 / self.ratio), 1e-20))


def design_of(law: Law, settings: Mapping[str, Any]) -> Design:
    """One side's design, from its own value of `n`, `censoring` and each of AMOUNTS; None if not given."""
    kind, n = settings["censoring"], settings["n"]
    if kind is not None and kind not in KINDS:
        raise unknown("`censoring`", kind, KINDS)
    given = [key for key in AMOUNTS if settings[key] is not None and kind != "none"]
    if len(given) > 1:
        raise DataError(f"`{given[0]}` and `{given[1]}` both say how much is censored. Give one of them.")
    key = given[0] if given else None
    implied = AMOUNTS[key] if key else "none"
    if kind and implied and kind != implied:
        keys = [f"`{k}`" for k, v in AMOUNTS.items() if v in (kind, None)]
        raise DataError(f"`censoring` = {kind!r} needs {' or '.join(keys)}.")
    if key == "removed":
        return _progressive(settings[key], n)
    if n is None:
        raise DataError("The key `n` is missing. Give the number of units in each sample.")
    n = check_count("`n`", n, most=MOST_UNITS)
    if key == "failures":
        return _type2(n, check_count(f"With n = {n}, `failures`", settings[key], most=n))
    if key == "time":
        return _type1(law, n, check_number("`time`", settings[key]))
    if key is None or settings[key] == 0:
        return Design(Complete(n), n, "complete")
    share = check_number("`censored`, a share,", settings[key], 0, 1)
    if kind == "type1":
        return _type1(law, n, float(law.isf(share)))._replace(label=f"Type I, {100 * share:g}% censored")
    failures = max(round(n * (1 - share)), 1)
    if kind == "type2" or (kind == "progressive" and failures == n):
        return _type2(n, failures)
    if kind == "progressive":
        removed = np.diff(np.arange(failures + 1) * (n - failures) // failures)
        return Design(
            Progressive(tuple(removed.tolist())), n, f"progressive, {n - failures} withdrawn evenly"
        )
    if kind == "random":
        plan = RandomCensoring(n, ProportionalHazard(law, share / (1 - share)))
        return Design(plan, n, f"random, {100 * share:g}% censored")
    raise DataError("`censored` needs `censoring` to be 'type1', 'type2', 'progressive' or 'random'.")


def _type1(law: Law, n: int, time: float) -> Design:
    if not law.cdf(time) > 0:
        raise DataError(f"No unit of {law} can fail by `time` = {time:g}. Give a later time.")
    return Design(TypeI(n, time), n, f"Type I, stopped at {time:.12g}")


def _type2(n: int, failures: int) -> Design:
    if failures == n:
        return Design(Complete(n), n, "complete")
    return Design(TypeII(n, failures), n, f"Type II, {failures} failures")


def _progressive(removed: Any, n: Any) -> Design:
    if not isinstance(removed, list | tuple) or not removed:
        raise DataError(f"`removed` must list the units withdrawn at each failure; got {removed!r}.")
    plan = Progressive(tuple(check_count("Each of `removed`", units, least=0) for units in removed))
    if n is not None and n != plan.n:
        raise DataError(
            f"`removed` accounts for {plan.n} units, but `n` is {n!r}. Leave `n` out, or mend one."
        )
    return Design(plan, plan.n, f"progressive, removed {' '.join(map(str, plan.removed))}")
