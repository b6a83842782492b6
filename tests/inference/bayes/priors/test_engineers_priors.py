"""Ranges, quantiles and earlier tests as priors, and tests with few failures or none."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_ss as ss
from bayes_ss.analyses.models.model import core_of

LIVES = np.array([12.0, 31.0, 44.0, 58.0, 71.0, 95.0, 140.0, 210.0])
EARLIER = np.array([25.0, 60.0, 80.0, 150.0, 300.0])
SURVIVORS = ss.Sample(np.full(20, 450.0), event=np.zeros(20))


def between(a, b):
    return stats.lognorm(np.log(b / a) / (2 * stats.norm.ppf(0.95)), scale=np.sqrt(a * b))


def weighted_cdf(values, mass):
    order = np.argsort(values, axis=None)
    return lambda x: np.interp(x, values.ravel()[order], mass.ravel()[order].cumsum() / mass.sum())


@pytest.mark.parametrize(
    ("family", "name", "ends", "line"),
    [
        ("weibull", "shape", (8, 20), np.log),
        ("normal", "mu", (-5, 90), np.asarray),
        ("gep", "eta", (0.1, 0.6), special.logit),
    ],
)
def test_between_leaves_five_percent_beyond_each_end(family, name, ends, line):
    model = ss.Lifetime(LIVES, family, priors={name: f"between{ends}"})
    prior = core_of(model).priors[core_of(model).problem.space.names.index(name)]
    (low, high), x = line(ends), np.linspace(*ends, 5)
    slope = (line(x + 1e-6) - line(x - 1e-6)) / 2e-6
    expected = stats.norm((low + high) / 2, (high - low) / 2 / stats.norm.ppf(0.95)).pdf(line(x)) * slope
    np.testing.assert_allclose(np.exp(prior.logpdf(x)), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"priors": {"shape": "between(20, 8)"}}, "a below b"),
        ({"priors": {"shape": "between(0, 8)"}}, "inside"),
        ({"priors": {"shape": "between(8)"}}, "two numbers"),
        ({"priors": {"B10": "between(1, 2)", "scale": "between(1, 2)"}}, "only one"),
        ({"priors": {"B10": "between(1, 2)", "B50": "between(3, 4)"}}, "only one quantile"),
        ({"priors": {"B100": "between(1, 2)"}}, "below 100"),
        ({"priors": {"B10": "between(1, 2)"}, "fixed": {"scale": 3}}, "fixed"),
        ({"priors": {"shape": pm.Rice.dist(nu=1, sigma=0.5)}}, "two derivatives"),
        ({"priors": {"shape": pm.Censored.dist(pm.Normal.dist(2, 1), 0, 4)}}, "single points"),
        ({"history_weight": 0.5}, "no earlier test"),
        ({"history": EARLIER, "history_weight": 2}, "from 0"),
        ({"history": {"stress": EARLIER}}, "not fitted here"),
        ({"history": -EARLIER}, "history"),
    ],
)
def test_what_cannot_be_meant_is_refused(arguments, words):
    with pytest.raises(ss.DataError, match=words):
        ss.Lifetime(LIVES, "weibull", **arguments)


@pytest.mark.parametrize(
    ("dist", "ends"),
    [
        (pm.Wald.dist(mu=1, lam=2, alpha=1), (1, np.inf)),
        (pm.Truncated.dist(pm.Uniform.dist(1, 2), upper=3), (1, 2)),
        (pm.LogitNormal.dist(0, 1), (0, 1)),
        (pm.AsymmetricLaplace.dist(kappa=1.5, mu=2, b=3), (-np.inf, np.inf)),
    ],
    ids=["Wald", "Truncated", "LogitNormal", "AsymmetricLaplace"],
)
def test_a_priors_range_comes_from_its_density(dist, ends):
    prior = core_of(ss.Lifetime(LIVES, "weibull", priors={"shape": dist})).priors[0]
    assert (prior.low, prior.high) == pytest.approx(ends)


def test_the_mode_may_lie_at_a_priors_kink():
    assert ss.Lifetime(LIVES, "weibull", priors={"shape": "Laplace(1.5, 0.1)"}).map().params[
        "shape"
    ] == pytest.approx(1.5, rel=1e-4)


def test_survivors_under_a_prior_on_b10_agree_with_a_grid(assert_follows):
    priors = {"strength_shape": "between(8, 20)", "strength_B10": "between(400, 520)"}
    model = ss.StressStrength(strength=SURVIVORS, stress=300, family="weibull", priors=priors)
    posterior, levels = model.sample(seed=1).posterior, (np.arange(400) + 0.5) / 400
    shape, b10 = np.meshgrid(between(8, 20).ppf(levels), between(400, 520).ppf(levels))
    law = stats.weibull_min(shape, scale=b10 / (-np.log(0.9)) ** (1 / shape))
    assert_follows(posterior["failure_probability"], weighted_cdf(law.cdf(300), law.sf(450) ** 20))
    own = stats.weibull_min(posterior["strength_shape"], scale=posterior["strength_scale"])
    np.testing.assert_allclose(own.cdf(posterior["strength_B10"]), 0.1)
    assert model.informed and model.given_priors == tuple(priors)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma", "gompertz", "power"])
def test_a_quantile_keeps_its_prior_in_any_family(family):
    other = {"normal": "sigma", "lognormal": "sigma", "gamma": "shape", "gompertz": "c", "power": "alpha"}
    priors = {
        "B10": "between(10, 30)",
        other[family]: "between(0.02, 0.04)" if family == "gompertz" else "between(1, 2)",
    }
    prior = ss.Lifetime(LIVES, family, priors=priors).prior_predictive(1000, seed=1).prior
    draw = {name: float(x[0, 7]) for name, x in prior.data_vars.items()}
    b10 = draw.pop("B10")
    assert ss.law(family, **draw).cdf(b10) == pytest.approx(0.1)
    assert np.quantile(prior["B10"], [0.05, 0.95]) == pytest.approx([10, 30], abs=2)


def test_one_failure_and_a_shape_prior_give_a_posterior():
    sample = ss.Sample.type2([900], 8)
    model = ss.StressStrength(
        strength=sample, stress=500, family="weibull", priors={"shape": "LogNormal(1, 0.25)"}
    )
    # Under a prior 1/scale, the cumulative hazard at 900 is exponential with a rate of 8, whatever the shape.
    rng = np.random.default_rng(1)
    expected = np.exp(-rng.exponential(1 / 8, 10**5) * (5 / 9) ** rng.lognormal(1, 0.25, 10**5))
    summary = ss.summarise(model.sample(seed=1))
    assert summary.median == pytest.approx(np.median(expected), abs=0.002)
    assert summary.lower_bound == pytest.approx(np.quantile(expected, 0.05), abs=0.01)


@pytest.mark.parametrize(
    ("sample", "priors", "missing"),
    [
        (SURVIVORS, {"shape": "between(8, 20)"}, "scale"),
        (SURVIVORS, {"B10": "between(400, 520)", "shape": "flat"}, "shape"),
        (ss.Sample.type2([900], 8), {"scale": "between(900, 2000)"}, "shape"),
        (ss.Sample.intervals([300, -np.inf], [np.inf, 300], counts=[58, 1]), None, "shape"),
    ],
)
def test_default_priors_never_invent_an_answer(sample, priors, missing):
    with pytest.raises(ss.DataError, match=f"prior for {missing} would invent"):
        ss.Lifetime(sample, "weibull", priors=priors).sample()


def test_an_earlier_test_is_a_power_prior(assert_follows):
    model = ss.Lifetime(
        LIVES, "exponential", priors={"lam": "Gamma(2, 50)"}, history=EARLIER, history_weight=0.4
    )
    exact = stats.gamma(2 + 8 + 0.4 * 5, scale=1 / (50 + LIVES.sum() + 0.4 * EARLIER.sum()))
    tree = model.sample(seed=1)
    assert_follows(tree.posterior["lam"], exact.cdf)
    assert model.fit().params["lam"] == pytest.approx(1 / LIVES.mean())
    before = stats.gamma(2 + 0.4 * 5, scale=1 / (50 + 0.4 * EARLIER.sum()))
    assert_follows(model.prior_predictive(2000, seed=1).prior["lam"], before.cdf)

    rates = tree.posterior["lam"].values
    b10, survival = model.posterior_quantile(tree, 0.1), model.posterior_survival(tree, 20)
    assert b10.lower_bound == pytest.approx(np.quantile(-np.log(0.9) / rates, 0.05))
    assert survival.failure_bound == pytest.approx(np.quantile(-np.expm1(-20 * rates), 0.95))


@pytest.mark.parametrize("family", ["weibull", "power"])
def test_a_weight_of_one_pools_the_tests_and_zero_ignores_the_earlier(family):
    for weight, pooled in ((1, [*LIVES, *EARLIER]), (0, LIVES)):
        found = ss.Lifetime(LIVES, family, history=EARLIER, history_weight=weight).map().params
        assert found == pytest.approx(ss.Lifetime(pooled, family).map().params, rel=1e-6)


def test_an_earlier_test_gives_survivors_a_posterior():
    model = ss.Lifetime(SURVIVORS, "exponential", history=EARLIER)
    assert float(model.sample(seed=1).posterior["lam"].mean()) == pytest.approx(5 / 9615, rel=0.08)
    with pytest.raises(ss.DataError, match="less than half a failure"):
        ss.Lifetime(SURVIVORS, "exponential", history=EARLIER, history_weight=0.01).sample()
