from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import bayes_ss as ss
from bayes_ss.analyses.core.umvue import unbiased_reliability
from bayes_ss.analyses.models.model import core_of
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.samples.schemes import Complete, TypeII

X, Y = np.array([3.0, 5.5, 1.2, 8.0]), np.array([0.7, 2.2, 1.1])


def test_the_exponential_case_is_tongs_hypergeometric_sum():
    expected = special.hyp2f1(1, 1 - len(X), len(Y), Y.sum() / X.sum())
    assert ss.StressStrength(strength=X, stress=Y, family="exponential").umvue() == pytest.approx(
        expected, rel=1e-9
    )
    assert ss.StressStrength(strength=Y, stress=X, family="exponential").umvue() == pytest.approx(
        1 - expected, rel=1e-9
    )


@pytest.mark.parametrize("swapped", [False, True])
def test_a_single_failure_on_one_side(swapped):
    sides = dict(zip(("strength", "stress")[:: -1 if swapped else 1], (X, [2.0]), strict=True))
    expected = (1 - 2 / X.sum()) ** 3
    assert ss.StressStrength(**sides, family="exponential").umvue() == pytest.approx(
        1 - expected if swapped else expected
    )


def test_against_a_load_or_a_known_law():
    def unbiased(y):
        return (1 - y / X.sum()) ** 3

    assert ss.StressStrength(strength=X, stress=2, family="exponential").umvue() == pytest.approx(unbiased(2))
    law = stats.gamma(3)
    expected = law.expect(unbiased, lb=0, ub=X.sum())
    assert ss.StressStrength(strength=X, stress=law, family="exponential").umvue() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("family", "known", "strength", "stress", "plan"),
    [
        ("gompertz", "c", {"lam": 1, "c": 0.5}, {"lam": 4, "c": 1.3}, Complete(3)),
        ("weibull", "shape", {"shape": 3, "scale": 2}, {"shape": 1.5, "scale": 1}, TypeII(6, 3)),
    ],
)
def test_unbiased_by_simulation_where_the_mle_is_not(family, known, strength, stress, plan):
    laws = ss.law(family, **strength), ss.law(family, **stress)
    fixed = {f"strength_{known}": strength[known], f"stress_{known}": stress[known]}
    model, rng = (
        ss.StressStrength(strength=X, stress=Y, family=family, fixed=fixed),
        np.random.default_rng(10),
    )
    blocks = [
        replace(b, stack=plan.draw(law, 10_000, rng))
        for b, law in zip(core_of(model).problem.blocks, laws, strict=True)
    ]
    found, truth = (
        estimate(replace(core_of(model).problem, blocks=tuple(blocks))),
        ss.reliability(strength=laws[0], stress=laws[1]),
    )
    assert stats.ttest_1samp(unbiased_reliability(found, {}), truth).pvalue > 1e-3
    assert stats.ttest_1samp(special.expit(core_of(model).target.value(found.theta)), truth).pvalue < 1e-6


def test_it_says_what_must_be_known():
    with pytest.raises(ss.DataError, match="strength_c to be known"):
        ss.StressStrength(strength=X, stress=Y, family="gompertz").umvue()
    with pytest.raises(ss.DataError, match="not a rate times a known function"):
        ss.StressStrength(strength=X, stress=Y, family="normal").umvue()
