from dataclasses import replace

import mpmath
import numpy as np
import pytest
from scipy import stats

import bayes_ss as ss
from bayes_ss.analyses.models.model import core_of
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.samples.schemes import RandomCensoring, TypeI
from bayes_ss.symbolic.program import Program

INF = np.inf
# lower, upper, count, truncated below, truncated above
EVERY_KIND = np.array(
    [
        (1.2, 1.2, 1, -INF, INF),
        (0.7, 0.7, 3, 0.2, INF),
        (2.1, 2.1, 1, -INF, 2.6),
        (1.6, 1.6, 2, 0.5, 2.8),
        (1.9, INF, 4, -INF, INF),
        (1.1, INF, 1, 0.3, 2.5),
        (-INF, 0.4, 2, -INF, INF),
        (0.0, 0.9, 1, 0.1, INF),
        (0.8, 1.5, 5, -INF, INF),
        (2.9, 2.9, 0, -INF, INF),
    ]
)
PEERS = [
    ("weibull", {"shape": 1.7, "scale": 1.9}, stats.weibull_min(1.7, scale=1.9)),
    ("gamma", {"shape": 2.5, "scale": 0.6}, stats.gamma(2.5, scale=0.6)),
    ("normal", {"mu": 1.4, "sigma": 0.8}, stats.norm(1.4, 0.8)),
    ("power", {"alpha": 1.3, "theta": 2.4}, stats.powerlaw(1.3, scale=2.4)),
    ("gompertz", {"lam": 0.3, "c": 0.8}, stats.gompertz(0.3 / 0.8, scale=1 / 0.8)),
]


@pytest.mark.parametrize(("family", "params", "peer"), PEERS)
def test_every_kind_of_row_against_scipy(family, params, peer):
    expected = 0.0
    for lower, upper, count, below, above in EVERY_KIND[:-1]:
        chance = (
            peer.pdf(lower) if lower == upper else peer.cdf(min(upper, above)) - peer.cdf(max(lower, below))
        )
        expected += count * np.log(chance / (peer.cdf(above) - peer.cdf(below)))
    fit = ss.Lifetime(ss.Sample.intervals(*EVERY_KIND.T), family, fixed=params).fit()
    assert fit.loglik == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(("lower", "upper"), [(40, 41), (-41, -40)])
def test_an_interval_far_in_either_tail_keeps_its_digits(lower, upper):
    fit = ss.Lifetime(ss.Sample.intervals([lower], [upper]), "normal", fixed={"mu": 0, "sigma": 1}).fit()
    assert fit.loglik == pytest.approx(float(mpmath.log(mpmath.ncdf(-40) - mpmath.ncdf(-41))), rel=1e-12)


@pytest.mark.parametrize("family", ["weibull", "normal", "power", "gep", "pge1"])
def test_derivatives_in_the_coordinates_match_differences(family):
    problem = core_of(ss.Lifetime(ss.Sample.intervals(*EVERY_KIND.T), family)).problem
    count, step = len(problem.slots), 1e-5
    point = np.linspace(0.3, 0.6, count)[:, None]
    at = problem.evaluate(point, np.zeros(1, int))
    up, down = (problem.evaluate(point + h * np.eye(count), np.zeros(count, int)) for h in (step, -step))
    assert at.gradient[:, 0] == pytest.approx((up.value - down.value) / (2 * step), rel=1e-6, abs=1e-7)
    assert at.hessian[..., 0] == pytest.approx((up.gradient - down.gradient) / (2 * step), rel=1e-6, abs=1e-7)


@pytest.mark.parametrize("plan", [TypeI(12, 1.1), RandomCensoring(12, ss.law("exponential", lam=0.5))])
def test_a_batch_censored_in_different_rows_fits_as_scipy_does_one_by_one(plan):
    stack = plan.draw(ss.law("weibull", shape=2, scale=1), 6, np.random.default_rng(3))
    problem = core_of(ss.Lifetime([1, 2, 3], "weibull")).problem
    found = estimate(replace(problem, blocks=(replace(problem.blocks[0], stack=stack),)))
    for index in range(6):
        sample = stack.sample(index)
        values, exact = (np.repeat(x, sample.counts.astype(int)) for x in (sample.lower, sample.exact))
        shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(values, ~exact), floc=0)
        assert found.theta[:, index] == pytest.approx([shape, scale], rel=1e-3)


def test_a_large_sample_is_fitted_on_all_its_rows():
    x = np.random.default_rng(4).lognormal(2, 0.7, 80_000)
    fit = ss.Lifetime(x, "lognormal").fit()
    assert fit.params == pytest.approx({"mu": np.log(x).mean(), "sigma": np.log(x).std()}, rel=1e-10)
    assert fit.standard_errors["mu"] == pytest.approx(np.log(x).std() / np.sqrt(len(x)), rel=1e-5)


def test_a_second_data_set_of_another_size_compiles_nothing():
    def analyse(family, size, seed):
        x, y = np.random.default_rng(seed).weibull(2, (2, size))
        strength = ss.Sample.type2(np.sort(2 * x)[:-3], n=size)
        fit = ss.StressStrength(strength=strength, stress=y, family=family).fit()
        return fit.notes, [fit.interval(method, resamples=99, seed=1) for method in (None, "boot-t")]

    # A family that no other test has used, so that the count is seen to move.
    family = ss.define_family(
        "counted", params={"a": "positive", "b": "positive"}, logsf=lambda x, a, b: -((x / b) ** a)
    )
    before = Program.compiled
    analyse(family, 20, 1)
    after_first = Program.compiled
    analyse(family, 57, 2)
    assert before < after_first == Program.compiled
