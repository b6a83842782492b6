import pickle

import numpy as np
import pytest
from scipy import stats

from bayes_ss import DataError, law
from bayes_ss.laws.law import Law, as_side, is_known

pytestmark = pytest.mark.filterwarnings("error")
WEIBULL, TWIN = law("weibull", shape=2, scale=3), stats.weibull_min(2, scale=3)


@pytest.mark.parametrize("ours", [WEIBULL, as_side(TWIN)], ids=["family", "scipy"])
def test_scipy_names_mean_the_same(ours):
    x, p = np.array([[-1, 0.1], [2, 30]]), np.array([0, 1e-30, 0.3, 1])
    for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        np.testing.assert_allclose(getattr(ours, name)(x), getattr(TWIN, name)(x), rtol=1e-12)
    for name in ("ppf", "isf"):
        np.testing.assert_allclose(getattr(ours, name)(p), getattr(TWIN, name)(p), rtol=1e-12)
    assert ours.support() == (0, np.inf)
    assert (ours.median(), ours.std(), ours.hazard(30)) == pytest.approx((TWIN.median(), TWIN.std(), 60 / 9))
    assert isinstance(ours.cdf(1), float)


def test_draws_follow_the_law_and_the_seed():
    draws = WEIBULL.rvs(5000, seed=1)
    assert stats.kstest(draws, TWIN.cdf).pvalue > 1e-3
    assert np.array_equal(draws, WEIBULL.rvs(5000, seed=1))
    assert not np.array_equal(draws, WEIBULL.rvs(5000, seed=2))
    assert isinstance(WEIBULL.rvs(), float)


def test_a_batch_broadcasts_but_has_no_moments():
    stack = Law(WEIBULL.family, (2.0, np.array([[1.0], [3.0]])))
    np.testing.assert_allclose(stack.cdf([1, 2, 3])[1], TWIN.cdf([1, 2, 3]))
    assert stack.rvs((2, 30)).shape == (2, 30)
    with pytest.raises(DataError, match="stack"):
        stack.mean()


def test_laws_print_pickle_and_do_not_change():
    assert repr(WEIBULL.order_statistic(1, 3)) == "weibull(shape=2, scale=3).order_statistic(1, 3)"
    assert repr(as_side(TWIN)) == "scipy.stats.weibull_min(2, scale=3)"
    assert pickle.loads(pickle.dumps(WEIBULL)) == WEIBULL
    assert pickle.loads(pickle.dumps(as_side(TWIN))).cdf(2) == pytest.approx(TWIN.cdf(2))
    with pytest.raises(TypeError):
        WEIBULL.params["shape"] = 1


def test_pge1_takes_the_papers_parameters():
    assert law("pge1", a=4, delta=2, lam=1, eta=1, q=0.5).params == {"b": 2, "delta": 2, "lam": 1, "k": 3}


def test_known_sides_are_told_from_data():
    assert all(map(is_known, (WEIBULL, TWIN, stats.Normal(), 3, np.float32(2))))
    assert not any(map(is_known, ([3.0], np.ones(1), "weibull", None, True)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: law("weibul", shape=1, scale=1), "Did you mean 'weibull'"),
        (lambda: law("weibull", shape=1), "scale"),
        (lambda: law("weibull", shape=0, scale=1), r"shape must be a number in \(0, inf\)"),
        (lambda: law("weibull", shape=np.nan, scale=1), "shape"),
        (lambda: law("weibull", shape=[1, 2], scale=1), "single number"),
        (lambda: WEIBULL.ppf(10), "from 0 to 1"),
        (lambda: WEIBULL.order_statistic(4, 3), "from 1 to 3"),
        (lambda: WEIBULL.sample_range(1), "at least 2"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(DataError, match=message):
        call()
