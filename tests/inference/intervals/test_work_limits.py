"""No interval runs on without end, and one that is stopped says so."""

import pytest

import bayes_ss as ss
from bayes_ss.inference.intervals import bootstrap, profile_likelihood
from bayes_ss.symbolic.work import limited


@pytest.fixture(scope="module")
def fit(jute):
    return ss.StressStrength(**jute, family="gompertz").fit()


def refusal(fit, method=None):
    with pytest.raises(ss.DataError, match="limit on work") as raised:
        fit.interval(method, seed=1)
    assert raised.value.kind == "work-limit"
    return str(raised.value)


def test_a_search_that_is_stopped_does_not_go_on_to_dearer_methods(fit, monkeypatch):
    expected = fit.interval()
    with monkeypatch.context() as patch:
        patch.setattr(profile_likelihood, "MOST_SECONDS", 0.005)
        patch.setattr(profile_likelihood, "EVALUATIONS", 1)
        patch.delattr(bootstrap, "refit")
        assert "was stopped" in refusal(fit)
    assert fit.interval() == expected


def test_a_search_with_no_hope_of_ending_in_time_is_not_begun(fit, monkeypatch):
    monkeypatch.setattr(profile_likelihood, "EVALUATIONS", 1e6)
    monkeypatch.delattr(profile_likelihood, "maximise")
    assert "would pass" in refusal(fit, "profile")


def test_a_bootstrap_is_stopped(fit, monkeypatch):
    monkeypatch.setattr(bootstrap, "MOST_SECONDS", 1e-6)
    assert "resamples were stopped" in refusal(fit, "boot-t")


def test_a_degenerate_family_does_not_hold_up_a_comparison(jute):
    """On jute the beta-normal maximum is a limit law, with shapes of 1e130 and 1e-7."""
    with limited(10, "the whole comparison took too much"):
        table = ss.compare(**jute, families=["weibull", "beta_normal"], seed=1)
    assert table.loc["weibull", "status"] == "ok"
    assert table.loc["beta_normal", "status"].kind == "work-limit"
    assert "whole comparison" not in table.loc["beta_normal", "status"]
    assert table.loc["beta_normal", "loglik"] > table.loc["weibull", "loglik"]
