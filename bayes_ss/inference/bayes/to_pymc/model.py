"""A problem and its priors as a PyMC model."""

from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Interval
from pymc.logprob.abstract import MeasurableOp
from pymc.pytensorf import rvs_in_graph

from bayes_ss.errors import DataError
from bayes_ss.families.family import Parameter
from bayes_ss.inference.bayes.draws.tree import FINGERPRINT, fingerprint
from bayes_ss.inference.bayes.priors.from_pymc import constant_value, draw
from bayes_ss.inference.bayes.priors.prior import FLAT, Prior
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem
from bayes_ss.inference.bayes.sampling.chains import central_parameters
from bayes_ss.inference.bayes.sampling.coordinates import bounds
from bayes_ss.inference.bayes.to_pymc.likelihood import add_history, add_likelihood
from bayes_ss.inference.bayes.to_pymc.target import Sides, TargetOp
from bayes_ss.inference.likelihood.targets import Target

_TRIES = 200_000
_USUAL = ((-np.inf, np.inf), (0, np.inf), (0, 1))


def build_model(problem: PosteriorProblem, target: Target, sides: Sides | None) -> pm.Model:
    """The model of one data set, with R if that is the target."""
    theta: list[Any] = [pt.constant(np.float64(slot.fixed or 0)) for slot in problem.slots]
    fixed = np.array([slot.fixed or 0.0 for slot in problem.slots])
    starts = central_parameters(problem) if problem.chosen else fixed
    with pm.Model(model=None) as model:
        # A quantile waits for the shapes, unless an end of the support waits for it.
        direct = {i: x.on for i, x in problem.chosen.items() if x.on and not x.on.family.end}
        for axis in sorted(problem.space.axes, key=lambda x: (bool(x.limits), x.slot in direct)):
            i, prior, name = axis.slot, problem.chosen[axis.slot], problem.slots[axis.slot].variable
            limits = [limit._replace(extreme=pt.constant(limit.extreme[0])) for limit in axis.limits]
            subject, start = problem.subjects[i], float(prior.values(i, starts))
            if prior.on and i not in direct:
                subject, prior, start = problem.slots[i], FLAT, starts[i]
            ends = bounds(i, subject.parameter, limits, theta)
            theta[i] = _variable(model, subject.variable, subject.parameter, prior, ends, start, bool(limits))
            if on := direct.get(i):
                theta[i] = pm.Deterministic(name, on.solution(*(theta[k] for k in on.slots)))
        for i, prior in problem.chosen.items():
            if prior.on and i not in direct:
                params, term = [theta[k] for k in prior.on.slots], prior.term(i)
                assert term is not None
                pm.Deterministic(prior.on.subject.variable, prior.on.formula(*params))
                pm.Potential(f"{prior.on.subject.variable}_prior", term.formula(*params))
        for earlier in problem.history:
            add_history(earlier, theta)
        for block in problem.blocks:
            add_likelihood(block, theta)
        if target.name == "R":
            odds = TargetOp(target, sides)(*theta)
            pm.Deterministic("R", pt.sigmoid(odds))
            pm.Deterministic("failure_probability", pt.sigmoid(-odds))
        pm.Data(FINGERPRINT, fingerprint(problem, target, starts))
    return model


def _variable(
    model: Any, name: str, parameter: Parameter, prior: Prior, ends: list[Any], start: float, limited: bool
) -> Any:
    """The user's own distribution if it serves as it is."""
    domain = (parameter.low, parameter.high)
    if not prior.dist or not prior.given or limited or (prior.low, prior.high) != domain or prior.shift:
        return _bounded(name, parameter, prior, ends, start)
    if not isinstance((dist := prior.dist(pm)).owner.op, MeasurableOp):
        return _bounded(name, parameter, prior, ends, start)
    # PyMC's own transform knows nothing of a shift, such as a Wald distribution's alpha.
    return model.register_rv(
        dist, name, **({} if domain in _USUAL else {"default_transform": Interval(*ends)})
    )


def _bounded(name: str, parameter: Parameter, prior: Prior, ends: list[Any], start: float) -> Any:
    """A variable with the prior's own density, which PyMC samples by its gap to the ends.

    `pm.Truncated` would divide by the mass between them, and so change the prior of whatever they depend on.
    The start is its support point: a wide prior's own would be absurd, and an `initval` bars a model from
    `pm.do`, `pm.compute_log_likelihood` and the like.
    """

    def logp(value: Any, low: Any, high: Any) -> Any:
        density = prior.formula(*(x[0] for x in prior.numbers), value) if prior.formula else 0.0
        return pt.switch((value >= low) & (value <= high), density, -np.inf)

    @cache
    def pool() -> Any:
        # Prior draws know nothing of the data, and so keep to the domain alone.
        if prior.dist is None:
            raise NotImplementedError(f"The prior for {name} is flat, so it cannot be drawn from.")
        draws = draw(prior.dist(pm), _TRIES, 0) + prior.shift
        if not len(inside := draws[parameter.allows(draws)]):
            raise DataError(f"The prior for {name}, {prior.text}, has too little probability in its domain.")
        return inside

    def random(low: Any, high: Any, *, rng: Any, size: Any) -> Any:
        return rng.choice(pool(), size)

    def support_point(variable: Any, size: Any, low: Any, high: Any) -> Any:
        # Ends that move with other parameters may have left the start outside.
        step = np.abs(start) or 1.0
        inside = high - step if ends[0] is None else low + step if ends[1] is None else (low + high) / 2
        return pt.switch((low < start) & (start < high), start, inside)

    def between(*inputs: Any) -> list[Any]:
        return [None if end is None else x for end, x in zip(ends, inputs[-2:], strict=True)]

    shown = [
        np.float64(far)
        if end is None
        else end
        if rvs_in_graph(pt.as_tensor(end))
        else np.float64(constant_value(end))
        for end, far in zip(ends, (-np.inf, np.inf), strict=True)
    ]
    return pm.CustomDist(
        name,
        *shown,
        logp=logp,
        random=random,
        support_point=support_point,
        class_name=f"{prior.text.partition(' within')[0]} within ",
        default_transform=None if all(end is None for end in ends) else Interval(bounds_fn=between),
    )
