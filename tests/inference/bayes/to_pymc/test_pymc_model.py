import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.models.model import core_of
from bayes_ss.inference.bayes.to_pymc.target import TargetOp

INF = np.inf
LIVES = np.array([12.0, 31.0, 44.0, 58.0, 71.0, 95.0, 140.0, 210.0])


@pytest.fixture(autouse=True)
def no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def natural_logp(model, **values):
    return pm.model.transform.remove_value_transforms(model).compile_logp()(values)


def test_every_kind_of_row_enters_as_scipy_has_it():
    sample = ss.Sample.intervals(
        [1.2, 2.0, 2.9, 3.5, -INF, 1.0],
        [1.2, 2.0, 2.9, INF, 0.9, 2.5],
        counts=[1, 3, 1, 2, 1, 4],
        truncated_below=[-INF, -INF, 0.5, -INF, -INF, -INF],
    )
    priors = {"shape": pm.LogNormal.dist(0, 1), "scale": "Normal(2, 3)"}
    model = ss.Lifetime(sample, "weibull", priors=priors).to_pymc()
    law = stats.weibull_min(1.7, scale=2.4)
    expected = (
        law.logpdf([1.2, 2.0, 2.9]) @ [1, 3, 1]
        + (2 * law.logsf(3.5) + law.logcdf(0.9) + 4 * np.log(law.cdf(2.5) - law.cdf(1)) - law.logsf(0.5))
        + (stats.lognorm(1).logpdf(1.7) + stats.norm(2, 3).logpdf(2.4))
    )
    assert natural_logp(model, shape=1.7, scale=2.4) == pytest.approx(expected, rel=1e-7)
    assert [x.name for x in model.observed_RVs] == ["sample"] and not model.potentials


def test_the_gap_keeps_the_prior_on_the_parameter_itself():
    priors = {"b": "Gamma(2, 1)", "lam": "LogNormal(-5, 0.5)"}
    logp = ss.Lifetime(LIVES, "pge1", fixed={"delta": 1, "k": 2}, priors=priors).to_pymc().compile_logp()
    for lam, share in ((0.004, 0.3), (0.01, 0.8)):
        room = -1 / np.expm1(-210 * lam) - 1
        b, base = 1 + room * share, stats.expon(scale=1 / lam)
        likelihood = np.log(2 * b * base.pdf(LIVES) * (1 - b * base.cdf(LIVES))).sum()
        prior = stats.gamma(2).logpdf(b) + stats.lognorm(0.5, scale=np.exp(-5)).logpdf(lam)
        jacobian = np.log(lam * room * share * (1 - share))
        point = {"lam_log__": np.log(lam), "b_interval__": np.log(share / (1 - share))}
        assert logp(point) == pytest.approx(likelihood + prior + jacobian, rel=1e-9)


def test_find_map_agrees_with_the_engine(jute):
    model = ss.StressStrength(**jute, family="weibull", priors={"shape": pm.LogNormal.dist(0, 0.2)})
    found = pm.find_MAP(model=model.to_pymc(), progressbar=False, jitter=False, return_inferencedata=False)
    assert {name: float(found[name]) for name in model.priors} == pytest.approx(model.map().params, rel=1e-3)


@pytest.mark.parametrize("priors", [None, "flat"])
@pytest.mark.parametrize("family", ["gompertz", "normal", "power"])
def test_it_starts_amid_the_posterior_in_any_unit(family, priors):
    model = ss.Lifetime(1e9 * LIVES, family, priors=priors)
    built = model.to_pymc()
    assert built.compile_logp(built.observed_RVs)(built.initial_point()) > model.fit().loglik - 3


def test_predictive_sampling_works_with_the_tree_of_sample(jute):
    model = ss.StressStrength(**jute, family="power", shared=["theta"], priors={"alpha": "Normal(0, 1)"})
    built, tree = model.to_pymc(), model.sample(seed=1).isel(draw=slice(20))
    drawn = pm.sample_posterior_predictive(tree, model=built, random_seed=1, progressbar=False)
    levels = (drawn.posterior_predictive["stress"] / tree.posterior["theta"]) ** tree.posterior[
        "stress_alpha"
    ]
    assert stats.kstest(levels.values.ravel(), "uniform").pvalue > 1e-3
    prior = pm.sample_prior_predictive(200, model=built, random_seed=1).prior
    assert stats.kstest(prior["stress_alpha"].values.ravel(), "halfnorm").pvalue > 1e-3


def test_r_and_its_gradient_are_the_closed_forms():
    built = ss.StressStrength(strength=LIVES, stress=LIVES / 9, family="exponential").to_pymc()
    a, b = built["strength_lam"], built["stress_lam"]
    outputs = [built["R"], built["failure_probability"], pytensor.grad(built["failure_probability"], a)]
    assert pytensor.function([a, b], outputs)(1e-12, 2.0) == pytest.approx([1, 5e-13, 0.5], rel=1e-9, abs=0)


def test_a_prior_on_b10_and_an_earlier_test_enter_the_density():
    priors = {"shape": "LogNormal(0, 1)", "B10": "Gamma(4, 0.2)"}
    model = ss.Lifetime(LIVES, "weibull", priors=priors, history=2 * LIVES, history_weight=0.3).to_pymc()
    law = stats.weibull_min(1.7, scale=22 / stats.weibull_min(1.7).ppf(0.1))
    expected = law.logpdf(LIVES).sum() + 0.3 * law.logpdf(2 * LIVES).sum()
    expected += stats.lognorm(1).logpdf(1.7) + stats.gamma(4, scale=5).logpdf(22)
    assert natural_logp(model, shape=1.7, B10=22.0) == pytest.approx(expected, rel=1e-7)


def test_pymcs_own_draws_and_replicates_of_censored_data_belong_to_the_model():
    sample = ss.Sample.type1(LIVES[:5], n=8, time=80.0)
    model = ss.StressStrength(strength=sample, stress=10, family="exponential")
    with model.to_pymc():
        trace = pm.sample(150, tune=60, chains=1, nuts_sampler="pymc", random_seed=1, quiet=True)
        drawn = pm.sample_posterior_predictive(trace, random_seed=1, progressbar=False)
    rates = trace.posterior["strength_lam"]
    np.testing.assert_allclose(trace.posterior["R"], np.exp(-10 * rates))
    stopped = drawn.posterior_predictive["strength"] == 80
    assert float(stopped.mean()) == pytest.approx(float(np.exp(-80 * rates).mean()), abs=0.05)
    assert drawn.observed_data["strength"].values.tolist() == [*LIVES[:5], 80, 80, 80]
    adopted = model.adopt(trace)
    assert adopted.attrs["origin"] == "pymc" and not adopted.attrs["converged"]
    with pytest.raises(ss.DataError, match="not this model's"):
        ss.StressStrength(strength=sample, stress=10, family="weibull").adopt(trace)


@pytest.mark.parametrize("gap", [-3.0, 1.0, 7.0, 30.0])
@pytest.mark.parametrize("ratio", [1e-3, 1.0, 50.0])
def test_r_keeps_its_digits_one_draw_at_a_time(gap, ratio):
    model = ss.StressStrength(strength=LIVES, stress=LIVES / 9, family="normal")
    op = TargetOp(core_of(model).target, core_of(model).question.in_service(core_of(model)))
    (odds,) = op.compute(*map(np.array, [gap * np.hypot(1, ratio), ratio, 0.0, 1.0]))
    assert odds == pytest.approx(stats.norm.logcdf(gap) - stats.norm.logsf(gap), abs=1e-7)
