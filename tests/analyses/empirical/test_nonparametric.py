import pickle

import numpy as np
import pytest
from scipy import stats

from bayes_ss.analyses.empirical.nonparametric import nonparametric
from bayes_ss.errors import DataError
from bayes_ss.samples.sample import Sample


def test_tied_samples_match_scipy_and_delong_pair_by_pair():
    rng = np.random.default_rng(1)
    x, y = rng.integers(2, 9, 17), rng.integers(0, 7, 26)
    pairs = (x[:, None] > y) + 0.5 * (x[:, None] == y)
    variance = pairs.mean(axis=1).var(ddof=1) / 17 + pairs.mean(axis=0).var(ddof=1) / 26
    result = nonparametric(strength=x, stress=y)
    assert result.reliability == pytest.approx(stats.mannwhitneyu(x, y).statistic / pairs.size, rel=1e-13)
    assert result.failure_probability == pytest.approx(1 - pairs.mean(), rel=1e-13)
    assert result.variance == pytest.approx(variance, rel=1e-12)
    assert (result.undetermined, result.notes) == (0, ())
    expected = stats.norm.interval(0.9, pairs.mean(), variance**0.5)
    assert tuple(result.interval("delong", level=0.9)) == pytest.approx(expected)
    assert tuple(result.interval("delong", side="lower")) == pytest.approx((expected[0], 1))
    assert tuple(result.interval("delong", side="upper")) == pytest.approx((0, expected[1]))


def test_counts_are_repeated_rows():
    counted = nonparametric(strength=Sample([2, 4, 9, 5], [1, 0, 1, 1], [3, 2, 0, 4]), stress=[1, 3, 4.5])
    spelled = nonparametric(
        strength=Sample([2, 2, 2, 4, 4, 5, 5, 5, 5], [1, 1, 1, 0, 0, 1, 1, 1, 1]), stress=[1, 3, 4.5]
    )
    assert counted.variance == pytest.approx(spelled.variance)
    assert tuple(counted.interval()) == pytest.approx(tuple(spelled.interval()))


def test_one_overlap_in_many_pairs_keeps_its_digits():
    many = 10**9
    result = nonparametric(strength=Sample([1, 3], counts=[1, many]), stress=Sample([0, 2], counts=[many, 1]))
    assert result.failure_probability == pytest.approx((many + 1.0) ** -2, rel=1e-6, abs=0)
    assert 0 < result.interval().failure_low < result.failure_probability


def test_separated_samples_get_a_bound_that_any_law_allows():
    result = nonparametric(strength=np.arange(10) + 50, stress=np.arange(40))
    assert (result.reliability, result.failure_probability, result.variance) == (1, 0, 0)
    # Against a constant stress, the ten strengths are ten successes in ten trials.
    exact = stats.binomtest(10, 10, alternative="greater").proportion_ci().low
    assert result.interval(side="lower").low == pytest.approx(exact)
    assert "do not overlap" in repr(result)
    assert "too narrow" in result.interval("delong").notes[0]


def test_swapping_the_sides_mirrors_the_interval():
    x, y = Sample([3, 5, 6, 8, 9], [1, 0, 1, 1, 0]), Sample([1, 2, 4, 7, 10], [1, 0, 1, 1, 1])
    one, other = (
        nonparametric(strength=x, stress=y).interval(),
        nonparametric(strength=y, stress=x).interval(),
    )
    assert (one.low, one.high) == pytest.approx((other.failure_low, other.failure_high))
    assert (one.low, one.high) == pytest.approx((1 - one.failure_high, 1 - one.failure_low))


def test_censoring_leaves_part_undetermined():
    # Strength: 1/2 at 2 and 1/2 beyond 4. Stress: 1/4 each at 1, 4 and 5, and 1/4 beyond 6.
    result = nonparametric(strength=Sample([2, 4], [1, 0]), stress=Sample([1, 4, 5, 6], [1, 1, 1, 0]))
    assert result.undetermined == pytest.approx(1 / 4)
    assert result.reliability == pytest.approx(3 / 8 + 1 / 8)
    assert "0.375 to 0.625" in result.notes[0]
    assert pickle.loads(pickle.dumps(result)) == result


def test_units_censored_early_do_not_narrow_the_bound():
    stress = np.linspace(1, 10, 50)
    padded = nonparametric(strength=Sample([0.1, 20, 30], [0, 1, 1], [500, 1, 1]), stress=stress)
    assert padded.interval().low == pytest.approx(
        nonparametric(strength=[20, 30], stress=stress).interval().low
    )


def test_the_variance_under_censoring_matches_simulation():
    rng = np.random.default_rng(2)

    def draw(scale):
        values, limits = rng.exponential(scale, 150), rng.exponential(3 * scale, 150)
        return Sample(np.minimum(values, limits), values <= limits)

    results = [nonparametric(strength=draw(2), stress=draw(1)) for _ in range(1200)]
    estimates = np.array([result.reliability for result in results])
    assert estimates.mean() == pytest.approx(2 / 3, abs=0.004)
    assert np.mean([result.variance for result in results]) == pytest.approx(estimates.var(), rel=0.13)


@pytest.mark.parametrize(
    ("n", "m", "spread", "true"),
    [(10, 10, 1, 0.5), (20, 5, 0.2, 0.8), (8, 40, 20, 0.9), (30, 30, 1, 0.95), (10, 10, 1, 0.999)],
)
def test_the_default_interval_keeps_its_promise_on_each_side(n, m, spread, true):
    rng, samples = np.random.default_rng(3), 600
    shift = stats.norm.ppf(true) * np.hypot(spread, 1)
    limits = np.array(
        [
            tuple(nonparametric(strength=rng.normal(shift, spread, n), stress=rng.normal(size=m)).interval())
            for _ in range(samples)
        ]
    )
    allowed = stats.binom.isf(0.001, samples, 0.025)
    assert (limits[:, 0] > true).sum() <= allowed
    assert (limits[:, 1] < true).sum() <= allowed


def test_the_default_interval_approaches_delongs_in_large_samples():
    rng = np.random.default_rng(4)
    result = nonparametric(strength=rng.normal(1, 1, 20_000), stress=rng.normal(0, 2, 30_000))
    assert np.ptp(tuple(result.interval())) == pytest.approx(
        np.ptp(tuple(result.interval("delong"))), rel=0.02
    )


@pytest.mark.parametrize(
    ("stress", "message"),
    [
        ([1, np.nan], "stress: .*NaN.* row 2"),
        ([1], "stress: One unit"),
        (Sample([1, 2], truncated_above=[np.inf, 3]), "stress: .*truncated in row 2"),
        (Sample.intervals([1, 2], [1, 3]), "stress: .*interval-censored in row 2"),
    ],
)
def test_what_it_cannot_handle_is_refused(stress, message):
    with pytest.raises(DataError, match=message):
        nonparametric(strength=[1, 2], stress=stress)


@pytest.mark.parametrize("arguments", [{"method": "wald"}, {"level": 95}, {"side": "left"}])
def test_senseless_interval_arguments_are_refused(arguments):
    with pytest.raises(DataError):
        nonparametric(strength=[1, 2], stress=[0, 3]).interval(**arguments)


def test_the_printed_standard_error_has_three_digits():
    # Each side's placements are 1/3, 2/3 and 1, so the variance is 2/27.
    result = nonparametric(strength=[2, 4, 6], stress=[1, 3, 5])
    assert "(standard error 0.272)" in repr(result)
