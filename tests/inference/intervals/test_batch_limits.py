"""The limits against the same posterior worked out by normal theory, and against exact limits."""

import numpy as np
import pytest
from scipy import special, stats

import bayes_ss as ss
from bayes_ss.inference.intervals.batch_quantiles import screened_quantiles


def batched(count, size, apart, seed):
    rng = np.random.default_rng(seed)
    x = 100 + apart * rng.normal(size=(count, 1)) + rng.normal(size=(count, size))
    return x, ss.Sample(x.ravel(), batch=np.repeat(range(count), size))


def confidence_above(x, value, p):
    """That the quantile p exceeds the value: a noncentral t law, mixed over the ratio of the mean squares."""
    (count, size), n = x.shape, x.size
    # The manual's prior is flat in log(0.15 + size·κ²), and the ratio is 1 + size·κ².
    ratio = 1 + 0.15 * np.expm1(np.arange(0.02, 40, 0.04))
    squares = (size - 1) * x.var(axis=1, ddof=1).sum() + n * x.mean(axis=1).var() / ratio
    weights = ratio ** (-(count - 1) / 2) * (squares / squares.min()) ** (-(n - 1) / 2)
    shift = -stats.norm.ppf(p) * np.sqrt(n * (1 + (ratio - 1) / size) / ratio)
    t = (x.mean() - value) / np.sqrt(squares * ratio / n)
    roots = stats.chi.ppf((np.arange(100) + 0.5) / 100, n - 1)[:, None]
    return special.ndtr(t * roots - shift).mean(axis=0) @ weights / weights.sum()


@pytest.mark.parametrize(("count", "size", "apart"), [(2, 6, 1), (3, 6, 0), (3, 4, 30), (40, 3, 0.7)])
def test_normal_limits_are_the_posterior_quantiles(count, size, apart):
    x, sample = batched(count, size, apart, seed=count)
    found = ss.Lifetime(sample, "normal").fit().quantile_interval(0.1, level=0.9)
    assert found.method == "batch"
    assert confidence_above(x, found.low, 0.1) == pytest.approx(0.95, abs=0.003)
    assert confidence_above(x, found.high, 0.1) == pytest.approx(0.05, abs=0.003)


def test_where_batches_dominate_the_limit_is_the_tolerance_limit_of_their_means():
    x, _ = batched(5, 4, 300, seed=1)
    x = np.exp(x / 1000)
    fit = ss.Lifetime(ss.Sample(x.ravel(), batch=np.repeat(range(5), 4)), "weibull").fit()
    means = np.log(x).mean(axis=1)
    limit = np.log(fit.quantile_interval(0.1, side="lower").low)
    assert (means.mean() - limit) / means.std(ddof=1) == pytest.approx(3.407, abs=0.04)


def test_a_known_share_of_zero_gives_the_usual_tolerance_limit():
    x, sample = batched(2, 5, 0, seed=4)
    found = ss.Lifetime(sample, "normal", fixed={"batch_share": 0}).fit().quantile_interval(0.1, side="lower")
    assert (x.mean() - found.low) / x.std(ddof=1) == pytest.approx(2.355, abs=0.02)


def weibull_confidence_above(x, value, p):
    """The same for independent Weibull values, by Lawless's (1975) integral over the shape."""
    logs, shapes = np.log(x / x.mean()), np.linspace(1, 60, 2000)
    total = np.exp(np.outer(shapes, logs)).sum(axis=1)
    weights = special.softmax((len(x) - 2) * np.log(shapes) + shapes * logs.sum() - len(x) * np.log(total))
    return weights @ special.gammainc(len(x), -np.log1p(-p) * total / (value / x.mean()) ** shapes)


@pytest.mark.parametrize("p", [1e-2, 1e-5])
def test_labels_on_batches_that_are_alike_never_make_a_far_limit_bolder(p):
    for seed in range(4):
        x = stats.weibull_min.rvs(15, scale=100, size=60, random_state=seed)
        sample = ss.Sample(x, batch=np.arange(60) % 20)
        found = ss.Lifetime(sample, "weibull").fit().quantile_interval(p, side="lower")
        assert weibull_confidence_above(x, found.low, p) > 0.95 - 0.003
        load = ss.StressStrength(strength=sample, stress=found.low, family="weibull").fit()
        assert load.interval(side="lower").failure_high == pytest.approx(p, rel=0.02)


def test_r_against_a_load_agrees_with_the_quantile():
    x, sample = batched(4, 5, 1, seed=5)
    bound = ss.StressStrength(strength=sample, stress=94, family="normal").fit().interval(side="lower")
    assert confidence_above(x, 94, 1 - bound.low) == pytest.approx(0.95, abs=0.003)


def test_batches_may_be_on_both_sides():
    (x, strength), (y, _) = batched(6, 4, 30, seed=6), batched(5, 4, 30, seed=7)
    stress = ss.Sample(y.ravel() - 110, batch=np.repeat(range(5), 4))
    bound = ss.StressStrength(strength=strength, stress=stress, family="normal").fit().interval(side="lower")
    # Each side is all but a normal sample of its batches' means.
    rng, draws = np.random.default_rng(8), []
    for means in (x.mean(axis=1), y.mean(axis=1) - 110):
        variance = len(means) * means.var() / rng.chisquare(len(means) - 1, 200_000)
        draws.append((rng.normal(means.mean(), np.sqrt(variance / len(means))), variance))
    scores = (draws[0][0] - draws[1][0]) / np.sqrt(draws[0][1] + draws[1][1])
    assert np.mean(scores < stats.norm.ppf(bound.low)) == pytest.approx(0.05, abs=0.005)


def test_failures_in_one_batch_alone_set_no_limit():
    values = [7, 8, 9, 9.5, *[10] * 8]
    sample = ss.Sample(values, np.less(values, 10), batch=np.repeat(range(3), 4))
    found = ss.Lifetime(sample, "weibull").fit().quantile_interval(0.1, side="lower")
    assert found.low == 0
    assert "no-limit" in [note.kind for note in found.notes]


def test_the_default_does_not_fall_back_on_a_bolder_method():
    fit = ss.Lifetime(batched(3, 4, 1, seed=2)[1], "normal").fit()
    with pytest.raises(ss.DataError, match="cannot leave less than"):
        fit.quantile_interval(0.1, level=1 - 1e-6, side="lower")


def test_an_interval_for_the_share_can_reach_zero():
    alike, apart = (ss.Lifetime(batched(6, 5, x, seed=3)[1], "normal").fit() for x in (0, 3))
    assert alike.interval(of="batch_share").low == 0
    assert 0.5 < apart.interval(of="batch_share").low < 0.9 < apart.interval(of="batch_share").high


def test_other_methods_warn_or_refuse():
    fit = ss.Lifetime(batched(4, 4, 2, seed=9)[1], "normal").fit()
    for method in ("profile", "boot-t"):
        found = fit.quantile_interval(0.1, method, resamples=99, seed=1)
        assert "few-batches-method" in [note.kind for note in found.notes]
    with pytest.raises(ss.DataError, match="Use 'batch'"):
        fit.quantile_interval(0.1, "rstar")
    with pytest.raises(ss.DataError, match="no sample is in two or more batches"):
        ss.Lifetime([1, 2, 4], "normal").fit().quantile_interval(0.1, "batch")


def test_screening_finds_the_quantile_from_few_values():
    scores = np.random.default_rng(10).normal(size=(3, 4, 2048))
    values, asked = scores[0] - np.exp(scores[1] / 2) * (3 + scores[2] / 4), []

    def function(rows, columns):
        asked.extend(rows)
        return values[rows, columns]

    levels = np.array([0.01, 0.05, 0.95, 0.975])
    found = screened_quantiles(function, scores, np.ones((4, 2048)), levels)
    np.testing.assert_allclose(
        found, [np.quantile(x, p, method="hazen") for x, p in zip(values, levels, strict=True)]
    )
    assert len(asked) < values.size / 6
