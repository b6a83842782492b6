import pickle

import mpmath as mp
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, stats

import bayes_ss as ss
from bayes_ss import ExtrapolationWarning
from bayes_ss.analyses.models.model import core_of
from bayes_ss.inference.bayes.draws.summary import summarise

EPOXY = ss.datasets.load("epoxy")
LOG_TIMES = 342.057017
"""The sum of the log failure times, which takes a log-likelihood to the log-time scale of the GEP paper."""
AT = {"voltage_kv": 55}


def epoxy(family="weibull", formula="minutes ~ voltage_kv", frame=EPOXY, **options):
    return ss.Regression(formula, frame, family, **{"event": "event"} | options)


@pytest.fixture(scope="module")
def fit():
    return epoxy().fit()


@pytest.mark.parametrize(
    ("family", "aic", "expected"),
    [
        ("weibull", 173.40, {"Intercept": 22.0313, "voltage_kv": -0.27459, "shape": 1 / 0.84537}),
        ("lognormal", 163.79, {"Intercept": 18.0808, "voltage_kv": -0.210486, "sigma": 0.915154}),
        ("gep", 172.297, {"Intercept": 20.35754, "voltage_kv": -0.240026, "theta": 4.92371, "eta": 0.94697}),
        ("exponentiated_weibull", 164.41, {}),
    ],
)
def test_epoxy_reference_fits(family, aic, expected):
    fit = epoxy(family).fit()
    assert fit.aic - 2 * LOG_TIMES == pytest.approx(aic, abs=0.005)
    assert {name: fit.params[name] for name in expected} == pytest.approx(expected, rel=2e-5)


def test_epoxy_beta_weibull_climbs_its_ridge_past_the_printed_fit():
    fit = epoxy("beta_weibull").fit()
    # The printed AIC is 166.5, at a = 102. mpmath checks below that this higher likelihood is real.
    assert fit.aic - 2 * LOG_TIMES < 164.3
    intercept, slope, a, b, shape = map(mp.mpf, fit.params.values())
    total = 0
    with mp.workdps(40 + int(abs(mp.log10(a)))):
        for voltage, minutes, failed in EPOXY[["voltage_kv", "minutes", "event"]].to_numpy().tolist():
            z = (minutes / mp.exp(intercept + slope * voltage)) ** shape
            density = shape * z / minutes * mp.exp(-b * z) * (-mp.expm1(-z)) ** (a - 1) / mp.beta(a, b)
            total += mp.log(density if failed else mp.betainc(b, a, 0, mp.exp(-z), regularized=True))
    assert fit.loglik == pytest.approx(float(total), abs=1e-3)


def test_epoxy_test_of_eta_and_free_sigma():
    full = epoxy("gep").fit()
    test = ss.likelihood_ratio_test(null=epoxy("gep", fixed={"eta": 0}).fit(), alternative=full)
    assert (test.statistic, test.pvalue) == pytest.approx((4.453, 0.0174), rel=2e-3)
    family = ss.generators.geometric_poisson("weibull")
    assert epoxy(family, fixed={"shape": 1}).fit().loglik == pytest.approx(full.loglik)
    assert epoxy(family).fit().loglik > full.loglik


@pytest.mark.parametrize(("family", "scale"), [("lognormal", np.log), ("normal", np.positive)])
def test_complete_data_give_least_squares(family, scale):
    fit = epoxy(family, event=None).fit()
    line, shrink = stats.linregress(EPOXY.voltage_kv, scale(EPOXY.minutes)), np.sqrt(58 / 60)
    table = fit.coefficients
    assert table.estimate.tolist() == pytest.approx([line.intercept, line.slope])
    assert table.std_error.tolist() == pytest.approx(
        [shrink * line.intercept_stderr, shrink * line.stderr], 1e-5
    )
    assert table.p_value["voltage_kv"] == pytest.approx(
        2 * stats.norm.cdf(line.slope / line.stderr / shrink), 1e-3
    )
    if family == "lognormal":
        interval, half = fit.interval(of="voltage_kv"), stats.t.ppf(0.975, 58) * line.stderr
        assert (interval.low, interval.high) == pytest.approx(
            (line.slope - half, line.slope + half), abs=3e-4
        )


def test_covariates_stretch_a_family_with_two_rates():
    v = np.linspace(0, 1, 400)
    life = stats.gompertz(0.2).rvs(400, random_state=1) * np.exp(1 + 2 * v)
    fit = ss.Regression("life ~ v", {"life": life, "v": v}, "gompertz").fit()
    intercept, slope, ratio = fit.params.values()
    reference = stats.gompertz(1 / ratio, scale=np.exp(intercept + slope * v) / ratio)
    assert fit.loglik == pytest.approx(reference.logpdf(life).sum())
    assert abs(slope - 2) < 3 * fit.standard_errors["v"] < 0.3
    assert fit.law(v=1).ppf(0.1) / fit.law(v=0).ppf(0.1) == pytest.approx(np.exp(slope))


def test_ranges_counts_and_truncation():
    lower, upper = [2, 3, 0, 5, 4, 9, 6, 1], [2, 6, 4, np.inf, 4, 14, 6, 1]
    frame = pd.DataFrame({"a": lower, "b": upper, "n": [1, 2, 3, 2, 1, 2, 1, 0], "v": range(8)})
    fit = ss.Regression("~ v", frame, "weibull", lower="a", upper="b", counts="n", truncated_above=30).fit()
    intercept, slope, shape = fit.params.values()
    law, upper = stats.weibull_min(shape, scale=np.exp(intercept + slope * frame.v)), np.minimum(upper, 30)
    chances = np.where(frame.a == frame.b, law.pdf(lower), law.cdf(upper) - law.cdf(lower)) / law.cdf(30)
    assert fit.loglik == pytest.approx(frame.n @ np.log(chances))
    interval = fit.interval("boot-p", of="v", resamples=200, seed=1)
    assert interval.low < slope < interval.high


def test_units_and_origins_change_nothing(fit):
    moved = EPOXY.assign(minutes=EPOXY.minutes * 1e-6, voltage_kv=EPOXY.voltage_kv * 1e9 + 1e14)
    again = epoxy(frame=moved).fit()
    assert again.coefficients.z["voltage_kv"] == pytest.approx(fit.coefficients.z["voltage_kv"], rel=1e-5)


def test_a_fixed_coefficient_is_an_offset():
    fit = epoxy("exponential", fixed={"voltage_kv": -0.2}).fit()
    exposure = (EPOXY.minutes * np.exp(0.2 * EPOXY.voltage_kv)).sum()
    assert fit.params["Intercept"] == pytest.approx(np.log(exposure / 54))
    assert np.isnan(fit.coefficients.p_value["voltage_kv"])


def test_law_and_reliability_at_covariates(fit):
    intercept, slope, shape = fit.params.values()
    life, load = stats.weibull_min(shape, scale=np.exp(intercept + 55 * slope)), stats.gamma(4, scale=50)
    assert fit.law(AT).sf(300) == pytest.approx(life.sf(300))
    assert fit.reliability(at=AT, stress=300) == pytest.approx(life.sf(300))
    assert fit.failure_probability(at=AT, stress=1e-15) == pytest.approx(life.cdf(1e-15), abs=0, rel=1e-9)
    expected = integrate.quad(lambda x: life.sf(x) * load.pdf(x), 0, np.inf)[0]
    assert fit.reliability(at=AT, stress=load) == pytest.approx(expected)
    assert pickle.loads(pickle.dumps(epoxy())).fit().law(AT) == fit.law(AT)


def test_intervals_follow_the_delta_method(fit):
    def odds(p):
        law = ss.law("weibull", shape=p["shape"], scale=np.exp(p["Intercept"] + 55 * p["voltage_kv"]))
        return ss.reliability(strength=law, stress=load)

    load = ss.law("lognormal", mu=5, sigma=0.5)
    assert fit.interval("wald", at=AT, stress=load).low == pytest.approx(
        fit.interval("wald", of=odds).low, 1e-4
    )
    b10 = fit.quantile_interval(0.1, "profile", at=AT)
    assert fit.interval("profile", at=AT, stress=b10.low).low == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize("method", [None, "wald", "profile", "rstar", "boot-p", "boot-t", "bca"])
def test_interval_methods_agree(fit, method):
    found, usual = (fit.interval(m, at=AT, stress=500, resamples=4000, seed=1) for m in (method, "logit"))
    assert (found.low, found.high) == pytest.approx((usual.low, usual.high), abs=0.025)


def test_resamples_stop_each_condition_at_its_own_time():
    v, stops = np.repeat([0.0, 1.0], 20), np.repeat([1.0, 4.0], 20)
    life = stats.expon.rvs(size=40, random_state=1) * np.exp(v)
    model = ss.Regression("t ~ v", {"t": np.minimum(life, stops), "v": v}, "weibull", event=life < stops)
    drawn = core_of(model).blocks["sample"].sampler(model.fit().theta, 0)(50, np.random.default_rng(1))
    own = np.where(drawn.predictors[0].design[:, 1] == 1, 4.0, 1.0)
    assert ((drawn.stack.lower == own) == np.isinf(drawn.stack.upper)).all()
    assert (drawn.stack.lower <= own).all()


def test_extrapolation_is_noted(fit):
    with pytest.warns(ExtrapolationWarning, match=r"voltage_kv = 40 is outside the data's 52\.5 to 57\.5"):
        fit.law(voltage_kv=40)
    assert "extrapolation" in fit.interval("logit", at={"voltage_kv": 40}, stress=9).notes[-1]
    frame = EPOXY.assign(heat=EPOXY.voltage_kv + np.arange(60) % 2 / 10)
    with pytest.warns(ExtrapolationWarning, match="combination"):
        epoxy(formula="minutes ~ voltage_kv + heat", frame=frame).fit().law(voltage_kv=53, heat=57)


def test_posterior_of_reliability_and_the_pymc_model():
    model = epoxy(formula="minutes ~ I(1000 / voltage_kv)")
    fit, tree = model.fit(), model.sample(draws=700, chains=2, seed=1)
    summary = summarise(model.with_reliability(tree, at=AT, stress=500))
    usual = fit.interval(at=AT, stress=500)
    assert (summary.low, summary.high) == pytest.approx((usual.low, usual.high), abs=0.02)
    assert "R" not in tree.posterior
    assert model.map().params == pytest.approx(fit.params, rel=0.03)
    built = model.to_pymc()
    values = {built[name.replace("/", "÷")]: np.float64(value) for name, value in fit.params.items()}
    loglik = sum(pm.logp(x, built.rvs_to_values[x]).sum() for x in built.observed_RVs)
    assert loglik.eval(values, mode="FAST_COMPILE") == pytest.approx(fit.loglik)


def test_a_bounded_prior_on_a_coefficient_holds():
    mode = epoxy(priors={"Intercept": "Uniform(0, 15)", "voltage_kv": "Flat", "shape": "Flat"}).map()
    assert mode.params == pytest.approx(epoxy(fixed={"Intercept": 15}).fit().params, rel=1e-4)


def test_categories_and_taken_names():
    frame = EPOXY.assign(shape=EPOXY.voltage_kv.map({52.5: "low", 55: "mid", 57.5: "top"}))
    fit = epoxy("exponential", "minutes ~ C(shape, reference='mid')", frame).fit()
    totals = frame.groupby("shape")[["minutes", "event"]].sum()
    logs = np.log(totals.minutes / totals.event)
    expected = {"Intercept": logs["mid"]} | {
        f"C(shape)[T.{k}]": logs[k] - logs["mid"] for k in ("low", "top")
    }
    assert fit.params == pytest.approx(expected)
    assert fit.law(shape="top").mean() == pytest.approx(np.exp(logs["top"]))
    with pytest.raises(ss.DataError, match="Unknown level of shape 'tip'"):
        fit.law(shape="tip")
    renamed = epoxy(formula="minutes ~ shape", frame=EPOXY.rename(columns={"voltage_kv": "shape"}))
    assert list(renamed.fit().params) == ["Intercept", "beta_shape", "shape"]


ODD = EPOXY.assign(
    gap=EPOXY.voltage_kv.mask(EPOXY.index == 4),
    volts=EPOXY.voltage_kv * 1000,
    lot=np.where(EPOXY.event == 1, "a", "b"),
    typed=["n/a", *map(str, range(59))],
    same="a",
)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("minutes ~ voltage", "Did you mean 'voltage_kv'"),
        ("minutes ~ gap", "'gap' has a missing value in row 5"),
        ("minutes ~ voltage_kv + volts", "volts follows exactly from voltage_kv"),
        ("minutes ~ 0", "no terms"),
        ("minutes ~ lot", r"lot\[T\.b\] has no finite estimate, because there are no failures in rows"),
        ("minutes ~ typed", "'typed' has the text 'n/a' in row 1"),
        ("minutes ~ same", "in every row"),
        ("minutes ~ log(voltage_kv - 52.5)", "is -inf in rows 1, 2"),
        ("minutes ~ minutes", "both sides"),
        ("~ volts", "lower= and upper="),
    ],
)
def test_bad_designs_are_refused(formula, message):
    with pytest.raises(ss.DataError, match=message):
        epoxy(formula=formula, frame=ODD)


def test_other_refusals(fit):
    with pytest.raises(ss.DataError, match="lindley has no scale"):
        epoxy("lindley")
    with pytest.raises(ss.DataError, match="fits every value exactly"):
        ss.Regression("t ~ v", {"t": [1, 2, 4], "v": [0, 1, 2]}, "weibull")
    with pytest.raises(ss.DataError, match="Did you mean 'voltage_kv'"):
        fit.law(voltage=55)
    with pytest.raises(ss.DataError, match="must be a number"):
        fit.law(voltage_kv="55")
    with pytest.raises(ss.DataError, match="at= and stress="):
        fit.interval(at=AT)
