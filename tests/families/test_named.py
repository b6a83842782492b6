"""Published values, SciPy's equivalents, limits, names and the generators' bookkeeping."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from bayes_ss import DataError, Lifetime, generators
from bayes_ss.families import numeric
from bayes_ss.families.arguments import bind, paper_parameters
from bayes_ss.families.inverse import inverse
from bayes_ss.families.registry import find_family
from bayes_ss.symbolic.incomplete import beta_logit_at
from bayes_ss.symbolic.kernel import kernel


def value(name, function, x, *params):
    return numeric.evaluate(find_family(name), function, x, *params).value


@pytest.mark.parametrize(
    ("name", "params", "law"),
    [
        ("exponential", (2,), stats.expon(scale=0.5)),
        ("weibull", (0.5, 3), stats.weibull_min(0.5, scale=3)),
        ("weibull", (1, 3), stats.expon(scale=3)),
        ("weibull3", (1, 3, 2), stats.expon(2, 3)),
        ("gamma", (2, 3), stats.gamma(2, scale=3)),
        ("normal", (2, 3), stats.norm(2, 3)),
        ("lognormal", (2, 3), stats.lognorm(3, scale=np.exp(2))),
        ("loglogistic", (2, 3), stats.fisk(2, scale=3)),
        ("gumbel", (2, 3), stats.gumbel_r(2, 3)),
        ("gev", (2, 3, 0), stats.gumbel_r(2, 3)),
        ("gev", (2, 3, 0.25), stats.genextreme(-0.25, 2, 3)),
        ("gev", (2, 3, -0.25), stats.genextreme(0.25, 2, 3)),
        ("power", (2, 3), stats.powerlaw(2, scale=3)),
        ("gompertz", (2, 0.5), stats.gompertz(4, scale=2)),
        ("gompertz", (2, 0), stats.expon(scale=0.5)),
        ("gep", (0, 2, 0), stats.expon(scale=0.5)),
        ("pge1", (1, 1, 2, 3), stats.expon(scale=1 / 6)),
        ("lomax", (2, 3), stats.lomax(2, scale=3)),
        ("burr12", (2, 4, 3), stats.burr12(2, 4, scale=3)),
        ("frechet", (2, 3), stats.invweibull(2, scale=3)),
        ("rayleigh", (3,), stats.rayleigh(scale=3)),
        ("exponentiated_weibull", (4, 2, 3), stats.exponweib(4, 2, scale=3)),
    ],
)
def test_equals_scipy_ends_included(name, params, law):
    x = np.array([x for x in (*law.support(), *law.ppf([0.01, 0.5, 0.99])) if np.isfinite(x)])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(np.exp(value(name, "logpdf", x, *params)), law.pdf(x), rtol=1e-11)
    np.testing.assert_allclose(np.exp(value(name, "logcdf", x, *params)), law.cdf(x), rtol=1e-11)


def test_gep_at_reference_values():
    assert np.exp(value("gep", "logpdf", 1, 1, 1, 0.5)) == pytest.approx(0.351925204263, abs=1e-12)
    assert np.exp(value("gep", "logcdf", 1, 1, 1, 0.5)) == pytest.approx(0.678182833418, abs=1e-12)
    median = numeric.quantile(find_family("gep"), np.log(0.5), np.log(0.5), 1, 1, 0.5)
    assert median == pytest.approx(0.603000171125, abs=1e-12)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 0.4])
def test_gev_is_fitted_on_either_side_of_gumbel(shape):
    x = stats.genextreme(-shape, 9e4, 4e4).ppf((np.arange(50) + 0.5) / 50)
    c, mu, sigma = stats.genextreme.fit(x, -shape, loc=9e4, scale=4e4)
    fit = Lifetime(x, "gev").fit()
    assert fit.params == pytest.approx({"mu": mu, "sigma": sigma, "shape": -c}, rel=1e-4, abs=1e-4)
    assert fit.loglik == pytest.approx(stats.genextreme.logpdf(x, c, mu, sigma).sum(), abs=1e-6)


def test_pge1_has_a_density_at_its_end_when_k_is_one():
    family, x = find_family("pge1"), np.linspace(5, 300, 200)
    b = kernel(family.end.touching, 1, 4)(x, 1, 2.5, 0.04, 1)
    jet = numeric.evaluate(family, "logpdf", x, b, 2.5, 0.04, 1, order=2)
    np.testing.assert_allclose(jet.value, np.log(2.5 * 0.04 / np.expm1(0.04 * x)), rtol=1e-9)
    assert np.isfinite(jet.hessian).all()


def test_a_solved_quantile_has_the_derivatives_of_the_true_one():
    jet = kernel(inverse(find_family("gamma")), 2, 2).rows(
        np.log([0.1, 0.9]), np.log([0.9, 0.1]), 2.5, 3, order=2
    )
    before, x, after = (stats.gamma.ppf([0.1, 0.9], 2.5 + h, scale=3) for h in (-1e-3, 0, 1e-3))
    np.testing.assert_allclose(jet.gradient, [(after - before) / 2e-3, x / 3], rtol=1e-6)
    np.testing.assert_allclose(jet.hessian[0, 0], (after - 2 * x + before) / 1e-6, rtol=1e-4)


def test_solved_quantiles_over_a_wide_batch():
    rng = np.random.default_rng(1)
    shape, u = 10 ** rng.uniform(-1.5, 5, (50, 1)), rng.random((50, 40))
    x = numeric.quantile(find_family("gamma"), np.log(u), np.log1p(-u), shape, 7.0)
    np.testing.assert_allclose(x, stats.gamma.ppf(u, shape, scale=7), rtol=1e-11)


def test_beta_quantiles_over_a_wide_batch():
    rng = np.random.default_rng(1)
    (a, b), u = 10 ** rng.uniform(-1, 5, (2, 60, 1)), 10 ** rng.uniform(-12, 0, (60, 40))
    t = beta_logit_at(a, b, np.log(u), np.log1p(-u))
    reached = np.where(t < 0, stats.beta.cdf(expit(t), a, b), stats.beta.sf(expit(-t), b, a))
    np.testing.assert_allclose(reached, u, rtol=1e-9)


def test_the_papers_parameters_go_both_ways():
    pge1 = find_family("pge1")
    assert bind(pge1, {"a": 10, "q": 0.9, "eta": 0.2, "delta": 2, "lam": 5}) == (1, 2, 5, pytest.approx(3))
    named = paper_parameters(b=1.5, k=4, q=0.5)
    assert named == {"a": 3, "eta": 1.5, "q": 0.5}
    assert bind(pge1, named | {"delta": 2, "lam": 5}) == (1.5, 2, 5, 4)


@pytest.mark.parametrize(
    ("name", "named", "message"),
    [
        ("weibull", {"shape": 1, "scael": 2}, "Did you mean 'scale'"),
        ("weibull", {"shape": 1}, "needs a value for scale"),
        ("pge1", {"a": 1, "k": 2}, "either"),
        ("pge1", {"a": 1, "delta": 1, "lam": 1, "eta": 1, "q": 1}, "below 1"),
        ("weibul", {}, "Did you mean 'weibull'"),
        ("beta_" * 9 + "normal", {}, "Unknown family"),
        (stats.norm, {}, "A family is a name"),
        ("pathway_power", {}, "one such end"),
        ("beta_gev", {}, "cannot take gev"),
    ],
)
def test_refusals(name, named, message):
    with pytest.raises(DataError, match=message):
        bind(find_family(name), named)


@pytest.mark.parametrize(
    ("meant", "typed"),
    [
        ("gumbel", "gumbel_max gumbel_r GumbelMax max_gumbel gumble gumble_max gumbel_maximum LEV"),
        ("gumbel_min", "gumbel_l gumbelmin Gumbel-Min gumble_min min_gumbel gumbel_m1n SEV gumbel_left"),
        ("gev", "GEV genextreme generalized_extreme_value generalised_extreme_value"),
        ("weibull", "weibull_min weibul Weibull_2P"),
        ("weibull3", "Weibull_3P"),
        ("frechet", "invweibull inverse_weibull"),
        ("gev", "weibull_max reverse_weibull"),
        (None, "gpd ged extreme_value gumbel_m inverse_gamma invgamma loggamma"),
    ],
)
def test_a_hint_never_names_a_law_with_another_tail(meant, typed):
    for name in typed.split():
        with pytest.raises(DataError, match="Unknown family") as refusal:
            find_family(name)
        assert refusal.value.facts["nearest"] == meant, name
        assert (f"Did you mean {meant!r}" in str(refusal.value)) == bool(meant)


def test_a_generator_gives_one_family_with_distinct_names():
    assert generators.geometric_poisson("exponential") is find_family("gep")
    assert generators.pathway("exponential") is find_family("pge1")
    assert generators.exponentiated("exponential") is find_family("generalized_exponential")
    assert generators.beta(find_family("weibull")) is find_family("beta_weibull")
    assert generators.geometric_poisson("power").names == ("theta2", "alpha", "theta", "eta")
    nested = generators.pathway(generators.kumaraswamy("weibull"))
    assert nested.names == ("b2", "delta", "a", "b", "shape", "scale", "k")
    assert nested.end.parameter == "b2"


def test_likelihood_work_loads_nothing_heavy():
    script = """
import sys
from bayes_ss.families import numeric, registry
numeric.evaluate(registry.find_family("gamma"), "logsf", 1, 2, 3, order=2)
print(*{"pymc", "numba", "arviz", "matplotlib"} & set(sys.modules))
"""
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""
    )
