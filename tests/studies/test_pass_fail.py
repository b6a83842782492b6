"""How many must survive, against the binomial law and the Weibull's closed form."""

import json

import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss

WEIBULL = {"allowed_failures": 0, "family": "weibull", "fixed": {"shape": 8}}


def needed(surviving, level=0.95):
    return int(np.ceil(np.log(1 - level) / np.log(surviving)))


@pytest.mark.parametrize(("goal", "level"), [(0.9, 0.9), (0.95, 0.95), (0.999, 0.95), (1 - 1e-7, 0.99)])
def test_each_size_is_the_least_that_the_binomial_law_allows(goal, level):
    found = ss.plan(reliability=goal, level=level, allowed_failures=0)
    assert found.n == needed(goal, level) == ss.plan(reliability=goal, level=level, failures=0).n
    n, allowed = found.curve["n"], found.curve["allowed_failures"]
    assert (stats.binom.cdf(allowed, n, 1 - goal) <= 1 - level).all()
    assert (stats.binom.cdf(allowed, n - 1, 1 - goal) > 1 - level).all()
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["true_reliability"] is None


@pytest.mark.parametrize("overload", [0.8, 1, 1.5])
def test_an_overload_counts_by_the_weibull_shape_in_any_unit(overload):
    ways = [
        {"overload": overload},
        {"stress": 3e7, "overload": overload},
        {"stress": 2e-6, "time": 2e-6 * overload},
    ]
    assert {ss.plan(**WEIBULL, **way).n for way in ways} == {needed(0.999 ** (overload**8))}


def test_an_overload_with_no_family_earns_nothing_and_says_so():
    found = ss.plan(reliability=0.95, allowed_failures=0, overload=2)
    assert found.n == 59 and "gains nothing" in found.notes[0]


def test_a_known_scatter_serves_a_stress_that_varies():
    stress, fixed = ss.law("normal", mu=300, sigma=20), {"sigma": 15}
    found = ss.plan(allowed_failures=0, family="normal", fixed=fixed, stress=stress, time=350)
    assert found.n == needed(stats.norm(300 + 25 * stats.norm.ppf(0.999), 15).sf(350))


def test_a_series_system_asks_more_of_each_component():
    assert ss.plan(reliability=0.95, allowed_failures=0, system=(3, 3)).n == needed(0.95 ** (1 / 3))


def test_an_assumed_law_gives_the_chance_of_passing():
    strength = ss.law("weibull", shape=8, scale=300)
    found = ss.plan(strength=strength, stress=100, fixed=["shape"], allowed_failures=1, overload=1.5)
    truth = stats.weibull_min(8, scale=300)
    assert found.true_reliability == pytest.approx(truth.sf(100))
    assert found.curve["chance"][0] == pytest.approx(stats.binom.cdf(1, found.n, truth.cdf(150)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"allowed_failures": 0, "overload": 0.9}, "survivors show nothing"),
        ({"allowed_failures": 0, "stress": ss.law("normal", mu=3, sigma=1), "time": 9}, "show nothing"),
        ({"allowed_failures": 0, "stress": ss.law("normal", mu=3, sigma=1)}, "to which load"),
        ({"allowed_failures": 0, "time": 5}, "Give the stress"),
        ({"allowed_failures": 0, "stress_n": 5}, "`stress_n` has no part"),
        ({"allowed_failures": 0, "failures": 5}, "`failures` has no part"),
        ({"allowed_failures": -1}, "allowed_failures"),
        ({"overload": 2}, "pass/fail"),
        (WEIBULL | {"stress": 1, "time": 2, "overload": 2}, "one of them"),
        (WEIBULL | {"family": "unknown"}, "one named family"),
        (WEIBULL | {"family": "weibull3", "stress": 1}, "leaves 2"),
        (WEIBULL | {"family": "normal", "fixed": {"sigma": 1}}, "size of the load matters"),
        (WEIBULL | {"fixed": {"scale": 2}, "stress": 1, "time": 3}, "do not bound R"),
    ],
)
def test_a_count_that_would_show_nothing_is_refused(settings, message):
    with pytest.raises(ss.DataError, match=message):
        ss.plan(**settings)


def test_a_family_of_one_parameter_needs_nothing_fixed():
    """Survivors to twice the life show R if R^(2n) <= 0.05, which at R = 0.9 takes 14.2 of them."""
    found = ss.plan(reliability=0.9, allowed_failures=0, stress=500, time=1000, family="exponential")
    assert found.n == 15
    assert [note.kind for note in found.notes] == ["shape-assumed"]
