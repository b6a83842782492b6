"""What draws say about one quantity."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_ss.errors import DataError
from bayes_ss.formatting import number, percent, probability, with_notes
from bayes_ss.inference.bayes.sampling.diagnostics import DRAWS, group_of, mixing, notes_of, statistics_of
from bayes_ss.notes import Note
from bayes_ss.symbolic.kernel import Array
from bayes_ss.validation import check_level, check_number, unknown

if TYPE_CHECKING:
    from xarray import Dataset, DataTree


@dataclass(frozen=True, repr=False)
class PosteriorSummary:
    """One variable's posterior, from `summarise`.

    Attributes
    ----------
    variable : str
        Its name.
    level : float
        The probability within each interval and beyond each bound.
    mean, median : float
        Point estimates. Reports and plots show the median.
    low, high : float
        The equal-tailed interval.
    lower_bound : float
        The one-sided bound.
    hdi : tuple of float
        The highest-density interval: the shortest that holds `level` of the draws.
    target, above_target : float or None
        The target, if one was given, and the probability that the variable exceeds it.
    ess : float
        The lesser of the bulk and tail effective sizes.
    r_hat : float
        Near 1 if the chains agree.
    divergences : int
        How many draws diverged.
    notes : tuple of str
        Doubts about the draws.
    failure_mean, failure_median, failure_low, failure_high, failure_bound : float or None
        For R or a survival probability, the same of its complement with all its digits.
        `failure_bound` is the upper bound.
    failure_hdi : tuple of float or None
        Likewise.
    group : str
        "posterior", or "prior" for the draws of `prior_predictive`.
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
    hdi: tuple[float, float] = (np.nan, np.nan)
    failure_hdi: tuple[float, float] | None = None
    target: float | None = None
    above_target: float | None = None
    group: str = "posterior"

    def __repr__(self) -> str:
        values = (self.median, self.mean, self.low, self.high, self.lower_bound, *self.hdi)
        rests = (
            self.failure_median,
            self.failure_mean,
            self.failure_high,
            self.failure_low,
            self.failure_bound,
        )
        pairs = list(zip(values, (*rests, *(self.failure_hdi or (None, None))[::-1]), strict=True))
        level = percent(self.level)
        median, mean, low, high, bound, left, right = (
            number(x) if rest is None else probability(x, rest) for x, rest in pairs
        )
        lines = [
            f"{self.group.capitalize()} of {self.variable}: median {median}, mean {mean}, "
            f"{level} above {bound}",
            f"  {level} in [{low}, {high}] with equal tails, or in [{left}, {right}] by highest density",
        ]
        if self.failure_mean is not None:
            median, mean, high, low, bound = (probability(rest or 0.0, x) for x, rest in pairs[:5])
            lines.append(
                f"  failure probability: median {median}, mean {mean}, {level} in [{low}, {high}], "
                f"{level} below {bound}"
            )
        if self.above_target is not None:
            share = {0: "none of the draws", 1: "all of the draws"}.get(self.above_target)  # type: ignore[call-overload]
            event = f"{self.variable} > {self.target:.15g}"
            lines.append(f"  {event} in {share}" if share else f"  P({event}) = {self.above_target:.4g}")
        lines.append(
            f"  effective draws {self.ess:,.0f}, R-hat {self.r_hat:.3f}, {self.divergences} divergences"
        )
        return with_notes("\n".join(lines), self.notes)


def draws_of(group: "Dataset", variable: str) -> tuple[Array, Array | None]:
    """One variable as (chain, draw); and, for R or a survival probability, its complement."""
    if variable == "R" and "R" not in group.data_vars and "failure_probability" in group.data_vars:
        group = group.assign(R=1 - group["failure_probability"])
    if variable not in group.data_vars:
        raise unknown("variable", variable, map(str, group.data_vars))
    values = _scalar(group[variable])
    other = "failure_probability" if variable == "R" else group[variable].attrs.get("complement")
    if other is None:
        return values, None
    if ((values < 0) | (values > 1 + 1e-9)).any():
        raise DataError(
            f"{variable} runs from {number(np.nanmin(values))} to {number(np.nanmax(values))} in these "
            "draws, so it is not a probability. Define it with ss.reliability, or give it another name."
        )
    if other in group.data_vars and group[other].sizes == group[variable].sizes:
        rest = _scalar(group[other])
        if np.allclose(values + rest, 1, atol=1e-5, equal_nan=False) or np.isnan(values).any():
            return values, rest
    return values, np.maximum(1 - values, 0)


def _scalar(variable: Any) -> Array:
    if variable.dtype.kind not in "fiub":
        raise DataError(f"{variable.name} holds labels and not numbers. Count them with value_counts().")
    if several := [x for x in variable.dims if x not in DRAWS and variable.sizes[x] > 1]:
        first = variable[several[0]].values.tolist()[0]
        raise DataError(
            f"{variable.name} has {variable.sizes[several[0]]} values along {several[0]!r}. "
            f"Choose one, as in tree.sel({{{several[0]!r}: {first!r}}})."
        )
    values = variable.transpose(*DRAWS, ...).values
    if np.isnan(values.astype(float)).all():
        raise DataError(f"{variable.name} is NaN in every draw. Check how the model defines it.")
    return values.reshape(values.shape[:2]).astype(float)


def _shortest(values: Array, level: float) -> tuple[float, float]:
    ordered = np.sort(values[~np.isnan(values)])
    span = min(int(level * len(ordered)), len(ordered) - 1)
    start = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[start]), float(ordered[start + span])


def summarise(
    tree: "DataTree", level: float = 0.95, variable: str = "R", *, target: float | None = None
) -> PosteriorSummary:
    """Summarise one variable's draws, with the checks of their convergence.

    Parameters
    ----------
    tree : xarray.DataTree
        From a model's `sample()`, or from `pm.sample` on any model. Given a tree that holds only the draws
        of `prior_predictive()`, it summarises the prior.
    level : float
        The probability within each interval and beyond each bound.
    variable : str
        R, a parameter, or any other variable with one number a draw.
    target : float, optional
        A value that the variable should exceed, such as a required reliability.

    Returns
    -------
    PosteriorSummary
        With `above_target` if there is a target.

    Examples
    --------
    >>> import bayes_ss as ss
    >>> model = ss.StressStrength(strength=[512, 534, 498, 551, 523], stress=430, family="normal")
    >>> summary = ss.summarise(model.sample(seed=1), target=0.99)
    >>> 0.5 < summary.above_target < 1
    True
    """
    level, children = check_level(level), getattr(tree, "children", ())
    name = "prior" if "prior" in children and "posterior" not in children else "posterior"
    draws, rest = draws_of(group_of(tree, name), variable)
    miss, notes = 1 - level, notes_of(tree)
    if target is not None:
        target = check_number("target", target, *(() if rest is None else (0, 1)))

    def figures(values: Array, bound: float) -> list[float]:
        levels = [0.5, miss / 2, 1 - miss / 2, bound]
        return [float(np.nanmean(values)), *np.nanquantile(values, levels).tolist()]

    mean, median, low, high, bound = figures(draws, miss)
    hdi, above = _shortest(draws, level), draws > (target or 0)
    more: dict[str, Any] = {}
    if rest is not None:
        keys = (f"failure_{x}" for x in ("mean", "median", "low", "high", "bound"))
        more = dict(zip(keys, figures(rest, level), strict=True))
        more["failure_hdi"] = (1 - hdi[1], 1 - hdi[0])
        if median > 0.5:
            # Draws of R that all round to 1 would look like a chain that is stuck.
            more["failure_hdi"] = least, most = _shortest(rest, level)
            draws, hdi, above = rest, (1 - most, 1 - least), rest < 1 - (target or 0)
    if target is not None:
        more |= {"target": target, "above_target": float(above[~np.isnan(draws)].mean())}
    if (lost := int(np.isnan(draws).sum())) and not any(x.kind == "lost-draws" for x in notes):
        notes.append(
            Note(f"{variable} is NaN in {lost:,} of {draws.size:,} draws, which are left out.", "lost-draws")
        )
    ess, r_hat = (float(x[0]) for x in mixing(draws[None]))
    divergences = int(np.sum(statistics_of(tree).get("diverging", 0)))
    return PosteriorSummary(
        variable,
        level,
        mean,
        median,
        low,
        high,
        bound,
        ess,
        r_hat,
        divergences,
        tuple(notes),
        hdi=hdi,
        group=name,
        **more,
    )
