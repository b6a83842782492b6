"""Intervals, one above another: by method, and by family."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayes_ss.analyses.comparison.compare import CLOSE_AIC
from bayes_ss.analyses.models.fit import Fit, Quantity, fitted_of, target_of
from bayes_ss.errors import DataError
from bayes_ss.formatting import percent
from bayes_ss.inference.bayes.draws.summary import summarise
from bayes_ss.inference.intervals.interval import Interval
from bayes_ss.inference.intervals.methods import check_resamples
from bayes_ss.inference.intervals.table import METHODS, TAIL
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.scales import Scale, log_odds_of
from bayes_ss.reporting.plots.series import check_fit
from bayes_ss.validation import check_level, check_seed, tail_probabilities

if TYPE_CHECKING:
    import pandas as pd
    from xarray import DataTree


class Row(NamedTuple):
    """A point and its limits, as a `Scale` takes them; NaN where there is none."""

    label: str
    point: float
    low: float
    high: float
    colour: str = style.BLUE
    remark: str = ""


def intervals(
    fit: Fit,
    intervals: Iterable[Interval | str] | None = None,
    *,
    posterior: "DataTree | None" = None,
    of: Quantity = None,
    level: float = 0.95,
    resamples: int = 2000,
    seed: int | None = None,
    ax: Axes | None = None,
) -> Figure:
    """A forest plot of intervals for R, or for `of`: those given or named, or every method that applies.

    Parameters
    ----------
    fit : Fit
        Whose estimate the intervals surround.
    intervals : list of Interval or str, optional
        Intervals, or names of methods.
    posterior : xarray.DataTree, optional
        Draws from `sample()`, which add the median and the credible interval.
    of : str or function, optional
        A parameter, or a function of them, in place of R.
    level : float
        Of the intervals that are computed here.
    resamples : int
        Of a bootstrap.
    seed : int, optional
        Repeats a bootstrap.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    check_fit(fit)
    target, level = target_of(fit, of), check_level(level)
    options: dict[str, Any] = {"level": level, "resamples": resamples, "seed": check_seed(seed), "of": of}
    found = []
    if intervals is None:
        check_resamples(resamples, tail_probabilities(level, "two-sided"))
        for method in (TAIL, *METHODS):
            with suppress(DataError):
                found.append(fit.interval(method, **options))
        found = found or [fit.interval(**options)]
    else:
        given = [intervals] if isinstance(intervals, str | Interval) else intervals
        found = [x if isinstance(x, Interval) else fit.interval(x, **options) for x in given]
    if other := next((x.of for x in found if x.of != target.name), None):
        raise DataError(f"An interval is for {other}, but the plot is of {target.name}. Say which with `of`.")
    chance, value = target.link.is_probability, target.value(fitted_of(fit).maximum.theta)
    point = float((value if chance else target.link.natural(value))[0])
    levels = {x.level for x in found} | ({level} if posterior is not None else set())
    rows = []
    for x in found:
        unsafe = x.method in METHODS and METHODS[x.method].for_comparison
        label = x.method + f" {percent(x.level)}" * (len(levels) > 1) + "\n(comparison only)" * unsafe
        middle = (
            fitted_of(fit).working(fitted_of(fit).core.question)
            if x.method == TAIL and x.of == "R"
            else point
        )
        rows.append(Row(label, middle, *limits_of(x, chance), style.GREY if unsafe else style.BLUE))
    if posterior is not None:
        summary = summarise(posterior, level, target.name)
        middle = float(log_odds_of(summary.median, summary.failure_median)) if chance else summary.median
        rows.append(Row("posterior\n(median)", middle, *limits_of(summary, chance), style.RED))
    if not rows:
        raise DataError("There is no interval to plot. Name some methods, or leave `intervals` out.")
    ends = [x for row in rows for x in (row.low, row.high)]
    scale = Scale.of_probability(target.name, point) if chance else Scale.of_quantity(target.name, ends)
    title = f"{percent(min(levels)) + ' intervals' if len(levels) == 1 else 'Intervals'} by method"
    return _forest(rows, scale, title, ax)


def limits_of(interval: Any, chance: bool) -> tuple[float, float]:
    if not chance:
        return interval.low, interval.high
    low, high = log_odds_of([interval.low, interval.high], [interval.failure_high, interval.failure_low])
    return low, high


def families(table: "pd.DataFrame", *, ax: Axes | None = None) -> Figure:
    """R and its interval under each family of `compare`; for one sample, each family's AIC above the best.

    Parameters
    ----------
    table : Comparison
        What `compare` returns.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    needed = {
        "aic",
        "weight",
        "reliability",
        "low",
        "high",
        "failure_probability",
        "failure_low",
        "failure_high",
    }
    if not needed <= set(getattr(table, "columns", ())) or not len(table):
        raise DataError("This plot needs the table that compare() returns, with all its columns.")
    excess = table["aic"] - table["aic"].min()
    if table["reliability"].isna().all():
        return _criteria(excess, ax)
    rows = []
    for (name, row), behind in zip(table.iterrows(), excess, strict=True):
        point = float(log_odds_of(row.reliability, row.failure_probability))
        standing = f"AIC +{behind:.1f}" if np.isnan(row.weight) else f"weight {row.weight:.2f}"
        label = f"{name}\n{standing}" if np.isfinite(behind) else str(name)
        shade = style.BLUE if behind <= CLOSE_AIC else style.GREY
        rows.append(
            Row(label, point, *limits_of(row, True), shade, "no fit" if np.isnan(behind) else "no interval")
        )
    if average := getattr(table, "posterior", None):
        middle = log_odds_of(np.median(average.reliability), np.median(average.failure_probability))
        rows.append(Row("averaged\nposterior", float(middle), *limits_of(average, True), style.RED))
    level = f"{percent(table.annotations.level)} " if hasattr(table, "annotations") else ""
    title = f"{level}intervals by family".capitalize()
    title += f"\nGrey: AIC over {CLOSE_AIC:g} above the best" * bool((excess > CLOSE_AIC).any())
    return _forest(rows, Scale.of_probability("R", [row.point for row in rows]), title, ax)


def _criteria(excess: Any, ax: Axes | None) -> Figure:
    ax = style.axes(ax, 1.2 + 0.35 * len(excess))
    shades = np.where(excess <= CLOSE_AIC, style.BLUE, style.GREY)
    bars = ax.barh(range(len(excess)), excess.fillna(0), 0.6, color=shades)
    words = ["no fit" if np.isnan(x) else f"{x:.1f}" if x else "best" for x in excess]
    ax.bar_label(bars, words, padding=4, fontsize=style.SMALL, color=style.INK)
    ax.set_xlim(0, 1.2 * np.fmax(excess.max(), CLOSE_AIC))
    style.label_rows(ax, [str(name) for name in excess.index])
    return style.finish(ax, "Families by AIC", "AIC above the lowest", "")


def _forest(rows: Sequence[Row], scale: Scale, title: str, ax: Axes | None) -> Figure:
    ax = style.axes(ax, 1.2 + 0.44 * len(rows))
    limits = scale.limits([row[1:4] for row in rows])
    for y, row in enumerate(rows):
        ends = sorted((row.low, row.high), key=scale.place)
        words, middle = row.remark, 0.5
        if not np.isnan(ends).any():
            x = np.clip(scale.place(ends), *limits)
            ax.plot(x, [y, y], color=row.colour, linewidth=2.2, solid_capstyle="butt")
            for end, shown, arrow in zip(scale.place(ends), x, "<>", strict=True):
                ax.plot(shown, y, "|" if end == shown else arrow, color=row.colour, clip_on=False)
            words = scale.span(ends)
            across = np.log([*limits, *x]) if scale.log else np.array([*limits, *x])
            middle = np.clip((across[2:].mean() - across[0]) / (across[1] - across[0]), 0.3, 0.7)
        ax.plot(np.clip(scale.place(row.point), *limits), y, "o", color=row.colour, clip_on=False)
        place: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "ha": "center"}
        place["va"] = "center" if np.isnan(row.point) else "bottom"
        ax.text(middle, y - 0.12 * np.isfinite(row.point), words, fontsize=9, color=style.INK, **place)
    scale.apply(ax, limits)
    ax.grid(axis="x", color=style.FAINT)
    style.label_rows(ax, [row.label for row in rows])
    return style.finish(ax, title, scale.label, "")
