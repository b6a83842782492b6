"""The default for an unknown family, against independent integration, order statistics and NUTS."""

import pickle

import numpy as np
import pymc as pm
import pytest
from scipy import optimize, stats

import bayes_ss as ss


def evenly(law, n):
    return law.ppf((np.arange(n) + 0.5) / n)


X, Y = evenly(stats.weibull_min(12, scale=100), 30), evenly(stats.gumbel_r(55, 6), 20)


def lower(sample, p=0.1, **options):
    return ss.Lifetime(sample, **options).fit().quantile_interval(p, side="lower").low


def failure_bound(**given):
    return ss.StressStrength(**{"strength": X, "stress": Y} | given).fit().interval(side="lower").failure_high


@pytest.fixture(scope="module")
def model():
    return ss.StressStrength(strength=X, stress=Y)


@pytest.fixture(scope="module")
def tree(model):
    return model.sample(seed=1)


def test_the_upper_tail_has_the_posterior_that_scipy_integrates():
    """The 7 highest of 20 values make the tail, and the share above the 14th is a beta variable."""
    priors = {"upper_scale": "LogNormal(2, 0.5)", "upper_bend": "Uniform(0.05, 0.45)"}
    scale, bend = np.meshgrid(np.exp(np.linspace(0, 4, 200)), np.linspace(0.051, 0.449, 200))
    weights = stats.norm(2, 0.5).pdf(np.log(scale))
    weights *= stats.genpareto(bend, Y[13], scale).pdf(Y[14:, None, None]).prod(axis=0)

    def below(x):
        needed = 0.002 / stats.genpareto(bend, Y[13], scale).sf(x)
        return np.average(stats.beta(7, 14).cdf(needed), weights=weights)

    expected = optimize.brentq(lambda x: below(x) - 0.95, 70, 2000)
    found = ss.Lifetime(Y, priors=priors).fit().quantile_interval(0.998, side="upper").high
    assert found - Y[13] == pytest.approx(expected - Y[13], rel=0.04)


@pytest.mark.parametrize(("n", "p"), [(400, 0.5), (400, 0.1), (4000, 0.01), (4000, 0.9)])
def test_within_the_data_its_limits_are_those_of_order_statistics(n, p):
    law = stats.lognorm(0.7)
    low, high = law.cdf(tuple(ss.Lifetime(evenly(law, n)).fit().quantile_interval(p)))
    error = np.sqrt(p * (1 - p) / n)
    assert [low, high] == pytest.approx([p - 1.96 * error, p + 1.96 * error], abs=0.5 * error)


def test_a_mid_range_r_has_the_error_of_the_mann_whitney_statistic():
    x = evenly(stats.norm(), 300)
    found = ss.StressStrength(strength=x, stress=x).fit().interval()
    assert tuple(found) == pytest.approx(stats.norm(0.5, np.sqrt(1 / 1800)).interval(0.95), abs=0.006)


def test_a_weak_few_that_the_standard_list_misses_are_allowed_for():
    sound = stats.weibull_min(15, scale=100)
    x = np.r_[evenly(sound, 475), 0.7 * evenly(sound, 25)]
    truth = optimize.brentq(lambda x: 0.95 * sound.cdf(x) + 0.05 * sound.cdf(x / 0.7) - 0.01, 30, 100)
    assert 0.85 * truth < lower(x, 0.01) < truth < lower(x, 0.01, family="standard")


def test_the_bound_the_allowable_load_and_the_chance_are_one_answer(model):
    fit = model.fit()
    factor = fit.allowable(0.99)
    assert fit.interval(side="lower", factor=factor).failure_high == pytest.approx(0.01, rel=1e-3)
    assert fit.interval(level=0.5001, side="lower").low == pytest.approx(fit.reliability, rel=1e-4)
    bound = fit.interval(side="lower")
    for target, shown in ((bound.low - 1e-6, True), (bound.low + 1e-6, False)):
        found = ss.analyze(fit, target=target, posterior=False).target
        assert found["probability"] == pytest.approx(0.95, abs=0.001)
        assert (found["shown"], found["probability"] >= 0.95, found["allowable"] >= 1) == (shown,) * 3


def test_a_quantile_and_a_survival_are_bounded_alike():
    fit = ss.Lifetime(X).fit()
    assert fit.survival_interval(lower(X, 0.01), side="lower").low == pytest.approx(0.99, abs=1e-4)


def test_nuts_draws_from_the_posterior_that_gives_the_bound(model, tree):
    fit, drawn = model.fit(), tree["posterior"]["failure_probability"].values
    assert tree.attrs["converged"]
    assert np.mean(drawn > fit.interval(side="lower").failure_high) == pytest.approx(0.05, abs=0.02)
    assert np.mean(drawn > fit.failure_probability) == pytest.approx(0.5, abs=0.04)
    assert model.posterior_doubts(tree, seed=1) == []


def test_the_pymc_model_has_the_likelihood_of_the_draws(model, tree):
    built, first = model.to_pymc(), tree["posterior"].isel(chain=0, draw=0)
    point = {x.name: first[x.name].item() for x in built.free_RVs}
    fixed = pm.do(built, point)
    loglik = fixed.compile_fn(fixed.logp(), inputs=[], mode="FAST_COMPILE")({})
    assert loglik == pytest.approx(tree["log_likelihood"]["units"].values[0, 0].sum())
    assert pm.draw(fixed["R"], mode="FAST_COMPILE") == pytest.approx(first["R"].item())


def test_what_released_programs_read_is_still_there(model, tree):
    fit = model.fit()
    assert fit.interval().family == fit.candidates.index[0] == "weibull/gumbel"
    assert fit.params == pytest.approx(
        ss.StressStrength(strength=X, stress=Y, family="standard").fit().params
    )
    assert set(tree["posterior"]["family"].values.flat) == {"tail"}
    assert "strength_shape" in tree["best_family"]["posterior"]
    assert fit.interval(fit.interval().method) == fit.interval() == pickle.loads(pickle.dumps(fit)).interval()


def test_inspected_values_get_the_posterior_of_nuts():
    edges = [0, 80, 90, 100, 110, np.inf]
    model = ss.Lifetime(ss.Sample.intervals(edges[:-1], edges[1:], [4, 10, 19, 14, 3]))
    drawn, (low, high) = (
        model.sample(seed=1)["posterior"]["B10"].values,
        model.fit().quantile_interval(0.1, level=0.8),
    )
    assert [np.mean(drawn < low), np.mean(drawn > high)] == pytest.approx([0.1, 0.1], abs=0.035)


def test_values_below_a_detection_limit_change_nothing_far_above_it():
    x = evenly(stats.lognorm(1), 600)
    hidden = ss.Sample.intervals(np.where(x < 0.4, 0, x), np.maximum(x, 0.4))
    found = (tuple(ss.Lifetime(sample).fit().quantile_interval(0.7)) for sample in (hidden, x))
    assert next(found) == pytest.approx(next(found), rel=0.02)


def test_a_named_side_has_its_own_posterior():
    """Against a known strength, that of an exponential rate is a gamma law."""
    y, strength = evenly(stats.expon(scale=20), 25), evenly(stats.uniform(99.99, 0.02), 500)
    found = failure_bound(
        strength=strength, stress=y, family={"strength": "unknown", "stress": "exponential"}
    )
    assert found == pytest.approx(np.exp(-100 * stats.gamma(25, scale=1 / y.sum()).ppf(0.05)), rel=0.1)


def test_a_measured_stress_and_a_formula_with_no_covariates_give_the_same_bound():
    fits = ss.Lifetime(X).fit(), ss.Regression("x ~ 1", {"x": X}).fit()
    assert [x.interval(side="lower", stress=Y).failure_high for x in fits] == pytest.approx(
        [failure_bound()] * 2
    )


@pytest.mark.parametrize("unit", [1e-6, 6.894757, 1e9])
def test_the_unit_makes_no_difference(unit):
    x, y = X.round(), (Y - 50).round()
    assert failure_bound(strength=unit * x, stress=unit * y) == pytest.approx(
        failure_bound(strength=x, stress=y), 1e-6
    )


def test_counts_ties_and_narrow_intervals_are_the_same_rounded_values():
    exact = evenly(stats.weibull_min(12, scale=100), 200)
    values, counts = np.unique(2 * (exact / 2).round(), return_counts=True)
    tied = lower(np.repeat(values, counts), 0.01)
    assert lower(ss.Sample(values, counts=counts), 0.01) == pytest.approx(tied)
    assert lower(ss.Sample.intervals(values - 1, values + 1, counts), 0.01) == pytest.approx(tied)
    assert tied == pytest.approx(lower(exact, 0.01), rel=0.02)


def test_rounding_that_is_coarse_for_the_count_gets_a_note():
    fit = ss.Lifetime(ss.Sample([1, 2, 3, 4], counts=[500, 9000, 8000, 300])).fit()
    assert [x.kind for x in fit.quantile_interval(0.1).notes] == ["coarse-rounding"]
    assert ss.Lifetime(X.round()).fit().quantile_interval(0.1).notes == ()


@pytest.mark.parametrize("crowded", range(5))
def test_thousands_of_ties_may_lie_anywhere(crowded):
    sample = ss.Sample([10, 11, 12, 13, 14], counts=1 + 5000 * (np.arange(5) == crowded))
    assert tuple(ss.Lifetime(sample).fit().quantile_interval(0.5)) == pytest.approx(
        [10 + crowded] * 2, abs=0.1
    )


def test_censoring_above_the_lower_tail_and_its_band_changes_nothing_there():
    x = evenly(stats.weibull_min(3), 300)
    assert lower(ss.Sample.type2(x[:150], n=300), 0.01) == pytest.approx(lower(x, 0.01), rel=0.005)


@pytest.mark.parametrize(
    "values", [[3, 4, 9], [-5, 0, 0, 0, 2, 7], [0, 0, 0, 0, 0, 1, 4], [1, 1, 2, 2, 3, 3]]
)
def test_awkward_small_samples_get_limits_that_enclose_their_middle(values):
    found = ss.Lifetime(values).fit().quantile_interval(0.5)
    assert found.method == "tail"
    assert -np.inf < found.low < np.median(values) < found.high < np.inf


def test_a_heavier_prior_on_the_bend_that_matters_raises_the_failure_bound(model):
    heavy, usual = "Normal(0.5, 0.05)", failure_bound(stress=50)
    assert failure_bound(stress=50, priors={"lower_bend": heavy}) > 1.5 * usual
    assert failure_bound(stress=50, priors={"upper_bend": heavy}) == pytest.approx(usual)
    assert model.priors["strength_lower_bend"].startswith("Normal(")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"priors": {"lower_bend": "Flat"}}, "must be proper"),
        ({"priors": {"stress_upper_bend": "Normal(0, 1)"}, "stress": 50}, "no measured stress"),
        ({"priors": {"lower_bend": "Normal(0, 1)"}, "shared": "shape"}, "has no use"),
        ({"priors": {"lower_bend": "Normal(0, 1)"}, "family": "standard"}, "lower_bend"),
    ],
)
def test_a_prior_on_a_tail_is_never_dropped(given, message):
    with pytest.raises(ss.DataError, match=message):
        failure_bound(**given)


@pytest.mark.parametrize(
    "given",
    [
        {"strength": ss.Sample(X, truncated_below=50)},
        {"strength": ss.Sample([70, 85, 90], event=[1, 1, 0], counts=[1, 1, 20])},
        {"fixed": {"strength_shape": 12}},
    ],
)
def test_where_it_does_not_apply_the_list_answers_and_says_so(given):
    fit = ss.StressStrength(**{"strength": X, "stress": 60} | given).fit()
    assert "list-in-place" in [x.kind for x in fit.notes]
    assert fit.interval(side="lower").failure_high == failure_bound(stress=60, family="standard", **given)
    with pytest.raises(ss.DataError, match="tail interval"):
        fit.interval("tail")


def test_a_named_method_is_over_the_list_and_says_so(model):
    found = model.fit().interval("profile", side="lower")
    listed = (
        ss.StressStrength(strength=X, stress=Y, family="standard").fit().interval("profile", side="lower")
    )
    assert (found.low, found.notes[-1].kind) == (listed.low, "list-in-place")


@pytest.mark.parametrize(("batch", "method"), [(np.arange(30) % 10, "tail"), (np.arange(30) // 10, "batch")])
def test_batches_get_the_more_cautious_of_it_and_the_list(batch, method):
    sample = ss.Sample(X, batch=batch)
    found = ss.Lifetime(sample).fit().quantile_interval(0.01, side="lower")
    assert found.low == pytest.approx(min(lower(X, 0.01), lower(sample, 0.01, family="standard")))
    assert found.method == method


def test_a_study_analyses_each_sample_by_the_tail_model():
    given = {
        "family": "weibull",
        "params": {"shape": 5, "scale": 1},
        "n": 20,
        "side": "lower",
        "replicates": 100,
    }
    (row,) = ss.study(**given, fit_family="unknown", of="B1", seed=1, workers=1).itertuples()
    assert (row.used, row.fit_family) == ("tail (100)", "unknown")
    assert row.low_too_high <= 0.1 < 1 < row.price
