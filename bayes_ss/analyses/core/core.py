"""A model as the engine sees it: data under one family a side, with constraints and priors."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from types import MappingProxyType
from typing import Any

import numpy as np

from bayes_ss.analyses.checks.maxima import checked_estimate
from bayes_ss.analyses.checks.sparse_fits import contenders
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import Constraints, GivenPriors, resolve_priors
from bayes_ss.analyses.core.questions import Reliability, Variable, survival_target
from bayes_ss.analyses.core.sides import SIDES, FamilyBySide, Leading, Unknown, candidates_by_side
from bayes_ss.analyses.core.tail_model.choice import (
    in_its_place,
    split_priors,
    tail_beside,
    tail_model,
    tail_obstacle,
)
from bayes_ss.analyses.core.tail_model.model import TailModel
from bayes_ss.analyses.core.unknown_family import account
from bayes_ss.analyses.core.unknown_family.candidates import Candidates, SideFit, side_by_side
from bayes_ss.errors import DataError, FitError
from bayes_ss.families.accelerated import spread_position
from bayes_ss.families.family import Family
from bayes_ss.inference.bayes.priors.history import pooled_blocks
from bayes_ss.inference.bayes.priors.prior import Priors
from bayes_ss.inference.bayes.priors.problem import PosteriorProblem, with_priors
from bayes_ss.inference.bayes.priors.sufficiency import check_sufficient
from bayes_ss.inference.likelihood.maximum import Maximum
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note


class Core:
    """With an unknown family, it is the best candidate, and `candidates` holds them all.

    Questions then go to the `tail` model, if one applies, and otherwise `no_tail` says why not.
    `listed` is each side's families as they were given. A core is `positive` if it is a candidate for values
    that cannot be negative.
    """

    candidates: Candidates | None = None
    tail: TailModel | None = None
    no_tail: Note | None = None
    tail_priors: Mapping[str, Any] = MappingProxyType({})
    positive = False
    known_maximum: Maximum | None = None
    """One that was found from the fits of its sides."""

    def __init__(
        self,
        data: Data,
        families: Mapping[str, Family],
        constraints: Constraints,
        problem: Problem | None = None,
    ) -> None:
        self.data, self.families, self.constraints = data, dict(families), constraints
        self.listed: Mapping[str, tuple[Family, ...]] = {side: (x,) for side, x in families.items()}
        self.problem = problem or data.problem(
            families, constraints, bool(constraints.priors or data.history)
        )
        self.blocks = {side.name: side for block in self.problem.blocks for side in block.sides}
        self.earlier = data.earlier(self.problem)
        self._derived: dict[object, Core] = {}
        if constraints.priors is not None:
            _ = self.priors

    @classmethod
    def of(
        cls,
        data: Data,
        family: FamilyBySide,
        shared: Iterable[str] | str | None = None,
        fixed: Mapping[str, float] | None = None,
        priors: GivenPriors = None,
    ) -> "Core":
        """From what users give."""
        listed = candidates_by_side(family, data.samples)
        kept = {side: _suited(data, side, families) for side, families in listed.items()}
        tail_priors, priors = split_priors(priors, listed)
        constraints = Constraints.given(shared, fixed, priors)
        if all(len(families) == 1 for families in kept.values()):
            core = cls(data, {side: families[0] for side, families in kept.items()}, constraints)
        else:
            candidates = fit_candidates(data, data.choices(kept, constraints), constraints)
            candidates.favoured = family[0] if isinstance(family, Leading) else None
            core = cls._leading(candidates)
        core.listed, core.tail_priors = listed, tail_priors
        core.tail = tail_model(data, listed, constraints, tail_priors, cls)
        core.no_tail = tail_obstacle(data, listed, constraints) if core.candidates and not core.tail else None
        return core

    @classmethod
    def _leading(cls, candidates: Candidates) -> "Core":
        account.check_any_fit(candidates)
        best = candidates.core(int(candidates.best[0]))
        core = cls.__new__(cls)
        vars(core).update(vars(best), candidates=candidates, _derived={})
        return core

    def under(self, families: Mapping[str, Family]) -> "Core":
        """The same model under one of its candidates."""
        return self.candidates.build(families) if self.candidates else self

    def alone(self, side: str) -> "Core":
        """The model of one side, if the other has no bearing on it; and otherwise this one."""
        constraints = self.candidates.constraints if self.candidates else self.constraints
        if len(self.data.samples) == 1 or self.data.together(constraints):
            return self
        if side not in (cores := self._derived):
            data = Data({side: self.data.samples[side]})
            names = {name for x in self.listed[side] for name in data.laid_out(side, x).names}
            fixed = {k: x for k, x in constraints.fixed.items() if k.removeprefix(f"{side}_") in names}
            own = self.tail_priors.items() if isinstance(self.listed[side], Unknown) else ()
            priors = {k: x for k, x in own if k.partition("_")[0] not in set(SIDES) - {side}}
            cores[side] = Core.of(data, self.listed[side], fixed=fixed, priors=priors or None)
        return cores[side]

    def beside(self, other: "Core") -> "Core":
        """With the one sample of another model as its stress, and the maximum that theirs make together."""
        if other not in self._derived:
            # Only the latest is kept, so that a fit does not hold every stress that it was asked about.
            self._derived = {k: x for k, x in self._derived.items() if isinstance(k, str)} | {
                other: self._beside(other)
            }
        return self._derived[other]

    def _beside(self, other: "Core") -> "Core":
        if "stress" in self.data.samples:
            raise DataError(
                "This model's strength shares parameters with its own stress, so another cannot take the "
                "place of that one. Build the model with the stress that you mean."
            )
        if self.candidates is None and other.candidates is None:
            core = self.joined(other)
            core.known_maximum = side_by_side(core.problem, [self.maximum, other.maximum])
            return core
        (side,), (name,) = self.data.samples, other.data.samples

        def build(families: Mapping[str, Family]) -> "Core":
            return self.under({side: families[side]}).joined(other.under({name: families["stress"]}))

        stresses = [replace(x, families={"stress": x.families[name]}) for x in other._fits()]
        data = self.joined(other).data
        core = self._leading(Candidates(data, [self._fits(), stresses], Constraints(), build))
        core.tail = tail_beside(self, other, data)
        if (self.tail or other.tail) and not core.tail:
            core.no_tail = in_its_place("the other side has covariates, batches or candidate families")
        return core

    def _fits(self) -> list[SideFit]:
        if self.candidates:
            return self.candidates.groups[0]
        return [SideFit(self.families, np.zeros(1, bool), self.maximum)]

    def joined(self, other: "Core") -> "Core":
        """As `beside`, for one family a side, and with nothing fitted."""
        (name,) = other.data.samples
        designs = {
            **self.data.designs,
            **({"stress": other.data.designs[name]} if other.data.designs else {}),
        }
        data = Data({**self.data.samples, "stress": other.data.samples[name]}, designs=designs)
        families = {**self.families, "stress": other.families[name]}
        return Core(data, families, Constraints(), self.problem.beside(other.problem, "stress"))

    @property
    def question(self) -> Reliability:
        """The R of a model with two sides."""
        return Reliability(service=self.data.service)

    @cached_property
    def target(self) -> Target:
        """The quantity that a fit must determine to be of any use: R, or else the law in the midst of the
        data."""
        if self.data.two_sided:
            return self.question.target(self)
        block = next(iter(self.blocks.values()))
        by_logs = block.predictors and not block.family.real
        middle = np.exp(block.summary.log_mean[0]) if by_logs else block.summary.mean[0]
        return replace(survival_target(Variable(block, block.centre), middle), name="the law")

    @cached_property
    def maximum(self) -> Maximum:
        try:
            return checked_estimate(self.problem, self.target, self.known_maximum)
        except FitError as error:
            ended = next((x.family for x in self.problem.samples if x.predictors and x.family.end), None)
            if ended is None:
                raise
            text = (
                f"The {ended.name} regression has no regular maximum: the likelihood is highest where "
                "the end of the support touches some observations. Use a family whose support has no moving "
                "end, such as weibull."
            )
            raise FitError(Note(text, "no-maximum")) from error

    @cached_property
    def priors(self) -> Priors:
        """The defaults follow the earlier test too, so that a weight of 1 is the same as pooling."""
        problem = self.problem
        if self.earlier:
            problem = replace(problem, blocks=pooled_blocks(problem.blocks, self.earlier))
        return resolve_priors(problem, self.constraints.priors, self.data.setting)

    @cached_property
    def posterior(self) -> PosteriorProblem:
        return with_priors(self.problem, self.priors, self.earlier)

    @property
    def informed(self) -> bool:
        proper = (x.given and (x.formula is not None or x.low > 0) for x in self.priors.values())
        return bool(self.earlier) or any(proper)

    def mode(self) -> Maximum:
        """Of the posterior density of the parameters as named."""
        self.needs_one_family("The posterior mode")
        if not self.posterior.priors and self.posterior.slots == self.problem.slots:
            return self.maximum
        check_sufficient(self.posterior)
        try:
            return checked_estimate(self.posterior, self.target)
        except FitError as error:
            text = (
                "The posterior density has no usable mode. That can come from the priors alone, whose "
                f"density may rise towards a bound: try sample(), fit() or other priors. With them: {error}"
            )
            raise FitError(Note(text, "no-mode")) from None

    def needs_one_family(self, what: str) -> None:
        if self.candidates is not None:
            best = self.candidates.names[self.candidates.best[0]]
            text = (
                f"{what} needs one named family, since the candidates for an unknown one have no parameters "
                f"in common. Name it; {best} fits best."
            )
            raise DataError(Note(text, "needs-family"))

    def describe(self) -> list[str]:
        """Lines that say what is modelled: a title, then one for each side."""
        words = {
            side: account.describe(self.candidates, side) if self.candidates else family.name
            for side, family in self.families.items()
        }
        for side in self.tail.spliced if self.tail else ():
            words[side] = words[side].replace("unknown family", "unknown family, by the tail model", 1)
        return self.data.describe(self.families, words)


def fit_candidates(
    data: Data, choices: list[list[dict[str, Family]]], constraints: Constraints
) -> Candidates:
    """Each choice takes those of the constraints that name its own parameters."""
    every = [choice for group in choices for choice in group]
    constraints.check(data.laid_out, every)
    for side, design in data.designs.items():
        named = [*constraints.fixed, *(constraints.priors if isinstance(constraints.priors, Mapping) else ())]
        coefficients = [name for name in named if name.removeprefix("beta_") in design.terms]
        kinds = {x[side].real for x in every}
        if coefficients and (len(kinds) > 1 or coefficients[-1].startswith("spread_")):
            text = (
                f"{coefficients[0]} means different things under these families: it multiplies a positive "
                "law and shifts one on the whole line, and a shape falls where a sigma rises. Name a "
                "family, or give a prior on a quantile, which they all have."
            )
            raise DataError(Note(text, "needs-family"))
    return Candidates.fit(data, choices, constraints, partial(_candidate, data, constraints))


def _candidate(data: Data, constraints: Constraints, families: Mapping[str, Family]) -> Core:
    return Core(data, families, constraints.within(data.laid_out, families))


def _suited(data: Data, side: str, families: tuple[Family, ...]) -> tuple[Family, ...]:
    """A side's candidates, less any that lack the spread which its data leave open or its formula acts on."""
    if (design := data.designs.get(side)) and design.has_spread:
        families = tuple(x for x in families if spread_position(x) is not None) or families
    return contenders(data.samples[side], families)
