"""The data batch by batch, beside what the fit expects of a unit from a new batch."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from bayes_ss.analyses.checks.cautions import moved_to
from bayes_ss.analyses.models.fit import Fit, fitted_of
from bayes_ss.errors import DataError
from bayes_ss.reporting.plots import style
from bayes_ss.reporting.plots.series import padded, spans_decades
from bayes_ss.samples.sample import Sample
from bayes_ss.validation import unknown

MOST_LABELLED, MIDDLE = 30, 0.8


def batches(fit: Fit, side: str | None = None, *, unit: str | None = None, ax: Axes | None = None) -> Figure:
    """Draw each batch's values on a row, over the range that the fit gives a unit from a new batch.

    Parameters
    ----------
    fit : Fit
        Of a model whose sample has batch labels. A regression's values are moved to the mean covariates.
    side : {"strength", "stress"}, optional
        Which sample; by default the first that has labels.
    unit : str, optional
        Of the values, for the axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.figure.Figure
        The figure that holds the plot.
    """
    if not (found := getattr(fit, "batches", {})):
        raise DataError("This fit has no batches to plot. Label them with Sample(values, batch=labels).")
    if (side := side or next(iter(found))) not in found:
        raise unknown("sample with batches", side, found)
    block, about = fitted_of(fit).core.blocks[side], found[side]
    sample, law = (
        moved_to(fit.model.samples[side], block, fit.theta, block.centre),
        block.law(fit.theta, block.centre),
    )
    low, middle, high = law.ppf([(1 - MIDDLE) / 2, 0.5, (1 + MIDDLE) / 2])
    ax = style.axes(ax, 2.3 + 0.32 * min(about.count, 16))
    ax.axvspan(low, high, color=style.FAINT, linewidth=0, zorder=0)
    ax.axvline(middle, color=style.GREY, linewidth=1, zorder=1)
    x, key = _draw_rows(ax, sample, style.colour(side, 0))
    whose = "fitted" if np.isnan(about.share) else "a new batch:"
    key.append((Patch(color=style.FAINT), f"{whose} median, middle {MIDDLE:.0%}"))
    for place in np.arange(0.5, about.count - 1) if about.count <= MOST_LABELLED else ():
        ax.axhline(place, color=style.GREY, linewidth=0.4, alpha=0.6, zorder=1)
    log = spans_decades(ends := np.append(x, [low, high]))
    ax.set_xlim(*padded(ends, log))
    if log:
        style.log_axis(ax.xaxis)
    labelled = about.count <= MOST_LABELLED
    style.label_rows(ax, [str(label) if labelled else "" for label in sample.batches])
    name = "Values" if side == "sample" else side.capitalize()
    facts = [f"{about.share:.0%} of the variance is between batches"] * (not np.isnan(about.share))
    facts += [f"ADK {about.adk:.2f}, p = {about.pvalue:.2g}"] * (not np.isnan(about.adk))
    title = "\n".join(
        [f"{name} by batch" + ", moved to the mean covariates" * bool(block.predictors), *facts]
    )
    return style.finish(ax, title, style.with_unit(name.replace("Values", "Value"), unit), "Batch", key)


def _draw_rows(ax: Axes, sample: Sample, colour: str) -> tuple[np.ndarray, list[tuple[Any, str]]]:
    """Where the rows were drawn, and the legend's entries. Close values are fanned out within their batch."""
    assert sample.batch is not None
    present = sample.counts > 0
    ends = np.array([sample.lower, sample.upper])
    x, y = np.nanmean(np.where(np.isfinite(ends), ends, np.nan), axis=0), np.zeros(len(present))
    for place, label in enumerate(sample.batches):
        own = np.flatnonzero((sample.batch == label) & present)
        y[own[np.argsort(x[own])]] = place + np.resize([0, 0.17, -0.17], len(own))
    kinds = {
        "failure": (sample.exact, "o"),
        "survivor": (sample.right_censored, ">"),
        "below a limit": (sample.left_censored, "<"),
        "within a range": (sample.interval_censored, "s"),
    }
    key: list[tuple[Any, str]] = []
    for name, (rows, marker) in kinds.items():
        if (rows := rows & present).any():
            look: dict[str, Any] = {"marker": marker, "edgecolors": colour, "alpha": 0.8, "zorder": 2}
            filled = colour if name == "failure" else "white"
            ax.scatter(
                x[rows], y[rows], 18 * np.sqrt(sample.counts[rows]).clip(max=6), facecolors=filled, **look
            )
            mark = Line2D(
                [], [], linestyle="", marker=marker, color=colour, markerfacecolor=filled, markersize=5
            )
            key.append((mark, "unit" if sample.exact[present].all() else name))
    ranges = sample.interval_censored & present
    ax.hlines(y[ranges], sample.lower[ranges], sample.upper[ranges], color=colour, linewidth=0.8, zorder=1)
    return ends[np.isfinite(ends) & present], key
