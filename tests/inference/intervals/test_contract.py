"""What every line of the table of interval methods must do."""

import subprocess
import sys

import numpy as np
import pytest

import bayes_ss as ss
from bayes_ss.inference.intervals.methods import Intervals
from bayes_ss.inference.intervals.table import DEFAULT, METHODS, PREFERRED

rng = np.random.default_rng(11)
STRENGTH = rng.weibull(3, 24) * 4
BATCH = np.repeat(np.arange(6), 4)


def fits(unit):
    """Fits of several kinds. A method is held to the contract on the first that it applies to."""
    yield ss.StressStrength(strength=STRENGTH * unit, stress=unit, family="weibull", fixed={"shape": 3}).fit()
    yield ss.StressStrength(strength=STRENGTH * unit, stress=2 * unit, family="power").fit()
    batched = ss.Sample((STRENGTH + 3 + BATCH / 3) * unit, batch=BATCH)
    yield ss.StressStrength(strength=batched, stress=4 * unit, family="normal").fit()


def intervals_for(method, unit=1.0):
    for fit in fits(unit):
        intervals = Intervals(fit.maximum, fit.model.target, 400, np.random.SeedSequence(1))
        if not intervals.limits(method, (0.05, 0.05)).reasons[0]:
            return intervals
    pytest.fail(f"{method} applies to none of the fits here; add one to which it does.")


@pytest.mark.parametrize("method", [*METHODS, DEFAULT])
def test_limits_surround_the_estimate_widen_with_the_level_and_ignore_the_unit(method):
    intervals = intervals_for(method)
    narrow, wide = (intervals.limits(method, (tail, tail)).values[:, 0] for tail in (0.2, 0.05))
    assert wide[0] < narrow[0] < intervals.local.value[0] < narrow[1] < wide[1]
    rescaled = intervals_for(method, unit=1e6).limits(method, (0.05, 0.05))
    assert rescaled.values[:, 0] == pytest.approx(wide, rel=1e-3)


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
