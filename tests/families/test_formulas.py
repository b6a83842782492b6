"""Formulas as users write them: PyMC's own, mixtures, and pieces."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.families import numeric, registry

P = "positive"


@pytest.fixture(autouse=True)
def _forget_names(monkeypatch):
    monkeypatch.setattr(registry, "_OWN", {})


def of_pymc(dist):
    return lambda x, a, b: pm.logcdf(dist(a, b), x)


def double_weibull(x, c, s):
    return pt.switch(x < 0, np.log(0.5) - (-x / s) ** c, pt.log1p(-0.5 * pt.exp(-((x / s) ** c))))


def laplace(x, m, s):
    return pt.switch(x < m, np.log(0.5) + (x - m) / s, pt.log1p(-0.5 * pt.exp((m - x) / s)))


# The log cdf and SciPy's law, of two positive parameters.
WRITTEN = {
    "wald": (of_pymc(lambda a, b: pm.Wald.dist(mu=a, lam=b)), lambda a, b: stats.invgauss(a / b, scale=b)),
    "inverse_gamma": (of_pymc(pm.InverseGamma.dist), lambda a, b: stats.invgamma(a, scale=b)),
    "student": (of_pymc(lambda a, b: pm.StudentT.dist(a, sigma=b)), lambda a, b: stats.t(a, scale=b)),
    "double_weibull": (double_weibull, lambda a, b: stats.dweibull(a, scale=b)),
    "beta_prime": (lambda x, a, b: pt.log(pt.betainc(a, b, x / (1 + x))), stats.betaprime),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_density_and_score(name):
    logcdf, law = WRITTEN[name]
    support = "real" if law(3, 7).support()[0] < 0 else P
    family = ss.define_family(name, {"a": P, "b": P}, logcdf=logcdf, support=support)
    x = law(3, 7).ppf([1e-8, 0.01, 0.4, 0.9, 1 - 1e-8])
    jet = numeric.evaluate(family, "logpdf", x, 3, 7, order=1)
    slopes = [(law(3 + h, 7 + k).logpdf(x) - law(3 - h, 7 - k).logpdf(x)) / 2e-5 for h, k in 1e-5 * np.eye(2)]
    np.testing.assert_allclose(jet.value, law(3, 7).logpdf(x), rtol=1e-8)
    np.testing.assert_allclose(jet.gradient, slopes, rtol=1e-4, atol=1e-6)


def test_a_mixture_by_logaddexp():
    family = ss.define_family(
        "mix", {"a": P, "b": P}, logsf=lambda x, a, b: pt.logaddexp(pt.log(0.3) - x / a, pt.log(0.7) - x / b)
    )
    x = np.array([0.01, 50, 1e5])
    expected = 0.3 * stats.expon(scale=30).pdf(x) + 0.7 * stats.expon(scale=900).pdf(x)
    np.testing.assert_allclose(ss.law(family, a=30, b=900).pdf(x), expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("logsf", "moving"),
    [
        (lambda x, a, b, t: pt.switch(x < t, -a * x, -a * t - b * (x - t)), ["t"]),
        (lambda x, a, b, t: -a * x - b * pt.maximum(x - t, 0), ["t"]),
        (lambda x, a, b, t: -a * x - 0.001 * (abs(x / t - b) + x / t - b), ["b", "t"]),
    ],
)
def test_a_jump_in_the_density_may_not_move(logsf, moving):
    with pytest.raises(ss.DataError, match="jump at a change point") as refusal:
        ss.define_family("mine", {"a": P, "b": P, "t": P}, logsf=logsf)
    assert refusal.value.facts["parameters"] == moving


@pytest.mark.parametrize(
    "choose", [pytensor.ifelse, lambda early, a, b: pt.switch(early ^ np.array(True), b, a)]
)
def test_a_fixed_change_point_is_fitted_and_gets_no_short_cut(choose):
    family = ss.define_family(
        "mine", {"a": P, "b": P}, logsf=lambda x, a, b: choose(x < 500, -a * x, -a * 500 - b * (x - 500))
    )
    assert family.proportional is None
    assert {parameter.unit for parameter in family.params} == {"none"}
    x = np.array([90, 260, 410, 505, 530, 580, 700])
    failures_over_exposure = [3 / x.clip(max=500).sum(), 4 / (x - 500).clip(0).sum()]
    assert list(ss.Lifetime(x, family).fit().params.values()) == pytest.approx(failures_over_exposure, 1e-5)


def test_a_kink_is_named_and_can_be_fixed():
    family = ss.define_family("laplace", {"m": "real", "s": P}, logcdf=laplace, support="real")
    x = np.array([91.0, 97, 99.5, 100.2, 103, 104, 118])
    with pytest.raises(ss.FitError, match=r"kink, near m = 100\.2"):
        ss.Lifetime(x, family).fit()
    assert ss.Lifetime(x, family, fixed={"m": 100}).fit().params["s"] == pytest.approx(abs(x - 100).mean())
