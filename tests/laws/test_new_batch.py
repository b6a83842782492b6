import numpy as np
import pytest
from scipy import special, stats

import bayes_ss as ss
from bayes_ss.families.registry import find_family
from bayes_ss.laws.new_batch import NewBatchLaw, system_strength, to_tolerance
from bayes_ss.laws.odds import log_odds
from bayes_ss.laws.service import in_service

# The parameters, and SciPy's law of y: x, or log x for a positive family.
WITHIN = {
    "weibull": ((12.0, 600.0), stats.gumbel_l(np.log(600), 1 / 12)),
    "lognormal": ((1.0, 0.3), stats.norm(1, 0.3)),
    "gamma": ((2.5, 3.0), stats.loggamma(2.5, np.log(3))),
    "loglogistic": ((8.0, 10.0), stats.logistic(np.log(10), 1 / 8)),
    "normal": ((5.0, 2.0), stats.norm(5, 2)),
    "gumbel": ((5.0, 2.0), stats.gumbel_r(5, 2)),
    "exponential": ((0.1,), stats.gumbel_l(np.log(10))),
}
B = np.linspace(-20, 20, 4001)[:, None]


def new_batch(name, share):
    return NewBatchLaw(find_family(name), (*WITHIN[name][0], share))


@pytest.mark.parametrize("share", [0, 0.3, 0.98])
@pytest.mark.parametrize("name", WITHIN)
def test_it_is_the_convolution_with_a_normal_law(name, share):
    law, within, scores = new_batch(name, share), WITHIN[name][1], np.array([-9, -3, -0.2, 2, 6.0])
    x = law.at_score(scores)
    y = x if law.family.real else np.log(x)
    with np.errstate(all="ignore"):
        shifted = y - within.std() * np.sqrt(share / (1 - share)) * B
        logcdf, logsf, logpdf = (
            special.logsumexp(f(shifted) + stats.norm.logpdf(B), axis=0) + np.log(0.01)
            for f in (within.logcdf, within.logsf, within.logpdf)
        )
    np.testing.assert_allclose(law.logcdf(x), logcdf, atol=1e-6)
    np.testing.assert_allclose(law.logsf(x), logsf, atol=1e-6)
    np.testing.assert_allclose(law.logpdf(x), logpdf - (0 if law.family.real else y), atol=1e-6)
    np.testing.assert_allclose(np.minimum(logcdf, logsf), special.log_ndtr(-np.abs(scores)), atol=1e-6)
    np.testing.assert_allclose(to_tolerance(law, 1e-4).logcdf(x[1:3]), logcdf[1:3], atol=2e-3)


@pytest.mark.parametrize("share", [0, 0.6])
@pytest.mark.parametrize("name", ["weibull", "gamma", "exponential", "normal"])
def test_gradients_are_those_of_the_values(name, share):
    law = new_batch(name, share)
    x, values = law.ppf([1e-4, 0.9]), np.array(law.values)
    for i, step in enumerate(1e-5 * np.diag(np.where(values, values, 1))):
        at, near, far = (NewBatchLaw(law.family, tuple(values + k * step)).logcdf(x) for k in range(3))
        expected = (4 * near - 3 * at - far) / (2 * step[i])
        np.testing.assert_allclose(law.evaluate("logcdf", x, 1).gradient[i], expected, rtol=2e-4)


def test_the_ends_and_the_mean():
    law = new_batch("weibull", 0.5)
    assert law.cdf([-1, 0, np.inf]).tolist() == [0, 0, 1]
    assert law.ppf([0, 1]).tolist() == [0, np.inf]
    assert law.mean() == pytest.approx(600 * special.gamma(1 + 1 / 12) * np.exp(np.pi**2 / 6 / 144 / 2))


def test_r_is_the_mean_of_the_batches_own():
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    ratios = np.exp(nodes * np.pi / np.sqrt(6) / 12) * 600 / 300
    # With equal shapes, each batch has a closed form.
    expected = weights @ (1 / (1 + ratios**12)) / weights.sum()
    stress = ss.law("weibull", shape=12, scale=300)
    found = ss.failure_probability(strength=new_batch("weibull", 0.5), stress=stress)
    assert found == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", ["gamma", "exponential", "gumbel"])
def test_units_of_one_batch_share_their_effect(name):
    law = new_batch(name, 0.6)
    x = law.draw_units(np.array([0, 0, 1]), 20000, np.random.default_rng(1))
    y = x if law.family.real else np.log(x)
    np.testing.assert_allclose(np.corrcoef(y.T)[0, 1:], [0.6, 0], atol=0.025)
    assert np.mean(x[:, 2] < law.ppf(0.1)) == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize(("name", "s", "k"), [("weibull", 2, 3), ("normal", 1, 4), ("gumbel", 49, 50)])
def test_components_with_some_to_spare_share_their_batch(name, s, k):
    law, within = new_batch(name, 0.6), WITHIN[name][1]
    system, scores = system_strength(law, s, k), np.array([-6, -1, 2.0])
    x = system.at_score(scores)
    y = x if law.family.real else np.log(x)
    with np.errstate(over="ignore"):
        failing = stats.binom.sf(k - s, k, within.cdf(y - within.std() * np.sqrt(1.5) * B))
    np.testing.assert_allclose(0.01 * stats.norm.pdf(B[:, 0]) @ failing, special.ndtr(scores), rtol=1e-5)
    moved = system_strength(NewBatchLaw(law.family, (*law.values[:2], 0.6 + 1e-6)), s, k)
    slopes = (moved.logcdf(x) - system.logcdf(x)) / 1e-6
    np.testing.assert_allclose(system.evaluate("logcdf", x, 1).gradient[2], slopes, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("weibull", ss.law("weibull", shape=4, scale=40)),
        ("weibull", ss.law("weibull", shape=30, scale=900)),
        ("normal", ss.law("gumbel", mu=1, sigma=1)),
        ("gumbel", ss.law("lognormal", mu=0, sigma=0.2)),
    ],
)
def test_a_rough_r_by_batch_agrees_with_the_fine_one(name, other):
    law = new_batch(name, np.linspace(0, 0.95, 12))
    for strength, stress in ((law, other), (other, law)):
        stress = in_service(stress, factor=1.1)
        rough, fine = (log_odds(strength, stress, tolerance=x).value for x in (1e-4, 1e-5))
        np.testing.assert_allclose(rough, fine, atol=2e-3)
