"""What must hold of any answer, on small, tied, heavily censored and extreme samples.

Each case comes from its seed alone. `make properties` runs many more, and CASES=first:last any range of them.
"""

import os
from contextlib import suppress

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

SEEDS = range(*map(int, os.environ.get("CASES", "0:18").split(":")))
REFUSALS = ss.DataError, ss.FitError
# The law of the values or of their logs, in terms of a location and a scale.
STANDARD = {
    "weibull": (stats.gumbel_l, np.log),
    "lognormal": (stats.norm, np.log),
    "loglogistic": (stats.logistic, np.log),
    "normal": (stats.norm, np.asarray),
    "gumbel": (stats.gumbel_r, np.asarray),
}
FAMILIES = [*STANDARD, "gamma", "exponential", "weibull3", "power", "gompertz", None]

pytestmark = pytest.mark.filterwarnings("error")


def small(x, rng):
    return (x[: rng.integers(1, 6)],) * 2


def tied(x, rng):
    step = x.std() * rng.uniform(0.5, 3)
    return (np.ceil(x / step) * step,) * 2


def stopped_early(x, rng):
    x = np.concatenate([x, x.max() + np.zeros(rng.choice([0, 300]))])
    stop = np.sort(x)[rng.integers(4)] * rng.choice([0.99, 1, 1.01])
    return np.minimum(x, stop), np.where(x > stop, np.inf, x)


def censored_at_random(x, rng):
    limit = rng.permutation(x) - x.std() * rng.uniform(0, 1)
    limit = np.maximum(limit, x.min() / 2)
    return np.minimum(x, limit), np.where(x > limit, np.inf, x)


def below_detection(x, rng):
    limit = np.quantile(x, rng.uniform(0.3, 0.95))
    return np.where(x < limit, -np.inf, x), np.maximum(x, limit)


def pass_or_fail(x, rng):
    level = rng.choice(np.quantile(x, rng.uniform(0, 1, rng.integers(1, 6))), len(x))
    return np.where(x < level, -np.inf, level), np.where(x < level, level, np.inf)


def grouped(x, rng):
    step = x.std() * rng.uniform(0.5, 4)
    return np.floor(x / step) * step, (np.floor(x / step) + 1) * step


def with_an_outlier(x, rng):
    return (np.append(x, x.mean() * 10.0 ** rng.choice([-4, -1, 1, 4])),) * 2


def over_many_decades(x, rng):
    return (np.exp(stats.zscore(x) * rng.uniform(2, 8)),) * 2


KINDS = [
    *(small, tied, stopped_early, censored_at_random, below_detection),
    *(pass_or_fail, grouped, with_an_outlier, over_many_decades),
]


class Case:
    def __init__(self, seed, families):
        self.rng = rng = np.random.default_rng(seed)
        self.family = families[seed % len(families)]
        values = 100 * rng.weibull(rng.choice([0.8, 2, 8, 40, 1000]), rng.integers(5, 25))
        self.lower, self.upper = KINDS[seed % len(KINDS)](values, rng)
        ends = np.concatenate([self.lower, self.upper])
        ends = ends[np.isfinite(ends) & (ends > 0)]
        # Within the data, at their edge, and beyond it.
        edge = ends.min()
        self.loads = [np.median(ends), edge, edge * (edge / ends.max()) ** rng.uniform(0.1, 1) * 0.999]
        # Three distinct values or closed ranges give these families a maximum, and no cause to refuse.
        self.measured = len(np.unique(self.upper[np.isfinite(self.upper - self.lower)]))
        self.regular = self.measured >= 3 and self.family not in ("weibull3", "gompertz")

    def sample(self, unit=1.0):
        return ss.Sample.intervals(self.lower * unit, self.upper * unit)

    def fit(self, load, unit=1.0):
        return ss.StressStrength(strength=self.sample(unit), stress=load * unit, family=self.family).fit()


def answer(question, *arguments, **settings):
    """The result, once it has been printed, or None for a refusal that explains itself."""
    try:
        result = question(*arguments, **settings)
        assert repr(result) and all(note.kind for note in result.notes)
    except REFUSALS as refusal:
        assert refusal.kind
        return None
    return result


def lower_bound(fit, level=0.95, **settings):
    return fit and answer(fit.interval, level=level, side="lower", resamples=199, seed=1, **settings)


def is_no_bolder(first, second):
    """Whether the first bound is at most the second, within the accuracy of a search or of a bootstrap."""
    slack = 1.5 if first.method != second.method or first.resamples else 1.002
    return first.low <= second.low * slack + 1e-12 and second.failure_high <= first.failure_high * slack


@pytest.mark.parametrize("seed", SEEDS)
def test_a_bound_on_r_is_below_its_estimate_falls_with_load_and_level_and_ignores_the_unit(seed):
    case = Case(seed, FAMILIES)
    fits = [answer(case.fit, load) for load in case.loads]
    bounds = [lower_bound(fit) for fit in fits]
    for fit, bound in zip(fits, bounds, strict=True):
        assert not bound or 0 <= bound.low <= fit.reliability + 1e-9
    assert all(bounds) or not case.regular
    given = [bound for bound in bounds if bound]
    assert all(map(is_no_bolder, given, given[1:]))
    chosen = case.rng.integers(3)
    if bound := bounds[chosen]:
        surer = lower_bound(fits[chosen], 0.99)
        assert surer and is_no_bolder(surer, bound)
    rescaled = lower_bound(answer(case.fit, case.loads[chosen], 10.0 ** case.rng.choice([-9, -3, 6])))
    assert bool(rescaled) == bool(bound)
    if bound:
        assert rescaled.failure_high == pytest.approx(bound.failure_high, rel=0.01)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_method_and_any_question_ends_in_an_answer_or_a_refusal(seed):
    case, other = Case(seed, FAMILIES), Case(seed + 10**6 + seed // len(KINDS), FAMILIES)
    method = [None, "wald", "profile", "rstar", "boot-t", "bca", "exact"][seed % 7]
    settings = {"method": method, "resamples": 99, "seed": 1}
    fit = answer(lambda: ss.Lifetime(case.sample(), case.family).fit())
    life = fit and answer(fit.quantile_interval, 0.1, **settings)
    if case.regular:
        assert life if method in (None, "profile") else fit
    if life:
        assert life.low <= life.high
        with suppress(*REFUSALS):
            assert life.resamples or life.low <= fit.quantile(0.1) + 1e-9 * abs(life.low)
    if share := fit and answer(fit.survival_interval, case.rng.choice([0, *case.loads, 1e9]), **settings):
        assert 0 <= share.low <= share.high <= 1
    sides = {"strength": case.sample(), "stress": other.sample(case.loads[1] / other.loads[0])}
    fit = answer(lambda: ss.StressStrength(**sides, family=case.family or "weibull").fit())
    assert fit or not (case.regular and other.measured >= 3)
    if interval := fit and answer(fit.interval, **settings):
        assert 0 <= interval.low <= interval.high <= 1
        assert interval.resamples or interval.low <= fit.reliability + 1e-9


def loglik(case, location, scale):
    law, transform = STANDARD[case.family]
    exact = case.lower == case.upper
    floor = 0 if transform is np.log else -np.inf
    low, high = (
        (transform(np.maximum(x, floor))[:, None] - location) / scale for x in (case.lower, case.upper)
    )
    slope = -np.log(case.lower[exact]).sum() if transform is np.log else 0.0
    upper_tail = law.logsf(low) + np.log(-np.expm1(np.fmin(law.logsf(high) - law.logsf(low), 0)))
    lower_tail = law.logcdf(high) + np.log(-np.expm1(np.fmin(law.logcdf(low) - law.logcdf(high), 0)))
    rows = np.where(
        exact[:, None], law.logpdf(low) - np.log(scale), np.where(low > 0, upper_tail, lower_tail)
    )
    return rows.sum(axis=0) + slope


@np.errstate(all="ignore")
def profile_on_a_grid(case, quantile, p):
    """The highest log-likelihood of the laws with this quantile, over ever finer grids of their scale."""
    law, transform = STANDARD[case.family]
    grid = np.linspace(-25, 25, 501)
    for _ in range(4):
        scale = np.exp(grid)
        values = np.nan_to_num(loglik(case, transform(quantile) - law.ppf(p) * scale, scale), nan=-np.inf)
        grid = grid[values.argmax()] + (grid[1] - grid[0]) * np.linspace(-1, 1, 41)
    return values.max()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_profile_limit_agrees_with_an_independent_grid(seed):
    case = Case(seed, list(STANDARD))
    if not (fit := answer(lambda: ss.Lifetime(case.sample(), case.family).fit())):
        assert not case.regular
        return
    life = answer(fit.quantile_interval, 0.1, "profile", side="lower")
    share = answer(fit.survival_interval, case.loads[1], "profile", side="lower")
    assert bool(life) == bool(share) or np.isnan(list(fit.params.values())).all()
    limits = [(life.low, 0.1)] if life and 0 < abs(life.low) < np.inf else []
    limits += [(case.loads[1], share.failure_high)] if share and 1e-9 < share.low < 1 else []
    assert limits or not case.regular
    # A limit at an endless spread, or at none, is only approached.
    rough = any(interval and interval.notes for interval in (life, share))
    for quantile, p in limits:
        drop = fit.loglik - profile_on_a_grid(case, quantile, p)
        assert drop == pytest.approx(stats.chi2.ppf(0.9, 1) / 2, abs=0.025 if rough else 0.005)
