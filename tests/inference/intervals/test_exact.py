"""Exact limits in location-scale models, against the noncentral t and a plain quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_ss as ss

THREE = np.array([141.2, 135.9, 149.3])
NINE = np.array([31.0, 27.5, 35.2, 29.9, 33.1, 24.8, 30.4, 38.0, 28.7])


def tolerance_limit(mean, sd, size, freedom, p, level=0.95):
    """`size` is the number of units that the mean is worth."""
    return mean - stats.nct.ppf(level, freedom, stats.norm.isf(p) * size**0.5) * sd / size**0.5


def normal_limit(x, p, level=0.95):
    return tolerance_limit(x.mean(), x.std(ddof=1), len(x), len(x) - 1, p, level)


@pytest.mark.parametrize(("x", "p", "level"), [(THREE, 0.01, 0.95), (NINE, 0.1, 0.99), (NINE[:2], 0.8, 0.9)])
def test_a_normal_or_lognormal_quantile_has_the_noncentral_t_limit(x, p, level):
    for family, into, back in (("normal", np.asarray, float), ("lognormal", np.log, np.exp)):
        fit = ss.Lifetime(x, family).fit()
        lower, upper = (fit.quantile_interval(p, level=level, side=side) for side in ("lower", "upper"))
        assert lower.method == upper.method == "exact"
        assert lower.low == pytest.approx(back(normal_limit(into(x), p, level)), rel=1e-6)
        assert upper.high == pytest.approx(back(normal_limit(into(x), p, 1 - level)), rel=1e-6)


@pytest.mark.parametrize(("x", "load"), [(THREE, 100.0), (NINE, 18.0), (NINE, 33.0)])
def test_r_against_a_fixed_value_inverts_that_limit(x, load):
    holds = ss.StressStrength(strength=x, stress=load, family="normal").fit().interval(side="lower")
    assert holds.method == "exact"
    assert normal_limit(x, holds.failure_high) == pytest.approx(load, rel=1e-6)
    logs = ss.Lifetime(x, "lognormal").fit().survival_interval(load, side="lower")
    assert normal_limit(np.log(x), logs.failure_high) == pytest.approx(np.log(load), rel=1e-6)
    mirrored = ss.StressStrength(strength=-load, stress=-x, family="normal").fit().interval(side="lower")
    assert mirrored.low == pytest.approx(holds.low, rel=1e-6)


def test_the_mean_and_the_spread_have_students_and_the_chi_square_limits():
    fit, sd = ss.Lifetime(NINE, "normal").fit(), NINE.std(ddof=1)
    assert tuple(fit.interval(of="mu")) == pytest.approx(stats.t.interval(0.95, 8, NINE.mean(), sd / 3))
    assert tuple(fit.interval(of="sigma")) == pytest.approx(
        sd * np.sqrt(8 / stats.chi2.isf([0.025, 0.975], 8))
    )


@pytest.mark.parametrize(("family", "into"), [("normal", np.asarray), ("lognormal", np.log)])
def test_a_normal_regression_has_the_noncentral_t_limit(family, into):
    v, row = np.arange(9.0), np.array([1, 7.5])
    design, y = np.column_stack([np.ones(9), v]), into(NINE + 2 * v)
    beta, (squares,), *_ = np.linalg.lstsq(design, y)
    inverse, sd = np.linalg.inv(design.T @ design), np.sqrt(squares / 7)
    fit = ss.Regression("y ~ v", {"y": NINE + 2 * v, "v": v}, family).fit()
    found = fit.quantile_interval(0.05, side="lower", at={"v": 7.5})
    assert found.method == "exact"
    assert into(found.low) == pytest.approx(
        tolerance_limit(row @ beta, sd, 1 / (row @ inverse @ row), 7, 0.05)
    )
    assert fit.interval(at={"v": 7.5}, stress=found.low, side="lower").low == pytest.approx(0.95)
    assert tuple(fit.interval(of="v")) == pytest.approx(
        stats.t.interval(0.95, 7, beta[1], sd * inverse[1, 1] ** 0.5)
    )


def test_the_weibull_limits_for_glass_are_those_of_cmstatr():
    fit = ss.Lifetime(ss.datasets.load("glass").iloc[:, 0], "weibull").fit()
    found = [fit.quantile_interval(p, side="lower") for p in (0.1, 0.01)]
    assert [x.method for x in found] == ["exact"] * 2
    assert [x.low for x in found] == pytest.approx([17.16881, 8.89451], rel=1e-4)


@pytest.mark.parametrize(("failures", "n"), [(2, 2), (3, 12), (6, 9)])
def test_a_type_two_weibull_limit_is_the_posterior_quantile_under_the_invariant_prior(failures, n):
    """Conditional limits in a location-scale model are credible limits under the prior 1/σ."""
    seen = np.sort(NINE)[:failures]
    found = ss.Lifetime(ss.Sample.type2(seen, n), "weibull").fit().quantile_interval(0.1, side="lower")
    x = np.log(np.append(seen, [seen[-1]] * (n - failures)) / seen[-1])

    def density(k, below):
        """Of the shape, times the chance that the rate, a gamma variable, puts B10 below the limit."""
        total = np.exp(k * x).sum()
        rate = -np.log(0.9) * np.exp(min(-k * np.log(found.low / seen[-1]), 600))
        chance = stats.gamma.sf(rate * total, failures) if below else 1.0
        return k ** (failures - 2) * np.exp(k * x[:failures].sum()) / total**failures * chance

    below, whole = (integrate.quad(density, 0, 400, (y,), points=[1, 5, 30])[0] for y in (True, False))
    assert found.method == "exact"
    assert below / whole == pytest.approx(0.05, rel=1e-4)


def test_a_system_against_a_fixed_load_takes_its_components_limit():
    one, two = (
        ss.StressStrength(strength=NINE, stress=25, family="weibull", system=system).fit().interval()
        for system in (None, (2, 3))
    )
    assert two.method == "exact"
    assert tuple(two) == pytest.approx(stats.binom.sf(1, 3, tuple(one)))


@pytest.mark.parametrize(
    ("strength", "stress", "family"),
    [
        (ss.Sample.type1(np.sort(NINE)[:6], 9, 32.0), 25.0, "weibull"),
        (ss.Sample.type2(np.sort(NINE)[:6], 9), 25.0, "normal"),
        (NINE, ss.law("normal", mu=20, sigma=3), "normal"),
        (NINE, THREE / 6, "normal"),
    ],
)
def test_nothing_else_is_called_exact(strength, stress, family):
    fit = ss.StressStrength(strength=strength, stress=stress, family=family).fit()
    with pytest.raises(ss.DataError, match="Use 'rstar'"):
        fit.interval("exact")
