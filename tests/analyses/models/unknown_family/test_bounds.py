"""Bounds over candidate families, against SciPy and against the named families one at a time."""

import pickle
from itertools import product

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.core.unknown_family import candidates

STANDARD = ["weibull", "lognormal", "gamma", "loglogistic", "normal", "gumbel", "exponential"]
SKEWED = np.round(stats.lognorm(0.45, scale=100).ppf((np.arange(40) + 0.5) / 40), 1)
FOUR_OF_500 = ss.Sample([40, 75, 110, 140, 150], event=[1, 1, 1, 1, 0], counts=[1, 1, 1, 1, 496])


def level_at(excess):
    """The manual's rule: the level of a candidate this far above the lowest AIC, or None."""
    square = stats.norm.ppf(0.95) ** 2 - 0.75 * max(excess - 3, 0)
    return stats.norm.cdf(np.sqrt(square)) if square > 0 else None


def tolerance_limit(x, p, level):
    n = len(x)
    return x.mean() - stats.nct.ppf(level, n - 1, -stats.norm.ppf(p) * np.sqrt(n)) / np.sqrt(n) * x.std(
        ddof=1
    )


def kinds(thing):
    return [note.kind for note in thing.notes]


@pytest.mark.parametrize(("size", "tied"), [(12, True), (28, False)])
def test_a_worse_fit_has_its_say_at_a_lower_level(size, tied):
    x = np.round(stats.lognorm(0.35, scale=100).ppf((np.arange(size) + 0.5) / size), 1)
    logs = np.log(x)
    excess = 2 * (
        stats.lognorm.logpdf(x, logs.std(), scale=np.exp(logs.mean())).sum()
        - stats.norm.logpdf(x, x.mean(), x.std()).sum()
    )
    assert excess > 0 and (excess < 3) == tied
    fit = ss.Lifetime(x, ["normal", "lognormal"]).fit()
    bound = fit.quantile_interval(0.3, side="lower")
    own = {
        "lognormal": np.exp(tolerance_limit(logs, 0.3, 0.95)),
        "normal": tolerance_limit(x, 0.3, level_at(excess)),
    }
    assert fit.candidates.delta_aic["normal"] == pytest.approx(excess)
    assert bound.low == pytest.approx(min(own.values()), rel=1e-6)
    assert bound.family == min(own, key=own.get)


@pytest.mark.parametrize("censored", [False, True])
def test_the_bound_is_the_most_cautious_of_all_pairs(censored):
    rng, families = np.random.default_rng(3), ["weibull", "normal", "gumbel", "loglogistic"]
    x, y = np.sort(500 * rng.weibull(12, 20)), rng.gumbel(250, 20, 15)
    data = {"strength": ss.Sample.type2(x[:8], 20) if censored else x, "stress": y}
    fits = {
        pair: ss.StressStrength(**data, family=dict(zip(data, pair, strict=True))).fit()
        for pair in product(families, families)
    }
    best = min(fits.values(), key=lambda fit: fit.aic)
    levels = {pair: level_at(fit.aic - best.aic) for pair, fit in fits.items()}
    own = {pair: fits[pair].interval(level=x, side="lower").failure_high for pair, x in levels.items() if x}
    fit = ss.StressStrength(**data, family=families).fit()
    bound = fit.interval(side="lower")
    assert bound.failure_high == pytest.approx(max(own.values()), rel=1e-3)
    assert bound.family == "/".join(dict.fromkeys(max(own, key=own.get)))
    assert bound.failure_high > 1.05 * best.interval(side="lower").failure_high or censored
    assert fit.params == pytest.approx(best.params, rel=1e-5)
    assert fit.failure_probability == pytest.approx(best.failure_probability, rel=1e-4)
    both = fit.interval(level=0.9)
    assert both.failure_high == pytest.approx(bound.failure_high) and both.high > fit.reliability


def test_a_lucky_exponential_does_not_set_the_bound():
    fit = ss.Lifetime(FOUR_OF_500).fit()
    weibull = ss.Lifetime(FOUR_OF_500, "weibull").fit().quantile_interval(0.1, side="lower")
    assert fit.candidates.index[0] == "exponential"
    assert 0 < fit.quantile_interval(0.1, side="lower").low <= weibull.low < 320
    assert "fit alike" in repr(fit)


def test_each_side_has_its_own_list(jute):
    family = {"strength": ["weibull", "normal"], "stress": "gumbel"}
    table = ss.StressStrength(**jute, family=family).fit().candidates
    x, y = jute.values()
    loglik = (
        stats.norm.logpdf(x, x.mean(), x.std()).sum() + stats.gumbel_r.logpdf(y, *stats.gumbel_r.fit(y)).sum()
    )
    assert sorted(table.index) == ["normal/gumbel", "weibull/gumbel"]
    assert table.aic["normal/gumbel"] == pytest.approx(8 - 2 * loglik)
    assert len(ss.StressStrength(**jute).fit().candidates) == len(STANDARD) ** 2


def test_a_list_of_one_is_the_named_family(jute):
    fit = ss.StressStrength(**jute, family=["weibull"]).fit()
    assert fit.reliability == pytest.approx(0.569218, abs=1e-6)
    assert list(fit.candidates.index) == ["weibull"]


def test_bounds_on_positive_values_are_not_negative():
    fit = ss.Lifetime([5.0, 6.0, 9.0, 14.0]).fit()
    assert ss.Lifetime([5.0, 6.0, 9.0, 14.0], "normal").fit().quantile_interval(0.01, side="lower").low < 0
    assert fit.quantile_interval(0.01, side="lower").low >= 0
    assert fit.quantile(0.001) > 0
    x = np.round(stats.weibull_min(2, scale=100).ppf((np.arange(12) + 0.5) / 12), 1)
    bound = ss.Lifetime(x, ["normal", "lognormal"]).fit().quantile_interval(0.05, side="lower")
    assert tolerance_limit(x, 0.05, 0.95) < 0
    assert bound.low == pytest.approx(0.05 / 0.35 * tolerance_limit(x, 0.35, 0.95))


def test_quantile_survival_and_allowable_load_agree_on_wide_positive_data():
    x = np.round(stats.weibull_min(1.8, scale=100).ppf((np.arange(15) + 0.5) / 15), 1)
    fit = ss.Lifetime(x, ["lognormal", "gamma", "normal"]).fit()
    life = fit.quantile_interval(0.05, side="lower")
    assert life.family == "normal" and life.low > 0
    assert fit.survival_interval(life.low, side="lower").low == pytest.approx(0.95)
    loaded = ss.StressStrength(strength=x, stress=20, family=["lognormal", "gamma", "normal"]).fit()
    assert 20 * loaded.allowable(0.95) == pytest.approx(life.low, rel=1e-4)
    assert fit.survival_interval(0).low == 1


def test_negative_values_rule_families_out_without_a_warning():
    fit = ss.Lifetime(stats.norm.ppf((np.arange(30) + 0.5) / 30)).fit()
    assert sorted(fit.candidates.dropna(subset="aic").index) == ["gumbel", "normal"]
    assert fit.candidates.status["weibull"].startswith("failed")
    assert not fit.notes
    assert fit.quantile_interval(0.1, side="lower").low < stats.norm.ppf(0.1)


def test_a_candidate_that_fails_is_shown_and_warned_of(monkeypatch):

    def estimate(problem, real=candidates.estimate):
        if problem.blocks[0].family.name == "weibull":
            raise ss.FitError("No maximum.")
        return real(problem)

    monkeypatch.setattr(candidates, "estimate", estimate)
    fit = ss.Lifetime(SKEWED, ["weibull", "lognormal", "gamma"]).fit()
    assert fit.candidates.status["weibull"] == "failed: No maximum."
    assert not fit.candidates.plausible["weibull"]
    assert "candidate-failed" in kinds(fit)


def test_the_bound_does_not_depend_on_the_unit(jute):
    first, second = (
        ss.StressStrength(strength=jute["strength"] * unit, stress=60 * unit).fit().interval(side="lower")
        for unit in (1, 1e6)
    )
    assert first.family == second.family
    assert first.failure_high == pytest.approx(second.failure_high, rel=1e-4)


def test_survival_a_known_stress_and_a_system_hold_over_the_candidates():
    families = ["lognormal", "loglogistic"]
    ask = {
        "survival": lambda x: ss.Lifetime(SKEWED, x).fit().survival_interval(20, side="lower"),
        "system": lambda x: (
            ss.StressStrength(strength=SKEWED, stress=stats.norm(20, 3), family=x, system=(2, 3))
            .fit()
            .interval(side="lower")
        ),
    }
    assert ss.Lifetime(SKEWED, families).fit().candidates.index[0] == "lognormal"
    for bound in ask.values():
        assert bound(families).failure_high == pytest.approx(bound("loglogistic").failure_high)
        assert bound(families).failure_high > 2 * bound("lognormal").failure_high


def test_a_parameter_is_the_best_candidates_and_says_so():
    interval = ss.Lifetime(SKEWED).fit().interval(of="sigma")
    assert interval.family == "lognormal" and "family-assumed" in kinds(interval)


def test_one_level_gives_the_binomial_bound_and_nothing_else():
    tested = ss.Sample.intervals([0, 300], [300, np.inf], counts=[1, 58])
    bound = ss.StressStrength(strength=tested, stress=300).fit().interval(side="lower")
    assert bound.low == pytest.approx(stats.beta.ppf(0.05, 58, 2), rel=1e-6)
    with pytest.raises(ss.DataError) as refusal:
        ss.Lifetime(tested).fit().quantile_interval(0.1)
    assert refusal.value.kind == "one-level"


@pytest.mark.parametrize("method", ["map", "to_pymc", "prior_predictive", "umvue", "method_of_moments"])
def test_what_needs_one_family_is_refused_by_name(method):
    with pytest.raises(ss.DataError, match="one named family"):
        getattr(ss.Lifetime(SKEWED, ["weibull", "lognormal"]), method)()


@pytest.mark.parametrize("family", [[], ["weibull", "wiebull"], {"strength": "weibull"}, {"load": None}])
def test_a_bad_list_is_refused(jute, family):
    with pytest.raises(ss.DataError):
        ss.StressStrength(**jute, family=family)


@pytest.mark.parametrize("family", ["weibull", None])
def test_a_fit_survives_pickling(jute, family):
    fit = ss.StressStrength(**jute, family=family).fit()
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.params == fit.params
    assert pickle.loads(pickle.dumps(fit.model)).fit().params == fit.params
    assert copy.interval(side="lower").low == fit.interval(side="lower").low
