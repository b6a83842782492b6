"""The worst of many loads, a limit on the stress, and a factor on it."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.families.registry import find_family
from bayes_ss.laws.law import Law
from bayes_ss.laws.odds import log_odds
from bayes_ss.laws.service import in_service

STRENGTH = ss.law("weibull", shape=12, scale=600)


def by_mpmath(cdf, loads, limit=None, factor=1):
    """E[1 − G(X)] for the Weibull strength."""

    def integrand(x):
        one = cdf(x / factor) / (cdf(limit) if limit else 1)
        return (1 - one**loads) * 12 / x * (x / 600) ** 12 * mp.exp(-((x / 600) ** 12))

    with mp.workdps(30):
        return float(mp.quad(integrand, mp.linspace(0, factor * limit if limit else 900, 19)))


def gumbel(x):
    return mp.exp(-mp.exp((250 - mp.mpf(x)) / 15))


@pytest.mark.parametrize(("loads", "limit"), [(1, 280), (1000, None), (1000, 330), (1e9, None), (10**9, 500)])
@pytest.mark.parametrize("stress", [ss.law("gumbel", mu=250, sigma=15), stats.gumbel_r(250, 15)])
def test_failure_probability_in_service(stress, loads, limit):
    found = ss.failure_probability(strength=STRENGTH, stress=stress, loads=loads, stress_limit=limit)
    assert found == pytest.approx(by_mpmath(gumbel, int(loads), limit), rel=1e-8)


@pytest.mark.parametrize("loads", [10**6, 10**9])
def test_the_worst_of_very_many_normal_loads(loads):
    with mp.workdps(30):
        expected = mp.quad(
            lambda x: (1 - mp.ncdf(x, 300, 25) ** loads) * mp.npdf(x, 500, 30), mp.linspace(200, 700, 26)
        )
    strength, stress = ss.law("normal", mu=500, sigma=30), ss.law("normal", mu=300, sigma=25)
    found = ss.failure_probability(strength=strength, stress=stress, loads=loads)
    assert found == pytest.approx(float(expected), rel=1e-8)


def test_a_factor_scales_the_limit_too():
    stress = in_service(ss.law("normal", mu=300, sigma=25), 50, 360, factor=0.7)
    expected = by_mpmath(lambda x: mp.ncdf(x, 300, 25), 50, 360, 0.7)
    assert ss.failure_probability(strength=STRENGTH, stress=stress) == pytest.approx(expected, rel=1e-8)


def test_the_worst_of_gumbel_loads_is_a_shifted_gumbel_in_both_far_tails():
    worst = in_service(ss.law("gumbel", mu=250, sigma=15), 10**9, factor=2)
    exact = stats.gumbel_r(2 * (250 + 15 * np.log(1e9)), 30)
    x = exact.mean() + np.array([-180, -30, 0, 100, 15000])
    for function in ("logpdf", "logcdf", "logsf"):
        np.testing.assert_allclose(getattr(worst, function)(x), getattr(exact, function)(x), rtol=1e-10)
    np.testing.assert_allclose(worst.isf([1e-200, 0.3]), exact.isf([1e-200, 0.3]), rtol=1e-12)


@pytest.mark.parametrize(
    ("family", "values"),
    [("normal", (300, 25)), ("gamma", (90, 3.3)), ("power", (5, 400)), ("power", (5, 340))],
)
@pytest.mark.parametrize("service", [(10**9, None, 1.0), (1, 350, 1.0), (1000, 350, 1.3)])
def test_gradients_are_in_the_parameters_of_one_load(family, values, service):
    def odds(theta, gradient=False):
        stress = in_service(Law(find_family(family), tuple(theta[2:])), *service)
        return log_odds(Law(STRENGTH.family, tuple(theta[:2])), stress, gradient=gradient)

    theta = np.array([12, 600, *values], float)[:, None]
    steps = 1e-5 * np.diag(theta[:, 0])
    expected = (odds(theta + steps).value - odds(theta - steps).value) / 2e-5
    found = np.concatenate(odds(theta, gradient=True)[1:]) * theta
    np.testing.assert_allclose(found[:, 0], expected, rtol=1e-5, atol=1e-5)


def test_a_fixed_side():
    assert ss.reliability(strength=STRENGTH, stress=400, loads=1000) == pytest.approx(STRENGTH.sf(400))
    found = ss.reliability(strength=340, stress=stats.norm(300, 25), loads=7, stress_limit=350)
    assert found == pytest.approx((stats.norm.cdf(1.6) / stats.norm.cdf(2)) ** 7)
    assert ss.failure_probability(strength=351, stress=stats.norm(300, 25), stress_limit=350) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"loads": 0}, "loads must be a whole number"),
        ({"loads": 2.5}, "loads must be a whole number"),
        ({"loads": np.inf}, "loads must be a whole number"),
        ({"stress_limit": np.nan}, "stress_limit must be a finite number"),
        ({"stress_limit": -1}, "lies above the stress_limit of -1"),
        ({"stress": 400, "stress_limit": 300}, "fixed load 400 lies above"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(ss.DataError, match=words):
        ss.reliability(**{"strength": STRENGTH, "stress": STRENGTH} | arguments)
