import numpy as np
import pytest
from scipy import integrate, stats

import bayes_ss as ss


def results(sample, family, resamples=19, **options):
    return ss.Lifetime(sample, family, **options).fit().goodness_of_fit(resamples, seed=1)["sample"]


def anderson_darling(u):
    u, n = np.sort(u), len(u)
    return -n - np.mean((2 * np.arange(1, n + 1) - 1) * (np.log(u) + np.log1p(-u[::-1])))


def test_jute_has_the_printed_figures(jute):
    found = ss.StressStrength(**jute, family="power", shared=["theta"]).fit().goodness_of_fit(200, seed=1)
    frame = found.to_frame()
    assert frame.ks.tolist() == pytest.approx([0.2227, 0.1432], abs=5e-5)
    assert frame.plain_ks_exact.tolist() == pytest.approx([0.087, 0.524], abs=5e-4)
    assert (frame.ks_pvalue < frame.plain_ks_exact).all()
    assert "plain K-S" in repr(found)
    # The largest strength lies on the end of the support.
    u = (np.sort(jute["strength"])[:-1] / 823.03) ** 1.135519
    assert found["strength"].ad == pytest.approx(anderson_darling(u), rel=1e-4)


def test_aids_at_the_printed_parameters_has_the_printed_figures(aids):
    printed = {"b": 5.25, "delta": 1.9, "lam": 0.004, "strength_k": 22, "stress_k": 7}
    fit = ss.StressStrength(**aids, family="pge1", fixed=printed).fit()
    frame = fit.goodness_of_fit(19, seed=1).to_frame()
    assert frame.ks.tolist() == pytest.approx([0.1284, 0.0519], abs=5e-5)
    assert frame.plain_ks_asymptotic.tolist() == pytest.approx([0.5758, 0.4935], abs=5e-5)


def test_the_bootstrap_agrees_with_scipys_for_a_fitted_normal(jute):
    x = jute["strength"]
    found = results(x, "normal", 4000)
    assert found.ad == pytest.approx(anderson_darling(stats.norm.cdf(x, x.mean(), x.std())))
    assert found.ks == pytest.approx(stats.kstest(x, stats.norm(x.mean(), x.std()).cdf).statistic)
    assert found.ad_pvalue == pytest.approx(stats.goodness_of_fit(stats.norm, x, rng=1).pvalue, abs=0.015)
    assert found == results(x, "normal", 4000)


def test_censored_statistics_match_their_definition():
    lower, upper = np.array([0.2, 0.5, 0.4, 1.5, -np.inf]), np.array([0.2, 0.9, np.inf, 1.5, 0.3])
    counts = np.array([1, 2, 3, 1, 1])
    found = results(ss.Sample.intervals(lower, upper, counts), "exponential", fixed={"lam": 1})
    low, high = stats.expon.cdf(lower), stats.expon.cdf(upper)

    def gap(u):
        return counts @ np.clip((u - low) / np.maximum(high - low, 1e-300), 0, 1) / 8 - u

    knots = np.concatenate([low, high])
    integral = integrate.quad(lambda u: gap(u) ** 2 / (u * (1 - u)), 0, 1, points=knots)[0]
    assert found.ad == pytest.approx(8 * integral)
    assert found.ks == pytest.approx(max(abs(gap(u + side)) for u in knots for side in (0, 1e-12)))
    assert np.isnan(found.plain_ks_exact)


def test_truncated_rows_are_judged_within_their_windows_even_far_in_a_tail():
    rng = np.random.default_rng(1)
    entry, extra = rng.uniform(0, 20, 25), rng.exponential(size=25)
    found = results(ss.Sample(entry + extra, truncated_below=entry), "exponential", fixed={"lam": 1})
    assert found.ks == pytest.approx(stats.kstest(extra, "expon").statistic)


def test_pvalues_are_uniform_under_random_censoring():
    rng, pvalues = np.random.default_rng(1), []
    for seed in range(100):
        x, stop = rng.weibull(2, (2, 40))
        fit = ss.Lifetime(ss.Sample(np.minimum(x, stop), event=x < stop), "weibull").fit()
        found = fit.goodness_of_fit(39, seed)["sample"]
        pvalues.append((found.ks_pvalue, found.ad_pvalue))
    assert np.mean(pvalues, axis=0) == pytest.approx([0.5125, 0.5125], abs=3 * np.sqrt(1 / 12 / 100))


def test_grouped_data_get_observed_and_expected_counts():
    frame = ss.datasets.load("tribolium")
    fit = ss.Lifetime(ss.Sample.intervals(frame.lower, frame.upper, frame["count"]), "lognormal").fit()
    found = fit.goodness_of_fit(99, seed=1)
    lower, upper, observed, expected = np.transpose(found["sample"].classes)
    law = stats.lognorm(fit.params["sigma"], scale=np.exp(fit.params["mu"]))
    assert observed.tolist() == [0, *frame["count"], 0]
    assert expected == pytest.approx(690 * (law.cdf(upper) - law.cdf(lower)))
    assert found["sample"].ks == pytest.approx(np.abs(np.cumsum(observed - expected)).max() / 690)
    assert "120 to 140" in repr(found)


def test_ties_are_pointed_out_and_are_no_poor_fit():
    frame = ss.datasets.load("tribolium")
    fit = ss.Lifetime(ss.Sample(frame.midpoint, counts=frame["count"]), "lognormal").fit()
    assert fit.notes == ()
    assert "Sample.intervals" in fit.goodness_of_fit(19, seed=1).notes[0]


def test_a_regression_is_judged_by_its_residuals():
    frame = ss.datasets.load("epoxy").query("event == 1")
    fit = ss.Regression("minutes ~ voltage_kv", frame, "lognormal").fit()
    line = stats.linregress(frame.voltage_kv, np.log(frame.minutes))
    residuals = np.log(frame.minutes) - line.intercept - line.slope * frame.voltage_kv
    expected = stats.kstest(residuals / np.std(residuals), "norm").statistic
    assert fit.goodness_of_fit(19, seed=1)["sample"].ks == pytest.approx(expected)


def test_too_few_resamples_are_refused(jute):
    with pytest.raises(ss.DataError, match="resamples"):
        results(jute["stress"], "weibull", 3)


def test_pairs_are_judged_by_their_margins(jute):
    fit = ss.Paired(**jute, fixed={"eta": 0}).fit()
    found = fit.goodness_of_fit(19, seed=1)
    assert list(found) == ["strength", "stress"]
    assert found["stress"].ks == pytest.approx(stats.kstest(jute["stress"], fit.stress.cdf).statistic)
