import cloudpickle
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.distribution import support_point
from pymc.logprob.utils import ParameterValueError
from scipy import special, stats

from bayes_ss import DataError, define_family, distributions
from bayes_ss.distributions import GEP, PGE1, Gamma, Gompertz, Power, Weibull, distribution
from bayes_ss.families import numeric, registry
from bayes_ss.families.starts import scattered

# Numba would spend seconds on each graph; the last tests use it.
QUICK = pytensor.Mode("py", None)
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def run(*outputs):
    return pytensor.function([], outputs, mode=QUICK)()


@pytest.mark.parametrize("name", [*registry.BUILT_IN, "pathway_gamma"])
def test_every_class_is_its_family(name):
    family = registry.find_family(name)
    params = scattered(family.params, 2, 0.1, 1.2)[:, 1]
    rv = distribution(name).dist(**dict(zip(family.names, params, strict=True)))
    p = np.array([0, 1e-3, 0.5, 0.999, 1])
    x = numeric.quantile(family, np.log(p), np.log1p(-p), *params)
    at = np.r_[x[1:-1], x[0] - 1, x[-1] + 1]
    *logs, icdf, point = run(
        pm.logp(rv, at), pm.logcdf(rv, at), pm.logccdf(rv, at), pm.icdf(rv, p), support_point(rv)
    )
    expected = [numeric.evaluate(family, f, at, *params).value for f in ("logpdf", "logcdf", "logsf")]
    np.testing.assert_allclose(logs, expected, 1e-11)
    np.testing.assert_allclose([*icdf, point], [*x, x[2]], 1e-11)

    draws = pm.draw(distribution(name).dist(*params, size=500), random_seed=1, mode=QUICK)
    assert (
        stats.kstest(np.exp(numeric.evaluate(family, "logcdf", draws, *params).value), "uniform").pvalue
        > 0.01
    )


def test_names():
    assert distribution("gep") is GEP
    assert {"GEP", "PGE1", "LogNormal", "BetaWeibull"} < set(dir(distributions))
    with pytest.raises(AttributeError):
        _ = distributions.Gep


def test_shape_is_the_parameter_where_the_family_has_one():
    with pm.Model(coords={"batch": [1, 2, 3]}) as model:
        a = Weibull("a", shape=2, scale=3, dims="batch")
        b = Weibull("b", 2, 3, observed=[1.0, 2.0])
        c = Gompertz("c", lam=[1, 2], c=0, shape=(4, 2))
    assert [tuple(shape) for shape in run(a.shape, b.shape, c.shape)] == [(3,), (2,), (4, 2)]
    np.testing.assert_allclose(run(pm.logp(a, 1.0))[0], [stats.weibull_min.logpdf(1, 2, scale=3)] * 3)
    assert "a ~ Weibull(" in model.str_repr()
    with pytest.raises(DataError, match="use size="):
        Weibull.dist(2, 3, shape=5)


def test_parameters_are_checked():
    with pytest.raises(ParameterValueError, match=r"eta in \[0, 1\)"):
        run(pm.logp(GEP.dist(theta=1, lam=1, eta=1), 1.0))
    with pytest.raises(DataError, match="Did you mean 'lam'"):
        GEP.dist(theta=1, lamb=1, eta=0.5)
    with pytest.raises(ParameterValueError, match="alpha"):
        pm.draw(Power.dist(-1, 2), mode=QUICK)


def test_pge1_takes_the_papers_parameters():
    rv = PGE1.dist(a=pt.as_tensor(10.0), delta=1, lam=2, eta=0.2, q=0.9)
    assert run(pm.logccdf(rv, 500.0))[0] == pytest.approx(-3000, rel=1e-12)


def test_censored_and_truncated_far_in_a_tail():
    law = stats.gompertz(4, scale=2)
    censored = pm.Censored.dist(Gompertz.dist(2, 0.5), lower=0.1, upper=11)
    window = pm.Truncated.dist(Gompertz.dist(2, 0.5), lower=0.5, upper=1, size=400)
    tail = pm.Truncated.dist(Gompertz.dist(2, 0.5), lower=11)
    ends, within, beyond = run(pm.logp(censored, [0.1, 1, 11]), pm.logp(window, 0.7), pm.logp(tail, 11.5))
    far = -4 * np.expm1([5.5, 5.75])
    np.testing.assert_allclose(ends, [law.logcdf(0.1), law.logpdf(1), far[0]])
    np.testing.assert_allclose(within, law.logpdf(0.7) - np.log(law.sf(0.5) - law.sf(1)))
    np.testing.assert_allclose(beyond, np.log(2) + 5.75 + far[1] - far[0])
    draws = pm.draw(window, random_seed=1, mode="FAST_COMPILE")
    assert (
        stats.kstest((law.cdf(draws) - law.cdf(0.5)) / (law.cdf(1) - law.cdf(0.5)), "uniform").pvalue > 0.01
    )


def test_a_free_variable_keeps_within_a_moving_end_and_survives_pickling(monkeypatch):
    monkeypatch.setattr(registry, "_OWN", {})
    pareto = define_family(
        "pareto", {"a": "positive", "m": "positive"}, logsf=lambda x, a, m: a * pt.log(m / x), lower="m"
    )
    with pm.Model() as model:
        distribution(pareto)("y", a=2, m=Power("x", alpha=2, theta=4))
    logp = cloudpickle.loads(cloudpickle.dumps(model)).compile_logp(jacobian=False, mode="FAST_COMPILE")
    expected = stats.powerlaw.logpdf(2, 2, scale=4) + stats.pareto.logpdf(3, 2, scale=2)
    assert logp({"x_interval__": 0.0, "y_interval__": 0.0}) == pytest.approx(expected)


def test_find_map_under_flat_priors_is_the_censored_mle():
    x = np.minimum(stats.gamma.ppf((np.arange(30) + 0.5) / 30, 3, scale=2), 8)
    with pytensor.config.change_flags(mode="FAST_COMPILE"), pm.Model():
        rv = Gamma.dist(shape=pm.HalfFlat("a"), scale=pm.HalfFlat("s"))
        pm.Censored("x", rv, lower=None, upper=8, observed=x)
        found = pm.find_MAP(progressbar=False, jitter=False, return_inferencedata=False)
    shape, _, scale = stats.gamma.fit(stats.CensoredData.right_censored(x, x == 8), floc=0)
    np.testing.assert_allclose([found["a"], found["s"]], [shape, scale], 1e-3)


def test_nuts_and_predictive_draws_with_numba():
    x = np.minimum(stats.gamma.ppf((np.arange(30) + 0.5) / 30, 3, scale=2), 8)
    with pm.Model():
        rv = Gamma.dist(shape=pm.Uniform("a", 1, 6), scale=2)
        pm.Censored("x", rv, lower=None, upper=8, observed=x)
        tree = pm.sample(1000, chains=1, random_seed=1, progressbar=False)
        predicted = pm.sample_posterior_predictive(tree, random_seed=1, progressbar=False)
    grid = np.linspace(1, 6, 500)
    rows = np.where(
        x[:, None] < 8, stats.gamma.logpdf(x[:, None], grid, scale=2), stats.gamma.logsf(8, grid, scale=2)
    )
    weights = special.softmax(rows.sum(0))
    assert float(tree.posterior["a"].mean()) == pytest.approx(weights @ grid, abs=0.06)
    censored = float((predicted.posterior_predictive["x"] == 8).mean())
    assert censored == pytest.approx(weights @ stats.gamma.sf(8, grid, scale=2), abs=0.02)
