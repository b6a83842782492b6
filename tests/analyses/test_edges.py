"""Tests with no failures, pass/fail tests, and fitted ends of the support."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayes_ss as ss

DROP = stats.chi2.ppf(0.9, 1) / 2
TWENTY = [152, 171, 139, 188, 205, 164, 231, 147, 176, 196, 158, 183, 214, 169, 143, 191, 250, 161, 179, 200]


def survivors(*times):
    return ss.Sample(times, event=[0] * len(times))


def pass_fail(*rows):
    """Each row is a level, how many failed there, and how many were tested."""
    ends = [end for x, failed, n in rows for end in ((-np.inf, x, failed), (x, np.inf, n - failed))]
    return ss.Sample.intervals(*zip(*ends, strict=True))


def refusal(question, *arguments, **settings):
    with pytest.raises((ss.DataError, ss.FitError)) as caught:
        question(*arguments, **settings)
    return caught.value


def kinds(result):
    return [note.kind for note in result.notes]


@pytest.mark.parametrize(
    ("times", "shape", "load", "level"), [([1000] * 10, 2, 500, 0.95), ([40, 75, 75, 210], 3.5, 90, 0.9)]
)
def test_no_failures_and_a_known_shape_give_the_exact_bound(times, shape, load, level):
    given = {"strength": survivors(*times), "family": "weibull", "fixed": {"shape": shape}}
    fit, exposure = ss.StressStrength(**given, stress=load).fit(), (np.array(times, float) ** shape).sum()
    bound = fit.interval(level=level, side="lower")
    assert (bound.method, bound.low) == ("exact", pytest.approx((1 - level) ** (load**shape / exposure)))
    scale = fit.interval(level=level, side="lower", of="strength_scale").low
    assert scale == pytest.approx((exposure / -np.log(1 - level)) ** (1 / shape))
    assert (fit.reliability, fit.params["strength_scale"], fit.interval().high) == (1, np.inf, 1)
    assert np.isnan(fit.standard_errors["strength_scale"])
    assert kinds(fit) == ["no-failures"]
    assert refusal(lambda: fit.strength).kind == refusal(fit.goodness_of_fit).kind == "no-failures"


def test_no_failures_bound_any_law_whose_spread_is_known():
    fit = ss.Lifetime(survivors(*[1000] * 10), "normal", fixed={"sigma": 50}).fit()
    mean = 1000 + 50 * stats.norm.ppf(0.05**0.1)
    assert fit.quantile_interval(0.1, side="lower").low == pytest.approx(stats.norm.ppf(0.1, mean, 50))
    assert fit.quantile(0.1) == np.inf
    rate = ss.Lifetime(survivors(30, 70), "exponential").fit().interval(of="lam", side="upper")
    assert rate.high == pytest.approx(stats.chi2.ppf(0.95, 2) / 200)


def test_no_failures_against_measured_stresses_allow_for_both_samples():
    stress = np.array([380.0, 420, 455, 390, 510, 350])
    given = {"strength": survivors(*[1000] * 10), "family": "weibull", "fixed": {"shape": 2}}
    bound = ss.StressStrength(**given, stress=stress).fit().interval(side="lower")
    # No strength fails with the chance (1 + odds·exposure/T)^-6, where T is the stresses' own exposure.
    odds = (0.05 ** (-1 / 6) - 1) * (stress**2).sum() / 1e7
    assert bound.failure_high == pytest.approx(odds / (1 + odds), rel=1e-4)
    known = ss.law("weibull", shape=2, scale=np.sqrt((stress**2).mean()))
    assert bound.low < ss.StressStrength(**given, stress=known).fit().interval(side="lower").low


def test_an_accelerated_test_with_no_failures_pools_its_exposure():
    frame = {"hours": [100, 100, 50, 50, 50], "load": [1, 1, 2, 2, 2], "failed": [0] * 5}
    fit = ss.Regression(
        "hours ~ load", frame, "weibull", event="failed", fixed={"load": -1, "shape": 2}
    ).fit()
    bound = fit.interval(at={"load": 1}, stress=40, side="lower")
    assert bound.low == pytest.approx(0.05 ** (40**2 / (2 * 100**2 + 3 * (50 * np.e) ** 2)))
    assert refusal(fit.law, load=1).kind == "no-failures"
    assert refusal(ss.Regression, "hours ~ load", frame, "weibull", event="failed").kind == "no-failures"


@pytest.mark.parametrize("family", ["weibull", "lognormal", None, ["exponential", "gamma"]])
def test_no_failures_and_an_unknown_shape_are_refused_with_the_ways_out(family):
    error = refusal(lambda: ss.StressStrength(strength=survivors(9, 9, 9), stress=5, family=family).fit())
    assert error.kind == "no-failures"
    assert all(way in str(error) for way in ("`fixed`", "`priors`", "ss.nonparametric"))
    assert all(way in error.note.cli for way in ("--fixed", "--prior", "--load"))


def test_priors_build_a_model_of_survivors_but_give_it_no_fit_and_defaults_no_posterior():
    model = ss.Lifetime(survivors(*[450] * 20), "weibull", priors={"shape": "LogNormal(1, 0.25)"})
    assert refusal(model.fit).kind == "no-failures"
    assert refusal(model.sample).kind == "needs-priors"
    assert refusal(ss.Lifetime(survivors(450), "exponential").sample).kind == "needs-priors"


@pytest.mark.parametrize(
    ("level", "failed", "n", "family"), [(1000, 12, 50, "weibull"), (3.5, 1, 20, "normal"), (70, 4, 9, None)]
)
def test_one_level_gives_the_binomial_bound_there_and_nothing_elsewhere(level, failed, n, family):
    sample = pass_fail((level, failed, n))
    fit = ss.StressStrength(strength=sample, stress=level, family=family).fit()
    assert fit.reliability == pytest.approx(1 - failed / n, rel=1e-5)
    assert tuple(fit.interval()) == pytest.approx(tuple(stats.binomtest(n - failed, n).proportion_ci()))
    assert kinds(fit) == ["one-level"]
    assert np.isnan(list(fit.params.values())).all()
    life = ss.Lifetime(sample, family).fit()
    elsewhere = [
        refusal(lambda: ss.StressStrength(strength=sample, stress=0.9 * level, family=family).fit()),
        refusal(lambda: life.law),
        refusal(life.quantile, 0.1),
        refusal(life.quantile_interval, 0.1),
        refusal(life.survival_interval, 1.1 * level),
    ]
    assert {error.kind for error in elsewhere} == {"one-level"}


def test_one_level_in_a_regression_gives_no_number_at_another():
    frame = {"low": [0, 1000] * 3, "high": [1000, np.inf] * 3, "v": [1, 1, 2, 2, 3, 3]}
    fit = ss.Regression(
        "~ v", frame, "weibull", lower="low", upper="high", counts=[2, 18, 7, 13, 15, 5]
    ).fit()
    assert kinds(fit) == ["law-undetermined"]
    assert 0.5 < fit.interval(at={"v": 2}, stress=1000).low < fit.reliability(at={"v": 2}, stress=1000) < 0.7
    assert refusal(fit.reliability, at={"v": 2}, stress=900).kind == "undetermined"
    assert refusal(fit.interval, at={"v": 2}, stress=900).kind == "no-interval"


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ([(280, 0, 3), (290, 0, 3), (300, 2, 4), (310, 3, 3), (320, 3, 3)], 281.9),
        ([(500, 0, 4), (520, 2, 4), (540, 4, 4)], 485.4),
    ],
)
def test_one_mixed_level_has_a_profile_bound(rows, expected):
    fit = ss.Lifetime(pass_fail(*rows), "weibull").fit()
    bound = fit.quantile_interval(0.1, side="lower")
    assert (bound.method, bound.low) == ("profile", pytest.approx(expected, abs=0.05))
    assert (kinds(fit), kinds(bound)) == (["no-spread"], ["bold-profile"])
    assert fit.interval(of="shape").high == np.inf
    assert fit.quantile_interval(0.1, "profile-end", side="lower").low < bound.low
    levels, failed, n = np.transpose(rows)
    shares = -np.expm1(np.log(0.9) * (levels / bound.low) ** np.geomspace(5, 200, 4000)[:, None])
    best = stats.binom.logpmf(failed, n, failed / n).sum()
    assert best - stats.binom.logpmf(failed, n, shares).sum(axis=1).max() == pytest.approx(DROP, abs=1e-3)


@pytest.mark.parametrize("family", ["lognormal", None])
@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        ([(500, 0, 4), (540, 4, 4)], "separated"),
        ([(20, 3, 8), (70, 4, 12)], "no-trend"),
        ([(97.5, 3, 8), (97.6, 3, 8)], "no-trend"),
    ],
)
def test_levels_that_show_no_spread_are_refused(rows, kind, family):
    assert refusal(lambda: ss.Lifetime(pass_fail(*rows), family).fit()).kind == kind


@pytest.mark.parametrize(
    "sample",
    [ss.Sample.intervals([-np.inf, 116.8], [114, 116.8], [10, 1]), pass_fail((100, 2, 6), (110, 3, 6))],
)
def test_the_default_for_a_very_coarse_sample_is_the_profile_with_a_note(sample):
    bound = ss.Lifetime(sample, "normal").fit().survival_interval(105, side="lower")
    assert (bound.method, kinds(bound)) == ("profile", ["coarse-sample"])


FAINT = [(52, 0, 1), (55, 0, 2), (56, 1, 1), (57, 1, 2)]


def level_limits(rows, law, transform):
    """The two chances of failure, each the same at every level, whose likelihood is DROP below the best."""
    levels, failed, n = np.transpose(rows)
    x = stats.zscore(transform(levels))

    def loglik(chance):
        return stats.binom.logpmf(failed, n, chance).sum()

    best = -optimize.minimize(lambda line: -loglik(law.cdf(line[0] + line[1] * x)), [0, 0.1]).fun
    pooled = failed.sum() / n.sum()
    return [optimize.brentq(lambda p: loglik(p) - best + DROP, end, pooled) for end in (1e-9, 1 - 1e-9)]


@pytest.mark.parametrize(
    ("family", "law", "transform", "rows", "load"),
    [
        ("normal", stats.norm, np.asarray, FAINT, 50),
        ("loglogistic", stats.logistic, np.log, FAINT, 50),
        ("lognormal", stats.norm, np.log, [(29, 2, 9), (34, 2, 6)], 37),
        ("weibull", stats.gumbel_l, np.log, [(16, 7, 11), (20, 9, 11)], 12),
        ("gumbel", stats.gumbel_r, np.asarray, [(57, 1, 8), (61, 0, 2), (74, 1, 8)], 77),
    ],
)
def test_a_faint_trend_has_its_limit_where_the_level_makes_no_difference(family, law, transform, rows, load):
    least, most = level_limits(rows, law, transform)
    moves = [(1, 0), (1 + 2**-52, 0), (1e-6, 0), (1e6, 0)] + [(1, 1e4)] * (transform is np.asarray)
    for unit, origin in moves:
        fit = ss.Lifetime(pass_fail(*((origin + unit * x, *counts) for x, *counts in rows)), family).fit()
        survival = fit.survival_interval(origin + unit * load, level=0.9)
        # A level law is the worst for a load below the levels tested, and the best for one above them.
        limit, expected = (survival.low, most) if load < rows[0][0] else (survival.high, least)
        assert 1 - limit == pytest.approx(expected, abs=5e-5)
    assert fit.quantile_interval(0.1, side="lower").low == (0 if transform is np.log else -np.inf)


def test_a_law_is_trusted_on_a_ridge_only_if_it_stays_the_same_there():
    x = stats.expon.ppf((np.arange(40) + 0.5) / 40) ** 0.5
    at_limit = ss.Lifetime(x, "burr12").fit()
    assert "ridge" in kinds(at_limit)
    weibull = stats.weibull_min(*stats.weibull_min.fit(x, floc=0))
    assert at_limit.law.ppf([0.001, 0.999]) == pytest.approx(weibull.ppf([0.001, 0.999]), rel=0.01)


def weibull3_profile(x, load, failure):
    def lack(free):
        shape, location = np.exp(free[0]), load - np.exp(free[1])
        scale = (load - location) / (-np.log1p(-failure)) ** (1 / shape)
        return -stats.weibull_min.logpdf(x, shape, location, scale).sum()

    return -optimize.minimize(lack, [1, 2], method="Nelder-Mead").fun


@pytest.mark.parametrize(("load", "expected"), [(135, 0.9339), (125, 0.9801)])
def test_a_load_below_the_fitted_location_has_a_profile_bound(load, expected):
    fit = ss.StressStrength(strength=TWENTY, stress=load, family="weibull3").fit()
    bound = fit.interval(side="lower")
    assert (fit.reliability, bound.method) == (1, "profile")
    assert "no-overlap" in kinds(fit)
    assert bound.low == pytest.approx(expected, abs=1e-4)
    assert kinds(bound) == ["bold-profile"]
    for found, drop in ((bound, DROP), (fit.interval("profile-end", side="lower"), -np.log(0.05))):
        assert fit.loglik - weibull3_profile(TWENTY, load, found.failure_high) == pytest.approx(
            drop, abs=1e-3
        )


@pytest.mark.parametrize("method", ["profile", None])
def test_a_strength_above_the_fitted_end_of_the_stress_has_a_bound(method):
    y, strength = np.array([3.1, 4.4, 2.2, 4.9, 3.8, 4.6, 1.5, 4.1]), 5.2
    fit = ss.StressStrength(strength=strength, stress=y, family="power").fit()
    bound = fit.interval(method, side="lower")
    assert (fit.reliability, bound.method) == (1, method or "profile-end")
    alpha = np.geomspace(0.3, 30, 4000)[:, None]
    best = stats.powerlaw.logpdf(y, alpha, scale=strength / bound.low ** (1 / alpha)).sum(axis=1).max()
    assert fit.loglik - best == pytest.approx(DROP if method else -np.log(0.05) * 8 / 7, abs=1e-3)
    assert kinds(bound) == ["end-on-observation"] * bool(method)


def test_a_bootstrap_bound_near_a_fitted_end_is_not_above_the_estimate():
    x = np.append(np.linspace(99.5, 100.1, 17), 0.01)
    fit = ss.StressStrength(strength=x, stress=99.95, family="power").fit()
    assert fit.interval("boot-t", side="lower", resamples=199, seed=1).low <= fit.reliability


@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
def test_survival_to_zero_is_certain(family):
    fit = ss.Lifetime(TWENTY, family).fit()
    assert tuple(fit.survival_interval(0)) == tuple(fit.survival_interval(-3)) == (1, 1)
    assert fit.survival_interval(0).notes == ()


def test_a_law_that_ends_abruptly_is_noted():
    shares = (np.arange(30) + 0.5) / 30
    abrupt, gentle = (ss.Lifetime(stats.genextreme.ppf(shares, c, 300, 20), "gev").fit() for c in (0.7, 0.2))
    assert ("abrupt-end" in kinds(abrupt), kinds(gentle)) == (True, [])
