import numpy as np
import pytest

import bayes_ss as ss
from bayes_ss.analyses.models.fit import fitted_of
from bayes_ss.inference.intervals.bootstrap import refits


@pytest.mark.parametrize(("shared", "parts"), [([], 2), (["sigma"], 1)])
def test_refits_reach_the_normal_closed_forms_apart_and_together(jute, shared, parts):
    estimate = fitted_of(ss.StressStrength(**jute, family="normal", shared=shared).fit()).maximum
    (fits,) = refits(estimate, 0, 50, np.random.default_rng(1))
    assert len(fits.problem.parts()) == parts
    samples = [block.stack.lower.T for block in fits.problem.blocks]
    variances = np.array([x.var(axis=0) for x in samples])
    variances[:] = variances.mean(axis=0) if shared else variances
    for block, x, variance in zip(fits.problem.blocks, samples, variances, strict=True):
        np.testing.assert_allclose(fits.theta[list(block.slots)], [x.mean(axis=0), variance**0.5], 1e-5)
    loglik = -15 * (np.log(2 * np.pi * variances) + 1).sum(axis=0)
    np.testing.assert_allclose(fits.iterate.value, loglik, 1e-8)
    # At the maximum the information for a mean is n / variance.
    mean = fits.problem.blocks[1].slots[0]
    assert fits.covariance(7)[mean, mean] == pytest.approx(variances[1, 7] / 30, rel=5e-3)


@pytest.mark.parametrize(("width", "expected"), [(0.1, 1.0), (2.0, 1.375)])
def test_a_mode_is_found_at_a_kink_of_its_prior_and_beside_it(width, expected):
    """The mode is the mean, drawn 1/(n·width) towards the centre of the prior but not past it."""
    priors = {"mu": f"Laplace(1, {width})"}
    mode = ss.Lifetime([0.5, 1.0, 2.0, 2.5], "normal", fixed={"sigma": 1}, priors=priors).map()
    assert mode.params["mu"] == pytest.approx(expected, abs=1e-6)
