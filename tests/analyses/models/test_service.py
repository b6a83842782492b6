"""Service loads in a fitted model, and the allowable load."""

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

X = np.array([512.0, 498, 530, 505, 487, 521, 509, 494, 476, 517])
Y = np.array([301.0, 288, 342, 315, 276, 299, 310, 331, 284, 305, 293, 322])


def normal_of(x):
    return stats.norm(x.mean(), x.std())


@pytest.mark.parametrize("loads", [1, 1000, 10**9])
def test_the_worst_of_many_loads(loads):
    fit = ss.StressStrength(strength=X, stress=Y, family="normal", loads=loads).fit()
    grid = np.linspace(250, 700, 20001)
    expected = np.trapezoid(normal_of(X).pdf(grid) * -np.expm1(loads * normal_of(Y).logcdf(grid)), grid)
    assert fit.failure_probability == pytest.approx(expected, rel=1e-4)
    assert fit.interval(side="lower").failure_high > expected


def test_a_limit_cuts_the_stress():
    fit = ss.StressStrength(strength=X - 120, stress=Y, family="normal", stress_limit=350).fit()
    expected = normal_of(Y).expect(normal_of(X - 120).cdf, ub=350, lb=150, conditional=True)
    assert fit.failure_probability == pytest.approx(expected, rel=1e-5)
    with pytest.raises(ss.DataError, match="limited to 320, yet there is 342"):
        ss.StressStrength(strength=X, stress=Y, family="normal", stress_limit=320)


@pytest.mark.parametrize(("reliability", "level"), [(0.9, 0.95), (0.999, 0.9)])
def test_the_allowable_fixed_load_is_a_tolerance_limit(reliability, level):
    n = len(X)
    factor = stats.nct.ppf(level, n - 1, stats.norm.ppf(reliability) * np.sqrt(n)) / np.sqrt(n)
    fit = ss.StressStrength(strength=X, stress=400, family="normal").fit()
    assert 400 * fit.allowable(reliability, level) == pytest.approx(
        X.mean() - factor * X.std(ddof=1), rel=1e-5
    )


@pytest.mark.parametrize(
    "given",
    [
        {"family": "weibull"},
        {"family": ["weibull", "normal", "gumbel"]},
        {"family": "lognormal", "loads": 50},
    ],
)
def test_data_scaled_by_the_allowable_factor_just_meet_the_target(given):
    strength = ss.Sample.type2(np.sort(X)[:8], 10)
    factor = ss.StressStrength(strength=strength, stress=Y, **given).fit().allowable(0.999)
    scaled = ss.StressStrength(strength=strength, stress=factor * Y, **given).fit()
    assert scaled.interval(side="lower").failure_high == pytest.approx(1e-3, rel=5e-3)


def test_what_has_no_allowable_load_is_refused():
    with pytest.raises(ss.DataError, match="positive"):
        ss.StressStrength(strength=X, stress=-5, family="normal").fit().allowable()
    with pytest.raises(ss.DataError, match="No load is small enough"):
        ss.StressStrength(strength=[5.0, 9.0, 14.0], stress=1, family="normal").fit().allowable()
    with pytest.raises(ss.DataError, match="reliability"):
        ss.StressStrength(strength=X, stress=400, family="normal").fit().allowable(99.9)
