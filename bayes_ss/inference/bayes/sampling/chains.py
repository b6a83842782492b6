"""Draw from a posterior by NUTS."""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.errors import FitError
from bayes_ss.inference.bayes.priors.prior import Priors
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem, with_priors
from bayes_ss.inference.bayes.sampling.batch_effects import density_of
from bayes_ss.inference.bayes.sampling.density import Density
from bayes_ss.inference.bayes.sampling.diagnostics import LEAST_ESS, MOST_R_HAT, mixing
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.optimise.linalg import Index
from bayes_ss.inference.optimise.newton import Box, maximise
from bayes_ss.progress import track
from bayes_ss.symbolic.kernel import Array, Jet

ACCEPTANCE, CAREFUL_ACCEPTANCE = 0.9, 0.99
SLOW = 0.15
"""Chains mix slowly if their effective size is less than this share of their draws."""
NEAR_MISS = 250
"""With this effective size, a longer run can be expected to pass the checks."""
MOST_STEPS = 200
"""A run that takes more steps than this for each draw is not redone: smaller ones would take many minutes."""
RIVAL = 3.0
"""Chains also start from modes whose log density is within this of the highest."""
THREADED_ROWS = 2000
"""With fewer rows, chains would spend their time waiting for Python's lock."""
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "maxdepth_reached": "reached_max_treedepth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


class Chains(NamedTuple):
    """Draws as (slot, chain, draw), and the sampler's statistics as (chain, draw) under ArviZ's names."""

    theta: Array
    statistics: dict[str, Any]
    target_accept: float

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())

    def thinned(self, step: int) -> "Chains":
        """One draw in `step`. A divergence in a draw that is dropped still counts."""
        kept = {name: values[:, step - 1 :: step] for name, values in self.statistics.items()}
        kept["diverging"] = self.statistics["diverging"].reshape(*kept["diverging"].shape, step).any(axis=-1)
        return Chains(self.theta[..., step - 1 :: step], kept, self.target_accept)


def run_chains(
    problem: PosteriorProblem,
    draws: int,
    chains: int,
    tune: int,
    seed: Any,
    target_accept: float | None,
    index: int = 0,
) -> Chains:
    """Sample data set `index`.

    With no `target_accept`, a run that diverges or narrowly fails its checks is redone with smaller steps,
    twice as long and thinned if it also mixed slowly. If that narrowly fails, a third is twice as long again.
    """
    density = density_of(problem, index)
    modes, root = _approximate(density)
    seeds = iter(np.random.default_rng(seed).integers(2**63, size=3).tolist())

    def run(acceptance: float, step: int) -> tuple[Chains, float, bool]:
        """The draws, their least effective size, and whether they fail the checks only narrowly."""
        found = _nuts(density, modes, root, draws * step, chains, tune, next(seeds), acceptance).thinned(step)
        ess, r_hat = mixing(found.theta[problem.space.free])
        too_few = ess.min() < min(LEAST_ESS, SLOW * draws * chains)
        fails = found.divergences > 0 or r_hat.max() > MOST_R_HAT or too_few
        return found, ess.min(), bool(fails and found.divergences <= 2 and ess.min() >= NEAR_MISS)

    found, ess, narrowly = run(target_accept or ACCEPTANCE, 1)
    costly = found.statistics["n_steps"].mean() > MOST_STEPS
    if target_accept or costly or not (found.divergences or narrowly):
        return found
    step = 2 if ess < SLOW * draws * chains else 1
    found, _, narrowly = run(CAREFUL_ACCEPTANCE, step)
    return run(CAREFUL_ACCEPTANCE, 2 * step)[0] if narrowly else found


def posterior_draws(
    problem: Problem, priors: Priors, draws: int, seed: Any, index: int = 0
) -> tuple[Array, bool]:
    """Draws (slot, draw) for data set `index`, and whether they are good enough for one replicate of a study.

    That asks for under 1% of divergences, R-hat up to 1.05 and 100 effective draws (a fifth, if fewer).
    """
    run = run_chains(with_priors(problem, priors), -(-draws // 2), 2, 300, seed, None, index)
    ess, r_hat = mixing(run.theta[problem.space.free])
    converged = run.divergences < 0.01 * draws and r_hat.max() <= 1.05 and ess.min() >= min(100, draws / 5)
    return run.theta.reshape(len(run.theta), -1)[:, :draws], bool(converged)


def central_parameters(problem: PosteriorProblem) -> Array:
    """Theta at the mode in the sampler's coordinates, which lies within all bounds and amid the mass."""
    density = density_of(problem, 0)
    return density.function()(_approximate(density)[0][:, 0])[density.dimension + 1 :]


def _approximate(density: Density) -> tuple[Array, Array]:
    """The modes as columns, the highest first, and a root of the covariance that its curvature implies."""
    evaluate, count = density.function(), density.dimension
    steps = 1e-6 * np.eye(count + 1, count, -1)

    def objective(points: Array, which: Index) -> Jet:
        values = np.array([[evaluate(point + step) for step in steps] for point in points.T]).T
        gradients = values[1 : count + 1]
        hessian = (gradients[:, 1:] - gradients[:, :1]) / 1e-6
        return Jet(values[0, 0], gradients[:, 0], (hessian + hessian.swapaxes(0, 1)) / 2)

    wall = np.full((count, 1), 1e9)
    iterate = maximise(objective, density.guesses(), Box(-wall, wall), 1e-3, 200)
    order = np.argsort(-iterate.value)
    if not np.isfinite(highest := iterate.value[order[0]]):
        raise FitError(
            "The posterior has no probability at any parameters that were tried. "
            "Check that the priors and the fixed values suit the unit of the data."
        )
    values, vectors = np.linalg.eigh(-iterate.hessian[..., order[0]])
    rivals = order[iterate.value[order] > highest - RIVAL]
    return iterate.point[:, rivals], vectors / np.sqrt(np.maximum(np.abs(values), 0.1))


def _nuts(
    density: Density,
    modes: Array,
    root: Array,
    draws: int,
    chains: int,
    tune: int,
    seed: int,
    acceptance: float,
) -> Chains:
    """nutpie's sampler, on coordinates in which the normal approximation is standard."""
    from nutpie import sample
    from nutpie.compiled_pyfunc import from_pyfunc

    centre, count = modes[:, 0].copy(), density.dimension
    starts = np.linalg.solve(root, modes - centre[:, None]).T

    def make_logp() -> Callable[[Array], tuple[float, Array]]:
        evaluate = density.function()

        def logp(z: Array) -> tuple[float, Array]:
            values = evaluate(centre + root.dot(z))
            value, gradient = float(values[0]), values[1 : count + 1]
            if -np.inf < value < np.inf and math.hypot(*gradient.tolist()) < 1e150:
                return value, gradient.dot(root)
            return -np.inf, np.zeros(count)

        return logp

    def make_expand(*seeds: int) -> Callable[[Array], dict[str, Array]]:
        evaluate = density.function()
        return lambda z: {"theta": evaluate(centre + root.dot(z))[count + 1 :]}

    def start(seed: int) -> Array:
        rng = np.random.default_rng(seed)
        return rng.choice(starts) + rng.uniform(-1.5, 1.5, count)

    slots = len(make_expand()(np.zeros(count))["theta"])
    model = from_pyfunc(
        count, make_logp, make_expand, [np.dtype(float)], [(slots,)], ["theta"], make_initial_point_fn=start
    )
    finished = [0]
    sampler = sample(
        model,
        draws=draws,
        tune=tune,
        chains=chains,
        cores=1 if density.rows < THREADED_ROWS else min(chains, os.cpu_count() or 1),
        seed=seed,
        target_accept=acceptance,
        progress_bar=False,
        progress_callback=lambda states: finished.append(sum(state.finished_draws for state in states)),
        return_raw_trace=True,
        blocking=False,
    )
    traces, statistics = _wait(sampler, finished, chains * (tune + draws)).get_arrow_trace()
    theta = np.array([trace["theta"].to_pylist()[-draws:] for trace in traces])
    kept = {
        name: np.array([chain[column].to_pylist()[-draws:] for chain in statistics])
        for column, name in _STATISTICS.items()
    }
    return Chains(np.moveaxis(theta, -1, 0), kept, acceptance)


def _wait(sampler: Any, finished: list[int], total: int) -> Any:
    """The trace. nutpie's own waiting would answer Ctrl-C with chains cut short, as if they were whole."""
    shown = 0
    try:
        with track("Sampling", total) as advance:
            while True:
                with suppress(TimeoutError):
                    return sampler.wait(timeout=0.2)
                done = finished[-1]
                advance(done - shown)
                shown = done
    except RuntimeError as error:
        raise FitError(
            f"NUTS failed: {error} Use proper priors, or a family with fewer parameters."
        ) from error
    except KeyboardInterrupt:
        sampler.cancel()
        raise
