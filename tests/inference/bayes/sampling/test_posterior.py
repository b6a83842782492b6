import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_ss as ss
from bayes_ss.analyses.core.parameters import resolve_priors
from bayes_ss.families.registry import find_family
from bayes_ss.inference.bayes.draws import tree as trees
from bayes_ss.inference.bayes.draws.summary import summarise
from bayes_ss.inference.bayes.sampling import density
from bayes_ss.inference.bayes.sampling.chains import Chains, posterior_draws
from bayes_ss.inference.bayes.sampling.diagnostics import ConvergenceWarning, doubts
from bayes_ss.inference.likelihood.block import Block
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.samples.stack import Stack

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
LIVES = np.array([12.0, 31.0, 44.0, 58.0, 71.0, 95.0, 140.0, 210.0])
LOADS = np.array([3.0, 9.0, 14.0, 20.0, 41.0])


@pytest.fixture(scope="module")
def power(jute):
    model = ss.StressStrength(**jute, family="power", shared=["theta"])
    return model, model.sample(seed=1)


def test_exponential_samples_with_gamma_priors_have_the_exact_posterior(assert_follows):
    priors = {"strength_lam": pm.Gamma.dist(2, 100), "stress_lam": "Gamma(3, 20)"}
    strength = ss.Sample.type2(LIVES, n=10)
    model = ss.StressStrength(strength=strength, stress=LOADS, family="exponential", priors=priors)
    posterior = model.sample(draws=4000, seed=1).posterior
    (a, b), (c, d) = (2 + 8, 100 + LIVES.sum() + 2 * 210), (3 + 5, 20 + LOADS.sum())
    assert_follows(posterior["strength_lam"], stats.gamma(a, scale=1 / b).cdf)
    # The odds of R are the ratio of the rates, a scaled beta prime variable.
    assert_follows(posterior["R"], lambda r: stats.betaprime(c, a, scale=b / d).cdf(r / (1 - r)))


def test_the_end_of_a_support_has_its_conjugate_pareto_posterior(assert_follows):
    model = ss.Lifetime(LIVES, "power", fixed={"alpha": 0.5}, priors={"theta": "Pareto(2, 100)"})
    assert_follows(model.sample(draws=4000, seed=1).posterior["theta"], stats.pareto(2 + 4, scale=210).cdf)


def test_a_bound_that_moves_with_another_parameter_agrees_with_quadrature(assert_follows):
    priors = {"b": "Gamma(2, 1)", "lam": "LogNormal(-5, 0.5)"}
    posterior = (
        ss.Lifetime(LIVES, "pge1", fixed={"delta": 1, "k": 2}, priors=priors).sample(2000, seed=1).posterior
    )
    b, lam = np.linspace(1, 15, 1401)[:, None] + 0.005, np.linspace(1e-5, 0.03, 1500)
    mass = stats.gamma(2).pdf(b) * stats.lognorm(0.5, scale=np.exp(-5)).pdf(lam)
    for x in LIVES:
        mass *= b * stats.expon(scale=1 / lam).pdf(x) * np.maximum(1 + b * np.expm1(-lam * x), 0)
    mass /= mass.sum()
    assert_follows(posterior["b"], lambda x: np.interp(x, b[:, 0] + 0.005, mass.sum(axis=1).cumsum()))
    assert_follows(posterior["lam"], lambda x: np.interp(x, lam + 1e-5, mass.sum(axis=0).cumsum()))


def test_a_normal_mean_under_flat_priors_is_students(assert_follows):
    tree = ss.Lifetime(LIVES, "normal", priors="flat").sample(draws=2000, seed=1)
    assert_follows(tree.posterior["mu"], stats.t(6, LIVES.mean(), LIVES.std() / np.sqrt(6)).cdf)
    assert "improper" in tree.attrs["notes"]


def test_a_prior_wider_than_the_domain_is_cut_to_it(assert_follows):
    model = ss.Lifetime([1.0, 2.0], "exponential", priors={"lam": "Laplace(0, 0.5)"})
    assert_follows(model.sample(seed=1).posterior["lam"], stats.gamma(3, scale=1 / 5).cdf)


@pytest.mark.parametrize(
    ("data", "family", "shared", "seed"),
    [
        ("jute", "power", ["theta"], 2),
        ("aids", "pge1", ["b", "delta", "lam"], 1),
        ("jute", "gep", [], 1),
    ],
)
def test_real_data_converge_with_the_default_call(request, data, family, shared, seed):
    model = ss.StressStrength(**request.getfixturevalue(data), family=family, shared=shared)
    tree = model.sample(seed=seed)
    assert tree.posterior["R"].shape == (4, 1000)
    assert not tree.sample_stats["diverging"].any()
    assert max(az.rhat(x.values) for x in tree.posterior.data_vars.values()) <= 1.01
    assert az.ess(tree.posterior["R"].values) >= 1000
    assert tree.attrs["converged"] == 1


@pytest.mark.parametrize(
    ("family", "strength", "stress"),
    [
        ("weibull", {"shape": 100, "scale": 1.02e9}, {"shape": 100, "scale": 1e9}),
        ("gompertz", {"lam": 1e-20, "c": 1}, {"lam": 5e-20, "c": 1}),
        ("gamma", {"shape": 1e4, "scale": 1.02e-9}, {"shape": 1e4, "scale": 1e-9}),
    ],
)
def test_default_priors_leave_tight_data_to_speak(family, strength, stress):
    x, y = ss.law(family, **strength).rvs(30, seed=1), ss.law(family, **stress).rvs(30, seed=2)
    model = ss.StressStrength(strength=x, stress=y, family=family)
    summary, profile = summarise(model.sample(seed=1)), model.fit().interval("profile")
    assert not summary.notes
    width = profile.high - profile.low
    assert (summary.low, summary.high) == pytest.approx((profile.low, profile.high), abs=0.15 * width)


def test_a_seed_repeats_the_draws_and_nothing_is_printed(power, capfd):
    model, tree = power
    np.testing.assert_array_equal(model.sample(seed=1).posterior["R"], tree.posterior["R"])
    assert capfd.readouterr().out == ""


def test_r_and_its_summary_follow_from_the_draws(power):
    posterior = power[1].posterior
    expected = (
        posterior["strength_alpha"] / (posterior["strength_alpha"] + posterior["stress_alpha"])
    ).values
    np.testing.assert_allclose(posterior["R"], expected, rtol=1e-9)
    s = summarise(power[1], level=0.9)
    np.testing.assert_allclose([s.low, s.lower_bound, s.high], np.quantile(expected, [0.05, 0.1, 0.95]))
    np.testing.assert_allclose([s.failure_high, s.failure_bound], [1 - s.low, 1 - s.lower_bound])
    assert summarise(power[1], variable="theta").low > 823.03
    with pytest.raises(ss.DataError, match="Did you mean 'theta'"):
        summarise(power[1], variable="teta")


def test_a_tiny_failure_probability_keeps_its_digits():
    model = ss.StressStrength(strength=1000 + LOADS / 40, stress=988.0, family="normal", fixed={"sigma": 1})
    tree = model.sample(seed=1)
    expected = special.ndtr(988 - tree.posterior["strength_mu"].values)
    np.testing.assert_allclose(tree.posterior["failure_probability"], expected, rtol=1e-8)
    summary = summarise(tree)
    assert summary.failure_bound == pytest.approx(np.quantile(expected, 0.95), rel=1e-8, abs=0)
    assert summary.ess > 400 and "1.0000" not in repr(summary) and "mean 1 - " in repr(summary)


def test_pointwise_terms_are_one_a_unit_and_arviz_reads_them(tmp_path):
    stress = ss.Sample(LOADS, event=[1, 1, 0, 1, 1], counts=[1, 3, 2, 1, 1], truncated_below=2.0)
    priors = {"lam": "Gamma(2, 50)"}
    model = ss.StressStrength(strength=LIVES, stress=stress, family="exponential", priors=priors)
    model.sample(seed=1).to_netcdf(tmp_path / "tree.nc")
    tree = az.from_netcdf(tmp_path / "tree.nc")
    x, y = (stats.expon(scale=1 / float(tree.posterior[name][2, 7])) for name in model.priors)
    rows = np.where([1, 1, 0, 1, 1], y.logpdf(LOADS), y.logsf(LOADS)) - y.logsf(2)
    expected = [*x.logpdf(LIVES), *np.repeat(rows, [1, 3, 2, 1, 1])]
    np.testing.assert_allclose(tree.log_likelihood["units"][2, 7], expected)
    rates = tree.posterior["stress_lam"]
    np.testing.assert_allclose(tree.log_prior["stress_lam"], stats.gamma(2, scale=0.02).logpdf(rates))
    np.testing.assert_array_equal(tree.observed_data["stress_count"], [1, 3, 2, 1, 1])
    assert az.loo(tree).n_data_points == 16
    assert "R" in az.psense_summary(tree).index


def test_pointwise_terms_that_would_fill_the_memory_are_left_out_with_a_note():
    counts = np.full(8, trees.MOST_POINTWISE)
    tree = ss.Lifetime(ss.Sample(LIVES, counts=counts), "exponential").sample(seed=1)
    assert "log_likelihood" not in tree.children and "left out" in tree.attrs["notes"]
    assert float(tree.posterior["lam"].mean()) == pytest.approx(1 / LIVES.mean(), rel=1e-4)


def test_a_short_run_warns_and_keeps_its_doubts(power):
    with pytest.warns(ConvergenceWarning, match="worth only"):
        tree = power[0].sample(draws=40, chains=1, seed=1)
    assert tree.attrs["converged"] == 0 and "worth only" in repr(summarise(tree))


def test_thinning_hides_no_divergence():
    diverging = np.array([[True, False, False, False, False, True]])
    halved = Chains(np.arange(6.0).reshape(1, 1, 6), {"diverging": diverging}, 0.99).thinned(2)
    assert halved.theta.ravel().tolist() == [1, 3, 5] and halved.divergences == 2


def test_each_sign_of_trouble_is_named():
    rng = np.random.default_rng(1)
    good, calm = rng.normal(size=(4, 1000)), np.zeros((4, 1000), bool)
    assert doubts({"a": good}, {"diverging": calm, "energy": good}) == []
    apart = good + np.array([[0], [0], [0], [2]])
    notes = " ".join(
        doubts({"a": good, "b": apart}, {"diverging": good == good.max(), "energy": good.cumsum(1)})
    )
    for words in ("1 of 4,000 draws diverged", "for b, above", "draws of b", "energy"):
        assert words in notes


@pytest.mark.parametrize(
    "bad", [{"draws": 0}, {"draws": 10**9}, {"chains": 1.5}, {"seed": -1}, {"tune": 0}, {"target_accept": 95}]
)
def test_senseless_settings_are_refused(power, bad):
    with pytest.raises(ss.DataError, match=next(iter(bad))):
        power[0].sample(**bad)


def test_each_data_set_of_a_batch_has_its_own_posterior_from_one_tape(assert_follows):
    family, data = find_family("exponential"), np.array([LIVES, 50 * LIVES])
    block = Block("sample", (0,), family, Stack.untruncated(data, data))
    problem = Problem((Slot("lam", family.params[0]),), (block,))
    priors, recorded = resolve_priors(problem, {"lam": "Gamma(2, 30)"}, setting=None), []
    for index, x in enumerate(data):
        theta, converged = posterior_draws(problem, priors, 4000, 1, index)
        assert converged
        assert_follows(theta.reshape(2, -1), stats.gamma(10, scale=1 / (30 + x.sum())).cdf)
        recorded.append(density._record.cache_info().misses)
    assert recorded[0] == recorded[1]


@pytest.mark.parametrize(("cv", "shared"), [(0.1, []), (0.005, []), (0.02, ["lam", "eta"])])
def test_gep_passes_on_twenty_a_side_in_its_first_run(cv, shared):
    rng = np.random.default_rng(1)
    x, y = (rng.normal(mean, 1000 * cv, 20) for mean in (1000, 1000 * (1 - 3 * cv)))
    tree = ss.StressStrength(strength=x, stress=y, family="gep", shared=shared).sample(seed=1)
    assert tree.attrs["converged"] and tree.attrs["target_accept"] == 0.9
