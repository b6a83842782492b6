"""From a coefficient of variation of 1e-6 up to 3, a family's answer is right, or doubted, or refused.

FAMILIES=all also runs the families with three or more parameters, which take minutes.
"""

import os
from functools import cache

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.families.registry import BUILT_IN

SCORES = stats.norm.rvs(size=12, random_state=5)
LOAD = -2.0
# The law of the values or of their logs: always, or else only in the limit of tight data.
ALWAYS = {"weibull": "gumbel_l", "lognormal": "norm", "loglogistic": "logistic", "frechet": "gumbel_r"}
ALWAYS |= {"gumbel_min": "gumbel_l", "normal": "norm", "logistic": "logistic", "gumbel": "gumbel_r"}
WHEN_TIGHT = {"gamma": "norm"}
OTHERS = [
    name
    for name, family in BUILT_IN.items()
    if name not in ALWAYS | WHEN_TIGHT | {"gev": None} and (len(family.params) < 3 or os.getenv("FAMILIES"))
]
# These are tight only at a parameter of about exp(±1/cv), which floating point cannot hold.
NEVER_TIGHT = {"gompertz", "generalized_exponential", "poisson_exponential"}

pytestmark = pytest.mark.filterwarnings("error")


def fitted(family, cv, scores=SCORES):
    spread, real = np.sqrt(np.log1p(cv**2)), BUILT_IN[family].real
    x, load = (1000 * (1 + cv * z if real else np.exp(spread * z)) for z in (scores, LOAD))
    return ss.StressStrength(strength=x, stress=load, family=family).fit()


@cache
def by_grid(standard):
    """The failure probability and its profile bound, over a grid of the load's score and the scale."""
    law, w, scale = getattr(stats, standard), np.linspace(-6, 0, 1201), np.geomspace(0.3, 3, 150)[:, None]
    profile = (law.logpdf(w + (SCORES[:, None, None] - LOAD) / scale) - np.log(scale)).sum(axis=0).max(axis=0)
    location, spread = law.fit(SCORES)
    return law.cdf(LOAD, location, spread), law.cdf(w[profile > profile.max() - 1.645**2 / 2].max())


@pytest.mark.parametrize("family", ALWAYS | WHEN_TIGHT)
def test_a_family_that_can_be_tight_is_right(family):
    estimate, bound = by_grid((ALWAYS | WHEN_TIGHT)[family])
    default = 1 - fitted(family, 1e-3).interval(side="lower").low
    assert default > bound
    for cv in (1e-6, 1e-4, 0.1, 3) if family in ALWAYS else (1e-6, 1e-5, 1e-4, 5e-4):
        fit = fitted(family, cv)
        assert fit.failure_probability == pytest.approx(estimate, rel=0.01)
        assert 1 - fit.interval("profile", side="lower").low == pytest.approx(bound, rel=0.015)
        assert 1 - fit.interval(side="lower").low == pytest.approx(default, rel=0.03)
        assert not {note.kind for note in fit.notes} & {"law-undetermined", "ridge", "doubtful-maximum"}


def test_gev_is_the_same_however_tight():
    expected = stats.genextreme.cdf(LOAD, *stats.genextreme.fit(SCORES, 0.0))
    fits = [fitted("gev", cv) for cv in (1e-6, 1e-4)]
    assert [fit.failure_probability for fit in fits] == pytest.approx([expected] * 2, rel=0.01)
    first, second = (1 - fit.interval(side="lower").low for fit in fits)
    assert first == pytest.approx(second, rel=0.01)


@pytest.mark.parametrize("family", OTHERS)
def test_any_other_is_never_bold_and_refuses_only_with_cause(family):
    """The data are normal or lognormal. No family may claim a failure bound below the true probability."""
    for cv in (1e-6, 1e-4, 0.01):
        try:
            bound = fitted(family, cv).interval(side="lower", resamples=200, seed=1)
        except (ss.DataError, ss.FitError):
            assert len(BUILT_IN[family].params) > 2 or (family in NEVER_TIGHT and cv < 0.01)
            continue
        assert 1 - bound.low > stats.norm.cdf(LOAD)


def test_no_bound_rests_on_a_cliff_at_the_smallest_value():
    """Burr's law fits these best at its limit, Pareto's, whose support then starts at an observation."""
    scores = stats.norm.ppf(np.random.default_rng(5).random(12))
    fit = fitted("burr12", 0.001, scores)
    with pytest.raises((ss.DataError, ss.FitError)):
        fit.interval(side="lower")
