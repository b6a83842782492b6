"""The records inside a `Result`, key by key, for editors and type checkers. Each is a read-only mapping."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict


class Summary(TypedDict, total=False):
    """The posterior of one quantity, as `summarise` gives it."""

    mean: float
    median: float
    low: float
    high: float
    lower_bound: float
    hdi: tuple[float, float]
    ess: float | None
    r_hat: float | None
    divergences: int


class Posterior(Summary, total=False):
    """That of R or the life, and how it was sampled.

    `given` names the `priors` that are the user's own. `supplied` says that the draws were made beforehand.
    """

    failure_mean: float
    failure_median: float
    failure_low: float
    failure_high: float
    failure_bound: float
    above_target: float
    converged: bool
    chains: int
    draws: int
    priors: Mapping[str, str]
    given: tuple[str, ...]
    supplied: bool
    parameters: Mapping[str, Summary]


class Nonparametric(TypedDict):
    """R with no family assumed. `bound` is one-sided, and `failure_bound` is its complement."""

    reliability: float
    failure_probability: float
    variance: float
    undetermined: float
    method: str
    low: float
    high: float
    failure_low: float
    failure_high: float
    bound: NotRequired[float]
    failure_bound: NotRequired[float]


class Verdict(TypedDict):
    """Whether the lower bound reaches the target `reliability`.

    `allowable` is the largest factor on the stress at which it does, and `allowable_load` that factor times a
    fixed load. `probability` is the posterior chance that R is above the target. `attainable` says whether
    the best estimate is, so that more specimens could show it, and `plan` is the command that says how many.
    """

    reliability: float
    shown: bool
    allowable: float | None
    allowable_load: float | None
    probability: float | None
    attainable: bool | None
    plan: str | None
