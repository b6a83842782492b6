import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.models.model import core_of
from bayes_ss.families.bivariate import eta_bound
from bayes_ss.inference.bayes.draws.summary import summarise
from bayes_ss.laws.paired_odds import paired_log_odds

BASELINES = {"strength": ss.law("exponential", lam=1), "stress": ss.law("exponential", lam=2)}
TRUTH = ss.Paired.law(**BASELINES, theta=2, eta=0.3)


def followed_up(law, n, seed, earliest=1.0):
    """Simulated pairs, both members of which are censored at one random time."""
    x, y = law.rvs(n, seed)
    stop = np.random.default_rng(seed + 1).uniform(earliest, 5 * earliest, n)
    return {side: ss.Sample(np.minimum(t, stop), t <= stop) for side, t in (("strength", x), ("stress", y))}


@pytest.fixture(scope="module")
def model():
    return ss.Paired(**followed_up(TRUTH, 80, 1))


def assert_recovers(fit, law):
    for name, error in fit.standard_errors.items():
        assert abs(fit.params[name] - law.params[name]) < 3.5 * error, name
    interval = fit.interval("logit", level=0.999)
    assert interval.low < law.reliability < interval.high < interval.low + 0.08


def test_recovers_simulated_parameters_under_censoring():
    assert_recovers(ss.Paired(**followed_up(TRUTH, 4000, 2)).fit(), TRUTH)


def test_recovers_clayton_dependence():
    law = ss.Paired.law(**BASELINES, theta=2, eta=0.3, dependence=1.5)
    x, y = law.rvs(3000, seed=3)
    fit = ss.Paired(strength=x, stress=y, baseline="clayton").fit()
    assert_recovers(fit, law)
    assert fit.loglik == pytest.approx(fit.law.logpdf(x, y).sum())


def test_all_sixteen_kinds_of_pair_factorise_under_independence():
    ends = [(0.7, 0.7), (1.2, np.inf), (-np.inf, 0.4), (0.3, 0.9)]
    counts = np.arange(1, 17)
    strength = ss.Sample.intervals(*np.repeat(ends, 4, axis=0).T, counts=counts)
    stress = ss.Sample.intervals(*np.tile(ends, (4, 1)).T, counts=counts)
    fixed = {"theta": 0, "eta": 0, "strength_lam": 1, "stress_lam": 2}
    block = core_of(ss.Paired(strength=strength, stress=stress, fixed=fixed)).problem
    expected = 0
    for sample, law in ((strength, stats.expon()), (stress, stats.expon(scale=0.5))):
        chances = np.where(sample.exact, law.pdf(sample.upper), law.cdf(sample.upper) - law.cdf(sample.lower))
        expected += counts @ np.log(chances)
    theta = np.array([*fixed.values()], float)[:, None]
    assert block.loglik(theta, np.array([0])).value[0] == pytest.approx(expected)


def test_independence_gives_the_unpaired_answer(model):
    fit = ss.Paired(**model.samples, fixed={"theta": 0, "eta": 0}).fit()
    rates = [sample.failures / sample.lower.sum() for sample in model.samples.values()]
    assert fit.reliability == pytest.approx(rates[1] / sum(rates))
    se = np.sqrt(sum(1 / sample.failures for sample in model.samples.values()))
    odds = rates[1] / rates[0] * np.exp(-stats.norm.ppf(0.975) * se)
    assert fit.interval("logit").low == pytest.approx(odds / (1 + odds), rel=1e-5)


def test_the_unit_changes_nothing(model):
    scaled = {side: ss.Sample(x.lower * 1e9, x.exact) for side, x in model.samples.items()}
    assert ss.Paired(**scaled).fit().reliability == pytest.approx(model.fit().reliability, abs=1e-6)


def test_eta_stops_at_its_bound():
    x, y = TRUTH.rvs(200, seed=4)
    fit = ss.Paired(strength=np.sort(x), stress=np.sort(y)[::-1], fixed={"theta": 1}).fit()
    assert fit.params["eta"] == pytest.approx((1 - np.exp(-1)), abs=1e-6)
    assert any("eta is on its boundary" in note for note in fit.notes)
    assert not fit.interval("profile").notes


def test_a_large_fixed_eta_confines_theta(model):
    assert eta_bound(ss.Paired(**model.samples, fixed={"eta": 0.64}).fit().params["theta"]) > 0.64 - 1e-9
    with pytest.raises(ss.DataError, match="eta must be at most"):
        ss.Paired(**model.samples, fixed={"eta": 0.7})


@pytest.mark.parametrize("method", ["wald", "profile", "rstar", "boot-p", "boot-t", "bca"])
def test_interval_methods_agree(model, method):
    fit = model.fit()
    found, usual = fit.interval(method, resamples=400, seed=1), fit.interval("logit")
    assert (found.low, found.high) == pytest.approx((usual.low, usual.high), abs=0.03)


def test_resamples_keep_the_common_follow_up():
    model = ss.Paired(**followed_up(TRUTH, 200, 1, earliest=0.3))
    drawn = core_of(model).problem.blocks[0].sampler(np.array(TRUTH.values), 0)(50, np.random.default_rng(1))
    both = np.isinf(drawn.strength.upper) & np.isinf(drawn.stress.upper)
    assert both.any()
    assert (drawn.strength.lower == drawn.stress.lower)[both].all()
    share = model.samples["strength"].right_censored.mean()
    assert np.isinf(drawn.strength.upper).mean() == pytest.approx(share, abs=0.05)


@pytest.mark.filterwarnings("ignore::bayes_ss.inference.bayes.sampling.diagnostics.ConvergenceWarning")
def test_posterior(model):
    tree = model.sample(draws=300, chains=2, tune=200, seed=1)
    summary, usual = summarise(tree), model.fit().interval("logit")
    assert (summary.low, summary.high) == pytest.approx((usual.low, usual.high), abs=0.04)
    assert (tree.posterior["eta"].values <= eta_bound(tree.posterior["theta"].values)).all()
    assert model.map().reliability == pytest.approx(model.fit().reliability, abs=0.02)


def test_pymc_model_has_the_same_likelihood(model):
    fit, built = model.fit(), model.to_pymc()
    values = {built[name]: np.float64(value) for name, value in fit.params.items()}
    assert built["pairs_loglik"].eval(values, mode="FAST_COMPILE") == pytest.approx(fit.loglik)


def test_shared_margins_are_exchangeable():
    x, y = TRUTH.rvs(40, seed=5)
    fit = ss.Paired(strength=x, stress=y, shared=["lam"]).fit()
    assert fit.reliability == 0.5
    assert fit.loglik == pytest.approx(fit.law.logpdf(x, y).sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stress": [1.0, 2]}, "3 strengths but 2 stresses"),
        ({"stress": 2.0}, "both sides measured"),
        ({"stress": [1.0, 2, 4]}, "equals the stress in every pair"),
        ({"stress": [1.0, -2, 4]}, "positive values.*row 2"),
        ({"stress": ss.Sample([1, 0, 4], event=[1, 0, 1])}, "censored at 0.*row 2"),
        ({"stress": ss.Sample([1, 2, 3], counts=[1, 2, 1])}, "count.*row 2"),
        ({"stress": ss.Sample([1, 2, 3], truncated_above=9)}, "truncation"),
        ({"stress": ss.Sample.type2([1, 2], n=3)}, "which unit"),
        ({"baseline": "claytn"}, "Did you mean 'clayton'"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ss.DataError, match=message):
        ss.Paired(**{"strength": [1.0, 2, 4], "stress": [2.0, 1, 3]} | arguments)


def test_a_family_that_was_not_named_is_said_to_be_assumed():
    x, y = np.random.default_rng(1).exponential([[2.0], [1.0]], (2, 40))
    unnamed, named = (
        ss.Paired(strength=x, stress=y, fixed={"eta": 0}, **given).fit()
        for given in ({}, {"family": "exponential"})
    )
    assert unnamed.params == named.params
    assert {x.kind for x in unnamed.notes} - {x.kind for x in named.notes} == {"family-assumed"}


@pytest.mark.parametrize("baseline", [{}, {"dependence": 1.5}])
@pytest.mark.parametrize("factor", [0.2, 3.0])
def test_a_factor_on_the_stress_agrees_with_simulated_pairs(baseline, factor):
    margins = {
        "strength": ss.law("weibull", shape=3, scale=2),
        "stress": ss.law("weibull", shape=1.5, scale=1),
    }
    truth = ss.Paired.law(**margins, theta=2, eta=0.3, **baseline)
    x, y = truth.rvs(200_000, seed=1)
    odds = paired_log_odds(truth.family, np.array(truth.values)[:, None], factor=factor)[0][0]
    share = np.mean(x > factor * y)
    assert 1 / (1 + np.exp(-odds)) == pytest.approx(share, abs=4.5 * np.sqrt(share * (1 - share) / len(x)))


def test_the_bound_meets_the_target_at_the_allowable_factor():
    x, y = TRUTH.rvs(60, seed=2)
    fit = ss.Paired(strength=x, stress=y, fixed={"eta": 0}).fit()
    factor = fit.allowable(0.9)
    scaled = ss.Paired(strength=x, stress=factor * y, fixed={"eta": 0}).fit()
    assert scaled.interval(side="lower").low == pytest.approx(0.9, abs=5e-4)
