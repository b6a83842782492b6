"""One cell of a study: the truth, how it is sampled, and what is computed from each sample."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_ss.analyses.core.core import Core
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import by_slot, find_slot
from bayes_ss.analyses.core.questions import Quantile, Question
from bayes_ss.analyses.core.sides import Unknown
from bayes_ss.errors import DataError
from bayes_ss.families.family import Family
from bayes_ss.inference.bayes.priors.prior import Priors
from bayes_ss.inference.intervals.table import BOOTSTRAPS, DEFAULT
from bayes_ss.inference.likelihood.targets import PLAIN, Link, Target, parameter_target
from bayes_ss.laws.conditions import Service
from bayes_ss.laws.law import Law, Side
from bayes_ss.laws.new_batch import NewBatchLaw
from bayes_ss.studies.digests import behaviour, digest, family_behaviour, rounded
from bayes_ss.studies.sampling import Drawn
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import tail_probabilities

ONE_SAMPLE = "sample"
CREDIBLE, POSTERIOR_MEAN = "credible", "posterior-mean"
ESTIMATORS = ("mle", "umvue", "map", POSTERIOR_MEAN)
PAGE = 1024


class Row(NamedTuple):
    """A row of the table. Where there is no interval, `method` is None."""

    of: str
    estimator: str
    method: str | None


class Truth(NamedTuple):
    """A quantity's true value, on the working scale of the link on which every answer is judged."""

    link: Link
    value: float


def quantile_named(name: str) -> float | None:
    """The probability that a name such as "B10" or "B0.1" stands for."""
    return float(name[1:]) / 100 if re.fullmatch(r"B\d+(\.\d+)?", name) else None


@dataclass(frozen=True, eq=False)
class Scenario:
    """The sides in `drawn` are sampled, and any other in `laws` is known.

    `fit_family` holds each sampled side's candidates, if they are other than its true family. If there is a
    `goal`, lower limits that reach it are counted.
    """

    name: str | None
    laws: Mapping[str, Side]
    drawn: Mapping[str, Drawn]
    shared: tuple[str, ...]
    fixed: Mapping[str, float]
    priors: Any
    of: tuple[str, ...]
    estimators: tuple[str, ...]
    methods: tuple[str, ...]
    level: float
    side: str
    resamples: int
    draws: int
    replicates: int
    fit_family: Mapping[str, tuple[Family, ...]] | None = None
    service: Service = field(default_factory=Service)
    goal: float | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        # What is cached holds compiled programs, which a worker builds for itself.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def sampled(self) -> dict[str, Law]:
        return {side: law for side, law in self.laws.items() if side in self.drawn and isinstance(law, Law)}

    def drawn_from(self, side: str) -> Law | NewBatchLaw:
        """A sampled side's law; with batches, that of a unit from a new one."""
        return self.drawn[side].new_batch or self.sampled[side]

    @property
    def batched(self) -> bool:
        return any(drawn.batches for drawn in self.drawn.values())

    @cached_property
    def families(self) -> dict[str, tuple[Family, ...]]:
        """What is fitted to each side."""
        return {side: (self.fit_family or {}).get(side, (law.family,)) for side, law in self.sampled.items()}

    @property
    def unknown_family(self) -> bool:
        return any(len(families) > 1 for families in self.families.values())

    @property
    def by_tail(self) -> bool:
        """Whether the tail model answers, for each data set that it can serve."""
        return any(isinstance(families, Unknown) for families in self.families.values())

    @property
    def priced(self) -> bool:
        """Whether to compare with someone who knows the families. A plan, which has a goal, does not.

        Nor does a list that lacks a true family: a bound that fails to hold is cheap for no good reason.
        """
        listed = all(law.family in self.families[side] for side, law in self.sampled.items())
        return bool(self.fit_family and self.methods) and self.goal is None and listed

    @cached_property
    def model(self) -> Core:
        """The model that is fitted, of placeholder samples whose place the simulated ones take."""
        return self._model_of(self.families, constrained=True) if self.fit_family else self.true_model

    @cached_property
    def true_model(self) -> Core:
        """The model of someone who knows the families. With a `fit_family`, the constraints are not its."""
        families = {side: law.family for side, law in self.sampled.items()}
        return self._model_of(families, constrained=not self.fit_family)

    def _model_of(self, families: Mapping[str, Any], constrained: bool) -> Core:
        positive = bool(self.fit_family) and constrained
        samples = {side: self.drawn[side].placeholder(law, positive) for side, law in self.sampled.items()}
        known = {side: law for side, law in self.laws.items() if side not in samples}
        if "stress" in known:
            self.service.check(known["stress"])
        data, listed = Data(samples, known, self.service), families.get(ONE_SAMPLE, families)
        return (
            Core.of(data, listed, self.shared, self.fixed, self.priors)
            if constrained
            else Core.of(data, listed)
        )

    @property
    def on_loads(self) -> dict[str, Any]:
        """The conditions of service, but for the system."""
        return {name: x for name, x in self.service.arguments.items() if name != "system"}

    @cached_property
    def given_priors(self) -> Priors:
        """The user's own priors. The defaults follow each simulated sample, and so are not among them."""
        if self.priors is None:
            return {}
        priors = self.model.priors
        named = (
            priors
            if isinstance(self.priors, str)
            else by_slot(self.model.problem.slots, self.priors, "priors")
        )
        return {slot: priors[slot] for slot in named}

    @cached_property
    def theta(self) -> Array:
        """The parameters of `true_model`, as (slot, 1)."""
        problem = self.true_model.problem
        theta = np.empty((len(problem.slots), 1))
        for block in problem.blocks:
            theta[list(block.slots), 0] = self.drawn_from(block.name).values
        return theta

    def targets(self, model: Core) -> dict[str, Target]:
        """The quantities in `of`, as functions of a model's parameters."""
        slots, targets = model.problem.slots, {}
        free = [slot.name for slot in slots if slot.fixed is None]
        if not free:
            raise DataError("Every parameter is fixed, so there is nothing to estimate. See `fixed`.")
        for name in (name for asked in self.of for name in (free if asked == "parameters" else [asked])):
            if name == "R" and ONE_SAMPLE not in self.laws:
                targets[name] = model.target
            elif name not in model.problem.space.names and (p := quantile_named(name)) is not None:
                if ONE_SAMPLE not in self.laws:
                    raise DataError(f"{name} is a quantile of one sample. Give its true law as `params`.")
                targets[name] = Quantile(p).target(model)
            elif self.fit_family:
                raise DataError(
                    f"{name} has no true value when `fit_family` is given. Ask for R, or for a quantile of "
                    "one sample, such as B10."
                )
            elif slots[index := find_slot(slots, name)].fixed is None:
                targets[name] = parameter_target(slots, index)
            else:
                raise DataError(f"{name} is fixed, so it has no estimate. Leave it out of `of`.")
        return targets

    @cached_property
    def truths(self) -> dict[str, Truth]:
        """Families work a quantile out on different scales, so it is judged on the natural one."""
        truths = {}
        for name, target in self.targets(self.true_model).items():
            value = target.value(self.theta)
            if name != "R" and name not in self.true_model.problem.space.names:
                truths[name] = Truth(PLAIN, float(target.link.natural(value)[0]))
            elif name == "R" and np.isnan(value[0]):
                raise DataError("R cannot be computed accurately for these laws; see ss.reliability.")
            else:
                truths[name] = Truth(target.link, float(value[0]))
        return truths

    @property
    def questions(self) -> dict[str, Question]:
        """Those of a model with several candidates, which has no parameter to ask about."""
        return {
            name: Quantile(p) if (p := quantile_named(name)) else self.model.question for name in self.truths
        }

    @cached_property
    def rows(self) -> list[Row]:
        pairs: list[tuple[str, str | None]] = [
            (POSTERIOR_MEAN if method == CREDIBLE else "mle", method) for method in self.methods
        ]
        pairs += [(estimator, None) for estimator in self.estimators if estimator not in dict(pairs)]
        return [Row(of, *pair) for of in self.truths for pair in pairs]

    @property
    def tails(self) -> tuple[float, float]:
        return tail_probabilities(self.level, self.side)

    @property
    def _width(self) -> int:
        return sum(drawn.sampling.rows for drawn in self.drawn.values())

    @property
    def page(self) -> int:
        """How many replicates are drawn at once, whatever the methods, which so share the data."""
        return _power_of_two(min(PAGE, 2**17 / self._width))

    @cached_property
    def block(self) -> int:
        """How many replicates make one task, of some seconds."""
        families = [family for listed in self.families.values() for family in listed]
        resampled = 32_000 / self.resamples
        # r* does not apply where a support ends on an observation, and the default then resamples.
        default = min(4 * resampled, 256) if any(family.end for family in families) else 256
        # Over candidates, much of the cost is per block.
        default *= 2 if self.unknown_family else 1
        sizes = dict.fromkeys(BOOTSTRAPS, resampled) | {DEFAULT: default, "profile": 256, "rstar": 256}
        size = min(
            8 if row.estimator == POSTERIOR_MEAN else sizes.get(row.method or "", 8192) for row in self.rows
        )
        if self.batched:
            return _power_of_two(min(size, 64))
        if self.unknown_family or any(len(family.params) > 2 for family in families):
            # Each data set then takes many fits, or a search from many starts.
            return _power_of_two(min(size, PAGE, 2**20 / self._width))
        return _power_of_two(min(size, 2**19 / self._width if self.page == PAGE else self.page))

    @cached_property
    def stream(self) -> int:
        """The key of this scenario's random numbers: a digest of what is sampled, and how."""
        drawn = {
            side: [law.family.name, law.values, self.drawn[side].n, self.drawn[side].key]
            for side, law in self.sampled.items()
        }
        return int(digest(drawn)[:32], 16)

    @cached_property
    def identity(self) -> str:
        """A digest of everything on which this scenario's numbers depend."""
        laws = {side: behaviour(law) for side, law in self.laws.items()}
        work = [self.rows, self.tails, self.resamples, self.draws, self.replicates, self.block, self.goal]
        later: dict[str, Any] = self.on_loads
        if self.fit_family:
            later |= {side: list(map(family_behaviour, x)) for side, x in self.families.items()}
            later |= (
                {"tail": [k for k, x in self.families.items() if isinstance(x, Unknown)]}
                if self.by_tail
                else {}
            )
            fixed, priors = dict(self.fixed), {slot: x.text for slot, x in self.given_priors.items()}
            model: list[Any] = [sorted(self.shared), fixed, self.service.system, priors]
        else:
            near = self.theta * [0.9, 1.0, 1.3]
            seen = {slot: [x.text, rounded(x.logpdf(near[slot]))] for slot, x in self.given_priors.items()}
            model = [
                sorted(self.shared),
                [slot.fixed for slot in self.model.problem.slots],
                self.service.system,
                seen,
            ]
        return digest([self.stream, laws, model, work, *([later] if later else [])])


def _power_of_two(limit: float) -> int:
    return 1 << (max(int(limit), 1).bit_length() - 1)
