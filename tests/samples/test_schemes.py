"""What every entry of the table of schemes must do, and the hybrid rule in detail."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.errors import DataError
from bayes_ss.samples.resampling import sampling_of
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.schemes import SCHEMES, Hybrid, scheme_from

LAW = stats.weibull_min(1.5, scale=100)
N, SHARE = 20, 0.4
TESTS = [kind.censoring(LAW, N, SHARE) for kind in SCHEMES.values()] + [Hybrid(N, 12, LAW.isf(SHARE), "last")]
every_scheme = pytest.mark.parametrize("scheme", TESTS, ids=lambda scheme: scheme.describe())


def draw(scheme, size):
    stack = scheme.draw(LAW, size, np.random.default_rng(1))
    return stack, *(np.broadcast_to(x, stack.shape) for x in stack.columns[:3])


@every_scheme
def test_draws_account_for_every_unit_and_censor_the_share(scheme):
    stack, _, upper, counts = draw(scheme, 2000)
    assert stack.shape == (2000, scheme.rows)
    assert stack.scheme == scheme
    assert (counts.sum(axis=1) == N).all()
    assert counts[np.isinf(upper)].sum() / counts.sum() == pytest.approx(SHARE, abs=0.06)


@every_scheme
def test_draws_follow_the_law(scheme):
    # Whatever the stopping rule, failures less the cumulative hazard on test has mean 0.
    _, lower, upper, counts = draw(scheme, 20000)
    excess = (counts * ((lower == upper) + LAW.logsf(lower))).sum(axis=1)
    assert abs(excess.mean()) < 4 * stats.sem(excess)


@every_scheme
def test_a_drawn_sample_obeys_the_rule_that_users_samples_do(scheme):
    stack = draw(scheme, 30)[0]
    for sample in map(stack.sample, range(30)):
        times, units = scheme.survivors(sample.lower[sample.exact])
        assert sample.lower[sample.right_censored].tolist() == times[units > 0].tolist()
        assert sample.counts[sample.right_censored].tolist() == units[units > 0].tolist()
        assert sampling_of(sample) == scheme


@every_scheme
def test_ending_a_test_of_true_values_gives_the_same_number_of_failures(scheme):
    values = LAW.rvs((20000, N), random_state=2)
    end = scheme.end(values)
    _, lower, upper, counts = draw(scheme, 20000)
    drawn = (counts * (lower == upper)).sum(axis=1)
    assert scheme.stops_at_failures == (np.ptp(drawn) == 0)
    if end is not None:
        seen = (values <= end).sum(axis=1)
        shares = (np.bincount(x.astype(int), minlength=N + 1) / 20000 for x in (drawn, seen))
        np.testing.assert_allclose(*shares, atol=0.02)


@every_scheme
def test_a_sample_keeps_its_scheme_as_plain_data(scheme):
    sample = draw(scheme, 1)[0].sample(0)
    columns, record = sample.to_columns()
    assert Sample.from_columns(columns, json.loads(json.dumps(record))) == sample
    assert pickle.loads(pickle.dumps(sample)) == sample
    assert scheme.describe() in sample.describe()


@every_scheme
def test_the_exponential_rate_is_failures_over_time_on_test(scheme):
    sample = draw(scheme, 1)[0].sample(0)
    fit = ss.Lifetime(sample, family="exponential").fit()
    assert fit.law.mean() == pytest.approx((sample.lower * sample.counts).sum() / sample.failures, rel=1e-7)


def test_an_unknown_scheme_is_an_error():
    with pytest.raises(DataError, match=r"'adaptive'.*Upgrade") as caught:
        scheme_from({"kind": "adaptive", "n": 10})
    assert caught.value.kind == "unknown-scheme"


@pytest.mark.parametrize(
    ("failures", "stop", "end"),
    [
        ([], "first", 50),
        ([10, 20], "first", 50),
        ([10, 30, 20], "first", 30),
        ([10, 20, 30], "last", 50),
        ([10, 20, 70], "last", 70),
        ([10, 20, 30, 40], "last", 50),
    ],
)
def test_hybrid_survivors_leave_when_the_rule_says(failures, stop, end):
    sample = Sample.hybrid(failures, n=8, r=3, time=50, stop=stop)
    assert (sample.lower[-1], sample.upper[-1], sample.counts[-1]) == (end, np.inf, 8 - len(failures))


@pytest.mark.parametrize(
    ("failures", "settings", "message"),
    [
        ([1, 2, 3, 4], {}, "at most 3 failures; got 4"),
        ([1, 60], {}, "before the failure at 60 in row 2"),
        ([1, 2], {"stop": "last"}, "at least 3 failures; got 2"),
        ([1, 2, 3, 60], {"stop": "last"}, "before the failure at 60 in row 4"),
        ([1] * 9, {"stop": "last"}, "9 failures but n is 8"),
        ([1], {"r": 9}, "r must be a whole number from 1 to 8"),
        ([1], {"stop": "frist"}, "Did you mean 'first'"),
        ([1], {"time": np.inf}, "finite number"),
    ],
)
def test_failures_that_a_hybrid_test_cannot_have_seen_are_refused(failures, settings, message):
    with pytest.raises(DataError, match=message):
        Sample.hybrid(failures, **{"n": 8, "r": 3, "time": 50} | settings)


def test_a_large_hybrid_test_draws_only_its_failures():
    stack = Hybrid(10**6, 5, LAW.ppf(1e-5), "last").draw(LAW, 4000, np.random.default_rng(3))
    assert stack.shape[1] < 40
    expected = stats.poisson(10).expect(lambda k: np.maximum(k, 5))
    assert stack.counts[:, :-1].sum(axis=1).mean() == pytest.approx(expected, abs=0.2)
