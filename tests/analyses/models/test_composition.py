"""Covariates, batches, a spread, earlier tests, priors on quantiles and measured stresses, taken together.

All data but the tape's are simulated.
"""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, optimize, stats

import bayes_ss as ss
from bayes_ss.analyses.models.model import core_of
from bayes_ss.laws.new_batch import NewBatchLaw
from bayes_ss.laws.new_batch_quantile import new_batch_quantile
from bayes_ss.symbolic.kernel import kernel

TAPE, HOT = ss.datasets.load("tape_temperatures"), {"temperature_f": 200}
FORMULA, FIRST = "strength_mpa ~ temperature_f", np.zeros(1, int)


def lots(seed, batches=5, each=6):
    rng = np.random.default_rng(seed)
    lot, heat = np.repeat(np.arange(batches), each), np.tile([0.0, 1.0, 2.0], batches * each // 3)
    y = 100 * np.exp(-0.2 * heat + rng.normal(0, 0.08, batches)[lot]) * rng.weibull(12, len(lot))
    return pd.DataFrame({"y": y, "heat": heat, "lot": lot + 10 * seed, "event": 1})


def kinds(*results):
    return sorted({note.kind for result in results for note in result.notes})


def test_the_tape_has_its_reference_fit_and_a_bound_below_that_of_independent_units():
    fit = ss.Regression(FORMULA, TAPE, "normal", batch="batch").fit()
    intercept, slope, within, share = fit.theta
    expected = [1110.00645, -1.2836967, 86.0925, 48.0296, -266.948621]
    found = [intercept, slope, within, within * np.sqrt(share / (1 - share)), fit.loglik]
    assert found == pytest.approx(expected, rel=2e-6)
    assert fit.law(HOT).std() == pytest.approx(np.hypot(86.0925, 48.0296), rel=1e-5)
    pooled = ss.Regression(FORMULA, TAPE, "normal").fit().quantile_interval(0.1, side="lower", at=HOT)
    bound = fit.quantile_interval(0.1, side="lower", at=HOT)
    assert bound.method == "batch" and bound.low < pooled.low and fit.batches["sample"].count == 3


@pytest.mark.parametrize("share", [0.02, 0.5, 0.98])
def test_batches_with_covariates_a_spread_and_censoring_have_the_likelihood_of_quadrature(share):
    frame = lots(1).iloc[2:].assign(event=lambda x: (x.y < 95).astype(int), y=lambda x: x.y.clip(upper=95))
    problem = core_of(
        ss.Regression("y ~ heat", frame, "weibull", spread="~ heat", batch="lot", event="event")
    ).problem
    theta = np.array([4.6, -0.2, 2.6, -0.15, share])
    between = np.pi / np.sqrt(6) / np.exp(2.6 - 0.15 * frame.heat.mean()) * np.sqrt(share / (1 - share))

    def given(u, rows):
        heat = rows.heat.to_numpy()
        law = stats.weibull_min(np.exp(2.6 - 0.15 * heat), scale=np.exp(4.6 - 0.2 * heat + u[:, None]))
        chances = np.where(rows.event, law.pdf(rows.y), law.sf(rows.y))
        return chances.prod(axis=1) * stats.norm.pdf(u, 0, between)

    grid = np.linspace(-0.7, 0.9, 401)
    expected = sum(np.log(integrate.trapezoid(given(grid, rows), grid)) for _, rows in frame.groupby("lot"))
    jet = problem.loglik(theta[:, None], FIRST, order=2)
    assert jet.value[0] == pytest.approx(expected, abs=1e-5)
    steps = 1e-5 * np.eye(5)
    above, below = (problem.loglik(theta[:, None] + x, np.zeros(5, int), order=1) for x in (steps, -steps))
    assert jet.gradient[:, 0] == pytest.approx((above.value - below.value) / 2e-5, rel=1e-4, abs=1e-4)
    assert jet.hessian[..., 0] == pytest.approx((above.gradient - below.gradient) / 2e-5, rel=1e-3, abs=1e-2)


@pytest.mark.parametrize(
    ("family", "scipy"),
    [
        ("normal", stats.norm),
        ("weibull", stats.weibull_min),
        ("gamma", stats.gamma),
        ("lognormal", stats.lognorm),
    ],
)
def test_a_location_and_a_spread_for_each_condition_are_separate_fits(family, scipy):
    frame = lots(2)
    fit = ss.Regression("y ~ C(heat)", frame, family, spread="~ C(heat)").fit()
    laws = {
        k: scipy(*scipy.fit(x, **({} if family == "normal" else {"floc": 0})))
        for k, x in frame.groupby("heat").y
    }
    assert fit.loglik == pytest.approx(
        sum(laws[k].logpdf(x).sum() for k, x in frame.groupby("heat").y), abs=1e-4
    )
    assert fit.quantile(0.01, at={"heat": 2}) == pytest.approx(laws[2].ppf(0.01), rel=1e-4)
    alone = ss.Lifetime(frame.y[frame.heat == 2], family).fit().quantile_interval(0.1, "profile")
    assert tuple(fit.quantile_interval(0.1, "profile", at={"heat": 2})) == pytest.approx(
        tuple(alone), rel=1e-3
    )
    test = ss.likelihood_ratio_test(null=ss.Regression("y ~ C(heat)", frame, family).fit(), alternative=fit)
    assert test.df == 2


def test_two_settings_of_a_normal_regression_have_the_noncentral_t_limit():
    frame = lots(3).query("heat < 2")
    fit = ss.Regression("y ~ heat", frame, "normal").fit()
    x, y = (frame.y[frame.heat == k] for k in (0, 1))
    t, size = stats.ttest_ind(x, y).statistic, np.sqrt(len(x) / 2)
    shift = optimize.brentq(lambda d: stats.nct.sf(t, len(frame) - 2, d) - 0.05, -20, 20) / size
    bound = fit.interval(side="lower", at={"heat": 0}, stress_at={"heat": 1})
    assert bound.low == pytest.approx(stats.norm.cdf(shift / np.sqrt(2)), rel=1e-6)
    assert fit.interval(side="lower", at={"heat": 0}, stress=fit, stress_at={"heat": 1}) == bound
    obvious = fit.interval(side="lower", at={"heat": 0}, stress=fit.law(heat=1))
    assert obvious.low > bound.low and "fitted-law-as-known" in kinds(obvious)


STRENGTHS = lots(4).query("heat == 0")
STRESSES = stats.weibull_min(6, scale=60).rvs(12, random_state=1)
SAMPLES = {
    "complete": {},
    "few": {"rows": slice(4)},
    "censored": {"event": STRENGTHS.y < STRENGTHS.y.median() + 1e-9},
    "batches": {"batch": STRENGTHS.lot},
}


@pytest.mark.parametrize(
    ("family", "kind"),
    [
        *(
            (family, "complete")
            for family in ("weibull", "normal", "exponential", "gamma", "power", "gumbel", None)
        ),
        *((family, kind) for family in ("weibull", None) for kind in ("few", "censored", "batches")),
    ],
)
def test_three_models_of_one_sample_agree_in_their_limits_and_notes(family, kind):
    given = dict(SAMPLES[kind])
    frame = STRENGTHS.iloc[given.pop("rows", slice(None))]
    sample = ss.Sample(frame.y, **given)
    fits = [ss.Lifetime(sample, family).fit(), ss.Regression("y ~ 1", frame, family, **given).fit()]
    options = {"side": "lower", "seed": 1, "resamples": 200}
    for stress, service in [(70, {}), (STRESSES, {"loads": 5})][
        : 1 if kind == "batches" and not family else 2
    ]:
        both = ss.StressStrength(strength=sample, stress=stress, family=family, **service).fit()
        expected, quantile = both.interval(**options), both.quantile_interval(0.1, **options)
        for fit in fits:
            bound = fit.interval(**options, stress=stress, **service)
            assert (bound.method, bound.family) == (expected.method, expected.family)
            # Limits for batches come from draws, which differ with the coordinates.
            assert bound.failure_high == pytest.approx(
                expected.failure_high, rel=0.1 if kind == "batches" else 2e-3
            )
            assert kinds(fit, bound) == kinds(both, expected)
            life = fit.quantile_interval(0.1, **options)
            assert life.method == quantile.method
            assert life.low == pytest.approx(quantile.low, rel=0.01 if kind == "batches" else 1e-4)


def test_a_measured_stress_may_be_a_fit_of_another_family_or_a_regression():
    fit = ss.Lifetime(STRENGTHS.y, "weibull").fit()
    both = ss.StressStrength(
        strength=STRENGTHS.y, stress=STRESSES, family={"strength": "weibull", "stress": None}
    )
    assert tuple(fit.interval(stress=ss.Lifetime(STRESSES).fit())) == pytest.approx(
        tuple(both.fit().interval())
    )
    loads = ss.Regression("y ~ heat", lots(5), "lognormal").fit()
    asked = {"stress": loads, "stress_at": {"heat": 2}}
    known = ss.failure_probability(strength=fit.law, stress=loads.law(heat=2))
    assert fit.failure_probability(**asked) == pytest.approx(known)
    assert fit.interval(**asked).low < fit.interval(stress=loads.law(heat=2)).low
    assert fit.interval(side="lower", factor=fit.allowable(0.9, **asked), **asked).low == pytest.approx(
        0.9, abs=1e-4
    )


def test_the_posterior_against_a_measured_stress_is_that_of_the_model_of_both():
    model = ss.Lifetime(STRENGTHS.y, "weibull")
    drawn = model.with_reliability(model.sample(seed=1), stress=STRESSES, seed=2).posterior[
        "failure_probability"
    ]
    both = ss.StressStrength(strength=STRENGTHS.y, stress=STRESSES, family="weibull").sample(seed=3)
    gaps = np.log(
        drawn.quantile([0.25, 0.5, 0.9]) / both.posterior["failure_probability"].quantile([0.25, 0.5, 0.9])
    )
    assert np.abs(gaps).max() < 0.25


def test_an_unknown_family_bounds_a_regression_in_batches_and_samples_it():
    model = ss.Regression(FORMULA, TAPE, batch="batch")
    fit = pickle.loads(pickle.dumps(model.fit()))
    bound = fit.interval(side="lower", at=HOT, stress=500)
    best = ss.Regression(FORMULA, TAPE, fit.candidates.index[0], batch="batch").fit()
    assert len(fit.candidates) == 7 and 0 < bound.low <= best.interval(side="lower", at=HOT, stress=500).low
    model = ss.Regression(FORMULA, TAPE, ["normal", "weibull"], batch="batch")
    summary = model.posterior_quantile(model.sample(300, 2, seed=1), 0.5, at=HOT)
    assert summary.median == pytest.approx(1110.00645 - 200 * 1.2836967, rel=0.03)
    with pytest.raises(ss.DataError, match="means different things"):
        ss.Regression(FORMULA, TAPE, fixed={"temperature_f": -1.3})


def test_terms_that_change_only_between_batches_use_those_up():
    frame = lots(6, batches=3).assign(heat=lambda x: x.lot % 10)
    fit = ss.Regression("y ~ C(heat)", frame, "weibull", batch="lot").fit()
    assert "batches-confounded" in kinds(fit)
    assert fit.quantile_interval(0.1, side="lower", at={"heat": 1}).low == 0


@pytest.mark.parametrize("more", [{}, {"batch": "lot"}, {"batch": "lot", "spread": "~ heat"}])
def test_a_history_of_weight_one_is_pooling(more):
    now, before = lots(7), lots(8)
    mode = ss.Regression("y ~ heat", now, "weibull", history=before, priors="flat", **more).map()
    pooled = ss.Regression("y ~ heat", pd.concat([now, before]), "weibull", **more).fit()
    assert mode.theta == pytest.approx(pooled.theta, rel=1e-4)


def test_a_weighted_history_in_batches_is_sampled_as_the_power_of_its_likelihood():
    now, before = (lots(seed).query("heat == 0") for seed in (9, 10))
    earlier = ss.Sample(before.y.clip(upper=105), event=before.y < 105, batch=before.lot)
    fixed = {"shape": 12.0}
    model = ss.Lifetime(
        ss.Sample(now.y, batch=now.lot),
        "weibull",
        fixed=fixed,
        priors="flat",
        history=earlier,
        history_weight=0.4,
    )
    scale, share = (x.ravel() for x in np.meshgrid(np.linspace(60, 200, 141), np.linspace(0.005, 0.995, 100)))
    theta, first = np.array([0 * scale + 12, scale, share]), np.zeros(len(scale), int)
    present, past = (
        core_of(ss.Lifetime(x, "weibull")).problem.loglik(theta, first).value
        for x in (model.samples["sample"], earlier)
    )
    weights = np.exp(present + 0.4 * past)
    drawn = model.sample(2000, seed=1).posterior
    for name, values in (("scale", scale), ("batch_share", share)):
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert float(drawn[name].mean()) == pytest.approx(mean, abs=0.1 * sd)
        assert float(drawn[name].std()) == pytest.approx(sd, rel=0.12)


@pytest.mark.parametrize("p", [0.001, 0.1, 0.9])
@pytest.mark.parametrize(
    ("family", "params"),
    [
        *[("weibull", (9, 40)), ("normal", (5, 2)), ("loglogistic", (4, 3)), ("gumbel", (5, 2))],
        *[("exponential", (2,)), ("gamma", (0.8, 2)), ("gamma", (30, 2))],
    ],
)
def test_the_formula_for_a_new_batchs_quantile_has_that_share_below_it(family, params, p):
    family, shares = ss.Lifetime([1, 2, 4], family).fit().law.family, np.array([0, 0.03, 0.4, 0.9, 0.99])
    quantiles = kernel(new_batch_quantile(family, p), 0, len(params) + 1)(*params, shares)
    assert NewBatchLaw(family, (*params, shares)).cdf(quantiles) == pytest.approx(p, rel=1e-3)


@pytest.mark.parametrize(
    ("family", "more"),
    [("weibull", {}), ("normal", {"batch": "lot"}), ("weibull", {"batch": "lot", "spread": "~ heat"})],
)
def test_a_firm_prior_on_a_quantile_holds_that_quantile(family, more):
    priors = {"B10[heat=2]": "between(49.9, 50.1)"}
    model = ss.Regression("y ~ heat", lots(11), family, priors=priors, **more)
    summary = model.posterior_quantile(model.sample(400, 2, seed=1), 0.1, 0.9, at={"heat": 2})
    assert (summary.low, summary.high) == pytest.approx((49.9, 50.1), abs=0.03)
    assert model.map().quantile(0.1, at={"heat": 2}) == pytest.approx(50, abs=0.03)


def test_the_pymc_model_of_everything_at_once_is_the_same_posterior():
    priors = {"B10[heat=1]": "between(55, 75)"}
    model = ss.Regression(
        "y ~ heat",
        lots(12),
        "weibull",
        spread="~ heat",
        batch="lot",
        priors=priors,
        history=lots(13),
        history_weight=0.5,
    )
    ours = model.sample(seed=1).posterior
    theirs = model.adopt(
        pm.sample(model=model.to_pymc(), random_seed=1, progressbar=False, target_accept=0.9)
    ).posterior
    for name in ("heat", "spread_heat", "batch_share", "B10[heat=1]"):
        assert float(theirs[name].mean()) == pytest.approx(
            float(ours[name].mean()), abs=0.25 * float(ours[name].std())
        )


def test_completion_offers_only_what_the_reference_explains():
    model = ss.Regression(FORMULA, TAPE, "normal")
    for thing in (model, model.fit(), ss.StressStrength(strength=STRESSES, stress=20, family="normal")):
        offered = [name for name in dir(thing) if name[0] != "_" and name != "model"]
        texts = {name: getattr(type(thing), name).__doc__ for name in offered}
        assert not [name for name, text in texts.items() if not text or ":meta private:" in text]
