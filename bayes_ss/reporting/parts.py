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

    `given` names the `priors` that are the user's own, and `informed` says that those or an earlier test
    bring something to it. `supplied` says that the draws were made beforehand, and `tail` that they
    are the tail model's.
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
    informed: bool
    supplied: bool
    tail: bool
    parameters: Mapping[str, Summary]


class Nonparametric(TypedDict, total=False):
    """R with no family assumed. `bound` is one-sided; a life has only that, and None with too few units."""

    reliability: float
    failure_probability: float
    variance: float
    undetermined: float
    method: str
    low: float
    high: float
    failure_low: float
    failure_high: float
    bound: float | None
    failure_bound: float


class Verdict(TypedDict):
    """Whether the lower bound reaches the target `reliability`.

    `allowable` is the largest factor on the stress at which it does, and `allowable_load` that factor times a
    fixed load. `probability` is the posterior chance that R is above the target. `attainable` says whether
    the best estimate is, so that more specimens could show it, and `plan` is the command that says how many.

    `broken` counts the specimens that broke at or below the load (or the largest or median stress), and
    `broken_at_allowable` likewise. The target is `contradicted` if the bound reaches it but those counts
    reject it.
    """

    reliability: float
    shown: bool
    allowable: float | None
    allowable_load: float | None
    probability: float | None
    attainable: bool | None
    plan: str | None

    broken: NotRequired[int | None]
    broken_at_allowable: NotRequired[int | None]
    contradicted: NotRequired[bool]
