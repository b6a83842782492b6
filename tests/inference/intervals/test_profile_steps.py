"""The short cuts for a family that declares itself concave give what the whole search gives."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import bayes_ss as ss
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.analyses.models.model import core_of
from bayes_ss.families.registry import BUILT_IN
from bayes_ss.inference.intervals import profile_likelihood
from bayes_ss.inference.likelihood import search


@cache
def undeclared(name):
    return replace(BUILT_IN[name], concave=None)


def samples(n, failures, seed):
    rng = np.random.default_rng(seed)
    strength, stress = np.sort(3 * rng.weibull(5, n)), rng.gamma(6, 0.25, n)
    return {"strength": ss.Sample.type2(strength[:failures], n=n), "stress": stress}


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gumbel"])
@pytest.mark.parametrize(("n", "failures"), [(5, 5), (12, 3), (30, 18)])
def test_limits_are_those_of_the_whole_search(name, n, failures):
    data = samples(n, failures, seed=n)
    quick, whole = (ss.StressStrength(**data, family=x).fit() for x in (name, undeclared(name)))
    assert fitted_of(quick).maximum.problem.concave and not fitted_of(whole).maximum.problem.concave
    np.testing.assert_allclose(quick.theta, whole.theta, rtol=1e-6)
    found, expected = (fit.interval("rstar") for fit in (quick, whole))
    for end in ("failure_low", "failure_high"):
        assert np.log(getattr(found, end)) == pytest.approx(
            np.log(getattr(expected, end)), rel=2e-3, abs=2e-3
        )


def test_an_ordinary_bound_takes_one_start_and_no_search(jute, monkeypatch):
    expected = ss.StressStrength(**jute, family=undeclared("weibull")).fit().interval(side="lower")
    monkeypatch.delattr(search, "_best_of")
    monkeypatch.delattr(profile_likelihood, "maximise")
    found = ss.StressStrength(**jute, family="weibull").fit().interval(side="lower")
    assert found.low == pytest.approx(expected.low, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "strength", "shared", "concave"),
    [
        ("weibull", {"event": [1, 1, 0, 1]}, ["shape"], True),
        ("weibull", {"truncated_below": 1.0}, [], False),
        ("normal", {}, ["mu"], False),
        ("gamma", {}, [], True),
        ("gamma", {"event": [1, 1, 0, 1]}, [], False),
    ],
)
def test_the_declaration_holds_only_as_far_as_it_is_proved(family, strength, shared, concave):
    sample = ss.Sample([4.0, 5.5, 6.1, 7.0], **strength)
    model = ss.StressStrength(strength=sample, stress=[1.0, 2.5, 3.0, 4.2], family=family, shared=shared)
    assert core_of(model).problem.concave == concave
