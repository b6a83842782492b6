"""How many specimens a demonstration of reliability needs."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from math import ceil, sqrt
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.special import expit, logit, ndtri

from bayes_ss.analyses.core.sides import FamilyBySide
from bayes_ss.analyses.models.lifetime import LifetimeFit
from bayes_ss.analyses.models.stress_strength import StressStrengthFit
from bayes_ss.errors import DataError
from bayes_ss.formatting import number, percent, probability
from bayes_ss.laws.base import BaseLaw
from bayes_ss.laws.conditions import CONDITIONS
from bayes_ss.notes import Note
from bayes_ss.studies.campaign import CENSORING, Campaign, campaign_of
from bayes_ss.studies.pass_fail import pass_fail_plan
from bayes_ss.studies.pilot import pilot_of
from bayes_ss.studies.plan_result import Plan
from bayes_ss.studies.running import new_seed, run
from bayes_ss.studies.sampling import MOST_UNITS
from bayes_ss.studies.scenario import Scenario
from bayes_ss.validation import check_count, check_level, check_number, check_seed

BISECTIONS = 4
MANY_FAILED = 0.01
GLANCE = 100
_ASSUMED = (
    *("strength", "stress", "stress_n", "stress_ratio", "family", "shared", "fixed"),
    *(*CONDITIONS, "batch_size", "batch_share", "overload", *CENSORING),
)


class Point(NamedTuple):
    """A simulated chance of showing the goal. Tests with no bound are `failed`, and show nothing."""

    chance: float
    chance_se: float
    failed: int
    low_too_high: float
    replicates: int


def plan(
    fit: StressStrengthFit | LifetimeFit | None = None,
    *,
    strength: BaseLaw | None = None,
    stress: BaseLaw | float | None = None,
    reliability: float = 0.999,
    level: float = 0.95,
    chance: float = 0.8,
    stress_n: int | None = None,
    stress_ratio: float | None = None,
    family: FamilyBySide = None,
    shared: Iterable[str] | None = None,
    fixed: Mapping[str, float] | Iterable[str] | None = None,
    system: tuple[int, int] | None = None,
    loads: float | None = None,
    stress_limit: float | None = None,
    batch_size: int | None = None,
    batch_share: float | None = None,
    failures: int | None = None,
    time: float | None = None,
    stop: Literal["first", "last"] | None = None,
    censored: float | None = None,
    censoring: str | None = None,
    allowed_failures: int | None = None,
    overload: float | None = None,
    method: str | None = None,
    sizes: Iterable[int] | None = None,
    max_n: int = 2000,
    replicates: int = 1000,
    resamples: int = 500,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Plan:
    """How many strength specimens it takes to show that R reaches `reliability`.

    Tests are simulated at several sizes, to find the one that gives a `chance` that the one-sided lower
    bound reaches the goal. With `allowed_failures`, the test is pass or fail, and its size is exact.

    Parameters
    ----------
    fit : StressStrengthFit or LifetimeFit, optional
        A pilot. Its laws stand for the truth, and its model is the analysis that will be made. Any other
        argument overrides it.
    strength, stress : Law or float
        The assumed truth, if there is no pilot. The stress may be a fixed load.
    reliability, level : float
        What is to be shown, and at what confidence.
    chance : float
        The wanted chance of showing it.
    stress_n, stress_ratio : optional
        The stress is measured this many times, or this many times for each specimen. With neither it counts
        as known, unless a pilot measured it.
    family : str, list or dict, optional
        What the analysis will fit, if not the true family: as in `StressStrength`, or "unknown".
    shared, fixed, system, loads, stress_limit : optional
        As in `StressStrength`. `fixed` may also list names, to fix them at their true values.
    batch_size, batch_share : optional
        Specimens come this many to a batch, with this share of the variance between batches.
    failures, time, stop, censored, censoring : optional
        How the specimens are censored, as in `study`. `failures=0` means `allowed_failures=0`.
    allowed_failures : int, optional
        Plan a pass/fail test, which is passed if at most this many fail. It needs no assumed law. The
        specimens are tested to the service load, or to `time`.
    overload : float, optional
        In a pass/fail test, a factor on the service load. It lowers the count only under a `family` with
        all but one parameter `fixed`.
    method : str, optional
        Of the bound, if not the recommended one.
    sizes : list of int, optional
        Try only these.
    max_n : int
        The largest size to try.
    replicates, resamples : int
        Simulated tests at each size, and resamples of a bootstrap bound.
    seed, workers, scheduler : optional
        As in `study`.

    Returns
    -------
    Plan

    Examples
    --------
    >>> import bayes_ss as ss
    >>> ss.plan(reliability=0.95, allowed_failures=0).n
    59
    >>> ss.plan(reliability=0.95, allowed_failures=0, overload=1.2, family="weibull", fixed={"shape": 8}).n
    14
    >>> strength = ss.law("normal", mu=500, sigma=30)
    >>> ss.plan(strength=strength, stress=350, sizes=[5, 20], replicates=200, seed=1).statement
    'Test 20 specimens for a chance of 80% of showing R >= 0.999 at 95% confidence.'
    """
    arguments = dict(locals())
    given = {name: arguments[name] for name in _ASSUMED if arguments[name] is not None}
    goal, wanted = check_number("reliability", reliability, 0, 1), check_number("chance", chance, 0, 1)
    level, used_seed = check_level(level), new_seed() if check_seed(seed) is None else int(seed or 0)
    pilot = pilot_of(fit, keep_stress=stress is None)
    if failures == 0 and allowed_failures is None:
        allowed_failures = given.pop("failures")
    if allowed_failures is not None:
        given |= {name: arguments[name] for name in ("method", "sizes") if arguments[name] is not None}
        return pass_fail_plan(pilot, given, allowed_failures, goal, level, wanted)
    if overload is not None:
        text = "An overload is for a pass/fail test. Say how many may fail in it, with {}."
        raise DataError(Note(text.format("allowed_failures=0"), "idle", text.format("--allowed-failures 0")))
    campaign = campaign_of(pilot, given | {"methods": method, "level": level, "resamples": resamples})
    replicates = check_count("replicates", replicates, least=GLANCE)
    max_n = check_count("max_n", max_n, campaign.least, MOST_UNITS)
    points: dict[int, Point] = {}

    def simulate(scenario: Scenario, label: str) -> Point:
        # Where each test is costly, a size whose chance is plainly far from the wanted one gets only a few.
        costly = (scenario.unknown_family or scenario.batched) and replicates > 2 * GLANCE
        for count in (GLANCE, replicates) if costly else (replicates,):
            ((tally,),), _ = run(
                [replace(scenario, goal=goal, replicates=count)], used_seed, workers, scheduler, label=label
            )
            shown, error = tally.share(tally.sums["shown"], "replicates")
            if abs(shown - wanted) > 3 * sqrt(wanted * (1 - wanted) / count):
                break
        reasons.update(tally.reasons)
        return Point(
            shown, error, count - int(tally.sums["intervals"]), tally.sums["low_too_high"] / count, count
        )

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
        n, n_se = _crossing(at, points, wanted, *bracket)
    if all(point.failed == point.replicates for point in points.values()):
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
    notes = [Note(f"This assumes that R is truly {_shown(odds)}.", "assumed-truth"), *campaign.notes]
    if n:
        notes += _doubts(at(n), level)
    if n_se and n_se >= 0.5:
        text = f"The Monte Carlo error of n is {number(round(n_se, 1))}; more replicates reduce it."
        notes.append(Note(text, "monte-carlo"))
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
            if best.failed > MANY_FAILED * best.replicates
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
    probits, replicates = ndtri(chances), np.array([point.replicates for point in near.values()])
    weights = np.exp(-(probits**2) / 2) * np.sqrt(replicates / (2 * np.pi * chances * (1 - chances)))
    (slope, intercept), covariance = np.polyfit(np.sqrt(list(near)), probits, 1, w=weights, cov="unscaled")
    if slope <= 0:
        return enough, None
    root = (ndtri(wanted) - intercept) / slope
    gradient = 2 * root / slope * np.array([root, 1])
    return min(max(ceil(max(root, 0) ** 2), first + 1), last), sqrt(gradient @ covariance @ gradient)


def _doubts(point: Point, level: float) -> list[str]:
    doubts, miss, replicates = list[str](), 1 - level, point.replicates
    if point.failed > MANY_FAILED * replicates:
        text = f"At this size {point.failed / replicates:.0%} of tests give no bound, and so fail."
        doubts.append(Note(text, "often-no-bound"))
    if point.low_too_high > miss + 3 * sqrt(miss * level / replicates):
        text = (
            f"At this size the bound is above the true R in {point.low_too_high:.1%} of tests, not "
            f"{percent(miss)}. That flatters the plan: use another method, or more specimens."
        )
        doubts.append(Note(text, "bound-too-bold"))
    return doubts
