"""Whether chains have converged, and what they say about one quantity."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.formatting import number, percent, probability, with_notes
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_level, unknown

if TYPE_CHECKING:
    from xarray import DataTree

MOST_R_HAT, LEAST_ESS, LEAST_BFMI = 1.01, 400, 0.3
"""The thresholds of Vehtari and others (2021), and of Betancourt (2016) for the energy."""


class ConvergenceWarning(UserWarning):
    """The draws may not represent the posterior."""


def mixing(draws: Array) -> tuple[Array, Array]:
    """The lesser of the bulk and tail effective sizes, and the rank R-hat, of (variable, chain, draw)."""
    from arviz_stats.base import array_stats

    half = draws.shape[2] // 2
    several = draws if draws.shape[1] > 1 else np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    with np.errstate(all="ignore"):
        bulk, tail = (
            array_stats.ess(draws, method="bulk"),
            array_stats.ess(draws, method="tail", prob=(0.05, 0.95)),
        )
        return np.minimum(bulk, tail), array_stats.rhat(several)


def doubts(draws: dict[str, Array], statistics: dict[str, Array]) -> list[str]:
    """A sentence for each sign that chains of (chain, draw) have not converged."""
    names, (ess, r_hat) = list(draws), mixing(np.array(list(draws.values())))
    total, energy, notes = statistics["diverging"].size, statistics["energy"], []
    if diverged := int(statistics["diverging"].sum()):
        notes.append(
            f"{diverged:,} of {total:,} draws diverged, so part of the posterior may have been missed. "
            "Use firmer priors, a family with fewer parameters, or a target_accept nearer 1."
        )
    if not r_hat.max() <= MOST_R_HAT:
        notes.append(
            f"The chains disagree: R-hat is {r_hat.max():.3f} for {names[r_hat.argmax()]}, "
            f"above {MOST_R_HAT}. Take more draws, or use firmer priors."
        )
    if not ess.min() >= LEAST_ESS:
        notes.append(
            f"The draws of {names[ess.argmin()]} are worth only {ess.min():.0f} independent ones, "
            f"and an interval needs {LEAST_ESS}. Take more draws."
        )
    if ((np.diff(energy) ** 2).mean(axis=1) < LEAST_BFMI * energy.var(axis=1)).any():
        notes.append(
            "The sampler moved slowly between energy levels, and may have missed tails. Use firmer priors."
        )
    return notes


def check_tree(tree: object, *groups: str) -> None:
    """Refuse anything but the result of `sample()`."""
    if not {"posterior", *groups} <= set(getattr(tree, "children", ())):
        raise DataError(
            f"This needs the DataTree that sample() returns; got a {type(tree).__name__} that is not."
        )


@dataclass(frozen=True, repr=False)
class PosteriorSummary:
    """One variable's posterior: `low` to `high` is equal-tailed, and `lower_bound` one-sided, at `level`.

    For R, the `failure_` fields say the same of 1 − R with all its digits, and `failure_bound` is the upper
    bound. For another variable they are None. `ess` is the lesser of the bulk and tail effective sizes.
    """

    variable: str
    level: float
    mean: float
    median: float
    low: float
    high: float
    lower_bound: float
    ess: float
    r_hat: float
    divergences: int
    notes: tuple[str, ...]
    failure_mean: float | None = None
    failure_median: float | None = None
    failure_low: float | None = None
    failure_high: float | None = None
    failure_bound: float | None = None

    def __repr__(self) -> str:
        values = (self.mean, self.low, self.high, self.lower_bound)
        rests = (self.failure_mean, self.failure_high, self.failure_low, self.failure_bound)
        level = percent(self.level)
        mean, low, high, bound = (
            number(x) if rest is None else probability(x, rest) for x, rest in zip(values, rests, strict=True)
        )
        lines = [
            f"Posterior of {self.variable}: mean {mean}, {level} in [{low}, {high}], {level} above {bound}"
        ]
        if self.failure_mean is not None:
            mean, high, low, bound = (probability(r or 0.0, x) for x, r in zip(values, rests, strict=True))
            lines.append(
                f"  failure probability: mean {mean}, {level} in [{low}, {high}], {level} below {bound}"
            )
        lines.append(
            f"  effective draws {self.ess:,.0f}, R-hat {self.r_hat:.3f}, {self.divergences} divergences"
        )
        return with_notes("\n".join(lines), self.notes)


def summarise(tree: "DataTree", level: float = 0.95, variable: str = "R") -> PosteriorSummary:
    """The posterior of one variable in what `sample()` returned, with the checks of its convergence."""
    level = check_level(level)
    check_tree(tree, "sample_stats")
    posterior = tree.children["posterior"].dataset
    if variable not in posterior.data_vars:
        raise unknown("variable", variable, map(str, posterior.data_vars))
    miss, draws = 1 - level, posterior[variable].values

    def figures(values: Array, bound: float) -> list[float]:
        return [
            float(np.nanmean(values)),
            *np.nanquantile(values, [0.5, miss / 2, 1 - miss / 2, bound]).tolist(),
        ]

    mean, median, low, high, bound = figures(draws, miss)
    failure: list[float] = []
    if variable == "R":
        rest = posterior["failure_probability"].values
        # Draws of R that all round to 1 would look like a chain that is stuck.
        failure, draws = figures(rest, level), rest if median > 0.5 else draws
    ess, r_hat = (float(x[0]) for x in mixing(draws[None]))
    divergences = int(tree["sample_stats"]["diverging"].sum())
    notes = tuple(str(tree.attrs.get("notes", "")).splitlines())
    return PosteriorSummary(
        variable, level, mean, median, low, high, bound, ess, r_hat, divergences, notes, *failure
    )
