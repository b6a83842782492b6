"""How many specimens a demonstration of reliability needs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from math import ceil, sqrt
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from bayes_ss.errors import DataError
from bayes_ss.formatting import number, percent, probability, table, with_notes
from bayes_ss.studies.campaign import Campaign, campaign_of
from bayes_ss.studies.running import new_seed, run
from bayes_ss.studies.sampling import MOST_UNITS
from bayes_ss.studies.scenario import Scenario
from bayes_ss.validation import check_count, check_level, check_number, check_seed

if TYPE_CHECKING:
    import pandas as pd

BISECTIONS = 4
MANY_FAILED = 0.01


class Point(NamedTuple):
    """A simulated chance of showing the goal. Tests with no bound are `failed`, and show nothing."""

    chance: float
    chance_se: float
    failed: int
    low_too_high: float


@dataclass(frozen=True, repr=False)
class Plan:
    """The `n` specimens that give the `chance` of showing R ≥ `reliability` at the confidence `level`.

    `n` is None if no size will do, and `statement` then says why. `n_se` is its Monte Carlo error, or None.
    """

    n: int | None
    n_se: float | None
    reliability: float
    level: float
    chance: float
    true_reliability: float
    statement: str
    notes: tuple[str, ...]
    seed: int
    _points: tuple[dict[str, float], ...]

    @property
    def curve(self) -> "pd.DataFrame":
        """The chance at each n that was simulated, with its Monte Carlo error."""
        import pandas as pd

        return pd.DataFrame(list(self._points))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for JSON."""
        plain = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return plain | {"notes": list(self.notes), "curve": [dict(point) for point in self._points]}

    def __repr__(self) -> str:
        rows = [
            (f"{p['n']:,}", f"{p['chance']:.3f}", f"{p['chance_se']:.3f}", f"{p['failed']:,}")
            for p in self._points
        ]
        return with_notes(
            f"{self.statement}\n{table([('n', 'chance', 'error', 'no bound'), *rows])}", self.notes
        )


def plan(
    fit: Any = None,
    *,
    strength: Any = None,
    stress: Any = None,
    reliability: float = 0.999,
    level: float = 0.95,
    chance: float = 0.8,
    stress_n: int | None = None,
    stress_ratio: float | None = None,
    shared: Iterable[str] | None = None,
    fixed: Mapping[str, float] | Iterable[str] | None = None,
    system: tuple[int, int] | None = None,
    failures: int | None = None,
    time: float | None = None,
    censored: float | None = None,
    censoring: str | None = None,
    method: str | None = None,
    sizes: Iterable[int] | None = None,
    max_n: int = 2000,
    replicates: int = 1000,
    resamples: int = 500,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Plan:
    """How many strength specimens give a `chance` that the lower bound on R reaches `reliability`.

    The truth is a pilot `fit`, or the laws `strength` and `stress`; the stress may be a number. The stress
    counts as known unless `stress_n` measurements are planned, or `stress_ratio` for each specimen; a pilot
    that measured it keeps its own ratio. The censoring arguments, as in `study`, are for the specimens.

    The bound is one-sided at `level`, by the recommended method unless one is named. Sizes up to `max_n`
    are searched, or only those in `sizes`, with `replicates` simulated tests at each.
    """
    goal, wanted = check_number("reliability", reliability, 0, 1), check_number("chance", chance, 0, 1)
    level, used_seed = check_level(level), new_seed() if check_seed(seed) is None else int(seed or 0)
    campaign = campaign_of(
        fit,
        {"strength": strength, "stress": stress, "shared": shared, "fixed": fixed, "system": system},
        {"failures": failures, "time": time, "censored": censored, "censoring": censoring},
        {"methods": method, "level": level, "resamples": resamples},
        stress_n,
        stress_ratio,
    )
    replicates = check_count("replicates", replicates, least=100)
    max_n = check_count("max_n", max_n, campaign.least, MOST_UNITS)
    points: dict[int, Point] = {}

    def simulate(scenario: Scenario, label: str) -> Point:
        scenario = replace(scenario, goal=goal, replicates=replicates)
        ((tally,),), _ = run([scenario], used_seed, workers, scheduler, label=label)
        shown, answered = tally.sums["shown"], int(tally.sums["intervals"])
        too_high = tally.sums["low_too_high"] / replicates
        reasons.update(tally.reasons)
        return Point(*tally.share(shown, "replicates"), replicates - answered, too_high)

    def at(n: int) -> Point:
        if n not in points:
            points[n] = simulate(campaign.scenario(n), f"Plan, n = {n:,}")
        return points[n]

    reasons: dict[str, int] = {}
    listed = None if sizes is None else _check_sizes(sizes, campaign.least)
    odds = campaign.scenario(campaign.least).truths["R"].value
    claim = f"showing R >= {goal:.12g} at {percent(level)} confidence"
    obstacle = _obstacle(campaign, odds, goal, wanted, simulate)
    n, n_se = None, None
    if obstacle or listed:
        for size in listed or sorted({min(campaign.least * 3**k, max_n) for k in range(4)}):
            at(size)
        n = None if obstacle else next((size for size in points if points[size].chance >= wanted), None)
    elif bracket := _bracket(at, wanted, campaign.least, max_n):
        n, n_se = _crossing(at, points, wanted, replicates, *bracket)
    if all(point.failed == replicates for point in points.values()):
        raise DataError(
            f"No simulated test gave a bound: {'; '.join(reasons)}. Change the method or the test."
        )
    aim = f"a chance of {percent(wanted)} of {claim}"
    if n:
        statement = f"Test {campaign.describe(n)} for {aim}."
    elif obstacle:
        statement = f"No number of specimens gives {aim}: {obstacle}"
    else:
        best = max(point.chance for point in points.values())
        statement = (
            f"No size that was tried, up to {max(points):,} specimens, gives {aim}; the best is {best:.0%}."
        )
    notes = [f"This assumes that R is truly {_shown(odds)}.", *campaign.notes]
    if n:
        notes += _doubts(at(n), level, replicates)
    if n_se and n_se >= 0.5:
        notes.append(f"The Monte Carlo error of n is {number(round(n_se, 1))}; more replicates reduce it.")
    curve = tuple({"n": size, **points[size]._asdict()} for size in sorted(points))
    return Plan(n, n_se, goal, level, wanted, float(expit(odds)), statement, tuple(notes), used_seed, curve)


def _check_sizes(sizes: Any, least: int) -> list[int]:
    if not isinstance(sizes, Iterable) or not (given := list(sizes)):
        raise DataError(f"`sizes` must list numbers of specimens, such as [10, 20, 40]; got {sizes!r}.")
    return sorted({check_count("Each of `sizes`", size, least, MOST_UNITS) for size in given})


def _shown(odds: float) -> str:
    return probability(float(expit(odds)), float(expit(-odds)))


def _obstacle(
    campaign: Campaign, odds: float, goal: float, wanted: float, simulate: Callable[[Scenario, str], Point]
) -> str | None:
    """Why even an endless supply of specimens would not do, if that is so."""
    if odds <= logit(goal) + 1e-9:
        return (
            f"under these laws R is only {_shown(odds)}, and a bound that passed would be wrong. "
            "Strengthen the design, or lower the goal."
        )
    if (limit := campaign.with_known_strength()) and (best := simulate(limit, "Plan")).chance < wanted:
        return (
            None
            if best.failed > MANY_FAILED * limit.replicates
            else (
                f"even with the strength known exactly, {campaign.stress_n:,} stress measurements give only "
                f"{best.chance:.0%}. Measure more stresses."
            )
        )
    return None


def _bracket(at: Callable[[int], Point], wanted: float, least: int, most: int) -> tuple[int, int] | None:
    """A size that falls short and one, at most double, that does not; the same twice if the least will do."""
    short = enough = least
    while at(enough).chance < wanted:
        if enough == most:
            return None
        short, enough = enough, min(2 * enough, most)
    return short, enough


def _crossing(
    at: Callable[[int], Point],
    points: Mapping[int, Point],
    wanted: float,
    replicates: int,
    first: int,
    last: int,
) -> tuple[int, float | None]:
    """Where the curve reaches the wanted chance, and the Monte Carlo error of that.

    Bisection alone would follow the noise of its last step. The probit of a power curve is nearly straight
    in the root of n, so a weighted line through all the sizes in the bracket averages the noise away.
    """
    short, enough = first, last
    for _ in range(BISECTIONS):
        if enough - short > 1:
            middle = (short + enough) // 2
            short, enough = (middle, enough) if at(middle).chance < wanted else (short, middle)
    near = {n: point for n, point in points.items() if first <= n <= last and 0 < point.chance < 1}
    if len(near) < 3:
        return enough, None
    chances = np.array([point.chance for point in near.values()])
    probits = ndtri(chances)
    weights = np.exp(-(probits**2) / 2) * np.sqrt(replicates / (2 * np.pi * chances * (1 - chances)))
    (slope, intercept), covariance = np.polyfit(np.sqrt(list(near)), probits, 1, w=weights, cov="unscaled")
    if slope <= 0:
        return enough, None
    root = (ndtri(wanted) - intercept) / slope
    gradient = 2 * root / slope * np.array([root, 1])
    return min(max(ceil(max(root, 0) ** 2), first + 1), last), sqrt(gradient @ covariance @ gradient)


def _doubts(point: Point, level: float, replicates: int) -> list[str]:
    doubts, miss = [], 1 - level
    if point.failed > MANY_FAILED * replicates:
        doubts.append(f"At this size {point.failed / replicates:.0%} of tests give no bound, and so fail.")
    if point.low_too_high > miss + 3 * sqrt(miss * level / replicates):
        doubts.append(
            f"At this size the bound is above the true R in {point.low_too_high:.1%} of tests, not "
            f"{percent(miss)}. That flatters the plan: use another method, or more specimens."
        )
    return doubts
