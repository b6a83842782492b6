import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.empirical.binomial import quantile_bound


def pass_fail(level, failed, passed):
    return ss.Sample.intervals([0, level], [level, np.inf], counts=[failed, passed])


@pytest.mark.parametrize(("failed", "bound"), [(0, 0.950492), (1, 0.922102)])
def test_survivors_of_the_service_load_give_the_binomial_bound(failed, bound):
    measured = ss.Sample([250, 300], event=[1, 0], counts=[failed, 59 - failed])
    for sample in (measured, pass_fail(300, failed, 59 - failed)):
        found = ss.nonparametric(strength=sample, stress=300)
        assert found.reliability == pytest.approx(1 - failed / 59)
        assert tuple(found.interval(side="lower")) == pytest.approx((bound, 1), abs=1e-6)


@pytest.mark.parametrize("value", [0.5, 3.0, 7.5, 20.0, 25.0])
def test_a_complete_sample_gets_clopper_and_pearsons_limits_and_a_tie_is_a_failure(value):
    x = np.repeat(np.arange(1.0, 21), 2)
    for sides, holds in (((x, value), x > value), ((value, x), x < value)):
        limits = ss.nonparametric(strength=sides[0], stress=sides[1]).interval()
        expected = stats.binomtest(int(holds.sum()), 40).proportion_ci(0.95, "exact")
        assert tuple(limits) == pytest.approx(tuple(expected), abs=1e-10)
        assert limits.failure_high == pytest.approx(1 - expected.low)


def test_a_test_at_one_level_bounds_r_from_one_side_only_at_other_loads():
    sample, at_level = pass_fail(1000, 12, 38), stats.binomtest(38, 50).proportion_ci(0.95, "exact")
    milder, harsher = (ss.nonparametric(strength=sample, stress=load) for load in (500, 1500))
    assert tuple(milder.interval()) == pytest.approx((at_level.low, 1))
    assert tuple(harsher.interval()) == pytest.approx((0, at_level.high))
    assert (milder.undetermined, milder.notes[0].kind) == (pytest.approx(0.24), "undetermined")


def test_units_withdrawn_before_the_load_are_no_failures():
    sample = ss.Sample([100, 300], event=[0, 0], counts=[40, 59])
    assert ss.nonparametric(strength=sample, stress=300).interval(side="lower").low == pytest.approx(
        0.05 ** (1 / 59)
    )
    assert tuple(ss.nonparametric(strength=sample, stress=301).interval()) == (0, 1)


def test_withdrawals_between_failures_give_the_beta_with_the_moments_of_a_product():
    def matched(*factors):
        mean, square = (np.prod([stats.beta(*x).moment(k) for x in factors]) for k in (1, 2))
        size = mean * (1 - mean) / (square - mean**2) - 1
        return stats.beta(size * mean, size * (1 - mean))

    sample = ss.Sample([1, 2, 3, 4, 9], event=[1, 0, 1, 0, 0], counts=[2, 20, 1, 5, 12])
    found = ss.nonparametric(strength=sample, stress=5)
    expected = matched((39, 2), (18, 1), (12, 1)).ppf(0.025), matched((39, 2), (18, 1)).ppf(0.975)
    assert found.reliability == pytest.approx(38 / 40 * 17 / 18)
    assert tuple(found.interval()) == pytest.approx(expected)


def test_a_tiny_failure_probability_keeps_its_digits():
    sample = ss.Sample([2.0], event=[0], counts=[10**12])
    bound = ss.nonparametric(strength=sample, stress=1).interval(side="lower")
    assert bound.failure_high == pytest.approx(-np.log(0.05) * 1e-12, rel=1e-6, abs=0)


@pytest.mark.parametrize(("n", "rank"), [(28, None), (29, 1), (45, 1), (46, 2), (100, 5)])
def test_the_bound_on_b10_is_the_tabulated_order_statistic(n, rank):
    assert quantile_bound(ss.Sample(np.arange(1.0, n + 1)), 0.1, 0.95) == rank


def test_what_is_not_built_is_refused_or_noted():
    with pytest.raises(ss.DataError, match="not a known law"):
        ss.nonparametric(strength=[1, 2], stress=stats.norm())
    with pytest.raises(ss.DataError, match="nothing to estimate"):
        ss.nonparametric(strength=2, stress=1)
    with pytest.raises(ss.DataError, match="Choose from: binomial"):
        ss.nonparametric(strength=[1, 2], stress=1.5).interval("delong")
    batched = ss.nonparametric(strength=ss.Sample([1, 2, 3, 4], batch=[1, 1, 2, 2]), stress=1.5)
    assert [note.kind for note in batched.notes] == ["batches-ignored"]
