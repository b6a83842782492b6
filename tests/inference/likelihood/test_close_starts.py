"""The starts for stacks of location-scale samples save steps, and change no maximum."""

from dataclasses import replace

import numpy as np
import pytest

import bayes_ss as ss
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.families.registry import BUILT_IN
from bayes_ss.inference.likelihood import search
from bayes_ss.inference.likelihood.close_starts import close_starts
from bayes_ss.inference.likelihood.problem import Problem

STRETCHED = [name for name, x in BUILT_IN.items() if x.location_scale and x.location_scale.stretch]
VALUES = np.sort(np.random.default_rng(3).weibull(4, 15))


def resamples(model, size=60):
    """A stack drawn from the model's fit, and that fit as a start for each."""
    best, rng, owners = fitted_of(model.fit()).maximum, np.random.default_rng(1), np.zeros(size, int)
    blocks = [block.sampler(best.theta[:, 0], 0)(size, rng) for block in best.problem.blocks]
    return best.problem.resampled(blocks, owners), best.point[:, owners]


def without_close_starts(problem, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(search, "close_starts", lambda problem, starts: starts)
        return search.estimate(problem)


@pytest.mark.parametrize("family", STRETCHED)
def test_they_lie_at_the_maxima_of_censored_samples(family, monkeypatch):
    problem, starts = resamples(ss.Lifetime(ss.Sample.type1(VALUES[:11], n=15, time=VALUES[10]), family))
    expected = without_close_starts(problem, monkeypatch).point
    assert np.abs(starts - expected).max() > 0.3
    np.testing.assert_allclose(close_starts(problem, starts), expected, atol=2e-3)


def test_a_weibull_bootstrap_then_needs_one_evaluation_a_side(monkeypatch):
    problem, starts = resamples(ss.StressStrength(strength=2 * VALUES, stress=VALUES**2, family="weibull"))
    calls, evaluate = [], Problem.evaluate
    monkeypatch.setattr(Problem, "evaluate", lambda *given: calls.append(1) or evaluate(*given))
    assert search.refit(problem, starts).converged.all()
    assert len(calls) == 2


@pytest.mark.parametrize(
    ("sample", "family"),
    [
        (1 + 1e-8 * VALUES, "weibull"),
        (1e-60 * VALUES, "gumbel"),
        (1e60 * VALUES, "logistic"),
        (ss.Sample.type1(VALUES[:2], n=15, time=VALUES[1] * 1.01), "weibull"),
    ],
    ids=["tight", "tiny", "huge", "often no failure"],
)
def test_what_single_precision_cannot_do_is_left_to_the_optimiser(sample, family, monkeypatch):
    problem, starts = resamples(ss.Lifetime(sample, family))
    found = search.refit(problem, starts)
    monkeypatch.setattr(search, "close_starts", lambda problem, starts: starts)
    expected = search.refit(problem, starts)
    np.testing.assert_array_equal(found.is_peak, expected.is_peak)
    assert found.is_peak.sum() > 40
    peaks = found.is_peak
    np.testing.assert_allclose(found.iterate.value[peaks], expected.iterate.value[peaks], atol=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        lambda: ss.Lifetime(VALUES, replace(BUILT_IN["weibull"], name="undeclared", location_scale=None)),
        lambda: ss.Lifetime(VALUES, "weibull", fixed={"shape": 4}),
        lambda: ss.Lifetime(ss.Sample(VALUES, truncated_below=0.1), "weibull"),
        lambda: ss.StressStrength(strength=2 * VALUES, stress=VALUES, family="weibull", shared=["shape"]),
    ],
    ids=["undeclared", "fixed", "truncated", "shared"],
)
def test_other_problems_keep_their_starts(model):
    problem, starts = resamples(model())
    assert close_starts(problem, starts) is starts
