"""What an analysis computes once its model is fitted."""

import secrets
from dataclasses import dataclass, replace
from typing import Self

from bayes_ss.analyses.models.model import MOST_CHAINS, MOST_DRAWS
from bayes_ss.errors import DataError
from bayes_ss.inference.intervals.methods import check_method, check_resamples
from bayes_ss.inference.intervals.table import BOOTSTRAPS
from bayes_ss.validation import check_count, check_level, check_number, check_seed, tail_probabilities


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Checked on construction, so that a senseless value is refused before any work.

    A method named in `methods` must apply; with None, a usual one that does not becomes a note. Likewise
    True for `posterior` or `goodness_of_fit` demands it, and None leaves it to the kind of analysis.
    `quantile` is the share failed at the life that a fit of one sample reports, and `basis` asks for its
    basis values. `target` is a reliability to be shown. An analysis `for_review` also tests its fit.
    """

    methods: tuple[str, ...] | None = None
    level: float = 0.95
    resamples: int = 2000
    seed: int | None = None
    posterior: bool | None = None
    draws: int = 1000
    chains: int = 4
    goodness_of_fit: bool | None = None
    quantile: float | None = None
    target: float | None = None
    basis: bool | str = False
    for_review: bool = False

    def __post_init__(self) -> None:
        if self.methods is not None:
            named = [self.methods] if isinstance(self.methods, str) else self.methods
            object.__setattr__(self, "methods", tuple(dict.fromkeys(map(check_method, named))) or None)
        tails = tail_probabilities(check_level(self.level), "two-sided")
        check_resamples(self.resamples, tails if BOOTSTRAPS.keys() & set(self.methods or ()) else (0.5,))
        check_seed(self.seed)
        check_count("draws", self.draws, 10, MOST_DRAWS // check_count("chains", self.chains, 1, MOST_CHAINS))
        for name in ("quantile", "target"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check_number(name, getattr(self, name), 0, 1))
        if self.target is not None and self.target < 0.1:
            raise DataError(
                f"The target is a reliability, such as 0.999, not a failure probability; got {self.target:g}."
            )

    def seeded(self) -> Self:
        """With a seed picked, if none was given."""
        return self if self.seed is not None else replace(self, seed=secrets.randbelow(1_000_000))
