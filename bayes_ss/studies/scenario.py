"""One cell of a study: the truth, how it is sampled, and what is computed from each sample."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.analyses.models.lifetime import Lifetime
from bayes_ss.analyses.models.parameters import by_slot, find_slot
from bayes_ss.analyses.models.stress_strength import StressStrength
from bayes_ss.errors import DataError
from bayes_ss.inference.bayes.priors import Priors
from bayes_ss.inference.intervals.methods import BOOTSTRAPS, DEFAULT
from bayes_ss.inference.likelihood.targets import Target, parameter_target
from bayes_ss.laws.law import Law, Side
from bayes_ss.studies.designs import Design
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import tail_probabilities

ONE_SAMPLE = "sample"
CREDIBLE, POSTERIOR_MEAN = "credible", "posterior-mean"
ESTIMATORS = ("mle", "umvue", "map", POSTERIOR_MEAN)
PAGE = 1024
_PROBES = np.array([0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999])


class Row(NamedTuple):
    """A row of the table. Where there is no interval, `method` is None."""

    of: str
    estimator: str
    method: str | None


@dataclass(frozen=True, eq=False)
class Scenario:
    """The sides in `designs` are sampled, and any other in `laws` is known.

    If there is a `goal`, lower limits that reach it are counted.
    """

    name: str | None
    laws: Mapping[str, Side]
    designs: Mapping[str, Design]
    shared: tuple[str, ...]
    fixed: Mapping[str, float]
    priors: Any
    system: tuple[int, int] | None
    of: tuple[str, ...]
    estimators: tuple[str, ...]
    methods: tuple[str, ...]
    level: float
    side: str
    resamples: int
    draws: int
    replicates: int
    goal: float | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # What is cached holds compiled programs, which a worker builds for itself.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def sampled(self) -> dict[str, Law]:
        return {side: law for side, law in self.laws.items() if side in self.designs and isinstance(law, Law)}

    @cached_property
    def model(self) -> Any:
        """The model of stand-in samples, whose place the simulated ones take."""
        samples = {side: law.ppf(_PROBES) for side, law in self.sampled.items()}
        families = {side: law.family for side, law in self.sampled.items()}
        if ONE_SAMPLE in samples:
            return Lifetime(samples[ONE_SAMPLE], families[ONE_SAMPLE], fixed=self.fixed, priors=self.priors)
        sides: dict[str, Any] = {**self.laws, **samples}
        return StressStrength(
            **sides,
            family=families,
            shared=self.shared,
            fixed=self.fixed,
            priors=self.priors,
            system=self.system,
        )

    @cached_property
    def given_priors(self) -> Priors:
        """The user's own priors. The defaults follow each simulated sample, and so are not among them."""
        if self.priors is None:
            return {}
        priors = self.model.parameter_priors
        named = (
            priors
            if isinstance(self.priors, str)
            else by_slot(self.model.problem.slots, self.priors, "priors")
        )
        return {slot: priors[slot] for slot in named}

    @cached_property
    def theta(self) -> Array:
        """The true parameters, as (slot, 1)."""
        problem = self.model.problem
        theta = np.empty((len(problem.slots), 1))
        for block in problem.blocks:
            theta[list(block.slots), 0] = self.sampled[block.name].values
        return theta

    @cached_property
    def targets(self) -> dict[str, Target]:
        slots, targets = self.model.problem.slots, {}
        free = [slot.name for slot in slots if slot.fixed is None]
        if not free:
            raise DataError("Every parameter is fixed, so there is nothing to estimate. See `fixed`.")
        for name in (name for asked in self.of for name in (free if asked == "parameters" else [asked])):
            if name == "R" and ONE_SAMPLE not in self.laws:
                targets[name] = self.model.target
            elif slots[index := find_slot(slots, name)].fixed is None:
                targets[name] = parameter_target(slots, index)
            else:
                raise DataError(f"{name} is fixed, so it has no estimate. Leave it out of `of`.")
        return targets

    @cached_property
    def truths(self) -> dict[str, float]:
        """Each target's true value, on its working scale."""
        truths = {name: float(target.value(self.theta)[0]) for name, target in self.targets.items()}
        if np.isnan(truths.get("R", 0.0)):
            raise DataError("R cannot be computed accurately for these laws; see ss.reliability.")
        return truths

    @cached_property
    def rows(self) -> list[Row]:
        pairs: list[tuple[str, str | None]] = [
            (POSTERIOR_MEAN if method == CREDIBLE else "mle", method) for method in self.methods
        ]
        pairs += [(estimator, None) for estimator in self.estimators if estimator not in dict(pairs)]
        return [Row(of, *pair) for of in self.targets for pair in pairs]

    @property
    def tails(self) -> tuple[float, float]:
        return tail_probabilities(self.level, self.side)

    @property
    def _width(self) -> int:
        return sum(design.plan.rows for design in self.designs.values())

    @property
    def page(self) -> int:
        """How many replicates are drawn at once, whatever the methods, which so share the data."""
        return _power_of_two(min(PAGE, 2**17 / self._width))

    @cached_property
    def block(self) -> int:
        """How many replicates make one task, of some seconds."""
        families = [law.family for law in self.sampled.values()]
        resampled = 32_000 / self.resamples
        # r* does not apply where a support ends on an observation, and the default then resamples.
        default = min(4 * resampled, 256) if any(family.end for family in families) else 256
        sizes = dict.fromkeys(BOOTSTRAPS, resampled) | {DEFAULT: default, "profile": 256, "rstar": 256}
        size = min(
            8 if row.estimator == POSTERIOR_MEAN else sizes.get(row.method or "", 8192) for row in self.rows
        )
        if any(len(family.params) > 2 for family in families):
            # Each fit is then a search from many starts.
            return _power_of_two(min(size, PAGE, 2**20 / self._width))
        return _power_of_two(min(size, 2**19 / self._width if self.page == PAGE else self.page))

    @cached_property
    def stream(self) -> int:
        """The key of this scenario's random numbers: a digest of what is sampled, and how."""
        drawn = {
            side: [law.family.name, law.values, self.designs[side].n, self.designs[side].label]
            for side, law in self.sampled.items()
        }
        return int(digest(drawn)[:32], 16)

    @cached_property
    def identity(self) -> str:
        """A digest of everything on which this scenario's numbers depend."""
        laws = {side: _behaviour(law) for side, law in self.laws.items()}
        priors = {
            slot: [prior.text, _rounded(prior.logpdf(self.theta[slot] * [0.9, 1.0, 1.3]))]
            for slot, prior in self.given_priors.items()
        }
        model = [sorted(self.shared), [slot.fixed for slot in self.model.problem.slots], self.system, priors]
        work = [self.rows, self.tails, self.resamples, self.draws, self.replicates, self.block, self.goal]
        return digest([self.stream, laws, model, work])


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _power_of_two(limit: float) -> int:
    return 1 << (max(int(limit), 1).bit_length() - 1)


def _behaviour(law: Side) -> Any:
    """Values of a law and of its neighbours, which tell a redefined family from its namesake."""
    if isinstance(law, float):
        return law
    points = law.ppf(_PROBES)
    values, domains = [points], list[str]()
    if isinstance(law, Law):
        domains = [repr(parameter) for parameter in law.family.params]
        nearby = np.array(law.values)[:, None] * (1 + 0.07 * np.eye(len(law.values)))
        with np.errstate(all="ignore"):
            values.append(Law(law.family, tuple(nearby)).logsf(points[:, None]).ravel())
    return [domains, _rounded(np.concatenate(values))]


def _rounded(values: Array) -> list[str]:
    """To digits that do not vary from one machine to another."""
    return [f"{value:.6e}" for value in values]
