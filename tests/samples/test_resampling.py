import pickle

import numpy as np
import pytest
from scipy import stats

from bayes_ss.errors import DataError
from bayes_ss.samples.resampling import sampling_of
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.schemes import Complete, Progressive, RandomCensoring, TypeI, TypeII

inf = np.inf
LAW = stats.expon(scale=3)

SAMPLES = {
    "complete": Sample([1, 2, 3], counts=[2, 0, 1]),
    "type I": Sample.type1([1, 2], n=9, time=3),
    "type II": Sample.type2([1, 2], n=5),
    "progressive": Sample.progressive([1, 2, 3], [2, 0, 3]),
    "right-censored": Sample([1, 2, 2, 3, 4, 6], [1, 0, 1, 1, 0, 1]),
    "detection limits": Sample.intervals([-inf, -inf, 0.7, 2, 5], [0.5, 1, 0.7, 2, 5]),
    "windows": Sample(
        [1, 2, 3, 4], [1, 0, 1, 1], truncated_below=[0.5, 1, -inf, 3], truncated_above=[5, 6, 4, inf]
    ),
    "life table": Sample.intervals([0, 2, 4, 6, 2], [2, 4, 6, inf, inf], [40, 20, 10, 10, 15]),
    "grouped in windows": Sample.intervals(
        [1, 2, 3, 2], [2, 3, 4, 3], 30, [1, 1, 1, 1.5], [inf, inf, inf, 3.5]
    ),
    "few grouped": Sample.intervals([1, 2, 5], [2, 3, 6]),
    "overlapping": Sample.intervals([0, 2, 3, 1.5, 4], [3, 4, inf, 2.5, 4.5]),
    "current status": Sample.intervals([-inf, 2, 0, 4], [2, inf, 4, inf], [5, 9, 9, 4]),
    "single looks": Sample.intervals([-inf, 2, -inf, 4], [1, inf, 3, inf]),
    "everything": Sample.intervals([0, 2, 3, -inf, 1, 4], [3, 4, inf, 1, 1, 4.5], truncated_above=12),
}


def drawn(plan, size=4000, law=LAW):
    stack = plan.draw(law, size, np.random.default_rng(1))
    return stack, *(np.broadcast_to(column, stack.shape) for column in stack.columns)


def scores(lower, upper, counts, below, above):
    """Each resample's derivative of the exponential log-likelihood in the rate, at the truth."""

    def loglik(rate):
        law = stats.expon(scale=1 / rate)
        inside = law.sf(np.maximum(lower, below)) - law.sf(np.minimum(upper, above))
        rows = np.where(lower == upper, law.pdf(lower), inside) / (law.sf(below) - law.sf(above))
        return (counts * np.log(np.where(counts > 0, rows, 1))).sum(axis=1)

    return (loglik(1 / 3 + 1e-6) - loglik(1 / 3 - 1e-6)) / 2e-6


@pytest.mark.parametrize("by_row", [False, True])
@pytest.mark.parametrize("name", SAMPLES)
def test_resamples_are_valid_and_their_censoring_is_uninformative(name, by_row):
    sample = SAMPLES[name]
    plan = pickle.loads(pickle.dumps(sampling_of(sample, by_row=by_row)))
    stack, *columns = drawn(plan)
    assert stack.shape == (4000, sample.n if by_row else plan.rows) == (4000, plan.rows)
    assert {stack.sample(index).n for index in range(40)} == {sample.n}
    # The score has mean zero only if rows are drawn as the likelihood says they are.
    score = scores(*columns)
    assert abs(score.mean()) < 4 * stats.sem(score)


@pytest.mark.parametrize(
    ("sample", "plan"),
    [
        (Sample([1, 2], counts=[3, 4]), Complete(7)),
        (Sample([1, 2, 2, 2], [1, 1, 0, 0]), TypeII(4, 2)),
        (Sample([1, 2, 5], [1, 1, 0], [1, 1, 8]), TypeI(10, 5)),
        (Sample.type1([1, 2], n=2, time=5), TypeI(2, 5)),
    ],
)
def test_evident_schemes_are_recognised(sample, plan):
    assert sampling_of(sample) == plan


def test_ordered_failures_have_the_laws_of_order_statistics():
    stack, lower, *_ = drawn(TypeII(10, 4), law=stats.uniform())
    assert stats.kstest(lower[:, 3], stats.beta(4, 7).cdf).pvalue > 0.001
    assert stack.sample(0) == Sample.type2(lower[0, :4], n=10)
    stack, lower, *_ = drawn(Progressive((2, 0, 3)), law=stats.expon())
    np.testing.assert_allclose(lower[:, :3].mean(axis=0), np.cumsum([1 / 8, 1 / 5, 1 / 4]), rtol=0.05)
    assert stack.sample(0) == Sample.progressive(lower[0, :3], [2, 0, 3])


def test_a_few_failures_among_very_many_units_make_a_narrow_batch():
    stack, _, _, counts, *_ = drawn(TypeI(10**8, 3e-7))
    assert stack.shape[1] < 40
    assert counts[:, :-1].sum(axis=1).mean() == pytest.approx(10, rel=0.03)


def test_random_censoring_censors_at_the_competing_rate():
    _, _, upper, *_ = drawn(RandomCensoring(10, stats.expon(scale=6)))
    assert np.isinf(upper).mean() == pytest.approx(1 / 3, abs=0.01)


def test_the_conditional_bootstrap_draws_limits_from_the_reverse_kaplan_meier():
    # A law far above the data shows every limit. The reverse estimate puts 1/4 at 2, 3/8 at 4 and 3/8 beyond.
    _, lower, *_ = drawn(sampling_of(Sample([1, 2, 3, 4, 5], [1, 0, 1, 0, 1])), law=stats.uniform(100))
    np.testing.assert_allclose((lower == 2).mean(axis=0), [1 / 4, 1, 0, 0, 0], atol=0.03)
    np.testing.assert_allclose((lower == 4).mean(axis=0), [3 / 8, 0, 1 / 2, 1, 0], atol=0.03)


def test_one_detection_limit_applies_to_every_unit():
    _, lower, upper, *_ = drawn(sampling_of(Sample.intervals([-inf, 2, 3], [1, 2, 3])))
    assert upper.min() == 1
    np.testing.assert_allclose(np.isinf(lower).mean(axis=0), LAW.cdf(1), atol=0.03)


def test_a_window_far_in_the_tail_is_sampled():
    _, lower, *_ = drawn(sampling_of(Sample([301, 1], truncated_below=[300, -inf], truncated_above=[inf, 2])))
    assert stats.kstest(lower[:, 0] - 300, LAW.cdf).pvalue > 0.001
    assert stats.kstest(lower[:, 1], stats.truncexpon(2 / 3, scale=3).cdf).pvalue > 0.001


def test_huge_grouped_counts_follow_the_class_probabilities():
    plan = sampling_of(Sample.intervals([0, 1, 3, 4], [1, 2, 4, inf], 10**12))
    _, _, upper, counts, *_ = drawn(plan, size=2)
    assert upper[0].tolist() == [1, 2, 3, 4, inf]
    np.testing.assert_allclose(counts[0] / 4e12, np.diff(LAW.cdf([0, 1, 2, 3, 4, inf])), rtol=1e-4)


def test_rounded_values_stay_rounded_beyond_the_range_of_the_data():
    centres = np.array([1.1, 1.2, 1.3, 1.7])
    _, lower, upper, counts, *_ = drawn(sampling_of(Sample.intervals(centres - 0.05, centres + 0.05, 50)))
    widths = (upper - lower)[counts > 0]
    np.testing.assert_allclose(widths[np.isfinite(widths)], 0.1)
    assert upper[np.isfinite(upper)].max() > 2


def test_current_status_units_keep_their_inspection():
    _, lower, upper, *_ = drawn(sampling_of(SAMPLES["single looks"]))
    assert (np.where(np.isinf(lower), upper, lower) == [1, 2, 3, 4]).all()


def test_overlapping_intervals_keep_their_own_widths():
    _, lower, upper, *_ = drawn(sampling_of(Sample.intervals([10, 11], [12, 16])), law=stats.uniform(10, 30))
    assert (upper - lower == [2, 5]).all()


def test_by_row_gives_each_unit_its_own_law():
    plan = sampling_of(Sample([1, 2], counts=[2, 1]), by_row=True)
    _, lower, *_ = drawn(plan, law=stats.norm(np.array([[0, 100, 200]]), 1))
    np.testing.assert_allclose(lower.mean(axis=0), [0, 100, 200], atol=0.1)


def test_too_many_units_to_draw_are_refused():
    with pytest.raises(DataError, match="profile"):
        sampling_of(Sample([1, 2], counts=10**9))
