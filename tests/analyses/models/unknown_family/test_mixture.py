"""The posterior over candidate families."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayes_ss as ss

FAMILIES = ["normal", "lognormal", "weibull"]
SCIPY = {
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
}
X = np.round(stats.norm(100, 12).ppf((np.arange(15) + 0.5) / 15), 1)
Y = np.round(stats.lognorm(0.2, scale=60).ppf((np.arange(12) + 0.5) / 12), 1)


@pytest.fixture(scope="module")
def model():
    return ss.StressStrength(strength=X, stress=Y, family=FAMILIES)


@pytest.fixture(scope="module")
def tree(model):
    return model.sample(seed=1)


def law_of(drawn, family, prefix=""):
    start = f"{family}.{prefix}"
    return SCIPY[family](**{k.removeprefix(start): x.values for k, x in drawn.items() if k.startswith(start)})


def test_each_candidate_gives_draws_by_its_akaike_weight(model, tree):
    weights = np.exp(-model.fit().candidates.query("plausible").delta_aic / 2)
    counts = [(tree["posterior"]["family"] == name).sum().item() for name in weights.index]
    assert sum(counts) == 4000
    assert stats.chisquare(counts, 4000 * weights / weights.sum()).pvalue > 1e-4
    assert tree.attrs["converged"]


def test_each_draw_of_r_is_that_of_its_own_family(tree):
    for draw in range(0, 1000, 100):
        one = tree.sel(chain=0, draw=draw)
        names, drawn = one["posterior"]["family"].item().split("/"), one["by_family"].data_vars
        strength, stress = law_of(drawn, names[0], "strength_"), law_of(drawn, names[-1], "stress_")
        expected = stress.expect(
            strength.cdf, lb=-100 * (names[-1] == "normal"), ub=600, points=[50, 75, 100]
        )
        assert one["posterior"]["failure_probability"].item() == pytest.approx(expected, rel=1e-4)


def test_a_lesser_family_has_its_own_posterior(tree):
    # Under a weak prior, the mean of the logs has nearly Student's law.
    mu, logs = tree["by_family"]["lognormal.strength_mu"].values, np.log(X)
    exact = stats.t(len(X) - 1, logs.mean(), stats.sem(logs))
    assert np.nanquantile(mu, [0.1, 0.5, 0.9]) == pytest.approx(
        exact.ppf([0.1, 0.5, 0.9]), abs=0.3 * exact.std()
    )


def test_the_draws_serve_their_own_model_alone(model, tree, tmp_path):
    tree.to_netcdf(tmp_path / "draws.nc")
    saved = xr.load_datatree(tmp_path / "draws.nc")
    assert ss.summarise(model.adopt(saved)).lower_bound == ss.summarise(tree).lower_bound
    assert model.posterior_doubts(tree, seed=1) == []
    assert "posterior_predictive" in model.posterior_predictive(tree, seed=1).children
    others = [
        (model, tree["best_family"].copy()),
        (ss.StressStrength(strength=X, stress=Y, family=[*FAMILIES, "gamma"]), tree),
        (ss.StressStrength(strength=1.01 * X, stress=Y, family=FAMILIES), tree),
        (ss.StressStrength(strength=X, stress=Y, family="normal"), tree),
    ]
    for other, draws in others:
        with pytest.raises(ss.DataError):
            other.adopt(draws)


def test_one_sample_gives_quantiles_and_survival_over_the_candidates():
    model = ss.Lifetime(X, ["lognormal", "weibull"])
    tree = model.sample(seed=1)
    laws = [law_of(tree["by_family"].data_vars, family) for family in ("lognormal", "weibull")]
    assert tree["posterior"]["B10"].values == pytest.approx(np.fmax(*(law.ppf(0.1) for law in laws)))
    quantiles, failures = (
        np.fmax(*(f(law) for law in laws)) for f in (lambda x: x.ppf(0.01), lambda x: x.cdf(60))
    )
    assert model.posterior_quantile(tree, 0.01).lower_bound == pytest.approx(np.quantile(quantiles, 0.05))
    assert model.posterior_survival(tree, 60).failure_bound == pytest.approx(np.quantile(failures, 0.95))
