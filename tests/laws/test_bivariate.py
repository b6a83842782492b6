"""The bivariate GEP law against equation 51 of Nadarajah, Cancho and Ortega (2011), in mpmath."""

import pickle
from itertools import product

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate

import bayes_ss as ss
from bayes_ss.families.bivariate import eta_bound, log_pair
from bayes_ss.laws.paired_odds import paired_log_odds
from bayes_ss.symbolic.kernel import kernel

KINDS = ("exact", "right", "left", "interval")
SETTINGS = [
    (2.0, 0.6, None),
    (0.0, 0.3, None),
    (300.0, 0.5, None),
    (2.0, 0.6, 1.5),
    (0.0, 0.0, 0.0),
    (5, 0.2, 20),
]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(320):
        yield


def make(theta=2.0, eta=0.4, dependence=None, rates=(1.0, 2.0)):
    strength, stress = (ss.law("exponential", lam=rate) for rate in rates)
    return ss.Paired.law(strength=strength, stress=stress, theta=theta, eta=eta, dependence=dependence)


def printed_cdf(x, y, theta, eta, alpha, rates=(1, 2)):
    theta, eta, alpha = mp.mpf(theta or "1e-40"), mp.mpf(eta), mp.mpf(alpha or 0)
    u, v = -mp.expm1(-rates[0] * x), -mp.expm1(-rates[1] * y)
    joint = (u**-alpha + v**-alpha - 1) ** (-1 / alpha) if alpha and u * v else u * v
    w = mp.exp(-theta + theta * joint)
    return (w - mp.exp(-theta)) / (1 - mp.exp(-theta) - eta + eta * w)


def reference(kinds, point, *params):
    """The log of the four corners' sum, with a tiny interval for an exact value."""
    step, corners = mp.mpf("1e-40"), []
    for kind, x in zip(kinds, map(mp.mpf, point), strict=True):
        ends = {"exact": (x, x + step), "right": (x, mp.inf), "left": (0, x), "interval": (x, 1.25 * x)}[kind]
        corners.append(zip(ends, (-1, 1), strict=True))
    total = sum(a * b * printed_cdf(x, y, *params) for (x, a), (y, b) in product(*corners))
    return mp.log(total / step ** kinds.count("exact"))


def ends_of(kinds, point):
    return [
        end for kind, x in zip(kinds, point, strict=True) for end in (x, 1.25 * x)[: 1 + (kind == "interval")]
    ]


@pytest.mark.parametrize("kinds", list(product(KINDS, KINDS)), ids="-".join)
def test_every_kind_of_censored_pair_in_the_body_and_the_tails(kinds):
    for params, point in product(SETTINGS, [(0.7, 0.4), (60, 25), (1e-9, 1e-8), (40, 0.001)]):
        law, ends = make(*params), ends_of(kinds, point)
        found = kernel(log_pair(law.family, kinds), len(ends), len(law.values))(*ends, *law.values)
        assert found == pytest.approx(float(reference(kinds, point, *params)), abs=1e-9), (params, point)


def test_derivatives_are_right_at_theta_zero_and_independence():
    kinds, point, law = ("exact", "right"), (0.7, 0.4), make(0.0, 0.3, 0.0)
    jet = kernel(log_pair(law.family, kinds), 2, 5).rows(*point, *law.values, order=2)

    def loglik(theta, eta, alpha):
        return reference(kinds, point, theta, eta, alpha)

    h, at = mp.mpf("1e-12"), (mp.mpf("1e-11"), 0.3, mp.mpf("1e-11"))
    units = np.eye(3, dtype=int)
    for i, j in product(range(3), repeat=2):
        second = mp.diff(loglik, at, tuple((units[i] + units[j]).tolist()), h=h)
        assert jet.hessian[i, j] == pytest.approx(float(second), abs=1e-8)
        assert jet.gradient[i] == pytest.approx(
            float(mp.diff(loglik, at, tuple(units[i].tolist()), h=h)), abs=1e-8
        )


def test_the_printed_formula_is_no_distribution_beyond_the_bound():
    margin = printed_cdf(1, mp.inf, 1, 0.9, 0, (1, 1))
    assert float(1 - 2 * margin + printed_cdf(1, 1, 1, 0.9, 0, (1, 1))) == pytest.approx(-0.027, abs=5e-4)
    with pytest.raises(ss.DataError, match=r"at most 0\.632121"):
        make(1.0, 0.9)
    assert eta_bound(0.0) == pytest.approx(0.5)
    assert 0 < make(1.0, float(eta_bound(1.0))).pdf(12, 6) < 1e-3 * make(1.0, 0.6).pdf(12, 6)


def test_joint_functions_reduce_to_the_margins_outside_the_support():
    law = make(dependence=1.5)
    assert law.strength == ss.law("gep", theta=2, lam=1, eta=0.4)
    assert law.cdf([0.8, np.inf, -1, np.inf], [np.inf, 0.8, 1, np.inf]) == pytest.approx(
        [law.strength.cdf(0.8), law.stress.cdf(0.8), 0, 1]
    )
    assert law.sf([0.8, -1, 0, np.inf], [0, 0.8, 0, 1]) == pytest.approx(
        [law.strength.sf(0.8), law.stress.sf(0.8), 1, 0]
    )
    assert law.pdf([-1, 1, np.inf], [1, -1, 1]).tolist() == [0, 0, 0]
    assert np.isnan(law.cdf(np.nan, 1))
    assert pickle.loads(pickle.dumps(law)).sf(1, 1) == law.sf(1, 1)


def test_conditional_laws_come_from_the_joint_density():
    law = make(dependence=1.5)
    strength, stress = law.given(stress=0.5), law.given(strength=0.5)
    assert strength.pdf(1.2) == pytest.approx(law.pdf(1.2, 0.5) / law.stress.pdf(0.5))
    assert stress.pdf(1.2) == pytest.approx(law.pdf(0.5, 1.2) / law.strength.pdf(0.5))
    assert strength.cdf(1.2) == pytest.approx(integrate.fixed_quad(strength.pdf, 0, 1.2, n=80)[0])
    assert strength.sf(strength.isf(1e-20)) == pytest.approx(1e-20, rel=1e-8, abs=0)
    with pytest.raises(ss.DataError, match="given stress"):
        law.given(stress=-1)


@pytest.mark.parametrize("dependence", [None, 3.0])
def test_draws_and_reliability_agree_with_the_printed_cdf(dependence):
    law, n = make(dependence=dependence), 40_000
    x, y = law.rvs(n, seed=1)
    for point in [(0.5, 0.3), (2.0, 0.4), (1.5, 1.5)]:
        expected = float(printed_cdf(*point, 2, 0.4, dependence))
        assert np.mean((x <= point[0]) & (y <= point[1])) == pytest.approx(expected, abs=2 / n**0.5)
    assert np.mean(y < x) == pytest.approx(law.reliability, abs=2 / n**0.5)
    with mp.workdps(20):
        expected = mp.quad(
            lambda t: mp.diff(lambda s: printed_cdf(s, t, 2, 0.4, dependence), t), [1e-9, 0.3, 2, 8, 40]
        )
    assert law.reliability == pytest.approx(float(expected), abs=2e-9)


def test_a_tiny_failure_probability_keeps_its_digits():
    strength, stress = ss.law("normal", mu=300, sigma=20), ss.law("normal", mu=20, sigma=20)
    law = ss.Paired.law(strength=strength, stress=stress, theta=0, eta=0)
    assert law.failure_probability == pytest.approx(2.0919128039e-23, rel=1e-8, abs=0)
    assert make(0, 0, rates=(1, 1e-12)).reliability == pytest.approx(1e-12, rel=1e-8, abs=0)


def test_reliability_with_supports_that_end():
    strength, stress = ss.law("power", alpha=2, theta=3), ss.law("power", alpha=1, theta=2)
    law = ss.Paired.law(strength=strength, stress=stress, theta=0, eta=0)
    assert law.failure_probability == pytest.approx(4 / 27, rel=1e-8)


def test_the_gradient_of_the_log_odds():
    law = make(dependence=1.5)
    values = np.array(law.values)[:, None]
    up, down = (paired_log_odds(law.family, values + step * np.eye(5))[0] for step in (1e-5, -1e-5))
    assert paired_log_odds(law.family, values, gradient=True)[1][:, 0] == pytest.approx(
        (up - down) / 2e-5, abs=1e-6
    )
