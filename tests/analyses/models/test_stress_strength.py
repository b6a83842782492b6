import dataclasses
import subprocess
import sys

import cloudpickle
import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

PATHWAY = {"family": "pge1", "shared": ["b", "delta", "lam"]}


def example(name):
    frame = ss.datasets.load(name)
    return {side: np.sort(rows.value.to_numpy()) for side, rows in frame.groupby("sample")}


def test_jute_under_weibull(jute):
    fit = ss.StressStrength(**jute, family="weibull").fit()
    expected = {
        "strength_shape": 2.228173,
        "strength_scale": 436.0363,
        "stress_shape": 1.446246,
        "stress_scale": 397.1107,
    }
    assert fit.params == pytest.approx(expected, rel=1e-6)
    assert (fit.loglik, fit.reliability) == pytest.approx((-401.387470, 0.569218), abs=1e-6)
    assert (fit.aic, fit.aicc, fit.bic) == pytest.approx(
        802.77494 + np.array([8, 8 + 40 / 55, 4 * np.log(60)])
    )
    assert fit.notes == ()


def test_jute_under_power_has_its_end_at_the_largest_value(jute):
    fit = ss.StressStrength(**jute, family="power", shared=["theta"]).fit()
    assert fit.params == pytest.approx(
        {"strength_alpha": 1.135519, "stress_alpha": 0.872203, "theta": 823.03}, rel=1e-6
    )
    assert fit.reliability == pytest.approx(0.565576, abs=1e-6)
    assert tuple(fit.interval("wald")) == pytest.approx((0.4412, 0.6899), abs=5e-5)
    assert np.isnan(fit.standard_errors["theta"])
    assert "most extreme observation" in fit.notes[0]


@pytest.mark.parametrize(
    ("failures", "params", "reliability"),
    [
        (25, (2.208865, 2.96953, 2.647038), 0.454882),
        (20, (2.399092, 2.848294, 2.910822), 0.451814),
        (10, (2.234015, 3.005891, 2.562078), 0.465799),
    ],
)
def test_the_power_example_under_type2_censoring(failures, params, reliability):
    samples = {side: ss.Sample.type2(x[:failures], n=25) for side, x in example("power_example").items()}
    fit = ss.StressStrength(**samples, family="power", shared=["theta"]).fit()
    assert (*fit.params.values(), fit.reliability) == pytest.approx((*params, reliability), abs=2e-6)


def test_the_gompertz_example():
    samples = example("gompertz_example")
    fit = ss.StressStrength(**samples, family="gompertz").fit()
    assert (*fit.params.values(), fit.reliability) == pytest.approx(
        (3.084701, 0.248957, 4.239260, 0.719610, 0.593342), abs=2e-6
    )
    known = ss.StressStrength(**samples, family="gompertz", fixed={"strength_c": 0.5, "stress_c": 1})
    assert (known.fit().reliability, known.umvue()) == pytest.approx((0.5993716, 0.6033581), abs=1e-7)


def test_aids_reaches_the_global_maximum_and_not_the_edge(aids):
    fit = ss.StressStrength(**aids, **PATHWAY).fit()
    assert (fit.loglik, fit.reliability) == pytest.approx((-1229.258639, 0.305866), abs=1e-6)
    assert list(fit.params.values()) == pytest.approx(
        [1.093353, 2.654948, 0.0378139, 3.088629, 1.360983], rel=1e-5
    )
    assert np.ptp(tuple(fit.interval("wald"))) / (2 * 1.959964) == pytest.approx(0.0377, abs=5e-5)


def test_aids_at_the_printed_parameters(aids):
    printed = {"b": 5.25, "delta": 1.9, "lam": 0.004, "strength_k": 22, "stress_k": 7}
    fit = ss.StressStrength(**aids, **PATHWAY, fixed=printed).fit()
    assert (fit.loglik, fit.reliability) == pytest.approx((-1233.637780, 7 / 29), abs=1e-6)
    with pytest.raises(ss.DataError, match="does not depend on any fitted parameter"):
        fit.interval()


def test_aids_with_its_truncation_does_not_determine_r():
    groups = dict(list(ss.datasets.load("aids").query("months > 0").groupby("group")))
    child, adult = (ss.Sample(groups[g].months, truncated_above=groups[g].window) for g in ("child", "adult"))
    with pytest.raises(ss.FitError, match=r"do not determine R.*stress_scale.*Truncation"):
        ss.StressStrength(strength=child, stress=adult, family="weibull").fit()
    with pytest.raises(ss.FitError, match="do not determine"):
        ss.Lifetime(adult, "weibull").fit()


@pytest.mark.parametrize(
    "family",
    [
        "exponential",
        "weibull",
        "gamma",
        "normal",
        "lognormal",
        "loglogistic",
        "gumbel",
        "power",
        "gompertz",
        "gep",
        "pge1",
    ],
)
def test_the_unit_changes_nothing(jute, family):
    fits = [
        ss.StressStrength(**{side: unit * x for side, x in jute.items()}, family=family).fit()
        for unit in (1, 1e-6, 1e9)
    ]
    assert [fit.reliability for fit in fits] == pytest.approx([fits[0].reliability] * 3, abs=1e-6)
    assert fits[2].loglik + 60 * np.log(1e9) == pytest.approx(fits[0].loglik, abs=1e-6)


def test_two_families_are_fitted_as_scipy_fits_each(jute):
    fit = ss.StressStrength(**jute, family={"strength": "gamma", "stress": "gumbel"}).fit()
    shape, _, scale = stats.gamma.fit(jute["strength"], floc=0)
    assert list(fit.params.values()) == pytest.approx(
        [shape, scale, *stats.gumbel_r.fit(jute["stress"])], rel=1e-6
    )
    expected = stats.gamma(shape, scale=scale).expect(
        stats.gumbel_r(*stats.gumbel_r.fit(jute["stress"])).cdf, lb=0, ub=5e3
    )
    assert fit.reliability == pytest.approx(expected, rel=1e-6)


def test_a_shared_spread_is_the_pooled_one_with_its_covariance(jute):
    fit = ss.StressStrength(**jute, family="normal", shared=["sigma"]).fit()
    sigma = np.sqrt((jute["strength"].var() + jute["stress"].var()) / 2)
    assert fit.params["sigma"] == pytest.approx(sigma)
    assert fit.covariance.to_numpy() == pytest.approx(
        np.diag(sigma**2 / np.array([30, 120, 30])), abs=1e-3, rel=1e-5
    )


def test_a_shared_mean_finds_the_higher_of_two_maxima():
    x, y = np.linspace(-1, 1, 8), 10 + np.linspace(-0.2, 0.2, 7)
    grid = np.linspace(-1, 11, 120_001)[:, None]
    profile = -sum(len(z) * np.log(((z - grid) ** 2).mean(axis=1)) for z in (x, y))
    fit = ss.StressStrength(strength=x, stress=y, family="normal", shared=["mu"]).fit()
    assert fit.params["mu"] == pytest.approx(grid[profile.argmax(), 0], abs=1e-4)


def test_either_side_may_be_known(jute):
    x, law = jute["strength"], stats.norm(200, 50)
    expected = stats.norm.cdf((x.mean() - 200) / np.hypot(x.std(), 50))
    assert ss.StressStrength(strength=x, stress=law, family="normal").fit().reliability == pytest.approx(
        expected
    )
    swapped = ss.StressStrength(strength=ss.law("normal", mu=200, sigma=50), stress=x, family="normal").fit()
    assert swapped.failure_probability == pytest.approx(expected)
    loaded = ss.StressStrength(strength=x, stress=200, family="normal").fit()
    assert (loaded.reliability, loaded.stress) == pytest.approx((stats.norm.sf(200, x.mean(), x.std()), 200))


def test_a_system_of_components_has_an_exact_interval(jute):
    fit = ss.StressStrength(**jute, family="exponential", system=(2, 3)).fit()
    odds = (
        jute["strength"].mean() / jute["stress"].mean() * np.array([1, *stats.f.ppf([0.025, 0.975], 60, 60)])
    )
    expected = 3 * odds / (odds + 2) - 2 * odds / (odds + 3)
    assert (fit.reliability, *fit.interval("exact")) == pytest.approx(expected, rel=1e-7)


def test_a_maximum_on_a_boundary_is_a_valid_fit_with_a_note():
    x = stats.weibull_min(0.8).ppf((np.arange(30) + 0.5) / 30)
    fit = ss.StressStrength(strength=3 * x, stress=x, family="gompertz", shared=["c"]).fit()
    assert (fit.params["c"], fit.reliability) == (0, pytest.approx(0.75))
    assert "c is on its boundary" in fit.notes[0]


def test_fits_are_immutable_and_can_be_sent_to_a_worker(jute):
    fit = ss.StressStrength(**jute, family="weibull").fit()
    fit.interval("logit")
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.reliability = 1
    fit.params["strength_shape"] = 0
    assert fit.params["strength_shape"] > 2
    assert cloudpickle.loads(cloudpickle.dumps(fit)).interval("logit") == fit.interval("logit")


GOOD = [1.0, 2.0, 4.0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"strength": []}, "strength.*empty"),
        ({"stress": [1, np.nan, 3]}, "stress.*row 2"),
        ({"stress": [1, 0, 3, -1]}, r"stress.*positive.*rows 2, 4.*left-censored.*normal"),
        ({"strength": [5, 5, 5]}, "strength: all values are equal.*rows 1, 2, 3"),
        ({"strength": [5]}, "single value"),
        ({"strength": ss.Sample(GOOD, event=[0, 0, 0])}, "strength: there are no failures"),
        ({"strength": ss.Sample.intervals([0, 0], [1, 2])}, "left-censored"),
        ({"strength": ss.Sample(GOOD, event=[0, 0, 1])}, "also the largest value in row 3.*Fix its shape"),
        ({"family": "weibul"}, "Did you mean 'weibull'"),
        ({"family": {"strength": "weibull"}}, "none for stress"),
        ({"family": {"strenght": "weibull", "stress": "gamma"}}, "Did you mean 'strength'"),
        ({"shared": ["shap"]}, "Did you mean 'shape'"),
        ({"family": {"strength": "normal", "stress": "lognormal"}, "shared": ["mu"]}, "different units"),
        ({"stress": 2.0, "shared": ["shape"]}, "only one side"),
        ({"fixed": {"stress_scal": 2}}, "Did you mean 'stress_scale'"),
        ({"fixed": {"shape": -1}}, r"cannot be fixed at -1.*\(0, inf\)"),
        ({"family": "power", "fixed": {"theta": 3}}, "confine power.*row 3"),
        ({"strength": stats.norm(), "stress": 1.0}, "nothing to fit"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(ss.DataError, match=message):
        ss.StressStrength(**{"strength": GOOD, "stress": GOOD, "family": "weibull"} | arguments)


@pytest.mark.parametrize("family", ["weibull", "normal", "lognormal"])
def test_intervals_that_share_a_point_give_no_number(family):
    strength = ss.Sample.intervals([1, 2, 1.5], [3, 4, 5])
    with pytest.raises((ss.FitError, ss.DataError)):
        ss.StressStrength(strength=strength, stress=GOOD, family=family).fit()


def test_likelihood_work_imports_no_pymc():
    program = """
import sys, bayes_ss as ss
assert "numpy" not in sys.modules
model = ss.StressStrength(strength=[3, 4, 6], stress=[1, 2, 4], family="weibull")
print(model, model.fit(), model.fit().interval())
assert not {"pymc", "arviz", "numba", "matplotlib"} & set(sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
