"""The tail model of one data set, and its answers. Each is a quantile of the same posterior draws."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from scipy.special import logit

from bayes_ss.analyses.core.allowable import allowable_factor
from bayes_ss.analyses.core.data import Data
from bayes_ss.analyses.core.parameters import Constraints
from bayes_ss.analyses.core.questions import Quantile, Question, Reliability
from bayes_ss.analyses.core.tail_model.parts import Part, SplicedPart
from bayes_ss.errors import DataError, FitError
from bayes_ss.formatting import number
from bayes_ss.inference.bayes.priors.prior import Prior
from bayes_ss.inference.bayes.sampling.importance import Weighed
from bayes_ss.inference.intervals.confidence import Request
from bayes_ss.inference.intervals.interval import Interval, from_log_odds
from bayes_ss.inference.intervals.table import TAIL
from bayes_ss.inference.likelihood.problem import Problem
from bayes_ss.inference.likelihood.space import Slot
from bayes_ss.inference.likelihood.targets import Target
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array

if TYPE_CHECKING:
    from bayes_ss.analyses.core.core import Core

DRAWS, MOST_DRAWS, BEYOND = 2048, 2**18, 40
"""There are more draws where fewer than `BEYOND` of them would lie beyond a limit."""
LEAST_WORTH, COARSE = 300, 4.0


@dataclass(frozen=True, eq=False)
class TailModel:
    """Independent `parts`, by side. `given` are the data as they came, and `build` makes a `Core`."""

    given: Data
    parts: Mapping[str, Part]
    build: Callable[..., "Core"]
    batched: bool = False
    """Whether it leaves out batches, and so cannot stand alone."""
    least_draws: int = DRAWS
    _known: dict[Any, Any] = field(default_factory=dict, init=False)

    @cached_property
    def core(self) -> "Core":
        """As an ordinary model, for NUTS and PyMC. Any earlier test counts there, and in no bound."""
        slots, blocks, priors = list[Slot](), [], dict[int, Prior]()
        for side, part in self.parts.items():
            priors |= {len(slots) + i: x for i, x in part.priors.items()}
            blocks.append(part.block(side, len(slots)))
            slots += part.slots(side)
        given, samples = self.given, {side: x.sample for side, x in self.parts.items()}
        history = {} if self.batched else given.history
        data = Data(samples, given.known, given.service, {}, history, given.history_weight)
        families = {side: x.family for side, x in self.parts.items()}
        core = self.build(data, families, Constraints(), Problem(tuple(slots), tuple(blocks)))
        core.priors = priors
        return core

    @property
    def spliced(self) -> dict[str, SplicedPart]:
        return {side: x for side, x in self.parts.items() if isinstance(x, SplicedPart)}

    @property
    def assumes_no_family(self) -> bool:
        """Whether no side's family was named."""
        return len(self.spliced) == len(self.parts)

    def with_parts(self, parts: Mapping[str, Part]) -> Self:
        return replace(self, parts={**self.parts, **parts})

    def drawn(self, size: int | None = None) -> Weighed:
        if (size := size or self.least_draws) not in self._known:
            found = [part.draws(size, stream) for stream, part in enumerate(self.parts.values())]
            self._known[size] = Weighed(np.vstack([x.theta for x in found]), min(x.worth for x in found))
        return self._known[size]

    def target(self, question: Question) -> Target:
        return question.anywhere(self.given).target(self.core)

    def answers(self, question: Question, tail: float = 0.5) -> Array:
        """In each draw, in order: the log odds of a probability, and anything else on its natural scale."""
        size = self.least_draws
        if tail * DRAWS < BEYOND:
            size *= 2 ** int(np.ceil(np.log2(BEYOND / tail / DRAWS)))
        if size > 8 * MOST_DRAWS:
            text = "The tail model's draws do not reach so high a level. Lower it, or name a family."
            raise DataError(Note(text, "no-interval"))
        key = (None if question.is_own(self.given) else question, size := min(size, MOST_DRAWS))
        if self._known.get("latest", (None,))[0] != key:
            target = self.target(question)
            with np.errstate(all="ignore"):
                values = target.value(self.drawn(size).theta)
                values = values if target.link.is_probability else target.link.natural(values)
            if np.isnan(values).mean() > 0.5:
                raise FitError(
                    Note(f"{target.name} could not be computed under the tail model.", "not-computable")
                )
            # A draw whose stress lies wholly above its limit has no R, and is ruled out by that limit.
            self._known["latest"] = key, np.sort(values[~np.isnan(values)])
        return self._known["latest"][1]

    def estimate(self, question: Question) -> float:
        """The posterior median."""
        values = self.answers(question)
        return float(values[len(values) // 2])

    def limits(self, question: Question, tails: tuple[float, float]) -> tuple[float, float]:
        """The draws that leave at most the probabilities `tails` below and above; 0 leaves that end open."""
        values = self.answers(question, min(x for x in tails if x))
        below, above = (int(tail * len(values)) for tail in tails)
        low = float(values[below]) if tails[0] else -np.inf
        high = float(values[-1 - above]) if tails[1] else np.inf
        return low, high

    def chance(self, question: Reliability, reliability: float, level: float) -> float:
        """That R reaches a target. It reaches `level` just when the bound at that level reaches the
        target."""
        return float(np.mean(self.answers(question, 1 - level) >= logit(reliability)))

    def interval(self, question: Question, request: Request) -> Interval:
        (low, high), target = self.limits(question, request.checked()[1]), self.target(question)
        fields: dict[str, Any] = {"method": TAIL, "level": float(request.level), "side": request.side}
        fields |= {"of": target.name, "notes": (*self._doubts(), *self._coarse(question))}
        if target.link.is_probability:
            return from_log_odds(low, high, **fields)
        return Interval(max(low, target.link.low), high, **fields)

    def allowable(self, question: Reliability, reliability: float, request: Request) -> float:
        middle = np.median(self.drawn().theta, axis=1, keepdims=True)
        return allowable_factor(
            lambda factor: float(self.target(question.times(factor)).value(middle)[0]),
            lambda factor: self.interval(question.times(factor), request),
            reliability,
            request.level,
        )

    def _doubts(self) -> list[Note]:
        if (worth := self.drawn().worth) >= LEAST_WORTH:
            return []
        if worth < LEAST_WORTH / 10:
            text = "The tail model's posterior is too irregular here for quick limits. Name a family, or use "
            raise DataError(Note(f"{text}sample().", "no-interval", f"{text}--posterior."))
        text = (
            f"The draws behind these limits are worth only {worth:.0f} independent ones, so the limits are "
            "rough. Check them against "
        )
        return [Note(f"{text}sample().", "few-draws", f"{text}--posterior.", worth=worth)]

    def _coarse(self, question: Question) -> list[Note]:
        """A note if the answer is finer than the rounding, within which the data say nothing."""
        for side, part in self.spliced.items():
            if part.layout.step:
                law = self.core.blocks[side].law(self.drawn().theta)
                middles = law.ppf(question.p if isinstance(question, Quantile) else 0.5)
                if part.layout.step > COARSE * np.ptp(np.quantile(middles, [0.025, 0.975])):
                    text = (
                        f"The {side} is rounded to steps of {number(part.layout.step, 3)}, which is coarse "
                        "for so many values. They are taken to lie evenly within each step, and the limits "
                        "do not allow for error in that."
                    )
                    return [Note(text, "coarse-rounding", side=side)]
        return []
