import numpy as np
import pytest
from scipy import optimize

from bayes_ss.inference.likelihood.search import ROUGH_STEPS
from bayes_ss.inference.optimise.linalg import solve_positive
from bayes_ss.inference.optimise.newton import Box, maximise
from bayes_ss.symbolic.kernel import Jet

OPEN = Box(np.full((2, 1), -np.inf), np.full((2, 1), np.inf))


def minus_rosenbrock(point, live):
    hessians = np.stack([optimize.rosen_hess(x) for x in point.T], axis=-1)
    return Jet(-optimize.rosen(point), -optimize.rosen_der(point), -hessians)


def test_follows_a_curved_valley_from_many_starts_at_once():
    starts = np.random.default_rng(1).uniform(-3, 3, (2, 40))
    iterate = maximise(minus_rosenbrock, starts, OPEN, 1e-12, 300)
    assert iterate.converged.all()
    assert iterate.point == pytest.approx(np.ones((2, 40)), abs=1e-8)


def test_a_narrow_curved_ridge_takes_no_more_steps_than_a_bootstrap_allows():
    def ridge(point, live):
        x, y = point
        pull = 2e4 * (y - x * x)
        hessian = [[2 * pull - 2 - 8e4 * x * x, 4e4 * x], [4e4 * x, np.full_like(x, -2e4)]]
        gradient = [2 * (1 - x) + 2 * pull * x, -pull]
        return Jet(-((1 - x) ** 2) - pull**2 / 4e4, np.array(gradient), np.array(hessian))

    iterate = maximise(ridge, np.array([[-1.2], [1.44]]), OPEN, 1e-12, ROUGH_STEPS)
    assert iterate.point[:, 0] == pytest.approx([1, 1])


def test_reaches_a_bound_exactly():
    box = Box(np.array([[1.5], [-np.inf]]), OPEN.high)
    iterate = maximise(minus_rosenbrock, np.array([[3.0], [0.0]]), box, 1e-12, 300)
    assert iterate.point[0, 0] == 1.5
    assert iterate.point[1, 0] == pytest.approx(2.25)


def test_a_start_with_no_value_fails_alone():
    iterate = maximise(minus_rosenbrock, np.array([[np.nan, 0.0], [0.0, 0.0]]), OPEN, 1e-12, 300)
    assert iterate.converged.tolist() == [False, True]


def test_a_function_that_rises_for_ever_does_not_converge():
    def slope(point, live):
        return Jet(point.sum(axis=0), np.ones(point.shape), np.zeros((2, *point.shape)))

    assert not maximise(slope, np.zeros((2, 1)), OPEN, 1e-12, 50).converged[0]


def test_solves_positive_systems_as_lapack_does_and_marks_the_rest():
    rng = np.random.default_rng(2)
    roots, vectors = rng.normal(size=(6, 4, 4)), rng.normal(size=(6, 4))
    matrices = roots @ roots.transpose(0, 2, 1)
    matrices[0] *= -1
    solved = solve_positive(matrices.transpose(1, 2, 0), vectors.T).T
    assert np.isnan(solved[0]).all()
    assert solved[1:] == pytest.approx(np.linalg.solve(matrices, vectors[..., None])[1:, :, 0], rel=1e-8)
