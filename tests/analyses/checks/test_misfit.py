from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.checks.misfit import fits_poorly, poor_fits
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.analyses.models.model import core_of
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.samples.stack import Stack

BELL = stats.norm.ppf((np.arange(60) + 0.5) / 60, 100, 8)


def stacked(family, lower, upper):
    problem = core_of(ss.Lifetime(BELL, family)).problem
    block = replace(problem.blocks[0], stack=Stack.untruncated(lower, upper))
    return estimate(replace(problem, blocks=(block,)))


def sides_noted(fit):
    return [note.facts["side"] for note in fit.notes if note.kind in ("poor-fit", "poor-tail")]


@pytest.mark.parametrize(("extra", "side"), [([62, 64, 66], "strength"), ([134, 136, 138], "stress")])
def test_only_the_tail_that_matters_is_noted(extra, side):
    x = np.append(25 + 0.75 * BELL, extra)
    fit = ss.StressStrength(strength=x, stress=x, family="normal").fit()
    (note,) = (note for note in fit.notes if note.kind == "poor-tail")
    assert (note.facts["side"], note.facts["units"]) == (side, 3)
    assert note.facts["share"] == pytest.approx(stats.norm.sf(np.abs(stats.zscore(x)[60:]).min()))


def test_the_note_says_when_even_the_best_candidate_misses():
    (note,) = ss.Lifetime(np.append(BELL, [45, 50]), "standard").fit().notes
    assert "lower tail, even under the best candidate" in note


@pytest.mark.parametrize(
    ("family", "law"), [("weibull", stats.weibull_min(5)), ("lognormal", stats.lognorm(0.3))]
)
@pytest.mark.parametrize("n", [12, 80])
def test_good_data_are_seldom_noted_however_they_are_recorded(family, law, n):
    x, stop, step = law.rvs((600, n), random_state=3), law.median(), law.std() / 4
    rounded = np.round(x / step) * step
    for ends in ((x, x), (np.minimum(x, stop), np.where(x > stop, np.inf, x)), (rounded, rounded)):
        assert fits_poorly(stacked(family, *ends)).mean() < 0.03


def test_a_stack_finds_a_weak_subpopulation_as_single_fits_do():
    rng = np.random.default_rng(4)
    x = rng.normal(100, 8, (200, 50)) * np.where(rng.random((200, 50)) < 0.05, 0.65, 1)
    found = fits_poorly(stacked("normal", x, x))
    assert found.mean() > 0.6
    assert [bool(poor_fits(fitted_of(ss.Lifetime(row, "normal").fit()).maximum)) for row in x[:12]] == list(
        found[:12]
    )


def test_batches_that_differ_are_no_misfit():
    batch = np.repeat([0, 1, 2], 20)
    x = np.tile(BELL[1::3], 3) + np.array([0, 10, 90])[batch]
    assert sides_noted(ss.Lifetime(x, "normal").fit()) == ["sample"]
    assert sides_noted(ss.Lifetime(ss.Sample(x, batch=batch), "normal").fit()) == []


def test_an_observation_at_a_fitted_end_is_no_heavy_tail():
    y = stats.powerlaw.ppf((np.arange(25) + 0.5) / 25, 3)
    assert sides_noted(ss.StressStrength(strength=0.9, stress=y, family="power").fit()) == []
