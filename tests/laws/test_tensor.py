"""R as a PyTensor expression, against SciPy's densities and tails."""

import subprocess
import sys

import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.graph.replace import vectorize_graph
from scipy import integrate, stats

import bayes_ss as ss
from bayes_ss.distributions import Weibull

UNCOMPILED = pytensor.Mode("py", None)


def by_scipy(strength, stress, loads=1):
    """E[1 − F(X)^N], over the strength's density in pieces that follow both laws."""
    levels = np.r_[10.0 ** -np.arange(20, 0, -1), 0.5]
    edges = np.r_[strength.ppf(levels), strength.isf(levels[8:]), stress.isf(levels), stress.support()]
    edges = np.unique(edges[np.isfinite(edges)].clip(strength.ppf(1e-20), strength.isf(1e-12)))
    edges = edges[np.diff(edges, append=np.inf) > 1e-13 * np.abs(edges)]

    def integrand(x):
        with np.errstate(divide="ignore"):
            return strength.pdf(x) * -np.expm1(loads * np.log1p(-stress.sf(x)))

    return integrate.tanhsinh(integrand, edges[:-1], edges[1:], rtol=1e-11, maxlevel=4).integral.sum()


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def normal_above(mu, sigma):
    return stats.truncnorm((15 - mu) / sigma, np.inf, mu, sigma)


# PyMC's distribution and SciPy's, of two parameters.
LAWS = {
    "ours": (Weibull.dist, weibull),
    "weibull": (pm.Weibull.dist, weibull),
    "normal": (pm.Normal.dist, stats.norm),
    "lognormal": (pm.LogNormal.dist, lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu))),
    "gumbel": (pm.Gumbel.dist, stats.gumbel_r),
    "logistic": (pm.Logistic.dist, stats.logistic),
    "gamma": (pm.Gamma.dist, lambda a, rate: stats.gamma(a, scale=1 / rate)),
    "exponential": (lambda a, b: pm.Exponential.dist(a * b), lambda a, b: stats.expon(scale=1 / (a * b))),
    "student": (lambda nu, s: pm.StudentT.dist(nu, mu=20, sigma=s), lambda nu, s: stats.t(nu, 20, s)),
    "cut normal": (lambda mu, sigma: pm.TruncatedNormal.dist(mu, sigma, lower=15), normal_above),
    "uniform": (pm.Uniform.dist, lambda low, high: stats.uniform(low, high - low)),
    "laplace": (pm.Laplace.dist, stats.laplace),
}


@pytest.mark.parametrize(
    ("strength", "stress", "values", "loads"),
    [
        ("ours", "gumbel", (12, 600, 250, 15), 1000),
        ("weibull", "weibull", (40, 600, 9, 250), 1),
        ("normal", "gamma", (1000, 0.001, 30, 0.1), 1),
        ("lognormal", "logistic", (7, 0.2, 280, 0.001), 1),
        ("gamma", "exponential", (50, 1, 2, 0.4), 1),
        ("gumbel", "normal", (10, 2, 40, 3), 1),
        ("normal", "student", (1e6, 1e4, 2, 1.5), 1),
        ("normal", "cut normal", (50, 1, 20, 4), 1),
        ("laplace", "uniform", (100, 3, 10, 30), 5),
    ],
)
def test_value_and_gradient(strength, stress, values, loads):
    def expected(theta):
        return np.log(by_scipy(LAWS[strength][1](*theta[:2]), LAWS[stress][1](*theta[2:]), loads))

    theta, values = [pt.dscalar() for _ in values], np.array(values, float)
    sides = {"strength": LAWS[strength][0](*theta[:2]), "stress": LAWS[stress][0](*theta[2:])}
    log = pt.log(ss.failure_probability(**sides, loads=loads))
    found = pytensor.function(theta, [log, *pt.grad(log, theta)], mode=UNCOMPILED)(*values)
    assert found[0] == pytest.approx(expected(values), abs=1e-6)
    slopes = [(expected(values + step) - expected(values - step)) / 2e-4 for step in 1e-4 * np.diag(values)]
    np.testing.assert_allclose(found[1:] * values, slopes, rtol=1e-4, atol=1e-4)


def test_it_broadcasts_and_vectorises():
    mu, sigma = pt.dvector(), pt.dscalar()
    r = ss.reliability(strength=pm.Normal.dist(mu[:, None], 2), stress=pm.Normal.dist([0, 1, 2], sigma))
    means, z = np.array([3.0, 4.0]), (np.array([[3.0], [4.0]]) - [0, 1, 2]) / np.sqrt(5)
    value, slope = pytensor.function([mu, sigma], [r, pt.grad(r.sum(), mu)], mode=UNCOMPILED)(means, 1)
    np.testing.assert_allclose(value, stats.norm.cdf(z))
    np.testing.assert_allclose(slope, stats.norm.pdf(z).sum(axis=1) / np.sqrt(5))
    one = ss.reliability(strength=pm.Normal.dist(sigma, 2), stress=stats.norm(0, 1))
    np.testing.assert_allclose(
        vectorize_graph(one, {sigma: mu}).eval({mu: means}, mode=UNCOMPILED), value[:, 0]
    )
    sized = ss.reliability(strength=pm.Normal.dist(3, 2, size=4), stress=pm.Normal.dist())
    np.testing.assert_allclose(sized.eval(mode=UNCOMPILED), np.full(4, value[0, 0]), strict=True)
    assert np.isnan(r.eval({mu: means, sigma: -1}, mode=UNCOMPILED)).all()


@pytest.mark.parametrize("system", [None, (2, 3)])
def test_a_fixed_load_may_be_a_tensor(system):
    def expected(scale, load):
        return stats.binom.sf((system or (1, 1))[0] - 1, (system or (1, 1))[1], weibull(3, scale).sf(load))

    scale, load = pt.dscalars(2)
    r = ss.reliability(strength=pm.Weibull.dist(3, scale), stress=load, system=system)
    found = pytensor.function([scale, load], [r, *pt.grad(r, [scale, load])], mode=UNCOMPILED)(10, 6)
    slope = (expected(10, 6 + 1e-5) - expected(10, 6 - 1e-5)) / 2e-5
    np.testing.assert_allclose(found, [expected(10, 6), -0.6 * slope, slope], rtol=1e-7)


def test_a_fixed_strength_in_service():
    x = pt.dscalar()
    r = ss.reliability(strength=x, stress=pm.Normal.dist(), loads=7, stress_limit=2)
    value, slope = pytensor.function([x], [r, pt.grad(r, x)], mode=UNCOMPILED)(1.5)
    assert value == pytest.approx((stats.norm.cdf(1.5) / stats.norm.cdf(2)) ** 7)
    assert slope == pytest.approx(7 * value * stats.norm.pdf(1.5) / stats.norm.cdf(1.5))


def test_it_compiles_in_a_log_density_and_pickles():
    with pm.Model() as model:
        mu = pm.Flat("mu")
        pm.Potential(
            "survived", pt.log(ss.reliability(strength=pm.Gumbel.dist(mu, 1), stress=pm.Gumbel.dist(0, 1)))
        )
    (slope,) = cloudpickle.loads(cloudpickle.dumps(model)).compile_dlogp()({"mu": 2.0})
    assert slope == pytest.approx(stats.logistic.sf(2), rel=1e-6)


def test_refusals():
    with pm.Model():
        load, seen = pm.Normal("load"), pm.Normal("seen", observed=[1.0, 2.0])
        for strength, stress, words in [
            (seen, pm.Normal.dist(), "observed variable 'seen'"),
            (load, 3.0, "Neither"),
            (pm.Normal.dist(), 2 * pm.Normal.dist(), "expression of an unnamed"),
            (pm.Poisson.dist(3), load, "discrete"),
            (pm.SkewNormal.dist(alpha=1), load, "define_family"),
            (pm.NormalMixture.dist([0.5, 0.5], mu=pt.stack([load, 1]), sigma=1), 1.0, "define_family"),
        ]:
            with pytest.raises(ss.DataError, match=words):
                ss.reliability(strength=strength, stress=stress)


def test_numbers_need_no_pymc():
    script = "import sys, bayes_ss as ss; ss.reliability(strength=ss.law('rayleigh', sigma=2), stress=1); "
    subprocess.run([sys.executable, "-c", script + "assert 'pymc' not in sys.modules"], check=True)
