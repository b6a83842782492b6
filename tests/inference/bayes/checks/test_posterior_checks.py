import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
X = stats.weibull_min(10, scale=500).ppf((np.arange(10) + 0.5) / 10)


def doubts(model):
    return {note.kind: note for note in model.posterior_doubts(model.sample(seed=1), seed=1)}


def test_conflict_has_boxs_p_value_for_a_normal_mean():
    model = ss.Lifetime(X, "normal", fixed={"sigma": 50}, priors={"mu": "Normal(400, 15)"})
    expected = 2 * stats.norm.sf((X.mean() - 400) / np.hypot(15, 50 / np.sqrt(10)))
    assert doubts(model)["prior-conflict"].facts["p_value"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("given", "blamed"),
    [
        ({"priors": {"shape": "LogNormal(3.4, 0.1)", "B10": "between(300, 500)"}}, ("strength_shape",)),
        ({"history": 1.3 * X}, ("history",)),
        ({"priors": {"shape": "between(7, 15)"}, "history": 1.01 * X}, None),
    ],
)
def test_conflict_names_the_belief_at_fault(given, blamed):
    found = doubts(ss.StressStrength(strength=X, stress=350, family="weibull", **given))
    assert found["prior-conflict"].facts["priors"] == blamed if blamed else not found


def test_survivors_can_conflict_with_a_prior():
    sample = ss.Sample(np.full(20, 450.0), event=np.zeros(20))
    for b10, expected in (("between(400, 520)", False), ("between(300, 340)", True)):
        model = ss.Lifetime(sample, "weibull", priors={"shape": "between(8, 20)", "B10": b10})
        assert ("prior-conflict" in doubts(model)) is expected


def test_a_predictive_check_finds_the_wrong_family_and_passes_the_right_one():
    sample = ss.Sample.type2(stats.weibull_min(4).ppf((np.arange(30) + 0.5) / 40), n=40)
    model = ss.Lifetime(sample, "weibull")
    check = model.predictive_check(model.sample(seed=1), seed=1).loc["sample"]
    assert check.p_value.between(0.1, 0.9).all()
    assert check.observed["largest"] == sample.lower.max()
    assert "right-censored" not in check.index
    assert "predictive-misfit" in doubts(ss.Lifetime(sample, "exponential"))


def test_sensitivity_is_judged_on_the_failure_bound():
    plain = ss.StressStrength(strength=X, stress=300, family="weibull")
    firm = ss.StressStrength(strength=X, stress=300, family="weibull", priors={"shape": "between(10, 13)"})
    trees = plain.sample(seed=1), firm.sample(seed=1)
    row = firm.prior_sensitivity(trees[1]).loc["R"]
    bounds = [ss.summarise(tree).failure_bound for tree in trees]
    assert (row.default_bound, row.failure_bound) == pytest.approx(bounds, rel=0.15)
    assert row.diagnosis.startswith("the prior matters: it divides the failure bound")
    expected = az.psense_summary(trees[0]).prior["R"]
    assert plain.prior_sensitivity(trees[0]).prior["R"] == pytest.approx(expected, abs=2e-3)
    with pytest.raises(ss.DataError, match="own sample"):
        firm.prior_sensitivity(trees[0])
    with pytest.raises(ss.DataError, match="DataTree"):
        firm.predictive_check(firm.fit())


def test_power_scaling_tells_a_weak_prior_from_a_conflicting_one(jute):
    weak = ss.StressStrength(**jute, family="exponential")
    assert weak.prior_sensitivity(weak.sample(seed=1)).diagnosis["R"] == "the prior matters little"
    firm = ss.StressStrength(**jute, family="exponential", priors={"stress_lam": "Gamma(30, 3000)"})
    assert "conflict" in firm.prior_sensitivity(firm.sample(seed=1)).diagnosis["R"]
