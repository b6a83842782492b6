import subprocess
import sys

import numpy as np
import pymc as pm
import pytest
from scipy import optimize, stats

import bayes_ss as ss
from bayes_ss.analyses.models.model import core_of
from bayes_ss.families.registry import find_family
from bayes_ss.inference.bayes.priors.defaults import default_priors
from bayes_ss.inference.bayes.priors.problem import with_priors
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.samples.stack import Stack
from bayes_ss.symbolic.program import Program

LIVES = np.array([12.0, 31.0, 44.0, 58.0, 71.0, 95.0, 140.0, 210.0])


def prior_of(given, family="weibull", name="shape"):
    model = ss.Lifetime(LIVES, family, priors={name: given})
    return core_of(model).priors[core_of(model).problem.space.names.index(name)]


@pytest.mark.parametrize(
    ("given", "reference"),
    [
        ("LogNormal(0, 1)", stats.lognorm(1)),
        (" lognormal( mu = 1e-1 , sigma=.5 ) ", stats.lognorm(0.5, scale=np.exp(0.1))),
        ("Gamma(alpha=2, beta=4)", stats.gamma(2, scale=0.25)),
        ("Gamma(mu=2, sigma=1)", stats.gamma(4, scale=0.5)),
        ("Exponential(3)", stats.expon(scale=1 / 3)),
        ("HalfNormal(2)", stats.halfnorm(scale=2)),
        ("HalfCauchy(2)", stats.halfcauchy(scale=2)),
        ("StudentT(3, 1, 2)", stats.t(3, 1, 2)),
        ("TruncatedNormal(1, 2, lower=0.1)", stats.truncnorm(-0.45, np.inf, 1, 2)),
        ("InverseGamma(3, 2)", stats.invgamma(3, scale=2)),
        ("Uniform(0.1, 5)", stats.uniform(0.1, 4.9)),
        ("Beta(2, 3)", stats.beta(2, 3)),
        ("Weibull(2, 3)", stats.weibull_min(2, scale=3)),
        (pm.Gamma.dist(2, 4), stats.gamma(2, scale=0.25)),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_a_given_prior_has_scipys_density(given, reference):
    x = np.array([0.2, 0.5, 0.9])
    np.testing.assert_allclose(prior_of(given).logpdf(x), reference.logpdf(x), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("LogNorml(0, 1)", "Did you mean 'LogNormal'"),
        ("Normal(0)", r"Normal\(mu, sigma\)"),
        ("Normal(0, nan)", "finite number"),
        ("Normal(0, 1, shape=3)", "finite number"),
        ("Normal(mu=0, mu=1)", "finite number"),
        ("Normal(0, 1 + 1)", "finite number"),
        ("Normal(0, abs(-1))", "plain numbers"),
        ("pm.Normal.dist(0, 1)", "plain numbers"),
        ("Normal(0, -1)", "impossible"),
        ("Uniform(3, 1)", "impossible"),
        ("Uniform(-3, -1)", "no probability to its domain"),
        (2.0, "goes in `fixed`"),
        (pm.Normal, "no distribution"),
        (pm.Normal.dist() + 1, "expression"),
        (pm.Poisson.dist(2), "continuous"),
        (pm.Normal.dist(shape=2), "one number"),
        (pm.Normal.dist(pm.Normal.dist()), "other random variables"),
        (pm.NormalMixture.dist([0.5, 0.5], [1, 2], 1), "no simple density"),
    ],
    ids=str,
)
def test_a_bad_prior_is_refused_when_the_model_is_built(given, words):
    with pytest.raises(ss.DataError, match=f"prior for shape.*{words}"):
        ss.Lifetime(LIVES, "weibull", priors={"shape": given})


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"priors": {"alpah": "flat"}}, "Did you mean 'alpha'"),
        ({"priors": {"alpha": "flat"}, "fixed": {"alpha": 2}}, "fixed at 2"),
        ({"priors": "LogNormal(0, 1)"}, "name parameters"),
        ({"priors": ["flat"]}, "must map"),
        ({"priors": {"theta": "Uniform(0, 200)"}}, "need theta above 210"),
    ],
)
def test_priors_that_do_not_suit_the_model_are_refused(arguments, words):
    with pytest.raises(ss.DataError, match=words):
        ss.Lifetime(LIVES, "power", **arguments)


def test_printing_shows_every_prior_and_a_side_overrides_a_bare_name(jute):
    priors = {"shape": pm.Gamma.dist(2, 4), "stress_shape": "Normal(1, 2)"}
    text = repr(ss.StressStrength(**jute, family="weibull", priors=priors, fixed={"stress_scale": 400}))
    assert "strength_shape ~ Gamma(2, 4)" in text
    assert "stress_shape   ~ Normal(1, 2) within (0, inf)" in text
    assert f"strength_scale ~ LogNormal({np.log(jute['strength']).mean():.4g}, " in text
    assert "stress_scale   = 400" in text


def test_default_priors_and_their_mode_need_neither_pymc_nor_numba():
    code = (
        "import sys, bayes_ss as ss; model = ss.Lifetime([1, 2, 4.5], 'weibull'); repr(model); model.map();"
        "assert not {'pymc', 'numba', 'arviz', 'xarray'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("family", ["gep", "pge1", "normal"])
def test_a_default_is_the_distribution_that_it_hands_to_pymc(family):
    for prior in core_of(ss.Lifetime(LIVES, family)).priors.values():
        x = max(prior.low, 0) + np.array([0.01, 0.3, 0.9])
        expected = pm.logp(prior.dist(pm), x - prior.shift).eval(mode="FAST_COMPILE")
        np.testing.assert_allclose(prior.logpdf(x), expected, rtol=1e-9)


@pytest.mark.parametrize("family", ["weibull", "normal", "lognormal", "gompertz", "power"])
def test_the_default_mode_of_r_does_not_depend_on_the_unit(jute, family):
    small, large = (
        ss.StressStrength(**{side: x * unit for side, x in jute.items()}, family=family).map().reliability
        for unit in (1e-6, 1e9)
    )
    assert small == pytest.approx(large, rel=1e-7)


@pytest.mark.parametrize("units", [2, 5000, 10**7])
def test_the_default_for_a_rate_is_close_to_jeffreys_however_heavy_the_censoring(units):
    prior = core_of(ss.Lifetime(ss.Sample.type1([20.0, 70.0], n=units, time=100.0), "exponential")).priors[0]
    jeffreys = stats.gamma(2, scale=1 / (90 + (units - 2) * 100))
    levels = (np.arange(10_000) + 0.5) / 10_000
    rates = jeffreys.ppf(levels)
    weights = rates * np.exp(prior.logpdf(rates))
    assert np.abs(weights.cumsum() / weights.sum() - levels).max() < 0.03


def test_the_mode_is_that_of_the_conjugate_gamma_law():
    sample = ss.Sample.type2(LIVES, n=12)
    fit = ss.Lifetime(sample, "exponential", priors={"lam": pm.Gamma.dist(3, 50)}).map()
    assert fit.params["lam"] == pytest.approx((3 + 8 - 1) / (50 + LIVES.sum() + 4 * 210), rel=1e-7)
    assert "posterior mode" in repr(fit)


def test_the_mode_agrees_with_a_scipy_search():
    def objective(p):
        prior = stats.lognorm(0.3).logpdf(p[0]) + stats.norm(50, 20).logpdf(p[1])
        return -prior - stats.weibull_min(p[0], scale=p[1]).logpdf(LIVES).sum()

    expected = optimize.minimize(objective, [1, 80], method="Nelder-Mead", options={"xatol": 1e-8}).x
    fit = ss.Lifetime(
        LIVES, "weibull", priors={"shape": "LogNormal(0, 0.3)", "scale": "Normal(50, 20)"}
    ).map()
    np.testing.assert_allclose(list(fit.params.values()), expected, rtol=1e-6)


@pytest.mark.parametrize(("prior", "end"), [("Uniform(3, 5)", 3), ("Uniform(0.1, 0.5)", 0.5)])
def test_the_mode_keeps_to_a_narrow_prior(prior, end):
    assert ss.Lifetime(LIVES, "weibull", priors={"shape": prior}).map().params["shape"] == pytest.approx(end)


@pytest.mark.parametrize("priors", ["flat", {"alpha": pm.HalfFlat.dist(), "theta": pm.Flat.dist()}])
def test_under_flat_priors_the_mode_is_the_maximum_likelihood_fit(jute, priors):
    model = ss.StressStrength(**jute, family="power", shared=["theta"], priors=priors)
    assert model.map().params == model.fit().params
    assert model.map().reliability == pytest.approx(0.5656, abs=5e-5)


def test_a_mode_that_the_priors_pull_far_says_so(jute):
    def notes(priors):
        return " ".join(ss.StressStrength(**jute, family="exponential", priors=priors).map().notes)

    assert "standard errors from" in notes({"stress_lam": "Gamma(100, 10000)"})
    assert "standard errors from" not in notes(None)


def test_the_mode_of_a_second_data_set_compiles_nothing():
    ss.Lifetime(LIVES, "weibull", priors={"shape": "Gamma(2, 1)"}).map()
    before = Program.compiled
    ss.Lifetime(1e3 * LIVES[1:], "weibull", priors={"shape": "Gamma(2, 1)"}).map()
    assert Program.compiled == before


def test_each_data_set_of_a_batch_gets_its_own_defaults():
    family, data = find_family("weibull"), np.array([LIVES, 1e6 * LIVES, np.sqrt(LIVES)])
    block = Block("sample", (0, 1), family, Stack.untruncated(data, data))
    problem = Problem(tuple(Slot(x.name, x) for x in family.params), (block,))
    together = estimate(with_priors(problem, default_priors(problem))).theta.T
    np.testing.assert_allclose(
        together, [[*ss.Lifetime(x, family).map().params.values()] for x in data], 1e-6
    )
