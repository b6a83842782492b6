from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import bayes_ss as ss
from bayes_ss.analyses.models.model import core_of
from bayes_ss.inference.likelihood.search import estimate
from bayes_ss.samples.stack import Stack

INF = np.inf
# Unequal batches, out of order, with every kind of row. Batch "c" has no failure.
LOWER = np.array([9.1, 12.0, 8.4, 13.0, -INF, 11.2, 13.0, 10.0, 9.9, 7.7])
UPPER = np.array([9.1, 12.0, 8.4, INF, 8.0, 11.2, INF, 11.0, INF, 7.7])
COUNTS = np.array([1, 1, 2, 4, 1, 1, 1, 3, 1, 1])
LABELS = np.array(list("abacabcbad"))
MIXED = ss.Sample.intervals(LOWER, UPPER, COUNTS, batch=LABELS)
FIRST = np.zeros(1, int)


@pytest.mark.parametrize("share", [0, 0.4, 0.97])
def test_the_likelihood_is_the_integral_over_each_batch(share):
    b = np.linspace(-9, 9, 3601)[:, None]
    law = stats.weibull_min(7, scale=11 * np.exp(b * np.pi / np.sqrt(6) / 7 * np.sqrt(share / (1 - share))))
    with np.errstate(all="ignore"):
        rows = COUNTS * np.where(LOWER == UPPER, law.logpdf(LOWER), np.log(law.sf(LOWER) - law.sf(UPPER)))
    batches = [rows[:, label == LABELS].sum(axis=1) + stats.norm.logpdf(b[:, 0]) for label in "abcd"]
    expected = (special.logsumexp(batches, axis=1) + np.log(0.005)).sum()
    found = core_of(ss.Lifetime(MIXED, "weibull")).problem.loglik(np.array([[7], [11], [share]]), FIRST).value
    assert found[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("share", [0, 0.1, 0.9])
@pytest.mark.parametrize(
    ("family", "params"), [("weibull", (7, 11)), ("gumbel", (10, 2)), ("gamma", (30, 0.3))]
)
def test_derivatives_are_those_of_the_values(family, params, share):
    problem, theta = core_of(ss.Lifetime(MIXED, family)).problem, np.array([*params, share], float)[:, None]
    jet = problem.loglik(theta, FIRST, 2)
    for i, step in enumerate(1e-4 * np.diag([*params, 0.5])):
        near, far = (problem.loglik(theta + k * step[:, None], FIRST, 1) for k in (1, 2))
        for k in range(2):
            expected = (4 * near[k] - 3 * jet[k] - far[k]) / (2 * step[i])
            np.testing.assert_allclose(
                jet[k + 1][i], expected.reshape(jet[k + 1][i].shape), rtol=5e-3, atol=2e-3
            )


@pytest.mark.parametrize("apart", [3.0, 3000.0])
def test_balanced_normal_batches_have_the_closed_form(apart):
    rng = np.random.default_rng(2)
    x = 50 + apart * rng.normal(size=(4, 1)) + rng.normal(size=(4, 5))
    fit = ss.Lifetime(ss.Sample(x.ravel(), batch=np.repeat(range(4), 5)), "normal").fit()
    within = x.var(axis=1, ddof=1).mean()
    between = x.mean(axis=1).var() - within / 5
    assert fit.params["mu"] == pytest.approx(x.mean(), rel=1e-6)
    assert fit.params["sigma"] ** 2 == pytest.approx(within, rel=1e-5)
    assert fit.law.var() == pytest.approx(between + within, rel=1e-5)
    law = stats.multivariate_normal(np.full(5, x.mean()), within * np.eye(5) + between)
    assert fit.loglik == pytest.approx(law.logpdf(x).sum(), abs=1e-6)


def test_a_stack_with_unlike_batches_fits_as_its_members_do():
    other = ss.Sample([8, 9.5, 9, 12, 13, 11.5, 10], batch=[0, 0, 0, 1, 1, 1, 2])
    models = [ss.Lifetime(x, "weibull") for x in (MIXED, other)]
    problem = core_of(models[0]).problem
    block = replace(problem.blocks[0], stack=Stack.join([Stack.of(MIXED), Stack.of(other)]))
    found = estimate(replace(problem, blocks=(block,)))
    np.testing.assert_allclose(found.theta.T, [model.fit().theta for model in models], rtol=1e-5)


def test_resamples_have_new_batches_of_the_same_sizes_and_the_same_censoring():
    values = np.minimum([8, 12, 9, 13, 10, 9.5, 14, 11], 11.5)
    sample = ss.Sample(values, values < 11.5, batch=list("abababbc"))
    block = core_of(ss.Lifetime(sample, "normal")).problem.blocks[0]
    stack = block.sampler(np.array([8, 1, 0.75]), 0)(4000, np.random.default_rng(3)).stack
    assert stack.batch.tolist() == [[0, 0, 0, 1, 1, 1, 1, 2]]
    assert set(stack.lower[np.isinf(stack.upper)]) == {11.5}
    assert np.isinf(stack.upper).mean() == pytest.approx(stats.norm.sf(11.5, 8, 2), abs=0.01)
    np.testing.assert_allclose(np.corrcoef(stack.lower.T)[0, [1, 3]], [0.75, 0], atol=0.05)
