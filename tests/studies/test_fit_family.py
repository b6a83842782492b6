"""Studies that fit other families than the true one, and studies of quantiles and of hybrid censoring."""

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.studies.grid import scenarios_of
from bayes_ss.studies.simulate import draw

PAIR = {
    "family": ("weibull", "gumbel"),
    "strength": {"shape": 12, "scale": 100},
    "stress": {"mu": 50, "sigma": 5},
    "n": 15,
    "side": "lower",
}
ONE = {"family": "normal", "params": {"mu": 10, "sigma": 1}, "n": 10, "side": "lower"}


def run(**settings):
    return ss.study(**{"seed": 1, "workers": 1, **settings})


def data_sets(settings):
    (scenario,) = scenarios_of(settings)
    stacks = draw(scenario, 1, 0)
    return [{side: x.sample(i) for side, x in stacks.items()} for i in range(scenario.replicates)]


@pytest.mark.parametrize("fit_family", ["lognormal", ["weibull", "normal", "gumbel"]])
def test_the_bounds_and_their_price_are_those_that_users_would_get(fit_family):
    settings = PAIR | {"fit_family": fit_family, "replicates": 3, "failures": {"strength": 12}}
    true_families = {"strength": "weibull", "stress": "gumbel"}
    bounds, known = (
        np.array(
            [
                ss.StressStrength(**x, family=family).fit().interval(side="lower").failure_high
                for x in data_sets(settings)
            ]
        )
        for family in (fit_family, true_families)
    )
    row = run(**settings).iloc[0]
    laws = {"strength": stats.weibull_min(12, scale=100), "stress": stats.gumbel_r(50, 5)}
    assert row["true"] == pytest.approx(1 - laws["strength"].expect(laws["stress"].sf))
    assert 1 - row["mean_low"] == pytest.approx(bounds.mean(), rel=1e-3)
    assert row["median_failure_high"] == pytest.approx(np.median(bounds), rel=0.01)
    price = (
        None if fit_family == "lognormal" else pytest.approx(np.median(bounds) / np.median(known), rel=0.02)
    )
    assert row.get("price") == price


def test_a_quantile_over_candidates_is_the_users_even_where_some_samples_go_negative():
    families = ["weibull", "normal", "lognormal"]
    settings = ONE | {"params": {"mu": 1.6, "sigma": 1}, "fit_family": families, "replicates": 6}
    samples = [x["sample"] for x in data_sets(settings)]
    assert 0 < sum(x.lower.min() < 0 for x in samples) < 6
    lows = [ss.Lifetime(x, families).fit().quantile_interval(0.1, side="lower").low for x in samples]
    row = run(**settings).iloc[0]
    assert (row["of"], row["failed"]) == ("B10", 0)
    assert row["mean_low"] == pytest.approx(np.mean(lows), rel=1e-3)


def test_the_wrong_familys_bound_misses_as_often_as_theory_says():
    """An exponential fit to n gamma(k) lives bounds the mean by 2T/chi-square(2n), where T is gamma(nk)."""
    settings = {"family": "gamma", "params": {"shape": 0.8, "scale": 1}, "n": 10, "side": "lower"}
    row = run(**settings, fit_family="exponential", methods=["exact"], replicates=4000).iloc[0]
    true, factor = stats.gamma(0.8).ppf(0.1), -2 * np.log(0.9) / stats.chi2.ppf(0.95, 20)
    assert row["true"] == pytest.approx(true)
    assert abs(row["low_too_high"] - stats.gamma(8).sf(true / factor)) < 4 * row["low_too_high_se"]
    assert row["median_low"] == pytest.approx(factor * stats.gamma(8).median(), rel=0.03)


def test_a_positive_family_fails_on_the_samples_that_go_negative():
    settings = ONE | {"params": {"mu": 2, "sigma": 1}, "fit_family": "weibull", "methods": ["logit"]}
    row = run(**settings).iloc[0]
    assert abs(row["failed"] - 1000 * (1 - stats.norm.cdf(2) ** 10)) < 4 * row["failed_se"]
    assert "negative" in row["reason"]


def test_quantiles_are_targets_of_one_sample():
    settings = {"family": "exponential", "params": {"lam": 2}, "n": 5, "side": "lower", "replicates": 3000}
    table = run(**settings, of=["B10", "B0.1"], methods=["logit"])
    assert list(table["true"]) == pytest.approx(stats.expon(scale=0.5).ppf([0.1, 0.001]))
    expected = stats.gamma(5, scale=1 / 5).sf(np.exp(stats.norm.ppf(0.95) / np.sqrt(5)))
    assert (abs(table["low_too_high"] - expected) < 4 * table["low_too_high_se"]).all()
    assert "price" not in table


def test_one_list_is_one_set_of_candidates_and_a_list_of_lists_is_a_grid():
    choices = [["normal"], ["normal", "weibull"], "unknown"]
    table = run(**ONE, fit_family=choices, estimators=["mle"], replicates=2)
    assert list(table["fit_family"]) == ["normal", "normal, weibull", "unknown"]


@pytest.mark.parametrize(("stop", "end"), [("first", np.minimum), ("last", np.maximum)])
def test_a_hybrid_test_ends_by_its_rule(stop, end):
    settings = ONE | {"failures": 5, "time": 10.0, "stop": stop, "methods": ["wald"], "replicates": 1000}
    (scenario,) = scenarios_of(settings)
    stack = draw(scenario, 1, 0)["sample"]
    failures = (np.isfinite(stack.upper) * stack.counts).sum(axis=1)
    expected = stats.binom(10, 0.5).expect(lambda k: end(k, 5))
    assert failures.mean() == pytest.approx(expected, abs=4 * failures.std() / np.sqrt(1000))
    by_share = ONE | {"censored": 0.5, "censoring": "hybrid", "stop": stop}
    assert scenarios_of(by_share)[0].stream == scenario.stream


def test_each_further_setting_makes_another_study():
    changes = [
        {},
        {"fit_family": "weibull"},
        {"fit_family": "lognormal"},
        {"fit_family": {"stress": "lognormal"}},
        {"fit_family": "lognormal", "fixed": {"sigma": 0.1}},
        {"fit_family": ["weibull", "lognormal"]},
        {"failures": 10, "time": 95.0, "stop": "first"},
        {"failures": 10, "time": 95.0 + 1e-9, "stop": "first"},
        {"failures": 10, "time": 95.0, "stop": "last"},
    ]
    assert len({scenarios_of(PAIR | change)[0].identity for change in changes}) == len(changes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (PAIR | {"fit_family": "weibul"}, "`fit_family`.*Did you mean 'weibull'"),
        (PAIR | {"fit_family": "unknown", "methods": ["credible"]}, "'credible' needs one family"),
        (PAIR | {"fit_family": "normal", "of": ["parameters"]}, "no true value"),
        (PAIR | {"fit_family": {"stress": "normal"}, "known": "stress"}, "stress, which is known"),
        (PAIR | {"of": ["B10"]}, "quantile of one sample"),
        (PAIR | {"failures": 5, "time": 90}, "hybrid.*`stop`"),
        (PAIR | {"failures": 5, "stop": "first"}, "needs `failures` and `time`"),
        (PAIR | {"failures": 5, "time": 90, "stop": "soon"}, "`stop`"),
        (ONE | {"of": ["B100"]}, "`of`"),
        (ONE | {"loads": 10}, "`params` is for one sample"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(settings, message):
    with pytest.raises(ss.DataError, match=message):
        run(**settings)


@pytest.mark.parametrize("fit_family", ["normal", ["normal", "weibull"]])
def test_warnings_are_counted_as_users_would_get_them(fit_family):
    settings = {"family": "frechet", "params": {"shape": 3, "scale": 1}, "n": 25, "side": "lower"}
    settings |= {"fit_family": fit_family, "methods": ["logit"], "replicates": 12}
    fits = [ss.Lifetime(x["sample"], fit_family).fit() for x in data_sets(settings)]
    warned = [any(getattr(note, "kind", "").startswith("poor-") for note in fit.notes) for fit in fits]
    assert 0 < sum(warned) < 12
    assert run(**settings).iloc[0]["warned"] == pytest.approx(np.mean(warned))
