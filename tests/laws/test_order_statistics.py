import numpy as np
import pytest
from scipy import stats

from bayes_ss import law, reliability

pytestmark = pytest.mark.filterwarnings("error")
UNIFORM, EXPONENTIAL = law("power", alpha=1, theta=1), law("exponential", lam=2)


@pytest.mark.parametrize(
    ("ours", "beta"),
    [
        (UNIFORM.order_statistic(1, 4), stats.beta(1, 4)),
        (UNIFORM.order_statistic(3, 7), stats.beta(3, 5)),
        (UNIFORM.sample_range(5), stats.beta(4, 2)),
    ],
    ids=["smallest", "third", "range"],
)
def test_uniform_samples_give_beta_laws(ours, beta):
    x, p = np.array([-1, 1e-9, 0.3, 0.999, 2]), np.array([0, 1e-12, 0.4, 0.999, 1])
    for name in ("pdf", "cdf", "sf"):
        np.testing.assert_allclose(getattr(ours, name)(x), getattr(beta, name)(x), rtol=1e-8)
    np.testing.assert_allclose(ours.ppf(p), beta.ppf(p), rtol=1e-8)


def test_quantiles_far_beyond_underflow_invert_the_cdf():
    middle, logp = EXPONENTIAL.order_statistic(200, 400), np.array([-150.0, -300, -2000, -1e5])
    np.testing.assert_allclose(middle.logcdf(middle.quantile(logp, -np.exp(logp))), logp, rtol=1e-10)


def test_an_exponential_range_is_the_largest_of_one_fewer():
    spread, largest, w = EXPONENTIAL.sample_range(4), EXPONENTIAL.order_statistic(3, 3), [1e-9, 1, 100]
    for name in ("logpdf", "cdf", "logsf"):
        np.testing.assert_allclose(getattr(spread, name)(w), getattr(largest, name)(w), rtol=1e-9, atol=1e-15)
    assert reliability(strength=spread, stress=EXPONENTIAL) == pytest.approx(3 / 4, rel=1e-8)
    assert spread.mgf(2) == np.inf


def test_the_normal_range():
    spread = law("normal", mu=1e6, sigma=1e3).sample_range(3)
    assert spread.mean() == pytest.approx(3e3 / np.sqrt(np.pi), rel=1e-8)
    assert spread.ppf(0.95) == pytest.approx(1e3 * stats.studentized_range.ppf(0.95, 3, np.inf), rel=1e-8)


def test_a_range_inherits_a_heavy_tail():
    assert law("loglogistic", shape=2, scale=1).sample_range(3).var() == np.inf
