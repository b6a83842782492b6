"""The sampler's density against the engine's, which shares its formulas but none of its evaluation."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special

import bayes_ss as ss
from bayes_ss.analyses.models.model import core_of
from bayes_ss.families.registry import BUILT_IN
from bayes_ss.inference.bayes.sampling.density import Density
from bayes_ss.inference.likelihood.terms import add_terms
from bayes_ss.symbolic.graph import Graph, select, weighted_sum
from bayes_ss.symbolic.tape import _NATIVE, Tape

INF = np.inf
MIXED = ss.Sample.intervals(
    [1.2, 1.2, 2.0, 2.9, 3.3, 4.1, 3.5, -INF, 1.0],
    [1.2, 1.2, 2.0, 2.9, 3.3, 4.1, INF, 0.9, 2.5],
    counts=[1, 2, 3, 1, 1, 1, 2, 1, 4],
    truncated_below=[-INF, -INF, 0.5, -INF, 1.0, -INF, -INF, -INF, -INF],
    truncated_above=[INF, INF, INF, 3.8, 3.9, INF, INF, INF, INF],
)


def check_density(problem):
    density = Density(problem, 0)
    evaluate, count, free = density.function(), density.dimension, problem.space.free
    residuals = []
    for point in density.guesses()[:, 0] + np.random.default_rng(1).normal(0, 0.1, (3, count)):
        values = evaluate(point)
        slopes = np.array([evaluate(point + h) - evaluate(point - h) for h in 1e-5 * np.eye(count)]) / 2e-5
        np.testing.assert_allclose(values[1 : count + 1], slopes[:, 0], rtol=1e-4, atol=1e-5)
        engine = add_terms(problem.terms, values[count + 1 :, None], np.zeros(1, int), 0).value[0]
        residuals.append(values[0] - engine - np.linalg.slogdet(slopes[:, count + 1 :][:, free])[1])
    assert np.ptp(residuals) < 1e-6


@pytest.mark.parametrize("family", BUILT_IN)
def test_it_is_the_posterior_times_the_jacobian_under_any_censoring(family):
    check_density(core_of(ss.Lifetime(MIXED, family)).posterior)


@pytest.mark.parametrize(
    "arguments",
    [
        {"family": "pge1", "shared": ["b"], "fixed": {"delta": 2}},
        {"family": "weibull", "shared": ["shape"], "priors": {"stress_scale": "Uniform(100, 900)"}},
        {"family": "normal", "shared": ["mu"], "priors": "flat"},
        {"family": {"strength": "gumbel", "stress": "power"}, "fixed": {"sigma": 150}},
    ],
)
def test_it_holds_with_shared_and_fixed_parameters(jute, arguments):
    check_density(core_of(ss.StressStrength(**jute, **arguments)).posterior)


def test_it_holds_for_large_counts_that_share_a_rate():
    x = np.array([98.0, 101, 103, 99, 100, 104, 96])
    check_density(
        core_of(ss.StressStrength(strength=x, stress=x - 5, family="gep", shared=["lam"])).posterior
    )


def test_it_holds_with_covariates():
    epoxy = ss.datasets.load("epoxy")
    check_density(
        core_of(ss.Regression("minutes ~ voltage_kv", epoxy, family="weibull", event="event")).posterior
    )


def test_it_holds_for_pairs_whose_bound_needs_no_data(jute):
    check_density(core_of(ss.Paired(**jute, family="exponential")).posterior)


@pytest.mark.parametrize("operation", [x for x in _NATIVE if x not in (select, weighted_sum)])
def test_each_operation_of_the_interpreter_is_numpys(operation):
    logical = operation in (np.bitwise_and, np.bitwise_or, np.invert)
    values = [False, True] if logical else [-INF, -800, -1.5, -1e-20, 0, 1e-20, 0.5, 2, 800, INF, np.nan]
    if operation is special.gammaln:
        values = values[4:]
    graph = Graph()
    inputs = [graph.input(by_row=False) for _ in range(getattr(operation, "nin", 1))]
    evaluate = Tape(graph, dict.fromkeys(inputs, 0), [graph.apply(operation, *inputs)]).bind([], len(inputs))
    grid = np.array(np.meshgrid(*[values] * len(inputs))).reshape(len(inputs), -1)
    with np.errstate(all="ignore"):
        expected = operation(*grid)
    np.testing.assert_allclose([evaluate(point)[0] for point in grid.T], expected, rtol=1e-14)


def test_an_operation_that_the_interpreter_lacks_goes_to_scipy():
    graph, x, y = Graph(), pt.dscalar(), pt.dscalar()
    scalar, rows, weights = graph.input(False), graph.input(True), graph.input(True)
    (each,) = graph.lower({x: scalar, y: rows}, [pt.exp(pt.i0(x * y))])
    tape = Tape(graph, {scalar: 0, rows: 1, weights: 1}, [graph.total(weights, each)])
    for data in (np.array([1.0]), np.array([1.0, 2.0, 3.0])):
        total = tape.bind([data, 2 * data], 1)(np.array([0.5]))[0]
        assert total == pytest.approx(2 * data @ np.exp(special.i0(data / 2)))
