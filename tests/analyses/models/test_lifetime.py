import numpy as np
import pytest
from scipy import special, stats

import bayes_ss as ss

X = np.random.default_rng(9).exponential(40, 12)


def test_heavily_censored_counted_rows():
    sample = ss.Sample([2, 8, 9, 20, 20], event=[1, 1, 1, 1, 0], counts=[1, 9, 5, 10, 75])
    assert ss.Lifetime(sample, "weibull").fit().params == pytest.approx(
        {"shape": 1.809364, "scale": 40.07245}, rel=1e-6
    )


@pytest.mark.parametrize(("method", "accuracy"), [("exact", 1e-9), ("rstar", 1e-3)])
def test_b10_and_survival_match_the_chi_square_limits(method, accuracy):
    fit = ss.Lifetime(X, "exponential").fit()
    rates = stats.chi2.ppf([0.975, 0.025], 24) / (2 * X.sum())
    b10, survival = fit.quantile_interval(0.1, method), fit.survival_interval(10, method)
    assert (b10.of, tuple(b10)) == ("B10", pytest.approx(-np.log(0.9) / rates, rel=accuracy))
    assert tuple(survival) == pytest.approx(np.exp(-10 * rates), rel=accuracy)


def test_rstar_for_a_normal_median_is_close_to_students_interval():
    interval = ss.Lifetime(X, "normal").fit().quantile_interval(0.5)
    assert tuple(interval) == pytest.approx(
        stats.t.interval(0.95, 11, X.mean(), stats.sem(X)), abs=0.02 * stats.sem(X)
    )


def test_an_interval_needs_a_subject_and_a_quantile_a_probability():
    fit = ss.Lifetime(X, "weibull").fit()
    with pytest.raises(ss.DataError, match="of='shape'"):
        fit.interval()
    with pytest.raises(ss.DataError, match=r"p must be a number in \(0, 1\)"):
        fit.quantile_interval(10)


def test_a_likelihood_that_grows_without_bound_is_refused():
    x = 5 + stats.weibull_min(0.5).ppf((np.arange(20) + 0.5) / 20)
    with pytest.raises(ss.FitError, match="location"):
        ss.Lifetime(x, "weibull3").fit()


def test_umvues_of_one_sample_match_their_closed_forms():
    model, at = ss.Lifetime(X / 40, "gompertz", fixed={"c": 0.5}), np.array([0.2, 1.0, 50.0])
    total = (np.expm1(0.5 * X / 40) / 0.5).sum()
    left = np.maximum(1 - np.expm1(0.5 * at) / 0.5 / total, 0)
    assert model.umvue("rate", power=2) == pytest.approx(special.gamma(12) / special.gamma(10) / total**2)
    assert model.umvue("sf", at=at) == pytest.approx(left**11)
    assert model.umvue("pdf", at=at) == pytest.approx(11 * left**10 * np.exp(0.5 * at) / total)
    with pytest.raises(ss.DataError, match="12 failures"):
        model.umvue("rate", power=12)


def test_moment_estimates_of_the_power_law_match_the_closed_form():
    alpha = np.sqrt(1 + X.mean() ** 2 / X.var()) - 1
    law = ss.Lifetime(X, "power").method_of_moments()
    assert dict(law.params) == pytest.approx({"alpha": alpha, "theta": X.mean() * (alpha + 1) / alpha})
    with pytest.raises(ss.DataError, match="censored or truncated in row 3"):
        ss.Lifetime(ss.Sample([1, 2, 3], event=[1, 1, 0]), "power").method_of_moments()
