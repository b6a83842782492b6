"""The weakest of two families, and their mixture."""

import pickle

import mpmath as mp
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import bayes_ss as ss
from bayes_ss.cli.main import main

WEAKEST = ss.generators.weakest("weibull", "weibull")
MIXTURE = ss.generators.mixture("weibull", "weibull")
NORMALS = ss.generators.mixture("normal", "normal")
# The parts are out of a fit's order, and further apart in spread than a fit allows.
PARTS = {"shape": 60.0, "scale": 120.0, "mu2": 3.0, "sigma2": 0.9}


def evenly(law, n):
    """A sample with no noise."""
    return law.ppf((np.arange(n) + 0.5) / n)


def kinds(fit):
    return [note.kind for note in fit.notes]


@pytest.fixture(scope="module")
def ceramic():
    return ss.datasets.load("ceramic").query("batch == 1").strength.to_numpy()


@pytest.fixture(scope="module")
def two_populations():
    return np.r_[evenly(stats.norm(60, 8), 30), evenly(stats.norm(100, 5), 70)]


def exact_cdf(rule, x):
    first, second = -mp.expm1(-((x / 120) ** 60)), mp.ncdf(mp.log(x), 3, mp.mpf(0.9))
    weight = mp.mpf(0.7)
    return 1 - (1 - first) * (1 - second) if rule == "weakest" else weight * first + (1 - weight) * second


def parameters(rule):
    return PARTS | ({"weight": 0.7} if rule == "mixture" else {})


@pytest.mark.parametrize("rule", ["weakest", "mixture"])
def test_the_law_keeps_its_digits_in_both_tails(rule):
    law = ss.law(f"{rule}_weibull_and_lognormal", **parameters(rule))
    for x in (1e-6, 0.5, 20.0, 118.0, 130.0):
        with mp.workdps(200):
            cdf, pdf = exact_cdf(rule, mp.mpf(x)), mp.diff(lambda t: exact_cdf(rule, t), x)
            expected = [float(mp.log(value)) for value in (pdf, cdf, 1 - cdf)]
        assert_allclose([law.logpdf(x), law.logcdf(x), law.logsf(x)], expected, rtol=1e-9)
    p = [1e-30, 0.01, 0.29, 0.5, 0.999]
    with mp.workdps(60):
        assert_allclose([float(exact_cdf(rule, mp.mpf(x))) for x in law.ppf(p)], p, rtol=1e-8)
    assert_allclose(law.cdf([-1, 0, 1e300, np.inf]), [0, 0, 1, 1])
    assert_allclose(law.pdf([-1, 1e300, np.inf]), 0)


@pytest.mark.parametrize("rule", ["weakest", "mixture"])
def test_draws_and_the_pymc_distribution_follow_the_law(rule):
    name, cdf = f"{rule}_weibull_and_lognormal", np.vectorize(lambda x: float(exact_cdf(rule, mp.mpf(x))))
    variable = ss.distributions.distribution(name).dist(**parameters(rule))
    draws = ss.law(name, **parameters(rule)).rvs(500, seed=1)
    assert stats.kstest(draws, cdf).pvalue > 1e-4
    censored = pm.logp(pm.Censored.dist(variable, lower=None, upper=110.0), np.array([30.0, 110.0]))
    expected = [float(mp.diff(lambda t: exact_cdf(rule, t), 30)), 1 - cdf(110.0)]
    assert_allclose(censored.eval(mode="FAST_COMPILE"), np.log(expected), rtol=1e-9)


@pytest.mark.parametrize("unit", [1.0, 1e6, 1e-5])
def test_the_ceramic_has_two_kinds_of_flaw_in_any_unit(ceramic, unit):
    # The values are from an independent maximisation of the same likelihood.
    fit = ss.Lifetime(ceramic * unit, family=WEAKEST).fit()
    expected = {"shape": 6.840959, "scale": 922.6080 * unit, "shape2": 16.69591, "scale2": 726.7839 * unit}
    assert fit.params == pytest.approx(expected, rel=1e-5)
    assert fit.loglik + len(ceramic) * np.log(unit) == pytest.approx(-1315.228841, abs=1e-5)
    assert not fit.notes


def test_a_censored_mixture_and_its_profile_bound_agree_with_scipy(two_populations):
    x, failed = two_populations.clip(max=103), two_populations < 103

    def minus_loglik(mu, sigma, mu2, sigma2, weight):
        parts = stats.norm(mu, sigma), stats.norm(mu2, sigma2)
        one, other = (np.where(failed, part.pdf(x), part.sf(x)) for part in parts)
        return -np.log(weight * one + (1 - weight) * other).sum()

    best = optimize.minimize(lambda p: minus_loglik(*p[:4], special.expit(p[4])), [60, 8, 100, 5, -1])
    fit = ss.Lifetime(ss.Sample(x, event=failed), family=NORMALS).fit()
    assert_allclose(list(fit.params.values()), [*best.x[:4], special.expit(best.x[4])], rtol=1e-4)
    assert not fit.notes

    b10 = fit.quantile_interval(0.1, method="profile", side="lower").low

    def at_bound(p):
        one, other = stats.norm.cdf(b10, p[0], p[1]), stats.norm.cdf(b10, p[2], p[3])
        return minus_loglik(*p, (0.1 - other) / (one - other))

    drop = optimize.minimize(at_bound, best.x[:4], method="Nelder-Mead").fun - best.fun
    assert np.sqrt(2 * drop) == pytest.approx(stats.norm.ppf(0.95), abs=0.005)


@pytest.mark.parametrize(
    ("part", "weak", "strong"),
    [
        ("gamma", stats.gamma(40, scale=1), stats.gamma(400, scale=0.25)),
        ("exponential", stats.expon(scale=1), stats.expon(scale=50)),
    ],
)
def test_a_mixture_puts_the_weaker_part_first(part, weak, strong):
    x = np.r_[evenly(strong, 50), evenly(weak, 150)]
    fit = ss.Lifetime(x, family=ss.generators.mixture(part, part)).fit()
    assert fit.params["weight"] == pytest.approx(0.75, abs=0.02)
    assert not fit.notes


def test_parts_of_different_families_are_found_in_either_order():
    x = np.r_[evenly(stats.weibull_min(4, scale=40), 60), evenly(stats.lognorm(0.1, scale=100), 140)]
    for first, second, weight in (("weibull", "lognormal", 0.3), ("lognormal", "weibull", 0.7)):
        fit = ss.Lifetime(x, family=ss.generators.mixture(first, second)).fit()
        assert fit.params["weight"] == pytest.approx(weight, abs=0.01)


def test_labels_do_not_switch_in_the_bootstrap_or_the_posterior(two_populations):
    model = ss.Lifetime(two_populations, family=NORMALS)
    # The parts hardly overlap, so the weight is a binomial share.
    expected = stats.beta(31, 71).ppf([0.025, 0.975])
    interval = model.fit().interval("boot-p", of="weight", resamples=400, seed=1)
    assert_allclose([interval.low, interval.high], expected, atol=0.035)
    draws = model.sample(seed=1).posterior
    assert (draws["mu"] < draws["mu2"]).all()
    assert_allclose(np.quantile(draws["weight"], [0.025, 0.975]), expected, atol=0.015)


def test_the_pymc_model_keeps_the_order_and_the_bound(two_populations):
    model = ss.Lifetime(two_populations, family=NORMALS).to_pymc()
    variables = [model[name] for name in NORMALS.names]
    outputs = model.replace_rvs_by_values(variables)
    values = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    for far in (-8.0, 8.0):
        mu, sigma, mu2, sigma2, _ = values({x.name: np.array(far) for x in model.value_vars})
        assert mu < mu2
        assert 1 / 30 < sigma2 / sigma < 30


@pytest.mark.parametrize(("family", "tied"), [(MIXTURE, 50.0), (WEAKEST, 135.0)])
def test_a_part_that_shrinks_onto_ties_is_bounded_and_doubted(family, tied):
    fit = ss.Lifetime(np.r_[evenly(stats.weibull_min(6, scale=100), 40), [tied] * 5], family=family).fit()
    narrow, wide = sorted((fit.params["shape"], fit.params["shape2"]), reverse=True)
    assert narrow / wide == pytest.approx(30, rel=1e-3)
    assert "collapsed-part" in kinds(fit)


@pytest.mark.parametrize("family", [WEAKEST, MIXTURE, "weakest_lognormal_and_weibull"])
def test_one_population_is_never_fitted_in_silence(family):
    fit = ss.Lifetime(evenly(stats.weibull_min(6, scale=100), 80), family=family).fit()
    assert {"one-population", "collapsed-part"} & set(kinds(fit))


def test_a_slight_gain_over_one_part_is_measured_against_that_part_alone():
    x = np.r_[evenly(stats.norm(0, 1), 100), evenly(stats.norm(2.4, 1), 100)]
    fit = ss.Lifetime(x, family=NORMALS).fit()
    (note,) = fit.notes
    assert note.kind == "one-population"
    assert note.facts["gain"] == pytest.approx(fit.loglik - stats.norm(x.mean(), x.std()).logpdf(x).sum())


def test_a_part_of_few_specimens_warns_of_bold_bounds():
    x = np.r_[evenly(stats.norm(50, 6), 5), evenly(stats.norm(100, 5), 60)]
    (note,) = ss.Lifetime(x, family=NORMALS).fit().notes
    assert (note.kind, note.facts["count"]) == ("small-part", pytest.approx(5, abs=0.01))


def test_the_reliability_of_a_mixture_is_that_of_its_parts(two_populations):
    fit = ss.StressStrength(
        strength=two_populations, stress=ss.law("normal", mu=40, sigma=6), family=NORMALS
    ).fit()
    mu, sigma, mu2, sigma2, weight = fit.params.values()
    parts = stats.norm.cdf((np.array([mu, mu2]) - 40) / np.hypot([sigma, sigma2], 6))
    assert fit.reliability == pytest.approx(parts @ [weight, 1 - weight], rel=1e-7)
    assert fit.interval(side="lower").low < fit.reliability


def test_names_and_pickles_find_the_same_family():
    family = ss.generators.weakest("exponential_poisson", ss.generators.exponentiated("rayleigh"))
    assert family.name == "weakest_exponential_poisson_and_exponentiated_rayleigh"
    assert family.names == ("theta", "lam", "alpha2", "sigma2")
    assert ss.law(family.name, theta=1, lam=1, alpha2=2, sigma2=1).family is family
    assert pickle.loads(pickle.dumps(family)) is family


def test_the_command_fits_by_name_and_saves_the_result(two_populations, tmp_path):
    source, saved = tmp_path / "values.csv", tmp_path / "result.nc"
    np.savetxt(source, two_populations, header="strength", comments="")
    assert main(["fit", str(source), "--family", NORMALS.name, "--save", str(saved)]) == 0
    assert NORMALS.name in str(ss.load(saved))


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("mixture_weibull_and_normal", "whole line"),
        ("mixture_weibull3_and_weibull", "weibull3 ends at a parameter"),
        ("weakest_gumbel_and_gev", "gev ends at a parameter"),
        ("mixture_lindley_and_weibull", "no scale or location"),
        ("weakest_exponential_and_exponential", "is again exponential"),
        ("weakest_weibull_and_mixture_weibull_and_weibull", "two parts already"),
        ("mixture_geometric_poisson_gep_and_gep", "would be called theta2"),
        ("beta_mixture_normal_and_normal", "one of the parts"),
        ("mixture_weibull", "mixture_weibull_and_lognormal"),
    ],
)
def test_what_cannot_combine_is_refused_with_the_reason(name, reason):
    with pytest.raises(ss.DataError, match=reason):
        ss.Lifetime([1.0, 2.0, 3.0], family=name)
