"""What a model is of, whatever its families; and from that and the families, its likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from bayes_ss.analyses.checks.designs import check_regression
from bayes_ss.analyses.checks.samples import check_side, check_support
from bayes_ss.analyses.core.batches import check_batches, has_batch_effect
from bayes_ss.analyses.core.design import Covariates, Design, linear_in_words
from bayes_ss.analyses.core.parameters import Constraints, fix, lay_out
from bayes_ss.analyses.core.sides import SIDES
from bayes_ss.errors import DataError
from bayes_ss.families.accelerated import Accelerated, accelerated
from bayes_ss.families.family import Family
from bayes_ss.inference.bayes.priors.history import bad_history
from bayes_ss.inference.likelihood.base_block import BaseBlock
from bayes_ss.inference.likelihood.block import Block, Setting
from bayes_ss.inference.likelihood.problem import Problem, mix_of
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.laws.batch_effect import SHARE, batch_effect
from bayes_ss.laws.batch_quadrature import FINE
from bayes_ss.laws.conditions import Service
from bayes_ss.laws.law import Side
from bayes_ss.notes import Note
from bayes_ss.samples.sample import Sample
from bayes_ss.samples.stack import Stack


@dataclass(frozen=True, eq=False)
class Data:
    """Independent samples by side, any `known` side, and the `service` in which R is asked by default.

    A lone sample's side is "sample". A side with a design is a regression.
    """

    samples: Mapping[str, Sample]
    known: Mapping[str, Side] = field(default_factory=dict)
    service: Service = field(default_factory=Service)
    designs: Mapping[str, Design] = field(default_factory=dict)
    history: Mapping[str, Sample] = field(default_factory=dict)
    history_weight: float = 1.0

    def __post_init__(self) -> None:
        check_batches(self.samples)
        for side, earlier in self.history.items():
            if has_batch_effect(self.samples[side]):
                check_batches({f"history of the {side}": earlier}, whatever_the_labels=True)
            elif has_batch_effect(earlier):
                raise bad_history(
                    f"The earlier {side} is in batches, but this one has no spread between batches for them "
                    "to inform, and taking their units as independent would claim too much. Label this "
                    "test's batches too, or add the earlier test to it as batches of its own."
                )

    @property
    def two_sided(self) -> bool:
        """Whether it has an R of its own."""
        return all(side in self.samples or side in self.known for side in SIDES)

    @property
    def notes(self) -> list[Note]:
        """On what was assumed in setting it up."""
        return []

    def together(self, constraints: Constraints) -> bool:
        """Whether the sides must be fitted as one."""
        return bool(constraints.shared) and len(self.samples) > 1

    def choices(
        self, listed: Mapping[str, Sequence[Family]], constraints: Constraints
    ) -> list[list[dict[str, Family]]]:
        """For each part that is fitted by itself, the families that its sides may have."""
        if not self.together(constraints):
            return [[{side: family} for family in families] for side, families in listed.items()]
        # Sides that are fitted together have one family, where their lists allow.
        pairs = [dict(zip(listed, pair, strict=True)) for pair in product(*listed.values())]
        alike = len(set(map(frozenset, listed.values()))) == 1
        return [[pair for pair in pairs if len(set(pair.values())) == 1 or not alike]]

    def link(self, side: str, family: Family) -> Accelerated | None:
        return accelerated(family, self.designs[side].has_spread) if side in self.designs else None

    def laid_out(self, side: str, family: Family) -> Family:
        """The family with the parameters that users see: any coefficients first, and any share last."""
        link = self.link(side, family)
        params = self.designs[side].parameters(link) if link else family.params
        return replace(family, params=(*params, *[SHARE] * has_batch_effect(self.samples[side])))

    def problem(self, families: Mapping[str, Family], constraints: Constraints, informed: bool) -> Problem:
        """The likelihood of the sides in `families`, once their samples pass the checks.

        Those are milder for a model that is `informed` by priors or an earlier test.
        """
        free, positions = lay_out(
            {side: self.laid_out(side, x) for side, x in families.items()}, constraints.shared
        )
        slots, blocks = fix(free, constraints.fixed), []
        for side, family in families.items():
            sample, link, design = self.samples[side], self.link(side, family), self.designs.get(side)
            batched, family = has_batch_effect(sample), link.family if link else family
            within = [slots[i] for i in positions[side][: -1 if batched else None]]
            predictors = design.predictors(within, sample.counts) if design else ()
            if design and predictors:
                check_regression(sample, family, predictors, within, design.response, informed)
            else:
                check_side(sample, family, within, design.response if design else side, informed)
            if batched:
                batch_effect(family)
            rule = FINE if batched else None
            blocks.append(Block(side, positions[side], family, Stack.of(sample), link, predictors, rule))
        return Problem(slots, tuple(blocks), mix=mix_of(len(slots), blocks))

    def earlier(self, problem: Problem) -> tuple[BaseBlock, ...]:
        """A block for each earlier test. Its batches are others than this one's; with no labels, it is
        one."""
        blocks = []
        for block in problem.samples if self.history_weight > 0 else ():
            if (sample := self.history.get(block.name)) is not None:
                check_support(sample, block.family, f"history of the {block.name}")
                stack = replace(Stack.of(sample), scheme=None)
                if block.batched and stack.batch is None:
                    stack = replace(stack, batch=np.zeros(stack.shape, np.intp))
                rows = self.designs[block.name].earlier if block.predictors else ()
                predictors = tuple(
                    x.with_rows(y, sample.counts) for x, y in zip(block.predictors, rows, strict=True)
                )
                blocks.append(replace(block, stack=stack, predictors=predictors, weight=self.history_weight))
        return tuple(blocks)

    def setting(self, side: str, at: Covariates | str) -> Setting:
        """A side's design at some covariates, which may be text."""
        if (design := self.designs.get(side)) is not None:
            return design.read(at) if isinstance(at, str) else design.setting(at)
        if at is not None and len(at):
            raise DataError(Note("This model has no formula, so it takes no covariates.", "bad-argument"))
        return ()

    def dependent_target(self, problem: Problem, service: Service) -> Target | None:
        """R, if it does not follow from the two sides' own laws."""
        return None

    def describe(self, families: Mapping[str, Family], words: Mapping[str, str]) -> list[str]:
        """A title, then a line for each side. `words` name each one's family."""
        sides = {side: f"known, {law!r}" for side, law in self.known.items()}
        for side, sample in self.samples.items():
            link = self.link(side, families[side])
            sides[side] = (
                words[side] + (f", {linear_in_words(link)}" if link else "") + f"; {sample.describe()}"
            )
        if self.two_sided:
            return [self._title(), *(f"  {side + ':':9} {sides[side]}" for side in SIDES)]
        design = next(iter(self.designs.values()), None)
        return [
            f"Regression {design.describe()}" if design else "Lifetime model",
            *(f"  {x}" for x in sides.values()),
        ]

    def _title(self) -> str:
        return f"Stress-strength model{self.service.describe()}"
