import tracemalloc

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayes_ss as ss

rng = np.random.default_rng(5)
X, Y = rng.exponential(19, 20), rng.exponential(1, 5)


@pytest.fixture(scope="module")
def exponential():
    return ss.StressStrength(strength=X, stress=Y, family="exponential").fit()


@pytest.fixture(scope="module")
def weibull(jute):
    return ss.StressStrength(**jute, family="weibull").fit()


def f_limits(odds, strengths, stresses, probabilities=(0.025, 0.975)):
    limits = odds * stats.f.ppf(probabilities, 2 * stresses, 2 * strengths)
    return limits / (1 + limits)


def test_wald_and_logit_match_the_closed_form(exponential):
    r, step = X.mean() / (X.mean() + Y.mean()), stats.norm.ppf([0.05, 0.95]) * np.sqrt(1 / 20 + 1 / 5)
    assert tuple(exponential.interval("wald", 0.9)) == pytest.approx(np.minimum(r + r * (1 - r) * step, 1))
    assert tuple(exponential.interval("logit", 0.9)) == pytest.approx(special.expit(special.logit(r) + step))


def test_wald_is_cut_to_the_range_of_a_probability(exponential):
    interval = exponential.interval("wald", 0.9999)
    assert (interval.high, interval.failure_low) == (1, 0)


def test_exact_is_the_f_interval_and_the_default(exponential):
    interval = exponential.interval()
    assert interval.method == "exact"
    assert tuple(interval) == pytest.approx(f_limits(X.mean() / Y.mean(), 20, 5), rel=1e-10)


def test_exact_counts_failures_under_progressive_censoring_with_a_known_shape():
    x, removed = np.array([1.0, 2.5, 3.0]), np.array([2, 0, 3])
    strength, stress = ss.Sample.progressive(x, removed), ss.Sample.type2([0.4, 0.9], n=4)
    fit = ss.StressStrength(strength=strength, stress=stress, family="weibull", fixed={"shape": 2}).fit()
    odds = ((1 + removed) @ x**2 / 3) / ((0.4**2 + 3 * 0.9**2) / 2)
    assert tuple(fit.interval("exact")) == pytest.approx(f_limits(odds, 3, 2), rel=1e-9)


def test_exact_for_a_rate_and_against_a_fixed_load(exponential):
    rates = stats.chi2.ppf([0.025, 0.975], 40) / (2 * X.sum())
    assert tuple(exponential.interval("exact", of="strength_lam")) == pytest.approx(rates)
    loaded = ss.StressStrength(strength=X, stress=0.5, family="exponential").fit()
    assert tuple(loaded.interval("exact")) == pytest.approx(np.exp(-0.5 * rates[::-1]))


def test_rstar_is_all_but_exact_where_the_profile_is_not(exponential):
    exact = special.logit(f_limits(X.mean() / Y.mean(), 20, 5))
    assert special.logit(tuple(exponential.interval("rstar"))) == pytest.approx(exact, abs=0.002)
    assert special.logit(exponential.interval("profile").low) > exact[0] + 0.05


def test_rstar_agrees_with_the_noncentral_t_bound_for_a_normal_strength():
    x = np.random.default_rng(6).normal(10, 1, 12)
    t = np.sqrt(12) * (x.mean() - 7) / x.std(ddof=1)
    exact = optimize.brentq(lambda nc: stats.nct.cdf(t, 11, nc) - 0.95, 0, 30) / np.sqrt(12)
    bound = ss.StressStrength(strength=x, stress=7, family="normal").fit().interval("rstar", side="lower")
    assert stats.norm.ppf(bound.low) == pytest.approx(exact, rel=0.01)
    assert bound.high == 1


def normal_profile(x, y, r):
    """The largest log-likelihood with R = r, by SciPy from a grid of starts."""

    def cost(v):
        mu, sx, sy = v[0], *np.exp(v[1:])
        mu_y = mu - stats.norm.ppf(r) * np.hypot(sx, sy)
        return sum(
            ((z - m) ** 2).sum() / (2 * s**2) + len(z) * np.log(s * np.sqrt(2 * np.pi))
            for z, m, s in ((x, mu, sx), (y, mu_y, sy))
        )

    starts = [(x.mean(), np.log(x.std()) + a, np.log(y.std()) + b) for a in (0, 1) for b in (0, 3)]
    return -min(optimize.minimize(cost, start).fun for start in starts)


@pytest.mark.parametrize("spread", [1.0, 0.15])
@pytest.mark.parametrize("level", [0.95, 0.999])
def test_profile_limits_are_where_the_highest_branch_drops_by_the_chi_square_point(spread, level):
    x = 12.8 + 0.7 * stats.norm.ppf((np.arange(20) + 0.5) / 20)
    y = 8.8 + spread * np.array([-1.2, 0.0, 1.2])
    fit = ss.StressStrength(strength=x, stress=y, family="normal").fit()
    drop = fit.loglik - normal_profile(x, y, fit.interval("profile", level).low)
    assert 2 * drop == pytest.approx(stats.chi2.ppf(level, 1), rel=1e-4)


@pytest.mark.parametrize("method", ["boot-t", "bca"])
def test_the_better_bootstraps_approach_the_exact_interval(exponential, method):
    # At 40,000 resamples the standard error of a limit is under 0.02 in the log odds.
    interval = exponential.interval(method, resamples=40_000, seed=1)
    assert special.logit(tuple(interval)) == pytest.approx(
        special.logit(f_limits(X.mean() / Y.mean(), 20, 5)), abs=0.06
    )
    assert (interval.resamples, interval.failed) == (40_000, 0)


def test_boot_p_approaches_the_quantiles_of_the_estimator_under_type2_censoring():
    model = ss.StressStrength(strength=ss.Sample.type2(np.sort(X)[:4], n=20), stress=Y, family="exponential")
    fit = model.fit()
    expected = special.logit(fit.reliability) + np.log(stats.f.ppf([0.025, 0.975], 8, 10))
    assert special.logit(tuple(fit.interval("boot-p", resamples=40_000, seed=1))) == pytest.approx(
        expected, abs=0.06
    )


def test_a_seed_repeats_a_bootstrap(weibull):
    first, again, other = (weibull.interval("boot-p", resamples=200, seed=seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize("method", ["wald", "logit", "profile", "rstar", "boot-p", "boot-t", "bca"])
def test_a_one_sided_bound_is_one_end_of_the_interval_at_twice_the_risk(weibull, method):
    both = weibull.interval(method, 0.8, resamples=200, seed=1)
    lower, upper = (weibull.interval(method, 0.9, side, resamples=200, seed=1) for side in ("lower", "upper"))
    assert (*lower, *upper) == pytest.approx((both.low, 1, 0, both.high), rel=1e-6)


def test_a_function_of_the_parameters_in_either_spelling(weibull):
    shape = np.array(tuple(weibull.interval("profile", of="stress_shape")))
    by_dict = weibull.interval("profile", of=lambda p: 1 / p["stress_shape"])
    by_name = weibull.interval("profile", of=lambda stress_shape: 1 / stress_shape)
    assert tuple(by_dict) == tuple(by_name) == pytest.approx(1 / shape[::-1], rel=1e-5)
    assert by_dict.failure_low is None


@pytest.mark.parametrize("method", ["exact", "rstar", "profile", "logit", "boot-t"])
def test_bounds_on_a_tiny_failure_probability_keep_their_digits(exponential, method):
    far = ss.StressStrength(strength=X * 1e18, stress=Y, family="exponential").fit().interval(method, seed=1)
    near = exponential.interval(method, seed=1)
    assert far.failure_high * 1e18 == pytest.approx(near.failure_high / near.low, rel=1e-5)
    assert "1.0000" not in repr(far)


@pytest.mark.parametrize("family", ["normal", "weibull", "lognormal", "gamma"])
def test_samples_that_do_not_overlap_get_a_useful_bound(family):
    noise = stats.norm.ppf((np.arange(8) + 0.5) / 8)
    fit = ss.StressStrength(strength=100 + 2 * noise, stress=50 + 2 * noise, family=family).fit()
    assert 0 < fit.failure_probability < fit.interval(side="lower").failure_high < 1e-6


def test_the_end_of_a_uniform_law_gets_its_known_limits():
    x = np.random.default_rng(7).uniform(0, 3, 15)
    fit = ss.Lifetime(x, "power", fixed={"alpha": 1}).fit()
    assert tuple(fit.interval(of="theta")) == pytest.approx(
        x.max() / np.array([0.975, 0.025]) ** (1 / 15), rel=1e-5
    )
    with pytest.raises(ss.DataError, match=r"no standard error.*'profile'"):
        fit.interval("wald", of="theta")


def test_a_parameter_on_its_boundary_is_bounded_by_it():
    x = stats.weibull_min(0.8).ppf((np.arange(30) + 0.5) / 30)
    fit = ss.Lifetime(x, "gompertz").fit()
    interval = fit.interval("profile", of="c")
    assert interval.low == 0
    constrained = ss.Lifetime(x, "gompertz", fixed={"c": interval.high}).fit()
    assert 2 * (fit.loglik - constrained.loglik) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-4)
    assert fit.interval("boot-p", of="lam", resamples=400, seed=1).failed == 0


def test_resamples_with_no_failures_are_counted_and_warned_of():
    fit = ss.StressStrength(
        strength=ss.Sample.type1([4.0], n=10, time=5.0), stress=Y, family="exponential"
    ).fit()
    interval = fit.interval("boot-p", seed=1)
    chance = np.exp(-10 * 5 * fit.params["strength_lam"])
    assert stats.binomtest(interval.failed, 2000, chance).pvalue > 1e-4
    assert "That is many" in interval.notes[0]


def test_a_method_that_does_not_apply_names_one_that_does(jute, weibull):
    power = ss.StressStrength(**jute, family="power", shared=["theta"]).fit()
    with pytest.raises(ss.DataError, match=r"end of the support.*'boot-t'"):
        power.interval("rstar")
    assert power.interval(seed=1).method == "boot-t"
    with pytest.raises(ss.DataError, match=r"strength_shape to be known.*'rstar'"):
        weibull.interval("exact")
    timed = ss.StressStrength(strength=ss.Sample.type1([1, 2], n=5, time=3), stress=Y, family="exponential")
    with pytest.raises(ss.DataError, match="not a complete, Type II or progressive"):
        timed.fit().interval("exact")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"level": 95}, "0.95 for 95%"),
        ({"level": float("nan")}, "level"),
        ({"side": "left"}, "Unknown side"),
        ({"method": "boot"}, "Did you mean 'boot-"),
        ({"method": "boot-p", "resamples": 10}, "resamples"),
        ({"method": "boot-p", "resamples": 10**12}, "resamples"),
        ({"method": "boot-p", "resamples": 200.5}, "resamples"),
        ({"method": "boot-t", "level": 0.9999}, "19,999"),
        ({"seed": -1}, "seed"),
        ({"of": "shape"}, "strength_shape"),
        ({"of": lambda p: p["scale"]}, "strength_scale"),
    ],
)
def test_senseless_arguments_are_refused(weibull, arguments, message):
    with pytest.raises(ss.DataError, match=message):
        weibull.interval(**arguments)


def test_a_bootstraps_memory_does_not_grow_with_resamples_times_rows():
    fit = ss.Lifetime(np.random.default_rng(8).exponential(1, 8_000), "exponential").fit()

    def peak(resamples):
        tracemalloc.start()
        fit.interval("boot-p", of="lam", resamples=resamples, seed=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(900) < 1.2 * peak(200)


def test_boot_t_stays_finite_when_resamples_have_no_standard_error():
    known = {"b": 1.5, "delta": 1, "lam": 1}
    x, y = (ss.law("pge1", **known, k=k).ppf((np.arange(30) + 0.5) / 30) for k in (1.05, 1.15))
    fit = ss.StressStrength(strength=x, stress=y, family="pge1", fixed=known).fit()
    exact, studentised = fit.interval("exact"), fit.interval("boot-t", seed=1)
    assert exact.low - 0.05 < studentised.low < fit.reliability < studentised.high < exact.high + 0.05


def test_the_default_bound_holds_with_three_failures_where_the_profile_forks():
    table = ss.study(
        family="normal",
        strength={"mu": 12.965, "sigma": 1},
        stress={"mu": 10, "sigma": 1.5},
        n=(20, 5),
        failures=(12, 3),
        replicates=2000,
        seed=1,
        workers=1,
    )
    # The target, plus two Monte Carlo standard errors. Following a single branch gives 0.07.
    assert table.low_too_high[0] < 0.035 + 0.008


@pytest.mark.parametrize(
    ("family", "strength", "stress"),
    [
        (
            "gep",
            [3.69, 6.34, 6.35, 7.07, 7.45, 8.28, 8.97, 9.52],
            [0.126, 0.153, 0.329, 0.395, 0.43, 0.576, 0.692, 1.35],
        ),
        (
            "gep",
            [0.114, 0.124, 0.187, 0.214, 0.375, 0.49, 0.602, 0.697],
            ss.Sample.type2([2.12, 3.23, 3.9, 4.01, 4.26], n=8),
        ),
        (
            "exponential_geometric",
            [0.284, 0.365, 0.393, 0.838, 1.13, 1.19, 2.35, 3.64, 4.44, 6.77, 7.73, 8.8, 11.8, 44.6, 1060],
            [562, 666, 740, 767, 847, 990, 995, 1000, 1090, 1120, 1230, 1280, 1490, 1560, 3180],
        ),
    ],
    ids=["ridge below", "ridge above", "estimate near a ridge"],
)
def test_near_a_ridge_rstar_stays_where_the_likelihood_ratio_allows(family, strength, stress):
    fit = ss.StressStrength(strength=strength, stress=stress, family=family).fit()
    inner, outer = (fit.interval("profile", level=level) for level in (0.5, 0.999))
    limits = fit.interval("rstar")
    assert outer.low < limits.low < inner.low < inner.high < limits.high < outer.high
