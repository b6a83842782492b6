"""Draws from anywhere are summarised and plotted, and only a model's own are taken for its posterior."""

import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

X, Y = (stats.weibull_min(k, scale=s).rvs(12, random_state=k) for k, s in ((10, 500), (6, 330)))
GIVEN = {"strength": X, "stress": Y, "family": "weibull"}


@pytest.fixture(scope="module")
def tree():
    return ss.StressStrength(**GIVEN).sample(seed=1)


def own_trace(**groups):
    return az.from_dict({"posterior": {"R": stats.beta(60, 2).rvs((4, 2000), random_state=1)}, **groups})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"strength": 1.01 * X}, "other data"),
        ({"strength": X[1:]}, "other data"),
        ({"strength": Y, "stress": X}, "other data"),
        ({"family": "gamma"}, "another family"),
        ({"priors": {"shape": "between(8, 20)"}}, "other priors"),
        ({"history": {"strength": X[:4]}}, "history"),
        ({"system": (2, 3)}, "system"),
        ({"loads": 10}, "load"),
    ],
)
@pytest.mark.parametrize("as_released", [False, True])
def test_another_models_draws_are_refused(tree, change, words, as_released):
    tree = tree.drop_nodes("constant_data") if as_released else tree
    with pytest.raises(ss.DataError, match=f"not this model's.*{words}"):
        ss.StressStrength(**GIVEN | change).adopt(tree)


def test_its_own_draws_serve_after_saving_and_thinning(tree, tmp_path):
    tree.isel(draw=slice(5, None, 2)).to_netcdf(tmp_path / "tree.nc")
    model = ss.StressStrength(**GIVEN | {"strength": X[::-1]})
    assert model.adopt(az.from_netcdf(tmp_path / "tree.nc")).attrs["origin"] == "sample"
    assert "origin" not in tree.attrs


def test_a_users_own_trace_is_summarised_as_its_law_has_it():
    trace, law = own_trace(), stats.beta(60, 2)
    summary = ss.summarise(trace, 0.9, target=0.95)
    assert summary.above_target == pytest.approx(law.sf(0.95), abs=0.02)
    assert summary.failure_bound == pytest.approx(1 - law.ppf(0.1), rel=0.05)
    assert summary.hdi == pytest.approx(az.hdi(trace.posterior["R"].values.ravel(), prob=0.9), abs=1e-4)
    assert not summary.notes and "P(R > 0.95)" in repr(summary)


def test_a_users_own_trace_is_checked_and_plotted(tree):
    trace = own_trace()
    trace.posterior["R"][0] *= 0.9
    assert "chains disagree" in ss.summarise(trace).notes[0]
    (ax,) = ss.plots.posterior(
        trace, prior=az.from_dict({"prior": {"R": np.linspace(0.5, 1, 99)[None]}})
    ).axes
    labels = [text.get_text() for text in ax.get_legend().get_texts()]
    assert "not converged" in ax.get_title("left") and any(x.startswith("prior") for x in labels)
    assert any(x.startswith("posterior median") for x in labels)
    assert ss.plots.diagnostics(trace).axes[0].get_title("left") == "log odds of R"


def test_a_users_own_trace_must_be_of_the_same_data():
    model = ss.StressStrength(**GIVEN)
    assert model.adopt(own_trace(observed_data={"log_x": np.log(X)})).attrs["origin"] == "own"
    with pytest.raises(ss.DataError, match="other data"):
        model.adopt(own_trace(observed_data={"x": X + 1}))
    with pytest.raises(ss.DataError, match="of your own"):
        model.posterior_predictive(own_trace())


@pytest.mark.parametrize(
    ("posterior", "words"),
    [
        ({"mu": np.ones((2, 50))}, "Unknown variable 'R'"),
        ({"R": np.full((2, 50), 3.0)}, "not a probability"),
        ({"R": np.full((2, 50, 3), 0.5)}, "Choose one"),
    ],
)
def test_a_trace_without_one_r_says_so(posterior, words):
    with pytest.raises(ss.DataError, match=words):
        ss.summarise(az.from_dict({"posterior": posterior}))
