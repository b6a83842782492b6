import numpy as np
import pytest
from scipy import integrate, stats

import bayes_ss as ss
from bayes_ss.analyses.checks.cautions import beyond_the_data


def noted(fit, words):
    return any(words in note for note in fit.notes)


def test_a_wrong_family_is_noted_for_the_right_sample():
    rng = np.random.default_rng(1)
    fit = ss.StressStrength(
        strength=rng.normal(10, 1, 200), stress=rng.lognormal(1, 1, 200), family="normal"
    ).fit()
    assert noted(fit, "stress is poor")
    assert not noted(fit, "strength is poor")


def test_the_right_family_is_seldom_noted():
    rng = np.random.default_rng(1)
    fits = [ss.Lifetime(rng.weibull(2, 30), "weibull").fit() for _ in range(100)]
    assert sum(noted(fit, "poor") for fit in fits) <= 3


def test_a_slight_misfit_in_a_large_sample_is_not_noted():
    x = np.random.default_rng(1).standard_t(25, 100_000)
    assert stats.kstest(x, stats.norm(x.mean(), x.std()).cdf).pvalue < 0.05
    assert ss.Lifetime(x, "normal").fit().notes == ()


def test_the_share_beyond_the_data_matches_a_quadrature():
    x, y = stats.norm(5, 1), stats.norm(2, 1)
    samples = {"strength": ss.Sample([3.0, 7.0]), "stress": ss.Sample([0.0, 4.5])}
    within = integrate.quad(lambda load: (x.cdf(load) - x.cdf(3)) * y.pdf(load), 3, 4.5)[0]
    (note,) = beyond_the_data(ss.law("normal", mu=5, sigma=1), ss.law("normal", mu=2, sigma=1), samples)
    assert f"{1 - within / stats.norm.sf(3 / np.sqrt(2)):.0%} of the failure" in note


@pytest.mark.parametrize(("stress", "beyond"), [(50.0, True), (400.0, False), (stats.norm(40, 5), True)])
def test_a_known_stress_below_every_strength_is_noted(jute, stress, beyond):
    fit = ss.StressStrength(strength=jute["strength"], stress=stress, family="weibull").fit()
    assert noted(fit, "tails beyond the data") == beyond


def test_overlapping_samples_have_no_notes_and_separated_ones_do(jute):
    assert ss.StressStrength(**jute, family="weibull").fit().notes == ()
    fit = ss.StressStrength(strength=jute["strength"] + 2000, stress=jute["stress"], family="normal").fit()
    assert noted(fit, "nearly all of the failure probability")


def test_a_failure_probability_that_underflows_is_noted(jute):
    fit = ss.StressStrength(strength=jute["strength"] + 1e6, stress=jute["stress"], family="normal").fit()
    assert fit.failure_probability == 0
    assert noted(fit, "nearly all of the failure probability")


@pytest.mark.parametrize(("strength", "beyond"), [(1000.0, True), (300.0, False)])
def test_a_known_strength_above_every_stress_is_noted(jute, strength, beyond):
    fit = ss.StressStrength(strength=strength, stress=jute["stress"], family="weibull").fit()
    assert noted(fit, "tails beyond the data") == beyond


@pytest.mark.parametrize(
    ("family", "failures", "warns"), [("weibull", 3, True), ("weibull", 5, False), ("exponential", 2, False)]
)
def test_a_sample_with_hardly_more_failures_than_parameters_is_noted(jute, family, failures, warns):
    stress = ss.Sample.type2(np.sort(jute["stress"])[:failures], n=30)
    notes = ss.StressStrength(strength=jute["strength"], stress=stress, family=family).fit().notes
    assert any(f"The stress has only {failures} failures" in note for note in notes) == warns
