"""What every line of the table of interval methods must do."""

import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.special import logit

import bayes_ss as ss
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.inference.intervals.methods import Intervals
from bayes_ss.inference.intervals.table import DEFAULT, METHODS, PREFERRED

rng = np.random.default_rng(11)
STRENGTH = rng.weibull(3, 24) * 4
BATCH = np.repeat(np.arange(6), 4)
TAILS = np.array([0.05, 0.95])


def known_shape(unit):
    """A fit, and limits for its R from theory. Here they are exact: twice the total hazard is chi-square."""
    model = ss.StressStrength(strength=STRENGTH * unit, stress=unit, family="weibull", fixed={"shape": 3})
    return model.fit(), np.exp(-stats.chi2.isf(TAILS, 48) / (2 * (STRENGTH**3).sum()))


def fitted_end(unit):
    """With the end at the largest value, the logs of the others are exponential distances from it."""
    shape = stats.chi2.ppf(TAILS, 46) / (2 * np.log(STRENGTH.max() / STRENGTH).sum())
    model = ss.StressStrength(strength=STRENGTH * unit, stress=2 * unit, family="power")
    return model.fit(), 1 - (2 / STRENGTH.max()) ** shape


def in_batches(unit):
    """Batches that lie far apart are all but a normal sample of their six means."""
    x = STRENGTH / 10 + 3 + BATCH
    means = x.reshape(6, 4).mean(axis=1)
    t = np.sqrt(6) * (means.mean() - 4) / means.std(ddof=1)
    shifts = [optimize.brentq(lambda shift, p=p: stats.nct.sf(t, 5, shift) - p, -5, 8) for p in TAILS]
    model = ss.StressStrength(strength=ss.Sample(x * unit, batch=BATCH), stress=4 * unit, family="normal")
    return model.fit(), stats.norm.cdf(np.array(shifts) / np.sqrt(6))


def log_odds(fit, method, level=0.9):
    return logit(tuple(fit.interval(method, level=level, resamples=400, seed=1)))


def case_for(method):
    """A method is held to the contract on the first case that it applies to."""
    for case in (known_shape, fitted_end, in_batches):
        with suppress(ss.DataError):
            log_odds(case(1.0)[0], method)
            return case
    pytest.fail(f"{method} applies to none of the fits here; add one to which it does.")


def intervals_for(method):
    fit, _ = case_for(method)(1.0)
    return Intervals(fitted_of(fit).maximum, fitted_of(fit).core.target, 400, np.random.SeedSequence(1))


@pytest.mark.parametrize("method", [*METHODS, DEFAULT])
def test_limits_surround_the_estimate_widen_with_the_level_and_ignore_the_unit(method):
    fit, rescaled = (case_for(method)(unit)[0] for unit in (1.0, 1e6))
    narrow, wide = (log_odds(fit, method, level) for level in (0.6, 0.9))
    assert wide[0] < narrow[0] < logit(fit.reliability) < narrow[1] < wide[1]
    assert log_odds(rescaled, method) == pytest.approx(wide, rel=1e-3)


@pytest.mark.parametrize("method", [*METHODS, DEFAULT])
def test_each_limit_is_about_as_far_from_the_estimate_as_theory_puts_it(method):
    fit, expected = case_for(method)(1.0)
    estimate = logit(fit.reliability)
    ratios = (log_odds(fit, method) - estimate) / (logit(expected) - estimate)
    assert ((ratios > 2 / 3) & (ratios < 2)).all()


@pytest.mark.parametrize("method", [*METHODS, DEFAULT])
def test_each_data_set_may_have_tails_of_its_own(method):
    intervals, below, above = intervals_for(method), [0.05, 0.5, 0.0], [0.0, 0.1, 0.2]
    together = intervals.limits(method, (np.array(below), np.array(above)), np.zeros(3, int))
    apart = [intervals.limits(method, tails).values[:, 0] for tails in zip(below, above, strict=True)]
    assert list(together.reasons) == [""] * 3
    assert pytest.approx(np.array(apart), rel=1e-3) == together.values.T
    assert together.values[1, 0] == -together.values[0, 2] == np.inf


def test_an_unknown_name_is_refused_at_every_door():
    with pytest.raises(ss.DataError, match="Did you mean 'profile'"):
        intervals_for("wald").limits("profil", (0.05, 0.05))


def test_the_default_never_takes_a_method_that_is_for_comparison():
    assert not any(METHODS[name].for_comparison for name in PREFERRED)


def test_the_table_loads_without_numpy():
    code = "import sys, bayes_ss.inference.intervals.table; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
