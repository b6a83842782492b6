import arviz as az
import numpy as np
import pytest
from matplotlib import pyplot
from scipy import integrate, stats

import bayes_ss as ss

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:Estimated shape parameter")
X, Y = (stats.expon(scale=s).rvs(n, random_state=n) for n, s in ((20, 100), (15, 20)))
PRIORS = {"strength_lam": "Gamma(3, 200)", "stress_lam": "Gamma(4, 100)"}


@pytest.fixture(scope="module")
def trees():
    model = ss.StressStrength(strength=X, stress=Y, family="exponential", priors=PRIORS)
    return model.prior_predictive(4000, seed=1), model.posterior_predictive(model.sample(seed=1), seed=1)


def test_the_prior_of_r_is_the_conjugate_one(trees, assert_follows):
    assert_follows(trees[0].prior["R"], lambda r: stats.betaprime(4, 3, scale=2).cdf(r / (1 - r)))
    assert_follows(trees[0].prior_predictive["strength"][..., 0], stats.lomax(3, scale=200).cdf)
    assert not trees[0].attrs["default_priors"] and ss.summarise(trees[0]).group == "prior"


def test_the_prior_predictive_names_its_defaults_and_refuses_flat_priors():
    tree = ss.Lifetime(X, "weibull", priors={"shape": "between(1, 2)"}).prior_predictive(50, seed=1)
    assert tree.attrs["default_priors"] == "scale" and "taken from the data" in tree.attrs["notes"]
    with pytest.raises(ss.DataError, match="flat"):
        ss.Lifetime(X, "weibull", priors="flat").prior_predictive()


def test_arviz_leaves_one_out_as_the_closed_form_does(trees):
    tree, rest = trees[1], stats.lomax(3 + 19, scale=200 + X.sum() - X)
    np.testing.assert_allclose(az.loo_pit(tree)["strength"], rest.cdf(X), atol=0.035)
    assert az.loo(tree, var_name="strength").elpd == pytest.approx(rest.logpdf(X).sum(), abs=0.15)
    assert az.loo(tree, var_name="units").n_data_points == 35
    rmse = np.sqrt(np.mean((rest.mean() - X) ** 2))
    assert az.loo_metrics(tree, var_name="strength", round_to=3).mean == pytest.approx(rmse, rel=0.03)


def test_arviz_plots_the_data_and_the_prior(trees):
    tree = trees[1].isel(draw=slice(200))
    tree["prior"] = trees[0]["prior"].isel(draw=slice(200))
    drawn = az.plot_ppc_dist(tree, var_names="strength", kind="ecdf", num_samples=3)
    steps = drawn.viz["observed_dist"]["strength"].item().get_xdata()
    assert (min(steps), max(steps)) == pytest.approx((X.min(), X.max()))
    drawn = az.plot_prior_posterior(tree, var_names="R", kind="kde")
    for group in ("prior", "posterior"):
        x, density = drawn.viz["dist"]["R"].sel(group=group).item().get_data()
        assert integrate.trapezoid(x * density, x) == pytest.approx(float(tree[group]["R"].mean()), abs=0.03)
    assert len(az.plot_loo_pit(tree).viz["figure"].item().axes) == 2
    pyplot.close("all")


def replicates_of(sample):
    model = ss.Lifetime(sample, "exponential")
    tree = model.posterior_predictive(model.sample(500, seed=1), seed=1)
    values, kinds = (tree[f"posterior_predictive{x}"]["sample"].values for x in ("", "_censoring"))
    return values, kinds, tree.posterior["lam"].values[..., None]


def test_replicates_stop_when_the_test_did():
    values, kinds, rates = replicates_of(ss.Sample.type1(X[X < 80], n=20, time=80.0))
    assert values.max() == 80 and ((values == 80) == (kinds == 1)).all()
    assert np.mean(kinds == 1) == pytest.approx(np.exp(-80 * rates).mean(), abs=0.01)
    values, kinds, _ = replicates_of(ss.Sample.type2(np.sort(X)[:12], n=20))
    assert ((kinds == 0).sum(axis=-1) == 12).all()


def test_each_replicate_keeps_its_units_window():
    floors = np.where(np.arange(20) % 2, 500.0, 10.0)
    values, _, rates = replicates_of(ss.Sample(X + floors, truncated_below=floors))
    assert stats.kstest(((values - floors) * rates).ravel(), "expon").pvalue > 1e-3


def test_batches_are_left_out_whole_and_replicated_afresh():
    batch = np.arange(20) % 5
    values = stats.norm.rvs(size=20, random_state=1) + 3 * stats.norm.rvs(size=5, random_state=2)[batch]
    model = ss.Lifetime(ss.Sample(values, batch=batch), "normal")
    tree = model.sample(seed=1)
    mu, sigma, share = (tree.posterior[name].values for name in model.priors)
    covariance = sigma[0, 0] ** 2 * (np.eye(4) + share[0, 0] / (1 - share[0, 0]))
    expected = stats.multivariate_normal(np.full(4, mu[0, 0]), covariance).logpdf(values.reshape(4, 5).T)
    np.testing.assert_allclose(tree.log_likelihood["units"][0, 0], expected, rtol=1e-5)
    drawn = model.posterior_predictive(tree, seed=1).posterior_predictive["sample"].values
    standard = (drawn[..., 0] - mu) / (sigma / np.sqrt(1 - share))
    assert stats.kstest(standard.ravel(), "norm").pvalue > 1e-3


def test_a_censored_units_pit_is_uniform_above_its_limit():
    lives = stats.expon(scale=100).ppf((np.arange(200) + 0.5) / 200)
    model = ss.Lifetime(ss.Sample.type1(lives[lives < 50], n=200, time=50.0), "exponential")
    tree = model.posterior_predictive(model.sample(500, seed=1), seed=1)
    pit = az.loo_pit(tree)["sample"].values
    censored = tree["posterior_predictive_censoring"]["sample_observed"].values == 1
    assert stats.kstest(pit[censored], stats.uniform(1 - np.exp(-0.5), np.exp(-0.5)).cdf).pvalue > 1e-3
    assert stats.kstest(pit, "uniform").pvalue > 1e-3
