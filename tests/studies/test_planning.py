import json
import re

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

STRENGTH, STRESS = ss.law("exponential", lam=0.0007), ss.law("exponential", lam=1)


def plan(*pilot, **settings):
    return ss.plan(*pilot, **{"seed": 1, "workers": 1, **settings})


def against_a_load(failures):
    """The bound on the rate is a chi-square quantile over twice the time on test."""
    return stats.chi2.sf(stats.chi2.ppf(0.95, 2 * failures) * 0.0007 / -np.log(0.999), 2 * failures)


def against_a_sample(n, m):
    return stats.f.sf(stats.f.ppf(0.95, 2 * n, 2 * m) * 999 * 0.0007, 2 * n, 2 * m)


@pytest.mark.parametrize(
    ("settings", "exact"),
    [
        ({"stress": 1.0}, against_a_load),
        ({"stress": STRESS, "stress_ratio": 2}, lambda n: against_a_sample(n, 2 * n)),
        ({"stress": STRESS, "stress_n": 200}, lambda n: against_a_sample(n, 200)),
    ],
)
def test_the_curve_and_the_size_match_the_exact_exponential_answer(settings, exact):
    found, sizes = plan(strength=STRENGTH, **settings, replicates=2000), np.arange(1, 500)
    curve = found.curve
    assert (abs(curve["chance"] - exact(curve["n"])) < 4 * curve["chance_se"]).all()
    assert abs(found.n - sizes[exact(sizes) >= 0.8][0]) <= 1 + 4 * found.n_se < 0.15 * found.n
    assert found.statement.startswith(f"Test {found.n} specimens")
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["n"] == found.n


@pytest.mark.parametrize(
    ("censoring", "label"),
    [("type2", "Type II, 70 failures"), ("progressive", "progressive, 70 withdrawn evenly")],
)
def test_only_failures_count_when_a_test_stops_at_a_failure(censoring, label):
    found = plan(strength=STRENGTH, stress=1, censored=0.5, censoring=censoring, sizes=[140, 20, 60])
    curve = found.curve
    assert list(curve["n"]) == [20, 60, 140]
    assert (abs(curve["chance"] - against_a_load(curve["n"] / 2)) < 4 * curve["chance_se"]).all()
    assert f"140 specimens ({label})" in found.statement


def test_a_normal_strength_needs_what_the_noncentral_t_says():
    found = plan(strength=ss.law("normal", mu=4.2, sigma=1), stress=0, sizes=[10, 30], replicates=600)
    n = found.curve["n"]
    needed = stats.nct.ppf(0.95, n - 1, stats.norm.ppf(0.999) * np.sqrt(n))
    exact = stats.nct.sf(needed, n - 1, 4.2 * np.sqrt(n))
    assert (abs(found.curve["chance"] - exact) < 4 * found.curve["chance_se"]).all()


@pytest.mark.parametrize(
    ("settings", "why"),
    [
        ({"stress": 2.0}, "No number of specimens .* R is only 0.99860"),
        ({"stress": STRESS, "stress_n": 10}, "No number of specimens .* 10 stress measurements give only"),
        ({"stress": 1.0, "max_n": 20}, "No size that was tried, up to 20 specimens"),
        ({"stress": 1.0, "failures": 5, "max_n": 50}, "No size that was tried"),
    ],
)
def test_a_hopeless_plan_says_so(settings, why):
    found = plan(strength=STRENGTH, **settings, replicates=300)
    assert found.n is None
    assert len(found.curve) > 2
    assert re.match(why, repr(found))


def test_a_pilot_supplies_the_laws_the_model_and_the_ratio():
    fit = ss.StressStrength(
        strength=[8, 11, 15], stress=[1, 2, 3, 4, 5, 6], family="weibull", fixed={"shape": 2}
    ).fit()
    found = plan(fit, reliability=0.8, sizes=[10, 40])
    n, odds = found.curve["n"], (410 / 3) / (91 / 6)
    exact = stats.f.sf(stats.f.ppf(0.95, 2 * n, 4 * n) * 4 / odds, 2 * n, 4 * n)
    assert found.true_reliability == pytest.approx(odds / (1 + odds))
    assert (abs(found.curve["chance"] - exact) < 4 * np.sqrt(exact * (1 - exact) / 1000)).all()
    assert "pilot" in found.notes[1]
    one = ss.Lifetime([8, 11, 15], "weibull", fixed={"shape": 2}).fit()
    assert plan(one, stress=1, reliability=0.9, sizes=[5]).true_reliability == pytest.approx(np.exp(-3 / 410))


def test_a_bound_that_does_not_keep_its_level_is_flagged():
    found = plan(strength=STRENGTH, stress=ss.law("exponential", lam=5), stress_ratio=1, method="wald")
    assert any("flatters the plan" in note for note in found.notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"reliability": 99.9}, "reliability"),
        ({"chance": 1}, "chance"),
        ({"strength": [1, 2, 3]}, "`strength`"),
        ({"strength": stats.norm()}, r"ss\.law"),
        ({"stress": None}, "needs the stress"),
        ({"stress_n": 5}, "stress is to be sampled"),
        ({"stress_n": 5, "stress_ratio": 1}, "not both"),
        ({"sizes": []}, "`sizes`"),
        ({"method": "exact", "time": 500.0, "sizes": [20]}, "No simulated test gave a bound"),
    ],
)
def test_a_senseless_plan_is_refused(settings, message):
    with pytest.raises(ss.DataError, match=message):
        plan(**{"strength": STRENGTH, "stress": 1.0, **settings})


def test_a_stress_limit_and_many_loads_are_planned_for():
    found = plan(strength=STRENGTH, stress=STRESS, loads=1e6, stress_limit=1, sizes=[40], replicates=300)
    # The worst of a million loads all but reaches the limit.
    assert found.true_reliability == pytest.approx(np.exp(-0.0007), abs=1e-8)
    assert abs(found.curve["chance"][0] - against_a_load(40)) < 4 * found.curve["chance_se"][0]


def test_a_pilot_with_no_family_is_planned_with_none():
    values, families = stats.norm(100, 5).ppf((np.arange(20) + 0.5) / 20), ["normal", "weibull"]
    fit = ss.StressStrength(strength=values, stress=78, family=families).fit()
    unknown, named = (plan(fit, sizes=[30], family=x, replicates=300) for x in (None, "normal"))
    assert "best fit, normal" in unknown.notes[2]
    # Under the Weibull, which 30 values seldom rule out, such a load breaks several in a thousand.
    assert unknown.curve["chance"][0] < named.curve["chance"][0] / 2
    assert (unknown.curve["replicates"][0], named.curve["replicates"][0]) == (100, 300)
