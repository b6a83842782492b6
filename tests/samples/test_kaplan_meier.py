import numpy as np
import pytest
from scipy import optimize, stats

from bayes_ss.errors import DataError
from bayes_ss.samples.kaplan_meier import kaplan_meier, survival_curve, turnbull
from bayes_ss.samples.sample import Sample

inf = np.inf


def test_kaplan_meier_and_greenwood_match_scipy_with_ties_and_counts():
    rng = np.random.default_rng(1)
    values, failed, counts = rng.integers(1, 15, 60), rng.random(60) < 0.6, rng.integers(0, 4, 60)
    curve = kaplan_meier(Sample([*values, 20], [*failed, False], [*counts, 1]))
    data = stats.CensoredData.right_censored([*values.repeat(counts), 20], [*~failed.repeat(counts), True])
    expected = stats.ecdf(data).sf
    points = np.arange(0, 21, 0.5)
    np.testing.assert_allclose(curve.sf(points), expected.evaluate(points))
    limits = expected.confidence_interval(0.2)
    margins = limits.high.evaluate(curve.times) - curve.survival
    np.testing.assert_allclose(curve.variance, (margins / stats.norm.ppf(0.6)) ** 2)


def test_late_entries_join_the_risk_set_only_once_they_enter():
    curve = kaplan_meier(Sample([2, 4, 5, 6], [1, 1, 0, 1], truncated_below=[0, 0, 2, 3]))
    assert curve.at_risk.tolist() == [2, 3, 1]
    np.testing.assert_allclose(curve.survival, [1 / 2, 1 / 3, 0])


def test_turnbull_is_kaplan_meier_where_both_apply():
    rng = np.random.default_rng(2)
    values = rng.weibull(2, 80)
    sample = Sample(
        values, rng.random(80) < 0.7, truncated_below=values * rng.random(80) * (np.arange(80) % 2)
    )
    estimate = turnbull(sample)
    assert estimate.converged
    np.testing.assert_allclose(estimate.sf(values), kaplan_meier(sample).sf(values), atol=1e-6)


def test_turnbull_under_truncation_from_above_is_kaplan_meier_in_reverse():
    rng = np.random.default_rng(3)
    values = rng.random(40)
    bounds = values + rng.random(40)
    mirrored = kaplan_meier(Sample(-values, truncated_below=-bounds))
    estimate = survival_curve(Sample(values, truncated_above=bounds))
    np.testing.assert_allclose(1 - estimate.sf(values), mirrored.sf(-values - 1e-9), atol=1e-6)


def test_turnbull_on_current_status_data_is_isotonic_regression():
    rng = np.random.default_rng(4)
    looks = np.sort(rng.uniform(0, 2, 120))
    failed = rng.exponential(size=120) < looks
    estimate = survival_curve(Sample.intervals(np.where(failed, -inf, looks), np.where(failed, looks, inf)))
    np.testing.assert_allclose(
        1 - estimate.sf(looks), optimize.isotonic_regression(failed * 1.0).x, atol=1e-4
    )


def test_kaplan_meier_refuses_intervals():
    with pytest.raises(DataError, match="Turnbull"):
        kaplan_meier(Sample.intervals([1], [2]))
